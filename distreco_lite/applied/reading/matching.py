"""Which cells hold a value that the user has named, in ``where`` or in ``missing``."""

import datetime
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ...checks import Array
from .cells import Cell, as_moment, as_text
from .columns import Column, Table, keep_rows
from .errors import Unreadable, suggestion
from .headers import Name
from .labels import as_labels, label_cells, without_point_zero
from .numbers import number, read_numbers


def listed(value: object) -> list[Cell]:
    """The values of an argument that takes either one value or several."""
    if isinstance(value, Iterable) and pd.api.types.is_list_like(value):
        return list(value)
    return [value]


def select_rows(table: Table, where: Mapping[Name, object], decimal: str | None) -> Table:
    """The rows that meet every condition. A value that no row has is taken for a mistake."""
    for name, wanted in where.items():
        column = table[name]
        values = listed(wanted)
        if not values:
            raise Unreadable(f"where has an empty list for column '{name}'. Name a value.")
        matches = find_values(column, values, decimal)
        for value, match in zip(values, matches, strict=True):
            if not match.any():
                hint = suggestion(as_text(value), as_labels(column).unique())
                raise Unreadable(f"column '{name}' does not have {value!r}. {hint}")
        table = keep_rows(table, np.any(matches, axis=0))
    return table


def find_values(column: Column, values: list[Cell], decimal: str | None) -> list[Array]:
    """For each value, which rows hold it: as text, as a value label, as a number or as a date."""
    cells, places = column.distinct()
    texts = [as_text(cell) for cell in cells]
    # A cell may be named by its text or, if it has a value label, as "Cash" or as "Cash (2)".
    spellings = [[without_point_zero(text) for text in texts]]
    if column.value_labels:
        spellings.append([as_text(column.value_labels.get(cell, cell)) for cell in cells])
        spellings.append(label_cells(cells, column.value_labels))
    reading = read_numbers(cells, decimal, column.separator)

    matches = []
    for value in values:
        is_match = _on_date(texts, value)
        forms = {as_text(value), without_point_zero(as_text(value))}
        for spelling in spellings:
            is_match |= np.array([text in forms for text in spelling])
        if _is_exact_number(value):
            is_match |= reading.values == number(value, ".")
            is_match |= reading.rivals == number(value, ".")
        matches.append(is_match[places])
    return matches


def _is_exact_number(value: Cell) -> bool:
    """Whether a value can be compared as a float. A long ID would equal its neighbours."""
    if isinstance(value, str):
        return False
    if isinstance(value, int | np.integer):
        return abs(int(value)) < 2**53
    return bool(np.isfinite(number(value, ".")))


def _on_date(texts: list[str], value: Cell) -> Array:
    """Which cells are at a moment or, if the value is a date without a time, on that day."""
    is_match = np.zeros(len(texts), dtype=bool)
    wanted = as_moment(as_text(value))
    if wanted is None:
        return is_match
    has_time = isinstance(value, datetime.datetime) or ":" in str(value)
    for k, text in enumerate(texts):
        moment = as_moment(text)
        if moment is None:
            continue
        if not has_time:
            is_match[k] = moment.date() == wanted.date()
        elif wanted.tzinfo is None:
            is_match[k] = moment.replace(tzinfo=None) == wanted
        else:
            is_match[k] = moment == wanted
    return is_match
