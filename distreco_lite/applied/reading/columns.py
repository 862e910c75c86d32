"""A column of cells, with what its file says about them. Every format is read into these."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from ...checks import Array
from .cells import Cell, as_text
from .errors import Unreadable
from .headers import Name, find_column


@dataclass(frozen=True)
class Column:
    """One column of a file or a data frame.

    Attributes:
        name: What the user called it.
        heading: What the file calls it, perhaps in another letter case.
        cells: Its content. The index says where each cell stands, and is named "line", "row" or
            "index".
        value_labels: What a Stata, SPSS or R file calls each code.
        is_factor: Whether the source declares it to hold categories, even if they look like
            numbers.
        separator: The separator of a text file, which hints at the decimal mark.
    """

    name: Name
    heading: Cell
    cells: pd.Series
    value_labels: Mapping[Cell, str] = field(default_factory=dict)
    is_factor: bool = False
    separator: str | None = None

    def rows(self, keep: Array) -> Self:
        """The column with only the rows for which ``keep`` is true."""
        return replace(self, cells=self.cells[keep])

    def distinct(self) -> tuple[list[Cell], Array]:
        """The distinct cells, and each row's place among them. The last is the empty cell, None.

        Most columns repeat a few values, so each is worked on only once.
        """
        try:
            places, filled = pd.factorize(self.cells)
        except (TypeError, NotImplementedError):
            raise Unreadable(
                f"column '{self.name}' holds lists or tables. Give it one value in each row."
            ) from None
        # pandas gives an empty cell the place -1, which is the last one.
        return [*filled.to_numpy(), None], places

    def refuse(self, wrong: Array, problem: str) -> None:
        """Raise an error that names the first row for which ``wrong`` is true, if there is one."""
        if not wrong.any():
            return
        first = int(wrong.argmax())
        text = as_text(self.cells.iloc[first])[:60]
        cell = repr(text) if text else "the empty cell"
        raise Unreadable(f"{position(self.cells, first)}, column '{self.name}': {cell} {problem}.")


#: The columns that were asked for, by the names under which they were.
Table: TypeAlias = dict[Name, Column]


def position(cells: pd.Series, row: int) -> str:
    """Where the user finds a row, as in "line 7"."""
    return f"{cells.index.name} {cells.index[row]}"


def row_numbers(count: int) -> pd.Index:
    """An index that counts rows from 1, as the programs that show them do."""
    return pd.RangeIndex(1, count + 1, name="row")


def pick_columns(frame: pd.DataFrame, names: Iterable[Name]) -> Table:
    """The named columns of a frame whose index says where each row stands."""
    table = {}
    for name in names:
        place = find_column(frame.columns, name)
        cells = frame.iloc[:, place]
        is_factor = isinstance(cells.dtype, pd.CategoricalDtype)
        table[name] = Column(name, frame.columns[place], cells, is_factor=is_factor)
    return table


def from_data_frame(frame: pd.DataFrame, names: Iterable[Name]) -> Table:
    """The named columns of a user's data frame."""
    index = frame.index.to_flat_index().rename("index")
    return pick_columns(frame.set_axis(index), names)


def keep_rows(table: Table, keep: Array) -> Table:
    """The table with only the rows for which ``keep`` is true."""
    if np.all(keep):
        return table
    return {name: column.rows(keep) for name, column in table.items()}
