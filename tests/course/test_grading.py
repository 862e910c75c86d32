"""Untidy, broken and ill-behaved submissions, and what the marker and the student see of them."""

import copy
import csv
import importlib.util
import json
import zipfile

import course
import pytest
from course import (
    SOLVED,
    answered,
    blank,
    cell,
    feedback,
    grade,
    graded,
    hand_in,
    lost,
    marksheets,
    output,
    read_csv,
    refusal,
    stripped,
)
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

no_kernel = course.no_kernel
small = course.small


def alone(tmp_path, notebook, *options):
    """The row of marks.csv for a class of one."""
    hand_in(tmp_path / "in" / "ana.ipynb", notebook)
    return graded(tmp_path / "in", *options)["ana.ipynb"]


def pasted(notebook, name, source, kind="code"):
    """A copy of a cell, as Jupyter pastes it: with a new ID, and the same nbgrader metadata."""
    duplicate = copy.deepcopy(cell(notebook, name))
    duplicate.update(id=f"copy-of-{name}", source=source, cell_type=kind)
    return duplicate


def place(notebook, name):
    return notebook.cells.index(cell(notebook, name))


@pytest.mark.parametrize("kind, offset", [("code", 99), ("code", 0), ("raw", 1), ("markdown", 1)])
def test_an_old_draft_that_is_parked_or_disabled_costs_nothing(
    tmp_path, small, no_kernel, kind, offset
):
    draft = pasted(small, "first-answer", "first = 99", kind)
    small.cells.insert(place(small, "first-answer") + offset, draft)
    row = alone(tmp_path, small)
    assert row["automatic"] == "3" and "Copies were taken" in row["notes"]


@pytest.mark.parametrize("name", ["first-answer", "first", "numbers", "why"])
def test_a_copied_cell_can_hold_a_later_answer(tmp_path, small, no_kernel, name):
    cell(small, "third-answer").source = "half = second / 2"
    small.cells.insert(place(small, "third"), pasted(small, name, "third = 2 * half"))
    row = alone(tmp_path, small)
    assert row["automatic"] == "3" and "passed only after" not in row["notes"]


def test_code_added_to_a_given_cell_runs_but_changes_no_check(tmp_path, small, no_kernel):
    cell(small, "numbers").source = "import math\nsize = 5"
    cell(small, "first-answer").source = "first = math.sqrt(4)"
    cell(small, "second-answer").source = "size = second = 5"
    cell(small, "second").source = "pass"
    cell(small, "first").metadata.nbgrader.points = 100
    small.cells.remove(cell(small, "third"))
    row = alone(tmp_path, small)
    assert (row["first"], row["second"], row["third"]) == ("1", "0", "0")
    assert "ignored in: numbers, second" in row["notes"] and "missing: third" in row["notes"]


@pytest.mark.parametrize("name", course.NAMES)
def test_a_notebook_without_ids_or_metadata_is_graded_by_its_text(tmp_path, no_kernel, name):
    row = alone(tmp_path, stripped(answered(blank(name))))
    assert not lost(row, SOLVED[name])
    assert row["notes"] == "Cells without IDs were recognized by their text, and restored."
    sheet = read_csv(output(tmp_path / "in") / "written.csv")
    assert sheet and all(each["answer"] == f"My answer to {each['question']}." for each in sheet)


def test_a_cell_borrowed_from_another_assignment_is_the_students_own(tmp_path, no_kernel):
    notebook = answered(blank("assignment_2"))
    other = answered(blank("assignment_1"))
    notebook.cells.append(cell(other, "a1-middle-answer"))
    assert not lost(alone(tmp_path, notebook), notebook)
    notebook.cells += other.cells
    assert "mixes assignment_1 and assignment_2" in alone(tmp_path, notebook)["notes"]


ELSEWHERE = {
    "at the end": lambda nb: nb.cells.append(new_markdown_cell("Because.")),
    "at the top": lambda nb: nb.cells.insert(0, new_markdown_cell("Because.")),
    "in a new code cell": lambda nb: nb.cells.append(new_code_cell("# Because.")),
    "in a comment": lambda nb: cell(nb, "third-answer").update(source="third = 2  # Because."),
    "in the question": lambda nb: cell(nb, "why-question").update(source="Say why. Because."),
    "in another answer": lambda nb: cell(nb, "how").update(source="Like so. Because."),
}


@pytest.mark.parametrize("where", ELSEWHERE)
def test_an_answer_that_may_be_elsewhere_is_left_to_the_marker(tmp_path, small, no_kernel, where):
    assert alone(tmp_path, small)["why"] == "0"  # while the student has written nothing
    ELSEWHERE[where](small)
    row = alone(tmp_path, small)
    assert (row["status"], row["why"]) == ("to mark", "")
    assert "may be elsewhere: why" in row["notes"]
    sheet = read_csv(output(tmp_path / "in") / "written.csv")
    assert "Because." in [each for each in sheet if each["question"] == "why"][-1]["answer"]
    assert "Because." in feedback(tmp_path / "in", row)


def test_answers_may_be_in_a_file_beside_the_notebook(tmp_path, small, no_kernel):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "ana.pdf").write_bytes(b"%PDF")
    assert alone(tmp_path, small)["status"] == "to mark"


def test_files_that_cannot_be_graded_are_reported_and_none_is_changed(tmp_path, small, no_kernel):
    folder = tmp_path / "class of [2027]"
    hand_in(folder / "unrelated.ipynb", new_notebook(cells=[new_code_cell("1 + 1")]))
    hand_in(folder / "=Zoe\u0308 & Co" / "week 1" / "final (2).ipynb.txt", small)
    hand_in(folder / "=Zoe\u0308 & Co" / ".ipynb_checkpoints" / "old.ipynb", small)
    (folder / "007.pdf").write_bytes(b"%PDF-1.7\xff\xfe")
    (folder / "cut short.ipynb").write_text(json.dumps(small)[:500])
    (folder / "absent").mkdir()
    files = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    rows = graded(folder)
    for file, cause in [
        ("'007.pdf", "not a notebook"),
        ("cut short.ipynb", "not a notebook"),
        ("absent", "folder is empty"),
        ("unrelated.ipynb", "no cell of any assignment"),
    ]:
        row = rows.pop(file)
        assert (row["status"], row["automatic"]) == ("not graded", "") and cause in row["notes"]
    (row,) = rows.values()
    assert (row["student"], row["total"]) == ("'=Zoë & Co", "3")
    assert "=Zoë &amp; Co" in feedback(folder, row)
    assert files == {path: path.read_bytes() for path in files}


def test_feedback_opens_with_the_marks_and_explains_a_mistake_but_no_test(tmp_path, no_kernel):
    notebook = answered(blank("assignment_1"), ("outcomes <= line", "outcomes < line"))
    page = feedback(tmp_path / "in", alone(tmp_path, notebook))
    table = page[: page.index("<pre")]
    assert "a1-poverty</a><td>0<td>4" in table and "a1-jump</a><td>not marked<td>3" in table
    assert "An income exactly on the line is poor" in page and "outcomes &lt; line" in page
    assert "assert" not in page and "multinomial" not in page and "Marking guide" not in page


def test_feedback_typesets_mathematics_and_keeps_a_students_html_as_text(
    tmp_path, small, no_kernel
):
    cell(small, "why").source = (
        r"$\frac{x}{2} < \sqrt{y}$, <script>a</script> $\text{<img src=b>}$ $x^$ ![](c.png)"
        "\n\n"
        r"$$\begin{aligned} \mathbb P &= 1 \end{aligned}$$"
    )
    page = feedback(tmp_path / "in", alone(tmp_path, small))
    assert "<mfrac>" in page and "<mo>&lt;</mo><msqrt>" in page and 'display="block"' in page
    assert "<mtable" in page and "ℙ" in page
    assert "&lt;script&gt;a" in page and "<code>x^</code>" in page
    assert "<script" not in page and "<img" not in page


def test_entered_marks_survive_regrading_and_a_revised_answer_is_marked_again(
    tmp_path, small, no_kernel, monkeypatch
):
    cell(small, "why").source = "Because."
    cell(small, "how").source = "Like so."
    alone(tmp_path, small)
    sheet = output(tmp_path / "in") / "written.csv"
    table = sheet.with_name("marks.csv")
    rows = [row | {"mark": "1,5", "comment": "Très bien"} for row in read_csv(sheet)]
    with sheet.open("w", encoding="cp1252", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter=";")  # as a German Excel saves it
        writer.writeheader()
        writer.writerows(reversed(rows))
    entered = sheet.read_bytes()
    edited = table.read_bytes() + b"typed in the wrong file"
    table.write_bytes(edited)

    with monkeypatch.context() as patch:
        patch.delattr(course.execution, "execute")  # --reuse must not need it
        row = alone(tmp_path, small, "--reuse")
    assert (row["status"], row["written"], row["total"]) == ("complete", "3", "6")
    assert "Très bien" in feedback(tmp_path / "in", row)
    assert sheet.read_bytes() == entered
    assert table.with_name("marks-edited-1.csv").read_bytes() == edited

    cell(small, "how").source = "A second attempt."
    row = alone(tmp_path, small, "--reuse")
    assert (row["status"], row["why"], row["how"]) == ("to mark", "1.5", "")
    assert sheet.read_bytes().startswith(entered)
    assert sheet.read_bytes().removeprefix(entered).count(b"\n") == 1


@pytest.mark.parametrize("mark", ["5", "-1", "good", "nan"])
def test_impossible_written_mark_is_refused(tmp_path, mark):
    path = tmp_path / "written.csv"
    path.write_text(f"{','.join(marksheets.WRITTEN)}\nAna,assignment_1,a1-jump,3,{mark},,text,k1\n")
    with pytest.raises(ValueError, match="Row 2 .* Give 0 to 3"):
        marksheets.WrittenMarks(path)


def test_grader_refuses_folders_that_it_cannot_use(tmp_path, capsys):
    assert "is not a folder" in refusal(capsys, grade, tmp_path / "missing")
    assert "is empty" in refusal(capsys, grade, tmp_path)
    assert "separate folders" in refusal(capsys, grade, tmp_path, "--output", tmp_path / "marks")


def test_an_answer_below_its_check_or_in_a_disabled_cell_still_counts(tmp_path, small):
    cell(small, "first-answer").source = "raise NotImplementedError()"
    small.cells.append(new_code_cell("first = size"))
    cell(small, "second-answer").cell_type = "markdown"
    cell(small, "third-answer").source = "third = 3\nsum = dict = 0"
    row = alone(tmp_path, small)
    assert (row["first"], row["second"], row["third"]) == ("1", "1", "0")
    assert "first passed only after the whole notebook" in row["notes"]


def test_endless_loop_and_crash_cost_only_their_own_questions(tmp_path, small):
    cell(small, "first-answer").source = "import os\nos._exit(1)"
    cell(small, "second-answer").source = "while True:\n    print('again', flush=True)"
    row = alone(tmp_path, small, "--timeout", 5)
    assert (row["first"], row["second"], row["third"]) == ("0", "0", "1")
    assert "Crash (1)" in row["notes"] and "Timeout (1)" in row["notes"]
    assert len(feedback(tmp_path / "in", row)) < 50_000


def make_wheel(folder, name):
    """A package of one module, which holds the answer."""
    path = folder / f"{name}-1-py3-none-any.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        info = f"{name}-1.dist-info"
        wheel.writestr(f"{name}.py", "answer = 2")
        wheel.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{info}/RECORD", "")
    return path


def test_what_a_student_installs_is_there_for_them_alone(tmp_path, small):
    commands = {"first": "%pip install", "second": "!pip install", "third": "%pip install --user"}
    for name in commands:
        code = f"import course_{name}\n{name} = course_{name}.answer"
        cell(small, f"{name}-answer").source = code
    hand_in(tmp_path / "in" / "ben.ipynb", small)
    for name, command in commands.items():
        wheel = make_wheel(tmp_path, f"course_{name}")
        install = f'{command} --no-index --disable-pip-version-check "{wheel}"'
        small.cells.insert(1, new_code_cell(install))
    assert alone(tmp_path, small)["automatic"] == "3"
    ben = read_csv(output(tmp_path / "in") / "marks.csv")[1]  # who is graded after Ana
    assert ben["automatic"] == "0" and "ModuleNotFoundError (3)" in ben["notes"]
    importlib.invalidate_caches()
    assert not any(importlib.util.find_spec(f"course_{name}") for name in commands)
