"""The command ``distreco report``."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

from .flags import parse
from .settings import SETTINGS, read_settings, write_report

#: An argument as Python's messages write it: ``decimal=``, ``missing=[-99]``, ``mix=True``.
_ARGUMENT = re.compile(rf"""(?<![\w'])({"|".join(SETTINGS)})=(True|"[^"]*"|\[[^]]*\])?""")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status. A mistake gets one line."""
    try:
        settings = parse(arguments)
        if "settings" in settings:
            settings = read_settings(Path(settings.pop("settings"))) | settings
        _, notices = write_report(settings)
    except (ValueError, OSError) as error:
        print(f"distreco: {with_flags(str(error))}", file=sys.stderr)
        return 2
    for notice in notices:
        print(f"Note: {with_flags(notice)}", file=sys.stderr)
    written = [str(settings[name]) for name in ("output", "table") if name in settings]
    print(f"Wrote {' and '.join(written)}.")
    return 0


def with_flags(message: str) -> str:
    """A message on one line, with the flags in place of Python's arguments.

    >>> with_flags('Set ids_restart=True, incomplete="drop" or decimal=.')
    'Set --ids-restart, --incomplete drop or --decimal.'
    """

    def flag(match: re.Match[str]) -> str:
        name, value = match.groups()
        if value in (None, "True"):
            return f"--{name.replace('_', '-')}"
        return f"--{name.replace('_', '-')} {value[1:-1]}"

    return " ".join(_ARGUMENT.sub(flag, message).split())
