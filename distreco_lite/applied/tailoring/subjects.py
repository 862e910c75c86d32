"""An experiment's subjects, as the arrays that tailoring needs."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...checks import Array
from ...distributions import Empirical
from ..design import Design
from .levels import Levels

_UNITS_PER_PREDICTOR = 10  # with fewer, the regression does without curves or strata
_MOST_BLOCKS = 100  # that get a predictor each


@dataclass(frozen=True, eq=False)
class Subjects:
    """Everybody who was assigned a treatment. Each array has an entry, or a row, for each.

    A subject whose outcome is missing, or is held out, has the ``weight`` 0. Such a subject still
    counts towards the groups' shares, and so towards what a rule costs.

    Attributes:
        K: The number of treatments.
        levels: Each covariate's levels.
        level: The subject's level of each covariate.
        predictors: Columns with mean 0 and variance 1, from which to predict the outcome.
        share: How much of the population the subject stands for. These add up to 1.
        treatment, unit, cell: The number of the subject's, as in the design.
        outcome: The subject's outcome. Where it is missing, any other stands in.
        weight: The outcome's weight. These add up to 1 for each treatment.
    """

    K: int
    levels: list[Levels]
    level: Array
    predictors: Array
    share: Array
    treatment: Array
    unit: Array
    cell: Array
    outcome: Array
    weight: Array

    def seeing(self, is_seen: Array) -> "Subjects":
        """The same subjects, with the outcomes of all but these hidden."""
        weight = self.weight * is_seen
        totals = np.bincount(self.treatment, weight)
        return replace(self, weight=weight / totals[self.treatment])

    def samples(self) -> list[Empirical]:
        """Each treatment's distribution of outcomes."""
        return [Empirical(self.outcome, self.weight * (self.treatment == i)) for i in range(self.K)]

    def units_by_treatment(self) -> Array:
        """For each unit (a row) and treatment, whether it has an outcome of that treatment."""
        has_outcome = np.zeros((self.unit.max() + 1, self.K), dtype=bool)
        is_seen = self.weight > 0
        has_outcome[self.unit[is_seen], self.treatment[is_seen]] = True
        return has_outcome


def gather(
    design: Design, treatment: Array, covariates: pd.DataFrame, levels: list[Levels]
) -> Subjects:
    """Gather the design's population, whose treatments and covariates are given."""
    population = design.population
    level = np.column_stack([own.of(covariates[own.name]) for own in levels])
    share = population.sampling_weight / population.sampling_weight.sum()

    # Those without an outcome come last. They get the weight 0, so any valid outcome will do.
    n_missing = len(treatment) - design.size
    outcome = np.pad(design.subjects.outcome, (0, n_missing), mode="edge")
    weight = np.pad(design.weight, (0, n_missing))
    treatment_totals = np.bincount(design.subjects.treatment, design.weight)

    return Subjects(
        K=len(design.labels),
        levels=levels,
        level=level,
        predictors=_predictors(design, covariates),
        share=share,
        treatment=treatment,
        unit=population.unit,
        cell=population.cell,
        outcome=outcome,
        weight=weight / treatment_totals[treatment],
    )


def _predictors(design: Design, covariates: pd.DataFrame) -> Array:
    """The columns that the design balances, and if there is room, the strata and some curves."""
    population = design.population
    room = (population.unit.max() + 1) / _UNITS_PER_PREDICTOR
    columns = list(population.covariates.columns.T)

    n_blocks = population.block.max() + 1
    if n_blocks <= min(room - len(columns), _MOST_BLOCKS):
        columns += [population.block == block for block in range(n_blocks)]

    # A line that may bend at each quartile can follow an influence function's curve.
    bends = []
    for _, values in covariates.select_dtypes("number").items():
        if values.nunique() > 2:
            for quartile in values.quantile([0.25, 0.5, 0.75]).unique():
                bends.append((values - quartile).clip(lower=0).fillna(0).to_numpy())
    if len(bends) <= room - len(columns):
        columns += bends

    scaled = [(column - column.mean()) / column.std() for column in columns if column.std() > 0]
    return np.column_stack(scaled) if scaled else np.empty((len(covariates), 0))
