"""Everybody who was assigned a treatment, with or without an outcome, as arrays of numbers."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..checks import Array, require
from .reading.covariates import covariate_key

#: The stratum of a subject who has neither an outcome nor a stratum.
UNKNOWN = -1


@dataclass(frozen=True, eq=False)
class Roster:
    """Those with an outcome, sorted by treatment and then by outcome; and after them the others.

    Attributes:
        labels: The names of the treatments that have outcomes.
        stratum_names: The names of the strata.
        roles: Which of "cluster", "strata" and "weights" were given.
        treatment, stratum, cluster: For each subject, a number counting from 0. Unless the design
            says otherwise, all are in one stratum and each is a cluster.
        outcome: Each subject's outcome, or NaN.
        sampling_weight: Each subject's weight, or 1 if none were given.
        covariates: A row for each subject and a column for each covariate, with NaN in the gaps.
    """

    labels: list[str]
    stratum_names: list[str]
    roles: set[str]
    treatment: Array
    stratum: Array
    cluster: Array
    outcome: Array
    sampling_weight: Array
    covariates: pd.DataFrame

    @property
    def has_outcome(self) -> Array:
        """Which subjects have an outcome."""
        return ~np.isnan(self.outcome)

    def only(self, kept: Array) -> "Roster":
        """Some of the subjects, by a mask or by their places."""
        if kept.dtype == bool and kept.all():
            return self  # a copy of a million rows is worth sparing
        return replace(
            self,
            treatment=self.treatment[kept],
            stratum=self.stratum[kept],
            cluster=self.cluster[kept],
            outcome=self.outcome[kept],
            sampling_weight=self.sampling_weight[kept],
            covariates=self.covariates.iloc[kept],
        )


def enrol(subjects: pd.DataFrame, ids_restart: bool) -> Roster:
    """Number the subjects of ``read_rows``, and leave out those of weight 0.

    Args:
        subjects: The table of everybody who was assigned.
        ids_restart: Whether a cluster's ID means another cluster in each stratum.
    """
    answered = set(subjects["treatment"][subjects["outcome"].notna()].unique())
    labels = [label for label in subjects["treatment"].cat.categories if label in answered]
    roles = {"cluster", "strata", "weights"} & set(subjects)

    subjects = subjects.sort_values(["treatment", "outcome"], ignore_index=True)
    has_outcome = subjects["outcome"].notna().to_numpy()
    is_kept = subjects["treatment"].isin(labels).to_numpy()
    if "weights" in roles:
        is_kept = is_kept & (subjects["weights"] != 0).to_numpy()
    order = np.concatenate(
        [np.flatnonzero(is_kept & has_outcome), np.flatnonzero(is_kept & ~has_outcome)]
    )
    subjects = subjects.iloc[order]

    treatment = subjects["treatment"].cat.set_categories(labels).cat.codes.to_numpy(dtype=int)
    outcome = subjects["outcome"].to_numpy()
    counts = np.bincount(treatment[~np.isnan(outcome)], minlength=len(labels))
    for label, count in zip(labels, counts, strict=True):
        require(count, f"Every subject of treatment '{label}' has weight 0. Leave it out.")

    stratum, stratum_names = _strata(subjects)
    return Roster(
        labels=labels,
        stratum_names=stratum_names,
        roles=roles,
        treatment=treatment,
        stratum=stratum,
        cluster=_clusters(subjects, stratum, ids_restart),
        outcome=outcome,
        sampling_weight=_weights(subjects),
        covariates=_covariates(subjects),
    )


def numbered(names: Array | pd.Series) -> Array:
    """Replace names by the numbers 0, 1, ..., in order of first appearance."""
    numbers, _ = pd.factorize(names)
    return numbers


def count_distinct(items: Array, kinds: Array, n_kinds: int) -> Array:
    """How many different items occur with each kind. Both are numbers, one for each subject."""
    distinct_pairs = pd.unique(items * n_kinds + kinds)
    return np.bincount(distinct_pairs % n_kinds, minlength=n_kinds)


def _strata(subjects: pd.DataFrame) -> tuple[Array, list[str]]:
    if "strata" not in subjects:
        return np.zeros(len(subjects), dtype=int), [""]
    strata = subjects["strata"]
    numbers = np.where(strata.isna(), UNKNOWN, strata.cat.codes.to_numpy(dtype=int))
    return numbers, list(strata.cat.categories)


def _clusters(subjects: pd.DataFrame, stratum: Array, ids_restart: bool) -> Array:
    alone = np.arange(len(subjects))
    if "cluster" not in subjects:
        return alone
    ids = subjects["cluster"].cat.codes.to_numpy(dtype=int)
    if ids_restart:
        strata = numbered(stratum)
        ids = ids * (strata.max() + 1) + strata
    # Only a subject without an outcome can lack a cluster, and is then a cluster alone.
    return numbered(np.where(subjects["cluster"].isna(), ids.max() + 1 + alone, ids))


def _weights(subjects: pd.DataFrame) -> Array:
    if "weights" not in subjects:
        return np.ones(len(subjects))
    # Only a subject without an outcome can lack a weight, and is then given the average.
    return subjects["weights"].fillna(subjects["weights"].mean()).to_numpy()


def _covariates(subjects: pd.DataFrame) -> pd.DataFrame:
    prefix = covariate_key("")
    keys = [key for key in subjects if key.startswith(prefix)]
    names = [key.removeprefix(prefix) for key in keys]
    return subjects[keys].set_axis(names, axis="columns").reset_index(drop=True)
