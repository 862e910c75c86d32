import math
import re
import runpy
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from notebook_cells import ROOT, load, read

import distreco_lite as dr

REPORT = ROOT / "notebooks" / "report.py"
VILLAGES = "village,arm,score,w,wave\n" + "".join(
    f"{village},{'AB'[village % 2]},{(village * 7 + person) % 10},{1 + person},{1 + (person > 2)}\n"
    for village in range(12)
    for person in range(4)
)


@pytest.fixture
def run_page(tmp_path, capsys, monkeypatch):
    """Run the notebook's code in this process. Its names come back, with what it said."""
    monkeypatch.setattr(plt, "show", plt.close)

    def run(text=VILLAGES, draw=False, **parameters):
        names = {"__name__": "page"}
        (tmp_path / "trial.csv").write_text(text)
        parameters = {"path": tmp_path / "trial.csv", "replications": 0, **parameters}
        with plt.rc_context():
            for cell in read("your_own_data").cells:
                is_figure = "figure" in cell.metadata.get("mystnb", {})
                if cell.cell_type == "code" and (draw or not is_figure):
                    exec(cell.source, names)
                if "parameters" in cell.metadata.get("tags", []):
                    assert set(parameters) <= set(names)
                    names |= {"bootstrap": 0, **parameters}
        names["said"] = " ".join(f"{capsys.readouterr().out} {names['result']}".split())
        return names

    return run


@pytest.mark.parametrize(
    "name, options, value",
    [
        ("mean", {}, 4),
        ("gini_welfare", {}, (1 + 3 * 2 + 5 * 4 + 7 * 9) / 16),  # the larger of two draws
        ("quantile", {"level": 0.75}, 4),
        ("trimmed_mean", {"lower": 0, "upper": 0.25}, 7 / 3),
        ("headcount", {"line": 4}, -0.5),
        ("foster", {"line": 6}, -(3 / 4) / 4),
        ("sen", {"line": 6}, -(3 / 4) / 4),
        ("kolm", {}, 4 - math.log(np.exp([1, 2, 4, 9]).mean())),
        ("schutz", {}, -5 / 16),
    ],
)
def test_what_lower_is_better_means(run_page, name, options, value):
    text = "arm,score\nA,1\nA,2\nA,4\nA,9\n" + "B,0\n" * 3 + "B,10\n" * 4
    settings = {"lower_is_better": True, "support": [0, 10], "mix": False}
    page = run_page(text, target=name, target_options=options, **settings)
    assert page["result"].table.loc["A", "own value"] == pytest.approx(value)
    assert page["result"].weights.tolist() == [1, 0]


def test_the_cdfs_show_the_outcomes_as_they_stand_and_the_simulation_runs(run_page):
    settings = {"target": "headcount", "target_options": {"line": 4}, "lower_is_better": True}
    page = run_page("arm,score\nA,1\nA,4\nB,2\nB,9\nB,7\n", draw=True, replications=4, **settings)
    assert [F.outcomes.tolist() for F in page["observed"]] == [[1, 4], [2, 7, 9]]
    assert page["curve"].regret.iloc[-1] == 0


@pytest.mark.parametrize(
    "parameters, message",
    [
        ({"target": "median"}, "must be one of"),
        ({"target": "mean", "target_options": {"line": 1}}, "target_options"),
        ({"target": "headcount", "lower_is_better": True}, "fixed line"),
        ({"target": "sen"}, "fixed line"),
        ({"target": "foster", "target_options": {"line": 9}, "lower_is_better": True}, "below b"),
        ({"support": [0, 5]}, "runs from 0 to 9. Widen"),
        ({"control": 1.1}, "quotation marks"),
        ({"max_share": {"C": 0.5}}, "mentions 'C'"),
        ({"planned_n": 10}, "below the 48 outcomes"),
    ],
)
def test_bad_parameters(run_page, parameters, message):
    with pytest.raises(ValueError, match=message):
        run_page(**parameters)


def test_the_design_reaches_the_recommendation(run_page, tmp_path):
    design = {"cluster": "village", "weights": "w", "where": {"wave": 1}}
    page = run_page(support=[0, 9], control="A", planned_n=100, **design)
    data = dr.Experiment(tmp_path / "trial.csv", **design)
    expected = dr.recommend(data, dr.GiniWelfare(None), control="A", bootstrap=0)
    pd.testing.assert_frame_equal(page["result"].table, expected.table)
    assert page["result"].gain_interval == pytest.approx(expected.gain_interval)
    assert page["result"].regret_bound is None
    later = 100 - 20 - page["result"].table["subjects"].sum()
    assert page["shares"] == dr.next_wave(data, dr.GiniWelfare(None), subjects=20, later=later)
    assert "SE is not replayed" in page["said"]


@pytest.mark.parametrize(
    "parameters", [{}, {"target": "sen", "target_options": {"line": 5}, "lower_is_better": True}]
)
def test_a_finished_trial_without_a_support_gets_no_advice_and_no_guarantee(run_page, parameters):
    page = run_page(**parameters)
    assert page["result"].regret_bound is None and page["result"].regret_limit is not None
    assert not re.search(r"\bwave\b|\bSE\b|made up|[Cc]ash", page["said"])


def test_the_last_wave_stops_at_the_planned_size(run_page):
    assert sum(run_page(planned_n=50, wave_size=30)["shares"].values()) == 2
    complete = run_page(planned_n=48, support=[0, 9])["said"]
    assert "SE recommends" in complete and "wave" not in complete


def test_suggested_size():
    suggested_size = load("your_own_data", "suggested")["suggested_size"]
    sizes, regrets = np.array([10, 20, 40, 80]), np.array([0.1, 0.3, 0.2, 0.1])
    assert [suggested_size(sizes, regrets, goal) for goal in (0.2, 0.05)] == [40, None]


@pytest.mark.parametrize(
    "feasible, Policy",
    [
        (dr.Feasible.single(3), dr.Elimination),
        (dr.Feasible.points([[0.5, 0.5, 0], [0, 0.5, 0.5]]), dr.GeneralElimination),
    ],
)
def test_following_the_advice_one_round_at_a_time_is_se(run_page, feasible, Policy):
    page = run_page()
    draws = np.random.default_rng(1).random((3, 101)) * 0.3 + [[0], [0.6], [0.7]]
    T = dr.Mean()
    T.lipschitz = 0.2
    whole = dr.run(Policy(1e-4, range(2, 101, 2)), draws, 101, T, feasible)
    have, final = np.ones(3, dtype=int), None
    while final is None:
        seen = [x[:count] for x, count in zip(draws, have, strict=True)]
        done, eliminated, waiting, final = page["replay"](seen, 101, T, feasible, 1e-4, 2)
        assert eliminated.tolist() == (whole.eliminated * (whole.eliminated <= done)).tolist()
        have[waiting[:1]] += 1
    assert whole.eliminated.any()
    assert (have.tolist(), final.tolist()) == (whole.counts.tolist(), whole.weights.tolist())


def test_the_report_stands_alone_and_keeps_labels_as_text(tmp_path):
    rows = "<script>$5;1\n<script>$5;2,5\n=$1 to $\\x;4\n=$1 to $\\x;6\n1.10;9\n1.10;8\n1.10;\n"
    (tmp_path / "my trial.csv").write_text("Group;Weeks\n" + rows)
    settings = {
        "treatment": "group",
        "outcome": "weeks",
        "target": "mean",
        "lower_is_better": "True",
        "control": "1.10",
        "max_share": "{'<script>$5': 0.25}",
    }
    options = [word for pair in settings.items() for word in ("--set", *pair)]
    command = [sys.executable, REPORT, "my trial.csv", "out.html", "--title", "<i>Pilot", *options]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr[-2000:]
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert not re.search(r"<script|<i>|<link|href=|src=\"(?!data:)|url\(", page)
    assert page.count("<img") == 2
    text = re.sub("<.*?>", "", re.sub(r"(?s)<style.*?</style>", "", page))
    assert re.search(r"Recommended: .*&lt;script&gt;\$5.* \(25%\).*4\.1[89]", text)
    assert "1 of 7 rows had no outcome" in text
    assert not re.search(r"(?i)example|training|assign next|new experiment|import |dr\.", text)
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
    tmp_path, monkeypatch, capsys, arguments, message
):
    (tmp_path / "a-table.csv").write_text(VILLAGES)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(REPORT.parent)
    monkeypatch.setattr(sys, "argv", ["report.py", "a-table.csv", *arguments])
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(REPORT), run_name="__main__")
    assert stop.value.code and message in f"{stop.value.code} {capsys.readouterr().err}"
    assert [file.read_text() for file in tmp_path.iterdir()] == [VILLAGES]
