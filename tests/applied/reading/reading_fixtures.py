"""Small files in each format, made in memory."""

import io
import struct
import zipfile

import numpy as np
import openpyxl
import pytest


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def stata(frame, **options):
    stream = io.BytesIO()
    frame.to_stata(stream, write_index=False, **options)
    return stream.getvalue()


def spss(frame, folder, **options):
    pytest.importorskip("pyreadstat").write_sav(frame, folder / "a.sav", **options)
    return (folder / "a.sav").read_bytes()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def edited(book, old, new):
    """A workbook with a piece of its XML replaced."""
    archive = zipfile.ZipFile(io.BytesIO(book))
    parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    return zipped({name: part.replace(old, new) for name, part in parts.items()})


# R's serialisation. The library rdata cannot write labels, 64-bit integers or functions.

R_KINDS = {"logical": 10, "integer": 13, "double": 14, "character": 16, "list": 19}
R_NA = -(2**31)


def r_integers(*values):
    return struct.pack(f">{len(values)}i", *values)


R_NULL = r_integers(254)
#: ``function() NULL``: a closure in the global environment, without arguments.
R_FUNCTION = r_integers(3 | 1 << 10, 253) + R_NULL + R_NULL


def r_text(text):
    if text is None:
        return r_integers(9, -1)
    raw = text if isinstance(text, bytes) else text.encode()
    return r_integers(9, len(raw)) + raw


def r_pairs(items):
    tagged = [r_integers(2 | 1 << 10, 1) + r_text(name) + item for name, item in items.items()]
    return b"".join(tagged) + R_NULL


def r_vector(kind, values, attributes=None):
    if kind == "double":
        content = np.asarray(values, dtype=float).astype(">f8").tobytes()
    elif kind == "character":
        content = b"".join(map(r_text, values))
    elif kind == "list":
        content = b"".join(values)
    else:
        content = r_integers(*(R_NA if value is None else value for value in values))
    if not attributes:
        return r_integers(R_KINDS[kind], len(values)) + content
    return r_integers(R_KINDS[kind] | 1 << 9, len(values)) + content + r_pairs(attributes)


def r_words(*words):
    return r_vector("character", words)


def r_factor(codes, levels):
    return r_vector("integer", codes, {"levels": r_words(*levels), "class": r_words("factor")})


def r_labelled(codes, labels, **attributes):
    """A column as the package haven imports it from Stata or SPSS."""
    named = r_vector("double", list(labels), {"names": r_words(*labels.values())})
    extra = {name: r_vector("double", values) for name, values in attributes.items()}
    return r_vector("double", codes, {"labels": named, "class": r_words("haven_labelled"), **extra})


def r_frame(rows, **columns):
    attributes = {
        "names": r_words(*columns),
        "class": r_words("data.frame"),
        "row.names": r_vector("integer", [None, -rows]),
    }
    return r_vector("list", list(columns.values()), attributes)


def rds(item):
    pytest.importorskip("rdata")
    return b"X\n" + r_integers(2, 0x040300, 0x020300) + item


def r_workspace(**items):
    return b"RDX2\n" + rds(r_pairs(items))
