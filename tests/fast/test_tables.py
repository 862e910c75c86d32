"""Running statistics against the plain value of each sample, for every target."""

import math
from functools import partial

import numpy as np
import pytest
from generated_problems import assert_same_results, plain_only
from notebook_cells import load
from scipy import stats

import distreco_lite as dr
from distreco_lite import Feasible
from distreco_lite.draws import Draws
from distreco_lite.fast.look_ahead import LookAheadTrial
from distreco_lite.fast.statistics import Outcomes
from distreco_lite.fast.tables import Tables

TARGETS = [
    dr.Mean(None),
    dr.GiniWelfare(None),
    dr.NegativeHeadcount(),
    dr.NegativeHeadcount(line=3),
    dr.NegativeDistance(stats.uniform(2, 6)),
    dr.NegativeDistance(dr.Empirical([2, 3, 3, 7])),
    *(dr.Quantile(level) for level in (0, 0.25, 0.5, 1)),
    dr.TrimmedMean(0.2, 0.1),
    dr.TrimmedMean(0, 0.5),
    dr.NegativeGini(),
    dr.NegativeSchutz(),
    *(dr.NegativeAtkinson(epsilon) for epsilon in (0.5, 1, 3)),
    *(dr.NegativeGeneralizedEntropy(alpha) for alpha in (-1, 0, 1, 2)),
    dr.NegativeKolm(0.3),
    dr.NegativeKolm(500),  # whose exponentials underflow
    dr.NegativeFoster(4, 2),
    dr.NegativeSen(4),
    dr.WeightedSum([1, -2, 3], [dr.NegativeKolm(1), dr.NegativeKolm(2), dr.NegativeSen(5)]),
    dr.Custom(lambda first, second: first - second / first, means=[np.asarray, np.square]),
]
WEIGHTS = np.r_[np.eye(3), [[0.5, 0.5, 0], [0.25, 0, 0.75], [0.2, 0.3, 0.5]]]


def without_formula(T):
    """The same target, valued afresh on each sample."""

    class Plain(dr.Functional):
        unit_free, quasi_convex = T.unit_free, T.quasi_convex

        def evaluate_mixtures(self, weights, distributions):
            return T.evaluate_mixtures(weights, distributions)

    return Plain()


def tables_of(T, draws):
    return Tables(T, Outcomes(Draws(len(draws[0]), lambda i, count: draws[i])))


def outcomes(rng, shape):
    """Continuous, or a few whole numbers with many ties, or heavy-tailed."""
    kinds = rng.uniform(1, 9, shape), rng.integers(1, 9, shape), rng.lognormal(1, 1.5, shape)
    return kinds[rng.integers(3)].astype(float)


@pytest.mark.parametrize("T", TARGETS, ids=str)
def test_a_table_holds_the_plain_values(T):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        draws = [outcomes(rng, (2, 70)) for _ in range(3)]
        # Rounds in any order, some of them incomplete.
        subjects = np.c_[[3, 4], rng.integers(3, 200, size=(2, 7))]
        counts = (subjects[..., None] + [2, 1, 0]) // 3
        table = tables_of(T, draws).by_formula(counts, WEIGHTS)
        for b, t in np.ndindex(subjects.shape):
            samples = [dr.Empirical(x[b, :m]) for x, m in zip(draws, counts[b, t], strict=True)]
            assert table[b, t] == pytest.approx(T.values(WEIGHTS, samples), rel=1e-11, abs=1e-12)


@pytest.mark.parametrize("target", [stats.uniform(1, 8), dr.Empirical([2, 3, 3, 7])])
@pytest.mark.parametrize("length", [3, 4, 127, 128, 300])
def test_the_distance_after_every_round(target, length):
    T, rng = dr.NegativeDistance(target), np.random.default_rng(length)
    draws = [outcomes(rng, (1, length)) for _ in range(3)]
    counts = np.tile(np.arange(1, length + 1)[:, None], (1, 1, 3))
    (table,) = tables_of(T, draws).by_formula(counts, WEIGHTS)
    plain = [T.values(WEIGHTS, [dr.Empirical(x[0, :r]) for x in draws]) for r in counts[0, :, 0]]
    np.testing.assert_allclose(table, plain, rtol=0, atol=1e-13)


def test_the_distance_of_a_mixture_in_an_incomplete_round():
    T, draws = dr.NegativeDistance(dr.Empirical([0, 1])), [[0, 0], [1]]
    feasible = Feasible.points([[0.5, 0.5], [0.35, 0.65]])
    # Outcomes weighted alike would put 2/3 and 0.52 at 0, and so favour the second mixture.
    assert dr.run(dr.Static(), draws, 3, T, feasible).weights.tolist() == [0.5, 0.5]


@pytest.mark.parametrize("T", TARGETS, ids=str)
def test_fast_and_plain_forms_decide_alike(T):
    inline = load("05_sequential_elimination", "policy")["policy_3"]
    rng = np.random.default_rng(1)
    treatments = [dr.Empirical(rng.integers(1, 9, 4)) for _ in range(3)] + [stats.uniform(1, 8)]
    feasible = Feasible.groups([[0, 2], [1], [3]], resolution=3)
    constant = 0.06 if T.unit_free else 0.5
    policies = {
        "compiled": dr.Elimination(lipschitz=constant),
        "inline": partial(inline, lipschitz=constant),
    }
    fast = dr.replicate(treatments, T, feasible, policies, [23, 90], 3)
    helpers = {"": policies["compiled"]}
    no_formula = dr.replicate(treatments, without_formula(T), feasible, helpers, [23, 90], 3)
    with plain_only():
        plain = dr.replicate(treatments, T, feasible, helpers, [23, 90], 3)[""]
    assert plain.eliminated.any()
    for runs in fast.values():
        assert_same_results(runs, plain)
    np.testing.assert_array_equal(no_formula[""].counts, plain.counts)
    np.testing.assert_array_equal(no_formula[""].weights, plain.weights)


def test_a_trial_looks_ahead_without_changing_a_value(monkeypatch):
    rng, T = np.random.default_rng(1), dr.GiniWelfare(None)
    draws = [outcomes(rng, 400) for _ in range(3)]
    trial = LookAheadTrial(draws, 1200, T, Feasible.simplex(3))
    afresh = []
    plain_values = dr.Trial.values
    monkeypatch.setattr(dr.Trial, "values", lambda *a: afresh.append(1) or plain_values(*a))
    for r in range(100):
        for i in range(3):
            trial.assign(i, times=2 if (r, i) == (90, 2) else 1)  # then the rounds are broken
        for weights in (WEIGHTS, WEIGHTS[::-1]):
            values = trial.values(weights)
            assert values == pytest.approx(plain_values(trial, weights), rel=1e-12)
            values[:] = 0  # must not reach a later answer
    assert len(afresh) == 2 * (2 + 10)  # the first two rounds, and the ten broken ones


def test_a_trial_does_not_look_ahead_along_steps_that_are_not_rounds():
    rng, T = np.random.default_rng(2), dr.GiniWelfare(None)
    trial = LookAheadTrial(rng.random((2, 30)), 60, T, Feasible.simplex(2))
    # The counts become equal by a step of (1, 2), and that step is then repeated.
    for step in [(2, 1), (1, 2), (1, 2), (1, 2)]:
        for i, times in enumerate(step):
            trial.assign(i, times)
        assert trial.values([[0.5, 0.5]]) == pytest.approx(dr.Trial.values(trial, [[0.5, 0.5]]))


def test_an_inline_policy_gets_a_trial_that_looks_ahead():
    def policy(trial):
        return [0, 1] if isinstance(trial, LookAheadTrial) else [1, 0]

    assert dr.run(policy, [[0], [1]], 2, dr.Mean(), Feasible.single(2)).weights.tolist() == [0, 1]


def test_a_bug_in_a_formula_is_not_taken_for_an_undefined_value():
    class WrongAxes(dr.Functional):
        def value_of(self, mixtures):
            means = mixtures.mean()
            return means.reshape(len(mixtures.weights))  # right only without a table's axes

    treatments = [dr.Empirical([0, 1])] * 2
    with pytest.raises(ValueError, match="cannot reshape"):
        dr.simulate(treatments, WrongAxes(), Feasible.single(2), {"": dr.Static()}, [4, 6], 2)


def test_an_outcome_that_is_never_reached_raises_no_error():
    draws = [[1.0] * 5 + [-1.0], [1.0, 2.0] * 3]
    inline = load("05_sequential_elimination", "policy")["policy_3"]
    for policy in (dr.Elimination(lipschitz=9), partial(inline, lipschitz=9)):
        result = dr.run(policy, draws, 10, dr.NegativeGini(), Feasible.single(2))
        assert result.weights.tolist() == [1, 0]


def test_a_subclass_that_redefines_evaluate_is_obeyed():
    class Opposite(dr.NegativeSen):
        def evaluate(self, F):
            return -super().evaluate(F)

    assert dr.run(dr.Static(), [[1], [9]], 2, Opposite(4), Feasible.single(2)).weights[0] == 1


def test_means_give_the_value_of_the_plain_form():
    samples = [dr.Empirical(x) for x in ([1, 4], [2], [3, 3, 9])]
    plain = dr.Custom(lambda x, p: p @ x - (p @ x**2) / (p @ x))
    assert TARGETS[-1].values(WEIGHTS, samples) == pytest.approx(plain.values(WEIGHTS, samples))
    with pytest.raises(ValueError, match="element by element"):
        dr.Custom(math.sqrt, means=[np.square]).values(WEIGHTS, samples)


def test_a_transform_may_return_any_kind_of_array():
    T = dr.Custom(lambda mean: mean, means=[np.frompyfunc(math.sqrt, 1, 1)])
    assert dr.run(dr.Static(), [[4], [1]], 2, T, Feasible.single(2)).weights.tolist() == [1, 0]
    constant = dr.Custom(lambda mean: mean, means=[np.poly1d([2.0])])  # which counts as false
    assert constant.values([[1]], [dr.Empirical([0, 1])]) == 2


def test_means_must_be_functions():
    with pytest.raises(ValueError, match="list of functions"):
        dr.Custom(np.sqrt, means=np.square)
