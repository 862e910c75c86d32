"""Each subject's score: what the outcome adds to the target, less what the covariates predict.

Near a given plan, a target changes as the mean of its influence function ψ(Y) does. So with ψ(Y)
in place of the outcome, any target asks for the highest mean.
"""

import numpy as np

from ...checks import Array
from ...distributions import Empirical
from ...functionals import Functional, Mean
from ..inference.influence import measure_influence
from ..targets import Turned
from .subjects import Subjects

_TRACE = 0.05  # the weight that is spread over all outcomes, so that ψ is measured at each of them


def is_mean(T: Functional) -> bool:
    """Whether the target is the mean, or minus the mean. Its ψ is then a straight line."""
    original = T.original if isinstance(T, Turned) else T
    return type(original) is Mean


def influence(
    T: Functional, subjects: Subjects, weight: Array, n_knots: int = 64
) -> tuple[Array, float]:
    """Measure ψ at the distribution that gives each subject's outcome this ``weight``.

    Returns:
        Each subject's ψ(Y), with mean 0 under those weights. And the part of the variance of the
        target's value that ψ does not explain.
    """
    weight = weight / weight.sum()
    widened = (1 - _TRACE) * weight + _TRACE * subjects.weight / subjects.K
    sample = Empirical(subjects.outcome, widened)
    measured = measure_influence(T, np.ones((1, 1)), [sample], 0, 2 if is_mean(T) else n_knots)
    (psi,) = measured.at(subjects.outcome)
    return psi - weight @ psi, float(np.sum(measured.remainder**2))


def predict(subjects: Subjects, psi: Array) -> tuple[Array, Array]:
    """Regress ψ(Y) on the covariates, among the subjects whose outcomes are seen.

    The slopes are the same for all treatments. They are shrunk towards 0 (ridge regression), the
    more so the fewer units there are for each.

    Returns:
        A constant for each treatment, and for each subject what the covariates add to it.
    """
    weight = subjects.weight / subjects.K
    x = subjects.predictors - weight @ subjects.predictors
    means = np.bincount(subjects.treatment, subjects.weight * psi)
    deviations = psi - means[subjects.treatment]

    n_predictors = x.shape[1]
    n_units = subjects.units_by_treatment().any(axis=1).sum()
    shrinkage = n_predictors / n_units * np.eye(n_predictors)
    slopes = np.linalg.solve(x.T * weight @ x + shrinkage, weight * deviations @ x)
    # A line must not carry an extreme covariate beyond every outcome that was seen.
    seen = deviations[weight > 0]
    predicted = np.clip(x @ slopes, seen.min(), seen.max())
    return means - np.bincount(subjects.treatment, subjects.weight * predicted), predicted


class Cells:
    """The subjects, by group and treatment. The paper's objective mixes these cells' cdfs.

    A cell without an outcome, which can occur while some are held out, borrows all the outcomes
    of its treatment.

    Args:
        subjects: The experiment.
        group: The number of each subject's group.
        n_groups: How many groups there are.

    Attributes:
        shares: Each group's share of the population.
    """

    def __init__(self, subjects: Subjects, group: Array, n_groups: int) -> None:
        self._subjects = subjects
        self.shares = np.bincount(group, subjects.share, minlength=n_groups)
        self._cell = group * subjects.K + subjects.treatment
        totals = self._sums(subjects.weight)
        self._is_empty = totals == 0
        self._totals = np.where(self._is_empty, 1, totals)

    def _sums(self, numbers: Array) -> Array:
        n_groups, K = len(self.shares), self._subjects.K
        return np.bincount(self._cell, numbers, minlength=n_groups * K).reshape(n_groups, K)

    def means(self, numbers: Array) -> Array:
        """The mean of one number for each subject, by group (a row) and treatment (a column)."""
        sums = self._sums(self._subjects.weight * numbers)
        return np.where(self._is_empty, sums.sum(axis=0), sums / self._totals)

    def outcome_weights(self, weights: Array) -> Array:
        """Each outcome's weight in the population's cdf, if the groups get these weights."""
        masses = self.shares[:, None] * weights
        borrowed = np.sum(masses * self._is_empty, axis=0)
        factors = masses / self._totals + borrowed
        return self._subjects.weight * factors.ravel()[self._cell]
