"""Excel's workbooks: xlsx, and the older xls."""

import io
import re
import zipfile
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd

from .columns import Table, pick_columns, row_numbers
from .errors import damaged_if, optional_library
from .headers import TOP_LINES, Request, choose_sheet, likeness

_REMEDY = "Save it as xlsx or CSV, without a password"
#: openpyxl has no error of its own: a damaged part fails wherever it is first used.
_OPENPYXL_ERRORS = (ParseError, SyntaxError, OSError, LookupError, TypeError, ValueError)

#: "Strict Open XML" has other names for the same things, and openpyxl knows only the usual ones.
_USUAL_NAMESPACES = {
    b"purl.oclc.org/ooxml/spreadsheetml/": b"schemas.openxmlformats.org/spreadsheetml/2006/",
    b"purl.oclc.org/ooxml/officeDocument/": b"schemas.openxmlformats.org/officeDocument/2006/",
    b"purl.oclc.org/ooxml/drawingml/": b"schemas.openxmlformats.org/drawingml/2006/",
}
#: A program that cannot calculate asks Excel to do so when it opens the workbook...
_ASKS_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
#: ...or saves a formula without a value. Only a formula for text ("str") may rightly be empty.
_FORMULA_WITHOUT_VALUE = re.compile(rb'(?<!t="str")><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')


def read_xls(data: bytes, request: Request) -> Table:
    """The requested columns of an xls workbook."""
    calamine = optional_library("python_calamine")
    with damaged_if(calamine.CalamineError, ValueError, OverflowError, remedy=_REMEDY):
        sheets = _read_sheets(data, "calamine")
    return _pick_from_sheets(sheets, request)


def read_xlsx(parts: dict[str, bytes], request: Request) -> Table:
    """The requested columns of an xlsx workbook, given the unzipped files that make it up."""
    data = _reassemble(parts)
    with damaged_if(*_OPENPYXL_ERRORS, remedy=_REMEDY):
        sheets = _read_sheets(data, "openpyxl")
    table = _pick_from_sheets(sheets, request)

    if _may_be_uncalculated(data):
        with damaged_if(*_OPENPYXL_ERRORS, remedy=_REMEDY):
            sheets = _read_sheets(data, "openpyxl", data_only=False)
        _refuse_uncalculated(table, typed=_pick_from_sheets(sheets, request))
    return table


def _reassemble(parts: dict[str, bytes]) -> bytes:
    """The workbook as a zip that is not compressed, so that it cannot grow when it is read."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in parts.items():
            for strict, usual in _USUAL_NAMESPACES.items():
                content = content.replace(strict, usual)
            archive.writestr(zipfile.ZipInfo(name), content)
    return stream.getvalue()


def _read_sheets(data: bytes, engine: str, **options: bool) -> dict[str, pd.DataFrame]:
    """Every sheet as it stands, with no header taken and no text converted."""
    return pd.read_excel(
        io.BytesIO(data),
        sheet_name=None,
        header=None,
        dtype=object,
        na_filter=False,
        engine=engine,
        engine_kwargs=options,
    )


def _pick_from_sheets(sheets: dict[str, pd.DataFrame], request: Request) -> Table:
    bodies = {name: _below_header(rows, request) for name, rows in sheets.items() if rows.size}
    headers = {name: list(body.columns) for name, body in bodies.items()}
    return pick_columns(bodies[choose_sheet(headers, request)], request.names)


def _below_header(sheet: pd.DataFrame, request: Request) -> pd.DataFrame:
    """A sheet's rows that are not empty, under the row that is most like the header."""
    candidates = range(min(len(sheet), TOP_LINES))
    top = max(candidates, key=lambda k: likeness(sheet.iloc[k], request.names))
    body = sheet.set_axis(row_numbers(len(sheet))).iloc[top + 1 :]
    body = body.set_axis(sheet.iloc[top].tolist(), axis="columns")
    is_filled = [any(str(cell).strip() for cell in row) for row in body.to_numpy()]
    return body.loc[is_filled]


def _may_be_uncalculated(data: bytes) -> bool:
    """A quick look at the XML, which spares most workbooks a second reading."""
    if b"</f>" not in data:
        return False
    return bool(_ASKS_TO_CALCULATE.search(data) or _FORMULA_WITHOUT_VALUE.search(data))


def _refuse_uncalculated(saved: Table, typed: Table) -> None:
    """Refuse a column whose formulas were all saved with nothing, or with a stand-in 0.

    ``saved`` has each formula's stored value, and ``typed`` has the formula itself.
    """
    for name, column in typed.items():
        # openpyxl gives an array formula as an object, and any other as text.
        starts = ("=", "<openpyxl")
        is_formula = np.array([str(cell).startswith(starts) for cell in column.cells], dtype=bool)
        values = saved[name].cells.reindex(column.cells.index[is_formula], fill_value="")
        if values.isin(["", 0]).all():
            column.refuse(
                is_formula,
                "is a formula that was never calculated. Open the workbook in Excel, and save it",
            )
