"""Finding the columns that were asked for: their header, their sheet and their places."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from .cells import Cell, as_text
from .errors import Unreadable, suggestion

#: A column's name is usually text, but a data frame's may be a number.
Name: TypeAlias = Hashable

#: How far down a file or a sheet the header may stand.
TOP_LINES = 100


@dataclass(frozen=True)
class Request:
    """What to take from a file: the columns' names, and the options of :func:`read_outcomes`."""

    names: Sequence[Name]
    encoding: str | None = None
    sheet: str | None = None
    member: str | None = None


def find_column(header: Iterable[Cell], name: Name) -> int:
    """Where a name stands in the header. Letter case counts only if it must."""
    headings = [as_text(cell) for cell in header]
    wanted = as_text(name)
    places = [k for k, heading in enumerate(headings) if heading == wanted]
    if not places:
        places = [k for k, text in enumerate(headings) if text.casefold() == wanted.casefold()]
    if not places:
        raise Unreadable(f"no header has '{wanted}'. {suggestion(wanted, headings)}")
    if len(places) > 1:
        raise Unreadable(f"{len(places)} columns are named '{wanted}'. Rename the others.")
    return places[0]


def find_columns(header: Sequence[Cell], names: Iterable[Name]) -> list[int]:
    """The places of the named columns, in order. One that was named twice comes once."""
    return sorted({find_column(header, name) for name in names})


def likeness(row: Iterable[Cell], names: Iterable[Name]) -> tuple[int, int]:
    """How like the header a row is: how many of the names it has, then how many filled cells."""
    texts = [as_text(cell).casefold() for cell in row]
    named = sum(as_text(name).casefold() in texts for name in names)
    filled = sum(text != "" for text in texts)
    return named, filled


def choose_sheet(headers: Mapping[str, Sequence[Cell]], request: Request) -> str:
    """The sheet, or R data frame, that was asked for. If none was, the one that has the columns."""
    if not headers:
        raise Unreadable("it has no table or sheet with data.")
    if request.sheet is not None:
        if request.sheet not in headers:
            hint = suggestion(str(request.sheet), headers)
            raise Unreadable(f"it has no such table or sheet as {request.sheet!r}. {hint}")
        return request.sheet

    merits = {sheet: likeness(header, request.names) for sheet, header in headers.items()}
    complete = [sheet for sheet, (named, _) in merits.items() if named == len(request.names)]
    if len(complete) > 1:
        raise Unreadable(f"the sheets {complete} all have these columns. Set sheet= to one.")
    return max(merits, key=lambda sheet: merits[sheet])
