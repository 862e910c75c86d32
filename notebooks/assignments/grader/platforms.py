"""What goes back to Canvas or Moodle: for each assignment, the totals and a zip of feedback.

Both hold only the students whose totals are known, since Canvas takes an empty cell as an order
to erase the grade. Both are replaced or removed at each grading, so neither can be out of date.
"""

import re
import zipfile
from datetime import UTC, datetime
from pathlib import Path

from distreco_lite.checks import require

from . import feedback
from .downloads import Student, legible
from .marksheets import Row, Sheet, write_table
from .records import Record

# Moodle names a team's folder just as it names a student's, so this is only a guess.
TEAM = re.compile(r"\b(group|team)(\b|\d)", flags=re.IGNORECASE)
# What Moodle leaves out of a folder's name.
UNSAFE = re.compile(r"[&<>\"`|':\\/]")


def write(output: Path, records: list[Record], assignments: list[str]) -> None:
    """Write the files for both platforms, and say what they hold."""
    write_canvas(output, [each for each in records if each.platform == "Canvas"], assignments)
    write_moodle(output, [each for each in records if each.platform == "Moodle"], assignments)


def write_canvas(output: Path, records: list[Record], assignments: list[str]) -> None:
    tables = []
    for assignment in assignments:
        known = [record for record in records if record.total(assignment) is not None]
        rows = [canvas_row(record, assignment) for record in known if record.student.id]
        write_import(output / f"canvas-{assignment}.csv", rows)
        write_feedback(output / f"canvas-{assignment}-feedback.zip", known, assignment)
        if rows:
            tables.append(rows)
    # Version 0.2.0 had this name for the import, and an instructor's script may look for it.
    write_table(output / "canvas.csv", tables[0] if len(tables) == 1 else [], encoding="utf-8")
    if any(not record.student.id for record in records):
        print("Canvas imports no anonymous grades. Enter those of gradebook.csv in SpeedGrader.")


def canvas_row(record: Record, assignment: str) -> Row:
    return {
        "Student": record.student.name,
        "ID": record.student.id,
        "SIS User ID": "",
        "SIS Login ID": "",
        "Section": "",
        assignment: record.total(assignment),
    }


def write_moodle(output: Path, records: list[Record], assignments: list[str]) -> None:
    participants = find_participants(output, [record.student for record in records])
    # Moodle skips a grade that was changed there after this time, or at all if there is no time.
    now = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S +0000")
    for assignment in assignments:
        known = [record for record in records if record.total(assignment) is not None]
        rows = [
            {
                "Identifier": identifier,
                "Full name": name,
                "Grade": record.total(assignment),
                "Last modified (grade)": now,
            }
            for record in known
            for identifier, name in participants[record.student].items()
        ]
        write_import(output / f"moodle-{assignment}.csv", rows)
        write_feedback(output / f"moodle-{assignment}-feedback.zip", known, assignment)


def find_participants(output: Path, authors: list[Student]) -> dict[Student, dict[str, str]]:
    """For each folder's author, the names of those who get its grade, by Moodle's identifier.

    A team's folder has the team's ID, which could also be some student's. Only Moodle's grading
    worksheet says whether there are teams, and who is in them.
    """
    worksheet = []
    for path in sorted(output.glob("Grades-*.csv")):
        worksheet += Sheet(path, ["Identifier"]).rows.values()
    if worksheet:
        found = {author: listed(author, worksheet) for author in authors}
        identifiers = [identifier for members in found.values() for identifier in members]
        require(
            len(identifiers) == len(set(identifiers)),
            "Two folders belong to one participant in Moodle's worksheet. Grade one at a time.",
        )
        for author in authors:
            if not found[author]:
                print(f"{author} is not in Moodle's worksheet, and is left out of the import.")
        return found

    advice = f"save Moodle's grading worksheet, Grades-....csv, in {output} and grade again."
    if any(TEAM.search(author.name) for author in authors):
        print(f"These seem to be teams. To get an import file, {advice}")
        return {author: {} for author in authors}
    if authors:
        print(f"Each folder is taken to be one student's. If they are teams, first {advice}")
    return {author: {f"Participant {author.id}": author.name} for author in authors}


def listed(author: Student, worksheet: list[dict[str, str]]) -> dict[str, str]:
    """The worksheet's participants who handed in this author's folder."""
    found = {}
    for row in worksheet:
        name = row.get("Full name", "")  # which anonymous marking hides
        if "Group" in row:
            team = UNSAFE.sub("", legible(row["Group"]).replace("_", " "))
            is_theirs = team == author.name
        else:
            is_theirs = row["Identifier"] == f"Participant {author.id}"
        if is_theirs:
            found[row["Identifier"]] = name
    return found


def write_import(path: Path, rows: list[Row]) -> None:
    write_table(path, rows, encoding="utf-8")
    if rows:
        print(f"Totals in {path.name}: {len(rows)}")


def write_feedback(path: Path, records: list[Record], assignment: str) -> None:
    """Zip each student's feedback on the file that counts, under the name the platform wants."""
    path.unlink(missing_ok=True)
    records = [record for record in records if record.counted(assignment)]
    if not records:
        return
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for record in records:
            submission = record.counted(assignment)
            name = submission.upload.feedback_name
            parts = feedback.contents(record, [submission])
            if name.endswith(".ipynb"):
                text = feedback.as_notebook(record, parts)
            else:
                text = feedback.as_page(record, parts)
            archive.writestr(name, text.encode(errors="replace"))
    print(f"Students in {path.name}: {len(records)}")
