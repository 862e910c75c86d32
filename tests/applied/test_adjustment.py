"""Covariates: the weights, the errors that follow, gaps, and what is refused."""

import numpy as np
import pandas as pd
import pytest

import distreco_lite as dr
from distreco_lite.applied.inference.bootstrap import resamples

MEAN = dr.Mean(None)
pytestmark = pytest.mark.filterwarnings("ignore:.*had no outcome")


def trial(n=1200, seed=1):
    """The baseline explains half of the variance."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"village": np.arange(n) // 6, "baseline": rng.normal(size=n)})
    frame["arm"] = frame["village"] % 2
    frame["score"] = 10 + 0.5 * frame["arm"] + frame["baseline"] + rng.normal(size=n)
    frame["region"] = rng.choice(["North", "South", "West"], n)
    frame["block"] = frame["village"] // 20
    frame["w"] = rng.uniform(1, 3, n)
    return frame


def analyse(frame, T=MEAN, feasible=None, **design):
    return dr.recommend(dr.Experiment(frame, **design), T, feasible, control=0, bootstrap=0)


@pytest.mark.parametrize(
    "design",
    [{}, {"weights": "w"}, {"cluster": "village", "strata": "block", "weights": "w"}],
    ids=str,
)
@pytest.mark.parametrize("outcome", ["baseline", "in the south", "block"])
def test_every_treatment_gets_the_whole_samples_means(design, outcome):
    frame = trial()
    frame["in the south"] = frame["region"] == "South"
    frame["score"] = frame[outcome]
    frame["number"] = frame["block"]
    data = dr.Experiment(frame, covariates=["baseline", "region", "number"], **design)
    expected = np.average(frame["score"], weights=frame["w"] if design else None)
    assert [F.mean() for F in data.samples] == pytest.approx([expected] * 2, abs=1e-8)
    assert sum(len(F.outcomes) for F in data.samples) == len(frame) and not data.simple


def test_the_gain_in_the_mean_is_lins_to_first_order():
    frame = trial()
    frame["score"] += 0.5 * frame["arm"] * frame["baseline"]
    x = frame["baseline"] - frame["baseline"].mean()
    X = np.column_stack([np.ones(len(x)), frame["arm"], x, frame["arm"] * x])
    to_gain = np.linalg.pinv(X)[1]
    residuals = frame["score"] - X @ np.linalg.pinv(X) @ frame["score"]
    # Lin's error is for these covariates. Effects that vary with them add a term in the population.
    slope = np.linalg.pinv(X)[3] @ frame["score"]
    error = np.sqrt(np.sum((to_gain * residuals) ** 2) + slope**2 * x.var() / len(x))

    result = analyse(frame, covariates="baseline")
    assert result.gain == pytest.approx(to_gain @ frame["score"], abs=0.05 * error)
    assert np.ptp(result.gain_interval) / (2 * 1.962) == pytest.approx(error, rel=0.015)
    assert result.regret_bound is None


def test_balancing_a_category_is_stratifying_on_it():
    frame = trial().assign(score=lambda rows: rows.score + 3 * (rows.region == "West"))
    T, capped = dr.GiniWelfare(None), dr.Feasible.simplex(2, upper=0.7)
    adjusted = analyse(frame, T, capped, covariates="region")
    stratified = analyse(frame, T, capped, strata="region")
    assert adjusted.value == pytest.approx(stratified.value)
    assert adjusted.gain_interval == pytest.approx(stratified.gain_interval, abs=0.005)
    # Only the design knows that the regions' shares were fixed.
    assert np.ptp(adjusted.interval) > 1.1 * np.ptp(stratified.interval)


@pytest.mark.parametrize("design", [{}, {"cluster": "village", "weights": "w"}], ids=str)
def test_a_baseline_that_explains_half_shortens_the_interval_by_a_quarter(design):
    frame = trial(6000)
    plain, adjusted = analyse(frame, **design), analyse(frame, covariates=["baseline"], **design)
    assert 0.65 < np.ptp(adjusted.gain_interval) / np.ptp(plain.gain_interval) < 0.75


def test_the_sample_size_and_the_resamples_use_the_gain_in_precision():
    frame = trial(4000)
    plain, adjusted = dr.Experiment(frame), dr.Experiment(frame, covariates="baseline")
    sizes = [dr.subjects_needed(data, MEAN, regret=0.01) for data in (plain, adjusted)]
    assert sizes[1] / sizes[0] == pytest.approx(0.5, abs=0.05)
    drawn = resamples(adjusted.design, 400, np.random.default_rng(1))
    gains = [treated.mean() - control.mean() for control, treated in drawn]
    assert np.std(gains) == pytest.approx(np.sqrt(4 / 4000), rel=0.12)


def test_a_few_villages_get_about_the_jackknifes_error():
    frame = trial(24 * 6)
    frame["wealth"] = np.random.default_rng(2).normal(size=24)[frame["village"]]
    frame["score"] += 2 * frame["wealth"]
    design = {"cluster": "village", "covariates": ["wealth", "baseline"]}
    left_out = []
    for village in range(24):
        control, treated = dr.Experiment(frame[frame.village != village], **design).samples
        left_out.append(treated.mean())
    error = analyse(frame, **design).table.loc["1", "standard error"]
    assert error == pytest.approx(np.sqrt(23) * np.std(left_out), rel=0.1)


def test_dropout_that_a_covariate_explains_is_corrected():
    frame = trial(6000)
    chance = np.where(frame["baseline"] < 0, 0.7, 0.1) * (frame["arm"] == 0)
    frame["low"] = frame["baseline"] < 0
    frame.loc[np.random.default_rng(2).random(6000) < chance, "score"] = np.nan
    assert analyse(frame).gain < 0.2
    assert analyse(frame, covariates="low").gain == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("gaps", [[0], range(0, 1200, 7), range(0, 600, 12)], ids=len)
@pytest.mark.parametrize("column", ["baseline", "region"])
def test_no_subject_is_lost_for_a_gap(gaps, column):
    frame = trial()  # the first and the last list of gaps are all in one treatment
    frame.loc[list(gaps), column] = None
    data = dr.Experiment(frame, covariates=["baseline", "region"])
    result = dr.recommend(data, MEAN, control=0, bootstrap=5)
    assert result.table["subjects"].tolist() == [600, 600]
    assert result.gain_interval[0] < 0.5 < result.gain_interval[1] < result.gain + 0.14
    assert f"gap in '{column}'" in data.description
    assert ("too rare" in data.description) == (len(gaps) != 172)


def test_a_gap_that_says_something_is_balanced():
    frame = trial()
    frame["score"] = frame.index % 7 == 0
    frame.loc[frame["score"], "baseline"] = np.nan
    data = dr.Experiment(frame, covariates="baseline")
    assert [F.mean() for F in data.samples] == pytest.approx([172 / 1200] * 2)


def test_covariates_that_add_nothing_change_nothing():
    frame = trial().assign(twice=lambda rows: 2e9 * rows.baseline + 1e12, one=1, again="x")
    frame["number"] = frame["block"]
    once = analyse(frame, strata="block", covariates="baseline")
    more = analyse(
        frame, strata="block", covariates=["baseline", "twice", "one", "again", "number"]
    )
    assert more.gain_interval == pytest.approx(once.gain_interval, abs=1e-3)
    assert "in 'one', 'again', 'number'" in " ".join(more.notes)


def test_a_rare_category_is_no_obstacle():
    frame = trial()
    frame.loc[0, "region"] = "Island"
    assert "In 'region', a value" in dr.Experiment(frame, covariates="region").description


@pytest.mark.parametrize(
    "make, design, message",
    [
        (lambda f: "p" + f.index.astype(str), {}, "too many covariates: 'x' has 120 categories"),
        (lambda f: f.arm + f.baseline / 100, {}, "cannot be balanced on 'x'"),
        (lambda f: f.arm, {}, "cannot be balanced on 'x'"),
        (lambda f: f.region.where(f.arm == 0, "North"), {}, "cannot be balanced on 'x'"),
        (
            lambda f: f.w.where(f.arm == 0),
            {},
            "'x': it is empty for every subject of treatment '1'",
        ),
        (lambda f: "v" + (f.village // 4).astype(str), {"cluster": "village"}, "too many.*'x'"),
    ],
)
def test_what_cannot_be_balanced_is_named(make, design, message):
    frame = trial(120)
    with pytest.raises(ValueError, match=message):
        dr.Experiment(frame.assign(x=make(frame)), covariates=["x", "baseline"], **design)


def test_balance_that_rests_on_a_handful_is_refused():
    # Half of the first treatment have x, but only two subjects of the second.
    frame = trial().assign(x=lambda rows: (rows.index % 12 < 3) | (rows.index // 2 == 3))
    with pytest.raises(ValueError, match="cannot be balanced on 'x'"):
        dr.Experiment(frame, covariates="x")


def test_rare_counts_and_many_singletons_are_no_obstacle():
    frame = trial(240).assign(arrests=0)
    frame.loc[[0, 1, 2], "arrests"] = [1, 2, 3]  # all in one treatment
    frame.loc[::3, "region"] = "place " + frame.index[::3].astype(str)
    data = dr.Experiment(frame, covariates=["arrests", "region", "baseline"])
    assert "In 'arrests', 'region', a value" in data.description


def test_an_outlier_among_the_covariates_gets_a_caution():
    frame = trial()
    assert not analyse(frame, covariates="baseline").cautions
    frame.loc[0, "baseline"] = 999
    assert any("outliers" in caution for caution in analyse(frame, covariates="baseline").cautions)


def test_the_means_are_those_of_everybody_who_was_assigned():
    frame = trial().assign(score=lambda rows: rows.baseline + rows.block)
    expected = frame["score"].mean()
    frame.loc[(frame["baseline"] < 0) & (frame["block"] < 5), "score"] = np.nan
    data = dr.Experiment(frame, strata="block", covariates="baseline")
    assert [F.mean() for F in data.samples] == pytest.approx([expected] * 2)


def test_one_missing_outcome_leaves_the_bounds_beside_the_adjusted_gain():
    frame = trial()
    frame["baseline"] -= 0.6 * frame["arm"]
    frame["score"] -= 0.6 * frame["arm"]
    frame.loc[0, "score"] = np.nan
    result = analyse(frame, covariates="baseline")
    assert analyse(frame).weights[0] == 1 and result.gain > 0.3
    assert result.attrition.to_numpy() == pytest.approx(result.gain, abs=0.02)


def test_a_category_found_only_among_the_lost_leaves_the_bounds_unadjusted():
    frame = trial()
    frame.loc[(frame["arm"] == 0) & (frame.index < 100), ["score", "region"]] = np.nan, "moved"
    expected = analyse(frame).attrition
    pd.testing.assert_frame_equal(analyse(frame, covariates="region").attrition, expected)
