"""Samples without variation, the ends of an interval, and the winner's interval."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import distreco_lite as dr
from distreco_lite.applied.inference.bootstrap import resamples

MEAN = dr.Mean(None)
LARGE = [1] * 348 + [0] * 52


def standard(n):
    """Symmetric outcomes whose mean is 0, with a standard error of 1."""
    y = stats.norm.ppf((np.arange(n) + 0.5) / n)
    return y / stats.sem(y)


def recommend(outcomes, T=MEAN, **options):
    return dr.recommend(outcomes, T, bootstrap=0, **options)


@pytest.mark.parametrize("T", [MEAN, dr.Mean()])
@pytest.mark.parametrize("n", [3, 10])
def test_all_successes_get_the_exact_interval(T, n):
    result = recommend({"large": LARGE, "tiny": [1] * n}, T, control="large")
    assert result.interval == pytest.approx(tuple(stats.binomtest(n, n).proportion_ci()))
    assert len(result.contenders) == 2 and result.gain_interval[0] < -0.15
    assert result.regret_limit > 0.87 - result.interval[0]


def test_a_tiny_group_of_failures_is_not_ruled_out_but_a_large_one_is():
    assert len(recommend({"A": [1] * 40 + [0] * 60, "B": [0] * 3}).contenders) == 2
    assert len(recommend({"A": [1] * 40 + [0] * 60, "B": [0] * 100}).contenders) == 1


@pytest.mark.parametrize(
    "T, tiny, lower_is_better",
    [
        (MEAN, [9, 9, 9], False),
        (MEAN, [1, 1, 1], True),
        (dr.GiniWelfare(None), [9, 9, 9], False),
        (dr.Quantile(0.5), [9, 9, 9], False),
        (dr.NegativeGini(), [9, 9, 9], False),
        (dr.NegativeAtkinson(2), [9, 9, 9], False),
        (dr.NegativeHeadcount(line=4), [6, 7, 9], False),  # the outcomes vary, but nobody is poor
        (dr.NegativeHeadcount(), [6, 7, 9], False),
        (dr.NegativeFoster(4), [6, 7, 9], False),
        (dr.Custom(lambda y, p: p @ np.sqrt(y)), [9, 9, 9], False),
    ],
    ids=str,
)
def test_three_alike_subjects_rule_nothing_out(T, tiny, lower_is_better):
    large = np.linspace(2, 8, 400)
    result = recommend({"large": large, "tiny": tiny}, T, lower_is_better=lower_is_better)
    assert result.weights.tolist() == [0, 1] and len(result.contenders) == 2
    assert result.regret_limit > 0 and np.ptp(result.interval) > 0.1


def test_clusters_and_not_their_subjects_count_as_the_evidence():
    frame = pd.DataFrame({"village": np.repeat(np.arange(23), 20)})
    frame["arm"] = frame["village"] < 3
    frame["score"] = frame["arm"] | (frame.index % 20 < frame["village"] - 3)
    result = recommend(dr.Experiment(frame, cluster="village"))
    assert result.interval == pytest.approx((0.025 ** (1 / 3), 1))


def test_pairs_that_all_differ_alike_do_not_make_the_gain_certain():
    frame = pd.DataFrame({"pair": [0, 1, 2] * 2, "arm": [0] * 3 + [1] * 3})
    frame["score"] = 2 * frame["pair"] + frame["arm"]
    result = recommend(dr.Experiment(frame, strata="pair"), control=0)
    assert result.gain_interval[0] < 0 and len(result.contenders) == 2


@pytest.mark.parametrize(
    "outcomes, T, cause",
    [
        ({"A": [3, 3], "B": [3, 3]}, MEAN, "Every outcome is the same"),
        ({"A": [1, 2, 5], "B": [2, 3, 4]}, dr.Custom(lambda y, p: y.mean()), "ignores its weights"),
    ],
)
def test_statements_are_withheld_if_nothing_can_size_them(outcomes, T, cause):
    result = recommend(outcomes, T)
    assert result.interval is None and len(result.contenders) == 2 and cause in result.cautions[0]


@pytest.mark.parametrize(
    "T, scale, lower_is_better, ends",
    [
        (MEAN, 1, False, (0, 1)),
        (dr.Mean((0, 7)), 7, False, (0, 7)),
        (dr.GiniWelfare((0, 7)), 7, True, (0, 7)),
        (dr.NegativeHeadcount(line=3), 7, False, (-1, 0)),
        (dr.NegativeGini(), 7, False, (-1, 0)),
        (dr.WeightedSum([2, -1], [dr.NegativeGini(), dr.NegativeSchutz()]), 7, False, (-2, 1)),
    ],
    ids=str,
)
def test_no_interval_leaves_the_values_that_the_target_can_take(T, scale, lower_is_better, ends):
    outcomes = {"A": scale * np.array([0, 1, 1]), "B": scale * np.array([0, 0, 1])}
    result = recommend(outcomes, T, control="A", lower_is_better=lower_is_better)
    limits = result.table[["low", "high"]].to_numpy()
    assert (limits.min(), limits.max()) == pytest.approx(ends)
    assert ends[0] <= min(result.interval) and max(result.interval) <= ends[1]
    assert max(*np.abs(result.gain_interval), result.regret_limit) <= np.ptp(ends)


def test_a_subclass_with_another_value_is_not_cut_to_its_parents_range():
    class Percent(dr.NegativeGini):
        def evaluate(self, F):
            return 100 * super().evaluate(F)

    result = recommend({"A": np.arange(1, 50), "B": np.arange(9, 60)}, Percent())
    assert result.interval[0] < result.value < result.interval[1] < -1


@pytest.mark.parametrize("lead, factor", [(0.01, 2.63 / 1.96), (6, 1), (20, 1)])
def test_the_winners_interval_shrinks_to_the_usual_one(lead, factor):
    outcomes = {k: standard(300) + lead * (k == 5) for k in range(6)}
    result = recommend(outcomes, control=0)
    assert np.ptp(result.interval) / (2 * 1.96) == pytest.approx(factor, abs=0.025)
    if factor == 1:
        assert np.ptp(result.gain_interval) / (2 * 1.96 * np.sqrt(2)) == pytest.approx(1, abs=0.03)


def test_the_winners_critical_value_is_that_of_a_truncated_normal():
    result = recommend({k: standard(4000) + 3.5 * (k == 5) for k in range(6)})
    z = result.value - result.interval[0]
    assert stats.truncnorm(z - 3.5, np.inf).sf(z) == pytest.approx(0.025, abs=3e-4)


def test_skewness_widens_the_side_that_it_threatens():
    y = stats.expon.ppf((np.arange(100) + 0.5) / 100)
    error = stats.sem(y)
    t = stats.t.ppf(0.975, 99)
    term = stats.skew(y) * (99 / 100) ** 1.5 / 10 * (2 * 1.96**2 + 1) / 6
    ahead = recommend({"A": y, "B": y - 9})
    expected = [-t + max(term - 0.28, 0), t + term]
    assert np.subtract(ahead.interval, y.mean()) / error == pytest.approx(expected, abs=0.005)

    # Against a nearly sure rival, the lottery's low estimate gets three times the term.
    result = recommend({"lottery": y, "sure": y.mean() + 1e-6 * (1 + standard(100))})
    term *= (2 * 1.645**2 + 1) / (2 * 1.96**2 + 1)
    expected = stats.t.ppf(0.95, 99) + 3 * term
    assert result.regret_limit / error == pytest.approx(expected, abs=0.01)


def test_resamples_of_a_small_pool_have_the_right_variance():
    # In each stratum each treatment has two subjects. Drawing two would halve the variance.
    frame = pd.DataFrame({"arm": [0, 0, 1, 1] * 10, "s": np.repeat(np.arange(10), 4)})
    frame["score"] = np.random.default_rng(0).normal(size=40)
    data = dr.Experiment(frame, strata="s")
    drawn = resamples(data.design, 1000, np.random.default_rng(1))
    means = [samples[0].mean() for samples in drawn]
    assert np.std(means) == pytest.approx(recommend(data).table["standard error"].iloc[0], rel=0.07)


def test_three_of_three_in_a_large_stratum_is_not_certain_either():
    frame = pd.DataFrame({"s": [0] * 903 + [1] * 100, "score": [1] * 3 + [1, 1, 1, 1, 0] * 200})
    frame["arm"] = ["A"] * 3 + ["B"] * 900 + ["A"] * 50 + ["B"] * 50
    result = recommend(dr.Experiment(frame, strata="s"))
    assert len(result.contenders) == 2 and result.interval[0] < 0.9 * 0.3 + 0.1


def test_a_few_constant_strata_among_many_need_no_allowance():
    frame = pd.DataFrame({"s": np.arange(400) // 8, "arm": np.arange(400) % 2})
    frame["score"] = np.random.default_rng(0).random(400) < 0.7
    result = recommend(dr.Experiment(frame, strata="s"))
    assert np.ptp(result.interval) < 2 * 2.5 * result.table["standard error"].max()


@pytest.mark.parametrize("lower_is_better", [False, True])
def test_a_median_at_an_atom_may_be_the_next_outcome(lower_is_better):
    sign = -1 if lower_is_better else 1
    for fours, ends in (54, (3, 4)), (75, (4, 4)):
        outcomes = {"A": sign * np.repeat([3, 4], [100 - fours, fours]), "B": [0, 1] * 50}
        result = recommend(outcomes, dr.Quantile(), lower_is_better=lower_is_better)
        low, high = np.sort(sign * np.array(result.interval))
        assert low <= ends[0] + 1e-9 and ends[1] <= high and high - low <= 2.5 * np.ptp(ends)


def test_a_median_beside_a_gap_rules_out_nothing_in_the_gap():
    outcomes = {"A": [0] * 44 + [*np.linspace(900, 1100, 56)], "B": np.linspace(100, 300, 500)}
    assert len(recommend(outcomes, dr.Quantile()).contenders) == 2


def test_a_small_share_cannot_gain_more_than_that_share():
    feasible = dr.Feasible.simplex(2, upper=[1, 0.1])
    result = dr.recommend({"C": [0, 0, 0, 1], "T": [1, 1, 1, 0]}, MEAN, feasible, control="C")
    assert result.gain_interval[1] == pytest.approx(0.1)


def test_a_clear_winner_with_rare_failures_gets_about_wilsons_interval():
    result = recommend({"A": [1] * 54 + [0] * 6, "B": [1] * 6 + [0] * 54})
    wilson = stats.binomtest(54, 60).proportion_ci(method="wilson")
    assert result.interval == pytest.approx(tuple(wilson), abs=0.02)
    assert np.ptp(result.interval) < 1.1 * 2 * 1.96 * stats.sem([1] * 54 + [0] * 6)


def test_two_medians_at_atoms_may_both_jump():
    result = recommend({"A": [1] * 32 + [0] * 28, "B": [1] * 28 + [0] * 32}, dr.Quantile())
    assert result.regret_limit == 1
