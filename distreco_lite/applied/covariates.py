"""From covariates as they were read to columns of numbers that can be balanced.

A number is one column. A category has a column of 0 and 1 for each level but the commonest. No
subject is lost for a gap: among categories it is a level, and among numbers it is filled with the
mean and marked in a further column.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..checks import Array
from .regression import centred
from .roster import Roster, count_distinct

#: A treatment needs at least this many subjects or clusters for each column.
UNITS_PER_COLUMN = 3
_RARE = 5  # a level that is expected in fewer of a treatment's clusters may be absent by chance
_CONSTANT = 1e-7  # a column with no more than this share of its spread within blocks is left out


class Unbalanced(ValueError):
    """The treatments cannot be made alike in the covariates."""


@dataclass(frozen=True, eq=False)
class Encoding:
    """Covariates as columns of numbers.

    Attributes:
        columns: A row for each subject. Each column has the mean 0 in every block.
        names: For each column, the covariate that it comes from.
        with_gaps: The covariates that have gaps.
        simplified: Those with values or gaps that are too rare to be balanced.
    """

    columns: Array
    names: list[str]
    with_gaps: list[str]
    simplified: list[str]

    def rows(self, own: slice) -> "Encoding":
        """The same for some of the subjects."""
        return replace(self, columns=self.columns[own])


def encode(everybody: Roster, block: Array) -> Encoding:
    """Encode a roster's covariates, and centre them in each subject's ``block``."""
    columns: list[Array] = []
    names, with_gaps, simplified = [], [], []
    for name, covariate in everybody.covariates.items():
        _check_not_empty(name, covariate, everybody)
        if covariate.isna().any():
            with_gaps.append(name)
        if isinstance(covariate.dtype, pd.CategoricalDtype) or _has_two_values(covariate):
            own, is_simplified = _from_categories(name, covariate, everybody)
        else:
            own, is_simplified = _from_numbers(covariate, everybody)
        if is_simplified:
            simplified.append(name)
        for column in own:
            scaled = _scaled_within_blocks(column, everybody.sampling_weight, block)
            if scaled is not None:
                columns.append(scaled)
                names.append(name)
    matrix = np.column_stack(columns) if columns else np.empty((len(block), 0))
    return Encoding(matrix, names, with_gaps, simplified)


def _from_numbers(covariate: pd.Series, everybody: Roster) -> tuple[list[Array], bool]:
    """The columns of a number, and whether one had to be left out."""
    is_gap = covariate.isna().to_numpy()
    # A number that is nearly always the same, as a count of rare events is, may be constant in
    # some treatment by chance.
    is_unusual = ~is_gap & (covariate != covariate.median()).to_numpy()
    wanted = []
    if is_unusual.all() or not _is_rare(is_unusual.astype(int), everybody)[1]:
        wanted.append(covariate.fillna(covariate.mean()).to_numpy())
    if is_gap.any() and _clusters_by_level(is_gap.astype(int), everybody).min() >= 2:
        wanted.append(is_gap.astype(float))
    return wanted, len(wanted) < 1 + is_gap.any()


def _from_categories(
    name: str, covariate: pd.Series, everybody: Roster
) -> tuple[list[Array], bool]:
    """The columns of a category, and whether a rare level had to join the commonest."""
    level, levels = pd.factorize(covariate, use_na_sentinel=False)
    is_rare = _is_rare(level, everybody)
    # Gaps must never cause an error, so they count as rare however many were to be expected.
    is_rare |= pd.isna(levels) & (_clusters_by_level(level, everybody).min(axis=1) < 2)

    commonest = np.bincount(level).argmax()
    others = np.delete(np.arange(len(levels)), commonest)
    kept = others[~is_rare[others]]
    merged = others[is_rare[others]]
    smallest_group = np.bincount(everybody.treatment[everybody.has_outcome]).min()
    is_mostly_rare = len(merged) > 1 and np.isin(level, merged).mean() > 0.5  # as IDs are
    if is_mostly_rare or UNITS_PER_COLUMN * len(kept) > smallest_group:
        raise Unbalanced(
            f"There are too many covariates: '{name}' has {covariate.nunique():,} categories, "
            "with too few subjects or clusters in each. Merge some, give it as a number or as "
            "strata, or leave it out."
        )
    return [(level == k).astype(float) for k in kept], len(merged) > 0


def _is_rare(level: Array, everybody: Roster) -> Array:
    """For each level, whether some treatment has under two clusters of it, and well might.

    If chance does not explain so few, the calibration says whether the level can be balanced.
    """
    counts = _clusters_by_level(level, everybody)
    treatment_shares = counts.sum(axis=0) / counts.sum()
    expected = np.outer(counts.sum(axis=1), treatment_shares)
    is_short_by_chance = (counts < 2) & (expected < _RARE)
    return np.asarray(is_short_by_chance.any(axis=1))


def _clusters_by_level(level: Array, everybody: Roster) -> Array:
    """For each level (a row) and treatment (a column), the clusters that have it and an outcome."""
    K = len(everybody.labels)
    n_levels = level.max() + 1
    seen = everybody.has_outcome
    level_and_treatment = level[seen] * K + everybody.treatment[seen]
    counts = count_distinct(everybody.cluster[seen], level_and_treatment, n_levels * K)
    return counts.reshape(n_levels, K)


def _has_two_values(covariate: pd.Series) -> bool:
    """Whether a number is really a category, as one of 0 and 1 is."""
    is_an_end = (covariate == covariate.min()) | (covariate == covariate.max())
    return bool((is_an_end | covariate.isna()).all())


def _scaled_within_blocks(column: Array, weights: Array, block: Array) -> Array | None:
    """The column with mean 0 in each block and variance 1, or ``None`` if the blocks explain it."""
    from_zero_to_one = (column - column.min()) / np.ptp(column)
    deviations = centred(from_zero_to_one[:, None], weights, block)[:, 0]
    spread = deviations.std()
    return deviations / spread if spread > _CONSTANT * from_zero_to_one.std() else None


def _check_not_empty(name: str, covariate: pd.Series, everybody: Roster) -> None:
    is_known = covariate.notna().to_numpy() & everybody.has_outcome
    counts = np.bincount(everybody.treatment[is_known], minlength=len(everybody.labels))
    for label, count in zip(everybody.labels, counts, strict=True):
        if count == 0:
            raise Unbalanced(
                f"The groups cannot be balanced on '{name}': it is empty for every subject of "
                f"treatment '{label}'. Leave it out."
            )
