"""More targets (Remarks 2.4 and 2.5). The page "More targets" derives each constant and flag."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from .checks import TIE, Array, ArrayLike, finite, number, positive, require
from .distributions import Distribution
from .functionals import (
    Functional,
    GiniWelfare,
    InUnits,
    Mean,
    NegativeHeadcount,
    Support,
    Target,
    UndefinedValue,
    as_functional,
    checked_support,
    minus,
)
from .mixtures import Mixtures, identity

_NEAR_SPECIAL = 1e-7  # this near to a parameter of 0 or 1, the general formula is rounding noise
_LEAST_KEPT = 1e-9  # a smaller share than this is what rounding leaves of nothing
_LARGEST_EXPONENT = 500  # a constant of e^500 is of no use, and e^710 overflows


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

    def _positive_mean(self, mixtures: Mixtures) -> Array:
        """The mean, by which an index of inequality divides."""
        mean = mixtures.mean()
        if mean.min() <= 0:
            raise UndefinedValue(f"The {self.name} divides by the mean, but every outcome is 0.")
        return mean


class _Relative(_Index):
    """The Gini and the Schutz index, which have the same constant."""

    def __init__(self, support: Support = None) -> None:
        if support is not None:
            self.support = checked_support(support)
            a, b = self.support
            self.lipschitz = (b - a) / a if a > 0 else None


def _minus_inequality(index: Array, scale: Array | float = 1.0) -> Array:
    """Minus an index of inequality, which is exactly 0 if the index is only rounding noise."""
    return np.where(index <= TIE * scale, 0.0, -index)


def _snapped(parameter: float) -> float:
    """Round a parameter that is very near 0 or 1, where an index has a formula of its own."""
    for special in (0.0, 1.0):
        if abs(parameter - special) < _NEAR_SPECIAL:
            return special
    return parameter


class Quantile(InUnits):
    r"""A quantile.

    .. math:: \mathsf{T}(F) = F^{-1}(p) = \min\{x : F(x) \ge p\}

    Args:
        level: The level :math:`p`, from 0 to 1.
        density_floor: A lower bound on the true densities over their whole common range. Its
            reciprocal is then :math:`C`.

    >>> from distreco_lite import Empirical
    >>> Quantile(0.5)(Empirical(range(10)))
    4.0
    """

    is_monotone = True

    def __init__(self, level: float = 0.5, density_floor: float | None = None) -> None:
        self.level = number("The quantile's level", level, 0, 1)
        self.name = f"{self.level:g}-quantile"
        if density_floor is not None:
            self.lipschitz = 1 / positive("density_floor", density_floor)

    def evaluate(self, F: Distribution) -> float:
        return float(F.ppf(self.level))

    def value_of(self, mixtures: Mixtures) -> Array:
        return mixtures.ppf(self.level)


class TrimmedMean(InUnits):
    r"""The mean without the lowest and the highest outcomes.

    .. math:: \mathsf{T}(F) = \frac{1}{1 - p - q} \int_p^{1 - q} F^{-1}(u)\,du

    Args:
        lower: The share :math:`p` that is left out at the bottom.
        upper: The share :math:`q` that is left out at the top.
        support: The range :math:`(a, b)` of the outcomes, which gives
            :math:`C = (b - a)/(1 - p - q)`.

    >>> from distreco_lite import Empirical
    >>> TrimmedMean(0.25, 0.25)(Empirical([0, 2, 4, 100]))
    3.0
    """

    name = "trimmed mean"
    is_monotone = True

    def __init__(self, lower: float = 0.1, upper: float = 0.1, support: Support = None) -> None:
        self.lower = number("lower", lower, 0, 1)
        self.upper = number("upper", upper, 0, 1)
        self.kept = 1 - self.lower - self.upper
        require(self.kept > _LEAST_KEPT, "The trimmed shares must sum to less than 1.")
        self.quasi_convex = self.lower == 0
        if support is not None:
            self.support = checked_support(support)
            a, b = self.support
            self.lipschitz = (b - a) / self.kept

    def value_of(self, mixtures: Mixtures) -> Array:
        up_to_top = _quantile_integral(mixtures, 1 - self.upper)
        up_to_bottom = _quantile_integral(mixtures, self.lower)
        return (up_to_top - up_to_bottom) / self.kept


def _quantile_integral(mixtures: Mixtures, level: float) -> Array:
    """The integral of the quantile function from 0 to ``level``."""
    # It is the rectangle as high as the last quantile, less the part of it above the curve.
    quantile = mixtures.quantile(level)
    return level * quantile - mixtures.shortfall(quantile)


class NegativeGini(_Relative):
    r"""Minus the Gini index, for outcomes of at least 0. For two independent draws,

    .. math:: \mathsf{T}(F) = -\frac{\mathbb{E}\,|X - Y|}{2\,\mathbb{E}\,X}.

    Args:
        support: The range :math:`(a, b)` of the outcomes. If :math:`a > 0`, it gives
            :math:`C = (b - a)/a`.

    >>> from distreco_lite import Empirical
    >>> NegativeGini()(Empirical([0, 1])), NegativeGini()(Empirical([7, 7, 7]))
    (-0.5, 0.0)
    """

    name = "negative Gini index"

    def value_of(self, mixtures: Mixtures) -> Array:
        self._check_sign(mixtures)
        mean = self._positive_mean(mixtures)
        # Half of E|X - Y| is the mean less E min(X, Y).
        return _minus_inequality(1 - mixtures.expected_minimum() / mean)


class NegativeSchutz(_Relative):
    r"""Minus the share of the total that must move to make outcomes of at least 0 equal.

    .. math:: \mathsf{T}(F) = -\frac{\mathbb{E}\,|X - \mathbb{E}\,X|}{2\,\mathbb{E}\,X}

    Args:
        support: The range :math:`(a, b)` of the outcomes. If :math:`a > 0`, it gives
            :math:`C = (b - a)/a`.

    >>> from distreco_lite import Empirical
    >>> NegativeSchutz()(Empirical([1, 3]))
    -0.25
    """

    name = "negative Schutz index"
    quasi_convex = False

    def value_of(self, mixtures: Mixtures) -> Array:
        self._check_sign(mixtures)
        mean = self._positive_mean(mixtures)
        # The shortfalls from the mean balance the excesses, and so are half of E|X - EX|.
        return _minus_inequality(mixtures.shortfall(mean) / mean)


class NegativeAtkinson(_Index):
    r"""Minus the Atkinson index, for outcomes of at least 0. It has no constant.

    .. math:: \mathsf{T}(F) = \frac{(\mathbb{E}\,X^{1 - \epsilon})^{1/(1 - \epsilon)}}
        {\mathbb{E}\,X} - 1

    Args:
        epsilon: The aversion to inequality, above 0. From 1 on, outcomes must be above 0. At 1
            the numerator is the geometric mean, :math:`\exp \mathbb{E} \log X`.

    >>> from distreco_lite import Empirical
    >>> round(NegativeAtkinson(1)(Empirical([1, 4])), 4)
    -0.2
    """

    def __init__(self, epsilon: float = 0.5) -> None:
        self.epsilon = _snapped(positive("epsilon", epsilon))
        self.name = f"negative Atkinson index (epsilon = {float(epsilon):g})"

    def value_of(self, mixtures: Mixtures) -> Array:
        self._check_sign(mixtures, allow_zero=self.epsilon < 1)
        mean = self._positive_mean(mixtures)
        power = 1 - self.epsilon
        # The numerator is the equal outcome that would be just as good.
        if power == 0:
            log_equivalent = mixtures.expected(np.log)
        else:
            log_equivalent = _log_moment(mixtures, power) / power
        return _minus_inequality(1 - np.exp(log_equivalent) / mean)


def _log_moment(mixtures: Mixtures, power: float) -> Array:
    """log E X^power, which stays finite where the powers themselves would overflow."""
    with np.errstate(divide="ignore"):  # an outcome of 0 has the logarithm -inf, and adds nothing
        return mixtures.log_expected_exp(lambda x: power * np.log(x))


class NegativeGeneralizedEntropy(_Index):
    r"""Minus the generalized entropy index, for outcomes of at least 0. It has no constant.

    .. math:: \mathsf{T}(F) = -\frac{\mathbb{E}\,R^\alpha - 1}{\alpha(\alpha - 1)},
        \qquad R = \frac{X}{\mathbb{E}\,X}

    Args:
        alpha: At 1 the index is Theil's, :math:`\mathbb{E}\,R \log R`, and at 0 it is
            :math:`-\mathbb{E} \log R`. At 0 and below, outcomes must be above 0.

    >>> from distreco_lite import Empirical
    >>> round(NegativeGeneralizedEntropy(2)(Empirical([1, 3])), 4)
    -0.125
    """

    def __init__(self, alpha: float = 1.0) -> None:
        self.alpha = _snapped(number("alpha", alpha))
        self.name = f"negative generalized entropy (alpha = {float(alpha):g})"

    def value_of(self, mixtures: Mixtures) -> Array:
        alpha = self.alpha
        self._check_sign(mixtures, allow_zero=alpha > 0)
        mean = self._positive_mean(mixtures)
        if alpha == 0:
            index = np.log(mean) - mixtures.expected(np.log)
        elif alpha == 1:
            x_log_x = mixtures.expected(lambda x: xlogy(x, x))  # xlogy makes 0 log 0 equal 0
            index = x_log_x / mean - np.log(mean)
        else:
            log_relative_moment = _log_moment(mixtures, alpha) - alpha * np.log(mean)
            index = np.expm1(log_relative_moment) / (alpha * (alpha - 1))
        return _minus_inequality(index)


class NegativeKolm(InUnits):
    r"""Minus the Kolm index, which is in the outcomes' units.

    .. math:: \mathsf{T}(F) = -\frac1k \log \mathbb{E}\, e^{k(\mathbb{E}X - X)}

    Args:
        aversion: The aversion :math:`k` to inequality, above 0, per unit of the outcome.
        support: The range :math:`(a, b)` of the outcomes. With :math:`L = b - a` it gives
            :math:`C = (e^{kL} - 1)/k - L`, unless that overflows.

    >>> from distreco_lite import Empirical
    >>> round(NegativeKolm(1)(Empirical([0, 2])), 4)
    -0.4338
    """

    has_direction = True

    def __init__(self, aversion: float = 1.0, support: Support = None) -> None:
        self.aversion = positive("aversion", aversion)
        self.name = f"negative Kolm index (aversion = {self.aversion:g})"
        if support is not None:
            self.support = checked_support(support)
            a, b = self.support
            exponent = self.aversion * (b - a)
            if exponent < _LARGEST_EXPONENT:
                self.lipschitz = float(np.expm1(exponent) - exponent) / self.aversion

    def value_of(self, mixtures: Mixtures) -> Array:
        # Under a density both terms use the same atoms, so that their errors cancel.
        mean = mixtures.expected(identity)
        log_moment = mixtures.log_expected_exp(lambda x: -self.aversion * x)
        index = mean + log_moment / self.aversion
        largest_outcome = mixtures.own_magnitudes().max(axis=-1, keepdims=True)
        return _minus_inequality(index, scale=largest_outcome)


class NegativeFoster(_Index):
    r"""Minus Foster's poverty index, for outcomes of at least 0, with :math:`C = 1`.

    .. math:: \mathsf{T}(F) = -\mathbb{E} \max(1 - X/z, 0)^\alpha

    Args:
        line: The poverty line :math:`z`, above 0.
        alpha: Above 0. At 1 the index is the poverty gap; for 0, use :class:`NegativeHeadcount`.

    >>> from distreco_lite import Empirical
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
        # A small power would turn the rounding noise of an outcome on the line into poverty.
        return np.where(gap > TIE, gap, 0) ** self.alpha

    def value_of(self, mixtures: Mixtures) -> Array:
        self._check_sign(mixtures)
        return minus(mixtures.expected(self._poverty))


class NegativeSen(_Index):
    r"""Minus Sen's poverty index, for outcomes of at least 0, with :math:`C = 2`.

    With the gap :math:`g(x) = \max(1 - x/z, 0)` and two independent draws,

    .. math:: \mathsf{T}(F) = -2\,\mathbb{E}\,g(X) + \frac{\mathbb{E} \min(g(X), g(Y))}{F(z)},

    or 0 if nobody is poor.

    Args:
        line: The poverty line :math:`z`, above 0.

    >>> from distreco_lite import Empirical
    >>> NegativeSen(line=4)(Empirical([2, 6]))
    -0.25
    """

    lipschitz = 2.0
    # With S(t) = P(g(X) > t) and H = F(z), the index is the integral of 2S - S^2/H over t. As
    # S <= H, that rises with both, and neither rises when an outcome does.
    is_monotone = True

    def __init__(self, line: float) -> None:
        self.line = positive("The poverty line", line)
        self.name = f"negative Sen index (line = {self.line:g})"

    def _gap(self, x: Array) -> Array:
        return np.maximum(1 - x / self.line, 0)

    def _is_poor(self, x: Array) -> Array:
        return np.where(x <= self.line * (1 + TIE), 1.0, 0.0)

    def value_of(self, mixtures: Mixtures) -> Array:
        self._check_sign(mixtures)
        share_poor = mixtures.expected(self._is_poor)
        mean_gap = mixtures.expected(self._gap)
        smaller_gap = mixtures.expected_minimum(self._gap)
        # If nobody is poor every gap is 0, and any divisor gives 0.
        divisor = np.where(share_poor > 0, share_poor, 1)
        return smaller_gap / divisor - 2 * mean_gap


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


def _is_convex(T: Functional) -> bool:
    """Whether T is known to be convex. A subclass may have changed the target, so it is not."""
    return T.quasi_convex and type(T) in _CONVEX


class WeightedSum(Functional):
    r"""A weighted sum of targets (Remark 2.5), with :math:`C = \sum_j |c_j| C_j`.

    .. math:: \mathsf{T}(F) = \sum_j c_j \mathsf{T}_j(F)

    Args:
        weights: The factors :math:`c_j`, of either sign.
        targets: The targets :math:`\mathsf{T}_j`.

    >>> from distreco_lite import Empirical
    >>> T = WeightedSum([1, 0.5], [Mean(), NegativeHeadcount(line=0.25)])
    >>> T(Empirical([0, 1])), T.lipschitz
    (0.25, 1.5)
    """

    has_direction = True

    def __init__(self, weights: ArrayLike, targets: Sequence[Target]) -> None:
        factors = finite("The list of weights", weights).tolist()
        require(
            isinstance(targets, Sequence) and len(targets) == len(factors),
            "Give a list of targets, one for each weight.",
        )
        self.terms = [
            (c, as_functional(T)) for c, T in zip(factors, targets, strict=True) if c != 0
        ]
        require(self.terms, "At least one weight must differ from 0.")
        self.name = " + ".join(f"{c:g} × {T.name}" for c, T in self.terms)
        self.support = self._common_support()
        self.lipschitz = self._summed_constants()
        unit_free = [T.unit_free for _, T in self.terms]
        self.unit_free = None if None in unit_free else all(unit_free)
        # A sum of quasi-convex targets need not be quasi-convex, but a sum of convex ones is.
        self.quasi_convex = all(c > 0 and _is_convex(T) for c, T in self.terms)

    def _common_support(self) -> Support:
        supports = [T.support for _, T in self.terms if T.support is not None]
        if not supports:
            return None
        low = max(a for a, _ in supports)
        high = min(b for _, b in supports)
        require(low < high, "The targets' supports must overlap.")
        return low, high

    def _summed_constants(self) -> float | None:
        constants = []
        for c, T in self.terms:
            if not T.lipschitz:
                return None
            constants.append(abs(c) * T.lipschitz)
        return sum(constants)

    @cached_property  # and not set in __init__, so that a subclass can lose it
    def is_monotone(self) -> bool:  # type: ignore[override]
        return all(c > 0 and T.is_monotone for c, T in self.terms)

    @property
    def support_is_default(self) -> bool:
        return any(T.support_is_default for _, T in self.terms)

    def without_default_support(self) -> Functional:
        if not self.support_is_default:
            return self
        unlimited = copy.copy(self)
        unlimited.terms = [(c, T.without_default_support()) for c, T in self.terms]
        unlimited.support = unlimited._common_support()
        unlimited.lipschitz = None
        return unlimited

    @property
    def has_formula(self) -> bool:
        return super().has_formula and all(T.has_formula for _, T in self.terms)

    def value_of(self, mixtures: Mixtures) -> Array:
        scaled = []
        for c, T in self.terms:
            if T.has_formula:
                values = T.value_of(mixtures)
            else:
                values = T.evaluate_mixtures(mixtures.weights, mixtures.parts)
            scaled.append(c * values)
        return np.sum(scaled, axis=0)
