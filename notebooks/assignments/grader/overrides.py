"""The instructor's own decisions, which are read from overrides.csv."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from distreco_lite.checks import require

from . import sources
from .downloads import Student, legible
from .marksheets import Entry, Sheet, number
from .submissions import Submission

COLUMNS = ["student", "question", "mark", "reason"]


@dataclass
class Overrides:
    """What the instructor has decided for one student.

    Attributes:
        marks: By question, the mark to give, and by assignment, the total.
        deductions: By assignment, the points to take off.
        files: By assignment, the file that counts.
    """

    marks: dict[str, Entry] = field(default_factory=dict)
    deductions: dict[str, Entry] = field(default_factory=dict)
    files: dict[str, Submission] = field(default_factory=dict)


def read(
    path: Path, by_student: dict[Student, list[Submission]], totals: dict[str, float]
) -> dict[Student, Overrides]:
    """Each student's overrides.

    Args:
        path: The sheet, which is made if it is not there.
        by_student: What each student handed in.
        totals: What each assignment is worth.
    """
    overrides = {student: Overrides() for student in by_student}
    for where, row in Sheet(path, COLUMNS).rows.items():
        who, question, mark, reason = (row[column].strip() for column in COLUMNS)
        if not (who or question or mark or reason):
            continue
        require(None not in row, f"{where} has too many cells. Put the reason in double quotes.")
        student = student_named(who, by_student, where)
        theirs = overrides[student]
        graded = [each for each in by_student[student] if each.cells]
        limits = dict(totals)
        for submission in graded:
            limits |= sources.points(submission.cells)
        require(
            question in limits,
            f"{where} names {question!r}. For {who}, choose from {', '.join(limits)}.",
        )

        files = [each for each in graded if each.assignment == question]
        repeated = f"{where} repeats an override. Keep one row."
        points = number(mark)
        if files and math.isnan(points):
            require(question not in theirs.files, repeated)
            theirs.files[question] = file_named(mark, files, where)
            continue

        require(reason, f"{where} has no reason. Give one: the student will see it.")
        require(question not in theirs.marks | theirs.deductions, repeated)
        limit = limits[question]
        require(abs(points) <= limit, f"{where} has the mark {mark!r}. Give 0 to {limit:g}.")
        if mark.startswith("-"):
            require(files, f"{where} is a deduction, so name an assignment that was handed in.")
            theirs.deductions[question] = Entry(abs(points), reason)
        else:
            theirs.marks[question] = Entry(points, reason)
    return overrides


def student_named(who: str, by_student: dict[Student, list[Submission]], where: str) -> Student:
    """The student with this name, ID or address."""
    typed = {legible(who), legible(who).removeprefix("'")} - {""}
    found = []
    for student, submissions in by_student.items():
        names = {student.name, student.id, student.email, str(student)}
        names |= {each.upload.filed_under for each in submissions}
        if typed & names:
            found.append(student)
    require(found, f"{where} names {who!r}, who is not in gradebook.csv.")
    require(len(found) == 1, f"{where} names {who!r}, as several are called. Give the ID.")
    return found[0]


def file_named(name: str, files: list[Submission], where: str) -> Submission:
    """The file with this path. Its folders may be left out, as they change between downloads."""
    ending = "/" + legible(name).removeprefix("'")
    found = [each for each in files if f"/{each.file}".endswith(ending)]
    require(
        len(found) == 1,
        f"{where} has the mark {name!r}. Give a total, a deduction such as -3, or one of these "
        f"files: {', '.join(each.file for each in files)}.",
    )
    return found[0]
