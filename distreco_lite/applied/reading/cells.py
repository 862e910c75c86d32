"""One cell as text, or as a date."""

import datetime
import re
import unicodedata
from typing import TypeAlias

import numpy as np
import pandas as pd

#: A data frame's cell can hold any Python object.
Cell: TypeAlias = object

#: What a spreadsheet shows, and saves as CSV, where a formula has failed.
SPREADSHEET_ERRORS = frozenset(
    ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"]
)
#: Characters that take no room: a null, an end-of-file mark, a zero-width space, a byte-order mark.
_INVISIBLE = re.compile("[\0\x1a\u200b\ufeff]")
#: A date with the year first, and perhaps a time. In any other order, day and month could be
#: confused. Python alone would also take an ID such as "2024-01-31_02" for a date and an hour.
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d.*)?")


def as_text(cell: Cell) -> str:
    """A cell as text, without padding or invisible marks.

    >>> as_text(" Cash  grant "), as_text(1.0), as_text(np.nan), as_text(pd.Timestamp(2024, 1, 31))
    ('Cash grant', '1', '', '2024-01-31')
    """
    if isinstance(cell, str):
        # An accented letter can be stored as one character or as two.
        composed = unicodedata.normalize("NFC", cell)
        return " ".join(_INVISIBLE.sub("", composed).split())
    if pd.isna(cell) is True:  # for a list, the answer is an array
        return ""
    if isinstance(cell, np.datetime64):
        cell = pd.Timestamp(cell)
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return str(cell).removesuffix(".0")


def as_moment(text: str) -> datetime.datetime | None:
    """The date and time in text such as "2024-01-31" or "2024-01-31 09:30", if it is one."""
    if not _ISO_DATE.fullmatch(text):
        return None
    try:
        return datetime.datetime.fromisoformat(text)
    except ValueError:
        return None
