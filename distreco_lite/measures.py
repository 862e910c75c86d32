"""More targets (Remarks 2.4 and 2.5). The page "More targets" derives each constant and flag."""

from collections.abc import Sequence

import numpy as np
from scipy.special import xlogy

from .checks import TIE, Array, ArrayLike, finite, number, positive, require
from .distributions import Distribution, Empirical, each_mixture, first_to_reach
from .functionals import (
    Functional,
    GiniWelfare,
    InUnits,
    Mean,
    NegativeHeadcount,
    Support,
    UndefinedValue,
    as_functional,
)
from .mixtures import Mixtures


class _Index(Functional):
    """Minus an index of inequality or poverty, for outcomes that are not negative."""

    quasi_convex = True
    unit_free = True
    has_direction = True

    def _check_sign(self, mixtures: Mixtures, allow_zero: bool = True) -> None:
        lowest = mixtures.pooled_outcomes().min()
        if lowest < 0 or (lowest == 0 and not allow_zero):
            needed = "of at least 0" if allow_zero else "above 0"
            raise UndefinedValue(
                f"The {self.name} needs outcomes {needed}, but one is {lowest:g}. "
                "Choose another target, such as Gini welfare or the Kolm index."
            )

    def _divisor(self, mixtures: Mixtures, allow_zero: bool = True) -> Array:
        """The mean, by which an index of inequality divides."""
        self._check_sign(mixtures, allow_zero)
        mean = mixtures.mean()
        if not mean.min() > 0:
            raise UndefinedValue(f"The {self.name} divides by the mean, but every outcome is 0.")
        return mean


class _Relative(_Index):
    """The Gini and the Schutz index, which have the same constant."""

    def __init__(self, support: Support = None) -> None:
        self._limit(support, lambda a, b: (b - a) / a if a > 0 else None)


def _minus(index: Array, scale: Array | float = 1.0) -> Array:
    """Minus an index of inequality, which is exactly 0 if the index is only rounding noise."""
    return np.where(index <= TIE * scale, 0.0, -index)


def _snapped(parameter: float) -> float:
    """0 or 1 for a parameter so near either that the general formula would be rounding noise."""
    nearest = 0.0 if parameter < 0.5 else 1.0
    return nearest if abs(parameter - nearest) < 1e-7 else parameter


class Quantile(InUnits):
    r"""A quantile.

    .. math:: \mathsf{T}(F) = F^{-1}(p) = \min\{x : F(x) \ge p\}

    Args:
        level: The level :math:`p`, from 0 to 1.
        density_floor: A lower bound on the true densities over their whole common range. Its
            reciprocal is then :math:`C`.

    >>> Quantile(0.5)(Empirical(range(10)))
    4.0
    """

    is_monotone = True

    def __init__(self, level: float = 0.5, density_floor: float | None = None) -> None:
        self.level = number("The quantile's level", level, 0, 1)
        self.name = f"{self.level:g}-quantile"
        if density_floor is not None:
            self.lipschitz = 1 / positive("density_floor", density_floor)

    def value_of(self, mixtures: Mixtures) -> Array:
        return mixtures.quantile(self.level)

    def evaluate(self, F: Distribution) -> float:
        return float(F.ppf(self.level))

    def evaluate_mixtures(self, weights: Array, distributions: Sequence[Distribution]) -> Array:
        # If nothing is mixed, or the level is 0, each distribution's own ppf answers.
        if np.count_nonzero(weights) == len(weights) or self.level <= TIE:
            return np.array([self.evaluate(F) for F in each_mixture(weights, distributions)])
        mixtures = Mixtures(weights, distributions)
        if all(isinstance(F, Empirical) for F in distributions):
            return self.value_of(mixtures)
        # With a density the quantile need not be a listed outcome, so bisect the whole range.
        ends = np.ravel([F.support() for F in distributions])
        low = np.full(len(weights), ends.min())
        return first_to_reach(mixtures.cdf, self.level - 1e-15, low, ends.max())


class TrimmedMean(InUnits):
    r"""The mean without the lowest and the highest outcomes.

    .. math:: \mathsf{T}(F) = \frac{1}{1 - p - q} \int_p^{1 - q} F^{-1}(u)\,du

    Args:
        lower: The share :math:`p` that is left out at the bottom.
        upper: The share :math:`q` that is left out at the top.
        support: The range :math:`(a, b)` of the outcomes, which gives
            :math:`C = (b - a)/(1 - p - q)`.

    >>> TrimmedMean(0.25, 0.25)(Empirical([0, 2, 4, 100]))
    3.0
    """

    name = "trimmed mean"
    is_monotone = True

    def __init__(self, lower: float = 0.1, upper: float = 0.1, support: Support = None) -> None:
        self.lower = number("lower", lower, 0, 1)
        self.upper = number("upper", upper, 0, 1)
        self.kept = 1 - self.lower - self.upper
        require(self.kept > 1e-9, "The trimmed shares must sum to less than 1.")
        self.quasi_convex = self.lower == 0
        self._limit(support, lambda a, b: (b - a) / self.kept)

    def value_of(self, mixtures: Mixtures) -> Array:
        def integral_to(level: float) -> Array:
            """The integral of the quantile function from 0 to ``level``."""
            quantile = mixtures.quantile(level)
            return level * quantile - mixtures.shortfall(quantile)

        return (integral_to(1 - self.upper) - integral_to(self.lower)) / self.kept


class NegativeGini(_Relative):
    r"""Minus the Gini index, for outcomes of at least 0. For two independent draws,

    .. math:: \mathsf{T}(F) = -\frac{\mathbb{E}\,|X - Y|}{2\,\mathbb{E}\,X}.

    Args:
        support: The range :math:`(a, b)` of the outcomes. If :math:`a > 0`, it gives
            :math:`C = (b - a)/a`.

    >>> NegativeGini()(Empirical([0, 1])), NegativeGini()(Empirical([7, 7, 7]))
    (-0.5, 0.0)
    """

    name = "negative Gini index"

    def value_of(self, mixtures: Mixtures) -> Array:
        return _minus(1 - mixtures.expected_minimum() / self._divisor(mixtures))


class NegativeSchutz(_Relative):
    r"""Minus the share of the total that must move to make outcomes of at least 0 equal.

    .. math:: \mathsf{T}(F) = -\frac{\mathbb{E}\,|X - \mathbb{E}\,X|}{2\,\mathbb{E}\,X}

    Args:
        support: The range :math:`(a, b)` of the outcomes. If :math:`a > 0`, it gives
            :math:`C = (b - a)/a`.

    >>> NegativeSchutz()(Empirical([1, 3]))
    -0.25
    """

    name = "negative Schutz index"
    quasi_convex = False

    def value_of(self, mixtures: Mixtures) -> Array:
        mean = self._divisor(mixtures)
        return _minus(mixtures.shortfall(mean) / mean)


class NegativeAtkinson(_Index):
    r"""Minus the Atkinson index, for outcomes of at least 0. It has no constant.

    .. math:: \mathsf{T}(F) = \frac{(\mathbb{E}\,X^{1 - \epsilon})^{1/(1 - \epsilon)}}
        {\mathbb{E}\,X} - 1

    Args:
        epsilon: The aversion to inequality, above 0. From 1 on, outcomes must be above 0. At 1
            the numerator is the geometric mean, :math:`\exp \mathbb{E} \log X`.

    >>> round(NegativeAtkinson(1)(Empirical([1, 4])), 4)
    -0.2
    """

    def __init__(self, epsilon: float = 0.5) -> None:
        self.epsilon = _snapped(positive("epsilon", epsilon))
        self.name = f"negative Atkinson index (epsilon = {float(epsilon):g})"

    def value_of(self, mixtures: Mixtures) -> Array:
        mean = self._divisor(mixtures, allow_zero=self.epsilon < 1)
        power = 1 - self.epsilon
        if power == 0:
            return _minus(1 - np.exp(mixtures.expected(np.log)) / mean)
        log_moment = mixtures.log_expected_exp(lambda x: power * np.log(x))
        return _minus(1 - np.exp(log_moment / power) / mean)


class NegativeGeneralizedEntropy(_Index):
    r"""Minus the generalized entropy index, for outcomes of at least 0. It has no constant.

    .. math:: \mathsf{T}(F) = -\frac{\mathbb{E}\,R^\alpha - 1}{\alpha(\alpha - 1)},
        \qquad R = \frac{X}{\mathbb{E}\,X}

    Args:
        alpha: At 1 the index is Theil's, :math:`\mathbb{E}\,R \log R`, and at 0 it is
            :math:`-\mathbb{E} \log R`. At 0 and below, outcomes must be above 0.

    >>> round(NegativeGeneralizedEntropy(2)(Empirical([1, 3])), 4)
    -0.125
    """

    def __init__(self, alpha: float = 1.0) -> None:
        self.alpha = _snapped(number("alpha", alpha))
        self.name = f"negative generalized entropy (alpha = {float(alpha):g})"

    def value_of(self, mixtures: Mixtures) -> Array:
        alpha = self.alpha
        mean = self._divisor(mixtures, allow_zero=alpha > 0)
        if alpha == 0:
            return _minus(np.log(mean) - mixtures.expected(np.log))
        if alpha == 1:
            return _minus(mixtures.expected(lambda x: xlogy(x, x)) / mean - np.log(mean))
        log_moment = mixtures.log_expected_exp(lambda x: alpha * np.log(x))
        return _minus(np.expm1(log_moment - alpha * np.log(mean)) / (alpha * (alpha - 1)))


class NegativeKolm(InUnits):
    r"""Minus the Kolm index, which is in the outcomes' units.

    .. math:: \mathsf{T}(F) = -\frac1k \log \mathbb{E}\, e^{k(\mathbb{E}X - X)}

    Args:
        aversion: The aversion :math:`k` to inequality, above 0, per unit of the outcome.
        support: The range :math:`(a, b)` of the outcomes. With :math:`L = b - a` it gives
            :math:`C = (e^{kL} - 1)/k - L`, unless that overflows.

    >>> round(NegativeKolm(1)(Empirical([0, 2])), 4)
    -0.4338
    """

    has_direction = True

    def __init__(self, aversion: float = 1.0, support: Support = None) -> None:
        self.aversion = positive("aversion", aversion)
        self.name = f"negative Kolm index (aversion = {self.aversion:g})"
        self._limit(support, self._constant)

    def _constant(self, a: float, b: float) -> float | None:
        exponent = self.aversion * (b - a)
        return float(np.expm1(exponent) - exponent) / self.aversion if exponent < 500 else None

    def value_of(self, mixtures: Mixtures) -> Array:
        log_moment = mixtures.log_expected_exp(lambda x: -self.aversion * x)
        index = mixtures.expected(np.asarray) + log_moment / self.aversion  # asarray: g(x) = x
        return _minus(index, scale=mixtures.own_magnitudes().max(axis=-1, keepdims=True))


class NegativeFoster(_Index):
    r"""Minus Foster's poverty index, for outcomes of at least 0, with :math:`C = 1`.

    .. math:: \mathsf{T}(F) = -\mathbb{E} \max(1 - X/z, 0)^\alpha

    Args:
        line: The poverty line :math:`z`, above 0.
        alpha: Above 0. At 1 the index is the poverty gap; for 0, use :class:`NegativeHeadcount`.

    >>> NegativeFoster(line=4, alpha=2)(Empirical([2, 6]))
    -0.125
    """

    lipschitz = 1.0
    is_monotone = True

    def __init__(self, line: float, alpha: float = 1.0) -> None:
        self.line = positive("The poverty line", line)
        self.alpha = positive("alpha", alpha)
        self.name = f"negative Foster index (line = {self.line:g}, alpha = {self.alpha:g})"

    def _poverty(self, x: Array) -> Array:
        gap = 1 - x / self.line
        return np.where(gap > TIE, gap, 0) ** self.alpha

    def value_of(self, mixtures: Mixtures) -> Array:
        self._check_sign(mixtures)
        return 0.0 - mixtures.expected(self._poverty)  # never -0.0


class NegativeSen(_Index):
    r"""Minus Sen's poverty index, for outcomes of at least 0, with :math:`C = 2`.

    With the gap :math:`g(x) = \max(1 - x/z, 0)` and two independent draws,

    .. math:: \mathsf{T}(F) = -2\,\mathbb{E}\,g(X) + \frac{\mathbb{E} \min(g(X), g(Y))}{F(z)},

    or 0 if nobody is poor.

    Args:
        line: The poverty line :math:`z`, above 0.

    >>> NegativeSen(line=4)(Empirical([2, 6]))
    -0.25
    """

    lipschitz = 2.0
    is_monotone = True

    def __init__(self, line: float) -> None:
        self.line = positive("The poverty line", line)
        self.name = f"negative Sen index (line = {self.line:g})"

    def _gap(self, x: Array) -> Array:
        return np.maximum(1 - x / self.line, 0)

    def value_of(self, mixtures: Mixtures) -> Array:
        self._check_sign(mixtures)
        poor = mixtures.expected(lambda x: 1.0 * (x <= self.line * (1 + TIE)))
        smaller_gap = mixtures.expected_minimum(self._gap)
        return smaller_gap / np.where(poor > 0, poor, 1) - 2 * mixtures.expected(self._gap)


#: The targets that are convex whenever their ``quasi_convex`` is true.
_CONVEX = (
    Mean,
    GiniWelfare,
    NegativeHeadcount,
    TrimmedMean,
    NegativeKolm,
    NegativeFoster,
    NegativeSen,
)


class WeightedSum(Functional):
    r"""A weighted sum of targets (Remark 2.5), with :math:`C = \sum_j |c_j| C_j`.

    .. math:: \mathsf{T}(F) = \sum_j c_j \mathsf{T}_j(F)

    Args:
        weights: The factors :math:`c_j`, of either sign.
        targets: The targets :math:`\mathsf{T}_j`.

    >>> T = WeightedSum([1, 0.5], [Mean(), NegativeHeadcount(line=0.25)])
    >>> T(Empirical([0, 1])), T.lipschitz
    (0.25, 1.5)
    """

    has_direction = True

    def __init__(self, weights: ArrayLike, targets: Sequence[object]) -> None:
        factors = finite("The list of weights", weights).tolist()
        require(
            isinstance(targets, Sequence) and len(targets) == len(factors),
            "Give a list of targets, one for each weight.",
        )
        self.terms = [(c, as_functional(T)) for c, T in zip(factors, targets, strict=True) if c]
        require(self.terms, "At least one weight must differ from 0.")
        self.name = " + ".join(f"{c:g} × {T.name}" for c, T in self.terms)
        units = {T.unit_free for _, T in self.terms}
        self.unit_free = None if None in units else all(units)
        # A sum of quasi-convex targets need not be quasi-convex, but a sum of convex ones is.
        self.quasi_convex = all(
            c > 0 and T.quasi_convex and type(T) in _CONVEX for c, T in self.terms
        )
        self.is_monotone = all(c > 0 and T.is_monotone for c, T in self.terms)
        if all(T.lipschitz for _, T in self.terms):
            self.lipschitz = sum(abs(c) * (T.lipschitz or 0) for c, T in self.terms)
        supports = [T.support for _, T in self.terms if T.support]
        if supports:
            self.support = max(a for a, _ in supports), min(b for _, b in supports)
            require(self.support[0] < self.support[1], "The targets' supports must overlap.")

    @property
    def has_formula(self) -> bool:
        return super().has_formula and all(T.has_formula for _, T in self.terms)

    def value_of(self, mixtures: Mixtures) -> Array:
        return np.sum([c * T.value_of(mixtures) for c, T in self.terms], axis=0)

    def evaluate_mixtures(self, weights: Array, distributions: Sequence[Distribution]) -> Array:
        return np.sum([c * T.evaluate_mixtures(weights, distributions) for c, T in self.terms], 0)
