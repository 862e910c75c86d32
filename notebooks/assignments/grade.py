"""Grade a folder or zip of submissions. This runs the students' code, with your permissions."""

import argparse
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from grader import downloads, feedback, marking, marksheets, matching, overrides, platforms, sources
from grader.downloads import Student
from grader.records import Record
from grader.submissions import Submission
from nbformat import NotebookNode

from distreco_lite.checks import integer, require


def collect(folder: Path, solved: dict[str, NotebookNode]) -> list[Record]:
    """Each student's submissions, read but not yet run."""
    known = matching.all_editions(solved)
    by_student: dict[Student, list[Submission]] = defaultdict(list)
    for upload in downloads.find(folder):
        file = downloads.legible(upload.path.relative_to(folder).as_posix())
        for student in upload.authors:
            submission = Submission(upload, file)
            with submission.reporting_errors():
                submission.load(known)
            if upload.late:
                submission.notes.append("Handed in late.")
            by_student[student].append(submission)
    for theirs in by_student.values():
        others = [each.upload.path for each in theirs if not each.cells]
        for submission in theirs:
            submission.remarks += [f"The file {downloads.legible(path.name)}" for path in others]
    return [Record(student, theirs) for student, theirs in by_student.items()]


def grade(folder: Path, output: Path, variant: Path | None, timeout: int, reuse: bool) -> None:
    solved = sources.load(variant)
    records = collect(folder, solved)
    require(records, "The folder is empty. Put a notebook or a folder in it for each student.")
    for part in ("feedback", "runs"):
        (output / part).mkdir(parents=True, exist_ok=True)
    points = {name: sources.points(source.cells) for name, source in solved.items()}
    totals = {name: sum(points[name].values()) for name in solved}
    written = marksheets.WrittenMarks(output / "written.csv")
    overrides.read(output / "overrides.csv", records, totals)

    for record in records:
        for submission in record.submissions:
            with submission.reporting_errors():
                marking.run(submission, output / "runs", timeout, reuse)
        # The files that count open the student's page.
        record.submissions = sorted(record.submissions, key=record.counts, reverse=True)
        for submission in record.submissions:
            marking.mark_written(submission, record, written)
            if record.status(submission) != "replaced":
                marking.apply_overrides(submission, record)
            summary = feedback.summary(record.marks(submission))
            print(f"{submission.file}: {summary}", *submission.notes, flush=True)

    written.save([question for name in solved for question in points[name]])
    feedback.write(output / "feedback", records)
    used = [name for name in solved if any(r.graded(name) or name in r.fixed for r in records)]
    write_tables(output, records, used)
    platforms.write(output, records, list(solved), used)


def write_tables(output: Path, records: list[Record], used: list[str]) -> None:
    """Write marks.csv and gradebook.csv for the ``used`` assignments, and say what is left."""
    marks = [record.marks(each) for record in records for each in record.submissions]
    marksheets.write_table(output / "marks.csv", marks, formulas_only=False)
    gradebook = [record.gradebook_row(used) for record in records]
    marksheets.write_table(output / "gradebook.csv", gradebook)

    print()
    for record in records:
        if notes := record.to_do(used):
            print(f"{record.student}:", *notes)
    if len(used) > 1:
        print("There are several assignments. If you expected one, see gradebook.csv for strays.")
    statuses = Counter(row["status"] for row in marks)
    counts = ", ".join(f"{count} {status}" for status, count in statuses.items())
    print(f"Wrote {output / 'marks.csv'}: {counts}")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="a course platform's download, or a file or folder per student"
    )
    parser.add_argument("--variant", type=Path, help="the file that was given to release.py")
    parser.add_argument("--output", type=Path, help="default: FOLDER-graded, beside the folder")
    parser.add_argument("--timeout", type=int, default=60, help="seconds for a cell (default: 60)")
    parser.add_argument("--reuse", action="store_true", help="run only new or changed notebooks")
    options = parser.parse_args(arguments)
    try:
        integer("--timeout", options.timeout)
        folder = options.folder.resolve()
        is_zip = folder.is_file() and folder.suffix.lower() == ".zip"
        require(is_zip or folder.is_dir(), f"{folder} is not a folder or a zip of submissions.")
        name = folder.stem if is_zip else folder.name
        output = (options.output or folder.with_name(f"{name}-graded")).resolve()
        require(
            is_zip or not (output.is_relative_to(folder) or folder.is_relative_to(output)),
            "The submissions and --output must be separate folders, neither inside the other.",
        )
        with tempfile.TemporaryDirectory() as unpacked:
            if is_zip:
                downloads.unpack(folder, Path(unpacked))
                folder = Path(unpacked)
            grade(folder, output, options.variant, options.timeout, options.reuse)
    except (ValueError, OSError) as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
