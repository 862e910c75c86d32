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
from course import NAMES, ROOT, answered, feedback, graded, hand_in, lost, read_csv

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


@pytest.mark.parametrize("platform", ["canvas", "moodle"])
def test_a_graded_folder_keeps_its_marks_comments_and_overrides(stored, platform):
    folder = stored / f"{platform}-graded"
    before = {path.name: read_csv(path) for path in folder.glob("*.csv")}
    graded(stored / platform, "--reuse")
    assert before == {path.name: read_csv(path) for path in folder.glob("*.csv")}
    for row in before["marks.csv"]:
        if row["status"] == "complete":
            assert "Très bien" in feedback(stored / platform, row)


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
