"""The notebook's parameters reach the helper, from the notebook and from report.py."""

import runpy
import sys

import matplotlib.pyplot as plt
import pandas as pd
import papermill
import pytest
from notebook_cells import ROOT, read

import distreco_lite as dr

REPORT = ROOT / "notebooks" / "report.py"
VILLAGES = "village,arm,score,w,wave\n" + "".join(
    f"{village},{'AB'[village % 2]},{(village * 7 + person) % 10},{1 + person},{1 + (person > 2)}\n"
    for village in range(12)
    for person in range(4)
)


@pytest.fixture
def run_page(tmp_path, monkeypatch):
    """Run the notebook's code in this process, and return its names."""
    monkeypatch.setattr(plt, "show", plt.close)

    def run(**parameters):
        names = {"__name__": "page"}
        (tmp_path / "trial.csv").write_text(VILLAGES)
        parameters = {"path": tmp_path / "trial.csv", "replications": 0, **parameters}
        with plt.rc_context():
            for cell in read("your_own_data").cells:
                if cell.cell_type == "code":
                    exec(cell.source, names)
                if "parameters" in cell.metadata.get("tags", []):
                    assert set(parameters) <= set(names)
                    names |= {"bootstrap": 0, **parameters}
        return names

    return run


@pytest.fixture
def run_script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(REPORT.parent)

    def run(*arguments, **parameters):
        options = [word for name, value in parameters.items() for word in ("--set", name, value)]
        monkeypatch.setattr(sys, "argv", ["report.py", *arguments, *options])
        runpy.run_path(str(REPORT), run_name="__main__")

    return run


def test_the_design_reaches_the_recommendation(run_page, tmp_path):
    design = {"cluster": "village", "weights": "w", "where": {"wave": 1}}
    page = run_page(support=[0, 9], control="A", planned_n=100, **design)
    data = dr.Experiment(tmp_path / "trial.csv", **design)
    expected = dr.recommend(data, dr.GiniWelfare((0, 9)), control="A", bootstrap=0)
    pd.testing.assert_frame_equal(page["result"].table, expected.table)
    assert page["result"].gain_interval == pytest.approx(expected.gain_interval)
    assert "SE) is not replayed" in page["report"].plans[-1]


def test_the_target_and_the_limits_reach_it_and_the_simulation_runs(run_page):
    target = {"target": "headcount", "target_options": {"line": 5}, "lower_is_better": True}
    limits = {"costs": {"A": 10}, "budget": 4, "min_share": {"A": 0.4}}
    page = run_page(regret_goal=0.01, replications=2, **target, **limits)
    late = page["data"].samples[0].outcomes >= 5
    assert page["result"].table.loc["A", "own value"] == pytest.approx(-late.mean())
    assert page["result"].weights == pytest.approx([0.4, 0.6])
    (plan,) = page["report"].plans  # a finished trial gets no advice on whom to assign
    assert "simulation finds" in plan


def test_the_script_takes_every_parameter_and_has_the_notebooks_defaults(run_script, tmp_path):
    (tmp_path / "trial.csv").write_text(VILLAGES)
    notebook = papermill.inspect_notebook(str(REPORT.with_name("your_own_data.ipynb")))
    # In the script these are always text, so there is no way to type their default.
    texts = {
        "path",
        "treatment",
        "outcome",
        "cluster",
        "strata",
        "weights",
        "covariates",
        "control",
    }
    defaults = {name: given["default"] for name, given in notebook.items() if name not in texts}
    run_script("trial.csv", "typed.html", **defaults)
    run_script("trial.csv", "plain.html")
    assert (tmp_path / "typed.html").read_bytes() == (tmp_path / "plain.html").read_bytes()


def test_the_scripts_table_keeps_labels_as_text(run_script, tmp_path):
    rows = "<script>$5;1\n<script>$5;2,5\n=$1 to $\\x;4\n=$1 to $\\x;6\n1.10;9\n1.10;8\n1.10;-9\n"
    (tmp_path / "my trial.csv").write_text("Group;Weeks\n" + rows)
    run_script(
        *("my trial.csv", "out.html", "--title", "<i>Pilot"),
        treatment="group",
        outcome="weeks",
        target="mean",
        lower_is_better="True",
        control="1.10",
        max_share="{'<script>$5': 0.25}",
        file_options="{'missing': -9}",
    )
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;$5 for 25%" in page and "&lt;i&gt;Pilot" in page
    assert "1 of 7 rows had no outcome" in page and "What next" not in page
    table = pd.read_csv(tmp_path / "out-table.csv")
    assert table["treatment"].tolist() == ["'1.10", "'<script>$5", "'=$1 to $\\x"]
    assert table["own value"].tolist() == [8.5, 1.75, 5]


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["b.html", "--set", "clusters", "village"], "Did you mean cluster?"),
        (["a.html"], "would overwrite a-table.csv"),
        (["b.html", "--set", "cluster", "town"], "no header has 'town'"),
    ],
)
def test_a_report_that_fails_says_why_and_writes_nothing(
    run_script, tmp_path, capsys, arguments, message
):
    (tmp_path / "a-table.csv").write_text(VILLAGES)
    with pytest.raises(SystemExit) as stop:
        run_script("a-table.csv", *arguments)
    assert stop.value.code and message in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.iterdir()] == [VILLAGES]
