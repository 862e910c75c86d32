"""Delimited text, such as CSV. It is split with ``csv``, because pandas loses the line numbers."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .columns import Column, Table, pick_columns
from .encodings import RECODE, UNDECODED, WESTERN, guess_encoding, looks_foreign
from .errors import Unreadable
from .headers import TOP_LINES, Name, Request, find_columns, likeness

_SEPARATORS = ",;\t| "
#: To R, NA is an empty cell and "NA" is text. Splitting a line removes the quotation marks, so the
#: second is given an invisible mark beforehand, which ``as_text`` removes.
_QUOTED_NA = '"NA\x1a"'
#: A heading under which a column of distinct whole numbers is no surprise.
_ID_HEADING = re.compile(
    r"^(|#|n|no|nr)\W*$"  # nothing, or a sign for "number"
    r"|\bid|id\b|num|row|obs|index|case|subj|person|partic|resp|stud",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _Header:
    """The row that names the columns: its line's number, its cells and what separates them."""

    line: int
    cells: list[str]
    separator: str


def read_text(data: bytes, request: Request) -> Table:
    """The requested columns as text, indexed by the numbers of their lines."""
    encoding = request.encoding or guess_encoding(data)
    top = list(itertools.islice(_lines(data, encoding), TOP_LINES))
    header = _find_header(top, request.names)
    if _has_row_names(top[header.line :], header):
        header = replace(header, cells=["", *header.cells])

    body = _read_body(_lines(data, encoding), header, find_columns(header.cells, request.names))
    table = {}
    for name, column in pick_columns(body, request.names).items():
        if not data.isascii():
            _refuse_garbled(column, is_guess=request.encoding is None and encoding == WESTERN)
        table[name] = replace(column, separator=header.separator)
    return table


def _lines(data: bytes, encoding: str) -> Iterator[str]:
    try:
        for line in io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace"):
            # Files that were joined together have a byte-order mark at the start of each.
            yield line.lstrip("\ufeff").replace('"NA"', _QUOTED_NA)
    except UnicodeError as error:  # "utf-16" was named, and the file has no byte-order mark
        raise Unreadable(f"it is not readable text ({error}). {RECODE}.") from None


def _rows(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty: the number of its first line, and its cells."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, separator):
                raise csv.Error("a quoted cell runs over other rows")
            if "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise Unreadable(
            f"line {line} cannot be split ({error}). Check its quotation marks."
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell's further lines look like rows, as after a quote that is never closed."""
    separators_in_a_row = max(len(cells) - 1, 1)
    for cell in cells:
        further = [line for line in cell.splitlines()[1:] if line.strip()]
        if len(further) > 1:
            further.pop()  # the next quotation mark may have cut the last one short
        if further and all(line.count(separator) >= separators_in_a_row for line in further):
            return True
    return False


def _trial_rows(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """The rows as far as they can be split. The separator is a guess, so a failure is no fault."""
    try:
        yield from _rows(lines, separator)
    except Unreadable:
        return


def _find_header(top: list[str], names: Sequence[Name]) -> _Header:
    """The row that is most like the header, under any of the separators."""

    def merit(header: _Header) -> tuple[int, bool, int]:
        named, filled = likeness(header.cells, names)
        # Spaces would split any title into many cells, so among equals they come last.
        return named, header.separator != " ", filled

    candidates = [
        _Header(line, cells, separator)
        for separator in _SEPARATORS
        for line, cells in _trial_rows(top, separator)
    ]
    header = max(candidates, key=merit, default=_Header(0, [""], ","))

    named, _ = likeness(header.cells, names)
    is_binary = any("\0" in line or UNDECODED in line for line in top)
    if named < len(names) and is_binary:
        raise Unreadable(f"it is not readable text. {RECODE}.")
    return header


def _has_row_names(lines: list[str], header: _Header) -> bool:
    """Whether each row starts with a name that has no heading, as R's write.table leaves it.

    A final separator or a decimal comma would also make one cell too many.
    """
    rows = [cells for _, cells in _trial_rows(lines, header.separator)]
    # Names make every row one cell longer than the header, and no name comes twice.
    if not rows or any(len(cells) != len(header.cells) + 1 for cells in rows):
        return False
    first_cells = {cells[0] for cells in rows}
    if len(first_cells) < len(rows):
        return False

    # R puts quotation marks round a row's number, and none round the numbers that follow.
    written_by_r = re.compile(rf'"\d+".*{re.escape(header.separator)}-?\d')
    if any(written_by_r.match(line) for line in lines):
        return True
    last_is_filled = any(cells[-1].strip() for cells in rows)
    if last_is_filled:
        # Unless tabs or spaces separate them, the extra cell could be the decimals of a number.
        return header.separator in "\t "

    # Each row ends with a separator. Either that is spare, or the last column is empty.
    first_are_numbers = "".join(first_cells).isdecimal()
    if first_are_numbers and not _ID_HEADING.search(header.cells[0]):
        raise Unreadable(
            "its rows have one cell more than its header. If the first is R's row number, put a "
            f"name for it before {header.cells[0]!r}. "
            f"If not, end the header with {header.separator!r}."
        )
    return False


def _read_body(lines: Iterable[str], header: _Header, places: list[int]) -> pd.DataFrame:
    """The rows under the header, with only the columns at the given places."""
    # pandas 2 would take two texts for the same if they agree up to a null character.
    lines = (line.replace("\0", "") for line in lines)
    line_numbers = []
    columns: dict[int, list[str]] = {place: [] for place in places}
    for line, cells in _rows(lines, header.separator):
        if line <= header.line:
            continue
        if len(cells) != len(header.cells):
            cells = _fit_to_header(cells, line, header)
        line_numbers.append(line)
        for place, column in columns.items():
            cell = cells[place]
            column.append("" if cell.strip() == "NA" else cell)

    index = pd.Index(np.array(line_numbers, dtype=int), name="line")
    body = pd.DataFrame(columns, index=index, dtype=object)
    return body.set_axis([header.cells[place] for place in places], axis="columns")


def _fit_to_header(cells: list[str], line: int, header: _Header) -> list[str]:
    """Accept a row that ends early or has empty cells to spare, if no cell can have moved."""
    width = len(header.cells)
    has_more = any(cell.strip() for cell in cells[width:])
    # Between spaces, an empty cell leaves no trace.
    if has_more or header.separator == " ":
        raise Unreadable(
            f"line {line} has {len(cells)} cells, but the header has {width}. Fill any gap, and "
            f"put quotation marks round a cell that contains {header.separator!r}."
        )
    return cells + [""] * (width - len(cells))


def _refuse_garbled(column: Column, is_guess: bool) -> None:
    """Refuse what was not decoded and, if the code page is a guess, what speaks against it."""

    def is_garbled(text: str) -> bool:
        return UNDECODED in text or (is_guess and looks_foreign(text))

    garbled = np.array([is_garbled(text) for text in column.cells.tolist()], dtype=bool)
    column.refuse(garbled, f"looks garbled. {RECODE}")
