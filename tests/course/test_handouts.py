"""What release.py hands out: the student copies, their variants and the students' download."""

import re
import subprocess
import sys
import zipfile

import course
import nbformat
import pytest
from course import FOLDER, ROOT, answered, blank, cell, graded, hand_in, lost, refusal, release

no_kernel = course.no_kernel


def test_the_download_holds_all_that_a_student_needs_and_no_solution(tmp_path):
    subprocess.run([sys.executable, FOLDER / "release.py", "--output", tmp_path], check=True)
    with zipfile.ZipFile(tmp_path / "distreco-course.zip") as archive:
        archive.extractall(tmp_path)
    folder = tmp_path / "distreco-course"
    chapters = {path.name for path in (ROOT / "notebooks").glob("*.ipynb")}
    assert {path.name for path in folder.glob("notebooks/*.ipynb")} == chapters
    assert (folder / "notebooks" / "report.py").exists()
    for chapter in folder.glob("notebooks/*.ipynb"):
        for link in re.findall(r"\]\(([\w./]+\.(?:ipynb|md))", chapter.read_text("utf-8")):
            assert (chapter.parent / link).is_file(), f"{chapter.name} links to {link}"
    for name in course.NAMES:
        assert nbformat.read(folder / "assignments" / f"{name}.ipynb", 4) == blank(name)

    requirement = (folder / "requirements.txt").read_text()
    with zipfile.ZipFile(folder / requirement.removesuffix("[notebooks]\n")) as wheel:
        modules = {path.relative_to(ROOT).as_posix() for path in ROOT.glob("distreco_lite/**/*.py")}
        assert {name for name in wheel.namelist() if name.endswith(".py")} == modules
        wheel.extractall(folder / "wheel")
    (declared,) = folder.glob("wheel/*.dist-info/METADATA")
    assert re.search('jupyterlab-myst.*extra == "notebooks"', declared.read_text("utf-8"))
    for path in filter(lambda path: path.is_file(), folder.rglob("*")):
        assert not re.search(b"BEGIN (SOLUTION|HIDDEN)|Marking guide", path.read_bytes()), path

    instructions = (folder / "README.txt").read_text(encoding="utf-8")
    assert "pip install -r requirements.txt" in instructions and "Hand in" in instructions
    assert "](" not in instructions and "{download}" not in instructions  # which need the site


def test_variant_has_its_own_answers_and_is_never_graded_as_another(tmp_path, no_kernel):
    variant = tmp_path / "next.yaml"
    variant.write_text("assignment_2: {treatments: 9, base_rate: 0.05}")
    release.main(["--variant", str(variant), "--output", str(tmp_path)])
    with zipfile.ZipFile(tmp_path / "distreco-course.zip") as archive:
        text = archive.read("distreco-course/assignments/assignment_2.ipynb").decode()
    assert "treatments = 9  # number of" in text

    folder = tmp_path / "in"
    notebook = answered(nbformat.reads(text, 4))
    hand_in(folder / "new.ipynb", notebook)
    hand_in(folder / "stripped.ipynb", course.stripped(notebook))
    for row in graded(folder).values():
        assert row["status"] == "not graded" and "treatments = 9, not 6" in row["notes"]

    default = cell(nbformat.read(FOLDER / "assignment_2.ipynb", 4), "a2-size-answer").outputs[0]
    cell(notebook, "a2-size-answer").source = f"too_few = {re.search('[0-9]+', default.text)[0]}"
    hand_in(folder / "copied.ipynb", notebook)
    hand_in(folder / "old.ipynb", answered(blank("assignment_2")))
    rows = graded(folder, "--variant", variant)
    assert not lost(rows["new.ipynb"], notebook) and not lost(rows["stripped.ipynb"], notebook)
    assert lost(rows["copied.ipynb"], notebook) == {"a2-size"}
    assert rows["old.ipynb"]["status"] == "not graded"


@pytest.mark.parametrize(
    "text, cause",
    [
        ("assignment_1: {budgte: 5}", "no parameter 'budgte'. Choose from seed"),
        ("assignment_9: {seed: 2}", "no assignment 'assignment_9'"),
        ("assignment_1: {seed: 2}\nassignment_1: {budget: 5}", "repeats a name"),
        ("seed: 2", "must list parameters by assignment"),
        ("assignment_1: {budget: .nan}", "must be finite"),
        ("assignment_2: {base_rate: 0.9}", "base_rate must be from"),
    ],
)
def test_bad_variant_is_refused_and_nothing_is_written(tmp_path, capsys, no_kernel, text, cause):
    variant = tmp_path / "bad.yaml"
    variant.write_text(text)
    assert cause in refusal(capsys, release, "--variant", variant, "--output", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_release_replaces_blank_copies_but_never_work(tmp_path, capsys):
    work = answered(blank("assignment_3"))
    hand_in(tmp_path / "assignment_3.ipynb", work)
    assert "may hold somebody's work" in refusal(capsys, release, "--output", tmp_path)
    assert nbformat.read(tmp_path / "assignment_3.ipynb", 4) == work
