"""What goes back to Canvas and Moodle, read by the rules that their importers follow."""

import json
import time
import zipfile
from datetime import datetime

import course
import nbformat
import pytest
from course import cell, download, grade, graded, mark_all, output, override, read_csv, refusal

no_kernel = course.no_kernel
small = course.small
work = course.work
pytestmark = pytest.mark.usefixtures("no_kernel")


def returned(archive, platform, assignment="assignment_5"):
    """The files in a zip of feedback, as text by name."""
    with zipfile.ZipFile(output(archive) / f"{platform}-{assignment}-feedback.zip") as opened:
        return {name: opened.read(name).decode() for name in opened.namelist()}


def canvas_ids(name):
    """The student and the upload to which Canvas attaches a file of this name."""
    parts = [part for part in name.split("_") if part != "LATE"]
    if parts[0] == "anon":
        return tuple(parts[1:3])
    return tuple(part for part in parts if part.isdigit())[:2]


def moodle_grades(archive):
    rows = read_csv(output(archive) / "moodle-assignment_5.csv")
    return {row["Identifier"].removeprefix("Participant "): row["Grade"] for row in rows}


def test_canvas_gets_known_totals_only_and_feedback_on_the_file_that_counts(tmp_path, work):
    files = {
        "roesam_LATE_123_789_final_2_b.ipynb": work[3],
        "roesam_LATE_123_790_blank.ipynb": work[0],
        "leekim_124_791_a.ipynb": work[2],
        "poeal_125_text.html": "<p>I was ill.</p>",
    }
    archive = download(tmp_path, files)
    graded(archive)
    totals = output(archive) / "canvas-assignment_5.csv"
    assert totals.read_text().replace('"', "").splitlines() == [
        "Student,ID,SIS User ID,SIS Login ID,Section,assignment_5",
        "leekim,124,,,,2",
    ]
    assert list(map(canvas_ids, returned(archive, "canvas"))) == [("124", "791")]

    graded(override(archive, "123,assignment_5,roesam_LATE_123_789_final_2_b.ipynb"))
    assert [row["assignment_5"] for row in read_csv(totals)] == ["2", "3"]
    notebooks = {canvas_ids(name): text for name, text in returned(archive, "canvas").items()}
    assert list(notebooks) == [("124", "791"), ("123", "789")]
    assert "Total: 3 of 7" in notebooks["123", "789"] and "blank" not in notebooks["123", "789"]


def test_a_stray_assignment_has_an_import_of_its_own(tmp_path, capsys):
    files = {
        "roe_1_7_a.ipynb": json.dumps(course.blank("assignment_1")),
        "lee_2_8_a.ipynb": json.dumps(course.blank("assignment_2")),
    }
    archive = download(tmp_path, files)
    graded(archive)
    imports = {path.name: read_csv(path) for path in output(archive).glob("canvas*.csv")}
    assert {name: [row["ID"] for row in rows] for name, rows in imports.items()} == {
        "canvas-assignment_1.csv": ["1"],
        "canvas-assignment_2.csv": ["2"],
    }
    assert "assignment_2" not in imports["canvas-assignment_1.csv"][0]
    printed = capsys.readouterr().out
    assert "several assignments" in printed
    assert "canvas-assignment_1.csv for 1. Left out: lee (2)." in printed


def test_canvas_csv_is_never_a_copy_of_a_strays_import(tmp_path):
    to_mark = course.blank("assignment_1")
    cell(to_mark, "a1-jump").source = "Because."
    stray = course.blank("assignment_2")
    files = {"roe_1_7_a.ipynb": json.dumps(to_mark), "lee_2_8_a.ipynb": json.dumps(stray)}
    archive = download(tmp_path, files)
    graded(archive)
    imports = [path.name for path in output(archive).glob("canvas*.csv")]
    assert imports == ["canvas-assignment_2.csv"]


def test_everybody_whom_an_upload_leaves_out_is_named(tmp_path, work, capsys):
    files = {
        "roe_1_7_a.ipynb": work[3],
        "lee_2_8_a.pdf": "",
        "poe_3_9_unpacked by hand/a.ipynb": work[3],
    }
    archive = download(tmp_path, files)
    graded(archive)
    graded(override(archive, "2,assignment_5,6,Marked on paper"))
    *_, totals, feedback = capsys.readouterr().out.splitlines()
    assert totals.endswith(".csv for 2. Left out: poe_3_9_unpacked by hand.")
    assert feedback.endswith(".zip for 1. Left out: lee (2); poe_3_9_unpacked by hand.")


@pytest.mark.parametrize("prefix", ["roe_1_7_", "Roe_1_assignsubmission_file/"])
def test_a_total_that_is_no_longer_known_leaves_nothing_to_upload(tmp_path, small, prefix):
    def uploads():
        return [*output(archive).glob("canvas*"), *output(archive).glob("moodle*")]

    archive = download(tmp_path, {f"{prefix}a.ipynb": json.dumps(small)})
    graded(archive)
    assert uploads()
    cell(small, "why").source = "On second thoughts."
    graded(download(tmp_path, {f"{prefix}a.ipynb": json.dumps(small)}))
    assert not uploads()


@pytest.mark.parametrize("enclosing", ["", "submissions/"])
def test_anonymous_canvas_gets_feedback_but_no_import(tmp_path, work, capsys, enclosing):
    files = {"LATE_anon_aB3xZ_9001_2_a.ipynb": work[3], "anon_12345_9002_a.ipynb": work[1]}
    archive = download(tmp_path, files, enclosing)
    rows = graded(archive).values()
    assert [(row["student"], row["id"], row["late"], row["total"]) for row in rows] == [
        ("anon_aB3xZ", "", "yes", "3"),
        ("anon_12345", "", "", "1"),
    ]
    assert not list(output(archive).glob("canvas*.csv"))
    assert "SpeedGrader" in capsys.readouterr().out
    found = list(map(canvas_ids, returned(archive, "canvas")))
    assert found == [("aB3xZ", "9001"), ("12345", "9002")]


def test_anonymous_marks_outlast_a_new_upload_of_the_same_answers(tmp_path, small):
    cell(small, "why").source = "Because."
    archive = download(tmp_path, {"anon_aB3xZ_9001_a.ipynb": json.dumps(small)})
    graded(archive)
    mark_all(archive, 1)
    (row,) = graded(download(tmp_path, {"anon_aB3xZ_9002_a.ipynb": json.dumps(small)})).values()
    assert row["total"] == "5"


def test_an_override_under_the_id_that_version_0_2_0_misread_still_holds(tmp_path, work):
    archive = download(tmp_path, {"anon_aB3xZ_9001_2_a.ipynb": work[3]})
    graded(archive)
    (row,) = graded(override(archive, "9001,why,2,Said in class")).values()
    assert (row["id"], row["total"]) == ("", "5")


def test_moodle_takes_a_regrade_and_finds_each_students_feedback(tmp_path, work):
    files = {
        "Zoë Roe_123_assignsubmission_file/a.ipynb": work[3],
        "Sam Poe_125_assignsubmission_file_a.ipynb": work[1],
        "Kim Lee_124_assignsubmission_file/a.pdf": "",
    }
    archive = download(tmp_path, files, "ECON 501-Week 1-77/")
    graded(archive)
    first_upload = time.time()
    graded(override(archive, "125,first,0.5,On second thoughts"))
    assert moodle_grades(archive) == {"123": "3", "125": "0.5"}
    for row in read_csv(output(archive) / "moodle-assignment_5.csv"):
        modified = datetime.strptime(row["Last modified (grade)"], "%Y-%m-%d %H:%M:%S %z")
        assert first_upload - 60 <= modified.timestamp() <= time.time()

    pages = {}
    for path, page in returned(archive, "moodle").items():
        name, participant, *plugin, rest = path.split("_", 4)
        assert plugin == ["assignsubmission", "file"] and rest == "/feedback.html"
        assert f"Feedback for {name}" in page
        pages[participant] = page
    assert list(pages) == ["125", "123"] and "Total: 0.5 of 7" in pages["125"]


WORKSHEET = """\ufeff\
Identifier,"Full name",Status,Group,Grade,"Last modified (grade)"
"Participant 4","Zoë Roe",Submitted,"Owls: red_ones",,-
"Participant 5","Kim Lee",Submitted,"Owls: red_ones",,-
"Participant 6","Sam Poe",Submitted,"Group B",,-
"Participant 7","Al Doe","No submission","Group C",,-
"""


def test_a_teams_grade_goes_to_its_members_and_never_to_its_id(tmp_path, work, capsys):
    files = {
        "Owls red ones_6_assignsubmission_file/a.ipynb": work[3],
        "Group B_7_assignsubmission_file/a.ipynb": work[1],
        "Group Z_4_assignsubmission_file/a.ipynb": work[2],
    }
    archive = download(tmp_path, files)
    graded(archive)
    assert not list(output(archive).glob("moodle*.csv"))
    assert "seem to be teams" in capsys.readouterr().out

    (output(archive) / "Grades-ECON 501-Week 1-77.csv").write_text(WORKSHEET, encoding="utf-8")
    graded(archive)
    assert moodle_grades(archive) == {"4": "3", "5": "3", "6": "1"}
    assert "Group Z (4) is not in Moodle's worksheet" in capsys.readouterr().out

    files["Group B_8_assignsubmission_file/a.ipynb"] = work[0]
    assert "Two folders belong to one" in refusal(capsys, grade, download(tmp_path, files))


def test_a_worksheet_without_teams_settles_that_a_folder_is_a_students(tmp_path, work):
    archive = download(tmp_path, {"Al Team_6_assignsubmission_file/a.ipynb": work[3]})
    graded(archive)
    (output(archive) / "Grades-1.csv").write_text("Identifier,Grade\nParticipant 6,\n")
    graded(archive)
    assert moodle_grades(archive) == {"6": "3"}


@pytest.mark.parametrize("prefix", ["roe_LATE_1_7_", "Roe_1_assignsubmission_file/"])
def test_feedback_holds_the_comments_and_nothing_for_the_marker(tmp_path, small, prefix):
    cell(small, "why").source = "As $x<y$ and <script>a</script>."
    cell(small, "first").source = "pass"
    cell(small, "third-answer").source = "third = size\n\nprice = '$1 or $2'"
    archive = download(tmp_path, {f"{prefix}a.ipynb": json.dumps(small)})
    (row,) = graded(archive).values()
    assert "Edits were ignored" in row["notes"] and "Left to the marker" in row["notes"]
    mark_all(archive, 1, "Très bien")
    graded(archive)

    ((name, text),) = returned(archive, "canvas" if "LATE" in prefix else "moodle").items()
    assert "Total: 5 of 7" in text and "Très bien" in text
    for shown in (text, course.feedback(archive, row)):
        for private in ("ignored", "marker", "late.", "The guide", "assert", "<script"):
            assert private not in shown
    if name.endswith(".ipynb"):  # which is what Canvas will call it
        notebook = nbformat.reads(text, 4)
        nbformat.validate(notebook)
        assert {each.cell_type for each in notebook.cells} == {"markdown"}
