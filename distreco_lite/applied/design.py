"""An experiment's design: what each subject weighs, and which subjects vary together.

A *unit* is a set of subjects who vary together: a subject alone, a cluster, or a matched pair.
A *cell* is a set of units that are compared with each other to measure that variation. Usually a
cell is a stratum.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..checks import Array, require
from ..distributions import Empirical


@dataclass(frozen=True, eq=False)
class Design:
    """The subjects, sorted by treatment and then by outcome. Each array has an entry for each.

    Attributes:
        labels: The treatments' names.
        simple: Whether the subjects are independent and count alike.
        treatment, stratum, cluster, unit, cell: The number of the subject's, counting from 0.
        outcome: The subject's outcome.
        sampling_weight: The weight that was given, or 1.
        weight: The subject's weight among those with the same treatment.
        is_thin: Whether the subject's stratum has only one cluster of some treatment.
    """

    labels: list[str]
    simple: bool
    treatment: Array
    stratum: Array
    cluster: Array
    unit: Array
    cell: Array
    outcome: Array
    sampling_weight: Array
    weight: Array
    is_thin: Array

    @cached_property
    def members(self) -> list[slice]:
        """For each treatment, where its subjects stand."""
        return slices(self.treatment, len(self.labels))

    @cached_property
    def samples(self) -> list[Empirical]:
        """Each treatment's weighted distribution of outcomes."""
        if self.simple:
            return [Empirical(self.outcome[own]) for own in self.members]
        return [Empirical(self.outcome[own], self.weight[own]) for own in self.members]

    @cached_property
    def cell_of_unit(self) -> Array:
        """The cell in which each unit lies."""
        cells = np.zeros(self.unit.max() + 1, dtype=int)
        cells[self.unit] = self.cell
        return cells

    @cached_property
    def share_errors(self) -> Array:
        """The standard error of each cell's share of the population.

        The design fixes how many units a cell has. Its share is still uncertain if they differ
        in size or weight.
        """
        unit_shares = np.bincount(self.unit, self.sampling_weight) / self.sampling_weight.sum()
        by_cell = pd.Series(unit_shares).groupby(self.cell_of_unit)
        spreads = by_cell.std().fillna(0)  # a cell with one unit shows none
        return (spreads * np.sqrt(by_cell.size())).to_numpy()


def arrange(subjects: pd.DataFrame) -> Design:
    """Find the design of a table from ``read_subjects``, or say why it cannot be analysed."""
    labels = list(subjects["treatment"].cat.categories)
    is_clustered = "cluster" in subjects
    simple = not {"cluster", "strata", "weights"} & set(subjects)

    rows = _with_defaults(subjects.sort_values(["treatment", "outcome"], ignore_index=True))
    rows = rows[rows["weights"] > 0]
    treatment = rows["treatment"].cat.codes.to_numpy(dtype=int)
    sampling_weight = rows["weights"].to_numpy()
    stratum, stratum_names = pd.factorize(rows["strata"], sort=True)
    cluster = _numbered(_numbered(rows["cluster"]) * len(stratum_names) + stratum)

    counts = _count_clusters(cluster, stratum, treatment, len(labels))
    _check_counts(counts, labels, stratum_names, is_clustered)

    # Nothing can be compared inside a stratum that has one cluster of some treatment, as a
    # matched pair has. Each such stratum is one unit, and together they form one cell.
    has_strata = len(stratum_names) > 1
    is_thin = has_strata & (counts.min(axis=1) == 1)[stratum]
    unit = _numbered(np.where(is_thin, cluster.max() + 1 + stratum, cluster))
    cell = _numbered(np.where(is_thin, len(stratum_names), stratum))

    return Design(
        labels=labels,
        simple=simple,
        treatment=treatment,
        stratum=stratum,
        cluster=cluster,
        unit=unit,
        cell=cell,
        outcome=rows["outcome"].to_numpy(),
        sampling_weight=sampling_weight,
        weight=balance_strata(sampling_weight, stratum, treatment),
        is_thin=is_thin,
    )


def balance_strata(weights: Array, stratum: Array, treatment: Array) -> Array:
    """Rescale weights, so that in each stratum every treatment weighs as much as all together."""
    n_strata = stratum.max() + 1
    treatment_and_stratum = treatment * n_strata + stratum
    all_together = np.bincount(stratum, weights)[stratum]
    own_treatment = np.bincount(treatment_and_stratum, weights)[treatment_and_stratum]
    return weights * all_together / own_treatment


def slices(treatment: Array, K: int) -> list[slice]:
    """Where each of K treatments stands in a sorted array of their numbers."""
    starts = treatment.searchsorted(np.arange(K + 1))
    return [slice(starts[i], starts[i + 1]) for i in range(K)]


def _with_defaults(rows: pd.DataFrame) -> pd.DataFrame:
    """Unless the columns say otherwise, each subject is a cluster of weight 1, in one stratum."""
    if "cluster" not in rows:
        rows = rows.assign(cluster=np.arange(len(rows)))
    if "strata" not in rows:
        rows = rows.assign(strata=0)
    if "weights" not in rows:
        rows = rows.assign(weights=1.0)
    return rows


def _numbered(names: Array | pd.Series) -> Array:
    """Replace names by the numbers 0, 1, ..., in order of first appearance."""
    numbers, _ = pd.factorize(names)
    return numbers


def _count_clusters(cluster: Array, stratum: Array, treatment: Array, K: int) -> Array:
    """How many clusters each stratum (a row) has of each treatment (a column)."""
    places = pd.DataFrame({"cluster": cluster, "stratum": stratum, "treatment": treatment})
    distinct = places.drop_duplicates()
    counts = np.zeros((len(np.unique(stratum)), K), dtype=int)
    np.add.at(counts, (distinct["stratum"], distinct["treatment"]), 1)
    return counts


def _check_counts(
    counts: Array, labels: list[str], stratum_names: pd.Index, is_clustered: bool
) -> None:
    """Refuse a design in which some treatment cannot be compared with the others."""
    for label, own in zip(labels, counts.T, strict=True):
        require(own.any(), f"Every subject of treatment '{label}' has weight 0. Leave it out.")
        require(
            own.all(),
            f"Stratum '{stratum_names[own.argmin()]}' has no subject of treatment '{label}' with "
            f"an outcome and a weight (strata without one: {np.sum(own == 0):,} of {len(own):,}). "
            "Merge such a stratum with a similar one, or leave its rows out.",
        )
        require(
            own.sum() > 1 or not is_clustered,
            f"Treatment '{label}' has only one cluster, so its effect cannot be told from "
            "that cluster's. Leave the treatment out, or collect more clusters.",
        )
