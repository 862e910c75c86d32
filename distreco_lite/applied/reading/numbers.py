"""From cells to numbers, under the decimal mark that fits the whole column."""

import math
import re
import string
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

import numpy as np

from ...checks import Array
from .cells import SPREADSHEET_ERRORS, Cell, as_text
from .columns import Column

#: The value of a cell that is no number. Infinity is refused too, and NaN means an empty cell.
UNREADABLE = math.inf

TRUTH_VALUES = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_MISSING_WORDS = {
    *["", ".", "-", "–", "—"],
    *["na", "n/a", "n.a.", "<na>", "nan", "null", "none"],
    *[f".{letter}" for letter in string.ascii_lowercase],  # Stata's
    *[error.casefold() for error in SPREADSHEET_ERRORS],
}


def _number_pattern(mark: str, other_mark: str) -> re.Pattern[str]:
    """A number in which the other mark, a space or an apostrophe may divide thousands."""
    return re.compile(
        rf"[+-]?(?=[{mark}]?\d)"  # a sign, and at least one digit
        rf"(\d*|[1-9]\d{{0,2}}([{other_mark} '’]\d{{3}})+)"  # the whole part, perhaps in threes
        rf"([{mark}]\d*)?"  # decimals
        r"([eE][+-]?\d+)?"  # an exponent
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
#: Whatever may divide thousands, under each decimal mark.
_DIVIDERS = {".": re.compile("[, '’]"), ",": re.compile("[. '’]")}


@dataclass(frozen=True)
class Reading:
    """Some cells as numbers, with the doubts about them.

    Attributes:
        values: Each cell's value under the decimal mark that fits best.
        rivals: Its value under the other mark, where that is as likely. Elsewhere, the same value.
        is_stray: Whether the cell is one of a few that decide the mark, and seems to be a slip.
    """

    values: Array
    rivals: Array
    is_stray: Array


def is_unreadable(values: Array) -> Array:
    """Which values stand for a cell that is no number."""
    return np.isinf(values)


def as_numbers(column: Column, decimal: str | None) -> Array:
    """The column as floats, with NaN for a missing one. A cell that is in doubt is an error."""
    if column.cells.dtype == np.float64 and not np.isinf(column.cells).any():
        return column.cells.to_numpy()
    cells, places = column.distinct()
    reading = read_numbers(cells, decimal, column.separator)
    column.refuse(
        is_unreadable(reading.values)[places],
        "is not a number. Correct it, without units, or leave the cell empty",
    )
    column.refuse(
        reading.is_stray[places],
        "has another decimal mark than the other cells seem to have. "
        'Correct it, or set decimal="." or decimal=","',
    )
    is_ambiguous = np.isfinite(reading.values) & (reading.values != reading.rivals)
    column.refuse(is_ambiguous[places], 'could be read in two ways. Set decimal="." or decimal=","')
    return reading.values[places]


def read_numbers(cells: list[Cell], decimal: str | None, separator: str | None) -> Reading:
    """Read a column's distinct cells, and refuse none of them."""
    no_strays = np.zeros(len(cells), dtype=bool)
    if decimal is not None or _plainly_has_points(cells):
        values = _values(cells, decimal or ".")
        return Reading(values, values, no_strays)

    by_point = _values(cells, ".")
    by_comma = _values(cells, ",")
    point_failures = is_unreadable(by_point).sum()
    comma_failures = is_unreadable(by_comma).sum()
    if comma_failures < point_failures:
        return Reading(by_comma, by_comma, _strays(by_comma, by_point))
    if point_failures < comma_failures:
        # Where commas separate the cells, a decimal point is only to be expected.
        strays = no_strays if separator == "," else _strays(by_point, by_comma)
        return Reading(by_point, by_point, strays)
    # Both marks fit equally well.
    is_ambiguous = _ambiguous(np.abs(by_point), np.abs(by_comma), separator)
    return Reading(by_point, np.where(is_ambiguous, by_comma, by_point), no_strays)


def number(cell: Cell, mark: str) -> float:
    """A cell's value under a decimal mark: NaN if it is missing, and UNREADABLE if it is no number.

    >>> number("1.234,5", ","), number("yes", "."), number("n/a", "."), number("5 kg", ".")
    (1234.5, 1.0, nan, inf)
    """
    if isinstance(cell, str):
        if cell.removeprefix("-").replace(mark, "", 1).isdecimal():  # the usual case, quickly
            return float(cell.replace(mark, "."))
    elif isinstance(cell, np.float32):
        # Single precision is Stata's default, and holds 0.2 as 0.20000000298.
        return float(str(cell))
    elif isinstance(cell, Real | Decimal) and not isinstance(cell, np.timedelta64):
        try:
            return float(cell)
        except OverflowError:
            return UNREADABLE

    text = as_text(cell).replace("\N{MINUS SIGN}", "-")
    if _NUMBER[mark].fullmatch(text):
        return float(_DIVIDERS[mark].sub("", text).replace(mark, "."))
    if text.casefold() in _MISSING_WORDS:
        return math.nan
    return TRUTH_VALUES.get(text.casefold(), UNREADABLE)


def _values(cells: list[Cell], mark: str) -> Array:
    return np.fromiter((number(cell, mark) for cell in cells), dtype=float, count=len(cells))


def _plainly_has_points(cells: list[Cell]) -> bool:
    """Whether the decimal comma need not be tried, which spares most columns a second reading."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if any("," in text for text in texts):
        return False
    with_point = [text for text in texts if "." in text]
    if not with_point:
        return True
    return any(_needs_point(text) for text in with_point)


def _needs_point(text: str) -> bool:
    """Whether text is a number only if its point is a decimal one, as 0.5 is and 1.234 is not."""
    return math.isfinite(number(text, ".")) and math.isinf(number(text, ","))


def _ambiguous(by_point: Array, by_comma: Array, separator: str | None) -> Array:
    """Which cells are in doubt, given their sizes in a column that both decimal marks fit.

    1,234 always is. 1.234 is if semicolons, or a value such as 541, suggest that the point may
    divide thousands.
    """
    like_1_comma_234 = by_point > by_comma
    like_1_point_234 = by_point < by_comma
    is_certain = np.isfinite(by_point) & (by_point == by_comma)
    has_hundreds = np.any(is_certain & (by_point >= 100))
    if separator == ";" or (separator != "," and has_hundreds):
        return like_1_comma_234 | like_1_point_234
    return like_1_comma_234


def _strays(chosen: Array, rejected: Array) -> Array:
    """Which cells force the chosen mark on a column that looks better without them.

    In 1.234, 2.345 and 3,1 the last cell alone makes thousands of the others, though its size
    shows that they are not. In 1.234, 2.345 and 850,5 it shows that they are.
    """
    is_deciding = np.isfinite(chosen) & is_unreadable(rejected)
    is_enlarged = np.isfinite(chosen) & (np.abs(chosen) > np.abs(rejected))
    if is_deciding.sum() < is_enlarged.sum():
        deciding_size = np.median(np.abs(chosen[is_deciding]))
        enlarged_size = np.median(np.abs(chosen[is_enlarged]))
        # The two readings differ by a factor of 1,000, and its root is halfway between them.
        if deciding_size < enlarged_size / math.sqrt(1000):
            return is_deciding
    return np.zeros(len(chosen), dtype=bool)
