"""The parts of a page. All their text is plain: only the template writes markup."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from ..targets import Interval
from ..wording.measure import amount

_MOST_STEPS = 5  # between the ticks of an axis, so that their labels fit on a phone


@dataclass(frozen=True)
class Cell:
    """A table's cell, with a ``note`` in small print below its text."""

    text: str
    note: str = ""


@dataclass(frozen=True)
class Table:
    """Rows of cells, the first of which names its row.

    Attributes:
        marked: The row that stands out, if any.
        is_prose: Whether the cells hold words, and so are set flush left.
    """

    headings: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    marked: int | None = None
    is_prose: bool = False
    kind = "table"


@dataclass(frozen=True)
class Dot:
    """One row of a chart: a value, perhaps within an interval.

    Attributes:
        role: "chosen", "open" or "out", which decides the mark.
    """

    label: Cell
    value: float
    text: str
    role: str
    ends: Interval | None = None


@dataclass(frozen=True)
class Chart:
    """Values on a common axis, one a row.

    Attributes:
        symbol: The unit that stands beside each tick.
        reference: Where a vertical line is drawn, if anywhere.
    """

    dots: Sequence[Dot]
    axis: str
    caption: str
    symbol: str = ""
    reference: float | None = None
    kind = "chart"

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Round numbers that span all that is drawn, each with its label."""
        drawn = [x for dot in self.dots for x in (dot.value, *(dot.ends or ()))]
        if self.reference is not None:
            drawn.append(self.reference)
        return [(tick, amount(tick, self.symbol)) for tick in round_ticks(min(drawn), max(drawn))]


@dataclass(frozen=True)
class Bands:
    """For each row, the shares of its subjects whose outcomes lie in each of some bands."""

    bands: Sequence[str]
    rows: Sequence[tuple[str, Sequence[float]]]
    legend: str
    caption: str
    kind = "bands"


@dataclass(frozen=True)
class Text:
    """A paragraph, after a ``lead`` in bold."""

    sentences: Sequence[str]
    lead: str = ""
    kind = "text"


@dataclass(frozen=True)
class Subheading:
    """A heading within a section."""

    text: str
    kind = "subheading"


Block: TypeAlias = Table | Chart | Bands | Text | Subheading


@dataclass(frozen=True)
class Section:
    """Blocks under a heading. A section without any is left out."""

    heading: str
    blocks: Sequence[Block] = field(default_factory=list)


@dataclass(frozen=True)
class Opening:
    """The first screen.

    Attributes:
        question: The aim, the limits and the trial.
        answers: What to expect, how sure that is, and what could overturn it, by their headings.
        footnote: What a likely range is, and that figures are rounded.
    """

    headline: str
    question: Sequence[str]
    answers: dict[str, Text]
    footnote: str


def round_ticks(low: float, high: float) -> list[float]:
    """A few evenly spaced round numbers, from ``low`` or below to ``high`` or above.

    >>> round_ticks(-3, 41)
    [-20.0, 0.0, 20.0, 40.0, 60.0]
    """
    if math.isclose(low, high, rel_tol=1e-6):
        margin = abs(low) / 10 or 1
        low, high = low - margin, high + margin
    power = 10.0 ** math.floor(math.log10((high - low) / _MOST_STEPS))
    for step in power * np.array([1, 2, 5, 10, 20]):
        first, last = math.floor(low / step), math.ceil(high / step)
        if last - first <= _MOST_STEPS:
            break
    return [float(k * step) for k in range(first, last + 1)]
