"""The helper's plain policies against their definitions, the cells of Chapters 4 and 5."""

from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest
from generated_problems import (
    GROUPED,
    TARGETS,
    UNGROUPED,
    assert_same_results,
    generated,
    plain_only,
)
from notebook_cells import load
from paper_experiments import EXPERIMENTS

import distreco_lite as dr
from distreco_lite import Feasible

INLINE = load("04_static_assignment", "policy") | load("05_sequential_elimination", "policy")


@pytest.fixture(params=["plain", "fast"])
def either_route(request):
    with plain_only() if request.param == "plain" else nullcontext():
        yield


def same_decisions(problem, policy, inline, n, seed):
    distributions, T, feasible = problem
    rng = np.random.default_rng(seed)
    draws = [F.rvs(n, rng) for F in distributions]
    with plain_only():
        result = dr.run(policy, draws, n, T, feasible)
        assert_same_results(result, dr.run(inline, draws, n, T, feasible), f"seed {seed}")
    return result


@pytest.mark.parametrize(
    ("name", "policy", "sets"),
    [
        ("policy_3", dr.Elimination, GROUPED),
        ("policy_4", dr.GeneralElimination, GROUPED + UNGROUPED),
    ],
)
def test_elimination(name, policy, sets):
    eliminations = incomplete_rounds = 0
    cases = 80
    for seed in range(cases):
        rng = np.random.default_rng(seed)
        problem, sizes, tuning = generated(rng, sets)
        result = same_decisions(
            problem, policy(**tuning), partial(INLINE[name], **tuning), sizes[-1], seed
        )
        survivors = result.counts[result.eliminated == 0]
        eliminations += result.eliminated.any()
        incomplete_rounds += np.ptp(survivors) == 1
    assert eliminations > cases / 3 and incomplete_rounds > cases / 10


def test_static_assignment():
    def lopsided(n, K):
        return [[i] for i in range(K - 1)] + [range(K - 1, n)]

    for seed in range(60):
        problem, sizes, _ = generated(np.random.default_rng(seed), GROUPED + UNGROUPED)
        for n in (problem[2].K, sizes[-1]):
            same_decisions(problem, dr.Static(), INLINE["policy_1"], n, seed)
        inline = partial(INLINE["policy_1"], partition=lopsided(sizes[0], problem[2].K))
        same_decisions(problem, dr.Static(lopsided), inline, sizes[0], seed)


def test_policy_2_differs_from_policy_3_only_in_ties():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        problem = (
            [dr.PiecewiseLinear([0, top], [0, 1]) for top in rng.random(5)],
            *EXPERIMENTS["Gini 1"][1:3],
        )
        inline = partial(INLINE["policy_2"], lipschitz=0.1)
        same_decisions(problem, dr.Elimination(lipschitz=0.1), inline, 53, seed)
    tied = ([[0.5] * 9] * 3, 9, dr.Mean(), Feasible.single(3))
    assert dr.run(INLINE["policy_2"], *tied).weights.tolist() == [1, 0, 0]
    assert dr.run(dr.Elimination(), *tied).weights.tolist() == [0, 0, 1]


@pytest.mark.parametrize("policy", [INLINE["policy_3"], None])
@pytest.mark.parametrize(("groups", "survives"), [([[2], [0, 1]], True), ([[0, 1], [2]], False)])
@pytest.mark.usefixtures("either_route")
def test_a_group_dropped_earlier_in_the_loop_no_longer_counts(policy, groups, survives):
    # After round 1 the values are 1, 0 and 0.5. Treatment 1 trails 2, which trails 0.
    draws = [[1, 0, 0, 0], [0, 1, 1, 1], [0.5]]
    tuning = {"rounds": [1], "lipschitz": 0.1}
    policy = partial(policy, **tuning) if policy else dr.Elimination(**tuning)
    result = dr.run(policy, draws, 9, dr.Mean(), Feasible.groups(groups))
    assert result.counts.tolist() == [4, 4, 1]
    assert result.weights.tolist() == ([0, 1, 0] if survives else [1, 0, 0])


def test_threshold():
    assert INLINE["threshold"](250, 5000, 5, 2, 1e-4) == pytest.approx(0.426908, abs=5e-7)
    problem = np.array([5000]), dr.GiniWelfare(), Feasible.single(5)
    assert dr.Elimination().plan(*problem).threshold(250, 5000) == pytest.approx(0.426908, abs=5e-7)
    doubled = dr.GeneralElimination(eta=3).plan(*problem).threshold(250, 5000)
    assert doubled == pytest.approx(2 * 2 * 0.426908, abs=1e-4)


@pytest.mark.usefixtures("either_route")
@pytest.mark.parametrize("policy_class", [dr.Elimination, dr.GeneralElimination])
def test_a_lead_of_exactly_the_threshold_eliminates_nothing(policy_class):
    policy = policy_class(rounds=[1], lipschitz=0.1)
    T, feasible = dr.Mean(None), Feasible.single(3)
    u = policy.plan(np.array([4]), T, feasible).threshold(1, 4)
    for lead, eliminated in [(u, [0, 0, 1]), (np.nextafter(u, 1), [1, 0, 1])]:
        result = dr.run(policy, [[0] * 4, [lead] * 4, [-1]], 4, T, feasible)
        assert result.eliminated.tolist() == eliminated


@pytest.mark.usefixtures("either_route")
@pytest.mark.parametrize("rounds", [None, [2, 5], [5]])
def test_the_last_complete_round_can_eliminate(rounds):
    draws = [[1] * 5, [1, 1, 1, 1, 0]]
    result = dr.run(dr.Elimination(rounds=rounds, lipschitz=0.01), draws, 10, dr.Mean(), GROUPED[0])
    assert result.eliminated.tolist() == [0, 5]


@pytest.mark.usefixtures("either_route")
def test_a_lone_survivor_is_not_valued():
    """The index has no value once the survivor's negative outcome arrives."""
    draws = [[1, 1, 1, -1, 1, 1, 1, 1], [1, 9]]
    result = dr.run(dr.Elimination(lipschitz=0.01), draws, 10, dr.NegativeGini(), GROUPED[0])
    assert result.weights.tolist() == [1, 0]


@pytest.mark.usefixtures("either_route")
@pytest.mark.parametrize(("policy", "m"), [(dr.Elimination(lipschitz=1), 1), (dr.Static(), 2)])
def test_an_undefined_value_names_its_samples(policy, m):
    with pytest.raises(ValueError, match=rf"every outcome is 0. The samples had \[{m}, {m}\]"):
        dr.run(policy, [[0, 0], [1, 1]], 4, dr.NegativeGini(), Feasible.single(2))


@pytest.mark.parametrize("early", [0, 3])
def test_an_elimination_before_any_subject_is_not_recorded_as_never(early):
    def policy(trial):
        trial.assign(1, times=early)
        trial.eliminate([0])
        trial.assign(2, times=2)
        trial.eliminate([2])
        trial.assign(2)
        trial.eliminate([0, 2])  # out already
        assert trial.active == (1,)
        return [0, 1, 0]

    assert attempt(policy).eliminated.tolist() == [-1, 0, 2]


def test_a_trial_shows_only_what_has_been_assigned():
    trial = dr.Trial([[0.9, 0.1, 0.2], [0.6]], 4, dr.Mean(), Feasible.single(2))
    trial.assign(1)
    trial.assign(0)
    assert trial.values(np.eye(2)).tolist() == [0.9, 0.6]
    trial.assign(0)
    trial.outcomes(0)[:] = 0  # a copy
    assert trial.outcomes(0).tolist() == [0.9, 0.1]
    assert trial.values(np.eye(2)).tolist() == [0.5, 0.6]
    assert (trial.history, trial.left) == ([1, 0, 0], 1)


def test_tied_rows_in_any_order_give_the_lexicographically_smallest():
    trial = dr.Trial([[0.5]] * 3, 3, dr.Mean(), Feasible.simplex(3))
    for i in range(3):
        trial.assign(i)
    rows = [[0.5, 0, 0.5], [0.3, 0.7, 0], [0.1 + 0.2, 0.6, 0.1], [0.4, 0.1, 0.5]]
    assert trial.best(rows).tolist() == rows[2]


@pytest.mark.parametrize("scale", [1e-15, 1, 1e15])
@pytest.mark.parametrize("policy", [dr.Static(), INLINE["policy_1"]])
@pytest.mark.usefixtures("either_route")
def test_rounding_noise_never_picks_the_winner(scale, policy):
    T, feasible = dr.Mean((-scale, scale)), Feasible.single(2)
    noisy, zero = np.array([0.1, 0.2, -0.3]) * scale, np.zeros(3)
    for draws in ([noisy, zero], [zero, noisy], [-noisy, zero]):
        assert dr.run(policy, draws, 6, T, feasible).weights.tolist() == [0, 1]
    assert dr.run(policy, [noisy + 1e-9 * scale, zero], 6, T, feasible).weights.tolist() == [1, 0]


@pytest.mark.usefixtures("either_route")
def test_a_subclass_is_not_replaced_by_its_parents_kernel():
    class Smallest(dr.Mean):
        def evaluate_mixtures(self, weights, distributions):
            return -super().evaluate_mixtures(weights, distributions)

    assert dr.run(dr.Static(), [[0], [1]], 2, Smallest(), Feasible.single(2)).weights[0] == 1


def attempt(policy, draws=([0.5] * 9,) * 3, n=9, T=TARGETS[0], feasible=None):
    return dr.run(policy, draws, n, T, feasible or Feasible.single(3))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: attempt(dr.Static(), n=2), "below the number of treatments"),
        (lambda: attempt(dr.Static(), n=8.5), "whole number"),
        (lambda: attempt(dr.Static(), n=30), r"draws\[0\] has 9"),
        (lambda: attempt(dr.Static(), n=28), r"draws\[0\] has 9"),
        (lambda: attempt(dr.Elimination(), n=30), r"draws\[0\] has 9"),
        (lambda: attempt(INLINE["policy_3"], n=30), r"draws\[0\] has 9"),
        (lambda: attempt(dr.Static(), [[0.5]] * 2), "3 lists"),
        (lambda: attempt(dr.Static(), [[0.5], [np.nan], [0.5]], 3), "NaN"),
        (lambda: attempt(dr.Static(), [[0.5], [1.5], [0.5]], 3), "outside the support"),
        (lambda: attempt(dr.Static([[0], [1], [2]])), "n = 9"),
        (lambda: attempt(dr.Static([range(4), range(4, 9)])), "into 2 groups"),
        (lambda: dr.Static([[0, 1], [1]]), "overlap"),
        (lambda: dr.Elimination(eta=0), "eta must be above 0"),
        (lambda: dr.GeneralElimination(eta=np.nan), "eta"),
        (lambda: dr.Elimination(rounds=[]), "empty"),
        (lambda: dr.Elimination(rounds=range(5)), "at least 1"),
        (lambda: attempt(dr.Elimination(rounds=[4])), "cannot be reached"),
        (lambda: attempt(dr.Elimination(rounds=range(50, 10**12))), "cannot be reached"),
        (lambda: attempt(dr.Elimination(), T=dr.NegativeHeadcount()), "Lipschitz"),
        (lambda: attempt(dr.Elimination(), feasible=Feasible.simplex(3, 0.1)), "two incompatible"),
        (lambda: attempt(dr.Static), "not a policy"),
        (lambda: attempt(lambda trial: None), "returned nothing"),
        (lambda: attempt(lambda trial: [0.5, 0.5, 0]), "not in the feasible set"),
        (lambda: attempt(lambda trial: trial.assign(0, 10)), "more than"),
        (lambda: attempt(lambda trial: trial.assign(0, -1)), "at least 0"),
        (lambda: attempt(lambda trial: trial.eliminate([-1])), "numbered 0 to 2"),
        (lambda: attempt(lambda trial: trial.values([[0.5, 0.5]])), "needs 3 weights"),
        (lambda: attempt(lambda trial: trial.values(np.ones((1, 3)))), "simplex"),
        (lambda: attempt(lambda trial: trial.assign(3)), "numbered 0 to 2"),
        (lambda: attempt(lambda trial: trial.best(trial.candidates)), "no outcomes yet"),
    ],
)
@pytest.mark.usefixtures("either_route")
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
