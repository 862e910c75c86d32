"""From cells, as people type them, to column names, labels and numbers.

A column's ``attrs`` may hold the file's ``"separator"``, and the ``"value labels"`` that a Stata
or SPSS file gives to codes, as ``{column: {code: label}}``.
"""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from ...checks import Array, require

#: The words that stand for a number, or for a missing one.
_WORDS = {
    **dict.fromkeys(["true", "yes"], 1.0),
    **dict.fromkeys(["false", "no"], 0.0),
    **dict.fromkeys(["", ".", "-", "–", "—"], np.nan),
    **dict.fromkeys(["na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"], np.nan),
    **dict.fromkeys([f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"], np.nan),  # Stata's
}
#: A number, for each decimal mark. The other mark, a space or an apostrophe may divide thousands.
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)"  # a sign, and at least one digit
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)"  # the whole part, perhaps in threes
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"  # decimals, and an exponent
    )
    for mark, other in {".": ",", ",": "."}.items()
}


def as_text(cell: Any) -> str:
    """A cell as text, without padding or invisible marks. The number 1.0 is "1"."""
    if not isinstance(cell, str):
        return "" if pd.isna(cell) is True else str(cell).removesuffix(".0")
    return " ".join(re.sub("[\0\x1a\u200b\ufeff]", "", unicodedata.normalize("NFC", cell)).split())


def refuse(column: pd.Series, wrong: Any, problem: str) -> None:
    """Raise an error that names the first cell for which ``wrong`` is true, if there is one."""
    if np.any(wrong):
        text = as_text(column.iloc[np.argmax(wrong)])[:60]
        raise ValueError(
            f"{column.index.name} {column.index[np.argmax(wrong)]}, column '{column.name}': "
            f"{repr(text) if text else 'the empty cell'} {problem}."
        )


def likeness(row: Any, names: list[str]) -> tuple[int, int]:
    """How like the header a row is: how many of the names it has, then how many filled cells."""
    cells = [as_text(cell).casefold() for cell in row if as_text(cell)]
    return sum(as_text(name).casefold() in cells for name in names), len(cells)


def place(header: Any, name: str) -> int:
    """Where a name stands in the header. Letter case counts only if it must."""
    cells = [as_text(cell) for cell in header]
    alike = [k for k, cell in enumerate(cells) if cell.casefold() == as_text(name).casefold()]
    alike = [k for k in alike if cells[k] == as_text(name)] or alike
    require(
        alike,
        f"no header has '{name}'. Name one of the columns. "
        f"Found: {', '.join(filter(None, cells))[:1000] or 'nothing'}.",
    )
    require(len(alike) == 1, f"{len(alike)} columns are named '{name}'. Rename the others.")
    return alike[0]


def value_labels(column: pd.Series) -> dict[Any, str]:
    """What the file calls each of the column's codes."""
    return column.attrs.get("value labels", {}).get(column.name, {})


def holds(column: pd.Series, value: Any) -> Array:
    """Which cells hold the value: as text, as a value label or as a number."""
    alike = [
        cell
        for cell in column.unique()
        if as_text(value) in (as_text(cell), as_text(value_labels(column).get(cell, cell)))
        or (value is not None and value in (_number(cell, "."), _number(cell, ",")))
    ]
    return column.isin(alike).to_numpy(dtype=bool)


def as_labels(column: pd.Series) -> pd.Series:
    """The column as text, by its value labels if it has any. A missing label is empty."""
    positions, codes = pd.factorize(column, use_na_sentinel=False)
    names = value_labels(column)
    labels = pd.Series([as_text(names.get(code, code)) for code in np.asarray(codes)], dtype=object)
    if names:  # codes that share a label are still different
        shared = labels.str.casefold().duplicated(keep=False)
        labels[shared] += [f" ({as_text(code)})" for code in codes[shared]]
    # A full stop is Stata's missing value.
    return labels.replace(".", "").take(positions).set_axis(column.index).rename(column.name)


def natural_order(label: str) -> tuple[list[Any], str]:
    """A sort key that puts "T2" before "T10", and "0.25" before "0.5"."""
    parts = re.split(r"((?:^-)?\d+(?:[.,]\d+)?)", label.casefold())  # every other one is a number
    return [float(p.replace(",", ".")) if k % 2 else p for k, p in enumerate(parts)], label


def as_numbers(column: pd.Series, decimal: str | None) -> Array:
    """The column as floats, under the decimal mark that fits every cell. NaN is a missing one."""
    if column.dtype == np.float64 and not np.isinf(column).any():
        return column.to_numpy()
    cells = column.dropna().drop_duplicates()
    values = [_number(cell, decimal or ".") for cell in cells.to_numpy()]
    if None in values:
        other = [_number(cell, decimal or ",") for cell in cells.to_numpy()]
        values = min(values, other, key=lambda reading: reading.count(None))
        refuse(
            cells,
            [value is None for value in values],
            "is not a number. Correct it, without units, or leave the cell empty",
        )
    elif not decimal and cells.dtype.kind == "O" and None not in (_number(c, ",") for c in cells):
        _refuse_doubtful(cells, by_point=np.abs(np.array(values)))
    return np.array([*values, np.nan])[pd.factorize(column)[0]]  # an empty cell has the code -1


def _refuse_doubtful(cells: pd.Series, by_point: Array) -> None:
    """Refuse an ambiguous number, in a column that both decimal marks fit.

    1,234 always is ambiguous. 1.234 is if semicolons, or a value such as 541, suggest that the
    point may divide thousands.
    """
    by_comma = np.abs(np.array([_number(cell, ",") for cell in cells]))
    separator = cells.attrs.get("separator")
    has_hundreds = np.any((by_point == by_comma) & (by_point >= 100))
    point_is_suspect = separator == ";" or (separator != "," and has_hundreds)
    refuse(
        cells,
        (by_point > by_comma) | (point_is_suspect & (by_point < by_comma)),
        'could be read in two ways. Set decimal="." or decimal=","',
    )


def _number(cell: Any, mark: str) -> float | None:
    """A cell's value under a decimal mark: NaN if it is missing, and None if it is no number."""
    if isinstance(cell, str) and cell.removeprefix("-").replace(mark, "", 1).isdecimal():
        return float(cell.replace(mark, "."))  # the usual case, quickly
    if (
        pd.api.types.is_number(cell)
        and not isinstance(cell, (complex, np.timedelta64))
        and abs(cell) != np.inf
    ):
        # Single precision is Stata's default, and holds 0.2 as 0.20000000298.
        return float(str(cell) if isinstance(cell, np.float32) else cell)
    text = as_text(cell).replace("\N{MINUS SIGN}", "-")
    if _NUMBER[mark].fullmatch(text):
        return float(re.sub(rf"[^\deE{mark}-]", "", text).replace(mark, "."))
    return _WORDS.get(text.casefold())
