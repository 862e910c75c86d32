import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import distreco_lite as dr
from distreco_lite.functionals import UndefinedValue

INCOMES = [541, 1463, 2445, 3438, 4437, 5401, 6392, 8304, 11904, 22261]
SUPPORT = 1, 9
TARGETS = [
    dr.Quantile(0),
    dr.Quantile(0.3),
    dr.TrimmedMean(0.2, 0.1, SUPPORT),
    dr.TrimmedMean(0, 0.5, SUPPORT),
    dr.NegativeGini(SUPPORT),
    dr.NegativeSchutz(SUPPORT),
    *(dr.NegativeAtkinson(epsilon) for epsilon in (0.5, 1, 3)),
    *(dr.NegativeGeneralizedEntropy(alpha) for alpha in (-1, 0, 0.5, 1, 2)),
    dr.NegativeKolm(0.3, SUPPORT),
    dr.NegativeFoster(5, 0.5),
    dr.NegativeSen(5),
    dr.WeightedSum([1, 3], [dr.GiniWelfare(SUPPORT), dr.NegativeSen(5)]),
    dr.WeightedSum([-1, 2], [dr.GiniWelfare(SUPPORT), dr.NegativeHeadcount(line=4)]),
]
samples = st.lists(st.integers(*SUPPORT), min_size=1, max_size=8)


@pytest.mark.parametrize(
    "T, index",
    [
        (dr.NegativeGini(), 0.4620911303),
        (dr.NegativeSchutz(), 0.3378067462),
        (dr.NegativeAtkinson(0.5), 0.179659098),
        (dr.NegativeGeneralizedEntropy(1), 0.3623412423),
        (dr.NegativeGeneralizedEntropy(0.5), 0.3770930965),
        (dr.NegativeGeneralizedEntropy(2), 0.4204061546),
        (dr.NegativeKolm(0.001), 4305.599182),
        (dr.NegativeHeadcount(line=2000), 0.2),
        (dr.NegativeFoster(2000, 1), 0.0998),
        (dr.NegativeFoster(2000, 2), 0.06042625),
        (dr.NegativeSen(2000), 0.12285),
    ],
)
def test_values_of_the_r_package_ineq(T, index):
    assert T(dr.Empirical(INCOMES)) == pytest.approx(-index, rel=1e-8)


@pytest.mark.parametrize(
    "T, value",
    [
        (dr.Quantile(0.3), 0.3),
        (dr.TrimmedMean(0.1, 0.3), 0.4),
        (dr.NegativeGini(), -1 / 3),
        (dr.NegativeSchutz(), -1 / 4),
        (dr.NegativeAtkinson(0.5), -1 / 9),
        (dr.NegativeAtkinson(1), 2 / math.e - 1),
        (dr.NegativeGeneralizedEntropy(0), math.log(2) - 1),
        (dr.NegativeKolm(1), -0.5 - math.log(1 - 1 / math.e)),
        (dr.NegativeFoster(0.5, 2), -1 / 6),
        (dr.NegativeSen(0.5), -1 / 3),
    ],
)
def test_closed_forms_for_the_uniform_distribution(T, value):
    assert T(stats.uniform()) == pytest.approx(value, abs=1e-4)


def test_edge_cases():
    assert dr.NegativeGini()(dr.Empirical([0, 1])) == -0.5
    assert dr.Quantile(0)(dr.Empirical([1, 5], [0, 1])) == 5
    for size in (0.1, 1 / 3, 7, 1e-9):
        assert dr.Quantile()(dr.Empirical(range(10), [size] * 10)) == 4
    assert dr.NegativeGeneralizedEntropy()(dr.Empirical([0, 0, 1, 1])) == pytest.approx(
        -math.log(2)
    )
    assert dr.NegativeAtkinson(0.5)(dr.Empirical([0, 1])) == pytest.approx(-0.5)
    assert dr.NegativeKolm(1)(dr.Empirical([1000, 5000])) == pytest.approx(math.log(2) - 2000)
    assert dr.NegativeSen(1)(dr.Empirical([2, 3])) == 0


@pytest.mark.parametrize("T", TARGETS[4:15], ids=str)
@pytest.mark.parametrize("outcomes", [[7, 7, 7], [7], [1.1] * 49])
def test_equal_outcomes_have_no_inequality_at_all(T, outcomes):
    assert str(T(dr.Empirical(outcomes))) == "0.0"


@given(st.lists(st.integers(-50, 50), min_size=10, max_size=10))
def test_the_trimmed_mean_is_scipys_when_whole_outcomes_are_cut(x):
    assert dr.TrimmedMean(0.2, 0.2)(dr.Empirical(x)) == pytest.approx(stats.trim_mean(x, 0.2))


@pytest.mark.parametrize("T", TARGETS, ids=str)
@settings(max_examples=25)
@given(x=samples, y=samples, share=st.integers(1, 19))
def test_mixtures_constants_and_flags(T, x, y, share):
    F, G, weights = dr.Empirical(x), dr.Empirical(y), [share / 20, 1 - share / 20]
    first, second, mixed = T.values([[1, 0], [0, 1], weights], [F, G])
    pooled = dr.Empirical(x * (share * len(y)) + y * ((20 - share) * len(x)))
    assert (first, mixed) == pytest.approx((T(F), T(pooled)), abs=1e-10)
    assert not T.quasi_convex or mixed <= max(first, second) + 1e-10
    if T.lipschitz:
        assert abs(mixed - first) <= T.lipschitz * dr.sup_distance(pooled, F) + 1e-10


@pytest.mark.parametrize(
    "make",
    [
        lambda unit: dr.Quantile(),
        lambda unit: dr.TrimmedMean(),
        lambda unit: dr.NegativeGini(),
        lambda unit: dr.NegativeSchutz(),
        lambda unit: dr.NegativeAtkinson(40),
        lambda unit: dr.NegativeGeneralizedEntropy(2),
        lambda unit: dr.NegativeKolm(0.001 / unit),
        lambda unit: dr.NegativeFoster(2000 * unit),
        lambda unit: dr.NegativeSen(2000 * unit),
    ],
)
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_unit_free_says_how_a_value_scales(make, unit):
    T, scaled = make(1), make(unit)(dr.Empirical(np.array(INCOMES) * unit))
    assert scaled / (1 if T.unit_free else unit) == pytest.approx(T(dr.Empirical(INCOMES)))


def test_a_weighted_sum_combines_constants_supports_and_flags():
    T = dr.WeightedSum([2, -3], [dr.Mean((0, 4)), dr.GiniWelfare((1, 6))])
    assert (T.lipschitz, T.support, T.quasi_convex) == (38, (1, 4), False)
    assert T(dr.Empirical([1, 3])) == pytest.approx(2 * 2 - 3 * 1.5)
    T = dr.WeightedSum([1, 1], [dr.Mean(), dr.Quantile()])
    assert (T.lipschitz, T.quasi_convex) == (None, False)


@pytest.mark.parametrize(
    "T", [dr.Quantile(), dr.NegativeGini((0, 1)), dr.NegativeKolm(1, (0, 1e4))]
)
def test_without_a_constant_elimination_asks_for_one(T):
    arguments = [[0.2] * 4, [0.9] * 4], 4, T, dr.Feasible.single(2)
    with pytest.raises(ValueError, match="lipschitz="):
        dr.run(dr.Elimination(), *arguments)
    assert dr.run(dr.Elimination(lipschitz=1), *arguments).counts.tolist() == [2, 2]


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: dr.NegativeGini()(dr.Empirical([])), "empty"),
        (lambda: dr.NegativeFoster(0), "line"),
        (lambda: dr.Quantile(50), "level"),
        (lambda: dr.TrimmedMean(0.5, 0.5), "less than 1"),
        (lambda: dr.WeightedSum([1, 2], [dr.Mean()]), "one for each weight"),
        (lambda: dr.WeightedSum([1, 1], [dr.Mean(), dr.Mean((2, 3))]), "overlap"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message) as caught:
        call()
    assert not isinstance(caught.value, UndefinedValue)


@pytest.mark.parametrize(
    "T, outcomes, message",
    [
        (dr.NegativeGini(), [0, 0], "divides by the mean"),
        (dr.NegativeGini(), [-4, 0, 6], "at least 0, but one is -4"),
        (dr.NegativeSchutz(), [-4, 0, 6], "at least 0"),
        (dr.NegativeAtkinson(1), [0, 1], "above 0"),
        (dr.NegativeGeneralizedEntropy(0), [0, 1], "above 0"),
        (dr.NegativeSen(1), [-1, 1], "at least 0"),
        (dr.NegativeFoster(1), [-1, 1], "at least 0"),
    ],
)
def test_outcomes_for_which_an_index_is_undefined(T, outcomes, message):
    with pytest.raises(UndefinedValue, match=message):
        T(dr.Empirical(outcomes))


MONOTONE = [
    dr.Mean(None),
    dr.GiniWelfare(None),
    dr.NegativeHeadcount(line=4),
    dr.Quantile(0.3),
    dr.TrimmedMean(0.2, 0.1),
    dr.NegativeFoster(5, 0.5),
    dr.NegativeSen(5),
    dr.WeightedSum([1, 3], [dr.Mean(None), dr.NegativeSen(5)]),
    dr.Custom(lambda x, p: p @ np.sqrt(x), monotone=True),
]


@pytest.mark.parametrize("T", MONOTONE, ids=str)
@settings(max_examples=40)
@given(x=samples, rise=st.integers(1, 5))
def test_a_monotone_target_never_falls_when_an_outcome_rises(T, x, rise):
    raised = [x[0] + rise, *x[1:]]
    assert T.is_monotone
    assert T(dr.Empirical(raised)) >= T(dr.Empirical(x)) - 1e-12


@pytest.mark.parametrize(
    "T",
    [
        dr.NegativeHeadcount(),
        dr.NegativeDistance(dr.Empirical([2])),
        dr.NegativeGini(),
        dr.NegativeSchutz(),
        dr.NegativeAtkinson(),
        dr.NegativeGeneralizedEntropy(),
        dr.NegativeKolm(),
        dr.WeightedSum([1, -2], [dr.GiniWelfare(None), dr.Mean(None)]),
        dr.WeightedSum([1, 99], [dr.Mean(None), dr.NegativeGini()]),
        dr.Custom(lambda x, p: -x[-1]),
    ],
    ids=str,
)
def test_the_other_targets_can_fall(T):
    assert T(dr.Empirical([2, 9])) < T(dr.Empirical([2, 2]))
    assert not T.is_monotone


@pytest.mark.parametrize(
    ("family", "special"),
    [
        (dr.NegativeAtkinson, 1),
        (dr.NegativeGeneralizedEntropy, 0),
        (dr.NegativeGeneralizedEntropy, 1),
    ],
)
@pytest.mark.parametrize("offset", [-1e-6, -2e-16, 2e-16, 1e-6])
def test_indices_are_continuous_at_their_special_parameters(family, special, offset):
    F = dr.Empirical([1e4, 2e4, 5e4])
    assert family(special + offset)(F) == pytest.approx(family(special)(F), abs=1e-5)


@pytest.mark.parametrize("level", [0, 0.25, 0.5, 1])
def test_quantiles_of_many_mixtures_match_those_of_each(level):
    weights = dr.Feasible.simplex(3).grid(4)
    atoms = [dr.Empirical([0.1, 0.4]), dr.Empirical([0.3]), dr.Empirical([0.2, 0.9, 0.9])]
    for parts in (atoms, [*atoms[:2], dr.PiecewiseLinear([0.5, 1], [0, 1])]):
        expected = [float(dr.mixture(row, parts).ppf(level)) for row in weights]
        assert dr.Quantile(level).values(weights, parts) == pytest.approx(expected, abs=1e-12)


def test_a_mixtures_cdf_that_is_short_only_by_rounding_reaches_the_level():
    assert 0.7 + 0.1 < 0.8
    points = [dr.Empirical([x]) for x in (1, 2, 3)]
    assert dr.Quantile(0.8).values([[0.7, 0.1, 0.2]], points) == [2]


def test_constants_of_the_further_targets():
    assert dr.Quantile(density_floor=4).lipschitz == 1 / 4
    assert dr.TrimmedMean(0.25, 0.25, (1, 4)).lipschitz == 6
    assert dr.NegativeGini((2, 5)).lipschitz == dr.NegativeSchutz((2, 5)).lipschitz == 3 / 2
    assert dr.NegativeKolm(2, (1, 4)).lipschitz == pytest.approx((math.exp(6) - 1) / 2 - 3)


@pytest.mark.parametrize("T", [dr.NegativeFoster(1), dr.NegativeSen(1)], ids=str)
def test_the_poverty_indices_nearly_attain_their_constants(T):
    # Everybody is on the line, and then one in a thousand loses everything.
    F, G = dr.Empirical([1]), dr.Empirical([0, 1], [0.001, 0.999])
    assert (T(F) - T(G)) / dr.sup_distance(F, G) == pytest.approx(T.lipschitz, rel=1e-3)


def test_an_outcome_within_rounding_of_the_poverty_line_is_on_it():
    assert dr.NegativeFoster(0.1 + 0.2, alpha=0.01)(dr.Empirical([0.3])) == 0
    assert dr.NegativeSen(0.3)(dr.Empirical([0, 0.1 + 0.2])) == pytest.approx(-0.75)


def test_the_kolm_index_of_large_equal_outcomes_is_zero():
    for size in range(1, 30):
        assert dr.NegativeKolm(0.3)(dr.Empirical([1e9 / 7] * size)) == 0


@pytest.mark.parametrize(
    "T, x, y",
    [
        (dr.TrimmedMean(0.4, 0), [1], [0, 0, 2]),
        (dr.NegativeSchutz(), [0, 1], [0, 1, 4]),
        (dr.WeightedSum([-1], [dr.GiniWelfare(None)]), [1], [0, 4]),
    ],
    ids=str,
)
def test_a_mixture_can_beat_its_parts_where_no_flag_denies_it(T, x, y):
    parts = [dr.Empirical(x), dr.Empirical(y)]
    first, second, mixed = T.values([[1, 0], [0, 1], [0.5, 0.5]], parts)
    assert mixed > max(first, second) + 1e-3
    assert not T.quasi_convex


def test_a_sum_is_unit_free_only_if_all_its_terms_are():
    gini = dr.NegativeGini()
    others = [dr.NegativeSen(1), dr.Mean(), dr.Custom(np.dot)]
    assert [dr.WeightedSum([1, 1], [gini, T]).unit_free for T in others] == [True, False, None]
