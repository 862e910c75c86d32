"""Outcome distributions with bounded support, behind one small interface."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .checks import TIE, Array, ArrayLike, finite, on_simplex, require

# Six-point Gauss-Legendre quadrature on [-1, 1].
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(6)


class Distribution:
    """What a target may ask of an outcome distribution. A subclass sets ``knots`` and ``cdf``.

    Attributes:
        knots: A sorted array that spans the support. Between two knots the cdf is smooth.
    """

    knots: Array

    def cdf(self, x: ArrayLike) -> Array:
        """The cumulative distribution function.

        Args:
            x: A number, or an array of them.

        Returns:
            For each, the probability of an outcome of at most that.
        """
        raise NotImplementedError

    def support(self) -> tuple[float, float]:
        """The smallest and the largest outcome."""
        return float(self.knots[0]), float(self.knots[-1])

    def integral(self, integrand: Callable[[Array, Array], Array]) -> float:
        """Integrate over the support, by Gauss-Legendre panels between the knots.

        Args:
            integrand: A function of two arrays: the points, and the cdf at those points.

        Returns:
            The integral of ``integrand(x, F(x))``.
        """
        x, dx = quadrature(self.knots)
        return float(np.sum(integrand(x, self.cdf(x)) * dx))

    def mean(self) -> float:
        """The expected outcome."""
        return self._mean

    @cached_property
    def _mean(self) -> float:
        # The smallest outcome, plus the area above the cdf.
        return self.support()[0] + self.integral(lambda x, cdf: 1 - cdf)

    def ppf(self, q: ArrayLike) -> Array:
        """The quantile function.

        Args:
            q: A level from 0 to 1, or an array of them.

        Returns:
            For each, the smallest outcome at which the cdf reaches it.
        """
        # Lowered a little, so that a cdf which is short only by rounding reaches it; but kept
        # above 0, which the cdf would reach anywhere.
        level = np.maximum(_levels(q) * (1 - 4e-16), 1e-300)
        # The first knot that reaches the level. The quantile is between it and the one before.
        index = np.searchsorted(self.cdf(self.knots)[:-1], level)
        return first_to_reach(self.cdf, level, self.knots[(index - 1).clip(0)], self.knots[index])

    def rvs(self, size: Any = None, random_state: Any = None) -> Array:
        """Draw outcomes.

        Args:
            size: How many, or the shape of the array.
            random_state: A seed or a NumPy generator.

        Returns:
            Independent draws.
        """
        return self.ppf(np.random.default_rng(random_state).random(size))

    @cached_property
    def outcomes(self) -> Array:
        """Sorted outcomes: the atoms of a discrete distribution, else a few thousand midpoints."""
        return self._atoms.outcomes

    @cached_property
    def weights(self) -> Array:
        """The probability of each of ``outcomes``."""
        return self._atoms.weights

    @cached_property
    def _atoms(self) -> "Empirical":
        """A discrete stand-in, for targets that need outcomes and weights."""
        edges = np.union1d(self.knots, np.linspace(*self.support(), 2049))
        before = self.cdf(just_before(edges))
        at = self.cdf(edges)
        # An edge holds the cdf's jump, and a midpoint the mass between two edges.
        places = np.concatenate([edges, (edges[1:] + edges[:-1]) / 2])
        masses = np.concatenate([at - before, before[1:] - at[:-1]])
        return Empirical(places, np.where(masses > 1e-15, masses, 0))


class Empirical(Distribution):
    """The distribution of a list of outcomes.

    Args:
        outcomes: Finite numbers, in any order.
        weights: One for each outcome; ``None`` makes them equal. They are rescaled to sum to
            one. An outcome without weight is not in the support.

    >>> F = Empirical([1, 2, 3, 6])
    >>> F.mean(), float(F.cdf(2)), float(F.ppf(0.5))
    (3.0, 0.5, 2.0)
    """

    def __init__(self, outcomes: ArrayLike, weights: ArrayLike | None = None) -> None:
        values = finite("The list of outcomes", outcomes)
        if weights is None:
            self._set(np.sort(values), None)
        else:
            masses = finite("The list of weights", weights)
            require(len(masses) == len(values), "Give exactly one weight for each outcome.")
            require(
                masses.any() and masses.min() >= 0, "Weights must be non-negative, and not all 0."
            )
            order = np.argsort(values, kind="stable")
            order = order[masses[order] > 0]
            self._set(values[order], masses[order] / masses.sum())

    def _set(self, outcomes: Array, weights: Array | None) -> None:
        self.outcomes = self.knots = outcomes
        self.weights = np.full(len(outcomes), 1 / len(outcomes)) if weights is None else weights
        # Read-only, so that a reader's function cannot change the data by accident.
        self.outcomes.flags.writeable = self.weights.flags.writeable = False

    @classmethod
    def from_sorted(cls, outcomes: Array, weights: Array | None = None) -> "Empirical":
        """From finite, sorted outcomes and positive weights that sum to one."""
        result = cls.__new__(cls)
        result._set(outcomes, weights)
        return result

    @cached_property
    def _cumulative(self) -> Array:
        """The cdf before the first outcome, and at each."""
        # Dividing by the largest turns equal weights into ones, whose sums are exact.
        totals = running_sum(self.weights / self.weights.max())
        return np.concatenate([[0], totals / totals[-1]])

    def cdf(self, x: ArrayLike) -> Array:
        return self._cumulative[self.knots.searchsorted(np.asarray(x), side="right")]

    def ppf(self, q: ArrayLike) -> Array:
        return self.knots[self._cumulative[1:].searchsorted(_levels(q) - TIE)]

    def mean(self) -> float:
        return float((self.knots * self.weights).sum())

    def __repr__(self) -> str:
        return f"Empirical({len(self.knots)} outcomes)"


class PiecewiseLinear(Distribution):
    """The cdf that joins given points by straight lines.

    Args:
        knots: The outcomes at those points, in order. A repeated knot is an atom.
        cdf_values: The cdf at each knot, ending with 1. A first value above 0 is an atom.

    >>> F = PiecewiseLinear([0, 0.5, 1], [0.5, 0.5, 1])  # half at 0, half uniform on [0.5, 1]
    >>> round(F.mean(), 6)
    0.375
    """

    def __init__(self, knots: ArrayLike, cdf_values: ArrayLike) -> None:
        x = finite("knots", knots)
        y = finite("cdf_values", cdf_values)
        require(len(x) == len(y), "Give exactly one cdf value for each knot.")
        require((np.diff(x) >= 0).all(), "The knots must not decrease.")
        require(y[0] >= 0 and (np.diff(y) >= 0).all(), "cdf_values must rise from 0 or more.")
        require(abs(y[-1] - 1) <= 1e-9, f"The last cdf value must be 1, not {y[-1]:g}.")
        # Flat stretches at either end hold no outcomes.
        used = np.arange(max(np.sum(y == 0) - 1, 0), np.sum(y < y[-1]) + 1)
        self.knots = x[used]
        self._levels = y[used] / y[-1]

    def cdf(self, x: ArrayLike) -> Array:
        return np.interp(x, self.knots, self._levels, left=0)  # type: ignore[arg-type]

    def rvs(self, size: Any = None, random_state: Any = None) -> Array:
        return np.interp(np.random.default_rng(random_state).random(size), self._levels, self.knots)

    def __repr__(self) -> str:
        return f"PiecewiseLinear({self.knots.tolist()}, {self._levels.tolist()})"


class _Continuous(Distribution):
    """A continuous scipy.stats distribution: a frozen one, or one of the newer classes."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        # Crowding the knots at the ends keeps integrals accurate where the density is infinite.
        even = np.linspace(0, 1, 513)
        tail = np.geomspace(1e-13, 1e-2, 45)
        low, high = frozen.support()
        spread = low + (high - low) * np.concatenate([even, tail, 1 - tail])
        levels = np.concatenate([even, tail[-14:], 1 - tail[-14:]])  # rarer ones upset scipy
        self.knots = np.unique(np.clip(np.r_[spread, self.ppf(levels)], low, high))

    def cdf(self, x: ArrayLike) -> Array:
        return self.frozen.cdf(x)

    def ppf(self, q: ArrayLike) -> Array:
        # The newer classes call the quantile function icdf.
        return (getattr(self.frozen, "icdf", None) or self.frozen.ppf)(_levels(q))

    def rvs(self, size: Any = None, random_state: Any = None) -> Array:
        generator = np.random.default_rng(random_state)
        if hasattr(self.frozen, "rvs"):
            return self.frozen.rvs(size=size, random_state=generator)
        return self.frozen.sample(() if size is None else size, rng=generator)


class _Mixture(Distribution):
    """A mixture with a component that is not discrete."""

    def __init__(self, shares: Array, parts: Sequence[Distribution]) -> None:
        self.parts = [(share, F) for share, F in zip(shares, parts, strict=True) if share > 0]
        self.knots = np.unique(np.concatenate([F.knots for _, F in self.parts]))

    def cdf(self, x: ArrayLike) -> Array:
        return np.sum([share * F.cdf(x) for share, F in self.parts], axis=0)

    def mean(self) -> float:
        return float(sum(share * F.mean() for share, F in self.parts))

    @cached_property
    def _atoms(self) -> Empirical:
        outcomes = np.concatenate([F.outcomes for _, F in self.parts])
        return Empirical(outcomes, np.concatenate([share * F.weights for share, F in self.parts]))


def as_distribution(F: Any) -> Distribution:
    """Give a scipy.stats distribution the :class:`Distribution` interface.

    Args:
        F: A distribution with bounded support: a frozen one such as ``stats.beta(2, 1)``, or
            one of the newer kind such as ``stats.truncate(stats.Normal(), -1, 1)``.

    Returns:
        The same distribution. A :class:`Distribution` is returned as it is.
    """
    if isinstance(F, Distribution):
        return F
    family = getattr(F, "dist", F)  # of a frozen distribution, such as stats.beta
    # A family without shape parameters, such as stats.uniform, counts as frozen.
    is_frozen = hasattr(F, "rvs") and hasattr(F, "support") and (family is not F or not F.numargs)
    is_newer = hasattr(F, "icdf") and not isinstance(F, type)
    require(
        is_frozen or is_newer,
        f"A {type(F).__name__} cannot serve as a distribution. Give a frozen scipy.stats one, such "
        "as stats.uniform(0, 1), or wrap a list of outcomes in Empirical(...).",
    )
    low, high = F.support()
    require(not np.isnan([low, high]).any(), "The distribution's parameters are invalid.")
    require(
        np.isfinite([low, high]).all(),
        f"The distribution's support is ({low}, {high}), but it must be bounded: truncate it.",
    )
    # The newer kind has a pmf even if it is continuous, and its base classes are not public.
    if not ("DiscreteDistribution" in str(type(F).__mro__) if is_newer else hasattr(F, "pmf")):
        return _Continuous(F)
    if hasattr(family, "xk"):  # listed values xk with probabilities pk, perhaps shifted
        return Empirical(family.xk + (low - family.xk[0]), family.pk)
    require(high - low < 10**7, "A discrete distribution may have at most 10 million values.")
    outcomes = low + np.arange(round(high - low) + 1)
    # Differences of the cdf, because a frozen pmf misses its own atoms after a shift such as 0.4.
    cdf = F.cdf(outcomes if is_newer else outcomes + 0.5)
    return Empirical(outcomes, np.diff(cdf, prepend=0).clip(0))


def mixture(weights: ArrayLike, distributions: Sequence[object]) -> Distribution:
    r"""The population's outcomes when treatments are mixed.

    Args:
        weights: The share :math:`\delta_i` of the population that gets each treatment.
        distributions: Each treatment's distribution :math:`F^i`.

    Returns:
        The distribution with the cdf :math:`\sum_i \delta_i F^i`.

    >>> mixture([0.25, 0.75], [Empirical([0]), Empirical([1])]).mean()
    0.75
    """
    row = on_simplex("The weights", weights)
    parts = [as_distribution(F) for F in distributions]
    require(len(row) == len(parts), "Give exactly one weight for each distribution.")
    return next(each_mixture(row[None], parts))


def each_mixture(weights: Array, distributions: Sequence[Distribution]) -> Iterator[Distribution]:
    """The mixture for each row of checked weights. Discrete outcomes are sorted only once."""
    if np.count_nonzero(weights) == len(weights):  # nothing is mixed
        yield from (distributions[i] for i in weights.argmax(axis=1))
    elif all(isinstance(F, Empirical) for F in distributions):
        outcomes = np.concatenate([F.outcomes for F in distributions])
        order = np.argsort(outcomes, kind="stable")
        for row in weights:
            masses = np.concatenate(
                [w * F.weights for w, F in zip(row, distributions, strict=True)]
            )
            kept = order[masses[order] > 0]
            yield Empirical.from_sorted(outcomes[kept], masses[kept])
    else:
        for row in weights:
            yield distributions[row.argmax()] if row.max() == 1 else _Mixture(row, distributions)


def magnitude(F: Distribution) -> float:
    """The largest absolute outcome: the scale against which ties are judged."""
    return max(map(abs, F.support()))


def just_before(x: Array) -> Array:
    """The largest float below each of ``x``, where a cdf has its limit from the left."""
    return np.nextafter(x, -np.inf)


def quadrature(knots: Array) -> tuple[Array, Array]:
    """Nodes and weights that integrate a function which is smooth between the knots."""
    half = np.diff(knots)[:, None] / 2
    return (knots[:-1, None] + half * (1 + _NODES)).ravel(), (half * _NODE_WEIGHTS).ravel()


def running_sum(terms: Array) -> Array:
    """Cumulative sums along the last axis, without the drift of a long floating-point sum.

    What each addition lost is recovered and added back (Kahan's idea), so that ties stay ties.
    """
    totals = terms.cumsum(axis=-1)
    lost = terms[..., 1:] - (totals[..., 1:] - totals[..., :-1])
    totals[..., 1:] += lost.cumsum(axis=-1)
    return totals


def first_to_reach(cdf: Callable[[Array], Array], level: Any, low: Array, high: Array) -> Array:
    """By bisection, the smallest point from ``low`` to ``high`` where a cdf reaches ``level``."""
    for _ in range(64):
        middle = (low + high) / 2
        reached = cdf(middle) >= level
        low = np.where(reached, low, middle)
        high = np.where(reached, middle, high)
    return high


def _levels(q: ArrayLike) -> Array:
    """Check the levels of quantiles."""
    levels = np.asarray(q, dtype=float)
    require(((levels >= 0) & (levels <= 1)).all(), "A quantile's level must be from 0 to 1.")
    return levels
