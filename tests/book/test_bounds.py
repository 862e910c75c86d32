"""The upper bounds of Appendices A, C, D and E, as the notebooks define them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from notebook_cells import load
from scipy import integrate, stats


@pytest.fixture(scope="module")
def concentration():
    return load("appendix_a_concentration", "bounds")


@pytest.fixture(scope="module")
def static():
    return load("appendix_c_static_bound", "bounds")


@pytest.fixture(scope="module")
def elimination():
    return load("appendix_d_elimination_bounds", "bounds")


@st.composite
def designs(draw):
    """A number of subjects and of treatments, and a schedule that Theorem D.1 allows."""
    K = draw(st.integers(2, 30))
    n = K + draw(st.integers(1, 400))
    first = draw(st.integers(1, n // K))
    return n, K, list(range(first, n // 2 + 1, draw(st.integers(1, 20))))


etas = st.floats(-6, 1.5).map(lambda exponent: 10**exponent)


def test_cdf_error_is_the_kolmogorov_statistic(concentration):
    samples = np.random.default_rng(1).random((20, 7))
    expected = [stats.ks_1samp(sample, stats.uniform.cdf).statistic for sample in samples]
    assert concentration["cdf_error"](samples) == pytest.approx(expected)


@pytest.mark.parametrize("n", [1, 5, 40])
def test_dkw_is_above_the_exact_tail(concentration, n):
    x = np.linspace(0.02, 0.98, 25)
    assert (stats.kstwo.sf(x, n) <= concentration["dkw"](x, n)).all()


@pytest.mark.parametrize("k", [0.5, math.e, 40])
def test_tail_bounds_are_the_best_that_markovs_inequality_gives(concentration, k):
    s, moment = np.linspace(1e-4, 4, 40_000), concentration["gaussian_moment_bound"]
    one = moment(s, 2, math.sqrt(20 / 4), k) * np.exp(-9 * s)
    two = moment(s, 3, 1.5, k) ** 2 * np.exp(-9 * s)
    assert concentration["maximal_bound"](9, 20, k) == pytest.approx(one.min())
    assert concentration["sum_bound"](9, 3, 1.5, k) == pytest.approx(two.min())


def test_corollary_a4_as_printed(concentration):
    printed = (1 + 5 * math.sqrt(2 / math.e) * math.sqrt(8 * math.pi)) ** 2 * math.exp(-9 / 1.5)
    assert concentration["two_group_bound"](0.3, 100, 5, 2) == pytest.approx(printed)


def test_theorem_4_3_at_the_papers_size(static):
    assert static["static_bound"](5000, 5, 2) == pytest.approx(0.2415, abs=5e-5)
    assert static["static_bound"](5004, 5, 2) == static["static_bound"](5000, 5, 2)


def test_the_constant_rounds_up_to_3_01(static):
    printed = math.log(2 + 64 * math.sqrt(math.pi * math.log(8))) / (math.log(2) * math.sqrt(24))
    assert static["proof_constant"](3) == pytest.approx(2 * printed)
    assert 3 < static["proof_constant"](3) <= 3.01


@pytest.mark.parametrize("K", [2, 7, 500])
def test_the_shorter_route_integrates_the_union_bound(static, K):
    kink = math.sqrt(math.log(2 * K) / 2)
    mean, _ = integrate.quad(lambda x: min(1, 2 * K * math.exp(-2 * x**2)), 0, 10, points=[kink])
    assert static["direct_constant"](K) == pytest.approx(2 * mean / math.sqrt(math.log(K)))
    assert static["direct_constant"](K) <= 2.58


def test_elimination_bounds_at_the_papers_size(elimination):
    assert elimination["theorem_5_1"](5000, 5, 2, 1e-4) == pytest.approx(1.9e10, abs=0.05e10)
    assert elimination["theorem_d1"](5000, 5, 2, 1e-4) == pytest.approx(105, abs=0.5)
    assert elimination["theorem_d1"](5000, 5, 2, 3) == pytest.approx(0.343, abs=5e-4)


@given(design=designs())
def test_error_terms_as_printed(elimination, design):
    n, K, rounds = design
    r, e, root = rounds[0], math.e, math.sqrt(8 * math.pi)
    f = 1 / 2 + r / n - r * K / (2 * n) + 1 / n
    A = (1 + e) / (math.sqrt(2) * e * (1 - K / n)) * math.sqrt(f) * K / math.sqrt(n)
    A *= math.sqrt(math.log(K * (1 + (1 + root) * math.sqrt(2 * math.pi))))
    sizes = r + math.ceil((n - r * K) / 2) - math.floor(n / K) + 1
    B = math.sqrt((1 + e) / (2 * e * (1 - K / n)) * math.log(K * sizes * (1 + root)) * K / n)
    assert elimination["error_terms"](n, K, rounds) == pytest.approx((A, B))


@given(design=designs(), eta=etas)
def test_removal_terms_add_up_appendix_a_at_the_threshold(concentration, elimination, design, eta):
    n, K, rounds = design
    r = np.array(rounds)
    u = np.sqrt((1 + eta) / r * (0.5 * math.log(n) + np.log(r * K)))
    independent = sum(map(concentration["two_group_bound"], u, r, [K] * len(r), [2 / eta] * len(r)))
    halving = K * concentration["dkw"](u / 2, r).sum()
    expected = pytest.approx((independent, halving), rel=1e-9, abs=0)
    assert elimination["removal_terms"](n, K, eta, rounds) == expected


@given(design=designs(), eta=etas)
def test_theorem_5_1_is_weaker_than_theorem_d1(elimination, design, eta):
    n, K, rounds = design
    n = max(n, 2 * K)
    assert elimination["theorem_d1"](n, K, 2, eta, rounds) < elimination["theorem_5_1"](
        n, K, 2, eta
    )


@given(design=designs())
def test_policy_4_bound_covers_the_union_bound_at_the_lowest_threshold(elimination, design):
    n, K, rounds = design
    removal = 2 * K * elimination["round_sum"](n, K, 2, rounds)
    proved = 2 * min(elimination["error_terms"](n, K, rounds)) + removal
    assert (
        3 * proved <= elimination["policy_4_bound"](n, K, 3, rounds) <= 3 * (proved + 4 / (n * K))
    )


@pytest.mark.parametrize("power", [0.5, 1 - 1e-13, 1, 1.00005, 2])
@pytest.mark.parametrize("n", [6001, 6002, 400_001])
def test_the_integral_matches_the_sum_over_every_round(elimination, n, power):
    exact = math.fsum((math.sqrt(n) * 3 * np.arange(1, n // 2 + 1)) ** -power)
    assert 1 - 1e-13 <= elimination["round_sum"](n, 3, power) / exact <= 1 + 1e-8


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("theorem_d1", (5, 5, 2, 1), "n must be a whole number of at least 6"),
        ("theorem_d1", (100, 1, 2, 1), "K must be"),
        ("theorem_d1", (100, 5, 0, 1), "C must be above 0"),
        ("theorem_d1", (100, 5, 2, 0), "eta must be above 0"),
        ("theorem_d1", (100, 5, 2, 1, [21]), "must start by round"),
        ("theorem_d1", (100, 5, 2, 1, [1, 51]), "must end by round"),
        ("theorem_d1", (100, 5, 2, 1, []), "rounds is empty"),
        ("theorem_5_1", (9, 5, 2, 1), "n must be a whole number of at least 10"),
        ("theorem_5_1", (100, 5, 2, math.nan), "eta must be a finite number"),
        ("static_bound", (4, 5, 2), "n must be a whole number of at least 5"),
    ],
)
def test_arguments_outside_a_theorem_are_refused(static, elimination, name, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        (static | elimination)[name](*arguments)


@pytest.mark.parametrize("K", [2, 3, 5])
def test_rounding_to_the_grid_meets_example_4_1(K):
    round_to_grid = load("04_static_assignment", "rounding")["round_to_grid"]
    awkward = np.full(K, 1 / (10 * K)) + 0.9 * np.eye(K)[0]  # every remainder is 1/K
    points = np.vstack([awkward, np.random.default_rng(1).dirichlet(np.ones(K), size=200)])
    rounded = np.array([round_to_grid(delta, 10) for delta in points])
    assert rounded.sum(axis=1) == pytest.approx(1)
    assert np.abs(points - rounded).max() == pytest.approx((1 - 1 / K) / 10)
