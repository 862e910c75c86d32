"""The book's figure style, and the drawings that several chapters share."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from .checks import Array, ArrayLike, require
from .distributions import DistributionLike, as_distribution, just_before
from .feasible import Feasible, Polytope

#: The Okabe-Ito colours, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#333333"]
_LINES = ["-", "--", "-.", ":"]
_POLICIES = ["SA", "SE", "Policy 4"]
_CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(3) / 2]])
_LABEL_OFFSETS = np.array([[0, -0.11], [0, -0.11], [0, 0.09]])  # from the corners
_MAX_KNOTS = 2000  # more jumps than this cannot be told apart in a drawn cdf


def use_style() -> None:
    """Set the book's style. The background is white, so that axes show in dark mode too."""
    plt.rcParams.update(
        {
            "figure.figsize": (6.4, 3.6),
            "figure.dpi": 110,
            "figure.facecolor": "white",
            "figure.constrained_layout.use": True,
            "font.size": 11,
            "axes.prop_cycle": plt.cycler(color=COLOURS),
            "axes.titlesize": "medium",
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "grid.color": "0.92",
            "legend.frameon": False,
            "legend.fontsize": 10,
            "lines.linewidth": 1.8,
        }
    )


def style(key: str | int) -> dict[str, Any]:
    """Look up how a curve is drawn throughout the book.

    Args:
        key: ``"SA"``, ``"SE"`` or ``"Policy 4"``, or the number of any other curve.

    Returns:
        Its ``color`` and ``linestyle``, as arguments for ``plot``.
    """
    if isinstance(key, str):
        require(key in _POLICIES, f"The named styles are {_POLICIES}.")
        key = _POLICIES.index(key)
    return {"color": COLOURS[key % len(COLOURS)], "linestyle": _LINES[key % len(_LINES)]}


def literal(text: object) -> str:
    """Protect a label.

    Args:
        text: What a reader typed.

    Returns:
        Text that matplotlib shows as typed: no mathematics, and not hidden from a legend.
    """
    escaped = str(text).replace("$", r"\$")
    if escaped.startswith("_"):  # a legend would leave it out
        return "\N{ZERO WIDTH SPACE}" + escaped
    return escaped


def band(
    ax: plt.Axes,
    x: ArrayLike,
    mean: ArrayLike,
    standard_error: ArrayLike,
    label: str | None = None,
    **line: Any,
) -> None:
    """Draw a Monte Carlo estimate within a band of two standard errors either side.

    Args:
        ax: Where to draw.
        x: The horizontal positions.
        mean, standard_error: The estimate at each, and its standard error.
        label: The legend's entry.
        line: Further arguments for ``plot``.
    """
    centre = np.asarray(mean)
    spread = 2 * np.asarray(standard_error)
    line.setdefault("marker", "o" if centre.size == 1 else "")  # one point makes no line
    (curve,) = ax.plot(x, centre, label=label, **line)
    ax.fill_between(x, centre - spread, centre + spread, color=curve.get_color(), alpha=0.2, lw=0)


def regret_curves(ax: plt.Axes, table: pd.DataFrame) -> None:
    """Draw expected regret against the sample size, with a curve and a band for each policy.

    Args:
        ax: Where to draw.
        table: The result of :func:`~distreco_lite.simulate`.
    """
    # The paper's policies keep their styles, and any others take the next ones.
    others = [name for name in table["policy"].unique() if name not in _POLICIES]
    in_order = _POLICIES + others
    for name, rows in table.groupby("policy", sort=False):
        line = style(in_order.index(name))
        band(ax, rows["n"], rows["regret"], rows["standard_error"], literal(name), **line)
    ax.set(xlabel="sample size $n$", ylabel="expected regret")
    ax.legend()


def cdfs(ax: plt.Axes, distributions: Mapping[str, DistributionLike]) -> None:
    """Draw cdfs over their common range.

    Args:
        ax: Where to draw.
        distributions: The distributions, by the labels that the legend shows.
    """
    known = {label: as_distribution(F) for label, F in distributions.items()}
    ends = np.array([F.support() for F in known.values()])
    lowest, highest = ends.min(), ends.max()
    width = highest - lowest if highest > lowest else 1
    grid = np.linspace(lowest - 0.02 * width, highest + 0.02 * width, 500)
    for k, (label, F) in enumerate(known.items()):
        stride = 1 + len(F.knots) // _MAX_KNOTS
        knots = F.knots[::stride]
        # A point on either side of each knot makes the jumps vertical.
        x = np.unique(np.concatenate([grid, knots, just_before(knots)]))
        ax.plot(x, F.cdf(x), label=literal(label), **style(k))
    ax.set(xlabel="outcome", ylabel="share at or below")
    ax.legend()


def to_plane(weights: ArrayLike) -> Array:
    """Place mixtures of three treatments in the triangle that :func:`simplex` draws.

    Args:
        weights: One mixture, or one in each row.

    Returns:
        The horizontal and the vertical position of each.
    """
    return np.asarray(weights) @ _CORNERS


def simplex(ax: plt.Axes, feasible: Feasible | None = None, color: str = COLOURS[1]) -> None:
    """Draw the mixtures of three treatments as a grey triangle.

    Args:
        ax: Where to draw.
        feasible: A set to show in the triangle.
        color: That set's colour.
    """
    require(feasible is None or feasible.K == 3, "Only a set of three treatments can be drawn.")
    ax.fill(*_CORNERS.T, facecolor="0.93", edgecolor="0.55", linewidth=1)
    for i, (x, y) in enumerate(_CORNERS + _LABEL_OFFSETS):
        ax.text(x, y, f"$e_{i + 1}$", ha="center", va="center")
    if feasible is not None:
        for piece in feasible.pieces:
            _draw_piece(ax, piece, color)
    ax.set(aspect="equal", xlim=(-0.1, 1.1), ylim=(-0.18, 1.02))
    ax.set_axis_off()


def _draw_piece(ax: plt.Axes, piece: Polytope, color: str) -> None:
    """Draw a convex piece as a polygon, a segment or a dot."""
    points = to_plane(piece.vertices)
    # Order the vertices by their angle around the centre, to trace the outline.
    across, up = (points - points.mean(axis=0)).T
    x, y = points[np.argsort(np.arctan2(up, across))].T
    if len(points) > 2:
        ax.fill(x, y, facecolor=(color, 0.45), edgecolor=color, linewidth=1.5)
    else:
        marker = "o" if len(points) == 1 else ""
        ax.plot(x, y, color=color, linewidth=4, marker=marker, markersize=8)
