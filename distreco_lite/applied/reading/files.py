"""Unpacking a file, and recognising its format by its first bytes and not by its name."""

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO

from .columns import Table
from .delimited import read_text
from .errors import Unreadable, check_size, damaged_if, suggestion
from .headers import Request
from .r_files import read_r
from .statistical import read_parquet, read_spss, read_stata
from .workbooks import read_xls, read_xlsx

_ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_XZ = b"\xfd7zXZ"
#: Three letters, and a digit for the size of the blocks.
_BZIP2 = re.compile(rb"BZh\d")
#: The container of old Office files. A workbook with a password has it too.
_XLS = b"\xd0\xcf\x11\xe0"
#: A tag since Stata 13. Before that, a byte each for the version, the byte order and the file type.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_SPSS = (b"$FL2", b"$FL3")
#: An rds file. An RData file is the same, after a line that gives its version.
_R = re.compile(rb"(RDX[23]\n)?X\n\0")
_PARQUET = b"PAR1\x15"

#: What a zip lists besides its data: folders, and the notes that a Mac adds.
_NOT_DATA = re.compile(r"/$|__MACOSX|\.DS_Store")
#: RuntimeError stands for a password, and ValueError for a name or a position that is impossible.
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)
_ZIP_REMEDY = "It may be damaged, or have a password. Unzip it, or save it again"
#: An archive can hold itself, so the unpacking has to stop somewhere.
_MAX_LAYERS = 10


def read_file(path: Path, request: Request) -> Table:
    """The requested columns of a file of any format."""
    data = _load(path)
    for _ in range(_MAX_LAYERS):
        if _is_compressed(data):
            data = _decompress(data)
        elif data.startswith(_ZIP) and not _is_xlsx(data):
            data = _unzip_one(data, request.member)
            request = replace(request, member=None)
        else:
            return _read_format(data, request)
    raise Unreadable("it is packed too many times over. Unpack it.")


def _read_format(data: bytes, request: Request) -> Table:
    if request.member is not None:
        raise Unreadable("it is not a zip of files, so leave out member=.")
    if data.startswith(_ZIP):
        return read_xlsx(_unzip_all(data), request)
    if data.startswith(_XLS):
        return read_xls(data, request)
    if _STATA.match(data):
        return read_stata(data, request)
    if data.startswith(_SPSS):
        return read_spss(data, request)
    if _R.match(data):
        return read_r(data, request)
    if data.startswith(_PARQUET):
        return read_parquet(data, request)
    return read_text(data, request)


def _load(path: Path) -> bytes:
    try:
        path = path.expanduser()
        if not path.is_file():
            raise Unreadable("there is no such file. Check its name.")
        with path.open("rb") as stream:
            return _read_within_limit(stream)
    except (OSError, RuntimeError) as error:  # the second is for the home of an unknown user
        raise Unreadable(f"it cannot be opened ({error}).") from error


def _read_within_limit(stream: IO[bytes] | io.BufferedIOBase, used: int = 0) -> bytes:
    """All of a stream, after ``used`` bytes of the limit have gone on other parts of the file.

    The size that an archive states may be false, so the data are measured as they come.
    """
    content = io.BytesIO()
    while piece := stream.read(2**16):
        content.write(piece)
        check_size(used + content.tell())
    return content.getvalue()


def _is_compressed(data: bytes) -> bool:
    return data.startswith((_GZIP, _XZ)) or _BZIP2.match(data) is not None


def _decompress(data: bytes) -> bytes:
    packed = io.BytesIO(data)
    if data.startswith(_GZIP):
        with damaged_if(gzip.BadGzipFile, zlib.error, EOFError):
            return _read_within_limit(gzip.GzipFile(fileobj=packed))
    # Python can be built without the other two modules, so they are imported only when needed.
    if data.startswith(_XZ):
        import lzma

        with damaged_if(lzma.LZMAError, EOFError):
            return _read_within_limit(lzma.LZMAFile(packed))
    import bz2

    with damaged_if(OSError, EOFError):
        return _read_within_limit(bz2.BZ2File(packed))


def _open_zip(data: bytes) -> zipfile.ZipFile:
    with damaged_if(*_ZIP_ERRORS, remedy=_ZIP_REMEDY):
        return zipfile.ZipFile(io.BytesIO(data))


def _is_xlsx(data: bytes) -> bool:
    """A workbook is a zip of XML files, with a list of their types."""
    return "[Content_Types].xml" in _open_zip(data).namelist()


def _unzip_one(data: bytes, member: str | None) -> bytes:
    archive = _open_zip(data)
    names = [name for name in archive.namelist() if not _NOT_DATA.search(name)]
    return _unzip(archive, _choose_member(names, member))


def _unzip_all(data: bytes) -> dict[str, bytes]:
    archive = _open_zip(data)
    parts = {}
    used = 0
    for name in archive.namelist():
        parts[name] = _unzip(archive, name, used)
        used += len(parts[name])
    return parts


def _unzip(archive: zipfile.ZipFile, name: str, used: int = 0) -> bytes:
    # The other methods unpack all at once, however little is asked for.
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Unreadable("it is an unusual zip. Unzip it.")
    with damaged_if(*_ZIP_ERRORS, remedy=_ZIP_REMEDY), archive.open(name) as stream:
        return _read_within_limit(stream, used)


def _choose_member(names: list[str], member: str | None) -> str:
    """The file that was asked for, with or without its folder. If none was, the only file."""
    if member is None:
        candidates = names
    elif member in names:
        candidates = [member]
    else:
        candidates = [name for name in names if PurePosixPath(name).name == member]

    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise Unreadable(f"it holds {candidates[:20]}. Set member= to one of them.")
    if member is None:
        raise Unreadable("it is a zip without files.")
    raise Unreadable(f"it has no file '{member}'. {suggestion(member, names)}")
