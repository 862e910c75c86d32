"""The reader's costs, caps and groups: checked, and turned from names into numbers."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from ...checks import Array, number, require
from ..experiment import Experiment
from ..reading.errors import suggestion
from ..reading.matching import listed
from ..wording.tailoring import name_group
from .groups import Group, combinations, group_of
from .levels import Levels, as_levels, each_value
from .limits import Limits
from .subjects import Subjects

_LEAST_NAMED = 2  # outcomes of every treatment, in a group that the reader names
_RANGES = 32  # into which a number is cut
_RANGES_IN_ALL = 640  # with many covariates each has fewer, since the search takes their square
_LEAST_RANGES = 4


def limits_of(
    data: Experiment,
    costs: Mapping[Hashable, float] | None,
    budget: float | None,
    max_share: Mapping[Hashable, float] | None,
) -> Limits:
    """The budget and the caps, in the order of the treatments."""
    each_cost = _by_label(data, "costs", costs, default=0, highest=np.inf)
    caps = _by_label(data, "max_share", max_share, default=1, highest=1)
    if budget is not None:
        budget = number("budget", budget, low=0)
        require(costs, 'A budget needs costs, as in costs={"Grant": 800}.')
    return Limits(each_cost, budget, caps)


def _by_label(
    data: Experiment,
    argument: str,
    given: Mapping[Hashable, float] | None,
    default: float,
    highest: float,
) -> Array:
    """A number for each treatment, from a dictionary that may leave some out."""
    numbers = np.full(len(data.labels), float(default))
    if given is None:
        return numbers
    require(
        isinstance(given, Mapping),
        f"{argument} must be a dictionary, whose keys are among {data.labels}.",
    )
    places = [data.number_of(label, f"Each key of {argument}") for label in given]
    require(len(set(places)) == len(places), f"{argument} names a treatment twice: {list(given)}.")
    for place, (label, value) in zip(places, given.items(), strict=True):
        numbers[place] = number(f"{argument}[{label!r}]", value, 0, highest)
    return numbers


def numbers_of(groups: str | Sequence[str], covariates: list[str]) -> list[int]:
    """Where the covariates that name the groups stand among all of them."""
    names = list(dict.fromkeys(str(name) for name in listed(groups)))
    require(names, "groups is empty. Name a covariate, or leave out groups= to use a tree.")
    for name in names:
        require(
            name in covariates,
            f"groups has '{name}', which is not among the Experiment's covariates. "
            f"{suggestion(name, covariates)}",
        )
    return [covariates.index(name) for name in names]


def levels_of(covariates: pd.DataFrame, named: list[int]) -> list[Levels]:
    """Each covariate's levels. In those that name the groups, every value is a level."""
    ranges = int(np.clip(_RANGES_IN_ALL // covariates.shape[1], _LEAST_RANGES, _RANGES))
    return [
        each_value(name, values) if c in named else as_levels(name, values, ranges)
        for c, (name, values) in enumerate(covariates.items())
    ]


def named_groups(
    named: list[int], subjects: Subjects, labels: list[str], least: int
) -> list[Group]:
    """The groups that these covariates make. Each must have at least ``least`` subjects."""
    groups = combinations(named, subjects.level)
    remedy = "Merge small groups in a covariate of your own, or leave out groups= to use a tree."
    require(
        len(groups) * subjects.K * _LEAST_NAMED <= len(subjects.share),
        f"{len(groups):,} groups are too many for {len(subjects.share):,} subjects. {remedy}",
    )
    member_of = group_of(groups, subjects.level)
    for j, group in enumerate(groups):
        name = name_group(group, subjects.levels)
        is_member = member_of == j
        require(
            is_member.sum() >= least,
            f"The group '{name}' has {is_member.sum():,} subjects, fewer than min_size. {remedy}",
        )
        counts = np.bincount(subjects.treatment, is_member & (subjects.weight > 0))
        require(
            counts.min() >= _LEAST_NAMED,
            f"The group '{name}' needs {_LEAST_NAMED} outcomes of every treatment, and has "
            f"{counts.min():.0f} of '{labels[counts.argmin()]}'. {remedy}",
        )
    return groups
