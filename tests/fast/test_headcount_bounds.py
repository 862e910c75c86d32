"""Elimination from bounds on the headcount, against elimination from its whole table."""

import numpy as np
import pytest
from generated_problems import GROUPED, UNGROUPED, generated, pick, plain_only

import distreco_lite as dr
from distreco_lite.fast import headcount


class EveryRound(dr.NegativeHeadcount):
    """The same target. A subclass is not trusted to obey the bounds, so all rounds are valued."""

    value_of = dr.NegativeHeadcount.value_of


def test_bounds_on_the_headcount_skip_no_elimination(monkeypatch):
    late = 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        monkeypatch.setattr(headcount, "STRETCH", pick(rng, [1, 2, 5, 32]))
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


@pytest.mark.filterwarnings("ignore:(overflow|invalid value):RuntimeWarning")
def test_outcomes_whose_sums_overflow_are_valued_without_bounds():
    draws = [[1e308] * 20, [1e308, 1.0] * 10]
    problem = dr.Elimination(lipschitz=0.1), draws, 20, dr.NegativeHeadcount(), GROUPED[0]
    with plain_only():
        plain = dr.run(*problem)
    assert dr.run(*problem).eliminated.tolist() == plain.eliminated.tolist() == [0, 2]
