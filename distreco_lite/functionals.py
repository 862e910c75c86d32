"""Functionals: the base class, the paper's four examples, and a reader's own function."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .checks import TIE, Array, ArrayLike, finite, number, on_simplex, positive, require
from .distributions import Distribution, as_distribution, each_mixture
from .mixtures import Mixtures, Transform

Support = tuple[float, float] | None


class UndefinedValue(ValueError):
    """A target has no value for these outcomes, as the Gini index has none if all are 0."""


class DefaultSupport(tuple[float, float]):
    """A support that the reader did not give, and that real outcomes therefore need not obey."""


#: The paper's outcomes lie between 0 and 1.
UNIT_INTERVAL = DefaultSupport((0, 1))


class Functional:
    """A target: ``T(distribution)`` is a number, and larger is better.

    A subclass defines :meth:`evaluate`, or :meth:`evaluate_mixtures` if it can do many at once.

    Attributes:
        name: What tables call it.
        support: The interval in which outcomes must lie, or ``None`` for any outcomes.
        lipschitz: The constant C of Assumption 2.3, or ``None`` if none is known.
        quasi_convex: True if no mixture ever beats the best of its components.
        unit_free: Sets the scale of a tie. It is 1 if true (a share or an index), the largest
            outcome if false (a value in the outcomes' units), and the value itself if ``None``.
    """

    name: str = "target"
    support: Support = None
    lipschitz: float | None = None
    quasi_convex: bool = False
    unit_free: bool | None = None
    #: Whether the target itself says which outcomes are good, as minus a poverty rate does.
    has_direction: bool = False
    #: Whether the value never falls when an outcome rises.
    is_monotone: bool = False
    support_is_default: bool = False

    def __call__(self, distribution: Any) -> float:
        return float(self.values([[1.0]], [distribution])[0])

    def values(self, weights: ArrayLike, distributions: Sequence[object]) -> Array:
        """Value many mixtures of the same treatments.

        Args:
            weights: One mixture in each row.
            distributions: Each treatment's distribution.

        Returns:
            The target's value for each row.
        """
        rows = on_simplex("The weights", weights, ndim=2)
        return self.evaluate_used(rows, self.checked(distributions, rows.shape[1]).__getitem__)

    def evaluate(self, F: Distribution) -> float:
        """Value one distribution, without checks.

        Args:
            F: A distribution within the support.

        Returns:
            The target's value.
        """
        if _overrides(self, "evaluate_mixtures"):
            return float(self.evaluate_mixtures(np.ones((1, 1)), [F])[0])
        return float(self.value_of(Mixtures(np.ones((1, 1)), [F]))[0])

    def evaluate_mixtures(self, weights: Array, distributions: Sequence[Distribution]) -> Array:
        """As :meth:`values`, without checks.

        Args:
            weights: An array with one mixture in each row.
            distributions: A :class:`Distribution` for each column.

        Returns:
            The target's value for each row.
        """
        if _overrides(self, "evaluate") and not self.has_formula:
            return np.array([self.evaluate(F) for F in each_mixture(weights, distributions)])
        return self.value_of(Mixtures(weights, distributions))

    def value_of(self, mixtures: Mixtures) -> Array:
        """The formula of a built-in target, in terms of the statistics of ``mixtures``."""
        raise NotImplementedError(f"{type(self).__name__} must define evaluate(F).")

    @property
    def has_formula(self) -> bool:
        """Whether the class has a :meth:`value_of` of its own.

        An inherited one does not count, as a subclass may have changed the target in ``evaluate``.
        """
        return "value_of" in vars(type(self))

    def evaluate_used(self, weights: Array, distribution: Callable[[int], Distribution]) -> Array:
        """As :meth:`evaluate_mixtures`, calling ``distribution(i)`` only if i has some weight."""
        used = weights.sum(axis=0).nonzero()[0]
        values = self.evaluate_mixtures(weights[:, used], [distribution(i) for i in used.tolist()])
        if not np.isfinite(values).all():
            raise UndefinedValue(f"The {self.name} is NaN or infinite for these outcomes.")
        return values

    def values_on(self, weights: Array, distributions: Sequence[Distribution]) -> Array:
        """As :meth:`values`, for weights and distributions that have been checked already."""
        return self.evaluate_used(weights, distributions.__getitem__)

    def checked(self, distributions: Sequence[object], K: int) -> list[Distribution]:
        """Convert K distributions, and check that they lie within the support."""
        require(
            hasattr(distributions, "__len__") and len(distributions) == K,
            f"There are {K} treatments, so give a list of {K} distributions.",
        )
        converted = [as_distribution(F) for F in distributions]
        for F in converted:
            self.check_support(*F.support())
        return converted

    def check_support(self, lowest: float, highest: float) -> None:
        """Raise ``ValueError`` if outcomes from ``lowest`` to ``highest`` leave the support."""
        a, b = self.support or (-np.inf, np.inf)
        slack = TIE * max(abs(lowest), abs(highest))
        require(
            a - slack <= lowest and highest <= b + slack,
            f"Outcomes run from {lowest:.12g} to {highest:.12g}, outside the support "
            f"[{a:g}, {b:g}] of the {self.name}. Give it a wider support, or support=None.",
        )

    def tied(self, values: Array, largest_outcome: ArrayLike) -> Array:
        """Mark the values that equal the best of their row, up to rounding noise."""
        best = values.max(axis=-1, keepdims=True)
        unit = 0 if self.unit_free is None else 1 if self.unit_free else largest_outcome
        return values >= best - TIE * np.maximum(np.abs(best), unit)

    def _limit(self, support: Any, constant: Callable[[float, float], float | None]) -> None:
        """If there is a support ``(a, b)``, set it and set ``lipschitz`` to ``constant(a, b)``."""
        if support is not None:
            ends = finite("The support", support).tolist()
            require(
                len(ends) == 2 and ends[0] < ends[1],
                f"The support must be (a, b) with a < b: {support}",
            )
            self.support = ends[0], ends[1]
            self.lipschitz = constant(*ends)
            self.support_is_default = isinstance(support, DefaultSupport)

    def without_default_support(self) -> "Functional":
        """The same target for any outcomes, and so with no constant, unless a support was given."""
        if not self.support_is_default:
            return self
        unlimited = copy.copy(self)
        unlimited.support = None
        unlimited.lipschitz = None
        unlimited.support_is_default = False
        return unlimited

    def __repr__(self) -> str:
        return f"<{self.name}>"


class InUnits(Functional):
    """A quasi-convex target that is measured in the outcomes' units."""

    quasi_convex = True
    unit_free = False


def _overrides(T: Functional, method: str) -> bool:
    """Whether T's class replaces that method of :class:`Functional`."""
    return getattr(type(T), method) is not getattr(Functional, method)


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
        self._limit(support, lambda a, b: b - a)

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
        self._limit(support, lambda a, b: 2 * (b - a))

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
        bound = None if density_bound is None else positive("density_bound", density_bound)
        self.quasi_convex = self.line is not None
        self.is_monotone = self.line is not None
        self.lipschitz = None if self.line is None else 1.0
        if self.line is None and bound is not None:
            self._limit(
                UNIT_INTERVAL if support is None else support, lambda a, b: 1 + bound * (b - a) / 2
            )
        else:
            self._limit(support, lambda a, b: self.lipschitz)

    def own_lines(self, mixtures: Mixtures) -> Array:
        """Each treatment's line, raised so that an outcome within rounding noise is on it."""
        lines = mixtures.own_means() / 2 if self.line is None else self.line
        return lines + TIE * mixtures.own_magnitudes()

    def value_of(self, mixtures: Mixtures) -> Array:
        return 0.0 - mixtures.cdf(mixtures.blend(self.own_lines(mixtures)))  # never -0.0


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

    def __init__(self, target: Any) -> None:
        self.target = as_distribution(target)

    def value_of(self, mixtures: Mixtures) -> Array:
        return 0.0 - mixtures.distance(self.target)  # never -0.0


def sup_distance(F: Any, G: Any) -> float:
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
        function: Callable[..., Any],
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
            isinstance(means, Sequence) and all(map(callable, means)),
            f"means must be a list of functions of the outcomes, not {means!r}.",
        )
        self.function = function
        self.lipschitz = None if lipschitz is None else positive("lipschitz", lipschitz)
        self._limit(support, lambda a, b: self.lipschitz)
        self.name = name or "target"
        self.quasi_convex = quasi_convex
        self.unit_free = unit_free
        self.is_monotone = monotone
        self._means = means

    @property
    def has_formula(self) -> bool:
        return type(self) is Custom and bool(self._means)

    def value_of(self, mixtures: Mixtures) -> Array:
        try:
            return np.asarray(self.function(*[mixtures.expected(g) for g in self._means]))
        except TypeError as error:
            raise ValueError(
                f"The target failed ({error}). It must take one array for each of means, and all "
                "of these functions must work element by element, as np.sqrt does."
            ) from error

    def evaluate(self, F: Distribution) -> float:
        try:
            return float(self._call(F))
        except TypeError as error:
            raise ValueError(
                f"The target failed ({error}). It must return one number, and be either a function "
                "of one distribution or Custom(f) for a function f(outcomes, weights)."
            ) from error

    def _call(self, F: Distribution) -> Any:
        means = [(F.weights * g(F.outcomes)).sum() for g in self._means]
        return self.function(*means) if means else self.function(F.outcomes, F.weights)


class _OfDistribution(Custom):
    """A bare function of a distribution."""

    def _call(self, F: Distribution) -> Any:
        return self.function(F)


#: What a reader may give as a target.
Target = Functional | Callable[[Distribution], float]


def as_functional(T: Any) -> Functional:
    """Accept a :class:`Functional`, or any function of a :class:`Distribution`."""
    if isinstance(T, Functional):
        return T
    require(not isinstance(T, type), "The target is a class: call it, as in GiniWelfare().")
    return _OfDistribution(
        T,
        **{
            key: getattr(T, key)
            for key in ("lipschitz", "quasi_convex", "support", "name", "unit_free")
            if hasattr(T, key)
        },
    )
