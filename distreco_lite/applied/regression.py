"""Weighted least squares within blocks, which the adjustment for covariates needs throughout."""

import numpy as np

from ..checks import Array

_COLLINEAR = 1e-10  # a direction with less variance than this adds nothing


def block_means(numbers: Array, weights: Array, block: Array) -> Array:
    """The weighted mean of one number for each subject, in each block."""
    return np.bincount(block, weights * numbers) / np.bincount(block, weights)


def centred(columns: Array, weights: Array, block: Array) -> Array:
    """Subtract from each column its weighted mean in each block."""
    result = np.empty(columns.shape)
    for k, column in enumerate(columns.T):
        result[:, k] = column - block_means(column, weights, block)[block]
    return result


class Regression:
    """A regression on some columns, with a constant of its own for each block.

    Args:
        columns: A row for each subject. There may be no columns.
        weights: Each subject's weight.
        block: Each subject's block.

    Attributes:
        deviations: The columns, less their means in each block.
        precision: The inverse of their covariance, in the directions that have any.
    """

    def __init__(self, columns: Array, weights: Array, block: Array) -> None:
        self._weights = weights / weights.sum()
        self.deviations = centred(columns, weights, block)
        covariance = (self.deviations.T * self._weights) @ self.deviations
        # The columns have been scaled to a variance of about 1, so the cut-off can be absolute.
        variances, axes = np.linalg.eigh(covariance)
        varies = variances > _COLLINEAR
        self.precision = (axes[:, varies] / variances[varies]) @ axes[:, varies].T

    def slopes(self, numbers: Array) -> Array:
        """The coefficient of each column, for one number for each subject."""
        return self.precision @ ((self._weights * numbers) @ self.deviations)

    def leverages(self, unit: Array) -> Array:
        """For each unit, the share of its own deviation that the slopes absorb.

        The units count from 0. The shares add up to the degrees of freedom that the slopes use.
        """
        unit_weights = np.bincount(unit, self._weights)
        totals = np.zeros((len(unit_weights), self.deviations.shape[1]))
        for k, column in enumerate(self.deviations.T):
            totals[:, k] = np.bincount(unit, self._weights * column)
        return np.sum((totals @ self.precision) * totals, axis=1) / unit_weights
