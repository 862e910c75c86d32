"""From a course platform's download to the gradebook, with the instructor's overrides."""

import json

import course
import pytest
from course import (
    cell,
    download,
    downloads,
    feedback,
    grade,
    graded,
    mark_all,
    output,
    override,
    read_csv,
    refusal,
)

no_kernel = course.no_kernel
small = course.small
work = course.work
pytestmark = pytest.mark.usefixtures("no_kernel")


def gradebook(folder, *columns):
    rows = read_csv(output(folder) / "gradebook.csv")
    return sorted(tuple(row[column] for column in columns) for row in rows)


@pytest.mark.parametrize("enclosing", ["", "submissions/", "Downloads/submissions/"])
def test_canvas(tmp_path, work, enclosing):
    files = {
        "roesam_LATE_123_1000_assignment_5-1.ipynb": work[2],
        "roesam_LATE_123_1001_figure.png": "",
        "roesam_456_790_final_2_1_b.ipynb": work[1],
        "lee_kim_9_text.html": "<p>I was ill.</p>",
        "__MACOSX/._roesam_123_789_assignment_5.ipynb": "",
    }
    archive = download(tmp_path, files, enclosing)
    graded(archive)
    mark_all(archive, 0)
    rows = graded(archive)
    assert gradebook(archive, "student", "id", "assignment_5", "late") == [
        ("lee_kim", "9", "", ""),
        ("roesam", "123", "2", "assignment_5"),
        ("roesam", "456", "1", ""),
    ]
    assert len({row["feedback"] for row in rows.values()}) == 3


def test_of_several_files_none_counts_until_one_line_chooses_it(tmp_path, small, capsys):
    files = {}
    for name, answer in [("roe_1_7_draft.ipynb", "At first."), ("roe_1_8_a.ipynb", "At last.")]:
        cell(small, "why").source = cell(small, "how").source = answer
        files[name] = json.dumps(small)
    archive = download(tmp_path, files)
    rows = graded(archive)
    assert [(row["status"], row["total"]) for row in rows.values()] == [("to choose", "")] * 2
    advice = "add 1,assignment_5,FILE to overrides.csv, where FILE is " + " or ".join(files)
    assert advice in capsys.readouterr().out
    assert not read_csv(output(archive) / "written.csv")

    rows = graded(override(archive, "1,assignment_5,roe_1_8_a.ipynb"))
    assert [rows[name]["status"] for name in files] == ["replaced", "to mark"]
    assert [row["answer"] for row in read_csv(output(archive) / "written.csv")] == ["At last."] * 2
    page = feedback(archive, rows["roe_1_8_a.ipynb"])
    assert page.index("<h2>roe_1_8") < page.index("<h2>roe_1_7") and "At first." not in page

    mark_all(archive, 2)
    graded(download(tmp_path, files, "downloaded again/"))
    assert gradebook(archive, "assignment_5") == [("7",)]


@pytest.mark.parametrize("other", ["solved.ipynb", "solved.zip"])
def test_a_file_that_cannot_be_read_may_be_the_one_to_count(tmp_path, work, other):
    archive = download(tmp_path, {"roe_1_7_a.ipynb": work[0], f"roe_1_8_{other}": work[3][:99]})
    assert graded(archive)["roe_1_7_a.ipynb"]["status"] == "to choose"


def test_a_copy_of_another_variant_may_be_the_one_to_count_whatever_its_name(tmp_path, work):
    other_variant = work[3].replace('"size": 2', '"size": 3')
    archive = download(tmp_path, {"roe_1_7_a.ipynb": work[0], "roe_1_8_b.txt": other_variant})
    assert graded(archive)["roe_1_7_a.ipynb"]["status"] == "to choose"


def test_an_answer_in_the_file_that_was_not_chosen_is_left_to_the_marker(tmp_path, small):
    files = {"roe_1_7_code.ipynb": json.dumps(small)}
    cell(small, "why").source = "Because."
    files["roe_1_8_words.ipynb"] = json.dumps(small)
    archive = download(tmp_path, files)
    graded(archive)
    row = graded(override(archive, "1,assignment_5,roe_1_7_code.ipynb"))["roe_1_7_code.ipynb"]
    assert (row["why"], row["how"], row["total"]) == ("", "0", "")
    assert "Because." in read_csv(output(archive) / "written.csv")[0]["answer"]
    mark_all(archive, 1)
    assert graded(archive)["roe_1_7_code.ipynb"]["total"] == "5"


def test_a_choice_that_a_later_file_beats_is_pointed_out(tmp_path, work):
    files = {"ana/draft.ipynb": work[1], "ana/final.ipynb": work[2], "ben.ipynb": work[0]}
    archive = download(tmp_path, files)
    graded(archive)
    graded(override(archive, "ana,assignment_5,final.ipynb"))
    assert gradebook(archive, "student", "assignment_5", "notes")[0] == ("ana", "2", "")
    graded(download(tmp_path, files | {"ana/mended.ipynb": work[3]}))
    note = "ana/final.ipynb counts, but ana/mended.ipynb has more automatic points."
    assert gradebook(archive, "student", "assignment_5", "notes")[0] == ("ana", "2", note)


def test_an_overridden_total_is_not_shown_on_a_discarded_draft(tmp_path, work):
    archive = download(tmp_path, {"a/old.ipynb": work[1], "a/new.ipynb": work[2], "b.ipynb": ""})
    graded(archive)
    override(archive, "a,assignment_5,new.ipynb\na,assignment_5,6,Appeal\na,second,0.5,Appeal")
    rows = graded(archive)
    draft, counted = rows["a/old.ipynb"], rows["a/new.ipynb"]
    assert (draft["total"], draft["second"], counted["total"]) == ("", "0", "6")
    assert "Appeal" not in draft["notes"] + feedback(archive, draft)
    assert "Appeal" in feedback(archive, counted)
    assert "Its marks add up to 1.5" in gradebook(archive, "student", "notes")[0][1]


def test_written_answers_are_listed_by_question_with_their_pages(tmp_path, small):
    files = {}
    for name in ("ana", "ben"):
        for question in ("why", "how"):
            cell(small, question).source = f"{name} says {question}."
        files[f"{name}.ipynb"] = json.dumps(small)
    archive = download(tmp_path, files)
    graded(archive)
    rows = read_csv(output(archive) / "written.csv")
    answers = ["ana says why.", "ben says why.", "ana says how.", "ben says how."]
    assert [row["answer"] for row in rows] == answers
    for row in rows:
        assert row["answer"] in (output(archive) / row["page"]).read_text(encoding="utf-8")


def test_a_deduction_follows_the_written_marks_and_stops_at_zero(tmp_path, small):
    cell(small, "why").source = cell(small, "how").source = "Because."
    archive = download(tmp_path, {"ana.ipynb": json.dumps(small), "ben.ipynb": json.dumps(small)})
    graded(archive)
    graded(override(archive, "ana,assignment_5,-5,Two days late\nben,assignment_5,-0,Excused"))
    assert gradebook(archive, "assignment_5") == [("",), ("",)]
    for mark, totals in [(2, ["2", "7"]), (1.5, ["1", "6"]), (0, ["0", "3"])]:
        mark_all(archive, mark)
        rows = graded(archive)
        assert [row["total"] for row in rows.values()] == totals
    assert "took 5 off assignment_5: Two days late" in feedback(archive, rows["ana.ipynb"])


def test_moodle(tmp_path, work):
    files = {
        "Zoë Roe_123_assignsubmission_file/assignment_5.ipynb": work[3],
        "Kim Lee_124_assignsubmission_file_/sub/a.ipynb": work[2],
        "Kim Lee_124_assignsubmission_onlinetext_/onlinetext.html": "<p>My answers.</p>",
        "Sam Poe_125_assignsubmission_file_assignment_5.ipynb": work[1],
        "Al Doe_126_assignsubmission_file/one.ipynb": work[1],
        "Al Doe_126_assignsubmission_file/two.ipynb": work[3],
    }
    archive = download(tmp_path, files, "ECON 501-Week 1-77/")
    graded(archive)
    al, kim, sam, zoe = gradebook(archive, "student", "id", "assignment_5", "notes")
    assert al[:3] == ("Al Doe", "126", "") and "Choose a file" in al[3]
    assert kim[:3] == ("Kim Lee", "124", "") and "written answers to mark" in kim[3]
    assert [sam, zoe] == [("Sam Poe", "125", "1", ""), ("Zoë Roe", "123", "3", "")]
    graded(override(archive, "Al Doe,assignment_5,two.ipynb"))
    assert gradebook(archive, "student", "assignment_5")[0] == ("Al Doe", "3")


METADATA = """\
submission_999:
  :created_at: 2027-03-01 09:00:00.000000000 Z
  :submitters:
  - {':name': Sam Roe, ':sid': '007', ':email': sam@example.org}
submission_1001:
  :created_at: 2027-03-02 09:00:00.000000000 Z
  :submitters:
  - :name: Sam Roe
    :sid: 007
    :email: sam@example.org
  - :name: =Kim
    :sid:
    :email: kim@example.org
"""


def test_gradescope(tmp_path, work):
    files = {
        "submission_metadata.yml": METADATA,
        "submission_999/assignment_5.ipynb": work[3],
        "submission_1001/assignment_5.ipynb": work[2],
        "submission_1002/assignment_5.ipynb": work[1],
    }
    archive = download(tmp_path, files, "assignment_77_export/")
    graded(archive)
    assert gradebook(archive, "student", "id", "email", "assignment_5") == [
        ("'=Kim", "", "kim@example.org", "2"),
        ("Sam Roe", "007", "sam@example.org", "2"),
        ("submission_1002", "", "", "1"),
    ]


@pytest.mark.parametrize(
    "paths, students",
    [
        (["class/ana.ipynb", "class/ben.ipynb"], ["ana", "ben"]),
        (["class/ana.ipynb", "class/ben.ipynb", "notes.txt"], ["ana", "ben", "notes"]),
        (["a/b/ana/assignment_5.ipynb", "a/b/ben/assignment_5.ipynb"], ["ana", "ben"]),
        (
            ["w1/ana_1_5_a.ipynb", "w1/ben_2_6_a.ipynb", "w2/ana_1_7_a.ipynb", "w2/cy_3_8_a.ipynb"],
            ["ana", "ben", "cy"],
        ),
        (["ana/assignment_1.ipynb", "ana/assignment_2.ipynb"], ["ana"]),
        (["ana/x_1_2_final.ipynb", "ben/x_1_2_final.ipynb"], ["ana", "ben"]),
        (["hw_3_2027_ana.ipynb", "hw_3_2027_ben.ipynb"], ["hw_3_2027_ana", "hw_3_2027_ben"]),
    ],
)
def test_no_folder_or_file_name_makes_one_student_of_several(tmp_path, paths, students):
    for path in paths:
        course.hand_in(tmp_path / path, {})
    assert sorted({upload.authors[0].name for upload in downloads.find(tmp_path)}) == students


def test_folders_that_could_be_a_student_or_a_class_share_no_page(tmp_path, work):
    paths = ["monday/ana.ipynb", "monday/ben.ipynb", "friday/cy.ipynb"]
    archive = download(tmp_path, dict.fromkeys(paths, work[3]))
    rows = graded(archive)
    page = feedback(archive, rows["monday/ana.ipynb"])
    assert "ana.ipynb" in page and "ben.ipynb" not in page
    assert gradebook(archive, "student", "assignment_5") == [("friday", "3"), ("monday", "")]


@pytest.mark.parametrize(
    "files, cause",
    [
        ({"../ana.ipynb": ""}, "outside its folder"),
        ({"a\\..\\..\\ana.ipynb": ""}, "outside its folder"),
        ({"/ana.ipynb": ""}, "outside its folder"),
        ({"C:/ana.ipynb": ""}, "outside its folder"),
        ({"a/ana.ipynb": "", "a//ana.ipynb": ""}, "twice"),
        ({"ana.ipynb": " " * 600_000, "ben.ipynb": " " * 600_000}, "too large unpacked"),
        ({"submission_metadata.yml": "- 1"}, "Cannot read the students' names"),
    ],
)
def test_a_bad_archive_is_refused_and_nothing_is_written(
    tmp_path, capsys, monkeypatch, files, cause
):
    monkeypatch.setattr(downloads, "UNPACKED_LIMIT", 1)
    archive = download(tmp_path, files)
    assert cause in refusal(capsys, grade, archive)
    assert list(tmp_path.iterdir()) == [archive]


def test_a_damaged_archive_is_refused(tmp_path, capsys):
    archive = download(tmp_path, {"ana.ipynb": "{}"})
    archive.write_bytes(archive.read_bytes()[:-30])
    assert "Cannot unpack" in refusal(capsys, grade, archive)


@pytest.fixture
def overridden(tmp_path, work):
    """A graded class, and a function that types rows into its overrides.csv."""
    files = {"roe_1_7_a.ipynb": work[2], "roe_LATE_2_8_a.ipynb": work[3], "lee_3_9_a.pdf": ""}
    archive = download(tmp_path, files)
    graded(archive)
    return lambda rows: override(archive, rows)


def test_any_mark_can_be_overridden_with_a_reason_that_survives_regrading(overridden):
    archive = overridden(
        "1,third,0.5,Only a sign is wrong\n1,why,2,Said in class\n\n"
        "roe (2),assignment_5,1,Two days <late>\nlee,assignment_5,7,Marked on paper\n"
    )
    for options in ([], ["--reuse"]):
        first, late = [row for row in graded(archive, *options).values() if row["student"] == "roe"]
        assert (first["third"], first["why"], first["automatic"]) == ("0.5", "2", "2.5")
        assert gradebook(archive, "id", "assignment_5") == [("1", "4.5"), ("2", "1"), ("3", "7")]
        assert "Only a sign is wrong" in first["notes"]
        assert "Two days &lt;late&gt;" in feedback(archive, late)
    assert "Marked on paper" in feedback(archive, graded(archive)["lee_3_9_a.pdf"])


@pytest.mark.parametrize(
    "rows, cause",
    [
        ("1,third,1,", "has no reason"),
        ("1,third,2,Why not", "Give 0 to 1"),
        ("1,fourth,1,A typo", "choose from assignment_5, first"),
        ("poe,third,1,A typo", "not in gradebook.csv"),
        ("roe,third,1,Which one", "Give the ID"),
        ("1,third,1,Once\n1,third,0,Twice", "repeats an override"),
        ("1,third,-1,Late", "name an assignment that was handed in"),
        ("3,assignment_5,-1,Late", "name an assignment that was handed in"),
        ("1,assignment_5,-8,Late", "Give 0 to 7"),
        ("1,assignment_5,-1,", "has no reason"),
        ("1,assignment_5,-1,Late\n1,assignment_5,4,Appeal", "repeats an override"),
        ("1,assignment_5,-10%,Late", "a deduction such as -3"),
        ("1,assignment_5,b.ipynb", "one of these files: roe_1_7_a.ipynb"),
        ("1,assignment_5,roe_1_7_a.ipynb\n1,assignment_5,roe_1_7_a.ipynb", "repeats an override"),
    ],
)
def test_a_faulty_override_is_refused(overridden, capsys, rows, cause):
    assert cause in refusal(capsys, grade, overridden(rows))
