"""The exact values, the policy and the bounds of the minimax page, against independent values."""

import math
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_lower_bounds import definitions

import distreco_lite as dr


@pytest.fixture(scope="module")
def page():
    return definitions("minimax_rates", "exact", "halving", "bounds")


@pytest.mark.parametrize(
    ("m", "coin", "fixed"),
    [
        (1, 1 / 8, 1 / 4),
        (10, 0.038209, 0.049462),
        (50, 0.017016, 0.019285),
        (145, 0.009985, 0.010767),
    ],
)
def test_two_treatments_match_closed_forms_and_a_separate_implementation(page, m, coin, fixed):
    assert page.minimax_of_two(2 * m) == pytest.approx(coin, abs=5e-7)
    assert page.static_worst(m, 2, coin=True).regret == pytest.approx(coin, abs=5e-7)
    assert page.static_worst(m, 2).regret == pytest.approx(fixed, abs=5e-7)


def bayes_regret(instances, n):
    """The least average regret of any adaptive policy, by backward induction."""
    K = instances.shape[1]
    losses = instances.max(axis=1, keepdims=True) - instances

    @cache
    def value(counts):
        successes, failures = np.reshape(counts, (2, K))
        if sum(counts) == n:
            likelihood = (instances**successes * (1 - instances) ** failures).prod(axis=1)
            return (likelihood @ losses).min() / len(instances)
        after = [value(tuple(row)) for row in counts + np.eye(2 * K, dtype=int)]
        return min(after[i] + after[K + i] for i in range(K))

    return value((0,) * (2 * K))


@pytest.mark.parametrize("n", [1, 2, 3, 6])
def test_minimax_of_two_is_the_best_adaptive_policy_s_regret_under_the_worst_prior(page, n):
    signs = np.array([[1, -1], [-1, 1]])
    worst = max(bayes_regret((1 + lead * signs) / 2, n) for lead in np.linspace(0.2, 0.6, 21))
    assert page.minimax_of_two(n) == pytest.approx(worst, rel=1e-3)


@pytest.mark.parametrize(("n", "K"), [(3, 3), (6, 3), (4, 4)])
def test_no_adaptive_policy_beats_the_bound_from_k_alternatives(page, n, K):
    worst = max(bayes_regret(1 / 2 + lead * np.eye(K), n) for lead in (0.2, 0.3, 0.4))
    assert worst / 2 < page.best_lower_bound(n, K) <= worst


@given(
    p=st.floats(0.5, 0.99),
    q=st.floats(0.01, 0.5),
    m=st.integers(1, 3),
    rule=st.sampled_from([(2, True), (2, False), (3, False)]),
)
def test_leader_regret_matches_an_enumeration_of_the_outcomes(page, p, q, m, rule):
    K, coin = rule
    outcomes = np.reshape(list(product([0, 1], repeat=K * m)), (-1, K, m))
    chances = np.array([p] + [q] * (K - 1))[:, None]
    probabilities = np.where(outcomes, chances, 1 - chances).prod(axis=(1, 2))
    margin = outcomes[:, 0].sum(axis=1) - outcomes[:, 1:].sum(axis=2).max(axis=1)
    wrong = (margin < 0) + (0.5 if coin else 1) * (margin == 0)
    regret = page.leader_regret(np.array([p]), np.array([q]), m, K, coin)
    assert regret.item() == pytest.approx((p - q) * probabilities @ wrong)


@pytest.mark.parametrize("K", [2, 3])
def test_leader_regret_breaks_ties_as_static_assignment_does(page, K):
    coins = [dr.Empirical([0, 1], [0.4, 0.6])] + [dr.Empirical([0, 1])] * (K - 1)
    policies = {"SA": dr.Static()}
    runs = dr.replicate(coins, dr.Mean(), dr.Feasible.single(K), policies, [2 * K], 1000, seed=0)
    exact = page.leader_regret(np.array([0.6]), np.array([0.5]), 2, K).item()
    assert runs["SA"].regret.mean() == pytest.approx(exact, rel=0.1)


def plain_halving(chances, n, rng):
    """One run of sequential halving, a subject at a time; the recommended treatment."""
    alive = list(range(len(chances)))
    outcomes = {i: [] for i in alive}
    while len(alive) > 1:
        left = n - sum(map(len, outcomes.values()))
        each = max(1, left // math.ceil(math.log2(len(alive))) // len(alive))
        for i in alive:
            outcomes[i] += [rng.random() < chances[i] for _ in range(each)]
        alive.sort(key=lambda i: (sum(outcomes[i]) / len(outcomes[i]), rng.random()), reverse=True)
        alive = alive[: math.ceil(len(alive) / 2)]
    return alive[0]


@pytest.mark.parametrize(("n", "K"), [(8, 2), (12, 3), (45, 5), (40, 8)])
def test_halving_picks_each_treatment_as_often_as_a_plain_form(page, n, K):
    rng = np.random.default_rng(0)
    chances = np.linspace(0.7, 0.3, K)
    plain = np.bincount([plain_halving(chances, n, rng) for _ in range(2000)], minlength=K) / 2000
    regrets = page.halving_regrets(chances, n, 50_000, rng)
    shares = np.isclose(regrets[:, None], 0.7 - chances).mean(axis=0)
    assert (np.abs(plain - shares) < 4 * np.sqrt(shares * (1 - shares) / 2000)).all()


@given(K=st.integers(2, 70), extra=st.integers(0, 500))
def test_halving_keeps_to_its_subjects_and_uses_nearly_all(page, K, extra):
    class Counting:
        used = 0
        random = np.random.default_rng(0).random

        def binomial(self, each, chances):
            self.used += each * chances.size
            return np.zeros(chances.shape)

    rng = Counting()
    page.halving_regrets(np.full(K, 0.5), 4 * K + extra, 1, rng)
    assert 0 <= 4 * K + extra - rng.used <= 1


@pytest.mark.parametrize(("m", "K"), list(product([4, 1000], [3, 4, 5, 32])))
def test_the_factor_of_two_holds_at_other_sample_sizes(page, m, K):
    regret, error = page.halving_worst(m * K, K, pilot=500, fresh=5000, seed=0)
    assert 1 < (regret + 3 * error) / page.best_lower_bound(m * K, K) < 2


@pytest.mark.parametrize("K", [3, 4, 5])
def test_random_instances_are_no_harder_for_halving_than_the_family(page, K):
    rng = np.random.default_rng(0)
    n = 50 * K
    instances = rng.uniform(0.2, 0.8, (100, 1)) + rng.uniform(-0.1, 0.1, (100, K))
    hardest = max(instances, key=lambda chances: page.halving_regrets(chances, n, 1000, rng).mean())
    family, error = page.halving_worst(n, K, pilot=3000, fresh=20_000, seed=0)
    assert page.halving_regrets(hardest, n, 20_000, rng).mean() < family + 4 * error


@given(K=st.integers(3, 500), extra=st.integers(0, 10**6))
def test_lower_bounds_are_those_of_their_own_pages(page, K, extra):
    n = K + extra
    chapter = definitions("03_lower_bounds", "bound")
    appendix = definitions("appendix_b_kappa", "constant")
    assert page.best_lower_bound(n, K) == pytest.approx(chapter.alternatives_bound(n, K))
    assert page.theorem_3_3(n, K) == pytest.approx(appendix.c_star(n / K) * np.sqrt(K / n) / 2)


def test_upper_bounds_match_a_separate_implementation(page):
    n, K, C = 5000, 5, 2
    assert C * page.theorem_4_3(n, K) == pytest.approx(0.2415, abs=5e-5)
    assert C * page.theorem_d_1(n, K, 1e-4) == pytest.approx(105, abs=0.5)
    assert C * page.theorem_d_1(n, K, 3) == pytest.approx(0.343, abs=5e-4)
