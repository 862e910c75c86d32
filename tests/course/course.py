"""What the course's tests share: answering the assignments, and running the two scripts."""

import copy
import csv
import importlib
import json
import zipfile
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest

pytest.importorskip("nbgrader", reason="the course extra is not installed")

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "notebooks" / "assignments"
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(FOLDER)
    grade = importlib.import_module("grade")
    release = importlib.import_module("release")
    downloads = importlib.import_module("grader.downloads")
    execution = importlib.import_module("grader.execution")
    marksheets = importlib.import_module("grader.marksheets")
    matching = importlib.import_module("grader.matching")
    sources = importlib.import_module("grader.sources")

SOLVED = sources.load()
NAMES = list(SOLVED)
DEMONSTRATIONS = {"a3-simulation", "a3-picture", "a4-repeats"}  # slow, and no check needs them


def cells(notebook, **flags):
    """The cells whose nbgrader flags have these values."""
    return [
        cell
        for cell in notebook.cells
        if all(cell.metadata.nbgrader[flag] == value for flag, value in flags.items())
    ]


def cell(notebook, name):
    return next(cell for cell in notebook.cells if cell.id == name)


def full_marks(notebook):
    return sources.points(cells(notebook, grade=True, solution=False))


def lost(row, notebook):
    """The notebook's checks that did not earn their points, according to a row of marks.csv."""
    return {name for name, points in full_marks(notebook).items() if float(row[name]) != points}


def blank(name):
    return sources.student_copy(SOLVED[name])


def answered(notebook, *edits, written=True):
    """A student copy with the source's answers typed in, and edits (right text, wrong text)."""
    notebook = copy.deepcopy(notebook)
    solutions = {each.id: each.source for source in SOLVED.values() for each in source.cells}
    answers = cells(notebook, solution=True, grade=False)
    for answer in answers:
        lines = solutions[answer.id].splitlines()
        answer.source = "\n".join(line for line in lines if "###" not in line)
    for answer in cells(notebook, solution=True, grade=True) if written else []:
        answer.source = f"My answer to {answer.id}."
    for right, wrong in edits:
        (answer,) = [answer for answer in answers if right in answer.source]
        answer.source = answer.source.replace(right, wrong)
    return notebook


def stripped(notebook):
    """The notebook as an editor that keeps no IDs or metadata would save it."""
    bare = [{"cell_type": each.cell_type, "source": each.source} for each in notebook.cells]
    return {"cells": bare, "metadata": {}}


def hand_in(path, notebook):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(notebook))


def execute_here(notebook_cells, timeout):
    """A quick stand-in for a kernel, for tests that are not about running notebooks."""
    executed = {each.id: copy.deepcopy(each) for each in notebook_cells}
    names = {}
    for each in executed.values():
        first = executed.get(each.metadata.get("repeats"))
        if each.cell_type != "code" or each.id in DEMONSTRATIONS or first and not first.outputs:
            continue
        try:
            exec(each.source, names)
        except Exception as error:
            each.outputs.append(execution.error(type(error).__name__, str(error)))
    return list(executed.values())


@pytest.fixture
def no_kernel(monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.setattr(execution, "execute", execute_here)


def use_small_assignment(folder, monkeypatch):
    """Make an instructor's own assignment the only one, and return a copy with its code right.

    It imports nothing, so it runs quickly. It has three checks, and two written questions.
    """
    source = nbformat.v4.new_notebook(metadata=SOLVED["assignment_1"].metadata)

    def add(name, make, text, solution=False, **points):
        flags = {"grade": bool(points), "solution": solution, "locked": not solution}
        flags |= {"grade_id": name, "schema_version": 3} | points
        source.cells.append(make(text, id=name, metadata={"nbgrader": flags}))

    code = nbformat.v4.new_code_cell
    text = nbformat.v4.new_markdown_cell
    add("numbers", code, "size = 2  # the answer")
    source.cells[0].metadata.tags = ["parameters"]
    for name in ("first", "second", "third"):
        solution = f"### BEGIN SOLUTION\n{name} = size\n### END SOLUTION"
        add(f"{name}-answer", code, solution, solution=True)
        add(name, code, f"assert {name} == size", points=1)
    for name in ("why", "how"):
        add(f"{name}-question", text, f"## Question {name} (2 points)\n\nSay {name}.")
        add(name, text, "The guide.", solution=True, points=2)
    hand_in(folder / "assignment_5.ipynb", source)
    monkeypatch.setattr(sources, "FOLDER", folder)

    notebook = sources.student_copy(sources.load()["assignment_5"])
    for name in ("first", "second", "third"):
        cell(notebook, f"{name}-answer").source = f"{name} = size"
    return notebook


@pytest.fixture
def small(tmp_path_factory, monkeypatch):
    return use_small_assignment(tmp_path_factory.mktemp("sources"), monkeypatch)


@pytest.fixture
def work(small):
    """Notebooks as text, by the number of points that they earn."""
    notebooks = {3: json.dumps(small)}
    for points, name in [(2, "third"), (1, "second"), (0, "first")]:
        small = copy.deepcopy(small)
        cell(small, f"{name}-answer").source = f"{name} = 0"
        notebooks[points] = json.dumps(small)
    return notebooks


def download(tmp_path, files, enclosing=""):
    path = tmp_path / "week 1.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(enclosing + name, text)
    return path


def override(folder, rows):
    """Type rows into a graded folder's overrides.csv."""
    with (output(folder) / "overrides.csv").open("a", encoding="utf-8") as file:
        file.write(rows + "\n")
    return folder


def mark_all(folder, mark, comment=""):
    """Give every row of written.csv this mark."""
    sheet = output(folder) / "written.csv"
    rows = [row | {"mark": mark, "comment": comment} for row in read_csv(sheet)]
    with sheet.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def output(folder):
    return folder.with_name(f"{folder.name.removesuffix('.zip')}-graded")


def graded(folder, *options):
    """Run the grader, and return the rows of marks.csv by file."""
    grade.main([str(folder), "--timeout", "600", *map(str, options)])
    return {row["file"]: row for row in read_csv(output(folder) / "marks.csv")}


def feedback(folder, row):
    return (output(folder) / "feedback" / row["feedback"].lstrip("'")).read_text(encoding="utf-8")


def refusal(capsys, script, *arguments):
    with pytest.raises(SystemExit) as stop:
        script.main(list(map(str, arguments)))
    assert stop.value.code == 2
    return capsys.readouterr().err
