"""Run a submission, and put each question's ``mark`` and ``comment`` in its cell's metadata."""

import json
from collections import Counter
from pathlib import Path

import nbformat

from . import execution, sources
from .marksheets import Entry, WrittenMarks
from .records import Record
from .submissions import Submission


def run(submission: Submission, runs: Path, timeout: int, reuse: bool) -> None:
    """Execute the cells, or with ``reuse`` read the record of an identical run; mark the checks."""
    if not submission.cells:
        return
    record = runs / f"{sources.digest(submission.cells, timeout)}.json"
    if not (reuse and record.exists()):
        unfinished = record.with_suffix(".part")
        unfinished.write_text(json.dumps(execution.execute(submission.cells, timeout)))
        unfinished.replace(record)
    submission.cells = nbformat.from_dict(json.loads(record.read_text()))
    mark_tests(submission)


def mark_tests(submission: Submission) -> None:
    """A check earns its points if it passes where it stands, or else at the notebook's end."""
    repeats = {c.metadata.repeats: c for c in submission.cells if "repeats" in c.metadata}
    submission.cells = [cell for cell in submission.cells if "repeats" not in cell.metadata]
    for cell in filter(sources.is_test, submission.cells):
        if execution.errors(cell) and not execution.errors(repeats[cell.id]):
            cell.outputs = []
            submission.notes.append(f"{cell.id} passed only after the whole notebook had run.")
        cell.metadata.mark = 0 if execution.errors(cell) else cell.metadata.nbgrader.points
    failures = Counter(error.ename for cell in submission.cells for error in execution.errors(cell))
    del failures["AssertionError"]
    if failures:
        counts = ", ".join(f"{name} ({count})" for name, count in failures.items())
        submission.notes.append(f"Cells that did not finish: {counts}.")


def mark_written(submission: Submission, record: Record, written: WrittenMarks) -> None:
    """Look up each written answer, and add a row for a new one. ``None`` awaits a marker."""
    authors = " and ".join(map(str, submission.upload.authors))
    names = [authors, *submission.former_names()]
    elsewhere = list(dict.fromkeys(submission.added + submission.remarks))
    in_any_file = [cell for each in record.graded(submission.assignment) for cell in each.cells]
    displaced = []
    for cell in filter(sources.is_written, submission.cells):
        answer = [cell.id, cell.source, cell.metadata.images]
        keys = [answer_key(name, *answer) for name in names]
        found = written.find(keys)
        text = cell.source
        mark = None
        if not cell.source and not cell.metadata.images:
            if submission.added:  # the first release filled in a bare 0, which nobody had seen
                found = [entry for entry in found if entry != Entry(0, "")]
            # Later releases mark a blank answer together with whatever is elsewhere.
            keys = [answer_key(name, *answer, elsewhere) for name in names]
            found += written.find(keys)
            texts = elsewhere + [c.source for c in in_any_file if c.id == cell.id and c.source]
            if texts:
                text = "\n\n".join(["Not in its place. Elsewhere the student has:", *texts])
                displaced.append(cell.id)
            else:
                mark = 0
        if not found and record.counts(submission):
            row = {
                "student": authors,
                "assignment": submission.assignment,
                "question": cell.id,
                "out_of": cell.metadata.nbgrader.points,
                "mark": mark,
                "answer": text[:5000],
                "page": f"feedback/{record.page_for(submission)}",
                "key": keys[0],
            }
            written.new_rows[keys[0]] = row
        marked = [entry for entry in found if entry.mark is not None]
        entry = (marked or found or [Entry(mark, "")])[0]
        cell.metadata.mark = entry.mark
        cell.metadata.comment = entry.comment
    if displaced:
        questions = ", ".join(displaced)
        submission.notes.append(f"Left to the marker, as the answer may be elsewhere: {questions}.")


def apply_overrides(submission: Submission, record: Record) -> None:
    """Put the instructor's own marks for questions in place of ours."""
    for cell in submission.cells:
        if cell.id in record.fixed:
            cell.metadata.mark = record.fixed[cell.id]


def answer_key(*parts: object) -> str:
    return f"k{sources.digest(*parts)}"  # the letter keeps a spreadsheet from seeing a number
