"""What the first release's scripts stored must still open, whole.

released_course.zip holds it byte for byte, and is never made again:

    copies/        the student copies
    2027.yaml      a variant file, and in copies-2027/ the copies that it changed
    week/          three made-up submissions, and in week-2027/ one of the variant
    week-graded/   marks.csv, runs/, and written.csv with marks and comments entered
"""

import re
import shutil

import course
import nbformat
import pytest
from course import NAMES, answered, cell, feedback, graded, hand_in, lost, read_csv, release

no_kernel = course.no_kernel
pytestmark = pytest.mark.usefixtures("no_kernel")


@pytest.fixture
def stored(tmp_path):
    shutil.unpack_archive(course.ROOT / "tests" / "releases" / "released_course.zip", tmp_path)
    return tmp_path


def released(stored, name, folder="copies"):
    return nbformat.read(stored / folder / f"{name}.ipynb", as_version=4)


@pytest.mark.parametrize("name", NAMES)
def test_the_first_edition_has_the_released_questions_points_and_data(stored, name):
    then = released(stored, name)
    now = course.sources.student_copy(course.sources.editions(name, course.SOLVED[name])[0])
    assert course.sources.points(now.cells) == course.sources.points(then.cells)
    for ours, theirs in zip(now.cells, then.cells, strict=True):
        assert ours.id == theirs.id
        if "setup" in ours.metadata.get("tags", []):  # whose imports and checks may be mended
            given = re.compile(r"^(def|class) .*", flags=re.DOTALL | re.MULTILINE)
            assert given.search(ours.source)[0] == given.search(theirs.source)[0]
        elif ours.cell_type == "code":
            assert ours.source == theirs.source
        else:  # a question's references may follow the chapters
            assert ours.source.splitlines()[0] == theirs.source.splitlines()[0]
            assert course.matching.likeness(ours.source, theirs.source) >= course.matching.ALIKE


@pytest.mark.parametrize("name", NAMES)
def test_a_released_copy_is_graded_as_it_was_set_even_without_its_metadata(stored, name):
    notebook = answered(released(stored, name))
    hand_in(stored / "in" / "tidy.ipynb", notebook)
    hand_in(stored / "in" / "stripped.ipynb", course.stripped(notebook))
    rows = graded(stored / "in")
    assert rows["tidy.ipynb"]["notes"] == ""
    for row in rows.values():
        assert not lost(row, notebook)
        assert set(filter(re.compile(r"a\d-").match, row)) == set(
            course.sources.points(notebook.cells)
        )


def test_assignment_4_keeps_its_released_answers_and_catches_a_rule_chosen_on_all_data(stored):
    notebook = answered(released(stored, "assignment_4"))
    cell(
        notebook, "a4-analysis-answer"
    ).source = (
        "counts = [144, 84, 83]\nchosen = (1, 2, 0)\napparent_gain = 0.1078\nhonest_gain = 0.1081"
    )
    hand_in(stored / "in" / "typed.ipynb", notebook)
    # Both halves choose the same rule in this edition, so the mistake gives the right number.
    peeking = "cross_fitted(trial, choose_rule,", "cross_fitted(trial, lambda half: chosen,"
    hand_in(stored / "in" / "peeking.ipynb", answered(notebook, peeking))
    rows = graded(stored / "in")
    assert not lost(rows["typed.ipynb"], notebook)
    assert lost(rows["peeking.ipynb"], notebook) == {"a4-analysis"}


def test_a_released_variant_grades_its_copies_and_makes_new_ones(stored):
    variant = stored / "2027.yaml"
    notebook = answered(released(stored, "assignment_2", "copies-2027"))
    hand_in(stored / "week-2027" / "Ben.ipynb", notebook)
    rows = graded(stored / "week-2027", "--variant", variant)
    assert [(row["automatic"], row["notes"]) for row in rows.values()] == [("20", "")] * 2

    release.main(["--variant", str(variant), "--output", str(stored / "copies-2027")])
    new = released(stored, "assignment_4", "copies-2027")
    assert "costs = [1, 2, 5]" in cell(new, "a4-parameters").source and cell(new, "a4-curse")


def test_marks_entered_in_a_released_graded_folder_still_count(stored):
    folder = stored / "week-graded"
    before = {row["file"]: row for row in read_csv(folder / "marks.csv")}
    kept = {path: path.read_bytes() for path in (folder / "runs").glob("*.json")}
    entered = (folder / "written.csv").read_bytes()
    rows = graded(stored / "week", "--reuse")

    # This student's answers are all in one cell at the end. Question 7 had 0 filled in unseen.
    before["'007.ipynb"] |= {"a1-lipschitz": "", "status": "to mark", "written": "", "total": ""}
    # This one is now known by the name and ID in Canvas's file name.
    canvas = "roesam_LATE_12_345_assignment_4.ipynb"
    before[canvas] |= {"student": "roesam", "feedback": rows[canvas]["feedback"]}
    for file, row in before.items():
        assert {column: rows[file][column] for column in row} | {"notes": ""} == row | {"notes": ""}
        assert "Très bien" in feedback(stored / "week", rows[file])
    assert (folder / "written.csv").read_bytes().startswith(entered)
    assert len(kept) == 3 and kept == {path: path.read_bytes() for path in kept}
    assert not list(folder.glob("*edited*"))


def test_a_released_page_that_showed_a_whole_class_is_removed(stored):
    for name in ("ana.ipynb", "ben.ipynb"):
        hand_in(stored / "in" / "class" / name, {})
    page = stored / "in-graded" / "feedback" / f"class-{course.sources.digest('class')[:6]}.html"
    hand_in(page, "Everybody's marks.")
    graded(stored / "in")
    assert not page.exists() and len(list(page.parent.iterdir())) == 2
