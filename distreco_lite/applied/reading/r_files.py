"""R's rds and RData files.

The library ``rdata`` parses a file into a tree of R's objects. Its own conversion of that tree
drops labels, and fails on any object that it does not know. So the requested columns are taken
from the tree here, and nothing else is touched.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .cells import Cell
from .columns import Column, Table, row_numbers
from .encodings import decode
from .errors import Unreadable, damaged_if, optional_library
from .headers import Name, Request, choose_sheet, find_column

if TYPE_CHECKING:
    from rdata.parser import RObject

#: The parser checks a file with assertions, and a damaged tree has parts of the wrong kind.
_R_ERRORS = (
    AssertionError,
    AttributeError,
    LookupError,
    OverflowError,
    RuntimeError,
    TypeError,
    UnboundLocalError,
    ValueError,
)
_SECONDS_IN_A_DAY = 86_400


def read_r(data: bytes, request: Request) -> Table:
    """The requested columns of the data frame in an rds file, or of one in an RData file."""
    rdata = optional_library("rdata")
    extension = ".rda" if data.startswith(b"RDX") else ".rds"
    with damaged_if(*_R_ERRORS):
        root = rdata.parser.parse_data(data, extension=extension).object
        frames = _data_frames(root, request.encoding)
        headers = {sheet: _names(frame, request.encoding) for sheet, frame in frames.items()}
        sheet = choose_sheet(headers, request)

        table = {}
        for name in request.names:
            place = find_column(headers[sheet], name)
            vector = frames[sheet].value[place]
            index = row_numbers(_row_count(frames[sheet]))
            table[name] = _column(vector, name, headers[sheet][place], index, request.encoding)
    return table


# R's objects


def _kind(item: "RObject") -> str:
    """R's name for how an object is stored, such as "INT", "STR", or "VEC" for a list."""
    return item.info.type.name


def _pairs(chain: "RObject | None") -> dict[str, "RObject"]:
    """The named items of a linked list, which is how R stores attributes and workspaces."""
    items = {}
    while chain is not None and _kind(chain) == "LIST":
        item, rest = chain.value
        if chain.tag is not None:
            # A name that has occurred before is stored as a reference to that occurrence.
            symbol = chain.tag.referenced_object or chain.tag
            items[symbol.value.value.decode(errors="replace")] = item
        chain = rest
    return items


def _values(vector: "RObject", encoding: str | None) -> pd.Series:
    """The bare content of a vector of text, numbers or truth values."""
    if _kind(vector) == "STR":
        raw_texts = [text.value for text in vector.value]
        texts = [None if raw is None else decode(raw, encoding) for raw in raw_texts]
        return pd.Series(texts, dtype=object)
    if _kind(vector) == "REAL":
        return pd.Series(np.asarray(vector.value, dtype=float))
    dtype = "boolean" if _kind(vector) == "LGL" else "Int64"
    is_missing = np.ma.getmaskarray(vector.value)
    return pd.Series(np.ma.getdata(vector.value), dtype=dtype).mask(is_missing)


def _attribute(item: "RObject", name: str, encoding: str | None = None) -> list[Cell]:
    """The values of one of an object's attributes. There are none if it lacks the attribute."""
    vector = _pairs(item.attributes).get(name)
    return [] if vector is None else _values(vector, encoding).tolist()


def _names(item: "RObject", encoding: str | None) -> list[str]:
    """The names of a vector's elements, or of a data frame's columns."""
    vector = _pairs(item.attributes).get("names")
    if vector is None:
        return []
    # A name that cannot be decoded is no fault, for its column may not be wanted.
    raw_names = [name.value or b"" for name in vector.value]
    return [decode(raw, encoding, check=False) for raw in raw_names]


# Data frames and their columns


def _is_data_frame(item: "RObject") -> bool:
    return _kind(item) == "VEC" and "data.frame" in _attribute(item, "class")


def _data_frames(root: "RObject", encoding: str | None) -> dict[str, "RObject"]:
    """The data frames in a file, which holds one, or a named list, or a workspace."""
    if _is_data_frame(root):
        return {"data": root}
    if _kind(root) == "VEC":
        items = dict(zip(_names(root, encoding), root.value, strict=False))
    else:
        items = _pairs(root)
    return {name: item for name, item in items.items() if _is_data_frame(item)}


def _row_count(frame: "RObject") -> int:
    row_names = _pairs(frame.attributes)["row.names"].value
    # The usual names, 1 to n, are stored as a missing value and then n or -n.
    if len(row_names) == 2 and row_names[0] is np.ma.masked:
        return abs(int(row_names[1]))
    return len(row_names)


def _column(
    vector: "RObject", name: Name, heading: str, index: pd.Index, encoding: str | None
) -> Column:
    if _kind(vector) not in ("STR", "REAL", "INT", "LGL") or len(vector.value) != len(index):
        raise Unreadable(f"column '{name}' does not hold one number or text in each row.")
    cells = _values(vector, encoding).set_axis(index)
    classes = _attribute(vector, "class")
    if "factor" in classes:
        levels = dict(enumerate(_attribute(vector, "levels", encoding), start=1))
        return Column(name, heading, cells.astype(object).map(levels), is_factor=True)
    if "integer64" in classes:
        return Column(name, heading, _long_integers(cells))
    if "Date" in classes:
        return Column(name, heading, _times(cells.astype(float) * _SECONDS_IN_A_DAY, "UTC"))
    if "POSIXct" in classes:
        zones = _attribute(vector, "tzone") or [""]
        return Column(name, heading, _times(cells.astype(float), str(zones[0] or "UTC")))
    cells = cells.mask(_is_declared_missing(vector, cells, encoding))
    return Column(name, heading, cells, _value_labels(vector, encoding))


def _long_integers(cells: pd.Series) -> pd.Series:
    """The package bit64 keeps an integer in the bytes of a float. The lowest stands for NA."""
    integers = cells.to_numpy().view(np.int64)
    is_missing = integers == np.iinfo(np.int64).min
    return pd.Series(integers, cells.index, dtype="Int64").mask(is_missing)


def _times(seconds: pd.Series, zone: str) -> pd.Series:
    """What the clocks of a time zone showed, so many seconds after the start of 1970."""
    moments = pd.to_datetime(seconds, unit="s", utc=True)
    return moments.dt.tz_convert(zone).dt.tz_localize(None)


def _is_declared_missing(vector: "RObject", cells: pd.Series, encoding: str | None) -> pd.Series:
    """Which cells hold a code for no answer, as the package haven keeps them from SPSS."""
    is_missing = cells.isin(_attribute(vector, "na_values", encoding))
    limits = _attribute(vector, "na_range")
    if limits:
        is_missing |= cells.between(*limits).fillna(False)
    return is_missing


def _value_labels(vector: "RObject", encoding: str | None) -> dict[Cell, str]:
    """The package haven keeps value labels as a vector of the codes, named by their labels."""
    codes = _pairs(vector.attributes).get("labels")
    if codes is None or "names" not in _pairs(codes.attributes):
        return {}
    labels = [str(label or "") for label in _attribute(codes, "names", encoding)]
    return dict(zip(_values(codes, encoding), labels, strict=True))
