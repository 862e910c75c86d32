"""An experiment's design: what each subject weighs, and which subjects vary together.

Three words recur. In most experiments a unit is a subject or a cluster, and blocks and cells are
simply the strata.

unit   Subjects who vary together: a subject alone, a cluster, or a matched pair.
block  Subjects who are compared with their own mean to measure that variation. Strata that are
       too thin for this, as matched pairs are, form one block together.
cell   Units whose number the design fixes. Strata that share clusters form one cell together,
       with the thin ones.

If villages are assigned within districts, the units are the villages, and each district is a block
and a cell. If the strata are ages instead, each age is a block, but all of them are one cell.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..checks import Array, require
from ..distributions import Empirical
from .calibration import calibrate, check_room
from .covariates import Encoding, encode
from .roster import Roster, count_distinct, numbered


@dataclass(frozen=True, eq=False)
class Population:
    """The subjects whom every treatment's sample is reweighted to resemble.

    Those with an outcome come first, as in the :class:`Design`. If there are covariates, those
    without one follow. Each array has an entry for each subject.

    Attributes:
        sampling_weight: The weight that was given, or 1.
        stratum, unit, block, cell: The number of the subject's, counting from 0.
        is_thin: Whether the subject's stratum has only one cluster of some treatment.
        covariates: The covariates as columns of numbers, each with mean 0 in every block.
    """

    sampling_weight: Array
    stratum: Array
    unit: Array
    block: Array
    cell: Array
    is_thin: Array
    covariates: Encoding


@dataclass(frozen=True, eq=False)
class Design:
    """The subjects who are analysed, sorted by treatment and then by outcome.

    Attributes:
        subjects: Their treatments, outcomes, clusters and covariates, as they were read.
        population: Whom they stand for.
        weight: Each subject's weight among those with the same treatment.
        tilt: The factor in that weight which balances the covariates.
        spanning_clusters: How many clusters have subjects in several strata.
    """

    subjects: Roster
    population: Population
    weight: Array
    tilt: Array
    spanning_clusters: int

    @property
    def labels(self) -> list[str]:
        """The treatments' names."""
        return self.subjects.labels

    @property
    def size(self) -> int:
        """The number of subjects. They are the first so many of the population."""
        return len(self.weight)

    @property
    def is_adjusted(self) -> bool:
        """Whether any covariate is balanced."""
        return bool(self.population.covariates.names)

    @property
    def simple(self) -> bool:
        """Whether the subjects are independent and count alike."""
        return not self.subjects.roles and not self.is_adjusted

    @cached_property
    def members(self) -> list[slice]:
        """For each treatment, where its subjects stand, here and in the population."""
        return slices(self.subjects.treatment, len(self.labels))

    @cached_property
    def samples(self) -> list[Empirical]:
        """Each treatment's weighted distribution of outcomes."""
        outcome = self.subjects.outcome
        if self.simple:
            return [Empirical(outcome[own]) for own in self.members]
        return [Empirical(outcome[own], self.weight[own]) for own in self.members]

    @property
    def unit(self) -> Array:
        """Each subject's unit."""
        return self.population.unit[: self.size]

    @cached_property
    def cell_of_unit(self) -> Array:
        """The cell in which each unit lies."""
        cells = np.zeros(self.unit.max() + 1, dtype=int)
        cells[self.unit] = self.population.cell[: self.size]
        return cells

    @cached_property
    def share_errors(self) -> Array:
        """The standard error of each cell's share of the population.

        The design fixes how many units a cell has. Its share is still uncertain if they differ
        in size or weight.
        """
        weights = self.subjects.sampling_weight
        unit_shares = np.bincount(self.unit, weights) / weights.sum()
        by_cell = pd.Series(unit_shares).groupby(self.cell_of_unit)
        spreads = by_cell.std().fillna(0)  # a cell with one unit shows none
        return (spreads * np.sqrt(by_cell.size())).to_numpy()


def arrange(roster: Roster, drop_incomplete: bool = False) -> Design:
    """Find the design of an experiment, or say why it cannot be analysed.

    Args:
        roster: Everybody who was assigned.
        drop_incomplete: Whether to leave out the strata in which some treatment has no outcome.
            Otherwise they are an error.
    """
    counts = _count_clusters(roster.only(roster.has_outcome))
    stratum_is_complete = counts.all(axis=1)
    if not drop_incomplete or not stratum_is_complete.any():
        _refuse_incomplete_strata(roster, counts)

    placed = roster.only(np.isin(roster.stratum, np.flatnonzero(stratum_is_complete)))
    subjects = placed.only(placed.has_outcome)
    _check_clusters(subjects)
    # The covariates of those without an outcome are known, and count towards the means.
    everybody = subjects if roster.covariates.columns.empty else placed

    stratum_is_thin = (counts.min(axis=1) == 1) & (stratum_is_complete.sum() > 1)
    cluster_spans = count_distinct(subjects.stratum, subjects.cluster, roster.cluster.max() + 1) > 1
    stratum_is_linked = np.zeros(len(counts), dtype=bool)  # to another, by some cluster
    stratum_is_linked[subjects.stratum[cluster_spans[subjects.cluster]]] = True
    population = _population(everybody, stratum_is_thin, stratum_is_linked)

    stratum_totals = np.bincount(everybody.stratum, everybody.sampling_weight)
    weight = balance_strata(
        subjects.sampling_weight, subjects.stratum, subjects.treatment, stratum_totals
    )
    tilt = _tilt(subjects, population, weight)
    return Design(subjects, population, weight * tilt, tilt, int(cluster_spans.sum()))


def balance_strata(
    weights: Array, stratum: Array, treatment: Array, stratum_totals: Array | None = None
) -> Array:
    """Rescale weights, so that in each stratum every treatment has the stratum's total weight.

    That total is the sum of these weights, unless ``stratum_totals`` are given.
    """
    if stratum_totals is None:
        stratum_totals = np.bincount(stratum, weights)
    treatment_and_stratum = treatment * len(stratum_totals) + stratum
    own_totals = np.bincount(treatment_and_stratum, weights)
    return weights * stratum_totals[stratum] / own_totals[treatment_and_stratum]


def slices(treatment: Array, K: int) -> list[slice]:
    """Where each of K treatments stands in a sorted array of their numbers."""
    starts = treatment.searchsorted(np.arange(K + 1))
    return [slice(starts[i], starts[i + 1]) for i in range(K)]


def _population(everybody: Roster, is_thin: Array, is_linked: Array) -> Population:
    """Find the units, blocks and cells, given which strata are thin and which share clusters."""
    stratum, cluster = everybody.stratum, everybody.cluster
    in_thin, in_linked = is_thin[stratum], is_linked[stratum]
    # A thin stratum is one unit, unless its clusters reach beyond it. Numbers past the last
    # cluster and the last stratum stand for what is joined.
    unit = numbered(np.where(in_thin & ~in_linked, cluster.max() + 1 + stratum, cluster))
    block = numbered(np.where(in_thin, stratum.max() + 1, stratum))
    cell = numbered(np.where(in_thin | in_linked, stratum.max() + 1, stratum))
    return Population(
        sampling_weight=everybody.sampling_weight,
        stratum=stratum,
        unit=unit,
        block=block,
        cell=cell,
        is_thin=in_thin,
        covariates=encode(everybody, block),
    )


def _tilt(subjects: Roster, population: Population, weight: Array) -> Array:
    """The factor on each weight that gives every treatment the population's covariates."""
    tilt = np.ones(len(weight))
    if not population.covariates.names:
        return tilt
    members = slices(subjects.treatment, len(subjects.labels))
    for label, own in zip(subjects.labels, members, strict=True):
        covariates = population.covariates.rows(own)
        check_room(label, covariates, weight[own], population.block[own], population.unit[own])
        tilt[own] = calibrate(label, covariates, weight[own], population.block[own])
    return tilt


def _count_clusters(subjects: Roster) -> Array:
    """How many clusters each stratum (a row) has of each treatment (a column)."""
    n_strata, K = len(subjects.stratum_names), len(subjects.labels)
    stratum_and_treatment = subjects.stratum * K + subjects.treatment
    counts = count_distinct(subjects.cluster, stratum_and_treatment, n_strata * K)
    return counts.reshape(n_strata, K)


def _refuse_incomplete_strata(roster: Roster, counts: Array) -> None:
    has_outcomes = counts.any(axis=1)
    is_complete = counts.all(axis=1)
    incomplete = np.flatnonzero(has_outcomes & ~is_complete)
    if len(incomplete) == 0:
        return
    first = incomplete[0]
    if is_complete.any():
        remedy = 'Merge such a stratum with a similar one, or leave it out with incomplete="drop".'
    else:
        remedy = 'Check the column of strata, since incomplete="drop" would leave nothing.'
    raise ValueError(
        f"Stratum '{roster.stratum_names[first]}' has no subject of treatment "
        f"'{roster.labels[counts[first].argmin()]}' with an outcome and a weight (strata that lack "
        f"a treatment: {len(incomplete):,} of {has_outcomes.sum():,}). {remedy}"
    )


def _check_clusters(subjects: Roster) -> None:
    if "cluster" not in subjects.roles:
        return
    remedy = "Leave the treatment out, or collect more clusters."
    if "strata" in subjects.roles:
        remedy += " If the clusters' IDs start afresh in each stratum, set ids_restart=True."
    counts = count_distinct(subjects.cluster, subjects.treatment, len(subjects.labels))
    for label, count in zip(subjects.labels, counts, strict=True):
        require(
            count > 1,
            f"Treatment '{label}' has only one cluster, so its effect cannot be told from "
            f"that cluster's. {remedy}",
        )
