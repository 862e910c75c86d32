"""Whether the groups were alike before the treatment, and before any reweighting."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...checks import Array
from ..regression import block_means
from ..roster import Roster
from ..wording.answer import Telling, joined
from ..wording.measure import Measure
from .blocks import Cell, Section, Table, Text

_MOST_LEVELS = 8  # of a category; the rarer ones are shown together
_MOST_COLUMNS = 6  # treatments in one table, so that it fits on paper
_NOTABLE = 0.25  # a gap of so many standard deviations; a rule of thumb


@dataclass(frozen=True, eq=False)
class Trait:
    """A number that was known of each subject, or whether a subject is in a category.

    Attributes:
        means: Its mean among all who were assigned each treatment.
        gap: The highest of them less the lowest, in standard deviations among all subjects.
    """

    name: str
    is_share: bool
    means: Array
    gap: float


def traits(roster: Roster) -> list[Trait]:
    """The rows of the balance table. Only sampling weights are applied."""
    found = []
    for name, covariate in roster.covariates.items():
        known = covariate.dropna()
        if isinstance(covariate.dtype, pd.CategoricalDtype):
            counts = known.value_counts()
            common = counts.index[counts > 0][:_MOST_LEVELS]
            for level in covariate.cat.categories.intersection(common, sort=False):
                found.append(_trait(f"{name}: {level}", covariate == level, roster))
            if not known.isin(common).all():
                is_other = covariate.notna() & ~covariate.isin(common)
                found.append(_trait(f"{name}: any other", is_other, roster))
        else:
            found.append(_trait(str(name), covariate, roster))
        if covariate.isna().any():
            found.append(_trait(f"{name}: not known", covariate.isna(), roster))
    return found


def _trait(name: str, values: pd.Series, roster: Roster) -> Trait:
    numbers = values.to_numpy(dtype=float)
    is_known = ~np.isnan(numbers)
    numbers, weights = numbers[is_known], roster.sampling_weight[is_known]
    means = block_means(numbers, weights, roster.treatment[is_known])
    deviation = np.sqrt(np.cov(numbers, aweights=weights, ddof=0))
    gap = np.ptp(means) / deviation if np.ptp(numbers) > 0 else 0.0
    return Trait(name, bool(np.isin(numbers, [0, 1]).all()), means, float(gap))


def balance(roster: Roster, telling: Telling) -> Section:
    """The section, if there are covariates."""
    heading = "Were the groups alike at the start?"
    rows = traits(roster)
    if not rows:
        return Section(heading)
    notable = [trait.name for trait in rows if trait.gap > _NOTABLE]
    if notable:
        lead = "Not in everything."
        sentences = [f"The groups differ noticeably in {joined(notable, most=4)}."]
        if "strata" in roster.roles:
            sentences.append("That can happen when the options' shares differ from place to place.")
    else:
        lead = "Yes, in what was recorded."
        sentences = ["No difference between the groups is large."]
    if telling.findings.design.is_adjusted:
        sentences.append("The results in this report are adjusted for such differences.")

    caption = (
        f"Averages and shares among all the {telling.names.subjects} who were assigned, before any "
        "adjustment."
    )
    K = len(roster.labels)
    width = math.ceil(K / math.ceil(K / _MOST_COLUMNS))
    starts = range(0, K, width)
    tables = [
        _table(telling, rows, slice(start, start + width), caption if start == starts[-1] else "")
        for start in starts
    ]
    return Section(heading, [Text(sentences, lead), *tables])


def _table(telling: Telling, rows: list[Trait], treatments: slice, caption: str) -> Table:
    headings = [Cell("At the start"), *map(Cell, telling.row_labels[treatments])]
    cells = []
    for trait in rows:
        write = "{:.1%}".format if trait.is_share else Measure("", "").fitted(trait.means).cell
        cells.append([Cell(trait.name), *(Cell(write(mean)) for mean in trait.means[treatments])])
    return Table(headings, cells, caption)
