"""How the outcomes are spread under each treatment, in a few bands."""

import math

import numpy as np

from ...checks import Array
from ...distributions import Empirical
from ..wording.answer import Telling
from ..wording.measure import amount, capital
from .blocks import Bands

_MOST_BANDS = 6
_COMMON = 0.2  # a lowest outcome with this share of the subjects, often 0, gets a band to itself


def spread(telling: Telling, line: float | None) -> list[Bands]:
    """The figure, unless there are only two outcomes. A ``line`` becomes a band's edge."""
    findings, names = telling.findings, telling.names
    design = findings.design
    distinct = np.unique(design.subjects.outcome)
    if len(distinct) <= 2:
        return []
    if len(distinct) <= _MOST_BANDS:
        edges = distinct[:-1]
        bands = [amount(outcome) for outcome in distinct]
    else:
        edges = band_edges(Empirical(design.subjects.outcome, design.weight), line)
        bands = _name_bands(edges, lowest=distinct[0])

    rows = []
    for i in np.argsort(-findings.own_values, kind="stable"):
        shares = np.diff(design.samples[i].cdf(edges), prepend=0, append=1)
        rows.append((telling.row_labels[i], shares.clip(min=0).tolist()))
    legend = capital(names.outcome) + (f" ({names.unit})" if names.unit else "")
    caption = f"How the {names.subjects} given each option fared. Darker means higher."
    return [Bands(bands, rows, legend, caption)]


def band_edges(pooled: Empirical, line: float | None) -> Array:
    """Round numbers that cut the outcomes into bands of about equal size. Each tops its band."""
    lowest, highest = pooled.support()
    at_lowest = float(pooled.cdf(lowest))
    if at_lowest >= _COMMON:
        levels = at_lowest + (1 - at_lowest) * np.array([0.25, 0.5, 0.75])
        fixed = [lowest]
    else:
        levels = np.array([0.2, 0.4, 0.6, 0.8])
        fixed = []
    cuts = np.unique(pooled.ppf(levels))

    # Rounding moves each cut by less than half of the narrowest band.
    narrowest = np.diff(np.unique([lowest, *cuts, highest])).min()
    cuts = cuts.round(-math.floor(math.log10(narrowest)))
    if line is not None and lowest < line < highest:
        cuts[np.abs(cuts - line).argmin()] = line
    inside = cuts[(cuts > lowest) & (cuts < highest)]
    edges = np.unique([*fixed, *inside])
    return edges if len(edges) > 0 else np.array([(lowest + highest) / 2])


def _name_bands(edges: Array, lowest: float) -> list[str]:
    first = f"exactly {amount(lowest)}" if edges[0] == lowest else f"up to {amount(edges[0])}"
    pairs = zip(edges[:-1], edges[1:], strict=True)
    middle = [f"over {amount(low)} to {amount(high)}" for low, high in pairs]
    return [first, *middle, f"over {amount(edges[-1])}"]
