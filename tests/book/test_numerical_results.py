"""Chapter 6 with other parameters: its saved files, its verdicts and its refusals."""

import math
from typing import NamedTuple

import matplotlib
import numpy as np
import pandas as pd
import papermill
import pytest
from notebook_cells import ROOT, load, read
from paper_experiments import EXPERIMENTS

import distreco_lite as dr

STEM = "06_numerical_results"
COLUMNS = {
    "regret": "experiment policy n regret standard_error",
    "ratios": "experiment n ratio standard_error errors_sa errors_se",
    "eliminations": "experiment n treatment share mean_round standard_error",
    "claims": "experiment claim treatment paper low high rerun standard_error verdict reason"
    " statement",
}
book = load(STEM, "ratio", "verdict") | {"NamedTuple": NamedTuple}
(statistics,) = [cell for cell in read(STEM).cells if "statistics" in cell.metadata.get("tags", [])]
exec(statistics.source, book)

# The rows of claims.csv that version 0.1.0 saved, which a reader's program may look up.
EXACT = {
    "Gini 1": ["C", "welfare"],
    "Gini 2": ["welfare"],
    "Gini 3": ["welfare"],
    "Mean 1": ["means", "best weights"],
    "Mean 2": ["best weights"],
    "Mean 3": ["best weights"],
    "Headcount 1": ["C", "ratios", "best weights", "lowest ratio"],
    "Headcount 2": ["C", "ratios", "best weights", "lowest ratio"],
}
SIMULATED = {
    ("Gini 1", "share of runs with an elimination"): (0, 0, 0),
    ("Gini 1", "share of runs where the regrets differ"): (0, 0, 0),
    ("Gini 2", "round when Treatment 5 goes"): (250, 225, 275),
    ("Gini 2", "round when 3 and 4 go, by elimination"): (850, 765, 935),
    ("Gini 2", "round when 3 and 4 go, by size"): (850, 765, 935),
    ("Gini 2", "share of runs where Treatment 1 goes"): (0, 0, 0),
    ("Gini 2", "SE / SA at n = 1100"): (1.007, 1.0065, 1.0075),
    ("Gini 2", "largest SE / SA at other n"): (1, -math.inf, 1),
    ("Gini 2", "largest saving by SE, %"): (50, 50, math.inf),
    ("Gini 3", "round when Treatments 3 to 5 go"): (250, 225, 275),
    ("Gini 3", "largest SE / SA"): (1, -math.inf, 1),
    ("Gini 3", "SE / SA at n = 5000"): (0.01, -math.inf, 0.01),
    ("Mean 1", "regret at n = 5000 / at n = 100"): (1, -math.inf, 1),
    ("Mean 2", "regret at n = 5000 / at n = 100"): (1, -math.inf, 1),
    ("Mean 3", "regret at n = 5000 / at n = 100"): (1, -math.inf, 1),
    ("Mean 2", "regret / Mean 1's at n = 100"): (1, -math.inf, 1),
    ("Mean 3", "regret / Mean 2's at n = 100"): (1, -math.inf, 1),
    ("Headcount 1", "largest SE / SA"): (1, -math.inf, 1),
    ("Headcount 1", "smallest saving for n ≥ 3000, %"): (25, 25, math.inf),
    ("Headcount 1", "largest saving for n ≥ 3000, %"): (38, 37.5, 38.5),
    ("Headcount 2", "largest SE / SA"): (1, -math.inf, 1),
}


def execute(folder, **parameters):
    """Run the notebook through papermill, and read the tables that it saves."""
    results = folder / "new" / "results"
    parameters |= {"output_dir": str(results), "n_jobs": 1}
    notebook = ROOT / "notebooks" / f"{STEM}.ipynb"
    ran = papermill.execute_notebook(notebook, None, parameters, cwd=folder, progress_bar=False)
    outputs = [output for cell in ran.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    figures = {f"figure_{number}.png" for number in range(2, 7)}
    assert {path.name for path in results.iterdir()} == figures | {f"{s}.csv" for s in COLUMNS}
    assert all((results / name).read_bytes().startswith(b"\x89PNG") for name in figures)
    tables = {stem: pd.read_csv(results / f"{stem}.csv") for stem in COLUMNS}
    assert {stem: " ".join(table.columns) for stem, table in tables.items()} == COLUMNS
    return tables


def test_a_tiny_run_saves_its_tables_and_tests_no_simulated_claim(tmp_path):
    names = ["Gini 3", "Headcount 1"]
    tables = execute(tmp_path, experiments=names, sizes=[1503], replications=2, seed=7, eta=0.1)
    both = {"SA": dr.Static(), "SE": dr.Elimination(eta=0.1)}
    for name in names:
        problem = *EXPERIMENTS[name][:3], both, [1503], 2, 7
        saved = tables["regret"].query("experiment == @name")
        assert saved["regret"].tolist() == pytest.approx(dr.simulate(*problem)["regret"].tolist())
        rounds = dr.replicate(*problem)["SE"].eliminated[:, 0, 4]
        last = tables["eliminations"].query("experiment == @name and treatment == 5")
        assert last["mean_round"].item() == pytest.approx(rounds[rounds > 0].mean())
    assert tables["ratios"]["experiment"].tolist() == names

    claims = tables["claims"]
    exact = claims["standard_error"] == 0
    assert set(claims["verdict"][exact]) == {"agrees"}
    assert set(claims["verdict"][~exact]) == {"not tested"}
    assert claims["rerun"][~exact].isna().all()
    assert set(claims["reason"][~exact]) == {"experiment not run", "sample size not run"}
    assert claims["statement"].notna().all()

    assert claims[exact].groupby("experiment")["claim"].unique().map(list).to_dict() == EXACT
    assert exact.sum() == 60
    welfare = claims.query("experiment == 'Gini 2' and claim == 'welfare'")
    assert welfare["treatment"].tolist() == [1, 2, 3, 4, 5]
    assert welfare["low"].tolist() == [0.755, 0.735, 0.525, 0.525, 0.325]
    ranges = claims[~exact].set_index(["experiment", "claim"])[["paper", "low", "high"]]
    assert ranges.index.is_unique
    assert {key: tuple(ranges.loc[key]) for key in SIMULATED} == SIMULATED


def test_a_claim_is_tested_when_the_parameters_allow(tmp_path):
    tables = execute(tmp_path, experiments=["Mean 1", "Mean 2"], sizes=100, replications=200)
    assert tables["ratios"].empty and tables["eliminations"].empty
    tested = tables["claims"].query("standard_error > 0")
    assert tested[["experiment", "verdict"]].to_numpy().tolist() == [["Mean 2", "agrees"]]
    first, second = tables["regret"]["regret"]
    assert tested["rerun"].item() == pytest.approx(second / first)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("replications", 1),
        ("replications", 2.5),
        ("seed", -1),
        ("sizes", [100, 4]),
        ("sizes", []),
        ("sizes", "[100, 200]"),
        ("eta", 0),
        ("eta", math.nan),
        ("n_jobs", 0),
        ("experiments", ["Gini 4"]),
        ("experiments", []),
        ("experiments", 1),
        ("output_dir", ""),
        ("output_dir", 3),
        ("output_dir", __file__),
    ],
    ids=lambda value: "a file" if value == __file__ else str(value),
)
def test_a_bad_value_stops_the_cell_after_the_parameters(name, value):
    parameters, guard = [cell.source for cell in read(STEM).cells if cell.cell_type == "code"][:2]
    names = {}
    exec(parameters, names)
    with matplotlib.rc_context(), pytest.raises(ValueError, match=name):
        exec(guard, names | {name: value})


def test_the_standard_error_of_a_ratio_matches_its_spread():
    rng = np.random.default_rng(1)
    u = rng.random((2000, 500))
    estimates, errors = np.array(list(map(book["ratio"], 1.0 * (u < 0.2), 1.0 * (u < 0.4)))).T
    assert estimates.mean() == pytest.approx(0.5, abs=0.005)
    assert errors.mean() == pytest.approx(estimates.std(), rel=0.05)


def test_zero_regret_gives_no_false_certainty():
    none, some = np.zeros(3), np.array([0, 1.0, 2])
    np.testing.assert_equal(book["ratio"](none, some), (0, math.nan))
    np.testing.assert_equal(book["ratio"](some, none), (math.nan, math.nan))
    assert book["ratio"](some, some) == (1, 0)


@pytest.mark.parametrize(
    ("value", "error", "expected"),
    [
        (1.5, 0, "agrees"),
        (2.4, 0.1, "within noise"),
        (0.6, 0.1, "within noise"),
        (2.45, 0.1, "differs"),
        (2.001, 0, "differs"),
        (1.5, math.nan, "not tested"),
        (math.nan, math.nan, "not tested"),
    ],
)
def test_verdicts_follow_the_stated_rule(value, error, expected):
    assert book["verdict"](value, error, 1, 2, 5000) == expected


@pytest.mark.parametrize(
    ("events", "replications", "expected"),
    [(0, 5000, "agrees"), (9, 5000, "within noise"), (10, 5000, "differs"), (3, 200, "differs")],
)
def test_never_allows_only_what_the_papers_own_run_could_have_missed(
    events, replications, expected
):
    # With equal runs, each event is ours with a chance of 1/2, and 2**-10 < 0.00135 < 2**-9.
    assert book["verdict_on_never"](events, replications) == expected


def errors(both, only_se, only_sa, neither):
    """The regrets of SE and SA in runs of these four kinds."""
    counts = [both, only_se, only_sa, neither]
    return np.repeat([0.02, 0.02, 0, 0], counts), np.repeat([0.02, 0, 0.02, 0], counts)


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ((0, 0, 52, 4948), "not tested"),
        ((1, 1, 50, 4948), "not tested"),
        ((3, 3, 49, 4945), "differs"),
        ((0, 0, 1000, 4000), "agrees"),
        ((52, 0, 0, 4948), "differs"),
        ((0, 0, 0, 5000), "not tested"),
    ],
)
def test_orders_of_magnitude_need_enough_errors(runs, expected):
    interval = book["rare_ratio"](*errors(*runs)).interval
    assert book["verdict_on_interval"](*interval, -math.inf, 0.01) == expected


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ((600, 0, 10, 4390), "agrees"),
        ((600, 0, 9, 4391), "not tested"),
        ((600, 0, 0, 4400), "differs"),
        ((600, 10, 0, 4390), "differs"),
    ],
)
def test_more_often_is_a_sign_test_that_equal_policies_fail(runs, expected):
    estimate = book["extra_successes"](*errors(*runs))
    assert estimate.value == (runs[2] - runs[1]) / 5000
    assert book["verdict_on_interval"](*estimate.interval, 0, math.inf) == expected


def test_the_error_of_the_average_by_size_allows_for_which_sizes_count():
    rounds = np.zeros((400, 2, 1))
    rounds[:, 1] = 1000
    rounds[0, 0] = 500  # one batch averages 750, and the other nine 1000
    assert book["by_size"](rounds)[:2] == pytest.approx((750, 250 / math.sqrt(10)))
