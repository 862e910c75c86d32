"""A target, made ready for the outcomes of a real experiment.

When lower outcomes are better, the target that is maximized takes one of three forms.

Turned     Minus the target, as ``oriented`` gives it.
Minimized  The same, and results are shown in the original's sign. ``Experiment.target`` gives it.
Mirrored   A poverty index that looks above its line, for a target that is given by name.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ..checks import Array, require
from ..distributions import Distribution, Empirical
from ..functionals import (
    Functional,
    GiniWelfare,
    Mean,
    NegativeDistance,
    NegativeHeadcount,
    Target,
    as_functional,
)
from ..measures import (
    NegativeAtkinson,
    NegativeFoster,
    NegativeGeneralizedEntropy,
    NegativeGini,
    NegativeKolm,
    NegativeSchutz,
    NegativeSen,
    Quantile,
    WeightedSum,
)

#: The lower and the upper end.
Interval: TypeAlias = tuple[float, float]

#: The targets that are minus a number from 0 to 1.
_SHARES = (
    NegativeHeadcount,
    NegativeDistance,
    NegativeGini,
    NegativeSchutz,
    NegativeAtkinson,
    NegativeFoster,
    NegativeSen,
)

#: The targets that measure inequality alone.
INEQUALITY = (
    NegativeGini,
    NegativeSchutz,
    NegativeAtkinson,
    NegativeGeneralizedEntropy,
    NegativeKolm,
)


class Turned(WeightedSum):
    """Minus a target that should be small.

    Attributes:
        original: That target.
    """

    def __init__(self, original: Functional) -> None:
        if isinstance(original, GiniWelfare):
            # Gini welfare is the expected worse of two draws, and the worse is now the larger.
            # The smaller and the larger add up to both, so -E max = E min - 2 E X.
            super().__init__([1, -2], [original, Mean(support=None)])
            self.name = "mirrored Gini welfare (the expected larger of two outcomes)"
        else:
            super().__init__([-1], [original])
            self.name = original.name
        self.original = original
        self.lipschitz = original.lipschitz
        self.quasi_convex = isinstance(original, GiniWelfare | Mean | Quantile)


class Minimized(Turned):
    """A turned target that remembers it, so that results show the original's own sign."""

    has_direction = True


class Mirrored(Functional):
    """An index of poverty, or Kolm's, for outcomes that are bad when they are high.

    Attributes:
        original: The index, which is applied to ``origin`` less the outcome.
        origin: The outcome that is mirrored to 0.
    """

    has_direction = True

    def __init__(self, original: Functional, origin: float, name: str) -> None:
        self.original = original
        self.origin = origin
        self.name = name
        self.lipschitz = original.lipschitz
        self.quasi_convex = original.quasi_convex
        self.unit_free = original.unit_free

    def evaluate_mixtures(self, weights: Array, distributions: Sequence[Distribution]) -> Array:
        mirrored = [
            Empirical.from_sorted(self.origin - F.outcomes[::-1], F.weights[::-1].copy())
            for F in distributions
        ]
        return self.original.evaluate_mixtures(weights, mirrored)


def oriented(T: Target, lower_is_better: bool) -> Functional:
    """Turn a target round, as ``lower_is_better`` does in :func:`recommend`.

    Args:
        T: The target. If lower is better: the mean, Gini welfare, a quantile, a trimmed mean or
            a :class:`Custom` target.
        lower_is_better: Whether small outcomes are the good ones.

    Returns:
        The target to maximize: T itself, or minus what should be small.
    """
    T = as_functional(T)
    require(lower_is_better in (True, False), "lower_is_better must be True or False.")
    if not lower_is_better:
        return T
    require(
        not T.has_direction,
        f"The {T.name} already says which way is better. Leave out lower_is_better, or use it "
        "with the mean, Gini welfare, a quantile, a trimmed mean or a Custom target.",
    )
    return Turned(T)


def without_breached_default(T: Target, lowest: float, highest: float) -> Functional:
    """Drop a support that nobody gave, if outcomes from ``lowest`` to ``highest`` leave it."""
    T = as_functional(T)
    if T.support is None:
        return T
    a, b = T.support
    if a <= lowest and highest <= b:
        return T
    return T.without_default_support()


def moves_one_way(T: Functional) -> bool:
    """Whether raising an outcome never lowers the value, or else never raises it."""
    return T.original.is_monotone if isinstance(T, Turned | Mirrored) else T.is_monotone


def is_linear(T: Functional) -> bool:
    """Whether a mixture's value is known to be the weighted average of its treatments' values."""
    if isinstance(T, Mirrored):
        return is_linear(T.original)
    if not T.has_formula:  # a subclass may have redefined the target
        return False
    if isinstance(T, WeightedSum):
        return all(is_linear(term) for _, term in T.terms)
    if isinstance(T, NegativeHeadcount):
        return T.line is not None
    return isinstance(T, Mean | NegativeFoster)


def is_yes_or_no(outcomes: Array) -> bool:
    """Whether the outcomes are 0 and 1, and nothing else."""
    is_zero, is_one = outcomes == 0, outcomes == 1
    return bool(is_zero.any() and is_one.any() and np.all(is_zero | is_one))


def known_ends(T: Functional, outcomes: Array) -> Interval | None:
    """The lowest and the highest outcome that matter to the target, if they are known."""
    if T.support is not None:
        return T.support
    if is_yes_or_no(outcomes):
        return 0.0, 1.0
    if isinstance(T, Mirrored):
        ends = known_ends(T.original, T.origin - outcomes)
        return None if ends is None else (T.origin - ends[1], T.origin - ends[0])
    if isinstance(T, NegativeHeadcount | NegativeFoster | NegativeSen) and T.line is not None:
        # Nobody can be poorer than at 0 or on the line, and all above the line count alike.
        lowest = min(0.0, T.line, outcomes.min())
        highest = max(T.line + abs(T.line) + 1, outcomes.max())
        return float(lowest), float(highest)
    return None


def value_range(T: Functional, outcomes: Array) -> Interval:
    """The least and the most that the target can be, for outcomes of this kind."""
    if isinstance(T, Mirrored):
        return value_range(T.original, T.origin - outcomes)
    ends = known_ends(T, outcomes)
    if ends is not None and moves_one_way(T):
        lowest, highest = sorted(T(Empirical([end])) for end in ends)
        return lowest, highest
    if not T.has_formula:  # a subclass may have redefined the target
        return -np.inf, np.inf
    if isinstance(T, _SHARES):
        return -1.0, 0.0
    if isinstance(T, NegativeKolm | NegativeGeneralizedEntropy):
        return -np.inf, 0.0
    if isinstance(T, WeightedSum):
        scaled = [np.sort(np.multiply(c, value_range(term, outcomes))) for c, term in T.terms]
        lowest, highest = np.sum(scaled, axis=0)
        return lowest, highest
    return -np.inf, np.inf
