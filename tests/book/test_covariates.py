"""The optimizer, the cluster-level policies and the theorems of Chapter 7."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from notebook_cells import load
from scipy import stats

import distreco_lite as dr

nb = SimpleNamespace(**load("07_covariates", "imports", "optimizer", "cluster-policy", "coins"))
GINI = dr.GiniWelfare()
seeds = st.integers(0, 10**6)
targets = st.sampled_from([dr.Mean(), GINI, dr.NegativeHeadcount()])
sets = st.sampled_from([dr.Feasible.single(3), dr.Feasible.simplex(2, resolution=3)])


def population(seed, B, K):
    rng = np.random.default_rng(seed)
    F = [[dr.Empirical(rng.random(4) ** 2) for _ in range(K)] for _ in range(B)]
    return nb.Population(rng.dirichlet(np.ones(B)), F)


def value(T, P, rule):
    """The joint objective as a mixture of mixtures."""
    return T(dr.mixture(P.shares, [dr.mixture(w, F) for w, F in zip(rule, P.F, strict=True)]))


@settings(max_examples=25)
@given(seeds, st.integers(1, 3), targets, sets)
def test_the_exhaustive_search_matches_brute_force(seed, B, T, M):
    P, options = population(seed, B, M.K), [M.candidates(T)] * B
    answer = nb.best_rule(T, P, options)
    assert answer.exhaustive
    assert answer.value == pytest.approx(max(value(T, P, r) for r in itertools.product(*options)))
    assert answer.value == pytest.approx(value(T, P, answer.rule))


@settings(max_examples=15)
@given(seeds, targets, sets)
def test_the_local_search_ends_at_a_local_optimum_and_says_so(seed, T, M):
    P, options = population(seed, 3, M.K), [M.candidates(T)] * 3
    answer = nb.best_rule(T, P, options, limit=0)
    assert not answer.exhaustive
    assert answer.value >= value(T, P, nb.separate_rule(T, P, options)) - 1e-9
    for b, row in itertools.product(range(3), options[0]):
        neighbour = answer.rule.copy()
        neighbour[b] = row
        assert value(T, P, neighbour) <= answer.value + 1e-9


def test_too_many_rules_are_climbed_and_a_linear_target_is_still_solved():
    P = population(1, 20, 3)
    answer = nb.best_rule(dr.Mean(), P, [np.eye(3)] * 20)
    assert not answer.exhaustive
    assert answer.value == pytest.approx(P.shares @ [max(G.mean() for G in F) for F in P.F])


def test_a_climb_can_miss_the_best_rule():
    gamble = [dr.Empirical([0.33]), dr.Empirical([0, 1], [0.4, 0.6])]
    P, options = nb.Population(np.array([0.5, 0.5]), [gamble] * 2), [np.eye(2)] * 2
    stuck = nb.climb(GINI, P, options, np.eye(2)[[0, 0]])
    assert value(GINI, P, stuck) == pytest.approx(0.33)
    assert nb.best_rule(GINI, P, options).value == pytest.approx(0.6**2)


@settings(max_examples=30)
@given(seeds, st.integers(4, 60), st.integers(1, 2), st.sampled_from([0.02, 0.1, 2]))
def test_with_one_cluster_the_policies_are_the_papers(seed, n, step, C):
    draws = np.random.default_rng(seed).integers(0, 5, (2, n)) / 4  # coarse, so that ties occur
    M = dr.Feasible.single(2)
    # Until an elimination ends the contest, subjects 2s and 2s + 1 make up one round.
    subjects = nb.Subjects(np.zeros(n, dtype=int), np.repeat(draws.T, 2, axis=0)[:n])
    options = [M.candidates(GINI)]
    pairs = [
        (nb.cluster_sa(GINI, subjects, options), dr.Static()),
        (
            nb.cluster_se(GINI, subjects, options, 2 * step, C, 0.5),
            dr.Elimination(0.5, range(step, n, step), C),
        ),
    ]
    for (answer, assigned), policy in pairs:
        expected = dr.run(policy, draws, n, GINI, M)
        assert answer.rule[0].tolist() == expected.weights.tolist()
        assert np.bincount(assigned).tolist() == expected.counts.tolist()


@settings(max_examples=20)
@given(seeds, st.integers(9, 80), st.integers(9, 30))
def test_se_is_sa_until_it_eliminates_and_neither_sees_other_outcomes(seed, n, batch):
    rng = np.random.default_rng(seed)
    subjects = nb.Subjects(rng.choice(3, n, p=[0.7, 0.25, 0.05]), rng.random((n, 3)))
    options = [np.eye(3)] * 3
    static, assigned = nb.cluster_sa(GINI, subjects, options)
    for b in range(3):
        own = assigned[subjects.cluster == b]
        assert own.tolist() == [s % 3 for s in range(len(own))]
    cautious, same = nb.cluster_se(GINI, subjects, options, batch, 100, 1e-4)
    assert (same == assigned).all() and (cautious.rule == static.rule).all()

    bold, assigned = nb.cluster_se(GINI, subjects, options, batch, 0.05, 1e-4)
    seen = np.where(np.eye(3, dtype=bool)[assigned], subjects.potential, np.nan)
    again, same = nb.cluster_se(
        GINI, nb.Subjects(subjects.cluster, seen), options, batch, 0.05, 1e-4
    )
    assert (same == assigned).all() and again.value == bold.value


def test_se_eliminates_by_the_joint_objective():
    # In the poor town the risky treatment is worse on its own, and better for the whole.
    rng, n = np.random.default_rng(1), 8000
    cluster = rng.integers(2, size=n)
    potential = rng.uniform([0.15, 0], [0.25, 0.5], (n, 2)) + 0.5 * cluster[:, None]
    subjects = nb.Subjects(cluster, potential)
    answer, assigned = nb.cluster_se(GINI, subjects, [np.eye(2)] * 2, 4000, 0.01, 1e-4)
    assert answer.rule.argmax(axis=1).tolist() == [1, 0]
    assert (assigned[4000:] == 1 - cluster[4000:]).all()


def test_an_empty_cell_borrows_the_treatments_outcomes():
    subjects = nb.Subjects(np.array([0, 0, 0, 1]), np.arange(8).reshape(4, 2) / 10)
    P = nb.estimate(subjects, np.array([0, 1, 0, 0]), 2)
    assert P.shares.tolist() == [0.75, 0.25]
    assert [[G.outcomes.tolist() for G in F] for F in P.F] == [[[0, 0.4], [0.3]], [[0.6], [0.3]]]


def test_bad_input_is_refused():
    subjects, options = nb.Subjects(np.arange(40) % 2, np.zeros((40, 2))), [np.eye(2)]
    with pytest.raises(ValueError, match="Number the clusters 0 to 0"):
        nb.cluster_sa(GINI, subjects, options)
    with pytest.raises(ValueError, match="need 42 subjects"):
        nb.cluster_sa(GINI, subjects, options * 21)
    with pytest.raises(ValueError, match="batch"):
        nb.cluster_se(GINI, subjects, options * 2, 3, 2, 1e-4)
    with pytest.raises(ValueError, match="eta"):
        nb.cluster_se(GINI, subjects, options * 2, 4, 2, 0)
    with pytest.raises(ValueError, match="Too many rules"):
        nb.cluster_se(GINI, subjects, options * 13, 26, 2, 1e-4)


def test_the_quick_simulation_of_coins_agrees_with_the_policy():
    rng = np.random.default_rng(1)
    chances = np.array([[0.7, 0.5], [0.6, 0.4], [0.3, 0.5]])
    options = [dr.Feasible.single(2).candidates(dr.Mean())] * 3
    values = []
    for _ in range(300):
        cluster = rng.integers(3, size=60)
        subjects = nb.Subjects(cluster, 1.0 * (rng.random((60, 2)) < chances[cluster]))
        answer, _ = nb.cluster_sa(dr.Mean(), subjects, options)
        values.append((answer.rule * chances).sum() / 3)
    quick = nb.coin_values(chances, 60, 20_000, rng)
    assert abs(np.mean(values) - quick.mean()) < 4 * stats.sem(values)


@pytest.mark.parametrize(("f", "B"), [(1, 2), (2, 3), (5, 5), (3, 40)])
def test_with_unlimited_data_a_wave_loses_its_approximation_error(f, B):
    x = (np.arange(12_000) + 0.5) / 12_000
    effect = np.sin(2 * np.pi * f * x) / (2 * np.pi * f)
    in_clusters = effect.reshape(B, -1).mean(axis=1)
    lost = np.maximum(effect, 0).mean() - np.maximum(in_clusters, 0).mean()
    regrets = nb.wave_regrets(f, B, 10**12, np.random.default_rng(1))
    assert regrets == pytest.approx(lost, abs=1e-6)


@pytest.mark.parametrize("K", [2, 3, 10])
def test_a_clusters_error_is_bounded_at_every_size(K):
    """Step 2 of Appendix G, with the exact distribution of a cell's error."""
    x = np.linspace(0, 1, 201)
    for N in (1, K - 1, K, 2 * K - 1, 2 * K, 20 * K - 1):
        counts = [len(range(i, N, K)) for i in range(K)]
        below = np.prod([stats.kstwo.cdf(x, count) if count else 0 * x for count in counts], axis=0)
        assert np.trapezoid(1 - below, x) <= 2.13 * np.sqrt(K * np.log(K) / N)
