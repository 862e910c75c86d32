"""How far the estimated differences between candidates may be off, all at once.

This is the function ``margins`` of "Comparisons with the best".
"""

import numpy as np
from scipy import special, stats

from ...checks import Array
from .errors import Errors, joint_covariance, loadings_of
from .terms import Group

#: A statement fails in the samples that lack the rare outcomes, and those understate the skewness.
#: So where being too high helps a candidate to win, that correction is multiplied by this
#: heuristic factor. Exercise 2 of the chapter tries it out.
LEAN = 3
_ROUNDING = 1e-7  # a standard error this much smaller than the largest is rounding noise


class SamplingError:
    """The errors of some candidates' values, ready for comparisons.

    Candidates are known by their rows in the loadings.

    Args:
        errors: The parts of the errors.
        allowances: The ``moves`` of ``unseen.Allowances``, which widen every margin.

    Attributes:
        zero: A further row, for the number 0. Comparing a candidate with it gives its own value.
        covariance, loadings: Those of the candidates, and of that row.
    """

    def __init__(self, errors: Errors, allowances: list[Array]) -> None:
        self.covariance = np.pad(joint_covariance(errors.parts), (0, 1))
        self.zero = len(self.covariance) - 1
        self.loadings = loadings_of(self.covariance)
        self._draws = self.loadings @ _normal_vectors(len(self.loadings))
        self._allowances = [np.pad(moves, [(0, 0), (0, 1)]) for moves in allowances]

        # The corrections for small samples look at each part by itself.
        self._parts = errors.parts
        self._own_loadings = [np.pad(part.loadings, [(0, 1), (0, 0)]) for part in errors.parts]
        self._most_df = _most_degrees_of_freedom(errors.groups)

    def standard_errors(self, first: Array, second: Array) -> Array:
        """The standard error of each value in ``first`` less the matching one in ``second``."""
        return np.linalg.norm(self.loadings[first] - self.loadings[second], axis=1)

    def margins(self, first: Array, second: Array, z: float, lean: float) -> Array:
        """The most by which each estimate of ``first`` less ``second`` is too high.

        Args:
            first, second: The rows that are compared, in pairs.
            z: The critical value for normal errors of known size.
            lean: The factor on the correction for skewness.
        """
        errors = self.standard_errors(first, second)
        apart, df, skewness = self._as_if_independent(first, second)
        # In a few matched pairs the differences may all be alike. That is luck and not certainty,
        # so the pairing then gets no credit.
        cancels = errors < _ROUNDING * apart
        errors = np.where(cancels, apart, errors)

        student = special.stdtrit(df, special.ndtr(z))
        # An estimate with a long lower tail is too high just when its error looks small.
        cornish_fisher = -skewness * (2 * z**2 + 1) / 6
        widening = lean * np.maximum(cornish_fisher, 0)
        return errors * (student + widening) + self._allowance(first, second)

    def critical_value(self, first: Array, second: Array, confidence: float) -> float:
        """The quantile of the largest of the comparisons' normal errors, in standard errors."""
        errors = self.standard_errors(first, second)
        # A comparison without error, such as a candidate's with itself, gets a ratio of 0.
        divisors = np.where(errors > _ROUNDING * errors.max(), errors, np.inf)
        ratios = (self._draws[first] - self._draws[second]) / divisors[:, None]
        if not ratios.any():  # no comparison shows any error, so take the usual value
            return float(special.ndtri((1 + confidence) / 2))
        return float(np.quantile(ratios.max(axis=0), confidence))

    def _as_if_independent(self, first: Array, second: Array) -> tuple[Array, Array, Array]:
        """Each comparison's standard error, degrees of freedom and skewness, part by part."""
        differences = [own[first] - own[second] for own in self._own_loadings]
        errors = np.linalg.norm(np.hstack(differences), axis=1)
        divisors = np.where(errors > 0, errors, 1)

        inverse_df = np.zeros(len(first))
        skewness = np.zeros(len(first))
        for k, part in enumerate(self._parts):
            scaled = differences[k] / divisors[:, None]
            squares = scaled**2
            share_of_variance = squares.sum(axis=1)
            inverse_df += share_of_variance**2 / part.df  # Satterthwaite's rule
            skewness += (squares * scaled) @ part.skewness
        return errors, 1 / np.maximum(inverse_df, 1 / self._most_df), skewness

    def _allowance(self, first: Array, second: Array) -> Array:
        """By how much the allowances could lower each comparison."""
        allowance = np.zeros(len(first))
        for moves in self._allowances:
            falls = moves[:, second] - moves[:, first]
            allowance += falls.max(axis=0, initial=0)
        return allowance


def _normal_vectors(dimension: int) -> Array:
    """Evenly spread normal vectors, one a column. They stand in for random ones, and never vary."""
    count = 2**13 if dimension <= 50 else 2**10  # fewer for many candidates, to save time
    uniform = stats.qmc.Sobol(dimension, seed=0).random(count)
    return special.ndtri(uniform.clip(min=1e-9)).T  # 0 would give minus infinity


def _most_degrees_of_freedom(groups: list[Group]) -> float:
    """Treatments add up their degrees of freedom only if they share no unit."""
    df = [group.df for group in groups]
    units = np.concatenate([group.units for group in groups])
    is_shared = np.bincount(units).max() > 1
    return max(df) if is_shared else sum(df)
