"""Targets: the base class, the paper's four examples, and a reader's own function.

Every value takes one route. ``values`` checks its arguments, ``evaluate_used`` leaves out the
treatments without weight, and ``evaluate_mixtures`` applies the target's definition. A built-in
target is defined by a formula, ``value_of``, and a reader's by ``evaluate``. If a class has both,
the one that was written further down its line of subclasses counts.
"""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .checks import TIE, Array, ArrayLike, finite, number, on_simplex, positive, require
from .distributions import Distribution, DistributionLike, as_distribution, each_mixture
from .mixtures import Mixtures, Transform

#: The interval (a, b) in which outcomes must lie, or ``None`` for any outcomes.
Support: TypeAlias = tuple[float, float] | None


class UndefinedValue(ValueError):
    """A target has no value for these outcomes, as the Gini index has none if all are 0.

    It is a ``ValueError``. Your own target may raise it, or return NaN. The bootstrap then counts
    that resample as lost, while any other error stops the program.
    """


class DefaultSupport(tuple[float, float]):
    """A support that the reader did not give, and that real outcomes therefore need not obey."""


#: The paper's outcomes lie between 0 and 1.
UNIT_INTERVAL = DefaultSupport((0, 1))


def checked_support(support: tuple[float, float]) -> tuple[float, float]:
    """Check a support (a, b), and return it as floats. A default stays marked as one."""
    ends = finite("The support", support).tolist()
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError(f"The support must be (a, b) with a < b: {support}")
    if isinstance(support, DefaultSupport):
        return DefaultSupport(ends)
    return ends[0], ends[1]


class Functional:
    """A target: ``T(distribution)`` is a number, and larger is better.

    A subclass writes :meth:`evaluate`, and sets those of the attributes that it can vouch for.

    Attributes:
        name: What tables call it.
        support: The interval in which outcomes must lie, or ``None`` for any outcomes.
        lipschitz: The constant C of Assumption 2.3, or ``None`` if none is known.
        quasi_convex: True if no mixture ever beats the best of its components.
        unit_free: Sets the scale of a tie. It is 1 if true (a share or an index), the largest
            outcome if false (a value in the outcomes' units), and the value itself if ``None``.
        is_monotone: True if the value never falls when an outcome rises. A subclass that
            redefines the value does not inherit this.

    >>> from distreco_lite import Empirical
    >>> class WorstOutcome(Functional):
    ...     def evaluate(self, F):
    ...         return F.support()[0]
    >>> WorstOutcome()(Empirical([3, 2, 5]))
    2.0
    """

    name: str = "target"
    support: Support = None
    lipschitz: float | None = None
    quasi_convex: bool = False
    unit_free: bool | None = None
    is_monotone: bool = False
    #: Whether the target itself says which outcomes are good, as minus a poverty rate does.
    has_direction: bool = False

    def __init_subclass__(cls, **options: object) -> None:
        """A class that redefines the value is not monotone, unless it says so anew."""
        super().__init_subclass__(**options)
        for definition in ("evaluate", "value_of", "evaluate_mixtures"):
            if _written_later(cls, definition, than="is_monotone"):
                cls.is_monotone = False

    # The definition

    def evaluate(self, F: Distribution) -> float:
        """Value one distribution, without checks. This is the method for a subclass to write.

        Args:
            F: A distribution within the support.

        Returns:
            The target's value.
        """
        alone = np.ones((1, 1))
        if self._uses_evaluate() and _replaces(self, "value_of"):
            # A subclass's `evaluate` has called super(), and so asks for its parent's formula.
            return float(self.value_of(Mixtures(alone, [F]))[0])
        return float(self.evaluate_mixtures(alone, [F])[0])

    def value_of(self, mixtures: Mixtures) -> Array:
        """What a built-in target writes instead: a formula in the statistics of ``mixtures``."""
        raise NotImplementedError(f"{type(self).__name__} must define evaluate(F).")

    @property
    def has_formula(self) -> bool:
        """Whether :meth:`value_of` alone defines the target, and so may be called directly."""
        if self._uses_evaluate() or _replaces(self, "evaluate_mixtures"):
            return False
        return _replaces(self, "value_of")

    def _uses_evaluate(self) -> bool:
        """Whether :meth:`evaluate` defines the target, and so overrules any formula."""
        return _written_later(type(self), "evaluate", than="value_of")

    # The route to a value

    def __call__(self, distribution: DistributionLike) -> float:
        return float(self.values([[1.0]], [distribution])[0])

    def values(self, weights: ArrayLike, distributions: Sequence[DistributionLike]) -> Array:
        """Value many mixtures of the same treatments.

        Args:
            weights: One mixture in each row.
            distributions: Each treatment's distribution.

        Returns:
            The target's value for each row.
        """
        rows = on_simplex("The weights", weights, ndim=2)
        K = rows.shape[1]
        return self.values_on(rows, self.checked(distributions, K))

    def values_on(self, weights: Array, distributions: Sequence[Distribution]) -> Array:
        """As :meth:`values`, for weights and distributions that have been checked already."""
        return self.evaluate_used(weights, lambda i: distributions[i])

    def evaluate_used(self, weights: Array, distribution: Callable[[int], Distribution]) -> Array:
        """As :meth:`values_on`, calling ``distribution(i)`` only if treatment i has some weight."""
        (used,) = weights.sum(axis=0).nonzero()
        parts = [distribution(i) for i in used.tolist()]
        values = self.evaluate_mixtures(weights[:, used], parts)
        if not np.isfinite(values).all():
            raise UndefinedValue(f"The {self.name} is NaN or infinite for these outcomes.")
        return values

    def evaluate_mixtures(self, weights: Array, distributions: Sequence[Distribution]) -> Array:
        """As :meth:`values`, without checks. A subclass may replace it, to do many at once.

        Args:
            weights: An array with one mixture in each row.
            distributions: A :class:`Distribution` for each column.

        Returns:
            The target's value for each row.
        """
        if self._uses_evaluate():
            return np.array([self.evaluate(F) for F in each_mixture(weights, distributions)])
        return self.value_of(Mixtures(weights, distributions))

    # The support, and ties

    def checked(self, distributions: Sequence[DistributionLike], K: int) -> list[Distribution]:
        """Convert K distributions, and check that they lie within the support."""
        if not hasattr(distributions, "__len__") or len(distributions) != K:
            raise ValueError(f"There are {K} treatments, so give a list of {K} distributions.")
        converted = [as_distribution(F) for F in distributions]
        for F in converted:
            self.check_support(*F.support())
        return converted

    def check_support(self, lowest: float, highest: float) -> None:
        """Raise ``ValueError`` if outcomes from ``lowest`` to ``highest`` leave the support."""
        a, b = self.support or (-np.inf, np.inf)
        slack = TIE * max(abs(lowest), abs(highest))
        inside = a - slack <= lowest and highest <= b + slack
        if not inside:
            raise ValueError(
                f"Outcomes run from {lowest:.12g} to {highest:.12g}, outside the support "
                f"[{a:g}, {b:g}] of the {self.name}. Give it a wider support, or support=None."
            )

    @property
    def support_is_default(self) -> bool:
        """Whether the target has a support that the reader did not give."""
        return isinstance(self.support, DefaultSupport)

    def without_default_support(self) -> "Functional":
        """The same target for any outcomes, and so with no constant, unless a support was given."""
        if not self.support_is_default:
            return self
        unlimited = copy.copy(self)
        unlimited.support = None
        unlimited.lipschitz = None
        return unlimited

    def tied(self, values: Array, largest_outcome: ArrayLike) -> Array:
        """Mark the values that equal the best of their row, up to rounding noise.

        A value near 0 may be a difference of larger numbers, and then carries their noise. So the
        noise is judged by the size of those numbers too, if ``unit_free`` tells it.
        """
        best = values.max(axis=-1, keepdims=True)
        if self.unit_free is None:
            scale = np.abs(best)
        elif self.unit_free:
            scale = np.maximum(np.abs(best), 1)
        else:
            scale = np.maximum(np.abs(best), largest_outcome)
        return values >= best - TIE * scale

    def __repr__(self) -> str:
        return f"<{self.name}>"


def _replaces(T: Functional, method: str) -> bool:
    """Whether T's class has another method of that name than :class:`Functional` has."""
    return getattr(type(T), method) is not getattr(Functional, method)


def _written_later(cls: type, attribute: str, than: str) -> bool:
    """Whether, going from a class up through its ancestors, one meets ``attribute`` first.

    A class that writes both counts for ``than``.
    """
    for ancestor in cls.__mro__:
        if than in vars(ancestor):
            return False
        if attribute in vars(ancestor):
            return True
    return False


#: What a reader may give as a target.
Target: TypeAlias = Functional | Callable[[Distribution], float]


def minus(values: Array) -> Array:
    """Minus the values, but 0 for 0: plain negation gives -0.0, which would be printed so."""
    return 0.0 - values


class InUnits(Functional):
    """A quasi-convex target that is measured in the outcomes' units."""

    quasi_convex = True
    unit_free = False


class Mean(InUnits):
    r"""The mean.

    .. math:: \mathsf{T}(F) = \mathbb{E}\,X

    Args:
        support: The range :math:`(a, b)` of the outcomes, which gives :math:`C = b - a`.
            ``None`` allows any outcomes, and gives no constant.

    >>> from distreco_lite import Empirical
    >>> Mean()(Empirical([0.25, 0.75]))
    0.5
    """

    name = "mean"
    is_monotone = True

    def __init__(self, support: Support = UNIT_INTERVAL) -> None:
        if support is not None:
            self.support = checked_support(support)
            a, b = self.support
            self.lipschitz = b - a

    def value_of(self, mixtures: Mixtures) -> Array:
        return mixtures.mean()


class GiniWelfare(InUnits):
    r"""Gini welfare (Example 2.8). For two independent draws :math:`X` and :math:`Y`,

    .. math:: \mathsf{T}(F) = \mathbb{E}\,X - \tfrac12 \mathbb{E}\,|X - Y| = \mathbb{E}\min(X, Y).

    Args:
        support: The range :math:`(a, b)` of the outcomes, which gives :math:`C = 2(b - a)`.
            ``None`` allows any outcomes, and gives no constant.

    >>> from distreco_lite import Empirical
    >>> GiniWelfare()(Empirical([0, 1]))
    0.25
    """

    name = "Gini welfare"
    is_monotone = True

    def __init__(self, support: Support = UNIT_INTERVAL) -> None:
        if support is not None:
            self.support = checked_support(support)
            a, b = self.support
            self.lipschitz = 2 * (b - a)

    def value_of(self, mixtures: Mixtures) -> Array:
        return mixtures.expected_minimum()


class NegativeHeadcount(Functional):
    r"""Minus the share of outcomes at or below a poverty line :math:`z` (Example 2.9).

    .. math:: \mathsf{T}(F) = -F(z)

    Args:
        density_bound: A bound :math:`s` on the true density. The moving line needs one to have a
            constant, :math:`C = 1 + s(b - a)/2`.
        line: A fixed line, which gives :math:`C = 1`. ``None`` is half the mean of :math:`F`.
        support: The range :math:`(a, b)` of the outcomes. With a moving line and a
            ``density_bound`` it defaults to (0, 1).

    >>> from distreco_lite import Empirical
    >>> round(NegativeHeadcount()(Empirical([1, 2, 3])), 4)  # the line is 1
    -0.3333
    >>> NegativeHeadcount(density_bound=3).lipschitz
    2.5
    """

    name = "negative headcount ratio"
    has_direction = True
    unit_free = True

    def __init__(
        self, density_bound: float | None = None, line: float | None = None, support: Support = None
    ) -> None:
        self.line = None if line is None else number("The poverty line", line)
        if density_bound is not None:
            density_bound = positive("density_bound", density_bound)
        if support is not None:
            self.support = checked_support(support)

        self.quasi_convex = self.line is not None
        if self.line is not None:
            self.lipschitz = 1.0
        elif density_bound is not None:
            self.support = checked_support(UNIT_INTERVAL if support is None else support)
            a, b = self.support
            self.lipschitz = 1 + density_bound * (b - a) / 2
        else:
            self.lipschitz = None

    @cached_property  # and not set in __init__, so that a subclass can lose it
    def is_monotone(self) -> bool:  # type: ignore[override]
        """Only at a fixed line. A moving line rises with the rich, and can make others poor."""
        return self.line is not None

    def own_lines(self, mixtures: Mixtures) -> Array:
        """Each treatment's line, raised so that an outcome within rounding noise is on it."""
        noise = TIE * mixtures.own_magnitudes()
        if self.line is None:
            return mixtures.own_means() / 2 + noise
        return self.line + noise

    def value_of(self, mixtures: Mixtures) -> Array:
        lines = mixtures.blend(self.own_lines(mixtures))
        return minus(mixtures.cdf(lines))


class NegativeDistance(Functional):
    r"""Minus the distance to a distribution :math:`F^*` (Example 2.10), with :math:`C = 1`.

    .. math:: \mathsf{T}(F) = -\sup_x |F(x) - F^*(x)|

    Args:
        target: The distribution :math:`F^*` that one would like the outcomes to have.

    >>> from distreco_lite import Empirical
    >>> NegativeDistance(Empirical([0, 1]))(Empirical([0, 0, 0, 1]))
    -0.25
    """

    name = "negative distance to the target"
    has_direction = True
    lipschitz = 1.0
    unit_free = True

    def __init__(self, target: DistributionLike) -> None:
        self.target = as_distribution(target)

    def value_of(self, mixtures: Mixtures) -> Array:
        return minus(mixtures.distance(self.target))


def sup_distance(F: DistributionLike, G: DistributionLike) -> float:
    r"""The distance :math:`\sup_x |F(x) - G(x)|` between two cdfs.

    Args:
        F, G: The two distributions.

    Returns:
        The largest gap. For two smooth cdfs, it is the largest at their knots.
    """
    return abs(NegativeDistance(G)(F))


class Custom(Functional):
    r"""A reader's own target, in plain NumPy.

    Args:
        function: ``function(outcomes, weights)`` returns the value of one distribution. The
            outcomes arrive sorted, with positive weights that sum to one.
        lipschitz: The constant :math:`C`, which SE and the guaranteed bound need. Like the next
            argument, it is taken on trust.
        quasi_convex: Whether no mixture beats its best component, so that vertices suffice.
        support: The range of outcomes to accept.
        name: What tables call the target.
        unit_free: The scale of a tie, as in :class:`Functional`.
        means: Makes a target as fast as the built-in ones, on condition that it has the form
            :math:`f(\mathbb{E}\,g_1(X), \dots, \mathbb{E}\,g_m(X))`. List :math:`g_1` to
            :math:`g_m` here, and give :math:`f` as ``function``. Each must work on arrays of any
            shape, element by element.
        monotone: Whether the value never falls when an outcome rises. Bounds under missing
            outcomes need that, and take it on trust.

    >>> from distreco_lite import Empirical
    >>> mean_root = Custom(lambda outcomes, weights: weights @ np.sqrt(outcomes))
    >>> mean_root(Empirical([0, 4]))
    1.0
    >>> spread = Custom(lambda first, second: first**2 - second, means=[lambda x: x, np.square])
    >>> spread(Empirical([0, 4]))  # minus the variance
    -4.0
    """

    def __init__(
        self,
        function: Callable[..., Array | float],
        lipschitz: float | None = None,
        quasi_convex: bool = False,
        support: Support = None,
        name: str | None = None,
        unit_free: bool | None = None,
        means: Sequence[Transform] = (),
        monotone: bool = False,
    ) -> None:
        require(callable(function), f"A target must be a function, not {function!r}.")
        require(
            isinstance(means, Sequence) and all(callable(g) for g in means),
            f"means must be a list of functions of the outcomes, not {means!r}.",
        )
        require(monotone in (True, False), f"monotone must be True or False, not {monotone!r}.")
        self.function = function
        self.lipschitz = None if lipschitz is None else positive("lipschitz", lipschitz)
        if support is not None:
            self.support = checked_support(support)
        self.name = name or "target"
        self.quasi_convex = quasi_convex
        self.unit_free = unit_free
        self.is_monotone = bool(monotone)
        self._means = means

    def _uses_evaluate(self) -> bool:
        # Only with ``means`` is there a formula.
        return not self._means or super()._uses_evaluate()

    def evaluate(self, F: Distribution) -> float:
        try:
            return float(self.function(*self._arguments(F)))
        except TypeError as error:
            raise ValueError(
                f"The target failed ({error}). It must return one number, and be either a function "
                "of one distribution or Custom(f) for a function f(outcomes, weights)."
            ) from error

    def _arguments(self, F: Distribution) -> Sequence[Array | Distribution]:
        """What the reader's function takes."""
        if self._means:
            return [(F.weights * g(F.outcomes)).sum() for g in self._means]
        return [F.outcomes, F.weights]

    def value_of(self, mixtures: Mixtures) -> Array:
        try:
            means = [mixtures.expected(g) for g in self._means]
            return np.asarray(self.function(*means))
        except TypeError as error:
            raise ValueError(
                f"The target failed ({error}). It must take one array for each of means, and all "
                "of these functions must work element by element, as np.sqrt does."
            ) from error


class _OfDistribution(Custom):
    """A bare function of a distribution."""

    def _arguments(self, F: Distribution) -> Sequence[Array | Distribution]:
        return [F]


def as_functional(T: Target) -> Functional:
    """Accept a :class:`Functional`, or any function of a :class:`Distribution`."""
    if isinstance(T, Functional):
        return T
    require(not isinstance(T, type), "The target is a class: call it, as in GiniWelfare().")
    # A function may carry a target's attributes.
    return _OfDistribution(
        T,
        lipschitz=getattr(T, "lipschitz", None),
        quasi_convex=getattr(T, "quasi_convex", False),
        support=getattr(T, "support", None),
        name=getattr(T, "name", None),
        unit_free=getattr(T, "unit_free", None),
    )
