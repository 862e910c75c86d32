"""The few statistics from which every built-in target is computed, for many mixtures at once.

A mixture's cdf is the weighted average of the treatments' cdfs, and so is any expected value. So
most statistics are computed once for each treatment and then averaged, which is far quicker than
building each of a thousand mixtures.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import logsumexp

from .checks import TIE, Array
from .distributions import (
    LOWEST_LEVEL,
    Distribution,
    Empirical,
    all_discrete,
    each_mixture,
    first_to_reach,
    just_before,
    magnitude,
    nothing_mixed,
    quadrature,
    running_sum,
)

#: A function of outcomes that NumPy applies to each element.
Transform = Callable[[Array], Array]

_SUM_ROUNDING = 1e-15  # by how much a weighted sum of cdfs may fall short of its true value
_GAPS_AT_ONCE = 2**22  # for all mixtures together, which takes 32 MB
_SHORTEST_STRETCH = 20  # places; with fewer, the loop over the stretches takes the time
_LONGEST_STRETCH = 2000  # with more, a stretch can seldom be skipped


def identity(x: Array) -> Array:
    """The transform that leaves outcomes as they are."""
    return x


class Mixtures:
    """The mixtures of some distributions, one for each row of ``weights``.

    A method named ``own_...`` gives a number for each treatment. ``mean``, ``cdf`` and the like
    give one for each mixture. Either way the numbers lie along the last axis, so that a subclass
    may put further axes in front and still use the same formulas.

    Attributes:
        weights: A row for each mixture, and a column for each treatment.
        parts: Each treatment's distribution.
    """

    def __init__(self, weights: Array, parts: Sequence[Distribution]) -> None:
        self.weights = weights
        self.parts = parts

    # Statistics of the treatments

    def own_magnitudes(self) -> Array:
        """The largest absolute outcome."""
        return np.array([magnitude(F) for F in self.parts])

    def own_means(self, g: Transform | None = None) -> Array:
        """The expected outcome, after the transform g if there is one."""
        if g is None:
            return np.array([F.mean() for F in self.parts])
        return np.array([(F.weights * g(F.outcomes)).sum() for F in self.parts])

    def own_log_expected_exp(self, g: Transform) -> Array:
        """log E exp g(X)."""
        return np.array([logsumexp(g(F.outcomes), b=F.weights) for F in self.parts])

    def minimum_across(self, i: int, j: int, g: Transform | None) -> Array | float:
        """E min(g(X), g(Y)), for X from treatment i and an independent Y from treatment j."""
        F = _transformed(self.parts[i], g)
        G = F if i == j else _transformed(self.parts[j], g)
        # The minimum is above x if both draws are. So its mean is the lowest outcome plus the
        # integral of (1 - F)(1 - G).
        if i == j and isinstance(F, Empirical):
            # The commonest case needs no search: the cdf between neighbouring outcomes is known.
            above = 1 - F.cumulative[1:-1]
            return F.outcomes[0] + (above**2 * np.diff(F.outcomes)).sum()
        knots = np.union1d(F.knots, G.knots)
        if all_discrete([F, G]):
            x, dx = knots[:-1], np.diff(knots)  # exact, as both cdfs are flat between knots
        else:
            x, dx = quadrature(knots)
        both_above = (1 - F.cdf(x)) * (1 - G.cdf(x))
        return knots[0] + (both_above * dx).sum()

    def pooled_outcomes(self) -> Array:
        """The outcomes of all the treatments, in no order."""
        return np.concatenate([F.outcomes for F in self.parts])

    def gaps(self, target: Distribution) -> Array:
        """Each treatment's cdf less the target's, in a row, just before every knot and at it."""
        knots = np.unique(np.concatenate([F.knots for F in (*self.parts, target)]))
        places = np.column_stack([just_before(knots), knots]).ravel()
        cdfs = np.array([F.cdf(places) for F in self.parts])
        return cdfs - target.cdf(places)

    # Statistics of the mixtures

    def blend(self, own: Array) -> Array:
        """Average the treatments' own numbers with each mixture's weights."""
        return own @ self.weights.T

    def mean(self, g: Transform | None = None) -> Array:
        """The mean. It is another name for :meth:`expected`."""
        return self.expected(g)

    def expected(self, g: Transform | None = None) -> Array:
        """The expected outcome, after the transform g if there is one."""
        return self.blend(self.own_means(g))

    def log_expected_exp(self, g: Transform) -> Array:
        """log E exp g(X). The treatments are averaged in logarithms, so nothing overflows."""
        own = self.own_log_expected_exp(g)
        with np.errstate(divide="ignore"):  # the logarithm of 0 is -inf, which adds nothing
            log_weights = np.log(self.weights)
        return np.logaddexp.reduce(own[..., np.newaxis, :] + log_weights, axis=-1)

    def expected_minimum(self, g: Transform | None = None) -> Array:
        """The expected smaller of two independent draws, after the transform g if there is one."""
        K = self.weights.shape[1]
        # Both draws come from treatment i with chance w_i^2.
        within = np.array([self.minimum_across(i, i, g) for i in range(K)])
        # Any axes that a subclass adds go in front, and the treatments last.
        within = within.transpose(*range(1, within.ndim), 0)
        total = within @ self.weights.T**2
        # One comes from i and one from j with chance 2 w_i w_j.
        for i, j in self._mixed_pairs():
            chance = 2 * self.weights[:, i] * self.weights[:, j]
            total += np.multiply.outer(self.minimum_across(i, j, g), chance)
        return total

    def _mixed_pairs(self) -> list[tuple[int, int]]:
        """The pairs of treatments i < j that some mixture uses together."""
        together = self.weights.T @ self.weights > 0
        return [(i, j) for i, j in np.argwhere(together).tolist() if i < j]

    def cdf(self, points: Array) -> Array:
        """Each mixture's cdf at its own point."""
        by_treatment = [F.cdf(points) for F in self.parts]
        return (self.weights.T * by_treatment).sum(axis=0)

    def expected_below(self, g: Transform, points: Array) -> Array:
        """E g(X), if outcomes above each mixture's own point count as 0."""
        by_treatment = []
        for F in self.parts:
            terms = F.weights * g(F.outcomes)
            sum_of_first = running_sum(np.concatenate([[0], terms]))
            n_at_most = F.outcomes.searchsorted(points, side="right")
            by_treatment.append(sum_of_first[n_at_most])
        return (self.weights.T * by_treatment).sum(axis=0)

    def shortfall(self, points: Array) -> Array:
        """E max(t - X, 0), for each mixture's own point t."""
        share_below = self.expected_below(np.ones_like, points)
        total_below = self.expected_below(identity, points)
        return points * share_below - total_below

    def quantile(self, level: float) -> Array:
        """The smallest of the pooled outcomes at which the cdf reaches ``level``."""
        outcomes = np.sort(self.pooled_outcomes())
        last = outcomes.shape[-1] - 1
        level = max(level - TIE, LOWEST_LEVEL)
        # A binary search counts the outcomes at which the cdf is still short of the level. It
        # tries to skip 2^k more of them, for k = ..., 2, 1, 0. The next outcome is the quantile.
        one_for_each_mixture = self.mean().shape
        n_short = np.zeros(one_for_each_mixture, dtype=int)
        for k in reversed(range(last.bit_length())):
            tried = np.minimum(n_short + 2**k, last)
            largest_skipped = np.take_along_axis(outcomes, tried - 1, axis=-1)
            still_short = self.cdf(largest_skipped) < level
            n_short = np.where(still_short, tried, n_short)
        return np.take_along_axis(outcomes, n_short, axis=-1)

    def ppf(self, level: float) -> Array:
        """As :meth:`quantile`, but also exact under a density, where no outcome is listed."""
        # A single treatment knows its own quantile. At level 0 there is no crossing to search for.
        if nothing_mixed(self.weights) or level <= TIE:
            return np.array([float(F.ppf(level)) for F in each_mixture(self.weights, self.parts)])
        if all_discrete(self.parts):
            return self.quantile(level)
        ends = np.array([F.support() for F in self.parts])
        low = np.full(len(self.weights), ends.min())
        high = np.full(len(self.weights), ends.max())
        return first_to_reach(self.cdf, level - _SUM_ROUNDING, low, high)

    def distance(self, target: Distribution) -> Array:
        """The largest gap between the cdf and the target's: that of ``abs(weights @ gaps)``.

        For large samples that product would not fit in memory. So the places are taken a stretch
        at a time, and a mixture skips any stretch that cannot hold its largest gap.
        """
        gaps = self.gaps(target)
        fitting = _GAPS_AT_ONCE // len(self.weights)
        stretch_length = np.clip(fitting, _SHORTEST_STRETCH, _LONGEST_STRETCH)
        n_stretches = 1 + gaps.shape[1] // stretch_length
        # A first look at places from all over the range lets most stretches be skipped.
        largest = np.abs(self.weights @ gaps[:, ::n_stretches]).max(axis=1)
        for stretch in np.array_split(gaps, n_stretches, axis=1):
            ceiling = self.blend(stretch.max(axis=1))
            floor = self.blend(stretch.min(axis=1))
            could_grow = np.maximum(ceiling, -floor) > largest
            in_stretch = np.abs(self.weights[could_grow] @ stretch).max(axis=1)
            largest[could_grow] = np.maximum(largest[could_grow], in_stretch)
        return largest


def _transformed(F: Distribution, g: Transform | None) -> Distribution:
    """The distribution of g(X)."""
    if g is None:
        return F
    return Empirical(g(F.outcomes), F.weights)
