"""The compiled policies against their definitions, the cells of Chapters 4 and 5."""

from functools import partial

import numpy as np
import pytest
from notebook_cells import load
from paper_experiments import EXPERIMENTS

import distreco_lite as dr
from distreco_lite import Feasible, policies

INLINE = load("04_static_assignment", "policy") | load("05_sequential_elimination", "policy")
TARGETS = [
    dr.Mean(),
    dr.GiniWelfare(),
    dr.NegativeHeadcount(),
    dr.NegativeHeadcount(line=0.3),
    dr.NegativeDistance(dr.Empirical([0.2, 0.5, 0.9])),
    dr.Custom(lambda x, p: p @ x - 2 * p @ (x - p @ x) ** 2),
]
GROUPED = [
    Feasible.single(2),
    Feasible.single(5),
    Feasible.groups([[0, 1], [2], [3]], resolution=5),
    Feasible.groups([[3], [0, 4], [1, 2]], resolution=4),
    Feasible.groups([[0, 2, 3], [1]], resolution=3, upper=[0.7, 1, 1, 1]),
    Feasible.points([[0.5, 0, 0.5, 0], [0, 0, 1, 0], [0, 1, 0, 0]]),  # one treatment is never used
]
UNGROUPED = [
    Feasible.entry_costs(3, [0, 0.5, 0], resolution=4),
    Feasible.simplex(4, upper=0.5, resolution=4),
    Feasible.points([[0, 0.5, 0.5]]),
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def outcome_distribution(rng):
    """Often only a few round values, so that ties and outcomes on the poverty line are common."""
    if rng.random() < 0.6:
        return dr.Empirical(rng.integers(0, 11, size=rng.integers(1, 4)) / 10)
    return dr.PiecewiseLinear(np.sort(rng.random(3)), [0.2, 0.5, 1])


def generated(rng, sets):
    """A problem, several sample sizes, and tuning with a threshold low enough to matter."""
    feasible = pick(rng, sets)
    distributions = [outcome_distribution(rng) for _ in range(feasible.K)]
    if rng.random() < 0.3:
        distributions[-1] = distributions[0]
    sizes = sorted(set(rng.integers(2 * feasible.K, 90, size=4).tolist()))
    tuning = {
        "eta": pick(rng, [1e-4, 1.0]),
        "rounds": pick(rng, [None, None, range(2, 1000), range(2, 1000, 3), [1, 7, 8, 500]]),
        "lipschitz": pick(rng, [0.005, 0.05, 0.15, 0.4]),
    }
    return (distributions, pick(rng, TARGETS), feasible), sizes, tuning


def same_decisions(problem, compiled, inline, sizes, replications=1, seed=1):
    runs = dr.replicate(
        *problem, {"compiled": compiled, "inline": inline}, sizes, replications, seed
    )
    for field in ("counts", "eliminated", "weights", "regret"):
        np.testing.assert_array_equal(*(getattr(r, field) for r in runs.values()), f"seed {seed}")
    return runs["compiled"]


@pytest.mark.parametrize(
    ("name", "compiled", "sets"),
    [
        ("policy_3", dr.Elimination, GROUPED),
        ("policy_4", dr.GeneralElimination, GROUPED + UNGROUPED),
    ],
)
def test_elimination(name, compiled, sets, monkeypatch):
    eliminations = incomplete_rounds = 0
    cases = 150
    for seed in range(cases):
        rng = np.random.default_rng(seed)
        monkeypatch.setattr(policies.rules, "TABLE_SIZE", pick(rng, [1, 40, 2**16]))
        problem, sizes, tuning = generated(rng, sets)
        runs = same_decisions(
            problem, compiled(**tuning), partial(INLINE[name], **tuning), sizes, 1, seed
        )
        survivors = runs.counts[0, -1][runs.eliminated[0, -1] == 0]
        eliminations += runs.eliminated.any()
        incomplete_rounds += np.ptp(survivors) == 1
    assert eliminations > cases / 3 and incomplete_rounds > cases / 10


class EveryRound(dr.NegativeHeadcount):
    """The same target. A subclass is not trusted to obey the bounds, so all rounds are valued."""

    value_of = dr.NegativeHeadcount.value_of


def test_bounds_on_the_headcount_skip_no_elimination(monkeypatch):
    late = 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        monkeypatch.setattr(policies.tables, "STRETCH", pick(rng, [1, 2, 5, 32]))
        general = seed % 3 == 0
        (distributions, _, feasible), _, tuning = generated(rng, GROUPED + UNGROUPED * general)
        tuning["lipschitz"] = pick(rng, [0.05, 0.5, 0.8, 1.2])
        policy = {"SE": (dr.GeneralElimination if general else dr.Elimination)(**tuning)}
        line, sizes = pick(rng, [None, None, 0.3]), rng.integers(10, 900, size=6)
        fast, plain = (
            dr.replicate(distributions, T(line=line), feasible, policy, sizes, 8, seed)["SE"]
            for T in (dr.NegativeHeadcount, EveryRound)
        )
        np.testing.assert_array_equal(fast.eliminated, plain.eliminated, f"seed {seed}")
        np.testing.assert_array_equal(fast.weights, plain.weights, f"seed {seed}")
        late += (plain.eliminated > 32).any()
    assert late > 30  # so many cases have skipped stretches before they eliminate


def test_bounds_on_the_headcount_hold_through_streaks():
    """Long runs of alike outcomes move the lines and the counts as fast as they can go."""
    for seed in range(300):
        rng = np.random.default_rng(seed)
        feasible = pick(rng, GROUPED)
        streaks = rng.random((feasible.K, 30, 1)) ** 3 * rng.uniform(0.8, 1, (feasible.K, 30, 20))
        policy = dr.Elimination(lipschitz=rng.uniform(0.8, 2))
        fast, plain = (
            dr.run(policy, streaks.reshape(feasible.K, -1), 600, T(), feasible)
            for T in (dr.NegativeHeadcount, EveryRound)
        )
        np.testing.assert_array_equal(fast.eliminated, plain.eliminated, f"seed {seed}")
        np.testing.assert_array_equal(fast.weights, plain.weights, f"seed {seed}")


def test_static_assignment():
    def lopsided(n, K):
        return [[i] for i in range(K - 1)] + [range(K - 1, n)]

    for seed in range(100):
        problem, sizes, _ = generated(np.random.default_rng(seed), GROUPED + UNGROUPED)
        same_decisions(problem, dr.Static(), INLINE["policy_1"], [problem[2].K, *sizes], 1, seed)
        inline = partial(INLINE["policy_1"], partition=lopsided(sizes[0], problem[2].K))
        same_decisions(problem, dr.Static(lopsided), inline, sizes[:1], 1, seed)


@pytest.mark.parametrize("name", ["Gini 2", "Headcount 1", "Headcount 2"])
def test_at_the_papers_scale(name):
    runs = same_decisions(
        EXPERIMENTS[name][:3], dr.Elimination(), INLINE["policy_3"], [2999, 5000], 2
    )
    assert runs.eliminated.any(axis=2).all()


def test_policy_2_differs_from_policy_3_only_in_ties():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        problem = (
            [dr.PiecewiseLinear([0, top], [0, 1]) for top in rng.random(5)],
            *EXPERIMENTS["Gini 1"][1:3],
        )
        inline = partial(INLINE["policy_2"], lipschitz=0.1)
        same_decisions(problem, dr.Elimination(lipschitz=0.1), inline, [7, 53], 1, seed)
    tied = ([[0.5] * 9] * 3, 9, dr.Mean(), Feasible.single(3))
    assert dr.run(INLINE["policy_2"], *tied).weights.tolist() == [1, 0, 0]
    assert dr.run(dr.Elimination(), *tied).weights.tolist() == [0, 0, 1]


@pytest.mark.parametrize("policy", [INLINE["policy_3"], None])
@pytest.mark.parametrize(("groups", "survives"), [([[2], [0, 1]], True), ([[0, 1], [2]], False)])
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


@pytest.mark.parametrize("scale", [1e-15, 1, 1e15])
@pytest.mark.parametrize("policy", [dr.Static(), INLINE["policy_1"]])
def test_rounding_noise_never_picks_the_winner(scale, policy):
    T, feasible = dr.Mean((-scale, scale)), Feasible.single(2)
    noisy, zero = np.array([0.1, 0.2, -0.3]) * scale, np.zeros(3)
    for draws in ([noisy, zero], [zero, noisy], [-noisy, zero]):
        assert dr.run(policy, draws, 6, T, feasible).weights.tolist() == [0, 1]
    assert dr.run(policy, [noisy + 1e-9 * scale, zero], 6, T, feasible).weights.tolist() == [1, 0]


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
        (lambda: attempt(dr.Elimination(), n=30), r"draws\[0\] has 9"),
        (lambda: attempt(INLINE["policy_3"], n=30), r"draws\[0\] has 9"),
        (lambda: attempt(dr.Static(), [[0.5]] * 2), "3 lists"),
        (lambda: attempt(dr.Static(), [[0.5], [np.nan], [0.5]], 3), "NaN"),
        (lambda: attempt(dr.Static(), [[0.5], [1.5], [0.5]], 3), "outside the support"),
        (lambda: attempt(dr.Static([[0], [1], [2]])), "n = 9"),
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
        (lambda: attempt(lambda trial: trial.assign(3)), "numbered 0 to 2"),
        (lambda: attempt(lambda trial: trial.best(trial.candidates)), "no outcomes yet"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
