"""CSV files in which a user's text stays text when a spreadsheet opens them."""

import re
from pathlib import Path

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NO_LETTER_FIRST = re.compile(r"^[\W\d_]")


def as_text(cell: object, formulas_only: bool = False) -> object:
    """Put an apostrophe before text that a spreadsheet could take for a formula, number or date.

    Args:
        cell: Any value. Only text is changed.
        formulas_only: Leave numbers and dates alone, for a table whose numbers are held as text.

    Returns:
        The cell as it should be written.

    >>> as_text("=1+1"), as_text("1.10"), as_text("1.10", formulas_only=True), as_text(-2)
    ("'=1+1", "'1.10", '1.10', -2)
    """
    if not isinstance(cell, str):
        return cell
    if formulas_only:
        at_risk = cell.startswith(_FORMULA_STARTS) and not _SIGNED_NUMBER.fullmatch(cell)
    else:
        at_risk = _NO_LETTER_FIRST.match(cell) is not None
    return f"'{cell}" if at_risk else cell


def write_csv(
    table: pd.DataFrame, path: str | Path, formulas_only: bool = False, encoding: str = "utf-8-sig"
) -> None:
    """Write a table without its index, with :func:`as_text` applied to cells and headings.

    Args:
        table: What to write.
        path: The file, which is replaced.
        formulas_only: As for :func:`as_text`.
        encoding: The default has a byte-order mark, without which Excel garbles accents.
    """
    headings = [as_text(name, formulas_only) for name in table.columns]
    cells = table.astype(object).map(as_text, formulas_only=formulas_only)
    cells.to_csv(path, header=headings, index=False, encoding=encoding)
