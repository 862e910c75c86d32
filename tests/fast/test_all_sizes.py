"""The policies at all sample sizes at once, against a plain trial for each size."""

import numpy as np
import pytest
from generated_problems import GROUPED, UNGROUPED, assert_same_results, generated, pick, plain_only
from notebook_cells import load
from paper_experiments import EXPERIMENTS

import distreco_lite as dr
from distreco_lite import running
from distreco_lite.draws import Draws
from distreco_lite.fast import batches, elimination


def same_on_both_routes(problem, policy, sizes, experiments, seed):
    distributions, T, feasible = problem
    sizes = np.unique(sizes)
    rng = np.random.default_rng(seed)
    outcomes = [F.rvs((experiments, sizes[-1]), rng) for F in distributions]
    draws = Draws(experiments, lambda i, count: outcomes[i][:, :count])
    plans = {"": policy.plan(sizes, T, feasible)}
    with plain_only():
        plain = running.run_plans(plans, draws, sizes, T, feasible)[""]
    fast = running.run_plans(plans, draws, sizes, T, feasible)[""]
    assert_same_results(fast, plain, f"seed {seed}")
    return plain


@pytest.mark.parametrize(
    ("policy", "sets"), [(dr.Elimination, GROUPED), (dr.GeneralElimination, GROUPED + UNGROUPED)]
)
def test_elimination_in_tables_of_any_size(policy, sets, monkeypatch):
    cases = 80
    eliminations = 0
    for seed in range(cases):
        rng = np.random.default_rng(seed)
        table_size = pick(rng, [1, 40, 2**16])
        monkeypatch.setattr(elimination, "TABLE_SIZE", table_size)
        monkeypatch.setattr(batches, "TABLE_SIZE", table_size)
        problem, sizes, tuning = generated(rng, sets)
        runs = same_on_both_routes(problem, policy(**tuning), sizes, 2, seed)
        eliminations += runs.eliminated.any()
    assert eliminations > cases / 3


@pytest.mark.parametrize("round_", [4, 5])
def test_the_last_rounds_count_in_tables_of_one_round(round_, monkeypatch):
    monkeypatch.setattr(elimination, "TABLE_SIZE", 1)
    draws = np.ones((2, 10))
    draws[1, round_ - 1] = 0
    result = dr.run(dr.Elimination(lipschitz=0.01), draws, 10, dr.Mean(), GROUPED[0])
    assert result.eliminated.tolist() == [0, round_]


def test_a_leader_that_a_smaller_size_has_dropped_does_not_end_its_comparisons():
    # Treatment 0 starts badly enough to go at n = 9 but not at n = 60, and then leads.
    outcomes = np.ones((3, 1, 60))
    outcomes[:, 0, :4] = [[0, 1, 1, 1], [0.16, 0.16, 0.16, 1], [0.16, 0.16, 0.16, 0]]
    problem = np.array([9, 60]), dr.Mean(), dr.Feasible.single(3)
    plan = dr.Elimination(rounds=[1, 3, 4], lipschitz=0.1).plan(*problem)
    result = running.run_plans({"": plan}, Draws(1, lambda i, count: outcomes[i]), *problem)[""]
    assert result.eliminated.tolist() == [[[1, 0, 4], [0, 3, 3]]]


def test_static_assignment_at_all_sizes():
    def lopsided(n, K):
        return [[i] for i in range(K - 1)] + [range(K - 1, n)]

    for seed in range(60):
        problem, sizes, _ = generated(np.random.default_rng(seed), GROUPED + UNGROUPED)
        for policy in (dr.Static(), dr.Static(lopsided)):
            same_on_both_routes(problem, policy, [problem[2].K, *sizes], 2, seed)


def test_the_papers_policies_take_the_fast_route(monkeypatch):
    monkeypatch.setattr(running, "_trial_by_trial", lambda *_: pytest.fail("The plain route ran."))
    assert len(dr.simulate(*EXPERIMENTS["Gini 2"], [50], 1)) == 2


@pytest.mark.parametrize("name", ["Gini 2", "Headcount 1", "Headcount 2"])
def test_at_the_papers_scale(name):
    inline = load("05_sequential_elimination", "policy")["policy_3"]
    policies = {"helper": dr.Elimination(), "inline": inline}
    runs = dr.replicate(*EXPERIMENTS[name][:3], policies, [2999, 5000], 2)
    assert_same_results(runs["helper"], runs["inline"])
    assert runs["helper"].eliminated.any(axis=2).all()
