"""The names of treatments and their mixtures."""

import numpy as np

from ...checks import Array

_MOST_NAMED = 4  # mixtures that a sentence lists


def name_mixture(labels: list[str], weights: Array) -> str:
    """As in "Cash (75%), Loan (25%)"."""
    used = np.flatnonzero(weights)
    return ", ".join(f"{name_treatment(labels[i])} ({100 * weights[i]:.4g}%)" for i in used)


def name_mixtures(labels: list[str], rows: Array) -> str:
    """Name the first few mixtures, and count the rest."""
    text = "; ".join(name_mixture(labels, row) for row in rows[:_MOST_NAMED])
    if len(rows) > _MOST_NAMED:
        text += f"; and {len(rows) - _MOST_NAMED:,} more"
    return text


def name_contenders(labels: list[str], rows: Array) -> str:
    """Name single treatments or a few mixtures. Of many mixtures, give each share's range."""
    if (rows.max(axis=1) == 1).all():
        return "; ".join(name_treatment(labels[i]) for i in rows.argmax(axis=1))
    if len(rows) <= _MOST_NAMED:
        return name_mixtures(labels, rows)
    ranges = [
        f"{name_treatment(label)} ({shares.min():.0%} to {shares.max():.0%})"
        for label, shares in zip(labels, rows.T, strict=True)
    ]
    return "some mixtures of " + ", ".join(ranges)


def name_treatment(label: str) -> str:
    """A label in a sentence, where one that starts with a digit would read as a number."""
    return f"treatment {label}" if label[:1].isdigit() else label
