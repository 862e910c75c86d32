"""Signs that the normal approximation may fail ("Where it fails"). All are heuristics."""

from enum import Enum, auto

import numpy as np

from ...checks import TIE
from ...distributions import Empirical
from ...functionals import Functional
from ..calibration import effective_size
from ..design import Design
from .errors import Errors

_FEW_UNITS = 5  # so many, or fewer
_ENOUGH_SUBJECTS = 10
_ENOUGH_DF = 2.5  # fewer means that two or three units carry most of the weight
_SKEWED = 0.3  # an estimate's skewness, beyond which the corrections are not trusted
_CHANCE_SKEWNESS = 5  # among n normal units, chance seldom takes the skewness above this over n
_KEPT = 0.7  # of the effective sample size; balancing chance differences seldom leaves less


class Doubt(Enum):
    """Why a treatment's errors may be far from normal, or badly estimated."""

    FEW = auto()
    STUCK = auto()
    SKEWED = auto()
    UNBALANCED = auto()


def doubts_about(T: Functional, design: Design, errors: Errors, i: int) -> set[Doubt]:
    """The signs that show in treatment i's part of the errors."""
    group, part = errors.groups[i], errors.parts[i]
    n_units = len(group.units)
    n_subjects = len(group.sample.outcomes)
    doubts = set()
    if n_units <= _FEW_UNITS or n_subjects < _ENOUGH_SUBJECTS or group.df < _ENOUGH_DF:
        doubts.add(Doubt.FEW)
    if _is_stuck(T, group.sample):
        doubts.add(Doubt.STUCK)
    main_skewness = abs(part.skewness[0])  # the first source of noise is the largest
    if part.loadings.any() and main_skewness > max(_SKEWED, _CHANCE_SKEWNESS / n_units):
        doubts.add(Doubt.SKEWED)
    own = design.members[i]
    untilted = design.weight[own] / design.tilt[own]
    if effective_size(design.weight[own]) < _KEPT * effective_size(untilted):
        doubts.add(Doubt.UNBALANCED)
    return doubts


def _is_stuck(T: Functional, F: Empirical) -> bool:
    """Whether the value stays put when weight is shifted up, or down, by about a standard error."""
    middle_ranks = F.weights.cumsum() - F.weights / 2
    size = min(2 * float(np.linalg.norm(F.weights)), 0.9)  # below 1, so that weights stay above 0
    tilt = size * (2 * middle_ranks - 1)
    upwards = T(Empirical(F.outcomes, F.weights * (1 + tilt)))
    downwards = T(Empirical(F.outcomes, F.weights * (1 - tilt)))
    return bool(np.isclose([upwards, downwards], T(F), rtol=TIE, atol=0).any())
