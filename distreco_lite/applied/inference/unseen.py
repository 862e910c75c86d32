"""An allowance for a treatment whose sample shows no variation ("Where it fails").

Its standard error is 0, but three successes out of three prove little. If a share ε of the
population had other outcomes, n independent draws would miss them all with probability (1 - ε)ⁿ.
The statements allow for the largest share that could be missed so easily, at the worst place.
For outcomes of 0 and 1 this gives the exact interval of Clopper and Pearson.
"""

import numpy as np

from ...checks import Array
from ...distributions import Empirical
from ...functionals import Functional
from ..design import Design
from ..targets import Interval, known_ends
from .errors import Errors, Unmeasurable

_ROUNDING = 1e-10  # a standard error this much smaller than the values is rounding noise


def unseen_shares(
    T: Functional, errors: Errors, singles: Array, estimates: Array, confidence: float
) -> dict[int, float]:
    """For each treatment whose own value shows no error, the share that its sample may have missed.

    Args:
        T: The target.
        errors, estimates: The errors and the values of some mixtures.
        singles: Where each treatment stands among those mixtures.
        confidence: The level of a two-sided interval.
    """
    own_errors = [
        np.linalg.norm(part.loadings[row])
        for part, row in zip(errors.by_treatment, singles, strict=True)
    ]
    scale = 1 if T.unit_free else max(np.abs(estimates).max(), *own_errors)
    shares = {}
    for i, group in enumerate(errors.groups):
        if own_errors[i] <= _ROUNDING * scale:
            independent_draws = group.df + 1
            shares[i] = 1 - ((1 - confidence) / 2) ** (1 / independent_draws)
    return shares


def unseen_moves(T: Functional, mixtures: Array, design: Design, i: int, share: float) -> Array:
    """How each mixture's value (a column) moves if that share of treatment i is at either end."""
    samples = design.samples
    ends = _ends(T, design.subjects.outcome)
    if not T.has_formula and _ignores_weights(T, ends):
        raise Unmeasurable(
            f"The {T.name} does not move when the data are reweighted, as happens to a custom "
            "target that ignores its weights."
        )
    F = samples[i]
    as_seen = T.values_on(mixtures, samples)
    moves = []
    for end in ends:
        outcomes = np.append(F.outcomes, end)
        weights = np.append((1 - share) * F.weights, share)
        changed = [*samples[:i], Empirical(outcomes, weights), *samples[i + 1 :]]
        moves.append(T.values_on(mixtures, changed) - as_seen)
    return np.array(moves)


def _ends(T: Functional, outcomes: Array) -> Interval:
    """How low and how high an unseen outcome could be. Without a support, this is a heuristic."""
    ends = known_ends(T, outcomes)
    if ends is not None:
        return ends
    lowest, highest = float(outcomes.min()), float(outcomes.max())
    width = highest - lowest
    if width == 0:
        raise Unmeasurable(
            "Every outcome is the same, so nothing shows how they might differ. Give the target a "
            "support."
        )
    if lowest >= 0:
        return lowest / 1000, highest + width  # not quite 0, where some indices are undefined
    return lowest - width, highest + width


def _ignores_weights(T: Functional, ends: Interval) -> bool:
    """Whether the value of these two outcomes is the same, however they are weighted."""
    values = {T(Empirical(ends, [1 - share, share])) for share in (0.001, 0.5, 0.999)}
    return len(values) == 1
