"""The instructor's own decisions, which are read from overrides.csv."""

import math
from pathlib import Path

from distreco_lite.checks import require

from . import sources
from .downloads import legible
from .marksheets import Sheet, number
from .records import Record
from .submissions import Submission

COLUMNS = ["student", "question", "mark", "reason"]


def read(path: Path, records: list[Record], totals: dict[str, float]) -> None:
    """Put each override in its student's record. ``totals`` is what each assignment is worth."""
    for where, row in Sheet(path, COLUMNS).rows.items():
        who, question, mark, reason = (row[column].strip() for column in COLUMNS)
        if not (who or question or mark or reason):
            continue
        require(None not in row, f"{where} has too many cells. Put the reason in double quotes.")
        record = record_named(who, records, where)
        limits = dict(totals)
        for submission in record.submissions:
            limits |= sources.points(submission.cells)
        require(
            question in limits,
            f"{where} names {question!r}. For {who}, choose from {', '.join(limits)}.",
        )

        files = record.graded(question)
        repeated = f"{where} repeats an override. Keep one row."
        points = number(mark)
        if files and math.isnan(points):
            require(question not in record.chosen, repeated)
            record.chosen[question] = file_named(mark, files, where)
            continue

        require(reason, f"{where} has no reason. Give one: the student will see it.")
        require(question not in record.fixed | record.deductions, repeated)
        limit = limits[question]
        require(abs(points) <= limit, f"{where} has the mark {mark!r}. Give 0 to {limit:g}.")
        if mark.startswith("-"):
            require(files, f"{where} is a deduction, so name an assignment that was handed in.")
            record.deductions[question] = abs(points)
            change = f"took {abs(points):g} off {question}"
        else:
            record.fixed[question] = points
            change = f"set {question} to {points:g}"
        record.reasons.append(f"The instructor {change}: {reason.rstrip('.')}.")


def record_named(who: str, records: list[Record], where: str) -> Record:
    """The record of the student with this name, ID or address."""
    typed = {legible(who), legible(who).removeprefix("'")} - {""}
    found = []
    for record in records:
        former = [author for each in record.submissions for author in each.upload.former_authors]
        if any(typed & {*student, str(student)} for student in [record.student, *former]):
            found.append(record)
    require(found, f"{where} names {who!r}, who is not in gradebook.csv.")
    require(len(found) == 1, f"{where} names {who!r}, as several are called. Give the ID.")
    return found[0]


def file_named(name: str, files: list[Submission], where: str) -> Submission:
    """The file with this path. Its folders may be left out, as they change between downloads."""
    ending = "/" + legible(name).removeprefix("'")
    found = [each for each in files if f"/{each.file}".endswith(ending)]
    require(
        len(found) == 1,
        f"{where} has {name!r}. Remove it, or give a total, a deduction such as -3, or one of "
        f"these files: {', '.join(each.file for each in files)}.",
    )
    return found[0]
