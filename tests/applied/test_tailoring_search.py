"""The search for a rule, against a search of all rules on small problems."""

import itertools

import numpy as np
import pandas as pd
import pytest

import distreco_lite as dr
from distreco_lite.applied.tailoring import findings
from distreco_lite.applied.tailoring.groups import Plan, group_of
from distreco_lite.applied.tailoring.learning import Learner, Task
from distreco_lite.applied.tailoring.levels import as_levels
from distreco_lite.applied.tailoring.limits import Limits
from distreco_lite.applied.tailoring.subjects import gather

MEAN, GINI = dr.Mean(support=None), dr.GiniWelfare(support=None)
POVERTY = dr.NegativeHeadcount(line=0.8)


def small_trial(seed, K=2, n=360):
    """Each combination of a number and a category has its own level, effects and spread."""
    rng = np.random.default_rng(seed)
    x, kind, arm = rng.integers(3, size=n), rng.integers(2, size=n), rng.integers(K, size=n)
    centres = rng.normal(0, 0.5, (3, 2, 1)) + rng.normal(0, 0.4, (3, 2, K))
    spreads = rng.uniform(0.1, 0.7, (3, 2, K))
    score = rng.lognormal(centres[x, kind, arm], spreads[x, kind, arm])
    return pd.DataFrame({"x": x, "kind": np.array(["a", "b"])[kind], "arm": arm, "score": score})


def learner_for(frame, T, depth, budget):
    data = dr.Experiment(frame, covariates=["x", "kind"])
    covariates, K = data.roster.covariates, len(data.labels)
    levels = [as_levels(name, values, 32) for name, values in covariates.items()]
    subjects = gather(data.design, data.roster.treatment, covariates, levels)
    limits = Limits(np.arange(K, dtype=float), budget, np.ones(K))
    task = Task(T, limits, None, depth, min_size=1)
    return Learner(task, subjects, limits.feasible.candidates(T)), subjects


def all_trees(depth):
    """Every division by these three questions, as a list of groups."""
    questions = [(0, {0}, {1, 2}), (0, {0, 1}, {2}), (1, {0}, {1})]

    def divisions(group):
        for c, *sides in questions:
            halves = [group | {c: frozenset(side) & group.get(c, side)} for side in sides]
            if all(half[c] for half in halves):
                yield halves

    for halves in divisions({}):
        further = [[[half], *(divisions(half) if depth == 2 else [])] for half in halves]
        for left, right in itertools.product(*further):
            yield left + right


def extreme_weights(shares, K, budget):
    """Every vertex: one treatment for each group, or one lottery that just spends the budget."""
    for choice in itertools.product(range(K), repeat=len(shares)):
        weights = np.eye(K)[list(choice)]
        spare = np.inf if budget is None else budget - shares @ choice  # treatment i costs i
        if spare < 0:
            continue
        yield weights
        for j, dearer in itertools.product(range(len(shares)), range(K)):
            extra = shares[j] * (dearer - choice[j])
            if extra > spare:
                lottery = weights.copy()
                lottery[j, [choice[j], dearer]] = 1 - spare / extra, spare / extra
                yield lottery


def share_of_best(seed, T, K, depth, budget):
    """What the search adds to the plan that treats all alike, over the most that any tree adds."""
    learner, subjects = learner_for(small_trial(seed, K), T, depth, budget)
    merits = []
    for groups in all_trees(depth):
        shares = np.bincount(group_of(groups, subjects.level), subjects.share)
        merits += [learner.merit(Plan(groups, w)) for w in extreme_weights(shares, K, budget)]
    start = learner.merit(Plan.alike(learner.alike))
    return (learner.merit(learner.learn()) - start) / (max(merits) - start)


def papers_objective(frame, T, weights):
    """T of the cells' cdfs, mixed by the groups' shares and weights. The groups are by x."""
    shares = frame["x"].value_counts(normalize=True).sort_index().to_numpy()
    cells = [dr.Empirical(scores) for _, scores in frame.groupby(["x", "arm"])["score"]]
    return T.values([(shares[:, None] * w).ravel() for w in weights], cells)


def named_shortfall(seed, T, K, budget):
    frame = small_trial(seed, K).astype({"x": "category"})
    data = dr.Experiment(frame, covariates="x")
    rule = dr.tailor(data, T, groups="x", costs={i: i for i in range(K)}, budget=budget).learnt
    rivals = list(extreme_weights(rule.table["share"].to_numpy(), K, budget))
    found, *others = papers_objective(frame, T, [rule.table[data.labels].to_numpy(), *rivals])
    return (max(others) - found) / np.ptp(others)


@pytest.fixture(autouse=True)
def without_the_held_out_test(monkeypatch):
    """It takes most of the time, and plays no part in the search."""
    monkeypatch.setattr(findings, "held_out_gain", lambda *arguments: None)


@pytest.mark.parametrize("T", [MEAN, GINI, POVERTY], ids=repr)
@pytest.mark.parametrize("K, depth, budget", [(2, 2, None), (3, 1, 0.6), (2, 2, 0.3)])
def test_no_tree_beats_the_one_found(T, K, depth, budget):
    """Only the mean without a budget is sure to. At these seeds, prices alone miss some."""
    for seed in (0, 2, 3):
        assert share_of_best(seed, T, K, depth, budget) == pytest.approx(1)


@pytest.mark.parametrize("T", [MEAN, GINI, POVERTY, dr.Quantile(0.5)], ids=repr)
def test_named_groups_maximize_the_papers_objective(T):
    for seed in range(4):
        assert named_shortfall(seed, T, K=3, budget=0.6) < 1e-9


def test_a_target_that_is_best_at_a_mixture_gets_one():
    """Each group can be given 0 or 1 for sure, and the aim is for 30% of everybody to have 0."""
    frame = pd.DataFrame({"arm": [0, 1] * 100, "kind": ["a", "a", "b", "b"] * 50})
    frame["score"] = np.where(frame["kind"] == "a", frame["arm"], 1)
    T = dr.NegativeDistance(dr.Empirical([0, 1], [0.3, 0.7]))
    table = dr.tailor(dr.Experiment(frame, covariates="kind"), T, groups="kind").learnt.table
    assert table["0"][0] == pytest.approx(0.6, abs=0.01)


def test_only_an_inexact_search_is_called_a_local_optimum():
    data = dr.Experiment(small_trial(1), covariates=["x", "kind"])
    limits = {"costs": {1: 1}, "budget": 0.3}

    def is_local(T, **options):
        return "local optimum" in " ".join(dr.tailor(data, T, **options).notes)

    assert not is_local(MEAN) and not is_local(MEAN, groups="kind", **limits)
    assert is_local(GINI) and is_local(MEAN, **limits)
