import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import distreco_lite as dr
from distreco_lite.distributions import first_to_reach, magnitude

samples = st.lists(st.integers(0, 20).map(lambda k: k / 20), min_size=1, max_size=12)


@given(samples, samples, st.integers(0, 4))
def test_a_mixture_averages_the_cdfs(x, y, quarters):
    share, at = quarters / 4, np.linspace(-0.05, 1.05, 45)
    F = dr.mixture([share, 1 - share], [dr.Empirical(x), dr.Empirical(y)])
    below = [(np.array(sample) <= at[:, None]).mean(axis=1) for sample in (x, y)]
    assert F.cdf(at) == pytest.approx(share * below[0] + (1 - share) * below[1])
    assert F.mean() == pytest.approx(share * np.mean(x) + (1 - share) * np.mean(y))


def test_atoms_of_a_piecewise_linear_cdf():
    F = dr.PiecewiseLinear([0, 0.5, 0.5, 1], [0.2, 0.4, 0.9, 1])
    assert F.cdf([-1, 0, 0.25, 0.4999999, 0.5, 2]) == pytest.approx([0, 0.2, 0.3, 0.4, 0.9, 1])
    assert F.ppf([0, 0.1, 0.3, 0.6, 0.9, 1]) == pytest.approx([0, 0, 0.25, 0.5, 0.5, 1])
    assert F.mean() == pytest.approx(0.2 * 0.25 + 0.5 * 0.5 + 0.1 * 0.75, abs=1e-14)
    assert F.weights @ F.outcomes == pytest.approx(F.mean(), abs=1e-12)


def test_flat_ends_are_not_in_the_support():
    F = dr.PiecewiseLinear([-9, -8, -3, 2, 7], [0, 0, 0, 1, 1])
    assert F.support() == (-3, 2)
    assert magnitude(F) == 3


def test_atoms_stand_in_for_a_density():
    F = dr.mixture([0.25, 0.75], [dr.PiecewiseLinear([0, 1], [0, 1]), dr.Empirical([2])])
    assert F.weights @ F.outcomes**2 == pytest.approx(0.25 / 3 + 0.75 * 4, rel=0, abs=1e-7)


def test_bisection_stops_where_the_level_is_first_reached():
    coin = dr.Empirical([0, 1])
    assert first_to_reach(coin.cdf, 0.5, np.array(-1.0), np.array(2.0)) == pytest.approx(0)


def test_a_quantile_on_a_flat_stretch_is_its_left_end():
    gap = dr.mixture([0.5, 0.5], [stats.uniform(0, 0.25), stats.uniform(0.75, 0.25)])
    assert gap.ppf(0.5) == pytest.approx(0.25)
    assert dr.Empirical(range(10), [0.1] * 10).ppf(0.5) == 4
    assert dr.Empirical([1, 5], [0, 1]).ppf(0) == 5


@pytest.mark.parametrize(
    "frozen",
    [
        stats.beta(0.5, 2),
        stats.truncnorm(-1, 2),
        stats.binom(7, 0.3, loc=2),
        stats.binom(10, 0.3, loc=1.3),
        stats.rv_discrete(values=([0.1, 0.5], [0.3, 0.7])),
        stats.rv_discrete(values=([1, 5], [0.3, 0.7]))(loc=1),
    ],
)
def test_scipy_distributions_keep_their_moments(frozen):
    F = dr.as_distribution(frozen)
    assert F.mean() == pytest.approx(frozen.mean(), abs=1e-11)
    assert F.weights @ (F.outcomes - F.mean()) ** 2 == pytest.approx(frozen.var(), abs=1e-6)


@pytest.mark.parametrize(
    "F",
    [
        dr.Empirical([0, 1, 3], [1, 2, 5]),
        dr.PiecewiseLinear([0, 0.5, 0.5, 0.7, 1], [0.2, 0.4, 0.9, 0.9, 1]),
        dr.mixture([0.3, 0.7], [stats.powerlaw(3), dr.Empirical([0.2])]),
    ],
)
def test_draws_follow_the_cdf(F):
    size = 20_000
    dkw = np.sqrt(np.log(2 / 1e-6) / (2 * size))
    assert dr.sup_distance(dr.Empirical(F.rvs(size, 1)), F) < dkw


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: dr.Empirical([]), "empty"),
        (lambda: dr.Empirical([1, np.nan]), "NaN"),
        (lambda: dr.Empirical(np.ma.masked_equal([1, -99], -99)), "masked"),
        (lambda: dr.Empirical(["a"]), "list of numbers"),
        (lambda: dr.Empirical([1, 2], [1]), "one weight for each"),
        (lambda: dr.Empirical([1, 2], [2, -1]), "non-negative"),
        (lambda: dr.PiecewiseLinear([1, 0], [0, 1]), "decrease"),
        (lambda: dr.PiecewiseLinear([0, 1], [0, 0.9]), "must be 1"),
        (lambda: dr.mixture([0.5, 0.6], [stats.uniform()] * 2), "simplex"),
        (lambda: dr.mixture([1.5, -0.5], [stats.uniform()] * 2), "simplex"),
        (lambda: dr.as_distribution(stats.norm()), "bounded"),
        (lambda: dr.as_distribution(stats.beta), "frozen"),
        (lambda: dr.as_distribution(stats.beta(-1, 1)), "invalid"),
        (lambda: dr.as_distribution([0.1, 0.2]), "Empirical"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
