"""The book's own theorems on elimination, in Chapter 5 and Appendix F."""

import itertools
import math

import numpy as np
import pytest
from notebook_cells import load
from scipy import special, stats

import distreco_lite as dr

book = load("05_sequential_elimination", "policy", "bound")


def test_regret_bound_by_hand():
    assert book["regret_bound"](400, 4, 1) == pytest.approx(3 / 80 + (2.386294 / 50) ** 0.5)
    gini = 3 / 40 + (2.386294 / 25) ** 0.5 + 1 / 396
    assert book["regret_bound"](400, 4, 2) == pytest.approx(gini)


@pytest.mark.parametrize("q", [1, 2])
@pytest.mark.parametrize(("n", "K"), [(4, 2), (30, 2), (100, 50), (5000, 5)])
def test_step_1_bounds_each_round_at_the_worst_gap(n, K, q):
    r = np.arange(q**2 + 1, 2500)[:, None]
    gaps = np.geomspace(1e-4, 1, 200)
    t = q * np.sqrt(np.log(math.sqrt(n) * r * K) / r) - (q - 1) / (4 * (r - 1))
    cost = gaps * np.exp(-(r // q) * (t + gaps) ** 2)
    assert (cost <= q / (2 * math.e * math.sqrt(n) * K * r**1.5)).all()


def chance_of_ever_straying(q, chance, first, x):
    """Exact: a coin's average score is ever x too high (x < 0: too low), from `first` to 400."""
    inside = stats.binom.pmf(range(first + 1), first, chance)
    strayed = 0
    for r in range(first, 401):
        errors = special.comb(np.arange(r + 1), q) / math.comb(r, q) - chance**q
        strayed += inside[errors / x >= 1].sum()
        inside = np.convolve(inside * (errors / x < 1), [1 - chance, chance])
    return strayed


@pytest.mark.parametrize("q", [1, 2])
@pytest.mark.parametrize("x", [-0.3, 0.3])
def test_step_2_covers_all_sample_sizes_with_little_to_spare(q, x):
    bound = math.exp(-2 * (101 // q) * x**2)
    assert bound**2 < chance_of_ever_straying(q, 0.5 ** (1 / q), 101, x) <= bound


def coin(chance):
    return dr.Empirical([0, 1], [1 - chance, chance])


def first_round_below(level, n, K, C=1):
    r = np.arange(1, n)
    return int(r[book["threshold"](r, n, K, C, 1e-4) <= level][0])


@pytest.mark.parametrize("x", [0.3, 0.45])
def test_the_backward_inequality_on_every_path_of_a_coin(x):
    paths = np.array(list(itertools.product([0, 1], repeat=14)))
    errors = np.abs(paths.cumsum(axis=1) / np.arange(1, 15) - 0.5)
    chance = np.mean(errors[:, 5:].max(axis=1) >= x)
    bound = min(np.exp(s * (errors[:, 5] - x)).mean() for s in np.linspace(1, 30, 30))
    assert bound / 4 < chance <= bound


@pytest.mark.parametrize("x", [0.16, 0.33])
def test_the_backward_inequality_with_the_positive_part(x):
    paths = np.array(list(itertools.product([0, 1], repeat=14)))
    errors = paths.cumsum(axis=1) / np.arange(1, 15) - 0.5
    chance = np.mean(errors[:, 5:].max(axis=1) >= x)
    bound = np.maximum(errors[:, 5], 0).mean()
    assert bound / 4 < x * chance <= bound <= errors[:, 5].std() / 2


@pytest.mark.parametrize("T", [dr.Mean(), dr.GiniWelfare()])
def test_a_hopeless_treatment_goes_by_the_promised_round(T):
    n, K = 6000, 3
    coins = [coin(0.9), coin(0.9), coin(0.3)]
    gap = T(coins[0]) - T(coins[2])
    r0 = first_round_below(gap / 2, n, K, T.lipschitz)
    assert r0 <= min(n / K, 1 + 6 * 1.0001 * T.lipschitz**2 * math.log(n) / gap**2)
    runs = dr.replicate(coins, T, dr.Feasible.single(K), {"SE": dr.Elimination()}, [n], 200)
    late = runs["SE"].counts[:, 0, 2] > r0
    assert late.mean() <= (2 + math.log(r0)) / math.sqrt(n)


@pytest.mark.parametrize("K", [5, 6, 50, 1000])
def test_the_four_ways_cost_what_the_proof_says(K):
    n = 6000 * K
    r0 = first_round_below(1 / 8, n, K)
    assert 800 < r0 <= n / (4 * K)
    r = np.arange(1, 5000)
    u = book["threshold"](r, n, K, 1, 1e-4)
    r, u = r[u < 1], u[u < 1]
    assert r[0] >= 9
    fewest = math.ceil(3 * n / 8)
    costs = [
        2 * (K - 2) * np.exp(-r * (u + 1 / 4) ** 2).sum(),
        2 * (K - 2) * math.exp(-r0 * (1 / 4 - u[r == r0][0]) ** 2),
        max(lead * np.exp(-r * (u + lead) ** 2).sum() for lead in np.geomspace(1e-4, 1, 50)),
        1 / fewest + 1 / (2 * math.sqrt(2 * fewest)),
    ]
    assert (math.sqrt(n) * np.array(costs) <= [0.035, 0.003, 0.027, 0.6]).all()


@pytest.mark.parametrize(("n", "K"), [(5, 5), (50, 5), (12_000, 6), (10**6, 100)])
def test_no_rule_beats_the_static_floor_on_the_swapped_coins(n, K):
    """The best rule is the majority of the 2n/K votes, with a coin to break ties."""
    lead = math.sqrt(K / n) / 3
    count = 2 * n // K
    votes = stats.binom(count, (1 + lead) / 2)
    regret = lead * (votes.cdf((count - 1) // 2) + votes.cdf(count // 2)) / 2
    assert 1 / 12 <= regret / math.sqrt(K / n) < 1 / 8


def test_one_look_agrees_with_the_policy():
    simulator = load("appendix_f_adapting", "one-look")
    simulator["rng"] = np.random.default_rng(1)
    chances = np.array([0.53, 0.5, 0.05, 0.05, 0.05, 0.05])
    n, r0 = 2400, 100
    u = book["threshold"](r0, n, 6, 1, 1e-4)
    quick = simulator["one_look"](chances, n, r0, u, 20_000)
    policy = {"SE": dr.Elimination(rounds=[r0])}
    coins = [coin(chance) for chance in chances]
    full = dr.simulate(coins, dr.Mean(), dr.Feasible.single(6), policy, [n], 3000).iloc[0]
    assert abs(quick.mean() - full.regret) < 4 * full.standard_error < full.regret / 3
