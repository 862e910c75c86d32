"""The spreadsheets: those that are written afresh, and those that a marker fills in."""

import codecs
import csv
import io
import itertools
import math
from pathlib import Path
from typing import NamedTuple

from distreco_lite.checks import require
from distreco_lite.spreadsheets import as_text

WRITTEN = [
    "student",
    "assignment",
    "question",
    "out_of",
    "mark",
    "comment",
    "answer",
    "page",
    "key",
]

Value = str | float | None
Row = dict[str, Value]


class Entry(NamedTuple):
    mark: float | None
    comment: str


def csv_text(rows: list[list[Value]], delimiter: str = ",", formulas_only: bool = False) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_ALL)
    for row in rows:
        cells = [as_text(cell, formulas_only) for cell in row]
        writer.writerow(f"{cell:g}" if isinstance(cell, float) else cell for cell in cells)
    return text.getvalue()


def write_table(
    path: Path, rows: list[Row], formulas_only: bool = True, encoding: str = "utf-8-sig"
) -> None:
    """Replace a table, or remove it if it has no rows. An edited version is kept beside it."""
    last_written = path.parent / "runs" / f"{path.stem}.last"
    ours = last_written.read_bytes() if last_written.exists() else None
    if path.exists() and path.read_bytes() != ours:
        names = (path.with_stem(f"{path.stem}-edited-{i}") for i in itertools.count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        print(f"{path.name} had been edited. That version is now {kept.name}.")
    if not rows:
        path.unlink(missing_ok=True)
        return
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [[row.get(column) for column in columns] for row in rows]
    text = csv_text([columns, *lines], formulas_only=formulas_only)
    content = text.encode(encoding, errors="replace")
    path.write_bytes(content)
    last_written.write_bytes(content)


def number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


class Sheet:
    """A CSV file, in whatever encoding and separator a spreadsheet saved it with.

    Rows are appended, and never changed or removed. ``rows`` holds those found on opening it, each
    under a phrase that says where it is. A sheet that lacks an ``optional`` column stays without.
    """

    def __init__(self, path: Path, columns: list[str], optional: str = "") -> None:
        self.path = path
        if not path.exists():  # Excel garbles accents without the byte order mark
            path.write_bytes(csv_text([columns]).encode("utf-8-sig"))
        content = path.read_bytes()
        self.encoding = "utf-16-le" if content.startswith(codecs.BOM_UTF16_LE) else "utf-8"
        try:
            text = content.decode(self.encoding)
        except UnicodeDecodeError:
            self.encoding = "cp1252"
            text = content.decode(self.encoding, errors="replace")
        self.line_break = "" if text.endswith("\n") else "\r\n"  # what the last line lacks
        self.delimiter = max(",;\t", key=text.partition("\n")[0].count)
        lines = io.StringIO(text.removeprefix("\ufeff"), newline="")
        reader = csv.DictReader(lines, delimiter=self.delimiter, restval="")
        self.columns = list(reader.fieldnames or [])
        require(
            set(columns) - {optional} <= set(self.columns),
            f"{path} must keep its columns {', '.join(columns)}. Restore its first row.",
        )
        self.rows = {f"Row {i} of {path}": row for i, row in enumerate(reader, start=2)}

    def append(self, row: Row) -> None:
        line = csv_text([[row.get(column) for column in self.columns]], self.delimiter)
        with self.path.open("ab") as file:
            file.write((self.line_break + line).encode(self.encoding, errors="replace"))
        self.line_break = ""


class WrittenMarks(Sheet):
    """The marks for written answers, by key.

    A key stands for one student's exact answer, so a revised answer gets a new row.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, WRITTEN, optional="page")  # which earlier versions did not write
        self.new_rows: dict[str, Row] = {}  # by key, so that a team's answer has one row
        self.entries: dict[str, Entry] = {}
        for where, row in self.rows.items():
            mark = None
            if row["mark"].strip():
                mark = number(row["mark"])
                require(
                    0 <= mark <= number(row["out_of"]),
                    f"{where} has the mark {row['mark']!r}. Give 0 to {row['out_of']}.",
                )
                require(row["key"], f"{where} has a mark but no key. Mark the answer's own row.")
            if row["key"]:
                require(row["key"] not in self.entries, f"{where} repeats a key. Keep one row.")
                self.entries[row["key"]] = Entry(mark, row["comment"])

    def find(self, keys: list[str]) -> list[Entry]:
        return [self.entries[key] for key in keys if key in self.entries]

    def save(self, questions: list[str]) -> None:
        """Append the new rows in the order of these questions, as a marker goes through them."""
        for row in sorted(self.new_rows.values(), key=lambda row: questions.index(row["question"])):
            self.append(row)
