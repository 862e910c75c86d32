"""Each row's place in the design: its treatment, its cluster and stratum, and its weight."""

import numpy as np
import pandas as pd

from ...checks import Array
from .columns import Column, Table
from .labels import as_ids, combine, one_spelling
from .numbers import as_numbers, read_numbers
from .outcomes import yes_as_one
from .roles import Roles


def as_treatments(table: Table, roles: Roles, decimal: str | None, notices: list[str]) -> pd.Series:
    """Each row's treatment, which is empty if it has none."""
    columns = [table[name] for name in roles.treatment]
    if roles.has_dummies:
        return _from_dummies(columns, decimal, notices)
    return one_spelling(as_ids(columns[0], notices), notices)


def _from_dummies(dummies: list[Column], decimal: str | None, notices: list[str]) -> pd.Series:
    """Labels such as "tutor + grant", from columns of 0 and 1. A gap in one leaves no label."""
    index = dummies[0].cells.index
    labels = np.full(len(index), "", dtype=object)
    has_gap = np.zeros(len(index), dtype=bool)
    for column in dummies:
        flags = as_numbers(yes_as_one(column, notices), decimal)
        column.refuse((flags != 0) & (flags != 1) & ~np.isnan(flags), "is neither 0 nor 1")
        has_gap |= np.isnan(flags)
        labels[(flags == 1) & (labels != "")] += " + "
        labels[flags == 1] += str(column.name)
    labels[labels == ""] = "none"
    labels[has_gap] = ""
    return pd.Series(labels, index, dtype=object)


def design_ids(
    table: Table, roles: Roles, needs_ids: Array, notices: list[str]
) -> dict[str, pd.Series]:
    """Each row's "cluster" and "strata", if the design has them. A blank ID is empty text.

    In a row for which ``needs_ids`` is true, a blank ID is an error.
    """
    ids = {}
    for role, names in (("cluster", roles.cluster), ("strata", roles.strata)):
        parts = []
        for name in names:
            part = as_ids(table[name], notices)
            table[name].refuse(
                (part == "").to_numpy() & needs_ids,
                f"is a missing ID for the {role}. Fill it in, or leave such rows out with "
                'incomplete="drop"',
            )
            parts.append(part)
        if parts:
            ids[role] = combine(parts)
    return ids


def as_weights(column: Column, has_outcome: Array, decimal: str | None) -> Array:
    """The sampling weights.

    A missing, negative or unreadable one is an error if the subject has an outcome, and else NaN.
    """
    weights = np.full(len(has_outcome), np.nan)
    if not has_outcome.all():  # a first reading of all the rows, which refuses none
        cells, places = column.distinct()
        values = read_numbers(cells, decimal, column.separator).values[places]
        weights = np.where(np.isfinite(values) & (values >= 0), values, np.nan)

    needed = column.rows(has_outcome)
    values = as_numbers(needed, decimal)
    needed.refuse(
        np.isnan(values) | (values < 0),
        "is a missing or negative weight. Correct it, or remove the row",
    )
    weights[has_outcome] = values
    return weights
