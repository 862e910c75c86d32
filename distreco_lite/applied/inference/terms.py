"""From a number for each subject to the sampling error of their average, under any design.

The error is written as a sum of uncorrelated *terms*, whose squares add up to its variance
("Clusters, strata and weights"). Each term has an owner: a unit, or a cell whose share of the
population is uncertain. Terms of different treatments with the same owner vary together.
"""

import numpy as np

from ...checks import Array
from ..design import Design


class Group:
    """The subjects of one treatment.

    Args:
        design: The experiment.
        i: The treatment.

    Attributes:
        sample: The weighted distribution of the outcomes.
        units: The numbers of the units that hold these subjects.
        owners: Who owns each of :meth:`terms`. The cells are numbered first, and then the units.
        df: The degrees of freedom of a standard error.
    """

    def __init__(self, design: Design, i: int) -> None:
        own = design.members[i]
        self.sample = design.samples[i]
        self.units, self._unit_of_subject = np.unique(design.unit[own], return_inverse=True)
        self._cell_of_unit = design.cell_of_unit[self.units]
        self._unit_weights = self._by_unit(self.sample.weights)
        self._share_errors = design.share_errors

        n_cells = len(self._share_errors)
        self.owners = np.concatenate([np.arange(n_cells), n_cells + self.units])
        share_left = 1 - n_cells / len(self.units)  # each cell's mean uses up one unit
        self.df = max(1.0, self._effective_units() * share_left)

    def terms(self, numbers: Array) -> Array:
        """The terms of the error in the weighted average of one number for each subject."""
        p = self.sample.weights
        totals = self._by_unit(p * (numbers - p @ numbers))

        cell = self._cell_of_unit
        cell_means = np.bincount(cell, totals) / np.bincount(cell, self._unit_weights)
        cell_terms = self._share_errors * cell_means

        # Each unit is compared with the mean of its cell. Being part of that mean, it seems too
        # close to it, which the usual factor n / (n - 1) on the variance makes good.
        peers = np.bincount(cell)[cell]
        deviations = totals - self._unit_weights * cell_means[cell]
        corrected = deviations * np.sqrt(peers / np.maximum(peers - 1, 1))
        # A unit that is alone in its cell is compared with the whole group instead.
        unit_terms = np.where(peers > 1, corrected, totals)
        return np.concatenate([cell_terms, unit_terms])

    def _by_unit(self, numbers: Array) -> Array:
        """Add up one number for each subject within each unit."""
        return np.bincount(self._unit_of_subject, numbers)

    def _effective_units(self) -> float:
        """The number of units if they are alike, and fewer if some of them dominate.

        A unit's variance is unknown. It is taken to be the geometric mean of what it would be if
        the unit's subjects were identical, and if they were independent.
        """
        if_identical = self._unit_weights**2
        if_independent = self._by_unit(self.sample.weights**2)
        variances = np.sqrt(if_identical * if_independent)
        return float(variances.sum() ** 2 / np.sum(variances**2))
