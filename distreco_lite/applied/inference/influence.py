"""A target's influence function, measured so that any target will do.

A smooth target's error is nearly a sum of one term ψ(Y) for each subject ("A value is nearly an
average"). The chapter derives ψ for three targets. Here it is taken to be linear between some of
the outcomes, the *knots*. The weights near the knots are raised or lowered, and the changes in the
target give one equation for each knot. The steps are as large as the sampling error, so that a
quantile or a moving poverty line crosses many outcomes.

:func:`measure_influence` is the one way in.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...checks import TIE, Array
from ...distributions import Empirical
from ...functionals import Functional

_STEP = 2.0  # standard errors by which the weight near a knot is moved
_LARGEST_TILT = 0.95  # the most by which an outcome's weight may fall, so that it stays above 0
_MOST_OUTCOMES = 8192  # a larger sample is thinned, since the target is valued on it many times


@dataclass(frozen=True, eq=False)
class Influence:
    """How the outcomes of one treatment move the values of some candidates.

    Attributes:
        knots: The outcomes at which the influence functions were measured.
        heights: A row for each candidate: its function at the knots. This includes the factor
            δ, the treatment's weight in the candidate. Adding a constant to a row changes nothing.
        remainder: A row for each candidate, whose squares add up to the part of its variance
            that no influence function explains.
    """

    knots: Array
    heights: Array
    remainder: Array

    def at(self, outcomes: Array) -> Array:
        """Each candidate's function (a row) at these outcomes (the columns)."""
        return np.array([np.interp(outcomes, self.knots, row) for row in self.heights])


def measure_influence(
    T: Functional, candidates: Array, samples: Sequence[Empirical], i: int, n_knots: int = 64
) -> Influence:
    """Measure how the candidates' values depend on the outcomes of treatment i.

    Args:
        T: The target.
        candidates: One mixture in each row.
        samples: Each treatment's distribution.
        i: The treatment whose outcomes are reweighted.
        n_knots: The most knots to use, which must be a power of 2.

    Returns:
        The :class:`Influence`. It is 0 for a candidate that does not use the treatment.
    """
    thinned = _thinned(samples[i])
    p = thinned.weights
    knots = _knots(thinned.outcomes, n_knots)
    # A knot's hat is a function of the outcome. It is 1 there, and falls to 0 at the next knots.
    hats = np.array([np.interp(thinned.outcomes, knots, peak) for peak in np.eye(len(knots))])
    weight_near_knot = hats @ p

    # The weight near each knot is raised or lowered by this share of itself.
    relative_errors = np.sqrt(np.sum(samples[i].weights ** 2) / weight_near_knot)
    steps = np.minimum(_STEP * relative_errors, 1)

    # A tilt gives the relative change of each outcome's weight. The centred hats keep the total.
    signs = _patterns(n_knots, len(knots))
    tilts = (signs * steps) @ (hats - weight_near_knot[:, None])
    odd, even = _responses(T, candidates, samples, i, thinned, tilts)

    # The patterns are orthogonal, so this average leaves the effect of raising each hat alone.
    effects = signs.T @ odd / n_knots / steps[:, None]
    # That effect is E[hat · ψ], and ψ is the sum of the hats times its heights.
    overlaps = (hats * p) @ hats.T
    heights = np.linalg.solve(overlaps, effects)

    # A heuristic, without a derivation: the even change under a tilt of one standard error is
    # taken for further noise. So its square is averaged over the patterns, and divided by the
    # tilts' mean squared size in standard errors.
    mean_squared_step = weight_near_knot @ (steps / relative_errors) ** 2
    remainder = even / np.sqrt(n_knots * mean_squared_step)
    return Influence(knots, heights.T, remainder.T)


def _responses(
    T: Functional,
    candidates: Array,
    samples: Sequence[Empirical],
    i: int,
    thinned: Empirical,
    tilts: Array,
) -> tuple[Array, Array]:
    """How each candidate's value (a column) changes under each tilt (a row) of treatment i.

    Each tilt is tried both ways. The odd part of the change reverses with the tilt, and is the
    slope. The even part does not, and is what no linear function explains.
    """
    odd = np.zeros((len(tilts), len(candidates)))
    even = np.zeros((len(tilts), len(candidates)))
    affected = candidates[:, i] > 0
    if not affected.any():
        return odd, even
    rows = candidates[affected]

    def values(sample: Empirical) -> Array:
        return T.values_on(rows, [*samples[:i], sample, *samples[i + 1 :]])

    x, p = thinned.outcomes, thinned.weights
    centre = values(thinned)
    noise = TIE * np.abs(centre)
    for k, tilt in enumerate(tilts):
        # Too large a tilt is shortened, and its effect is scaled back up.
        share = _LARGEST_TILT / max(np.abs(tilt).max(), _LARGEST_TILT)
        change = p * (tilt * share)
        forwards = values(Empirical.from_sorted(x, p + change)) - centre
        backwards = values(Empirical.from_sorted(x, p - change)) - centre
        odd[k, affected] = _beyond(forwards - backwards, noise) / 2 / share
        even[k, affected] = _beyond(forwards + backwards, noise) / 2 / share
    return odd, even


def _beyond(changes: Array, noise: Array) -> Array:
    """The changes, with 0 for those that are only rounding noise."""
    return np.where(np.abs(changes) > noise, changes, 0)


def _patterns(n_patterns: int, n_knots: int) -> Array:
    """Whether each pattern (a row) raises or lowers the weight near each knot (a column).

    The columns of a Hadamard matrix are orthogonal. Some of its rows would move a whole tail one
    way, and so too far. Flipping some columns, always the same ones, prevents that.
    """
    flips = np.random.default_rng(0).choice([-1, 1], n_knots)
    return linalg.hadamard(n_patterns)[:, :n_knots] * flips


def _thinned(F: Empirical) -> Empirical:
    """Merge neighbours in a large sample, but keep its smallest and its largest outcome apart."""
    n = len(F.outcomes)
    # With 2n + 1 places no rank is skipped, so a small sample stays as it is.
    edges = _crowded_at_both_ends(n, count=min(2 * n + 1, _MOST_OUTCOMES))
    edges = np.union1d(edges, [1, n - 1])
    starts, stops = edges[:-1], edges[1:]
    middle_outcomes = F.outcomes[(starts + stops) // 2]
    return Empirical.from_sorted(middle_outcomes, np.add.reduceat(F.weights, starts))


def _knots(outcomes: Array, n_knots: int) -> Array:
    """All the distinct outcomes, or if there are too many, some that follow the tails closely."""
    distinct = np.unique(outcomes)
    if len(distinct) <= n_knots:
        return distinct
    return distinct[_crowded_at_both_ends(len(distinct) - 1, n_knots)]


def _crowded_at_both_ends(last: int, count: int) -> Array:
    """Up to ``count`` whole numbers from 0 to ``last``, closer together near both ends."""
    shares = np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    return np.unique(np.round(last * shares).astype(int))
