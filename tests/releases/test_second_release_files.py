"""What version 0.2.0's scripts stored must still open, whole.

stored-0.2.0.zip holds it byte for byte, and is never made again:

    distreco-course/  the assignments from the students' download
    canvas/, moodle/  made-up downloads from the two platforms
    *-graded/         their results, with marks, comments and overrides entered
    report/           a made-up trial, and the table that report.py wrote for it

A sweep's folder and Chapter 6's tables have the form that they had in version 0.1.0, which
test_sweep.py and test_numerical_results.py hold.
"""

import shutil
import subprocess
import sys

import course
import nbformat
import pandas as pd
import pytest
from course import NAMES, ROOT, answered, feedback, graded, hand_in, lost, override, read_csv

no_kernel = course.no_kernel
pytestmark = pytest.mark.usefixtures("no_kernel")


@pytest.fixture
def stored(tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "releases" / "stored-0.2.0.zip", tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", NAMES)
def test_a_notebook_from_the_students_download_is_graded_as_it_was_set(stored, name):
    blank = nbformat.read(stored / "distreco-course" / "assignments" / f"{name}.ipynb", 4)
    notebook = answered(blank)
    hand_in(stored / "in" / "tidy.ipynb", notebook)
    hand_in(stored / "in" / "stripped.ipynb", course.stripped(notebook))
    rows = graded(stored / "in")
    assert rows["tidy.ipynb"]["notes"] == ""
    for row in rows.values():
        assert row["out_of"] == "30" and not lost(row, notebook)


def columns(rows, *names):
    return [[row[name] for name in names] for row in rows]


@pytest.mark.parametrize("platform", ["canvas", "moodle"])
def test_a_graded_folder_keeps_its_marks_comments_and_overrides(stored, platform):
    folder = stored / f"{platform}-graded"
    if platform == "canvas":  # where the later of two files counted, without anybody's choice
        override(stored / platform, "125,assignment_1,poeal_125_792_final.ipynb,")
    before = {path.name: read_csv(path) for path in folder.glob("*.csv")}
    rows = graded(stored / platform, "--reuse")
    after = {name: read_csv(folder / name) for name in before}

    assert not list(folder.glob("*edited*"))
    for name in ("written.csv", "overrides.csv"):
        assert after[name] == before[name]
    for row in before["marks.csv"]:
        kept = set(row) - {"notes"}
        if row["status"] == "replaced":  # a discarded draft has no total any more
            kept -= {"total"}
        if "anon" in row["file"]:  # who is now known by Canvas's code, and as late
            kept -= {"student", "feedback", "late"}
        assert columns([rows[row["file"]]], *kept) == columns([row], *kept)
        page = feedback(stored / platform, rows[row["file"]])
        for entry in before["written.csv"]:
            if row["status"] == "complete" and entry["student"].startswith(row["student"]):
                assert entry["comment"] in page
    pages = "".join(feedback(stored / platform, row) for row in rows.values())
    assert all(row["reason"] in pages for row in before["overrides.csv"])

    totals = "id", "assignment_1" if platform == "canvas" else "assignment_2"
    assert columns(after["gradebook.csv"], *totals) == columns(before["gradebook.csv"], *totals)
    if platform == "canvas":
        assert after["canvas.csv"] == before["canvas.csv"]
    else:
        name, grades = "moodle-assignment_2.csv", ("Identifier", "Full name", "Grade")
        assert columns(after[name], *grades) == columns(before[name], *grades)


def test_a_total_from_an_unchosen_file_is_withdrawn_but_its_marks_stay(stored):
    folder = stored / "canvas-graded"
    name = "poeal_125_792_final.ipynb"
    (before,) = [row for row in read_csv(folder / "marks.csv") if row["file"] == name]
    after = graded(stored / "canvas", "--reuse")[name]
    assert after == before | {"status": "to choose", "total": "", "notes": ""}
    assert [row["ID"] for row in read_csv(folder / "canvas.csv")] == ["124", "123"]


@pytest.mark.slow
def test_the_reports_table_keeps_its_columns_and_estimates(stored):
    folder = stored / "report"
    released = pd.read_csv(folder / "report-table.csv")
    settings = "--set cluster village --set control A --set target mean --set bootstrap 20"
    command = [sys.executable, ROOT / "notebooks" / "report.py", "trial.csv", "new.html"]
    subprocess.run([*command, *settings.split()], cwd=folder, check=True)
    table = pd.read_csv(folder / "new-table.csv")
    assert set(released) <= set(table)
    estimates = released.columns.drop(["low", "high"])  # test_second_release.py has the intervals
    pd.testing.assert_frame_equal(table[estimates], released[estimates], rtol=1e-5)
