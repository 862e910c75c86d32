"""Stata, SPSS and Parquet files. Only the requested columns are converted."""

import io
import re
import struct
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from . import errors
from .cells import Cell
from .columns import Column, Table, pick_columns, row_numbers
from .encodings import decode
from .errors import check_size, damaged_if, optional_library
from .headers import Request, find_columns

#: The formats of Stata 14 and later, whose text is meant to be UTF-8.
_UNICODE_STATA = re.compile(rb"<stata_dta><header><release>(11[89]|12\d)")
#: pandas has no error of its own: it fails wherever a damaged length or code is first used.
_STATA_ERRORS = (ValueError, struct.error, LookupError, OverflowError, TypeError, StopIteration)
#: This encoding has a letter for each byte, so text that was read with it can be decoded anew.
_BYTE_FOR_BYTE = "ISO-8859-1"


def read_stata(data: bytes, request: Request) -> Table:
    """The requested columns of a dta file, with their value labels."""
    with (
        damaged_if(*_STATA_ERRORS),
        warnings.catch_warnings(record=True) as caught,
        pd.read_stata(io.BytesIO(data), iterator=True, convert_categoricals=False) as reader,
    ):
        warnings.simplefilter("always", UnicodeWarning)
        header = list(reader.variable_labels())
        # pandas has no public list of which set of labels belongs to which column.
        label_set_of = dict(zip(header, reader._lbllist, strict=True))
        headings = [header[place] for place in find_columns(header, request.names)]
        frame = reader.read(columns=headings)
        label_sets = reader.value_labels()

    # pandas reads an old file byte for byte. It does so in a new one, and warns, if UTF-8 fails.
    has_warned = any(warning.category is UnicodeWarning for warning in caught)
    is_undecoded = has_warned or not _UNICODE_STATA.match(data)

    table = {}
    for name, column in _pick_numbered(frame, request).items():
        column = replace(column, value_labels=label_sets.get(label_set_of[column.heading], {}))
        table[name] = _decoded_column(column, request.encoding) if is_undecoded else column
    return table


def read_spss(data: bytes, request: Request) -> Table:
    """The requested columns of a sav file, with their value labels and no missing codes."""
    pyreadstat = optional_library("pyreadstat")
    known_errors = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError)
    remedy = 'If it is not damaged, name the encoding of its text, as in encoding="cp1252"'
    # The file declares its encoding. If the user names one, that declaration is not trusted.
    is_undecoded = request.encoding is not None
    encoding = _BYTE_FOR_BYTE if is_undecoded else None

    with damaged_if(*known_errors, remedy=remedy):
        _, about = pyreadstat.read_sav(io.BytesIO(data), metadataonly=True, encoding=encoding)
    header = about.column_names
    if is_undecoded:
        header = [_decoded(heading, request.encoding) for heading in header]
    stored_as = {header[k]: about.column_names[k] for k in find_columns(header, request.names)}

    # One row more than fits the limit is enough to tell that the file is too large.
    row_size = max(1, sum(about.variable_storage_width[name] for name in stored_as.values()))
    with damaged_if(*known_errors, remedy=remedy):
        frame, _ = pyreadstat.read_sav(
            io.BytesIO(data),
            usecols=list(stored_as.values()),
            row_limit=errors.MAX_BYTES // row_size + 1,
            encoding=encoding,
        )
        frame = frame.set_axis(list(stored_as), axis="columns")
    check_size(len(frame) * row_size)

    table = {}
    for name, column in _pick_numbered(frame, request).items():
        value_labels = about.variable_value_labels.get(stored_as[column.heading], {})
        column = replace(column, value_labels=value_labels)
        table[name] = _decoded_column(column, request.encoding) if is_undecoded else column
    return table


def read_parquet(data: bytes, request: Request) -> Table:
    """The requested columns of a Parquet file, measured as they unpack."""
    parquet = optional_library("pyarrow.parquet")
    pyarrow = optional_library("pyarrow")
    with damaged_if(pyarrow.ArrowException, OSError, ValueError, KeyError):
        schema = parquet.read_schema(io.BytesIO(data))
        headings = [schema.names[place] for place in find_columns(schema.names, request.names)]
        # As a dictionary, a long text that is repeated in every row is unpacked only once.
        file = parquet.ParquetFile(io.BytesIO(data), read_dictionary=headings)
        batches = []
        size = 0
        for batch in file.iter_batches(columns=headings):
            size += batch.nbytes
            check_size(size)
            batches.append(batch)
        content = pyarrow.Table.from_batches(batches) if batches else schema.empty_table()
        # Whole numbers with gaps would become floats, in which long IDs lose their last digits.
        frame = content.to_pandas(ignore_metadata=True, integer_object_nulls=True)
        # Only text is stored as a factor. That numbers were one, pandas notes in the schema.
        notes = schema.pandas_metadata["columns"] if schema.pandas_metadata else []
        factors = [note["name"] for note in notes if note["pandas_type"] == "categorical"]

    table = {}
    for name, column in _pick_numbered(frame, request).items():
        is_dictionary = pyarrow.types.is_dictionary(schema.field(column.heading).type)
        table[name] = replace(column, is_factor=is_dictionary or column.heading in factors)
    return table


def _pick_numbered(frame: pd.DataFrame, request: Request) -> Table:
    return pick_columns(frame.set_axis(row_numbers(len(frame))), request.names)


def _decoded_column(column: Column, encoding: str | None) -> Column:
    """Decode the text, in cells and value labels, of a column that was read byte for byte."""
    value_labels = {
        _decoded(code, encoding): str(_decoded(label, encoding))
        for code, label in column.value_labels.items()
    }
    cells = column.cells
    if pd.api.types.is_string_dtype(cells.dtype):
        distinct, places = column.distinct()
        decoded = np.array([_decoded(cell, encoding) for cell in distinct], dtype=object)
        cells = pd.Series(decoded[places], cells.index, dtype=object)
    return replace(column, cells=cells, value_labels=value_labels)


def _decoded(cell: Cell, encoding: str | None) -> Cell:
    if not isinstance(cell, str):
        return cell
    try:
        raw = cell.encode(_BYTE_FOR_BYTE)
    except UnicodeEncodeError:  # the file is partly UTF-8, and this text is decoded already
        return cell
    return decode(raw, encoding)
