"""The outcomes, and what a file's value labels say about a column of numbers."""

import re
from dataclasses import replace

import numpy as np

from ...checks import Array
from .cells import Cell, as_text
from .columns import Column
from .matching import find_values
from .numbers import TRUTH_VALUES, as_numbers

#: The codes that surveys keep for no answer: 96 to 99, 996 to 999 and so on, their negatives,
#: and -6 to -9.
_NO_ANSWER_CODE = re.compile(r"(-?9+|-)[6-9]")
#: Their usual labels: missing, refused, don't know, not applicable, no answer, and the initials.
_NO_ANSWER_LABEL = re.compile(
    r"miss|refus|n.?t know|not appl|no (answer|resp)|\b(n/?a|dk)\b", re.IGNORECASE
)
#: A label of one word, perhaps after its code, as in "Yes", "1. Yes" or "[1] Yes".
_ONE_WORD = re.compile(r"[\W\d]*([a-z]+)\W*")


def as_outcomes(
    column: Column, missing: list[Cell], decimal: str | None, notices: list[str]
) -> Array:
    """The outcomes, with NaN for an empty cell and for the codes in ``missing``."""
    if missing:
        is_missing = np.any(find_values(column, missing, decimal), axis=0)
        column = replace(column, cells=column.cells.mask(is_missing))
    for code, label in no_answer_codes(column).items():
        notices.append(
            f"{as_text(code)} in column '{column.name}' is labelled '{label}', but was read as "
            f"an outcome. To leave such rows out, set missing=[{as_text(code)}]."
        )
    return as_numbers(yes_as_one(column, notices), decimal)


def no_answer_codes(column: Column) -> dict[Cell, str]:
    """The labelled codes that occur in the column, and seem to stand for no answer."""
    if not column.value_labels:
        return {}
    cells, _ = column.distinct()
    present = set(cells)
    return {
        code: label
        for code, label in column.value_labels.items()
        if code in present
        and (_NO_ANSWER_CODE.fullmatch(as_text(code)) or _NO_ANSWER_LABEL.search(label))
    }


def yes_as_one(column: Column, notices: list[str]) -> Column:
    """Recode a column whose answers are labelled Yes and No to 1 and 0.

    Surveys often store Yes as 1 and No as 2, and the mean of those codes falls with each Yes.
    """
    truth_of = {}
    for code, label in column.value_labels.items():
        word = _ONE_WORD.fullmatch(label.casefold())
        if word and word[1] in TRUTH_VALUES:
            truth_of[code] = TRUTH_VALUES[word[1]]
    has_both = set(truth_of.values()) == {0.0, 1.0}
    if not has_both or all(code == truth for code, truth in truth_of.items()):
        return column

    cells, _ = column.distinct()
    answers = {cell for cell in cells if as_text(cell)} - set(no_answer_codes(column))
    if not answers <= set(truth_of):  # a scale, such as No, Sometimes and Yes
        return column
    changes = ", ".join(
        f"{as_text(code)} ('{column.value_labels[code]}') as {truth:.0f}"
        for code, truth in truth_of.items()
    )
    notices.append(f"column '{column.name}' was read by its labels: {changes}.")
    recoded = column.cells.astype(object).map(lambda cell: truth_of.get(cell, cell))
    return replace(column, cells=recoded, value_labels={})
