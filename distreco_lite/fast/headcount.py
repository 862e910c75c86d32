"""Elimination by the headcount ratio, in which most values are only bounded.

It equals ``kernels.eliminate`` on the whole table of headcounts. Over a short stretch of rounds, a
candidate's poverty line stays between a lowest and a highest value. The candidate does best if
its line is at the lowest and no new subject is poor, and worst if the line is at the highest and
all of them are. Only the candidates that could then trail or lead a rival by more than the
threshold are valued in every round.
"""

from typing import TypeGuard

import numpy as np

from ..checks import Array
from ..functionals import Functional, NegativeHeadcount
from .kernels import Poverty
from .statistics import RunningMixtures
from .tables import Tables

STRETCH = 32  # rounds that share one pair of bounds


def has_bounds(T: Functional) -> TypeGuard[NegativeHeadcount]:
    """Whether the bounds hold for a target. A subclass may have changed it, so does not count."""
    return type(T) is NegativeHeadcount


def poverty_by_experiment(tables: Tables, counts: Array, weights: Array) -> list[Poverty] | None:
    """What each experiment's bounds are computed from, for a table of complete rounds.

    It is ``None`` if the target has no bounds, or if the outcomes are so large that a line
    overflows.
    """
    T = tables.T
    if not has_bounds(T):
        return None

    mixtures = RunningMixtures(weights, tables.outcomes, counts)
    lines = T.own_lines(mixtures)
    starts = np.arange(0, counts.shape[1], STRETCH)
    lowest = np.minimum.reduceat(lines, starts, axis=1)
    highest = np.maximum.reduceat(lines, starts, axis=1)
    if not np.isfinite(highest.max() - lowest.min()):
        return None

    # The copies are contiguous, so numba compiles the kernel for one layout only.
    shares = mixtures.weights.T.copy()
    own_outcomes = [tables.outcomes.first(i, counts.max()) for i in mixtures.treatments]
    outcomes = np.stack(own_outcomes, axis=1)
    extremes = np.stack([lowest, highest], axis=2)
    return [
        Poverty(shares, outcomes[b], lines[b].copy(), STRETCH, extremes[b].copy())
        for b in range(len(outcomes))
    ]
