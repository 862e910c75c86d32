"""One convex piece of a feasible set: its vertices and its grid points."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..checks import Array

MAX_VERTICES = 20_000
_SLACK = 1e-10  # by how much rounding may break a limit
_NOISE = 1e-14  # the rounding error of a few sums and products of weights


@dataclass(frozen=True, eq=False)
class Polytope:
    """The weights on the simplex with ``lower <= w <= upper`` and ``A @ w <= b``."""

    lower: Array
    upper: Array
    A: Array
    b: Array

    def using(self, used: Array, at_least: Array | float = 0.0) -> "Polytope":
        """Give the ``used`` treatments ``at_least`` some weight, and the others none.

        The others' lower limits are waived.
        """
        lower = np.where(used, np.maximum(self.lower, at_least), 0.0)
        upper = np.where(used, self.upper, 0.0)
        return Polytope(lower, upper, self.A, self.b)

    def contains(self, weights: Array) -> Array:
        """Which rows of weights on the simplex meet the limits."""
        above_lower = (weights >= self.lower - _SLACK).all(axis=-1)
        below_upper = (weights <= self.upper + _SLACK).all(axis=-1)
        within_others = (weights @ self.A.T <= self.b + _SLACK).all(axis=-1)
        return np.asarray(above_lower & below_upper & within_others)

    @cached_property
    def vertices(self) -> Array:
        """The extreme points, one a row; none if the limits cannot be met.

        The lower limits alone leave a smaller simplex. Every other limit cuts it in turn (the
        double description method), which also works where a set has no interior.
        """
        K = len(self.lower)
        spare = 1 - self.lower.sum()  # the weight that is left to share out
        free = np.flatnonzero(self.upper > self.lower)  # the treatments that can take some of it
        if abs(spare) < _SLACK and self.contains(self.lower):
            # The lower limits are the only point. They are rescaled to sum to one, unless they
            # miss that only by rounding.
            total = 1 if abs(spare) < _NOISE else 1 - spare
            return np.array([self.lower / total])
        if spare < _SLACK or len(free) == 0 or (self.lower > self.upper + _SLACK).any():
            return np.empty((0, K))

        # Each vertex of the smaller simplex gives all the spare weight to one treatment, and
        # leaves the others at their lower limits.
        unit_vectors = np.eye(K)[free]
        corners = _Corners(
            points=self.lower + spare * unit_vectors, tight=~np.eye(len(free), dtype=bool)
        )
        # An upper limit is a limit like those in A, with a unit vector for its row.
        rows = np.concatenate([unit_vectors, self.A])
        limits = np.concatenate([self.upper[free], self.b])
        for row, limit in zip(rows, limits, strict=True):
            corners = _cut(corners, row, limit, len(free))
        return _without_noise(corners.points)

    def _limits_in_steps(self, resolution: int) -> tuple[list[int], list[int]]:
        """The lower and upper limits, in whole steps of the grid."""
        low = [max(0, math.ceil((share - _SLACK) * resolution)) for share in self.lower]
        high = [math.floor((share + _SLACK) * resolution) for share in self.upper]
        return low, high

    def count_grid(self, resolution: int) -> int:
        """The number of grid points within ``lower`` and ``upper``, by inclusion-exclusion.

        Count the ways to share out the steps with no upper limits. Subtract those in which one
        treatment overruns its limit, add back those in which two do, and so on.
        """
        low, high = self._limits_in_steps(resolution)
        K = len(low)
        # times[left]: how often, with its sign, the ways to share out `left` steps are counted.
        times = Counter({resolution - sum(low): 1})
        for least, most in zip(low, high, strict=True):
            overrun = max(most - least + 1, 0)  # the steps that this treatment takes to overrun
            overrunning = {left - overrun: n for left, n in times.items() if left >= overrun}
            times.subtract(overrunning)
        count = 0
        for left, n in times.items():
            if left >= 0:
                count += n * math.comb(left + K - 1, left)  # "stars and bars"
        return count

    def grid(self, resolution: int) -> Array:
        """The points of the piece whose weights are multiples of ``1 / resolution``."""
        low, high = self._limits_in_steps(resolution)
        # Points grow by one treatment at a time, from a single point with no weights yet.
        steps = np.zeros((1, 0), dtype=int)
        for i in range(len(low)):
            # Treatment i may take any number of steps that the later ones can complete.
            left = resolution - steps.sum(axis=1)
            fewest = np.maximum(low[i], left - sum(high[i + 1 :]))
            most = np.minimum(high[i], left - sum(low[i + 1 :]))
            n_choices = np.maximum(most - fewest + 1, 0)
            earlier = np.repeat(steps, n_choices, axis=0)
            chosen = np.repeat(fewest, n_choices) + _count_up_to(n_choices)
            steps = np.column_stack([earlier, chosen])
        points = steps / resolution
        return points[self.contains(points)]


class _Corners(NamedTuple):
    """The vertices that the limits so far leave."""

    points: Array  # one vertex a row
    tight: Array  # tight[v, c] says that vertex v meets limit c with equality


def _cut(corners: _Corners, row: Array, limit: float, n_free: int) -> _Corners:
    """Add the limit ``row @ w <= limit``, where ``n_free`` of the weights can vary.

    The vertices beyond the limit go, and a new one appears on each edge that crosses it.
    """
    points, tight = corners
    excess = points @ row - limit
    beyond = excess > _SLACK
    inside = excess < -_SLACK
    on_limit = ~beyond & ~inside
    new_points = [points[~beyond]]
    new_tight = [np.column_stack([tight, on_limit])[~beyond]]
    n_vertices = len(new_points[0])

    marks = tight.astype(np.float32)  # NumPy multiplies these far faster than booleans
    for v in np.flatnonzero(beyond).tolist():
        ends = _neighbours(v, inside, marks, n_free)
        # How far along each edge, from its inner end, the limit is met.
        along = excess[ends] / (excess[ends] - excess[v])
        new_points.append(points[ends] + along[:, np.newaxis] * (points[v] - points[ends]))
        # A new vertex is tight wherever its whole edge is, and at the new limit.
        new_tight.append(np.column_stack([tight[ends] & tight[v], np.ones(len(ends), dtype=bool)]))
        n_vertices += len(ends)
        if n_vertices > MAX_VERTICES:
            raise ValueError(
                f"The limits give more than {MAX_VERTICES:,} extreme points. Use fewer treatments "
                "or looser limits, or list the weights to compare with Feasible.points."
            )
    return _Corners(np.concatenate(new_points), np.concatenate(new_tight))


def _neighbours(v: int, among: Array, marks: Array, n_free: int) -> Array:
    """The vertices, of those marked in ``among``, that share an edge with vertex v.

    Two vertices do if no third is tight wherever both of them are. ``marks`` holds ``tight`` as
    zeros and ones, so the product of two rows counts the limits that two vertices share.
    """
    # Free weights that sum to one have n_free - 1 dimensions. An edge has one, so the rest must
    # be fixed by limits that its ends share.
    near = marks @ marks[v] >= n_free - 2
    candidates = np.flatnonzero(near & among)
    shared = marks[candidates] * marks[v]
    n_shared = shared.sum(axis=1, keepdims=True)
    tight_at_all_shared = shared @ marks[near].T == n_shared
    no_third = tight_at_all_shared.sum(axis=1) == 2  # only v and the candidate itself
    return candidates[no_third]


def _without_noise(points: Array) -> Array:
    """Turn 0.30000000000000004 into 0.3, and -0.0 into 0.0."""
    rounded = points.round(10)
    cleaned = np.where(np.abs(points - rounded) < _NOISE, rounded, points)
    return cleaned + 0.0


def _count_up_to(lengths: Array) -> Array:
    """Count from 0 to below each length in turn: [2, 3] gives [0, 1, 0, 1, 2]."""
    starts = lengths.cumsum() - lengths
    return np.arange(lengths.sum()) - np.repeat(starts, lengths)
