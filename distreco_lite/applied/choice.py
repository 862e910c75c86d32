"""Policy 1's last step: value the candidates on the data, and choose the best."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..checks import Array
from ..distributions import Empirical, magnitude
from ..functionals import Functional


@dataclass(frozen=True, eq=False)
class Choice:
    """The candidates, and which of them do best on the data.

    Attributes:
        candidates: One mixture in each row.
        values: The target's value for each.
        winners: The rows that are tied for the best value. The first of them is recommended.
    """

    candidates: Array
    values: Array
    winners: Array

    @property
    def winner(self) -> int:
        """The row that is recommended."""
        return int(self.winners[0])

    @property
    def weights(self) -> Array:
        """The mixture that is recommended."""
        return self.candidates[self.winner]

    @property
    def value(self) -> float:
        """Its value on the data."""
        return float(self.values[self.winner])

    @cached_property
    def ranking(self) -> Array:
        """All the rows: the winner, and then the others from the best down."""
        best_first = np.argsort(-self.values, kind="stable")
        return np.concatenate([[self.winner], best_first[best_first != self.winner]])


def choose(T: Functional, candidates: Array, samples: Sequence[Empirical]) -> Choice:
    """Value the candidates, one a row, on each treatment's sample."""
    values = T.values_on(candidates, samples)
    largest_outcome = max(magnitude(F) for F in samples)
    return Choice(candidates, values, winners=np.flatnonzero(T.tied(values, largest_outcome)))
