"""A progress bar that shows to a person, and stays out of stored outputs and logs."""

import sys
from collections.abc import Iterable

from tqdm import tqdm

_PATIENCE = 1  # seconds before the bar appears


def watched(steps: Iterable[object], unit: str) -> tqdm:
    """Go through a list or a range of steps, each called a ``unit``, with a bar if that is slow."""
    return tqdm(steps, unit=unit, delay=_PATIENCE, leave=False, disable=not _attended())


def _attended() -> bool:
    """Whether a person is there: at a terminal, or in a notebook that could ask for input."""
    # IPython is slow to import, and if nothing has imported it then this is no notebook.
    if "IPython" in sys.modules:
        shell = sys.modules["IPython"].get_ipython()
        if hasattr(shell, "kernel"):
            # Jupyter's request to run a cell allows input. That of a batch run does not.
            request = getattr(shell, "parent_header", {})
            return bool(request.get("content", {}).get("allow_stdin"))
    return sys.stderr is not None and sys.stderr.isatty()
