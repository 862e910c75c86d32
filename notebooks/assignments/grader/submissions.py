"""The notebook that is graded: a student's cells, in their order, among the source's checks."""

import copy
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from nbformat import NotebookNode, v4
from nbgrader import utils

from . import matching
from .downloads import Upload
from .matching import Cell, Edition
from .sources import is_code_answer, is_test, is_written

# A test gets a copy of the student's names, less any that hide a built-in such as `sum`.
STUDENT_NAMES = "{k: v for k, v in globals().items() if not hasattr(__import__('builtins'), k)}"
# A comment, other than nbgrader's markers, or a string that is long enough to be an answer.
PROSE = re.compile(r"(?<!#)#(?!## (BEGIN|END))|\"\"\"|'''|[\"'][^\"']{60}")
ARCHIVES = (".zip", ".7z", ".rar", ".tar", ".gz", ".tgz")
MAGIC = re.compile(r"^[%!].*", flags=re.MULTILINE)


@dataclass(eq=False)
class Submission:
    """One student's file. It has ``cells`` if it could be graded.

    Attributes:
        added: The text of the cells that the student added or edited.
        remarks: Other places where a written answer could be: comments, answers and files.
        notes: Anything unusual, for the instructor. The student does not see them.
    """

    upload: Upload
    file: str
    assignment: str = ""
    cells: list[NotebookNode] = field(default_factory=list)
    added: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def former_names(self) -> list[str]:
        """The names under which earlier versions kept the author's marks and feedback page."""
        # The first version went by the file or folder at the top of the download.
        top, slash, _ = self.file.partition("/")
        entry_name = top if slash else Path(top).stem
        return [*map(str, self.upload.former_authors), entry_name]

    def may_answer(self, assignment: str) -> bool:
        """Whether the file is for this assignment, or is an unread notebook or an archive."""
        if self.assignment:
            return self.assignment == assignment
        name = self.upload.path.name.lower()
        return ".ipynb" in name or name.endswith(ARCHIVES)

    @contextmanager
    def reporting_errors(self) -> Iterator[None]:
        """An error leaves this file not graded, with a note, and does not stop the others."""
        try:
            yield
        except Exception as error:
            self.cells = []
            self.notes.append(str(error) or type(error).__name__)

    def load(self, known: dict[str, list[Edition]]) -> None:
        """Fill in everything that can be known without running the notebook."""
        found, stamp = matching.read(self.upload.path)
        edition = matching.identify(found, stamp, known)
        self.assignment = edition.assignment
        cells = matching.recognize(found, edition)
        matching.check_variant(cells, stamp, edition.source)

        work = Work(cells, edition)
        self.cells = work.notebook()
        self.added = work.added()
        self.remarks = work.remarks()
        self.notes = work.notes()


class Work:
    """A student's cells, sorted into ours and theirs.

    "Ours" are the source's cells. An *original* is the student's cell that stands for one of ours,
    as against a copy of it or a new cell. An *answer* is an original that they were to fill in.
    """

    def __init__(self, cells: list[Cell], edition: Edition) -> None:
        self.cells = cells
        self.source = edition.source.cells
        self.blank = edition.blank
        self.original = matching.originals(cells, edition)
        self.written = self.written_parts()

    def is_original(self, cell: Cell) -> bool:
        return self.original.get(cell.name) is cell

    def is_answer(self, cell: Cell) -> bool:
        return self.is_original(cell) and utils.is_solution(self.blank[cell.name])

    def is_edited(self, cell: Cell) -> bool:
        """Whether this is a question, check or given code that the student has changed."""
        if not self.is_original(cell) or self.is_answer(cell) or cell.untouched:
            return False
        return cell.source.strip() != self.blank[cell.name].source.strip()

    def written_parts(self) -> dict[str, list[Cell]]:
        """Each written answer's cells: its own, and any text added just above or below."""
        below: dict[str, list[Cell]] = defaultdict(list)  # by the last of our cells above them
        anchor = self.source[0].id
        for cell in self.cells:
            if cell.name in self.blank:
                anchor = cell.name
            if cell.name not in self.blank or utils.is_solution(self.blank[cell.name]):
                below[anchor].append(cell)
        parts = {}
        for above, ours in zip(self.source, self.source[1:], strict=False):
            if is_written(ours):
                near = below[above.id] + below[ours.id]
                parts[ours.id] = [c for c in near if c.name == ours.id or c.kind != "code"]
        return parts

    def written_text(self, name: str) -> str:
        stub = self.blank[name].source
        texts = [cell.source.replace(stub, "").strip() for cell in self.written[name]]
        return "\n\n".join(filter(None, texts))

    def added(self) -> list[str]:
        ours = {cell.source.strip() for cell in self.blank.values()}
        new = [cell for cell in self.cells if self.is_edited(cell) or not self.is_original(cell)]
        return [cell.source for cell in new if cell.source.strip() not in {"", *ours}]

    def remarks(self) -> list[str]:
        remarks = [self.written_text(name) for name in self.written]
        remarks += [cell.source for cell in self.cells if cell.images]
        for name, cell in self.original.items():
            if is_code_answer(self.blank[name]):
                lines = [line.strip() for line in cell.source.splitlines()]
                new = [line for line in lines if line not in self.blank[name].source]
                remarks += filter(PROSE.search, new)
        return list(filter(None, remarks))

    def notes(self) -> list[str]:
        named = [cell for cell in self.cells if cell.name in self.blank]
        given = [name for name, cell in self.blank.items() if not utils.is_solution(cell)]
        edited = [cell.name for cell in named if self.is_edited(cell) and not cell.recognized]
        copies = [cell.name for cell in named if not self.is_original(cell)]
        repairs = {
            "Edits were ignored in": edited,
            "Cells were missing": [name for name in given if name not in self.original],
            "Copies were taken for the student's own cells": copies,
        }
        notes = [f"{what}: {', '.join(names)}." for what, names in repairs.items() if names]
        if any(cell.recognized for cell in named):
            notes.append("Cells without IDs were recognized by their text, and restored.")
        return notes

    def ours_by_place(self) -> dict[int, list[NotebookNode]]:
        """The source's cells, by the index of the student's cell at which each belongs.

        A missing cell goes with the next of ours that is present.
        """
        places: dict[int, list[NotebookNode]] = defaultdict(list)
        index = len(self.cells)
        for ours in reversed(copy.deepcopy(self.source)):
            if ours.id in self.original:
                index = self.cells.index(self.original[ours.id])
            if is_written(ours):
                ours.source = self.written_text(ours.id)
                ours.metadata.images = [i for cell in self.written[ours.id] for i in cell.images]
            if not is_code_answer(ours):
                places[index].insert(0, ours)
        return places

    def notebook(self) -> list[NotebookNode]:
        """The cells to run. Each check comes where the student has it, and again at the end."""
        tagged = [c for c in self.source if {"parameters", "setup"} & {*c.metadata.get("tags", [])}]
        given = "\n".join(cell.source for cell in tagged)
        in_written = {cell for parts in self.written.values() for cell in parts}
        places = self.ours_by_place()
        notebook = [v4.new_code_cell(given, id="given")]
        disabled = []  # code answers that were turned into text, which are tried last
        for index, cell in enumerate(self.cells):
            notebook += places[index]
            own = as_own(cell, index)
            if cell in in_written and (self.is_answer(cell) or cell.kind != "code"):
                continue  # our written cell already holds its text
            if self.is_edited(cell):
                # An import added to a given cell still runs, but our version has the last word.
                notebook.insert(-1, own)
            elif self.is_answer(cell) and cell.kind != "code":
                disabled.append(v4.new_code_cell(cell.source, id=own.id))
            elif self.is_answer(cell) or not self.is_original(cell):
                notebook.append(own)
        notebook += places[len(self.cells)]
        shield_tests(notebook, given)
        repeats = [
            v4.new_code_cell(test.source, id=f"again-{test.id}", metadata={"repeats": test.id})
            for test in filter(is_test, notebook)
        ]
        return notebook + disabled + repeats


def as_own(cell: Cell, index: int) -> NotebookNode:
    make = v4.new_code_cell if cell.kind == "code" else v4.new_markdown_cell
    return make(cell.source, id=f"student-{index}", metadata={"images": cell.images})


def is_own(cell: NotebookNode) -> bool:
    return cell.id.startswith("student-")


def shield_tests(notebook: list[NotebookNode], given: str) -> None:
    """Give each test our parameters and data, even if an answer has reassigned them.

    A test also gets ``answer_code``, the student's code since the test before it, so that it can
    run a script again on other data.
    """
    answer = ""
    for cell in notebook:
        if is_test(cell):
            test = f"{given}\nanswer_code = {answer!r}\n{cell.source}"
            cell.source = f"exec({test!r}, {STUDENT_NAMES})"
            answer = ""
        elif is_own(cell) and cell.cell_type == "code":
            answer += MAGIC.sub("", cell.source) + "\n"
