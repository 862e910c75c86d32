"""Outcome distributions with bounded support, behind one small interface.

:class:`Distribution` is the interface, and :class:`Empirical` is the sample that policies see.
:func:`as_distribution` adapts SciPy's distributions, and :func:`mixture` mixes any of them.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np

from .checks import TIE, Array, ArrayLike, finite, on_simplex, require

#: How many draws to make: one, a number of them, or an array's shape.
Size: TypeAlias = int | tuple[int, ...] | None
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None

#: Stands in for a quantile's level of 0, which a cdf would reach even below the support.
LOWEST_LEVEL = 1e-300

# Six-point Gauss-Legendre quadrature on [-1, 1].
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(6)
_CDF_ROUNDING = 4e-16  # a cdf's relative error: a few units in the last place
_SLICES = 2048  # equal slices of the support, each of which becomes an atom
_NO_MASS = 1e-15  # a difference of cdfs this small is rounding noise
_MAX_DISCRETE_VALUES = 10**7
_EVEN_KNOTS = 513  # cut a continuous distribution into 512 equal parts
_HALVINGS = 64  # more than a float has binary digits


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
        lowest, _ = self.support()
        return lowest + self.integral(lambda x, cdf: 1 - cdf)

    def ppf(self, q: ArrayLike) -> Array:
        """The quantile function.

        Args:
            q: A level from 0 to 1, or an array of them.

        Returns:
            For each, the smallest outcome at which the cdf reaches it.
        """
        # The level is lowered a little, so that a cdf which is short only by rounding reaches it.
        level = np.maximum(_checked_levels(q) * (1 - _CDF_ROUNDING), LOWEST_LEVEL)
        # The quantile is between the first knot that reaches the level and the knot before it.
        # The last knot always reaches it, and so is not searched.
        cdf_at_knots = self.cdf(self.knots)
        upper = np.searchsorted(cdf_at_knots[:-1], level)
        lower = np.maximum(upper - 1, 0)
        return first_to_reach(self.cdf, level, self.knots[lower], self.knots[upper])

    def rvs(self, size: Size = None, random_state: Seed = None) -> Array:
        """Draw outcomes.

        Args:
            size: How many, or the shape of the array.
            random_state: A seed or a NumPy generator.

        Returns:
            Independent draws.
        """
        uniform = np.random.default_rng(random_state).random(size)
        return self.ppf(uniform)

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
        lowest, highest = self.support()
        edges = np.union1d(self.knots, np.linspace(lowest, highest, _SLICES + 1))
        midpoints = (edges[1:] + edges[:-1]) / 2
        cdf_before = self.cdf(just_before(edges))
        cdf_at = self.cdf(edges)
        # An edge holds the cdf's jump there, and a midpoint the mass between its two edges.
        jumps = cdf_at - cdf_before
        between = cdf_before[1:] - cdf_at[:-1]
        masses = np.concatenate([jumps, between])
        masses[masses <= _NO_MASS] = 0
        return Empirical(np.concatenate([edges, midpoints]), masses)


class SciPyDistribution(Protocol):
    """A distribution from scipy.stats, whose several kinds have no public base class."""

    def support(self) -> tuple[float, float]: ...

    def cdf(self, x: ArrayLike) -> Array: ...

    # Which other methods it has depends on its kind.
    def __getattr__(self, name: str) -> Any: ...


#: What a reader may give as a distribution.
DistributionLike: TypeAlias = Distribution | SciPyDistribution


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
            self._store(np.sort(values), None)
            return
        masses = finite("The list of weights", weights)
        require(len(masses) == len(values), "Give exactly one weight for each outcome.")
        require(masses.any() and masses.min() >= 0, "Weights must be non-negative, and not all 0.")
        order = np.argsort(values, kind="stable")
        kept = order[masses[order] > 0]
        self._store(values[kept], masses[kept] / masses.sum())

    @classmethod
    def from_sorted(cls, outcomes: Array, weights: Array | None = None) -> "Empirical":
        """Build one without checking, sorting or copying, for use in loops.

        Args:
            outcomes: A sorted array of finite floats. It becomes read-only.
            weights: Positive weights that sum to one; ``None`` makes them equal.
        """
        F = cls.__new__(cls)
        F._store(outcomes, weights)
        return F

    def _store(self, outcomes: Array, weights: Array | None) -> None:
        if weights is None:
            weights = np.full(len(outcomes), 1 / len(outcomes))
        # Read-only, so that a reader's function cannot change the data by accident.
        outcomes.setflags(write=False)
        weights.setflags(write=False)
        self.outcomes = outcomes
        self.weights = weights
        self.knots = outcomes

    @cached_property
    def cumulative(self) -> Array:
        """The total weight of the k smallest outcomes, for k = 0, 1, ..., n."""
        # Dividing by the largest turns equal weights into ones, whose sums are exact.
        totals = running_sum(self.weights / self.weights.max())
        return np.concatenate([[0], totals / totals[-1]])

    def cdf(self, x: ArrayLike) -> Array:
        n_at_most = self.outcomes.searchsorted(np.asarray(x), side="right")
        return self.cumulative[n_at_most]

    def ppf(self, q: ArrayLike) -> Array:
        cdf_at_outcomes = self.cumulative[1:]
        first_reaching = cdf_at_outcomes.searchsorted(_checked_levels(q) - TIE)
        return self.outcomes[first_reaching]

    def mean(self) -> float:
        return float((self.outcomes * self.weights).sum())

    def __repr__(self) -> str:
        return f"Empirical({len(self.outcomes)} outcomes)"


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
        first = max(int(np.sum(y == 0)) - 1, 0)  # the last knot at which the cdf is still 0
        last = np.sum(y < y[-1])  # the first knot at which it is 1
        self.knots = x[first : last + 1].copy()
        self._levels = y[first : last + 1] / y[-1]

    def cdf(self, x: ArrayLike) -> Array:
        return np.interp(np.asarray(x), self.knots, self._levels, left=0)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Array:
        uniform = np.random.default_rng(random_state).random(size)
        return np.interp(np.asarray(uniform), self._levels, self.knots)

    def __repr__(self) -> str:
        return f"PiecewiseLinear({self.knots.tolist()}, {self._levels.tolist()})"


class _Continuous(Distribution):
    """A continuous scipy.stats distribution: a frozen one, or one of the newer classes."""

    def __init__(self, frozen: SciPyDistribution) -> None:
        self.frozen = frozen
        # Knots are spread evenly both over the support and over the quantiles. More are crowded
        # at the ends, which keeps integrals accurate where the density is infinite.
        even = np.linspace(0, 1, _EVEN_KNOTS)
        tail = np.geomspace(1e-13, 1e-2, 45)  # four to each power of ten
        near_tail = tail[tail > 5e-6]  # SciPy warns about the quantiles of rarer levels
        low, high = frozen.support()
        by_distance = low + (high - low) * np.concatenate([even, tail, 1 - tail])
        by_level = self.ppf(np.concatenate([even, near_tail, 1 - near_tail]))
        knots = np.concatenate([by_distance, by_level])
        self.knots = np.unique(np.clip(knots, low, high))

    def cdf(self, x: ArrayLike) -> Array:
        return self.frozen.cdf(x)

    def ppf(self, q: ArrayLike) -> Array:
        if _is_new_style(self.frozen):
            return self.frozen.icdf(_checked_levels(q))
        return self.frozen.ppf(_checked_levels(q))

    def rvs(self, size: Size = None, random_state: Seed = None) -> Array:
        generator = np.random.default_rng(random_state)
        if hasattr(self.frozen, "rvs"):
            return self.frozen.rvs(size=size, random_state=generator)
        shape = () if size is None else size
        return self.frozen.sample(shape, rng=generator)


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
        weights = np.concatenate([share * F.weights for share, F in self.parts])
        return Empirical(outcomes, weights)


def as_distribution(F: DistributionLike) -> Distribution:
    """Give a scipy.stats distribution the :class:`Distribution` interface.

    Args:
        F: A distribution with bounded support: a frozen one such as ``stats.beta(2, 1)``, or
            one of the newer kind such as ``stats.truncate(stats.Normal(), -1, 1)``.

    Returns:
        The same distribution. A :class:`Distribution` is returned as it is.
    """
    if isinstance(F, Distribution):
        return F
    if not _is_frozen(F) and not _is_new_style(F):
        raise ValueError(
            f"A {type(F).__name__} cannot serve as a distribution. Give a frozen scipy.stats one, "
            "such as stats.uniform(0, 1), or wrap a list of outcomes in Empirical(...)."
        )
    low, high = F.support()
    require(not np.isnan([low, high]).any(), "The distribution's parameters are invalid.")
    require(
        np.isfinite([low, high]).all(),
        f"The distribution's support is ({low}, {high}), but it must be bounded: truncate it.",
    )
    if _is_discrete(F):
        return _from_discrete(F)
    return _Continuous(F)


def _is_frozen(F: SciPyDistribution) -> bool:
    """Whether F is of SciPy's older kind, and has all its parameters."""
    if not hasattr(F, "rvs") or not hasattr(F, "support"):
        return False
    # stats.beta(2, 1) keeps its family in `dist`. A family that needs no shape parameters, such
    # as stats.uniform, will do as it is.
    return hasattr(F, "dist") or F.numargs == 0


def _is_new_style(F: SciPyDistribution) -> bool:
    """Whether F is of SciPy's newer kind, which calls the quantile function ``icdf``."""
    return hasattr(F, "icdf") and not isinstance(F, type)


def _is_discrete(F: SciPyDistribution) -> bool:
    if _is_new_style(F):
        # This kind has a pmf even if it is continuous, and its base classes cannot be imported.
        return any("DiscreteDistribution" in base.__name__ for base in type(F).__mro__)
    return hasattr(F, "pmf")


def _from_discrete(F: SciPyDistribution) -> Empirical:
    """List the values of a discrete distribution, with their probabilities."""
    low, high = F.support()
    family = getattr(F, "dist", F)
    if hasattr(family, "xk"):  # made from values xk and probabilities pk
        shift = low - family.xk[0]
        return Empirical(family.xk + shift, family.pk)
    require(
        high - low < _MAX_DISCRETE_VALUES,
        "A discrete distribution may have at most 10 million values.",
    )
    outcomes = low + np.arange(round(high - low) + 1)
    # After a shift such as 0.4, rounding makes a frozen distribution miss its own atoms. So its
    # cdf is read halfway to the next atom.
    cdf = F.cdf(outcomes if _is_new_style(F) else outcomes + 0.5)
    masses = np.diff(cdf, prepend=0)
    return Empirical(outcomes, np.maximum(masses, 0))


def mixture(weights: ArrayLike, distributions: Sequence[DistributionLike]) -> Distribution:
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
    return next(each_mixture(row[np.newaxis], parts))


def each_mixture(weights: Array, distributions: Sequence[Distribution]) -> Iterator[Distribution]:
    """The mixture for each row of weights, which have been checked."""
    if nothing_mixed(weights):
        for i in weights.argmax(axis=1):
            yield distributions[i]
    elif all_discrete(distributions):
        yield from _each_discrete_mixture(weights, distributions)
    else:
        for row in weights:
            if row.max() == 1:
                yield distributions[row.argmax()]
            else:
                yield _Mixture(row, distributions)


def _each_discrete_mixture(weights: Array, samples: Sequence[Distribution]) -> Iterator[Empirical]:
    """Pool the samples and sort them once. Each mixture then only weights them anew."""
    outcomes = np.concatenate([F.outcomes for F in samples])
    order = np.argsort(outcomes, kind="stable")
    for row in weights:
        masses = np.concatenate([share * F.weights for share, F in zip(row, samples, strict=True)])
        kept = order[masses[order] > 0]
        yield Empirical.from_sorted(outcomes[kept], masses[kept])


def nothing_mixed(weights: Array) -> bool:
    """Whether every row of weights uses a single treatment."""
    return bool(np.count_nonzero(weights) == len(weights))


def all_discrete(distributions: Sequence[Distribution]) -> bool:
    """Whether ``outcomes`` and ``weights`` describe each of the distributions exactly."""
    return all(isinstance(F, Empirical) for F in distributions)


def magnitude(F: Distribution) -> float:
    """The largest absolute outcome: the scale against which ties are judged."""
    lowest, highest = F.support()
    return max(abs(lowest), abs(highest))


def just_before(x: Array) -> Array:
    """The largest float below each of ``x``, where a cdf has its limit from the left."""
    return np.nextafter(x, -np.inf)


def quadrature(knots: Array) -> tuple[Array, Array]:
    """Points x and widths dx: ``sum(f(x) * dx)`` integrates an f that is smooth between knots."""
    # A row for each gap between two knots, and a column for each node.
    starts = knots[:-1, np.newaxis]
    half_widths = np.diff(knots)[:, np.newaxis] / 2
    x = starts + half_widths * (1 + _NODES)
    dx = half_widths * _NODE_WEIGHTS
    return x.ravel(), dx.ravel()


def running_sum(terms: Array) -> Array:
    """Cumulative sums along the last axis, without the drift of a long floating-point sum.

    What each addition lost is recovered and added back (Kahan's idea), so that ties stay ties.
    """
    totals = terms.cumsum(axis=-1)
    added = totals[..., 1:] - totals[..., :-1]
    lost = terms[..., 1:] - added
    totals[..., 1:] += lost.cumsum(axis=-1)
    return totals


def first_to_reach(
    cdf: Callable[[Array], Array], level: Array | float, low: Array, high: Array
) -> Array:
    """By bisection, the smallest point from ``low`` to ``high`` where a cdf reaches ``level``."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        reached = cdf(middle) >= level
        low = np.where(reached, low, middle)
        high = np.where(reached, middle, high)
    return high


def _checked_levels(q: ArrayLike) -> Array:
    """Check the levels of quantiles."""
    levels = np.asarray(q, dtype=float)
    in_range = (levels >= 0) & (levels <= 1)
    require(in_range.all(), "A quantile's level must be from 0 to 1.")
    return levels
