"""The values of many candidates at many points of some experiments.

An entry ``table[b, t, c]`` equals ``Trial.values`` for candidate c, in experiment b, once the
treatments have had ``counts[b, t]`` subjects. A point t is a round, or the end of the experiment at
one sample size. If the counts are the same in all experiments, one row of them will do.
"""

import numpy as np

from ..checks import Array
from ..functionals import Functional, UndefinedValue
from ..policies.choice import reporting_counts
from .statistics import NoRunningForm, Outcomes, RunningMixtures

TABLE_SIZE = 2**18  # about how many values to compute at a time, so that they fit the CPU's cache


class Tables:
    """Values a target on the first outcomes of a batch of experiments."""

    def __init__(self, T: Functional, outcomes: Outcomes) -> None:
        self.T = T
        self.outcomes = outcomes

    def by_formula(self, counts: Array, weights: Array) -> Array | None:
        """The whole table at once, for treatments that were assigned in turn.

        It is ``None`` if the target has no formula in the running statistics. So it is if a value
        is not finite, which is no error yet, since the policy may never need that entry.
        """
        if not self.T.has_formula:
            return None
        with np.errstate(all="ignore"):
            try:
                table = self.T.value_of(RunningMixtures(weights, self.outcomes, counts))
            except (NoRunningForm, UndefinedValue):
                return None
            table = np.ascontiguousarray(table, dtype=float)
            all_finite = np.isfinite(table.sum())  # quicker than a test of each entry
        return table if all_finite else None

    def point_by_point(self, counts: Array, weights: Array, wanted: Array) -> Array:
        """The ``wanted`` entries of the table, each from its sorted samples. The others are 0."""
        shape = self.outcomes.experiments, counts.shape[1]
        table = np.zeros((*shape, len(weights)))
        wanted = np.broadcast_to(wanted, table.shape)
        counts = np.broadcast_to(counts, (*shape, counts.shape[2]))
        for b, t in np.argwhere(wanted.any(axis=2)).tolist():
            rows = wanted[b, t]
            table[b, t, rows] = self._at_one_point(b, counts[b, t], weights[rows])
        return table

    def _at_one_point(self, b: int, counts: Array, weights: Array) -> Array:
        with reporting_counts(counts):
            return self.T.evaluate_used(weights, lambda i: self.outcomes.sample(b, i, counts[i]))

    def values(self, counts: Array, weights: Array, wanted: Array, in_turn: bool = True) -> Array:
        """A table that is right wherever it is ``wanted``, by the quickest way that applies."""
        table = self.by_formula(counts, weights) if in_turn else None
        if table is None:
            return self.point_by_point(counts, weights, wanted)
        return table

    def best(self, counts: Array, weights: Array, alive: Array, in_turn: bool = True) -> Array:
        """At each point of each experiment, what ``choose`` takes among the ``alive`` rows."""
        contested = alive.sum(axis=2, keepdims=True) > 1  # a lone survivor is not valued
        values = self.values(counts, weights, alive & contested, in_turn)
        values = np.where(alive, values, -np.inf)

        # Ties may be relative to the largest outcome so far. A generous bound on it usually shows
        # that each point has a single winner, which saves finding it.
        bound = np.inf if self.T.support is None else 2 * np.abs(self.T.support).max()
        tied = self.T.tied(values, bound)
        in_units = self.T.unit_free is not None and not self.T.unit_free
        experiments, n_points, _ = tied.shape
        several_winners = np.count_nonzero(tied) > experiments * n_points
        if in_units and several_winners:
            treatments = RunningMixtures(np.eye(counts.shape[2]), self.outcomes, counts)
            largest_outcome = treatments.own_magnitudes().max(axis=2, keepdims=True)
            tied = self.T.tied(values, largest_outcome)
        return weights[tied.argmax(axis=2)]  # the rows are in lexicographic order
