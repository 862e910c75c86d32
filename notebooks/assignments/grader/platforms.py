"""What goes back to Canvas or Moodle: for each assignment, the totals and a zip of feedback.

Both hold only the students whose totals are known, since Canvas takes an empty cell as an order
to erase the grade. Both are replaced or removed at each grading, so neither can be out of date.
"""

import itertools
import re
import zipfile
from collections import defaultdict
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

Members = dict[str, str]  # the names of those who get one grade, by Moodle's identifier


def write(output: Path, records: list[Record], assignments: list[str], used: list[str]) -> None:
    """Write the files for the ``used`` assignments, and remove those of any other."""
    participants = find_participants(output, [r.student for r in records if r.platform == "Moodle"])
    if any(record.platform == "Canvas" and not record.student.id for record in records):
        print("Canvas imports no anonymous grades. Enter those of gradebook.csv in SpeedGrader.")
    only_import = []
    for platform, assignment in itertools.product(["Canvas", "Moodle"], assignments):
        known = [r for r in records if r.platform == platform and r.total(assignment) is not None]
        rows = {record.student: import_rows(record, assignment, participants) for record in known}
        table = list(itertools.chain(*rows.values()))
        path = output / f"{platform.lower()}-{assignment}.csv"
        write_table(path, table, encoding="utf-8")
        announce(path, [record for record in known if rows[record.student]], records)
        if platform == "Canvas" and used == [assignment]:
            only_import = table

        with_a_file = [record for record in known if record.counted(assignment)]
        path = output / f"{platform.lower()}-{assignment}-feedback.zip"
        write_feedback(path, with_a_file, assignment)
        announce(path, with_a_file, records)
    # Version 0.2.0 had this name for the import, and an instructor's script may look for it.
    write_table(output / "canvas.csv", only_import, encoding="utf-8")


def announce(path: Path, included: list[Record], records: list[Record]) -> None:
    """Name everybody who handed in something but gets nothing from this upload."""
    if included:
        students = {record.student for record in included}
        missing = [str(record.student) for record in records if record.student not in students]
        print(f"Wrote {path.name} for {len(included)}. Left out: {'; '.join(missing) or 'nobody'}.")


def import_rows(record: Record, assignment: str, participants: dict[Student, Members]) -> list[Row]:
    """A total as its platform imports it: one row, or one for each member of a Moodle team."""
    student = record.student
    total = record.total(assignment)
    if record.platform == "Canvas":
        unused = {"SIS User ID": "", "SIS Login ID": "", "Section": ""}
        row = {"Student": student.name, "ID": student.id, **unused, assignment: total}
        return [row] if student.id else []
    # Moodle skips a grade that was changed there after this time, or at all if there is no time.
    now = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S +0000")
    return [
        {"Identifier": identifier, "Full name": name, "Grade": total, "Last modified (grade)": now}
        for identifier, name in participants[student].items()
    ]


def find_participants(output: Path, authors: list[Student]) -> dict[Student, Members]:
    """Who gets the grade of each Moodle folder.

    A team's folder has the team's ID, which could also be some student's. Only Moodle's grading
    worksheet says whether there are teams, and who is in them.
    """
    worksheet = []
    for path in sorted(output.glob("Grades-*.csv")):
        worksheet += Sheet(path, ["Identifier"]).rows.values()
    if any("Group" in row for row in worksheet):
        return team_members(authors, worksheet)
    if authors and not worksheet:
        print(f"Teams need Moodle's worksheet: save Grades-....csv in {output}, and grade again.")
        if any(TEAM.search(author.name) for author in authors):
            print("These seem to be teams, so there is no import until then.")
            return {author: {} for author in authors}
    return {author: {f"Participant {author.id}": author.name} for author in authors}


def team_members(teams: list[Student], worksheet: list[dict[str, str]]) -> dict[Student, Members]:
    members: dict[str, Members] = defaultdict(dict)
    for row in worksheet:
        folder = UNSAFE.sub("", legible(row.get("Group", "")).replace("_", " "))
        members[folder][row["Identifier"]] = row.get("Full name", "")  # unless it is anonymous
    identifiers = [identifier for team in teams for identifier in members[team.name]]
    require(
        len(identifiers) == len(set(identifiers)),
        "Two folders belong to one participant in Moodle's worksheet. Grade one at a time.",
    )
    for team in teams:
        if not members[team.name]:
            print(f"{team} is not in Moodle's worksheet.")
    return {team: members[team.name] for team in teams}


def write_feedback(path: Path, records: list[Record], assignment: str) -> None:
    """Zip each student's feedback on the file that counts, under the name the platform wants."""
    path.unlink(missing_ok=True)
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
