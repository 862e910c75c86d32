"""How the reader refuses a file."""

import difflib
import importlib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType

#: The largest file that is read. A compressed one counts at its unpacked size.
MAX_BYTES = 250_000_000


class Unreadable(ValueError):
    """A fault in the data. The message gives its cause and remedy, but not yet the file's name."""


@contextmanager
def naming(origin: str) -> Iterator[None]:
    """Put the name of the file before any fault that is found in it."""
    try:
        yield
    except Unreadable as error:
        # The new error repeats the old one, so only a library's error behind that is shown.
        raise ValueError(f"{origin}: {error}") from error.__cause__


@contextmanager
def damaged_if(
    *errors: type[Exception], remedy: str = "It may be damaged. Save it again, or as CSV"
) -> Iterator[None]:
    """Guard a call to a library that raises these errors for a damaged file.

    The library's warnings are hidden. They are about styles, classes and other parts of a file
    that are not used here.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Unreadable:
        raise
    except errors as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise Unreadable(f"it cannot be read ({cause}). {remedy}.") from error


def optional_library(name: str) -> ModuleType:
    """Import a library that only some formats need."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise Unreadable(
            "this format needs the optional extra 'files'. Install its libraries with "
            "`pip install pyarrow pyreadstat python-calamine rdata`, or save the file as CSV."
        ) from error


def check_size(size: int) -> None:
    """Refuse data of more than ``MAX_BYTES``."""
    if size > MAX_BYTES:
        raise Unreadable(
            f"its size, unpacked, is above the limit of {MAX_BYTES / 1e6:.0f} MB. "
            "Save just the columns that you need, as CSV."
        )


def suggestion(wanted: str, found: Iterable[str]) -> str:
    """The end of a message about a wrong name: the nearest right one, and what there is.

    >>> suggestion("scor", ["arm", "Score"])
    "Did you mean 'Score'? Found: arm, Score."
    """
    names = [name for name in dict.fromkeys(found) if name]
    listed = ", ".join(names[:30])[:500] or "nothing"
    if len(names) > 30:
        listed += f" and {len(names) - 30:,} more"
    # Comparing names is slow, so a column of a million IDs is not searched to its end.
    by_lower_case = {name.casefold(): name for name in names[:10_000]}
    nearest = difflib.get_close_matches(wanted.casefold(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'? Found: {listed}."
    return f"Found: {listed}."
