import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from paper_experiments import EXPERIMENTS
from scipy import stats

import distreco_lite as dr
from distreco_lite import Feasible


@st.composite
def limits(draw):
    """Round numbers, so that degenerate corners and flat sets are common."""
    K, rows = draw(st.integers(2, 5)), draw(st.integers(1, 3))

    def numbers(size, values):
        return np.array(draw(st.lists(st.sampled_from(values), min_size=size, max_size=size)))

    lower, upper = numbers(K, [0, 0, 0.1, 0.2]), numbers(K, [0.2, 0.5, 0.7, 1, 1])
    return (
        K,
        lower,
        upper,
        numbers(K * rows, [-1, 0, 1, 2]).reshape(rows, K),
        numbers(rows, [0, 0.5, 1]),
    )


def as_set(rows):
    return {tuple(row) for row in np.round(rows, 9).tolist()}


def corners(K, lower, upper, A, b):
    """Solve every choice of K - 1 limits as equations, and keep the feasible solutions."""
    G, h = np.r_[-np.eye(K), np.eye(K), A], np.r_[-lower, upper, b]
    for chosen in map(list, itertools.combinations(range(len(h)), K - 1)):
        system = np.r_[G[chosen], np.ones((1, K))]
        if abs(np.linalg.det(system)) > 1e-9:
            point = np.linalg.solve(system, np.r_[h[chosen], 1])
            if (G @ point <= h + 1e-9).all():
                yield point


@given(limits())
def test_vertices_match_brute_force(case):
    if expected := list(corners(*case)):
        vertices = Feasible.simplex(*case).vertices
        assert as_set(vertices) == as_set(expected)
        assert vertices.round(9).tolist() == sorted(map(list, as_set(expected)))
    else:
        with pytest.raises(ValueError, match="infeasible"):
            Feasible.simplex(*case)


@given(limits(), st.integers(1, 10))
def test_grid_matches_brute_force(case, P):
    K, lower, upper, A, b = case
    steps = np.array(list(itertools.product(range(P + 1), repeat=K - 1)))
    points = np.c_[steps, P - steps.sum(axis=1)] / P
    box = points[((points >= lower - 1e-9) & (points <= upper + 1e-9)).all(axis=1)]
    expected = box[(box @ A.T <= b + 1e-9).all(axis=1)]
    assume(len(expected))
    feasible = Feasible.simplex(*case, resolution=P)
    assert feasible.candidates(dr.Mean()).tolist() == expected.tolist()
    assert feasible.pieces[0].count_grid(P) == len(box)


def test_a_repeated_limit_does_not_make_a_diagonal_an_edge():
    # The first limit leaves a square face, and the last cuts one of its corners off.
    A = np.array([[1, 1, 0, 0], [1, 1, 0, 0], [1, 0, 1, 0]])
    case = 4, np.zeros(4), np.ones(4), A, np.array([0.5, 0.5, 0.7])
    assert as_set(Feasible.simplex(*case).vertices) == as_set(list(corners(*case)))


def test_sets_of_section_6():
    sets = [EXPERIMENTS[f"Mean {k}"][2] for k in (1, 2, 3)]
    assert [len(feasible.vertices) for feasible in sets] == [20, 15, 15]
    _, T, feasible, _ = EXPERIMENTS["Headcount 1"]
    assert len(feasible.candidates(T)) == 104


def test_many_treatments_with_capacities():
    assert len(Feasible.simplex(18, upper=0.25).vertices) == math.comb(18, 4)


def test_entry_costs_and_limits_inside_groups():
    entry = Feasible.entry_costs(3, [0, 0.3, 0], resolution=10)
    everything = Feasible.simplex(3).grid(10)
    assert as_set(entry.candidates(dr.Mean())) == as_set(
        [w for w in everything if not 0 < w[1] < 0.3]
    )
    assert entry.contains([0.35, 0.33, 0.32]) and not entry.contains([0.4, 0.2, 0.4])
    grouped = Feasible.groups([[0, 2], [1]], lower=0.25)
    assert grouped.vertices.tolist() == [[0, 1, 0], [0.25, 0, 0.75], [0.75, 0, 0.25]]


def test_an_entry_cost_does_not_waive_a_lower_limit():
    feasible = Feasible.entry_costs(3, minimum=0.2, lower=[0.3, 0, 0])
    assert not feasible.contains([0, 1, 0])
    everything = Feasible.simplex(3).grid(10)
    expected = [w for w in everything if w[0] >= 0.3 and 0.1 not in w]
    assert as_set(feasible.grid(10)) == as_set(expected)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_the_unit_of_a_budget_does_not_matter(unit):
    feasible = Feasible.simplex(2, A_ub=[[4 * unit, 0]], b_ub=[unit])
    assert feasible.vertices.tolist() == [[0, 1], [0.25, 0.75]]


def test_a_limit_that_rounding_moves_keeps_its_grid_point():
    assert 0.07 * 100 > 7 and 0.29 * 100 < 29
    grid = Feasible.simplex(2, lower=[0.07, 0], upper=[0.29, 1]).grid(100)
    assert (grid[0, 0], grid[-1, 0]) == (0.07, 0.29)


def test_weights_that_do_not_sum_to_one_are_not_feasible():
    assert not Feasible.simplex(2).contains([0.4, 0.4])


def test_a_treatment_that_no_candidate_uses_joins_the_first_group():
    assert Feasible.points([[0, 1, 0], [0, 0, 1]]).partition(dr.Mean()) == ((0, 1), (2,))


def test_candidates_depend_on_quasi_convexity():
    feasible, T = Feasible.simplex(3), dr.NegativeHeadcount()
    assert feasible.partition(dr.GiniWelfare()) == ((0,), (1,), (2,))
    assert feasible.partition(T) == ((0, 1, 2),)
    assert "step 1/100" in feasible.describe(T) and len(feasible.candidates(T)) == 5151


@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("Mean 1", [0.5, 0.2, 0.1, 0.1, 0.1]),
        ("Mean 2", [0.1, 0.3, 0.4, 0.1, 0.1]),
        ("Mean 3", [0.1, 0.3, 0.2, 0.3, 0.1]),
        ("Headcount 1", [736 / 3171, 2435 / 3171, 0, 0, 0]),
        ("Headcount 2", [1, 0, 0, 0, 0]),
    ],
)
def test_optima_of_section_6(name, weights):
    assert dr.optimum(*EXPERIMENTS[name][:3]).weights == pytest.approx(weights, abs=1e-9)


@pytest.mark.parametrize(
    "weights", [[0.123, 0.456, 0.421], [0.317, 0, 0.683], [0.11, 0.23, 0.29, 0.37]]
)
def test_optimum_is_over_the_set_and_not_its_grid(weights):
    K = len(weights)
    distributions = [dr.PiecewiseLinear([0, (i + 1) / 5, 1], [0, 0.9, 1]) for i in range(K)]
    T = dr.NegativeDistance(dr.mixture(weights, distributions))
    best = dr.optimum(distributions, T, Feasible.simplex(K, resolution=2))
    assert best.weights == pytest.approx(weights, abs=1e-7)
    assert best.exact


def test_local_search_finds_a_peak_between_grid_points():
    def near(x, p):
        return -abs(p @ x - 1.234) - abs(p @ x**2 - 2.111)

    points = [dr.Empirical([x]) for x in (0, 1, 2)]
    best = dr.optimum(points, dr.Custom(near), Feasible.simplex(3))
    assert best.weights == pytest.approx([0.2045, 0.357, 0.4385], abs=1e-7) and not best.exact


def test_local_search_tries_the_three_most_promising_pieces():
    def two_peaks(x, p):
        """On the grid the first group is best. Between its points, the second is."""
        mean = p @ x
        return max(-abs(mean - 0.5), 0.001 - abs(mean - 2.505))

    points = [dr.Empirical([x]) for x in range(10)]
    pairs = Feasible.groups([[i, i + 1] for i in range(0, 10, 2)])
    best = dr.optimum(points, dr.Custom(two_peaks), pairs)
    assert best.weights[2:4] == pytest.approx([0.495, 0.505])


def test_the_distance_is_minimized_along_a_ridge():
    distributions = [stats.beta(5.6, 4.3), stats.beta(0.8, 3.9), stats.beta(3, 5.2)]
    T, feasible = (
        dr.NegativeDistance(stats.beta(1, 2.9)),
        Feasible.simplex(3, 0, 1, [[1, 2, 4]], [2.2]),
    )
    best = dr.optimum(distributions, T, feasible)
    assert feasible.contains(best.weights)
    assert 0 <= best.value - T.values(feasible.grid(300), distributions).max() < 1e-3


def test_the_distance_is_minimized_over_every_outcome_of_large_samples():
    rng = np.random.default_rng(0)
    samples = [dr.Empirical(rng.random(2000)) for _ in range(2)]
    T, feasible = dr.NegativeDistance(stats.uniform()), Feasible.simplex(2)
    on_fine_grid = T.values(feasible.grid(5000), samples).max()
    assert dr.optimum(samples, T, feasible).value >= on_fine_grid - 1e-12


def test_a_tie_goes_to_the_lexicographically_smallest():
    best = dr.optimum(
        [stats.uniform(), stats.beta(2, 2), stats.beta(1, 2)], dr.Mean(), Feasible.single(3)
    )
    assert best.weights.tolist() == [0, 1, 0]
    noisy = [dr.Empirical([0.1 + 0.2]), dr.Empirical([0.3])]
    assert dr.optimum(noisy, dr.Mean(), Feasible.single(2)).weights.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Feasible.single(1), "at least 2"),
        (lambda: Feasible.points([]), "empty"),
        (lambda: Feasible.points([[0.5, 0.6]]), "simplex"),
        (lambda: Feasible.simplex(3, upper=0.3), "infeasible"),
        (lambda: Feasible.simplex(3, lower=[0.5, 0, 0], upper=[0.4, 1, 1]), "infeasible"),
        (lambda: Feasible.simplex(3, lower=np.nan), "NaN"),
        (lambda: Feasible.simplex(3, A_ub=[[1, 0]], b_ub=[1]), "3 columns"),
        (lambda: Feasible.simplex(3, lower=0.3, resolution=2), "empty"),
        (lambda: Feasible.simplex(30, resolution=10**9), "limit of 200,000"),
        (lambda: Feasible.groups([[0, 1], [1, 2]]), "overlap"),
        (lambda: Feasible.groups([[1], [2]]), "count from 0"),
        (lambda: Feasible.groups([[0], []]), "empty"),
        (lambda: Feasible.groups([0, 1]), "lists of treatments"),
        (lambda: Feasible.groups([[0, 1], [2]], upper=0.6), r"group \[2\] is infeasible"),
        (lambda: Feasible.entry_costs(11, 0.1), "At most 10"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
