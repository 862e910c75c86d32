"""A trial that values the coming rounds ahead of an inline policy.

Its ``values`` equal those of :class:`Trial`. When a policy asks for the same weights in two rounds
running, it will probably go on doing so. The trial then values them for the coming rounds in one
table, and hands out each row only when the counts are exactly those that it was computed for.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..checks import Array, ArrayLike, finite, on_simplex
from ..draws import Draws
from ..trial import Trial

_VALUES_AHEAD = 2**14  # the most that are computed for one set of weights at a time
_MEMORY = 2**22  # about how many numbers a trial may keep, for all sets of weights together


@dataclass
class _Question:
    """A set of weights that the policy has asked for."""

    counts: Array  # when they were last valued afresh
    answers: dict[bytes, Array] = field(default_factory=dict)  # by the counts that are to come


class LookAheadTrial(Trial):
    """A trial for a target that has a formula. It answers a repeated question from a table."""

    @cached_property
    def _questions(self) -> dict[tuple[tuple[int, ...], bytes], _Question]:
        """The questions so far, by the shape and the bytes of their weights."""
        return {}

    def values(self, weights: ArrayLike) -> Array:
        if type(weights) is np.ndarray and weights.dtype == float:
            rows = weights  # they need no check if they have been asked for before
        else:
            rows = finite("The weights", weights, ndim=2)
        key = rows.shape, rows.tobytes()
        earlier = self._questions.get(key)
        if earlier is not None:
            known = earlier.answers.pop(self.counts.tobytes(), None)
            if known is not None:
                return known

        # No answer is in hand. If the question is a repeat, answer the coming rounds as well.
        values = super().values(rows)
        question = _Question(self.counts.copy())
        if earlier is not None:
            step = self.counts - earlier.counts
            if not step.any():  # asked twice in one round, which leaves the answers good
                return values
            question.answers = self._coming_rounds(on_simplex("The weights", rows, ndim=2), step)
        if len(self._questions) * (rows.size + _VALUES_AHEAD) > _MEMORY:
            self._questions.clear()
        self._questions[key] = question
        return values

    def _coming_rounds(self, rows: Array, step: Array) -> dict[bytes, Array]:
        """The values after each repeat of ``step``, by the counts, if that step was a round."""
        used = np.flatnonzero(rows.sum(axis=0))
        # In a round each treatment gains one outcome, and all have equally many.
        was_round = (step[used] == 1).all() and np.ptp(self.counts[used]) == 0
        rounds_in_hand = min(len(self._draws[i]) - self.counts[i] for i in used)
        if not was_round or rounds_in_hand == 0:
            return {}

        # These import numba, which a policy that never gets here need not wait for.
        from .statistics import Outcomes
        from .tables import Tables

        n_rounds = min(rounds_in_hand, 1 + _VALUES_AHEAD // len(rows))
        counts = self.counts + np.outer(np.arange(1, n_rounds + 1), step)
        draws = Draws(1, lambda i, count: self._draws[i][None, :count])
        table = Tables(self.T, Outcomes(draws)).by_formula(counts[None], rows)
        if table is None:
            return {}
        return {at.tobytes(): values for at, values in zip(counts, table[0], strict=True)}
