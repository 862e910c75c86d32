"""The candidates that a plan compares, when there are too many to compare them all."""

import numpy as np

from ...checks import Array
from ...distributions import Empirical
from ...functionals import Functional

_MOST_RIVALS = 200  # a longer list of candidates is thinned


def shortlist(T: Functional, candidates: Array, samples: list[Empirical]) -> tuple[Array, Array]:
    """The candidates worth comparing, with the leader first, and their values."""
    values = T.values_on(candidates, samples)
    # Those tied for the lead count as equal, so that rounding noise does not pick the leader.
    scores = np.where(T.tied(values, 0), np.inf, values)
    ranked = np.argsort(-scores, kind="stable")
    if len(ranked) > _MOST_RIVALS:
        # The list is thinned least near the top. For each treatment it also keeps the candidate
        # that gives it the most weight, so that no treatment drops out of the plan.
        spaced = np.geomspace(1, len(ranked), _MOST_RIVALS).round().astype(int) - 1
        heaviest = candidates[ranked].argmax(axis=0)
        ranked = ranked[np.union1d(spaced, heaviest)]
    return candidates[ranked], values[ranked]
