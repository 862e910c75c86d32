"""A bound on the regret that holds in samples of any size ("The guaranteed bound")."""

import numpy as np

from ...functionals import Functional
from ..choice import Choice
from ..design import Design


def guaranteed_bound(
    design: Design, T: Functional, choice: Choice, confidence: float
) -> float | None:
    """The bound. It needs a Lipschitz constant, and independent subjects who count alike."""
    if T.lipschitz is None or not design.simple:
        return None
    # By the DKW inequality every treatment's cdf is this close to the truth, all at once.
    K = len(design.labels)
    n = np.bincount(design.subjects.treatment)
    cdf_errors = np.sqrt(np.log(2 * K / (1 - confidence)) / (2 * n))

    margins = T.lipschitz * choice.candidates @ cdf_errors
    rivals_at_best = np.delete(choice.values + margins, choice.winner)
    winner_at_worst = choice.value - margins[choice.winner]
    return float(np.max(rivals_at_best - winner_at_worst, initial=0))
