"""Small random problems on which two forms of a policy are compared."""

from unittest import mock

import numpy as np

import distreco_lite as dr
from distreco_lite import Feasible, running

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


def plain_only():
    """A context in which nothing takes the fast route."""
    return mock.patch.object(running, "_can_go_fast", lambda: False)


def assert_same_results(first, second, case=""):
    for field in ("counts", "eliminated", "weights"):
        np.testing.assert_array_equal(getattr(first, field), getattr(second, field), f"{case}")
