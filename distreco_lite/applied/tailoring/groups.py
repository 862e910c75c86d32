"""Groups of people, described by their covariates, and a plan that gives each its weights."""

import itertools
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...checks import Array

#: For each covariate that matters, by its number, the levels that a member may have.
#: The group without conditions is everybody.
Group: TypeAlias = dict[int, frozenset[int]]

#: The group of somebody whom no group describes.
NO_GROUP = -1


@dataclass(frozen=True, eq=False)
class Plan:
    """Who gets what.

    Attributes:
        groups: They do not overlap, and together they hold every subject.
        weights: A row for each group, with the share of it that gets each treatment.
    """

    groups: list[Group]
    weights: Array

    @classmethod
    def alike(cls, weights: Array) -> "Plan":
        """The plan that gives everybody the same weights."""
        return cls([{}], weights[np.newaxis])

    @property
    def is_alike(self) -> bool:
        """Whether all the groups have the same weights."""
        return bool(np.allclose(self.weights, self.weights[0]))

    @property
    def covariates(self) -> list[int]:
        """The numbers of the covariates that describe the groups."""
        return sorted({covariate for group in self.groups for covariate in group})


def group_of(groups: list[Group], level: Array) -> Array:
    """Each person's group, given a row for each with their level of every covariate."""
    numbers = np.full(len(level), NO_GROUP)
    for j, group in enumerate(groups):
        is_member = np.ones(len(level), dtype=bool)
        for covariate, allowed in group.items():
            is_member &= np.isin(level[:, covariate], list(allowed))
        numbers[is_member] = j
    return numbers


def overlap(first: Group, second: Group) -> Group:
    """Those who are in both groups."""
    both = first | second
    for covariate in first.keys() & second.keys():
        both[covariate] = first[covariate] & second[covariate]
    return both


def combinations(covariates: list[int], level: Array) -> list[Group]:
    """A group for each combination of these covariates' levels that somebody has."""
    rows = np.unique(level[:, covariates], axis=0).tolist()
    return [{c: frozenset([own]) for c, own in zip(covariates, row, strict=True)} for row in rows]


def simplified(plan: Plan, n_levels: list[int]) -> Plan:
    """The same plan in fewer words: join groups that get the same and differ in one covariate."""
    for i, j in itertools.combinations(range(len(plan.groups)), 2):
        joined = _union(plan.groups[i], plan.groups[j], n_levels)
        if joined is not None and np.allclose(plan.weights[i], plan.weights[j]):
            groups = plan.groups.copy()
            groups[i] = joined
            del groups[j]
            return simplified(Plan(groups, np.delete(plan.weights, j, axis=0)), n_levels)
    return plan


def _union(first: Group, second: Group, n_levels: list[int]) -> Group | None:
    """Those who are in either group, if they can be described as one."""
    if first.keys() != second.keys():
        return None
    differing = [covariate for covariate in first if first[covariate] != second[covariate]]
    if len(differing) != 1:
        return None
    (covariate,) = differing
    either = first | {covariate: first[covariate] | second[covariate]}
    if len(either[covariate]) == n_levels[covariate]:
        del either[covariate]
    return either
