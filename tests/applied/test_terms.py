"""The corrections for small samples, and the resamples, against formulas written out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import distreco_lite as dr
from distreco_lite.applied.inference.bootstrap import resamples
from distreco_lite.applied.inference.terms import Group

MEAN = dr.Mean(None)


def standard(n):
    """Symmetric outcomes whose mean is 0, with a standard error of 1."""
    y = stats.norm.ppf((np.arange(n) + 0.5) / n)
    return y / stats.sem(y)


def variance_and_df(frame, **design):
    """Those of the first treatment's mean, without the population's part."""
    group = Group(dr.Experiment(frame, **design).design, 0)
    terms, _ = group.terms(group.sample.outcomes)
    return np.sum(terms**2), group.df


def test_residuals_are_enlarged_by_their_leverage():
    # Both treatments have the same covariates, so the weights stay equal.
    x = np.array([-4, -1, -1, 0, 0, 1, 2, 3.0])
    y = np.array([1, 0, 3, 2, 5, 4, 9, 6.0])
    frame = pd.DataFrame({"arm": np.repeat([0, 1], 8), "x": [*x, *x], "score": [*y, *y]})
    residuals = y - np.polyval(np.polyfit(x, y, 1), x)
    leverage = x**2 / np.sum(x**2)
    expected = np.sum((residuals / (1 - leverage)) ** 2) / (8 * 7)
    assert variance_and_df(frame, covariates="x") == pytest.approx((expected, 8 - 2))


def test_unequal_clusters_have_fewer_degrees_of_freedom():
    sizes = np.array([1, 4, 4, 9, 16, 16])
    village = np.repeat(np.arange(12), [*sizes, *sizes])
    frame = pd.DataFrame({"arm": village // 6, "village": village, "score": village % 5})
    effective = np.sum(sizes**1.5) ** 2 / np.sum(sizes**3)
    assert variance_and_df(frame, cluster="village")[1] == pytest.approx(effective * 5 / 6)


def test_a_lone_thin_stratum_is_compared_with_the_whole_group():
    frame = pd.DataFrame({"arm": [0, 1] * 4, "s": [0] * 6 + [1] * 2})
    frame["score"] = [1, 1, 2, 2, 3, 3, 10, 10]
    expected = (3 / 4) ** 2 * stats.sem([1, 2, 3]) ** 2 + ((10 - 4) / 4) ** 2
    assert variance_and_df(frame, strata="s")[0] == pytest.approx(expected)


def test_effects_that_vary_with_a_covariate_count_in_the_sample_size():
    # The gain is 2x on average. Its error is all from the mean of x, among both treatments.
    x = np.tile(standard(500) / np.sqrt(500), 2)
    arm = np.repeat([0, 1], 500)
    frame = pd.DataFrame(
        {"arm": arm, "x": x, "score": 2 * arm * x + 0.01 * np.cos(np.arange(1000))}
    )
    size = dr.subjects_needed(dr.Experiment(frame, covariates="x"), MEAN, regret=0.01)
    assert size == pytest.approx((0.17 * 2 / 0.01) ** 2, rel=0.03)


@pytest.mark.parametrize("design", [{"strata": "s"}, {"covariates": "x"}], ids=str)
def test_resamples_are_centred_on_the_estimate(design):
    rng = np.random.default_rng(0)
    arm = np.arange(400) % 2
    frame = pd.DataFrame({"arm": arm, "x": rng.exponential(1 + arm)})
    # Half of the subjects are in small strata, and the other half in one large one.
    frame["s"] = np.minimum(frame.index // 4, 50)
    frame["score"] = frame["x"] if "covariates" in design else frame["s"] == 50
    data = dr.Experiment(frame, **design)
    means = [samples[1].mean() for samples in resamples(data.design, 100, rng)]
    assert np.mean(means) == pytest.approx(data.samples[1].mean(), abs=0.02)


def test_a_near_tie_with_a_noisier_twin_widens_the_interval():
    # The rival shares the winner's noise and has more of it, so the winner wins by being unlucky.
    outcomes = {"noisy": 10 * standard(400), "steady": 2.5 * standard(400) + 0.01}
    result = dr.recommend(outcomes, MEAN, dr.Feasible.points([[0.2, 0.8], [1, 0]]), bootstrap=0)
    assert np.ptp(result.interval) / (2 * 1.96 * np.sqrt(8)) == pytest.approx(2.18 / 1.96, abs=0.02)


@pytest.mark.parametrize("outcome", [-9, 20])
def test_without_a_support_an_extreme_constant_may_be_off_either_way(outcome):
    outcomes = {"large": np.linspace(1, 5, 100), "tiny": [outcome] * 3}
    low, high = dr.recommend(outcomes, MEAN, bootstrap=0).table.loc["tiny", ["low", "high"]]
    assert low < outcome - 5 and outcome + 5 < high


@pytest.mark.parametrize(
    "sizes, weights, is_cautioned",
    [
        ([2] * 6, [1] * 6, False),
        ([2] * 5, [1] * 5, True),  # five clusters
        ([1] * 9, [1] * 9, True),  # nine subjects
        ([2] * 6, [9, 9, 1, 1, 1, 1], True),  # two clusters carry the weight
    ],
)
def test_each_sign_of_too_few_is_enough(sizes, weights, is_cautioned):
    village = np.repeat(np.arange(len(sizes)), sizes)
    group = pd.DataFrame({"village": village, "w": np.take(weights, village)})
    group["score"] = (-1) ** village * (1 + village // 2)
    frame = pd.concat([group.assign(arm=0), group.assign(arm=1, village=village + 100)])
    result = dr.recommend(dr.Experiment(frame, cluster="village", weights="w"), MEAN, bootstrap=0)
    assert any("too few" in caution for caution in result.cautions) == is_cautioned


def test_a_cluster_that_dominates_its_stratum_does_not_hide_the_variance():
    # In each stratum the first treatment has a village of 40 and one of 5, whose means differ by 1.
    village = np.repeat(np.arange(16), [40] * 8 + [5] * 8)
    frame = pd.DataFrame({"arm": village % 2, "s": village % 8 // 2, "v": village})
    frame["score"] = village >= 8
    # That difference suggests a variance of 1/2 for a village.
    true_variance = 0.5 * (40**2 + 5**2) / 45**2 / 4
    assert variance_and_df(frame, cluster="v", strata="s")[0] == pytest.approx(0.85 * true_variance)
