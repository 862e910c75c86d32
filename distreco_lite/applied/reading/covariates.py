"""Covariates: each is a column of numbers or of categories, and may have gaps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...checks import Array
from .cells import as_text
from .columns import Column, from_data_frame
from .errors import naming
from .headers import Name
from .labels import as_categories, as_ids
from .matching import listed
from .numbers import TRUTH_VALUES, as_numbers, is_unreadable, read_numbers
from .outcomes import no_answer_codes

#: Words among numbers are slips if they fill no more than this share of the cells...
_STRAY_SHARE = 0.1
#: ...or if there are more different numbers than a list of categories is likely to have.
_MANY_NUMBERS = 20


def covariate_key(name: Name) -> str:
    """A covariate's column among the subjects. The prefix keeps it apart from the others."""
    return f"covariate {name}"


def read_covariates(
    frame: pd.DataFrame, covariates: Sequence[str], like: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Read the covariates of new people, as those of an experiment's subjects are read.

    Args:
        frame: A row for each person.
        covariates: The names of the columns.
        like: The subjects, or just their first rows. Each covariate is then of the same kind as
            theirs, numbers or categories, whatever the new people's cells look like.

    Returns:
        A column ``"covariate " + name`` for each name, with the frame's index.

    >>> people = pd.DataFrame({"Age": ["31", ""], "region": ["North", "South"]})
    >>> read_covariates(people, ["age", "region"]).to_dict("list")
    {'covariate age': [31.0, nan], 'covariate region': ['North', 'South']}
    """
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(f"The people must be in a data frame, not {type(frame)}.")
    columns = {}
    with naming("The data frame"):
        for name, column in from_data_frame(frame, listed(covariates)).items():
            key = covariate_key(name)
            if like is None:
                columns[key] = as_covariate(column, decimal=None, notices=[])
            elif isinstance(like[key].dtype, pd.CategoricalDtype):
                columns[key] = as_categories(as_ids(column, notices=[]))
            else:
                columns[key] = as_numbers(column, decimal=None)
    return pd.DataFrame(columns, index=frame.index)


def as_covariate(column: Column, decimal: str | None, notices: list[str]) -> Array | pd.Categorical:
    """The column as floats or as categorical text. In both, a gap is NaN."""
    if _holds_categories(column, decimal):
        return as_categories(as_ids(column, notices))
    for code, label in no_answer_codes(column).items():
        notices.append(
            f"{as_text(code)} in column '{column.name}' is labelled '{label}', but was read as "
            "a number. If it is a gap, empty those cells."
        )
    return as_numbers(column, decimal)


def _holds_categories(column: Column, decimal: str | None) -> bool:
    """Whether the column holds categories. Words that seem slips among numbers are an error."""
    if column.is_factor or _is_fully_labelled(column):
        return True
    if pd.api.types.is_numeric_dtype(column.cells.dtype):
        return False

    cells, places = column.distinct()
    values = read_numbers(cells, decimal, column.separator).values
    is_word = is_unreadable(values)
    if not is_word.any():
        return False
    # Beside another word, such as "maybe", "yes" and "no" are words too.
    is_truth_value = np.array([as_text(cell).casefold() in TRUTH_VALUES for cell in cells])
    is_number = np.isfinite(values) & ~is_truth_value

    words = is_word[places].sum()
    numbers = is_number[places].sum()
    words_are_few = words < numbers and words <= max(1, _STRAY_SHARE * (words + numbers))
    numbers_are_many = is_number.sum() > max(_MANY_NUMBERS, is_word.sum())
    if words_are_few or numbers_are_many:
        column.refuse(
            is_word[places],
            "is not a number, but most of this covariate's cells are. Correct it, or leave the "
            "cell empty. If these are categories, give each a name that is no number",
        )
    return True


def _is_fully_labelled(column: Column) -> bool:
    """Whether every code that occurs has a value label."""
    if not column.value_labels:
        return False
    cells, _ = column.distinct()
    return all(cell in column.value_labels for cell in cells if as_text(cell))
