"""What holds for every notebook, and for the package as a whole."""

import ast
import inspect
import re
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata

import nbformat
import papermill
import pytest
import release_record
import yaml
from notebook_cells import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import distreco_lite as dr

CHAPTERS = sorted((ROOT / "notebooks").glob("*.ipynb"))
NOTEBOOKS = CHAPTERS + sorted((ROOT / "notebooks" / "assignments").glob("*.ipynb"))


def code_cells(path):
    return [c for c in nbformat.read(path, as_version=4).cells if c.cell_type == "code"]


def parameters(path):
    (cell,) = [c for c in code_cells(path) if "parameters" in c.metadata.get("tags", [])]
    return [statement.targets[0].id for statement in ast.parse(cell.source).body]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_outputs_are_stored_and_checked(path):
    """nbval passes a notebook that was never run, and any cell that opts out."""
    cells = code_cells(path)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert parameters(path)
    for cell in cells:
        assert "nbval" not in (cell.source + str(cell.metadata)).lower()
        assert not {"papermill", "execution"} & set(cell.metadata)
        for output in cell.outputs:
            assert output.output_type != "error" and output.get("name") != "stderr"
            assert not re.search(r"site-packages|ipykernel_\d", str(output))


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_the_manual_lists_every_parameter(path):
    manual = (ROOT / "book" / "reproduction.md").read_text(encoding="utf-8")
    section = manual[manual.index("## Parameters") :]
    (row,) = [line for line in section.splitlines() if line.startswith(f"| [`{path.stem}`]")]
    assert re.findall(r"`(\w+)`", row)[1:] == parameters(path)


@pytest.mark.parametrize("path", [p for p in CHAPTERS if re.match("0[2-7]", p.name)])
def test_each_section_has_three_solved_exercises(path):
    text = path.read_text(encoding="utf-8")
    assert text.count("{admonition} Exercise") == text.count("{admonition} Solution") >= 3


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_papermill_sees_every_parameter(path):
    assert list(papermill.inspect_notebook(str(path))) == parameters(path)


def test_the_reference_explains_every_public_argument():
    reference = (ROOT / "book" / "api.md").read_text(encoding="utf-8")
    for name in dr.__all__:
        assert re.search(rf":: {name}\b", reference), name
    for name, value in release_record.public_objects():
        text = inspect.getdoc(value)
        explained = " ".join(re.findall(r"^    ([\w, *]+):", text, flags=re.MULTILINE))
        # A feasible set is built by its class methods, and an error takes a message.
        is_exempt = name in ("Feasible", "UndefinedValue")
        for argument in [] if is_exempt else inspect.signature(value).parameters:
            assert re.search(rf"\b{argument}\b", explained), f"{name}: {argument}"
        if isinstance(value, type) and issubclass(value, dr.Functional) and name != "Functional":
            assert "math:" in text, name


def test_the_version_is_the_one_to_cite():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == dr.__version__


def applies(requirement):
    return not requirement.marker or requirement.marker.evaluate()


def test_the_pins_meet_what_the_package_declares():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    assert {spec.operator for pin in pins for spec in pin.specifier} == {"=="}
    versions = {pin.name: next(iter(pin.specifier)).version for pin in pins if applies(pin)}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for declared in map(
        Requirement, sum(project["optional-dependencies"].values(), project["dependencies"])
    ):
        if declared.name != project["name"] and applies(declared):
            assert versions[canonicalize_name(declared.name)] in declared.specifier
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert {"pip": ["-r requirements.txt", "-e ."]} in environment["dependencies"]


def test_a_wheel_runs_outside_the_checkout_without_the_books_tools(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT / "distreco_lite", source / "distreco_lite")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        tmp_path,
        source,
    ]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    shutil.unpack_archive(wheel, tmp_path / "site", "zip")
    (tmp_path / "site" / "trial.csv").write_text("arm,score\nA,1\nA,2\nB,5\nB,7\n")
    script = """
import sys
import distreco_lite as dr
from distreco_lite.applied.report.command import main
assert main("report trial.csv --output out.html".split()) == 0
assert not {"numba", "matplotlib", "IPython", "nbformat", "dask"} & set(sys.modules)
sure = [dr.Empirical([0]), dr.Empirical([1])]
table = dr.simulate(sure, dr.Mean(), dr.Feasible.single(2), {"": lambda trial: [1, 0]}, [2], 2)
compiled = dr.run(dr.Elimination(), [[0] * 50, [1] * 50], 50, dr.Mean(), dr.Feasible.single(2))
print(dr.__file__, table.regret[0], compiled.eliminated[0])
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path / "site", capture_output=True, text=True
    )
    assert done.stdout.split()[-2:] == ["1.0", "5"] and str(ROOT) not in done.stdout, done.stderr
    (info,) = metadata.distributions(path=[str(tmp_path / "site")])
    assert info.entry_points["distreco"].value == "distreco_lite.applied.report.command:main"
    assert "Recommended: B for everybody" in (tmp_path / "site" / "out.html").read_text("utf-8")
    assert not [
        r for r in info.requires if "extra ==" not in r and re.search("jupyter|nb|sphinx", r)
    ]


def test_the_manual_lists_every_figure():
    manual = (ROOT / "book" / "reproduction.md").read_text(encoding="utf-8")
    cells = [cell.metadata.get("mystnb", {}) for path in CHAPTERS for cell in code_cells(path)]
    names = [cell["figure"]["name"] for cell in cells if "figure" in cell]
    assert sorted(re.findall(r"\(#(fig-[\w-]+)\)", manual)) == sorted(names)


# What each page's examples must print, on the trial below.
RECOMMENDED = r"Recommended: [BC] for 50% and [BC] for 50%"
PRINTED = {
    "README.md": [RECOMMENDED, r"^\d+$", r"^\{'A': \d+, 'B': \d+, 'C': \d+\}$"],
    "book/data_files.md": [RECOMMENDED],
    "book/architecture.md": [r"SA +500 +0\.\d+", r"two stages +500 +0\.\d+"],
}


@pytest.mark.parametrize("page", PRINTED)
def test_the_manuals_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trial.csv").write_text("arm,score\nA,10\nB,50\nC,70\nA,20\nB,60\nC,30\n")
    text = (ROOT / page).read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, flags=re.DOTALL)), {})
    printed = capsys.readouterr().out
    for expected in PRINTED[page]:
        assert re.search(expected, printed, flags=re.MULTILINE), expected
