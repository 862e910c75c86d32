"""A student's record: which of their files count, and what the marks add up to."""

import re
from dataclasses import dataclass, field

from . import sources
from .downloads import Student
from .marksheets import Row
from .sources import is_test, is_written
from .submissions import Submission


@dataclass
class Record:
    """Everything that one student handed in, and the instructor's overrides for them.

    Attributes:
        fixed: By question, the mark to give, and by assignment, the total.
        deductions: By assignment, the points to take off.
        chosen: By assignment, the file that counts.
        reasons: A sentence for each fixed mark and deduction, which the student sees.
    """

    student: Student
    submissions: list[Submission]
    fixed: dict[str, float] = field(default_factory=dict)
    deductions: dict[str, float] = field(default_factory=dict)
    chosen: dict[str, Submission] = field(default_factory=dict)
    reasons: list[str] = field(default_factory=list)

    @property
    def platform(self) -> str:
        return self.submissions[0].upload.platform

    def graded(self, assignment: str) -> list[Submission]:
        return [each for each in self.submissions if each.cells and each.assignment == assignment]

    def counted(self, assignment: str) -> Submission | None:
        """The file that counts, or None if there is none or the instructor has yet to choose."""
        files = [each for each in self.submissions if each.may_answer(assignment)]
        if assignment in self.chosen:
            files = [self.chosen[assignment]]
        if not files or not all(each.cells for each in files):
            return None  # a file that could not be graded may hold the real work
        last_attempt = max(each.upload.attempt for each in files)
        latest = [each for each in files if each.upload.attempt == last_attempt]
        return latest[0] if len(latest) == 1 else None

    def counts(self, submission: Submission) -> bool:
        return self.counted(submission.assignment) is submission

    def total(self, assignment: str) -> float | None:
        """The total to hand back, or None while it is not known."""
        if assignment in self.fixed:
            return self.fixed[assignment]
        counted = self.counted(assignment)
        earned = points_earned(counted) if counted else None
        if earned is None:
            return None
        return max(0, earned - self.deductions.get(assignment, 0))

    def status(self, submission: Submission) -> str:
        if not submission.cells:
            return "not graded"
        if self.counted(submission.assignment) is None:
            return "to choose"
        if not self.counts(submission):
            return "replaced"
        if self.total(submission.assignment) is None:
            return "to mark"
        return "complete"

    def to_do(self, assignments: list[str]) -> list[str]:
        """What the instructor has still to do, or should look at, before handing back."""
        notes = [f"Not graded: {each.file}." for each in self.submissions if not each.cells]
        for assignment in filter(self.graded, assignments):
            files = self.graded(assignment)
            counted = self.counted(assignment)
            if counted is None:
                row = f"{self.student.id or self.student.name},{assignment},FILE"
                names = " or ".join(each.file for each in files)
                notes.append(f"Choose a file: add {row} to overrides.csv, where FILE is {names}.")
                continue
            best = max(files, key=automatic_points)
            if automatic_points(best) > automatic_points(counted):
                notes.append(f"{counted.file} counts, but {best.file} has more automatic points.")
            earned = points_earned(counted)
            if self.total(assignment) is None:
                notes.append(f"{assignment} has written answers to mark.")
            elif assignment in self.fixed and earned is not None:
                notes.append(f"The total of {assignment} is fixed. Its marks add up to {earned:g}.")
        return notes

    def page_for(self, submission: Submission) -> str:
        """The name of the feedback page that shows a submission.

        Off a platform, a folder with several files for one assignment may hold several people's
        work. Each file then gets a page of its own.
        """
        several = any(len(self.graded(each.assignment)) > 1 for each in self.submissions)
        if several and not self.platform:
            return page_name(submission.file)
        return page_name(str(self.student))

    def marks(self, submission: Submission) -> Row:
        """The submission's row of marks.csv. What is not known is left empty, never set to 0."""
        tests = {cell.id: cell.metadata.mark for cell in submission.cells if is_test(cell)}
        written = {cell.id: cell.metadata.mark for cell in submission.cells if is_written(cell)}
        is_marked = submission.cells and None not in written.values()
        reasons = [] if self.status(submission) == "replaced" else self.reasons
        row = {
            "student": self.student.name,
            "assignment": submission.assignment,
            "status": self.status(submission),
            "automatic": automatic_points(submission) if submission.cells else None,
            "written": sum(written.values()) if is_marked else None,
            "total": self.total(submission.assignment) if self.counts(submission) else None,
            "out_of": sum(sources.points(submission.cells).values()) or None,
            "notes": " ".join(submission.notes + reasons),
            "file": submission.file,
            "feedback": self.page_for(submission),
            "id": self.student.id,
            "late": "yes" if submission.upload.late else "",
        }
        return row | tests | written

    def gradebook_row(self, assignments: list[str]) -> Row:
        counted = filter(self.counts, self.submissions)
        late = sorted(each.assignment for each in counted if each.upload.late)
        return {
            "student": self.student.name,
            "id": self.student.id,
            "email": self.student.email,
            **{assignment: self.total(assignment) for assignment in assignments},
            "late": " ".join(late),
            "notes": " ".join(self.to_do(assignments) + self.reasons),
        }


def points_earned(submission: Submission) -> float | None:
    """The sum of a graded file's marks, or None unless every question has one."""
    marks = [cell.metadata.mark for cell in submission.cells if is_test(cell) or is_written(cell)]
    return None if None in marks else sum(marks)


def automatic_points(submission: Submission) -> float:
    return sum(cell.metadata.mark for cell in submission.cells if is_test(cell))


def page_name(student: str) -> str:
    """A name for a feedback page that any file system accepts, and that no two students share."""
    plain = re.sub(r"\W+", "-", student).strip("-")[:40] or "student"
    return f"{plain}-{sources.digest(student)[:6]}.html"
