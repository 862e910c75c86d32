"""A progress bar that shows to a person, and stays out of stored outputs and logs."""

import sys

from tqdm import tqdm

_PATIENCE = 1  # seconds before the bar appears


def watched(steps: object, unit: str) -> tqdm:
    """Go through a list or a range of steps, each called a ``unit``, with a bar if that is slow."""
    return tqdm(steps, unit=unit, delay=_PATIENCE, leave=False, disable=not _attended())


def _attended() -> bool:
    """Whether a person is there: at a terminal, or in a notebook that could ask for input."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return bool(getattr(shell, "parent_header", {}).get("content", {}).get("allow_stdin"))
    return sys.stderr is not None and sys.stderr.isatty()
