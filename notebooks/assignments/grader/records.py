"""A student's record: which of their files count, and what the marks add up to."""

import re
from dataclasses import dataclass

from . import downloads, sources
from .downloads import Student
from .marksheets import Row
from .overrides import Overrides
from .sources import is_test, is_written
from .submissions import Submission


@dataclass
class Record:
    """Everything that one student handed in, and the instructor's overrides for them."""

    student: Student
    submissions: list[Submission]
    overrides: Overrides

    @property
    def platform(self) -> str:
        return self.submissions[0].upload.platform

    def graded(self, assignment: str) -> list[Submission]:
        return [each for each in self.submissions if each.cells and each.assignment == assignment]

    def unread(self, assignment: str) -> list[Submission]:
        """The files that could not be graded, but may hold the real work for an assignment."""
        return [
            each
            for each in self.submissions
            if not each.cells
            and each.assignment in (assignment, "")
            and downloads.may_hold_a_notebook(each.upload.path)
        ]

    def counted(self, assignment: str) -> Submission | None:
        """The file that counts, or None if there is none or the instructor has yet to choose."""
        if assignment in self.overrides.files:
            chosen = self.overrides.files[assignment]
            return chosen if chosen.cells else None
        files = self.graded(assignment)
        if not files or self.unread(assignment):
            return None
        last_attempt = max(each.upload.attempt for each in files)
        latest = [each for each in files if each.upload.attempt == last_attempt]
        return latest[0] if len(latest) == 1 else None

    def counts(self, submission: Submission) -> bool:
        return self.counted(submission.assignment) is submission

    def total(self, assignment: str) -> float | None:
        """The total to hand back, or None while it is not known."""
        if assignment in self.overrides.marks:
            return self.overrides.marks[assignment].mark
        counted = self.counted(assignment)
        earned = points_earned(counted) if counted else None
        if earned is not None and assignment in self.overrides.deductions:
            return max(0, earned - self.overrides.deductions[assignment].mark)
        return earned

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

    def apply_overrides(self, submission: Submission) -> None:
        """Put the instructor's own marks for questions in place of ours."""
        if self.status(submission) == "replaced":
            return
        for cell in submission.cells:
            if cell.id in self.overrides.marks:
                cell.metadata.mark = self.overrides.marks[cell.id].mark

    def reasons(self, submission: Submission | None = None) -> list[str]:
        """A sentence for each changed mark, or for those that concern one file."""
        sentences = {}
        for name, (mark, reason) in self.overrides.marks.items():
            sentences[name] = f"The instructor set {name} to {mark:g}: {reason.rstrip('.')}."
        for name, (points, reason) in self.overrides.deductions.items():
            sentences[name] = f"The instructor took {points:g} off {name}: {reason.rstrip('.')}."
        if submission is None:
            return list(sentences.values())
        if self.status(submission) == "replaced":
            return []
        # An override that belongs to no graded file, as for work on paper, is shown with any.
        of_other_files = set()
        for other in self.submissions:
            if other.cells and not (submission.cells and other.assignment == submission.assignment):
                of_other_files |= {other.assignment, *sources.points(other.cells)}
        return [sentence for name, sentence in sentences.items() if name not in of_other_files]

    def to_do(self, assignments: list[str]) -> list[str]:
        """What the instructor has still to do, or should look at, before handing back."""
        notes = [f"Not graded: {each.file}." for each in self.submissions if not each.cells]
        for assignment in filter(self.graded, assignments):
            counted = self.counted(assignment)
            if counted is None:
                row = f"{self.student.id or self.student.name},{assignment},FILE"
                notes.append(f"Choose a file, by adding the row {row} to overrides.csv.")
            elif self.total(assignment) is None:
                notes.append(f"{assignment} has written answers to mark.")
            elif assignment in self.overrides.marks and points_earned(counted) is not None:
                earned = points_earned(counted)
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
        is_marked = points_earned(submission) is not None
        row = {
            "student": self.student.name,
            "assignment": submission.assignment,
            "status": self.status(submission),
            "automatic": sum(tests.values()) if submission.cells else None,
            "written": sum(written.values()) if is_marked else None,
            "total": self.total(submission.assignment) if self.counts(submission) else None,
            "out_of": sum(sources.points(submission.cells).values()) or None,
            "notes": " ".join(submission.notes + self.reasons(submission)),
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
            "notes": " ".join(self.to_do(assignments) + self.reasons()),
        }


def points_earned(submission: Submission) -> float | None:
    """The sum of a file's marks, or None unless every question has one."""
    marks = [cell.metadata.mark for cell in submission.cells if is_test(cell) or is_written(cell)]
    if not marks or None in marks:
        return None
    return sum(marks)


def page_name(student: str) -> str:
    """A name for a feedback page that any file system accepts, and that no two students share."""
    plain = re.sub(r"\W+", "-", student).strip("-")[:40] or "student"
    return f"{plain}-{sources.digest(student)[:6]}.html"
