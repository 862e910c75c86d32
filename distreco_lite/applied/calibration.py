"""Weights under which a treatment's subjects have the covariates of the whole sample.

This is the function ``balancing_weights`` of "How sure can you be?", with strata. Each weight is
multiplied by exp(λ·x), which is the gentlest change that keeps all of them above 0 (entropy
balancing). Each block keeps its total weight, so the strata stay balanced.
"""

from collections import Counter

import numpy as np

from ..checks import Array
from .covariates import UNITS_PER_COLUMN, Encoding, Unbalanced
from .regression import Regression, block_means
from .roster import numbered

_BALANCED = 1e-9  # the largest imbalance that is left, in standard deviations
_MOST_STEPS = 60  # Newton's method needs about five, unless there is no solution
_LEAST_SHARE = 0.1  # of the effective sample size that the new weights must keep
_LEAST_EXPONENT = -200  # below this a weight could round to 0


def calibrate(label: str, covariates: Encoding, weights: Array, block: Array) -> Array:
    """The factor on each weight that brings every column's mean to 0, as it is in the population.

    Args:
        label: The treatment's name, for an error.
        covariates, weights, block: Those of its subjects.
    """
    x = covariates.columns
    weights = weights / weights.sum()
    slopes = np.zeros(x.shape[1])
    for _ in range(_MOST_STEPS):
        tilt = _tilt(x @ slopes, weights, block)
        tilted = weights * tilt
        imbalance = tilted @ x
        if np.abs(imbalance).max() < _BALANCED:
            if effective_size(tilted) >= _LEAST_SHARE * effective_size(weights):
                return tilt
            break  # balanced, but only by leaning on a handful of subjects
        # Newton's step: the imbalance grows with the slopes at the rate of the covariance. A step
        # that would raise some weight more than e-fold is shortened, or it might overshoot.
        regression = Regression(x, tilted, block)
        step = -regression.precision @ imbalance
        slopes += step / max(1, np.max(regression.deviations @ step))
    raise Unbalanced(
        f"The groups cannot be balanced on '{_worst_balanced(covariates, weights, block)}': the "
        f"subjects of treatment '{label}' are too unlike the whole sample in it. Check that it was "
        "measured before the assignment. Merge its rare values, or leave it out."
    )


def check_room(label: str, covariates: Encoding, weights: Array, block: Array, unit: Array) -> None:
    """Refuse covariates that would use up too much of the variation among a treatment's units."""
    unit = numbered(unit)
    n_units = unit.max() + 1
    used = Regression(covariates.columns, weights, block).leverages(unit).sum()
    if UNITS_PER_COLUMN * used <= n_units + 1e-6:
        return
    # The largest covariate, and the last of equals, is the first to leave out.
    columns = Counter(reversed(covariates.names))
    name, count = columns.most_common(1)[0]
    raise Unbalanced(
        f"There are too many covariates: they make {len(covariates.names):,} columns, and "
        f"treatment '{label}' has only {n_units:,} independent subjects or clusters. Leave some "
        f"out, such as '{name}', which makes {count:,}."
    )


def effective_size(weights: Array) -> float:
    """How many subjects of equal weight would give a mean that is as precise."""
    return float(weights.sum() ** 2 / np.sum(weights**2))


def _tilt(exponents: Array, weights: Array, block: Array) -> Array:
    """The factors exp(exponents), scaled to a weighted mean of 1 in each block."""
    factors = np.exp(np.maximum(exponents - exponents.max(), _LEAST_EXPONENT))
    return factors / block_means(factors, weights, block)[block]


def _worst_balanced(covariates: Encoding, weights: Array, block: Array) -> str:
    """The covariate whose mean is furthest from 0, for its spread in this treatment."""
    imbalance = np.abs(weights @ covariates.columns)
    deviations = Regression(covariates.columns, weights, block).deviations
    spread = np.sqrt(weights @ deviations**2)
    return covariates.names[np.argmax(imbalance / (spread + 1e-6))]
