"""CSV files in which a user's text stays text when a spreadsheet opens them."""

import re

import pandas as pd

#: Text that starts as a formula does, and is not simply a number with a sign.
_FORMULA = r"(?![+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\Z)[=+\-@\t\r]"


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
    at_risk = _FORMULA if formulas_only else r"[\W\d_]"  # anything but a letter
    return f"'{cell}" if isinstance(cell, str) and re.match(at_risk, cell) else cell


def write_csv(
    table: pd.DataFrame, path: object, formulas_only: bool = False, encoding: str = "utf-8-sig"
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
