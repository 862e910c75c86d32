from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paper_experiments import EXPERIMENTS
from scipy import stats

import distreco_lite as dr
from distreco_lite.functionals import UndefinedValue
from distreco_lite.mixtures import Mixtures

tenths = st.lists(st.integers(0, 10).map(lambda k: Fraction(k, 10)), min_size=1, max_size=7)


@pytest.mark.parametrize("alpha", [0.3, 0.8, 1, 2, 4.5, 5, 60])
@pytest.mark.parametrize("family", [stats.powerlaw, lambda alpha: stats.beta(alpha, 1)])
def test_closed_forms_for_beta(alpha, family):
    F, mean = family(alpha), alpha / (alpha + 1)
    assert dr.Mean()(F) == pytest.approx(mean, abs=1e-12)
    assert dr.GiniWelfare()(F) == pytest.approx(
        1 - 2 / (alpha + 1) + 1 / (2 * alpha + 1), abs=1e-12
    )
    assert dr.NegativeHeadcount()(F) == pytest.approx(-((mean / 2) ** alpha), abs=1e-10)


@given(tenths, tenths, tenths, st.integers(0, 5))
def test_against_exact_arithmetic(x, y, target, fifths):
    share = Fraction(fifths, 5)
    atoms = [(v, share / len(x)) for v in x] + [(v, (1 - share) / len(y)) for v in y]
    mean = sum(v * p for v, p in atoms)

    def cdf(at):
        return sum(p for v, p in atoms if v <= at)

    expected = {
        dr.Mean(): mean,
        dr.GiniWelfare(): mean - sum(abs(v - w) * p * q for v, p in atoms for w, q in atoms) / 2,
        dr.NegativeHeadcount(): -cdf(mean / 2),
        dr.NegativeHeadcount(line=0.1 + 0.2): -cdf(Fraction(3, 10)),
        dr.NegativeDistance(dr.Empirical(target)): -max(
            abs(cdf(at) - Fraction(sum(t <= at for t in target), len(target)))
            for at in x + y + target
        ),
    }
    weights, parts = [share, 1 - share], [dr.Empirical(x), dr.Empirical(y)]
    for T, value in expected.items():
        assert T.values([weights], parts)[0] == pytest.approx(float(value), abs=1e-13)
        assert T(dr.mixture(weights, parts)) == pytest.approx(float(value), abs=1e-13)


def test_distance_sees_the_left_side_of_a_jump():
    assert dr.NegativeDistance(stats.uniform())(dr.Empirical([0.9])) == pytest.approx(-0.9)


def test_distance_in_large_samples_matches_brute_force():
    rng = np.random.default_rng(1)
    samples = [rng.random(3000) ** power for power in (0.8, 1, 1.3)]
    parts, weights = list(map(dr.Empirical, samples)), rng.dirichlet(np.ones(3), 20)
    expected = []
    for row in weights:
        F = dr.mixture(row, parts)
        above = np.cumsum(F.weights) - F.outcomes
        expected.append(-max(above.max(), (F.weights - above).max()))
    assert dr.NegativeDistance(stats.uniform()).values(weights, parts) == pytest.approx(expected)


def test_tiny_values_of_a_readers_function_are_not_tied():
    utility = dr.Custom(lambda x, p: p @ x**-2.0 / -2)
    result = dr.run(dr.Static(), [[6e4, 8e4], [1e4, 2e4]], 4, utility, dr.Feasible.single(2))
    assert result.weights.tolist() == [1, 0]


def test_single_precision_outcomes_stay_on_the_line():
    assert dr.NegativeHeadcount(line=0.1)(dr.Empirical(np.float32([0.1, 1]))) == -0.5


def test_headcounts_of_section_6():
    T = dr.NegativeHeadcount()
    ratios = [[-T(F) for F in EXPERIMENTS[f"Headcount {k}"][0]] for k in (1, 2)]
    assert ratios[0] == pytest.approx([1.25 * (251 / 512) / 2, 0.3, 0.5, 0.7, 0.9])
    assert ratios[1] == pytest.approx([0.3, 0.7, 0.32, 0.7, 0.9])


def test_constants():
    assert dr.Mean((2, 5)).lipschitz == 3
    assert dr.GiniWelfare((2, 5)).lipschitz == 6
    assert dr.NegativeHeadcount().lipschitz is None
    assert dr.NegativeHeadcount(line=0.2).lipschitz == 1
    assert dr.NegativeHeadcount(0.3, support=(0, 10)).lipschitz == 2.5


def test_only_a_fixed_line_makes_the_headcount_quasi_convex():
    assert dr.NegativeHeadcount(line=0.2).quasi_convex
    assert not dr.NegativeHeadcount(density_bound=3).quasi_convex


def test_the_distance_attains_its_constant():
    F, G = dr.Empirical([0, 1]), dr.Empirical([0, 0, 0, 1])
    T = dr.NegativeDistance(F)
    assert T(F) - T(G) == T.lipschitz * dr.sup_distance(F, G)


@pytest.mark.parametrize(
    ("unit_free", "tied"),
    [(None, [1, 0, 0, 0]), (True, [1, 1, 0, 0]), (False, [1, 1, 1, 0])],
)
def test_the_scale_of_a_tie(unit_free, tied):
    values = np.array([0, -1e-13, -1e-10, -1e-8])
    T = dr.Custom(np.dot, unit_free=unit_free)
    assert T.tied(values, largest_outcome=1000).tolist() == tied


def test_rounding_does_not_take_an_outcome_out_of_the_support():
    assert dr.Mean((0, 0.3))(dr.Empirical([0.1 + 0.2])) == pytest.approx(0.3)


def test_no_poverty_and_no_distance_print_without_a_sign():
    F = dr.Empirical([1])
    assert str(dr.NegativeHeadcount()(F)) == str(dr.NegativeDistance(F)(F)) == "0.0"


def test_an_outcome_at_the_point_counts_as_below_it():
    mixtures = Mixtures(np.ones((1, 1)), [dr.Empirical([1, 2, 3, 4])])
    assert mixtures.expected_below(np.square, np.array([2.0])) == [(1 + 4) / 4]


def test_small_integers_do_not_overflow():
    outcomes = np.array([20000, 30000], dtype=np.int16)
    assert dr.GiniWelfare((0, 30000))(dr.Empirical(outcomes)) == 22500


def test_a_readers_function_cannot_change_the_data():
    def shift(outcomes, weights):
        outcomes -= 1

    with pytest.raises(ValueError, match="read-only"):
        dr.Custom(shift)(dr.Empirical([1, 2]))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: dr.Mean()(dr.Empirical([0.5, 1.5])), "outside the support"),
        (lambda: dr.GiniWelfare()(stats.uniform(-1, 2)), "outside the support"),
        (lambda: dr.NegativeHeadcount(3)(stats.uniform(0, 2)), "outside the support"),
        (lambda: dr.Custom(lambda F: 0)(stats.uniform()), "must return one number"),
        (lambda: dr.Mean((1, 1)), "a < b"),
        (lambda: dr.NegativeHeadcount(density_bound=0), "above 0"),
        (lambda: dr.Custom(np.dot, monotone="no"), "True or False"),
        (lambda: dr.optimum([stats.uniform()] * 2, dr.Mean, dr.Feasible.single(2)), "class"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        call()
    assert not isinstance(caught.value, UndefinedValue)


@pytest.mark.parametrize("value", [np.nan, -np.inf])
def test_a_value_that_is_not_finite_is_undefined(value):
    with pytest.raises(UndefinedValue, match="NaN or infinite"):
        dr.Custom(lambda x, p: value)(stats.uniform())


@pytest.mark.parametrize(
    "T",
    [
        dr.Mean(),
        dr.GiniWelfare(),
        dr.NegativeHeadcount(density_bound=2),
        dr.WeightedSum([1, 2], [dr.Mean(), dr.NegativeSen(3)]),
        dr.WeightedSum([-1], [dr.WeightedSum([1], [dr.Mean()])]),
    ],
    ids=str,
)
def test_a_support_that_nobody_gave_costs_only_the_constant(T):
    unlimited = T.without_default_support()
    assert (unlimited.support, unlimited.lipschitz) == (None, None)
    assert (unlimited.name, unlimited.quasi_convex) == (T.name, T.quasi_convex)
    F = dr.Empirical([2, 10])
    assert unlimited(F) == T.evaluate(F)
    # The original is as it was.
    assert T.support == (0, 1) and T.lipschitz > 0 and T.support_is_default


def test_a_support_that_was_given_stays():
    for T in (dr.Mean((0, 1)), dr.NegativeHeadcount(2, support=(0, 1)), dr.Quantile()):
        assert T.without_default_support() is T
    partly = dr.WeightedSum([1, 1], [dr.Mean(), dr.GiniWelfare((0.5, 20))])
    assert partly.without_default_support().support == (0.5, 20)
