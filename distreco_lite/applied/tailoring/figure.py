"""A rule as a picture: a bar for each group, divided among the treatments that it gets."""

import textwrap

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...plots import COLOURS, literal

_LETTERS = 36  # in a line of a label
_NO_BREAK = "\N{NO-BREAK SPACE}"
_HATCHES = ["", "//", "..", "xx"]  # for when the colours run out
_NARROW = 0.08  # a part of a bar this narrow has no room for its number


def draw(table: pd.DataFrame) -> Figure:
    """Draw a rule's table."""
    who, shares, weights = table.iloc[:, 0], table.iloc[:, 1], table.iloc[:, 2:]
    names = [
        f"{_wrapped(text)}\n({100 * share:.3g}% of people)"
        for text, share in zip(who, shares, strict=True)
    ]
    lines = max(name.count("\n") + 1 for name in names)
    height = 1.1 + len(names) * (0.15 + 0.17 * lines)
    figure, ax = plt.subplots(figsize=(6.4, height), layout="constrained")

    rows = np.arange(len(table))
    starts = np.zeros(len(table))
    keys, labels = [], []
    for i, (label, column) in enumerate(weights.items()):
        if not column.any():
            continue
        colour = COLOURS[i % len(COLOURS)]
        hatch = _HATCHES[i // len(COLOURS) % len(_HATCHES)]
        bars = ax.barh(rows, column, 0.7, starts, color=colour, hatch=hatch, edgecolor="white")
        numbers = [f"{weight:.0%}" if weight > _NARROW else "" for weight in column]
        ax.bar_label(bars, numbers, label_type="center", color="white", fontweight="bold")
        keys.append(bars[0])
        labels.append(_wrapped(label))
        starts += column.to_numpy()

    ax.set_yticks(rows, names, fontsize=9)
    ax.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5), xticks=[], xlabel="share of the group")
    ax.tick_params(length=0)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    n_columns = 3 if max(map(len, labels)) <= _LETTERS / 2 else 2
    figure.legend(keys, labels, loc="outside upper right", ncols=n_columns, frameon=False)
    return figure


def _wrapped(text: str) -> str:
    """The text in short lines. A condition such as "age ≤ 30" is not broken at its sign."""
    for sign in "≤<>":
        text = text.replace(f" {sign} ", f"{_NO_BREAK}{sign}{_NO_BREAK}")
    return literal(textwrap.fill(text, _LETTERS).replace(_NO_BREAK, " "))
