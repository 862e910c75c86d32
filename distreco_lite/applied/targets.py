"""A target, made ready for the outcomes of a real experiment."""

from ..checks import require
from ..functionals import Functional, GiniWelfare, Mean, Target, as_functional
from ..measures import Quantile, WeightedSum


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
    if isinstance(T, GiniWelfare):
        # Gini welfare is the expected worse of two draws, and the worse is now the larger.
        # The smaller and the larger add up to both, so -E max = E min - 2 E X.
        turned = WeightedSum([1, -2], [T, Mean(support=None)])
        turned.name = "mirrored Gini welfare (the expected larger of two outcomes)"
    else:
        turned = WeightedSum([-1], [T])
        turned.name = T.name
    turned.lipschitz = T.lipschitz
    turned.quasi_convex = isinstance(T, GiniWelfare | Mean | Quantile)
    return turned


def without_breached_default(T: Target, lowest: float, highest: float) -> Functional:
    """Drop a support that nobody gave, if outcomes from ``lowest`` to ``highest`` leave it."""
    T = as_functional(T)
    if T.support is None:
        return T
    a, b = T.support
    if a <= lowest and highest <= b:
        return T
    return T.without_default_support()
