"""From a file to a table of its cells. The format is told by the first bytes, not by the name.

Each format has a reader, which takes the file's bytes and a request: the ``names`` of the wanted
columns, and the user's ``encoding`` and ``sheet``. The table's index holds line or row numbers.
"""

import csv
import importlib
import io
import operator
import re
import zipfile
from typing import Any

import pandas as pd

from ...checks import require
from .cells import likeness, place, refuse

#: The largest file that is read. A compressed one counts at its unpacked size.
MAX_BYTES = 250_000_000
#: How far down a file the header may stand.
_TOP_LINES = 100
#: Encodings, by their byte-order marks or, failing that, by where the zero bytes are.
_ENCODINGS = {
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"(..){0,2000}?([^\0]\0){4}": "utf-16-le",
    rb"(..){0,2000}?(\0[^\0]){4}": "utf-16-be",
}
#: What text in another code page looks like when it is read as Western European.
_GARBLED = r"[^\0-\x7fÀ-ÿœ€£°–—‘’“”\xa0]|[À-ÿ]{3}|[a-z][À-Þ]|Ã[£°\xa0]"
_RECODE = 'Save it as UTF-8, or name its encoding, as in encoding="cp1251" or "mac_roman"'


def read_table(stream: Any, request: dict[str, Any]) -> pd.DataFrame:
    """The table in an open file, which is read to just beyond the limit at most, and closed."""
    with stream:
        # In pieces, because one read would reserve memory for the limit, however small the file.
        data = b"".join(stream.read(2**16) for _ in range(MAX_BYTES // 2**16 + 1))
    _check_size(len(data))
    packer = _recognize(data, {rb"\x1f\x8b": "gzip", rb"BZh\d": "bz2", rb"\xfd7zXZ": "lzma"}, None)
    if packer:
        return read_table(importlib.import_module(packer).open(io.BytesIO(data)), request)
    readers = {
        rb"PK\x03\x04": _zip,
        rb"\xd0\xcf\x11\xe0": _workbook,
        rb"<stata_dta>|[f-s][\x01\x02]\x01": _stata,
        rb"\$FL[23]": _spss,
        rb"(RDX[23]\n)?X\n\0": _r,
        rb"PAR1\x15": _parquet,
    }
    return _recognize(data, readers, default=_text)(data, request)


def _recognize(data: bytes, kinds: dict[bytes, Any], default: Any) -> Any:
    """The first of the kinds whose pattern matches the start of the file."""
    return next((kinds[start] for start in kinds if re.match(start, data, re.DOTALL)), default)


def _check_size(size: int) -> None:
    require(
        size <= MAX_BYTES,
        f"its size, unpacked, is above the limit of {MAX_BYTES / 1e6:.0f} MB. "
        "Save just the columns that you need, as CSV.",
    )


def _numbered(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="row"))


def _choose(tables: dict[str, pd.DataFrame], request: dict[str, Any]) -> pd.DataFrame:
    """The sheet, or R data frame, that was asked for; else the one that has the columns."""
    require(
        tables and request["sheet"] in (None, *tables),
        f"it has no such table or sheet. Found: {', '.join(tables) or 'nothing'}.",
    )
    merit = {name: likeness(table.columns, request["names"]) for name, table in tables.items()}
    full = [name for name, (named, _) in merit.items() if named == len(request["names"])]
    require(
        request["sheet"] or len(full) < 2,
        f"the sheets {full} all have these columns. Set sheet= to one.",
    )
    return tables[request["sheet"] or max(merit, key=lambda name: merit[name])]


# Zip archives and workbooks


def _zip(data: bytes, request: dict[str, Any]) -> pd.DataFrame:
    """An xlsx workbook, or the one file in an archive.

    The sizes that an archive states may be false. So it is measured as it unpacks, and only the
    unpacked copy is passed on.
    """
    unpacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(unpacked, "w") as copy:
        for part in archive.infolist():
            # The other methods unpack all at once, however little is asked for.
            require(part.compress_type <= zipfile.ZIP_DEFLATED, "it is an unusual zip. Unzip it.")
            copy.writestr(part.filename, archive.open(part).read(MAX_BYTES + 1 - unpacked.tell()))
            _check_size(unpacked.tell())
    files = [name for name in copy.namelist() if not re.search(r"/$|__MACOSX|\.DS_Store", name)]
    if "[Content_Types].xml" in files:
        return _xlsx(unpacked.getvalue(), request)
    require(len(files) == 1, f"it holds {files[:20]}. Unzip it, and name one file.")
    return read_table(zipfile.ZipFile(unpacked).open(files[0]), request)


def _xlsx(data: bytes, request: dict[str, Any]) -> pd.DataFrame:
    """An unpacked workbook's saved values, unless they stand in for formulas never calculated."""
    table = _workbook(data, request, engine="openpyxl")
    # A program that cannot calculate asks Excel to do so, or saves a formula without a value.
    uncalculated = rb'fullCalcOnLoad="(1|true)"|(?<!t="str")><f>[^<]*</f>(<v ?/>|<v></v>)?</c>'
    if b"</f>" in data and re.search(uncalculated, data):
        typed = _workbook(data, request, engine="openpyxl", data_only=False)
        for k in [place(table.columns, name) for name in request["names"]]:
            is_formula = typed.iloc[:, k].map(str).str.startswith(("=", "<openpyxl"))
            saved = table.iloc[:, k].reindex(typed.index[is_formula], fill_value="")
            refuse(
                typed.iloc[:, k],
                is_formula & saved.isin(["", 0]).all(),
                "is a formula that was never calculated. Open the workbook in Excel, and save it",
            )
    return table


def _workbook(
    data: bytes, request: dict[str, Any], engine: str = "calamine", **options: Any
) -> pd.DataFrame:
    """An xls workbook or, with another engine, an xlsx one."""
    sheets = pd.read_excel(
        io.BytesIO(data),
        sheet_name=None,
        header=None,
        dtype=object,
        na_filter=False,
        engine=engine,
        engine_kwargs=options,
    )
    return _choose(
        {name: _below_header(rows, request["names"]) for name, rows in sheets.items() if rows.size},
        request,
    )


def _below_header(rows: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """A sheet's rows that are not empty, under the row that is most like the header."""
    top = max(rows.index[:_TOP_LINES], key=lambda k: likeness(rows.iloc[k], names))
    body = _numbered(rows).iloc[top + 1 :].set_axis(rows.iloc[top].tolist(), axis="columns")
    return body.loc[[any(str(cell).strip() for cell in row) for row in body.to_numpy()]]


# The formats of statistical programs


def _stata(data: bytes, request: dict[str, Any]) -> pd.DataFrame:
    reader = pd.read_stata(io.BytesIO(data), iterator=True)
    table = reader.read(convert_categoricals=False)
    table.attrs["value labels"] = {
        column: reader.value_labels().get(labels, {})
        # pandas has no public list of which set of labels belongs to which column.
        for column, labels in zip(table.columns, reader._lbllist, strict=True)
    }
    return _numbered(table)


def _spss(data: bytes, request: dict[str, Any]) -> pd.DataFrame:
    import pyreadstat

    _, about = pyreadstat.read_sav(io.BytesIO(data), metadataonly=True)
    row_size = sum(about.variable_storage_width.values())
    table, _ = pyreadstat.read_sav(io.BytesIO(data), row_limit=MAX_BYTES // row_size + 1)
    _check_size(len(table) * row_size)
    table.attrs["value labels"] = about.variable_value_labels
    return _numbered(table)


def _r(data: bytes, request: dict[str, Any]) -> pd.DataFrame:
    """The data frame in an rds file, or one of those in an RData file."""
    import rdata

    content = rdata.conversion.convert(
        rdata.parser.parse_data(data, extension=".rda" if data.startswith(b"RDX") else ".rds"),
        default_encoding="utf-8",
    )
    objects = content if isinstance(content, dict) else {"data": content}
    return _choose(
        {name: _numbered(item) for name, item in objects.items() if isinstance(item, pd.DataFrame)},
        request,
    )


def _parquet(data: bytes, request: dict[str, Any]) -> pd.DataFrame:
    """The named columns, measured as they unpack."""
    import pyarrow.parquet

    header = pyarrow.parquet.read_schema(io.BytesIO(data)).names
    columns = list({header[place(header, name)] for name in request["names"]})
    # As a dictionary, a long text that is repeated in every row is unpacked only once.
    file = pyarrow.parquet.ParquetFile(io.BytesIO(data), read_dictionary=columns)
    batches = []
    for batch in file.iter_batches(columns=columns):
        batches.append(batch)
        _check_size(sum(part.nbytes for part in batches))
    return _numbered(pyarrow.Table.from_batches(batches).to_pandas(ignore_metadata=True))


# Delimited text


def _text(data: bytes, request: dict[str, Any]) -> pd.DataFrame:
    """The named columns as text. R's unquoted NA is an empty cell."""
    is_utf8 = data.decode("utf-8", "ignore").encode() == data
    codec = request["encoding"] or _recognize(data, _ENCODINGS, "utf-8" if is_utf8 else "cp1252")
    lines = [
        line.lstrip("\ufeff").replace('"NA"', '"NA "')  # the space outlasts the quotation marks
        for line in io.TextIOWrapper(io.BytesIO(data), codec, errors="replace")
    ]
    separator, top, header = _header(lines[:_TOP_LINES], request["names"])
    pick = operator.itemgetter(*(place(header, name) for name in request["names"]))
    body = {
        line: pick(row if len(row) == len(header) else _padded(row, line, separator, len(header)))
        for line, row in _rows(lines, separator, strict=True)
        if line > top
    }
    table = pd.DataFrame(
        list(body.values()),
        index=pd.Index(list(body), dtype=int, name="line"),
        columns=pick(header),
        dtype=object,
    )
    garbled = _GARBLED if codec == "cp1252" and not request["encoding"] else "\ufffd"
    for _, column in table.items():
        refuse(
            column, not data.isascii() and column.str.contains(garbled), f"looks garbled. {_RECODE}"
        )
    table.attrs["separator"] = separator
    # One column may have been asked for twice, as both cluster and strata.
    return table.mask(table == "NA", "").loc[:, ~table.columns.duplicated()]


def _header(lines: list[str], names: list[str]) -> tuple[str, int, list[str]]:
    """The separator, line number and cells of the row that is most like the header."""
    separator, top, header = max(
        ((mark, line, row) for mark in ",;\t| " for line, row in _rows(lines, mark)),
        key=lambda candidate: _merit(candidate[0], *likeness(candidate[2], names)),
        default=(",", 0, [""]),
    )
    require(
        likeness(header, names)[0] == len(names) or not re.search("[\0\ufffd]", "".join(lines)),
        f"it is not readable text. {_RECODE}.",
    )
    if _has_row_names(lines[top:], separator, header):
        header.insert(0, "")
    return separator, top, header


def _merit(separator: str, named: int, filled: int) -> tuple[int, bool, int]:
    """Spaces would split any title into many cells, so among equals they come last."""
    return named, separator != " ", filled


def _has_row_names(lines: list[str], separator: str, header: list[str]) -> bool:
    """Whether each row starts with a name that has no heading, as R's write.table leaves it.

    A final separator or a decimal comma would also make one cell too many.
    """
    rows = [row for _, row in _rows(lines, separator)]
    first_cells = {row[0] for row in rows if len(row) == len(header) + 1}
    has_extra = 0 < len(first_cells) == len(rows)  # in every row, and never the same twice
    quoted_by_r = any(re.match(rf'"\d+".*[{separator}]-?\d', line) for line in lines)
    last_is_filled = any(row[-1].strip() for row in rows)
    headed_as_id = re.search(
        r"(?i)^(|#|n[or]?)\W*$|\bid|id\b|num|row|obs|index|case|subj|person|partic|resp|stud",
        header[0],
    )
    require(
        not (has_extra and "".join(first_cells).isdecimal())
        or any([quoted_by_r, last_is_filled, headed_as_id]),
        "its rows have one cell more than its header. If the first is R's row number, put a name "
        f"for it before '{header[0]}'. If not, end the header with {separator!r}.",
    )
    return has_extra and (quoted_by_r or (last_is_filled and separator in "\t "))


def _padded(row: list[str], line: int, separator: str, width: int) -> list[str]:
    """A row that ends early or has empty cells to spare, if no cell can have changed its column."""
    require(
        separator != " " and not "".join(row[width:]).strip(),
        f"line {line} has {len(row)} cells, but the header has {width}. Fill any gap, and "
        f"put quotation marks round a cell that contains {separator!r}.",
    )
    return row + [""] * width


def _rows(lines: list[str], separator: str, strict: bool = False) -> Any:
    """Yield each row that is not empty with its line number, which pandas would lose."""
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if strict and reader.line_num > line and any(_swallows(c, row, separator) for c in row):
                raise csv.Error("a quoted cell runs over other rows")
            if "".join(row).strip():
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        require(not strict, f"line {line} cannot be split ({error}). Check its quotation marks.")


def _swallows(cell: str, row: list[str], separator: str) -> bool:
    """Whether a cell's further lines look like rows, as after a quote that is never closed."""
    below = [part.count(separator) for part in cell.splitlines()[1:] if part.strip()]
    return min(below[:-1] or below, default=0) >= max(len(row) - 1, 1)
