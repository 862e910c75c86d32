"""From cells to the labels of treatments, clusters, strata and categories.

Labels are a series of text, in which a missing label is empty.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .cells import SPREADSHEET_ERRORS, Cell, as_text
from .columns import Column

#: A full stop is Stata's missing value.
_NO_LABEL = SPREADSHEET_ERRORS | {"."}
#: A whole number with zeros for decimals. Three zeros are left alone: 1.000 may be a thousand.
_POINT_ZERO = re.compile(r"(-?\d+)[.,](0|00|0000+)")
#: A number within a label. A hyphen is a minus sign only at the start.
_NUMBER_IN_LABEL = re.compile(r"((?:^-)?\d+(?:[.,]\d+)?)")


def as_labels(column: Column) -> pd.Series:
    """The column as text, by its value labels if it has any."""
    cells, places = column.distinct()
    labels = np.array(label_cells(cells, column.value_labels), dtype=object)
    return pd.Series(labels[places], column.cells.index, dtype=object)


def label_cells(cells: Sequence[Cell], value_labels: Mapping[Cell, str]) -> list[str]:
    """The label of each distinct cell. Codes that share a value label are told apart.

    >>> label_cells([1, 2, 3, 4, None], {1: "Loan", 2: "Cash", 3: "Cash"})
    ['Loan', 'Cash (2)', 'Cash (3)', '4', '']
    """
    labels = [as_text(value_labels.get(cell)) or as_text(cell) for cell in cells]
    labels = ["" if label in _NO_LABEL else label for label in labels]
    if not value_labels:
        return labels
    uses = Counter(label.casefold() for label in labels)
    for k, label in enumerate(labels):
        if label and uses[label.casefold()] > 1:
            labels[k] = f"{label} ({as_text(cells[k])})"
    return labels


def without_point_zero(label: str) -> str:
    """The label "7" for "7.0". Any other, such as "7.10", stays as it is."""
    match = _POINT_ZERO.fullmatch(label)
    return match[1] if match else label


def as_ids(column: Column, notices: list[str]) -> pd.Series:
    """The column as labels, in which a whole number is written in one way only.

    Files that were joined together often have both 7 and 7.0. The shorter form is then used.
    """
    labels = as_labels(column)
    shortest: dict[str, str] = {}
    changes = {}
    for label in sorted(labels.unique(), key=len):
        used = shortest.setdefault(without_point_zero(label), label)
        if used != label:
            changes[label] = used
    if changes:
        label, used = next(iter(changes.items()))
        notices.append(
            f"column '{column.name}' writes whole numbers in two ways, so labels such as "
            f"'{label}' were read as '{used}'. Rename them if they are different."
        )
    return _renamed(labels, changes)


def one_spelling(labels: pd.Series, notices: list[str]) -> pd.Series:
    """Give treatments that differ only in letter case or a final full stop their commonest form."""
    commonest: dict[str, str] = {}
    changes = {}
    for label, _ in Counter(labels.tolist()).most_common():
        if label == "":
            continue
        plain = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        used = commonest.setdefault(plain, label)
        if used != label:
            changes[label] = used
            notices.append(
                f"the label '{label}' was read as '{used}'. "
                "Rename it if they are different treatments."
            )
    return _renamed(labels, changes)


def _renamed(labels: pd.Series, changes: dict[str, str]) -> pd.Series:
    if not changes:
        return labels
    renamed = [changes.get(label, label) for label in labels.tolist()]
    return pd.Series(renamed, labels.index, dtype=object)


def combine(parts: Sequence[pd.Series]) -> pd.Series:
    """One label, such as "3, North", for those of several columns. It is empty if any of them is.

    A part with a comma is quoted as in a CSV file, so that different combinations never merge.
    """
    if len(parts) == 1:
        return parts[0]
    rows = list(zip(*(part.tolist() for part in parts), strict=True))
    names = {row: "" if "" in row else ", ".join(map(_quoted, row)) for row in set(rows)}
    return pd.Series([names[row] for row in rows], parts[0].index, dtype=object)


def _quoted(label: str) -> str:
    if "," in label or '"' in label:
        return '"' + label.replace('"', '""') + '"'
    return label


def as_categories(labels: pd.Series) -> pd.Categorical:
    """The labels as categories in their natural order, with NaN for a missing one."""
    categories = sorted(set(labels.unique()) - {""}, key=natural_order)
    codes = pd.Index(categories, dtype=object).get_indexer(labels)
    return pd.Categorical.from_codes(codes, categories)


def natural_order(label: str) -> tuple[list[str | float], str]:
    """A sort key that puts "T2" before "T10", and "0.25" before "0.5"."""
    parts = _NUMBER_IN_LABEL.split(label.casefold())
    # The parts are text and numbers in turn.
    for k in range(1, len(parts), 2):
        parts[k] = float(parts[k].replace(",", "."))
    return parts, label
