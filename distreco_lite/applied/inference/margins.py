"""How far the estimated differences between candidates may be off, all at once.

This is the function ``margins`` of "Comparisons with the best".
"""

import numpy as np
from scipy import special, stats

from ...checks import Array
from .errors import Part, joint_covariance, loadings_of

_ROUNDING = 1e-7  # a standard error this much smaller than the largest is rounding noise


class SamplingError:
    """The errors of some candidates' values, ready for comparisons.

    Candidates are known by their rows in the parts' loadings.

    Args:
        parts: Each treatment's part of the errors.

    Attributes:
        zero: A further row, for the number 0. Comparing a candidate with it gives its own value.
        loadings: The loadings of the candidates, and of that row.
    """

    def __init__(self, parts: list[Part]) -> None:
        covariance = joint_covariance(parts)
        self.zero = len(covariance)
        self.loadings = loadings_of(np.pad(covariance, (0, 1)))
        self._draws = self.loadings @ _normal_vectors(len(self.loadings))

        # The corrections for small samples look at each treatment by itself.
        self._parts = parts
        self._own_loadings = [np.pad(part.loadings, [(0, 1), (0, 0)]) for part in parts]
        self._skewness = [part.skewness for part in parts]
        self._most_df = _most_degrees_of_freedom(parts)

    def standard_errors(self, first: Array, second: Array) -> Array:
        """The standard error of each value in ``first`` less the matching one in ``second``."""
        return np.linalg.norm(self.loadings[first] - self.loadings[second], axis=1)

    def margins(self, first: Array, second: Array, confidence: float, lean: Array | float) -> Array:
        """The most by which each estimate of ``first`` less ``second`` is too high, all at once.

        Args:
            first, second: The rows that are compared, in pairs.
            confidence: The probability that all the margins hold together.
            lean: The factor on the correction for skewness, for all the pairs or for each.
        """
        z = self.critical_value(first, second, confidence)
        df, skewness = self._shape(first, second)
        student = special.stdtrit(df, special.ndtr(z))
        # An estimate with a long lower tail is too high just when its error looks small.
        cornish_fisher = np.maximum(-skewness, 0) * (2 * z**2 + 1) / 6
        return self.standard_errors(first, second) * (student + lean * cornish_fisher)

    def critical_value(self, first: Array, second: Array, confidence: float) -> float:
        """The quantile of the largest of the comparisons' normal errors, in standard errors."""
        errors = self.standard_errors(first, second)
        # A comparison without error, such as a candidate's with itself, gets a ratio of 0.
        divisors = np.where(errors > _ROUNDING * errors.max(), errors, np.inf)
        ratios = (self._draws[first] - self._draws[second]) / divisors[:, None]
        return float(np.quantile(ratios.max(axis=0), confidence))

    def _shape(self, first: Array, second: Array) -> tuple[Array, Array]:
        """Each comparison's degrees of freedom and skewness, as if treatments were independent."""
        differences = [own[first] - own[second] for own in self._own_loadings]
        lengths = np.linalg.norm(np.hstack(differences), axis=1, keepdims=True)
        lengths[lengths == 0] = 1

        inverse_df = np.zeros(len(first))
        skewness = np.zeros(len(first))
        for part, difference, of_sources in zip(
            self._parts, differences, self._skewness, strict=True
        ):
            scaled = difference / lengths
            squares = scaled**2
            share_of_variance = squares.sum(axis=1)
            inverse_df += share_of_variance**2 / part.group.df  # Satterthwaite's rule
            skewness += (squares * scaled) @ of_sources
        return 1 / np.maximum(inverse_df, 1 / self._most_df), skewness


def _normal_vectors(dimension: int) -> Array:
    """Evenly spread normal vectors, one a column. They stand in for random ones, and never vary."""
    count = 2**13 if dimension <= 50 else 2**10  # fewer for many candidates, to save time
    uniform = stats.qmc.Sobol(dimension, seed=0).random(count)
    return special.ndtri(uniform.clip(min=1e-9)).T  # 0 would give minus infinity


def _most_degrees_of_freedom(parts: list[Part]) -> float:
    """Treatments add up their degrees of freedom only if they share no unit."""
    df = [part.group.df for part in parts]
    units = np.concatenate([part.group.units for part in parts])
    is_shared = np.bincount(units).max() > 1
    return max(df) if is_shared else sum(df)
