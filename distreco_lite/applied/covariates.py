"""From covariates as they were read to columns of numbers that can be balanced.

A number is one column. A category has a column of 0 and 1 for each level but the commonest. No
subject is lost for a gap: among categories it is a level, and among numbers it is filled with the
mean and marked in a further column.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..checks import Array, require
from .regression import centred
from .roster import Roster, count_distinct

#: A treatment needs at least this many subjects or clusters for each column.
UNITS_PER_COLUMN = 3
_RARE = 5  # a level that is expected in fewer of a treatment's clusters may be absent by chance
_CONSTANT = 1e-7  # a column with no more than this share of its spread within blocks is left out


@dataclass(frozen=True, eq=False)
class Encoding:
    """Covariates as columns of numbers.

    Attributes:
        columns: A row for each subject. Each column has the mean 0 in every block.
        names: For each column, the covariate that it comes from.
        with_gaps: The covariates that have gaps.
        simplified: Those with a level, or a mark for gaps, that is too rare to be balanced.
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
    """The columns of a number, and whether its gaps had to go unmarked."""
    is_gap = covariate.isna().to_numpy()
    filled = covariate.fillna(covariate.mean()).to_numpy()
    if not is_gap.any():
        return [filled], False
    if _clusters_by_level(is_gap.astype(int), everybody).min() < 2:
        return [filled], True
    return [filled, is_gap.astype(float)], False


def _from_categories(
    name: str, covariate: pd.Series, everybody: Roster
) -> tuple[list[Array], bool]:
    """The columns of a category, and whether a rare level had to join the commonest."""
    level, levels = pd.factorize(covariate, use_na_sentinel=False)
    smallest_group = np.bincount(everybody.treatment[everybody.has_outcome]).min()
    require(
        UNITS_PER_COLUMN * (covariate.nunique() - 1) <= smallest_group,
        f"There are too many covariates: '{name}' has {covariate.nunique():,} categories, and the "
        f"smallest treatment has {smallest_group:,} subjects. Merge some, or leave it out.",
    )
    counts = _clusters_by_level(level, everybody)
    treatment_shares = counts.sum(axis=0) / counts.sum()
    expected = np.outer(counts.sum(axis=1), treatment_shares)
    # One cluster cannot stand for a level. If chance does not explain so few, the level is kept,
    # and the calibration says whether it can be balanced. A gap is never a cause for that.
    could_be_chance = (expected < _RARE) | pd.isna(levels)[:, None]
    is_rare = ((counts < 2) & could_be_chance).any(axis=1)

    commonest = np.bincount(level).argmax()
    others = np.delete(np.arange(len(levels)), commonest)
    columns = [(level == k).astype(float) for k in others if not is_rare[k]]
    return columns, bool(is_rare[others].any())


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
        require(
            count,
            f"The groups cannot be balanced on '{name}': it is empty for every subject of "
            f"treatment '{label}'. Leave it out.",
        )
