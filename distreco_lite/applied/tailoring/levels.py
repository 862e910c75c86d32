"""A covariate's values, sorted into a few levels. A rule can only tell levels apart."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...checks import Array
from ..reading.cells import as_text

#: The level of a category, or of a gap, that no subject of the experiment had.
UNSEEN = -1


@dataclass(frozen=True, eq=False)
class Levels:
    """The levels of one covariate. If it has gaps, they are the last level.

    Attributes:
        name: The covariate's name.
        has_gaps: Whether some subject has no value.
        cuts: For a number, the upper end of each level but the highest. Otherwise ``None``.
        categories: Otherwise, each level's name.
    """

    name: str
    has_gaps: bool
    cuts: Array | None = None
    categories: tuple[str, ...] = ()

    @property
    def n_values(self) -> int:
        """The number of levels, apart from that of the gaps."""
        return len(self.categories) if self.cuts is None else len(self.cuts) + 1

    @property
    def count(self) -> int:
        """The number of levels."""
        return self.n_values + self.has_gaps

    def of(self, values: pd.Series) -> Array:
        """The level of each value, or ``UNSEEN``."""
        if self.cuts is None:
            places, distinct = pd.factorize(values, use_na_sentinel=False)
            names = [as_text(value) for value in distinct]
            level = pd.Index(self.categories).get_indexer(names)[places]
        else:
            level = self.cuts.searchsorted(values.to_numpy())
        return np.where(values.isna(), self.n_values if self.has_gaps else UNSEEN, level)


def as_levels(name: str, values: pd.Series, most_ranges: int) -> Levels:
    """A level for each category, or for each of some ranges that hold about as many numbers."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return each_value(name, values)
    numbers = values.dropna().to_numpy()
    distinct = np.unique(numbers)
    if len(distinct) <= 2:
        return each_value(name, values)
    if len(distinct) <= most_ranges:
        return Levels(name, values.hasnans, cuts=distinct[:-1])

    # Each cut may move by a quarter of a range, to a number that is easy to say.
    ranks = np.arange(1, most_ranges)
    lows = np.quantile(numbers, (ranks - 0.25) / most_ranges)
    highs = np.quantile(numbers, (ranks + 0.25) / most_ranges)
    cuts = np.unique([_roundest(low, high) for low, high in zip(lows, highs, strict=True)])
    # Many may share the largest number. The last cut must then come just below it.
    return Levels(name, values.hasnans, cuts=np.unique(np.minimum(cuts, distinct[-2])))


def each_value(name: str, values: pd.Series) -> Levels:
    """A level for each value that occurs, even if the values are numbers."""
    distinct = values.dropna().drop_duplicates().sort_values()
    return Levels(name, values.hasnans, categories=tuple(as_text(value) for value in distinct))


def _roundest(low: float, high: float) -> float:
    """A number from ``low`` to ``high`` with as few digits as possible."""
    if low <= 0 <= high:
        return 0.0
    middle = (low + high) / 2
    for digits in range(1, 17):
        rounded = float(f"{middle:.{digits}g}")
        if low <= rounded <= high:
            return rounded
    return middle
