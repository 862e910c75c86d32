"""From a number for each subject to the sampling error of their average, under any design.

The error is written as a sum of uncorrelated *terms*, whose squares add up to its variance
("Clusters, strata and weights"). Each term has an owner: a unit, or a cell whose share of the
population is uncertain. Terms with the same owner vary together.

Reweighting takes from a treatment's error whatever the strata and the covariates predict
("Covariates"). That part is then as uncertain as it is in the whole population.
"""

import numpy as np

from ...checks import Array
from ..design import Design
from ..regression import Regression, block_means
from ..roster import count_distinct, numbered

_MOST_LEVERAGE = 0.9  # a unit that the covariates fit exactly would have an infinite correction
_LEAST_SHOWN = 0.85  # of a block's variance, that its terms should show on average


class Group:
    """The subjects of one treatment.

    Args:
        design: The experiment.
        i: The treatment.

    Attributes:
        sample: The weighted distribution of the outcomes.
        units: The numbers of the units that hold these subjects.
        unit_weights: Each of those units' share of the treatment's weight.
        owners: Who owns each of :meth:`terms`. The cells are numbered first, and then the units.
        df: The degrees of freedom of a standard error.
    """

    def __init__(self, design: Design, i: int) -> None:
        own = design.members[i]
        population = design.population
        self.sample = design.samples[i]
        self.units, self._unit = np.unique(population.unit[own], return_inverse=True)
        self.unit_weights = np.bincount(self._unit, self.sample.weights)
        self._block = population.block[own]
        self._cell = population.cell[own]
        self._covariates = population.covariates.columns[own]
        self._regression = Regression(self._covariates, self.sample.weights, self._block)
        self._share_errors = design.share_errors
        n_cells = len(self._share_errors)
        self.owners = np.concatenate([np.arange(n_cells), n_cells + self.units])

        # Each subject's peers are the units in its block. One with no others is compared with
        # the whole group instead.
        peers = count_distinct(self._unit, self._block, self._block.max() + 1)[self._block]
        self._has_peers = peers > 1

        # A unit is part of the mean that it is compared with, and helps to set the slopes. So its
        # residual is too small. Its leverage in a mean of n units is 1 / n, which gives the usual
        # factor n / (n - 1) on the variance. For the slopes the factor is the jackknife's,
        # 1 / (1 - leverage)², which is a little cautious.
        in_mean = self._unit_means(self._has_peers / peers)
        in_slopes = np.minimum(self._regression.leverages(self._unit), _MOST_LEVERAGE)
        self._correction = 1 / np.sqrt(1 - in_mean) / (1 - in_slopes)
        self._enlargement = self._enlargement_for_unequal_units(peers)

        # With equal units, df is their number less one for each block's mean and each slope.
        parameters = self._unit_means(1 / peers).sum() + in_slopes.sum()
        self.df = max(1.0, self._effective_units() * (1 - parameters / len(self.units)))

    def terms(self, numbers: Array) -> tuple[Array, Array]:
        """Split the error in the weighted average of one number for each subject.

        Returns:
            The group's own terms, and the coefficients of what the blocks and the covariates
            predict, for :func:`population_terms`.
        """
        p = self.sample.weights
        slopes = self._regression.slopes(numbers)
        adjusted = numbers - p @ numbers - self._covariates @ slopes
        means = block_means(adjusted, p, self._block)
        residuals = adjusted - self._has_peers * means[self._block]

        unit_terms = self._correction * np.bincount(self._unit, p * self._enlargement * residuals)
        cell_terms = self._share_errors * block_means(adjusted, p, self._cell)
        return np.concatenate([cell_terms, unit_terms]), np.concatenate([slopes, means])

    def _unit_means(self, numbers: Array) -> Array:
        return block_means(numbers, self.sample.weights, self._unit)

    def _enlargement_for_unequal_units(self, peers: Array) -> Array:
        """A factor on each residual, which is above 1 in a stratum that a few units dominate.

        Let a block's units have the shares w and errors of variance 1. Its mean has the variance
        Σ w², but a large unit drags that mean along, and the squared terms show only
        Σ w² (1 - 2w + Σ w²) · n / (n - 1). With one block, the lower ``df`` allows for that.
        """
        p, block = self.sample.weights, self._block
        n_blocks = block.max() + 1
        if n_blocks == 1:
            return np.ones(len(p))
        unit_in_block = numbered(self._unit * n_blocks + block)
        w = np.bincount(unit_in_block, p)[unit_in_block] / np.bincount(block, p)[block]
        sum_of_squares = block_means(w, p, block)[block]
        sum_of_cubes = block_means(w**2, p, block)[block]
        kept = 1 - 2 * sum_of_cubes / sum_of_squares + sum_of_squares
        shown = np.where(self._has_peers, kept * peers / np.maximum(peers - 1, 1), 1)
        return np.sqrt(_LEAST_SHOWN / shown.clip(1e-6, _LEAST_SHOWN))

    def _effective_units(self) -> float:
        """The number of units if they are alike, and fewer if some of them dominate.

        A unit's variance is unknown. It is taken to be the geometric mean of what it would be if
        the unit's subjects were identical, and if they were independent.
        """
        if_identical = self.unit_weights**2
        if_independent = np.bincount(self._unit, self.sample.weights**2)
        variances = np.sqrt(if_identical * if_independent)
        return float(variances.sum() ** 2 / np.sum(variances**2))


def population_terms(design: Design, coefficients: Array) -> Array:
    """For each unit of the population, its term of the error in the average of a prediction.

    The ``coefficients`` are a slope for each column of covariates, and a mean for each block.
    """
    population = design.population
    slopes, means = np.split(coefficients, [len(population.covariates.names)])
    predicted = population.covariates.columns @ slopes + means[population.block]

    p = population.sampling_weight / population.sampling_weight.sum()
    deviations = predicted - block_means(predicted, p, population.cell)[population.cell]
    totals = np.bincount(population.unit, p * deviations)
    n_units = len(totals)
    return totals * np.sqrt(n_units / (n_units - 1))
