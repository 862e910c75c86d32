"""The thresholds, bounds and policy of the chapter beyond the paper."""

import itertools
import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from notebook_cells import load
from scipy import stats
from small_experiments import TARGETS, exact_value, experiments, run

import distreco_lite as dr

book = load("beyond_the_paper", "policy", "bound", "rare")
THRESHOLDS = [book["range_threshold"], book["variance_threshold"]]


@given(st.lists(st.floats(0, 1), min_size=2, max_size=12), st.sampled_from([1, 2]))
def test_summaries_average_over_all_blocks(outcomes, q):
    scores = np.array([min(block) for block in itertools.combinations(outcomes, q)])
    (value, _), Q = book["summaries"](np.array([outcomes, [0.25] * len(outcomes)]), q)
    expected = TARGETS[q](dr.Empirical(outcomes)), ((scores - 0.25) ** 2).mean()
    assert (value, Q[0, 1]) == pytest.approx(expected, abs=1e-12)
    assert -1e-12 <= value - scores.mean() <= (q - 1) / (4 * (len(outcomes) - 1)) + 1e-12


@settings(max_examples=30)
@given(experiments(500), st.sampled_from([0.05, 0.3, 1]))
def test_batches_agree_with_compiled_elimination(experiment, C):
    draws, n, q = experiment
    K = len(draws)
    compiled = dr.Elimination(rounds=book["geometric"](n), lipschitz=C) if n >= 16 * K else None

    def paper(Q, r, q, p):
        return C * math.sqrt(1.0001 / r * (0.5 * math.log(n) + math.log(r * K)))

    ours = run(partial(book["eliminate_by"], threshold=paper), draws, n, q)
    theirs = run(compiled or dr.Static(), draws, n, q)
    assert ours.counts.sum() == n
    for field in ("weights", "counts", "eliminated"):
        assert getattr(ours, field).tolist() == getattr(theirs, field).tolist()


def wins_a_bet(x, y, q, p):
    """The proposition's test, from the differences of every pair of blocks."""
    r = len(x)
    scores = [np.array([min(block) for block in itertools.combinations(z, q)]) for z in (x, y)]
    (a, weight_a), (b, weight_b) = (np.unique(s, return_counts=True) for s in scores)
    Q = np.average(np.subtract.outer(a, b) ** 2, weights=np.outer(weight_a, weight_b))
    lead = float(exact_value(x, q) - exact_value(y, q)) - (q - 1) / (4 * (r - 1))
    wealth = [(r // q) * (s * lead + (math.log(1 - s) + s) * Q) for s in book["STAKES"]]
    return max(wealth) > math.log(len(wealth) / p)


@settings(max_examples=25)
@given(experiments(300))
def test_variance_policy_agrees_with_brute_force(experiment):
    draws, n, q = experiment
    K, rounds = len(draws), book["geometric"](n)
    active, gone, left, r = list(range(K)), [0] * K, n, 0
    while left >= len(active) > 1:
        r, left = r + 1, left - len(active)
        if r in rounds:
            p = 0.3 / (K - 1) / len(rounds)
            for j, i in itertools.permutations(active, 2):
                if wins_a_bet(draws[j][:r], draws[i][:r], q, p):
                    gone[i] = r
            active = [i for i in active if not gone[i]]
    policy = partial(book["eliminate_by"], threshold=book["variance_threshold"], alpha=0.3)
    result = run(policy, draws, n, q)
    assert result.eliminated.tolist() == gone
    assert result.counts.sum() == n


def false_alarm_chance(threshold, q, r, p, chance, sure):
    """Exact, for a coin against an equally good coin or an equally good sure outcome."""
    value, Q = book["summaries"](np.vstack([np.tri(r + 1, r, k=-1), np.full(r, chance**q)]), q)
    coin = np.append(stats.binom.pmf(range(r + 1), r, chance), 0)
    best = np.eye(r + 2)[-1] if sure else coin
    return coin @ (np.subtract.outer(value, value) > threshold(Q, r, q, p)) @ best


@pytest.mark.parametrize("threshold", THRESHOLDS)
@pytest.mark.parametrize("q", [1, 2])
def test_thresholds_cover_exactly(threshold, q):
    def halved(*arguments):
        return threshold(*arguments) / 2

    cases = list(itertools.product([2, 17, 200], [0.001, 0.2], [0.02, 0.5, 0.7, 0.98], [0, 1]))
    assert all(false_alarm_chance(threshold, q, *case) <= case[1] for case in cases)
    assert any(false_alarm_chance(halved, q, *case) > case[1] for case in cases)


@pytest.mark.parametrize("threshold", THRESHOLDS)
def test_a_hopeless_treatment_goes_and_the_best_stays(threshold):
    Fs = [stats.powerlaw(a) for a in (5, 5, 0.3)]
    policy = {"new": partial(book["eliminate_by"], threshold=threshold)}
    runs = dr.replicate(Fs, TARGETS[2], dr.Feasible.single(3), policy, [600], 100)
    shares = (runs["new"].eliminated[:, 0] > 0).mean(axis=0)
    assert shares[0] <= 0.05 and shares[2] == 1


def test_risk_bound_in_one_round():
    u = 0.5 * 2 * math.sqrt(2 / 100 * math.log(math.sqrt(400) * 100 * 3))
    expected = 2 * math.exp(-50 * (u - 1 / 396) ** 2)
    assert book["risk_bound"](0.5, 1, [100], 400, 3) == pytest.approx(expected)
    assert book["risk_bound"](1, 1, [1], 400, 3) == 0  # the threshold is above 1


@pytest.mark.parametrize("policy", [dr.Static(), dr.Elimination(lipschitz=0.6)])
def test_importance_sampling_agrees_with_plain_simulation(policy):
    true = np.array([5, 3, 0.2])
    used = np.array([4, 4, 0.2])
    draws = np.random.default_rng(1).power(used[:, None], (500, 3, 60))
    problem = TARGETS[2], dr.Feasible.single(3)
    weighted = [
        book["weighted_regret"](dr.run(policy, x, 60, *problem), x, true, used) for x in draws
    ]
    Fs = [stats.powerlaw(a) for a in true]
    plain = dr.simulate(Fs, *problem, {"": policy}, [60], 8000).iloc[0]
    error = math.hypot(stats.sem(weighted), plain.standard_error)
    assert abs(np.mean(weighted) - plain.regret) < 4 * error < plain.regret / 2


@pytest.mark.parametrize(
    ("T", "alpha", "cause"),
    [
        (dr.NegativeHeadcount(), 0.05, "mean or Gini"),
        (dr.Mean((0, 2)), 0.05, "mean or Gini"),
        (dr.Mean(), 1, "alpha"),
    ],
)
def test_the_threshold_refuses_what_its_proof_does_not_cover(T, alpha, cause):
    policy = partial(book["eliminate_by"], threshold=book["variance_threshold"], alpha=alpha)
    with pytest.raises(ValueError, match=cause):
        dr.run(policy, np.ones((2, 4)), 4, T, dr.Feasible.single(2))
