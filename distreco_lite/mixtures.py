"""The few statistics from which every built-in target is computed, for many mixtures at once."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import logsumexp

from .checks import TIE, Array
from .distributions import Distribution, Empirical, just_before, magnitude, quadrature, running_sum

#: A function of outcomes that NumPy applies to each element.
Transform = Callable[[Array], Array]


class Mixtures:
    """The mixtures of some distributions, one for each row of ``weights``.

    ``parts`` holds the treatments, one for each column. A method named ``own_...`` gives a number
    for each treatment, and ``mean``, ``cdf`` and the like give one for each mixture, along the
    last axis. ``policies.tables.RunningMixtures`` adds two axes in front, for the experiments and
    their rounds, so a target's formula serves both without change.
    """

    def __init__(self, weights: Array, parts: Sequence[Any]) -> None:
        self.weights = weights
        self.parts = parts

    def blend(self, own: Array) -> Array:
        """Average the treatments' own numbers with each mixture's weights."""
        return own @ self.weights.T

    def own_magnitudes(self) -> Array:
        """The largest absolute outcome."""
        return np.array([magnitude(F) for F in self.parts])

    def own_means(self, g: Transform | None = None) -> Array:
        """The expected outcome, after the transform g if there is one."""
        return np.array(
            [F.mean() if g is None else (F.weights * g(F.outcomes)).sum() for F in self.parts]
        )

    def own_log_expected_exp(self, g: Transform) -> Array:
        """log E exp g(X)."""
        return np.array([logsumexp(g(F.outcomes), b=F.weights) for F in self.parts])

    def minimum_across(self, i: int, j: int, g: Transform | None) -> Any:
        """E min(g(X), g(Y)), for X from treatment i and an independent Y from treatment j."""
        F = _transformed(self.parts[i], g)
        # The minimum is above x if both draws are, so its mean is an integral of (1 - F)(1 - G).
        if i == j and isinstance(F, Empirical):
            return F.knots[0] + ((1 - F._cumulative[1:-1]) ** 2 * np.diff(F.knots)).sum()
        G = _transformed(self.parts[j], g)
        knots = np.union1d(F.knots, G.knots)
        discrete = isinstance(F, Empirical) and isinstance(G, Empirical)
        # Step functions are constant between knots, so one point in each gap is exact.
        x, dx = (knots[:-1], np.diff(knots)) if discrete else quadrature(knots)
        return knots[0] + ((1 - F.cdf(x)) * (1 - G.cdf(x)) * dx).sum()

    def pooled_outcomes(self) -> Array:
        """The outcomes of all the treatments, in no order."""
        return np.concatenate([F.outcomes for F in self.parts])

    def expected(self, g: Transform | None = None) -> Array:
        """The expected outcome, after the transform g if there is one."""
        return self.blend(self.own_means(g))

    mean = expected

    def log_expected_exp(self, g: Transform) -> Array:
        """log E exp g(X), without overflow."""
        with np.errstate(divide="ignore"):  # the logarithm of 0 is -inf, which adds nothing
            logs = self.own_log_expected_exp(g)[..., None, :] + np.log(self.weights)
        return np.logaddexp.reduce(logs, axis=-1)

    def expected_minimum(self, g: Transform | None = None) -> Array:
        """The expected smaller of two independent draws, after the transform g if there is one."""
        # Both draws come from treatment i with chance w_i^2, and one each from i and j with
        # chance 2 w_i w_j. Only pairs that share some mixture are computed.
        within = [self.minimum_across(i, i, g) for i in range(len(self.parts))]
        total = np.einsum("i...->...i", within) @ self.weights.T**2  # with i as the last axis
        for i, j in np.argwhere(np.triu(self.weights.T @ self.weights, k=1)).tolist():
            chance = 2 * self.weights[:, i] * self.weights[:, j]
            total += np.multiply.outer(self.minimum_across(i, j, g), chance)
        return total

    def cdf(self, points: Array) -> Array:
        """Each mixture's cdf at its own point."""
        return (self.weights.T * [F.cdf(points) for F in self.parts]).sum(axis=0)

    def expected_below(self, g: Transform, points: Array) -> Array:
        """E g(X), if outcomes above each mixture's own point count as 0."""
        # For each treatment: partial sums from 0, read at the number of outcomes up to the point.
        own = [
            running_sum(np.r_[0, F.weights * g(F.outcomes)])[
                F.outcomes.searchsorted(points, "right")
            ]
            for F in self.parts
        ]
        return (self.weights.T * own).sum(axis=0)

    def shortfall(self, points: Array) -> Array:
        """E max(t - X, 0), for each mixture's own point t."""
        share_below = self.expected_below(np.ones_like, points)
        return points * share_below - self.expected_below(np.asarray, points)

    def quantile(self, level: float) -> Array:
        """The smallest outcome at which the cdf reaches ``level``, by bisection."""
        outcomes = np.sort(self.pooled_outcomes())
        last = outcomes.shape[-1] - 1
        n_short = np.zeros(self.mean().shape, dtype=int)  # outcomes known to be too small
        # Build that count bit by bit, from the highest. It is also the quantile's index.
        for power in reversed(range(last.bit_length())):
            tried = np.minimum(n_short + 2**power, last)
            cdf = self.cdf(np.take_along_axis(outcomes, tried - 1, axis=-1))
            n_short = np.where(cdf < max(level - TIE, 1e-300), tried, n_short)
        return np.take_along_axis(outcomes, n_short, axis=-1)

    def gaps(self, target: Distribution) -> Array:
        """Each treatment's cdf less the target's, at every knot and just before it."""
        knots = np.unique(np.concatenate([F.knots for F in (*self.parts, target)]))
        places = np.column_stack([just_before(knots), knots]).ravel()
        return np.array([F.cdf(places) for F in self.parts]) - target.cdf(places)

    def distance(self, target: Distribution) -> Array:
        """The largest gap between the cdf and the target's."""
        gaps = self.gaps(target)
        # The places are cut into stretches, short enough to value for all mixtures at once.
        n_stretches = 1 + gaps.shape[1] // np.clip(2**22 // len(self.weights), 20, 2000)
        # A first look at a few places spares most mixtures most stretches of a large sample.
        largest = np.abs(self.weights @ gaps[:, ::n_stretches]).max(axis=1)
        for stretch in np.array_split(gaps, n_stretches, axis=1):
            at_most = np.maximum(self.blend(stretch.max(axis=1)), -self.blend(stretch.min(axis=1)))
            rows = at_most > largest  # the mixtures whose largest gap could be in this stretch
            largest[rows] = np.abs(self.weights[rows] @ stretch).max(axis=1).clip(min=largest[rows])
        return largest


def _transformed(F: Distribution, g: Transform | None) -> Distribution:
    """The distribution of g(X)."""
    return F if g is None else Empirical(g(F.outcomes), F.weights)
