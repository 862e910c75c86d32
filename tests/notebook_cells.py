"""Run chosen cells of a notebook, so that tests see the code that readers see."""

import math
from pathlib import Path

import nbformat
import numpy as np
from scipy import optimize, special, stats

import distreco_lite as dr
from distreco_lite import checks

ROOT = Path(__file__).resolve().parent.parent


def read(stem):
    return nbformat.read(ROOT / "notebooks" / f"{stem}.ipynb", as_version=4)


def load(stem, *tags):
    """The names that the cells with any of these tags define."""
    cells = [cell for cell in read(stem).cells if set(tags) & set(cell.metadata.get("tags", []))]
    assert cells, f"{stem} has no cell tagged {tags}"
    names = {"np": np, "math": math, "dr": dr, "checks": checks, "stats": stats}
    names |= {"optimize": optimize, "special": special}
    for cell in cells:
        exec(cell.source, names)
    return names
