"""Costs, a budget and shares by label, and the feasible set that they leave."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..checks import TIE, Array, number, require
from ..feasible import Feasible

ByLabel: TypeAlias = Mapping[Hashable, float] | None
#: Turns what the reader typed for a treatment into its label. It is told the argument's name.
Lookup: TypeAlias = Callable[[Hashable, str], str]


@dataclass(frozen=True)
class Limits:
    """What may be rolled out. ``Experiment.limits`` explains the fields.

    All that can be checked without the data is checked at once.
    """

    costs: ByLabel = None
    budget: float | None = None
    min_share: ByLabel = None
    max_share: ByLabel = None
    entry_share: ByLabel = None
    groups: Sequence[Sequence[Hashable]] | None = None
    mix: bool = True
    currency: str | None = None

    def __post_init__(self) -> None:
        _check_numbers("costs", self.costs, math.inf)
        _check_numbers("min_share", self.min_share, 1)
        _check_numbers("max_share", self.max_share, 1)
        _check_numbers("entry_share", self.entry_share, 1)
        has_budget = self.budget is not None
        require(bool(self.costs) == has_budget, "Give both costs and budget, or neither.")
        if has_budget:
            number("budget", self.budget, low=0)
        require(
            self.groups is None or _is_list(self.groups) and all(map(_is_list, self.groups)),
            f"groups must be a list of lists of labels, not {self.groups!r}.",
        )
        require(not (self.groups and self.entry_share), "Give groups or entry_share, not both.")
        require(isinstance(self.mix, bool), "mix must be True or False.")

    def relabelled(self, lookup: Lookup) -> "Limits":
        """The same limits, with each treatment under its own label."""
        groups = None
        if self.groups:
            groups = [
                [lookup(label, "Each label in groups") for label in group] for group in self.groups
            ]
        return Limits(
            costs=_relabelled("costs", self.costs, lookup),
            budget=None if self.budget is None else float(self.budget),
            min_share=_relabelled("min_share", self.min_share, lookup),
            max_share=_relabelled("max_share", self.max_share, lookup),
            entry_share=_relabelled("entry_share", self.entry_share, lookup),
            groups=groups,
            mix=self.mix,
            currency=None if self.currency is None else str(self.currency),
        )


class Limited(Feasible):
    """A feasible set that remembers its limits, so that a report can state and vary them."""

    limits: Limits


def feasible_within(limits: Limits, labels: list[str]) -> Feasible:
    """The mixtures of the treatments with these ``labels`` that meet the limits."""
    if limits.groups:
        listed = [label for group in limits.groups for label in group]
        require(
            sorted(map(str, listed)) == sorted(labels),
            f"groups must list each of {labels} exactly once.",
        )
    _check_shares_add_up(limits, labels)
    if limits.budget is not None:
        least = least_budget(limits, labels)
        require(
            limits.budget >= least * (1 - TIE),
            f"The budget of {limits.budget:,.6g} a head is too small: the limits need at least "
            f"{least:,.6g}.",
        )
    feasible = _build(limits, labels, limits.budget)
    assert isinstance(feasible, Limited)
    feasible.limits = limits
    return feasible


def least_budget(limits: Limits, labels: list[str]) -> float:
    """The smallest budget with which the other limits can be met, in each of the groups."""
    costs = in_order(limits.costs, labels, default=0)
    unlimited = _build(limits, labels, budget=None)
    if limits.groups and limits.mix:
        return max(float((piece.vertices @ costs).min()) for piece in unlimited.pieces)
    return float((unlimited.vertices @ costs).min())


def in_order(by_label: ByLabel, labels: list[str], default: float) -> Array:
    """A number for each treatment."""
    return np.array([(by_label or {}).get(label, default) for label in labels], dtype=float)


def _build(limits: Limits, labels: list[str], budget: float | None) -> Feasible:
    K = len(labels)
    lower = in_order(limits.min_share, labels, default=0)
    upper = in_order(limits.max_share, labels, default=1)
    A_ub = None if budget is None else [in_order(limits.costs, labels, default=0)]
    b_ub = None if budget is None else [budget]

    if limits.groups:
        members = [[labels.index(str(label)) for label in group] for group in limits.groups]
        feasible = Limited.groups(members, lower=lower, upper=upper, A_ub=A_ub, b_ub=b_ub)
    elif limits.entry_share:
        entry = in_order(limits.entry_share, labels, default=0)
        feasible = Limited.entry_costs(K, entry, lower=lower, upper=upper, A_ub=A_ub, b_ub=b_ub)
    else:
        feasible = Limited.simplex(K, lower, upper, A_ub, b_ub)
    if limits.mix:
        return feasible

    singles = [weights for weights in np.eye(K) if feasible.contains(weights)]
    require(singles, "No single treatment meets the limits: loosen them, or allow a mixture.")
    return Limited.points(singles)


def _check_shares_add_up(limits: Limits, labels: list[str]) -> None:
    """Name the usual reasons why no mixture is left, in the reader's own terms."""
    lower = in_order(limits.min_share, labels, default=0)
    upper = in_order(limits.max_share, labels, default=1)
    for label, least, most in zip(labels, lower, upper, strict=True):
        require(least <= most, f"The min_share of '{label}' is above its max_share.")
    for group in limits.groups or [labels]:
        is_member = np.array([label in group for label in labels])
        least, most = lower[is_member].sum(), upper[is_member].sum()
        require(least <= 1 + TIE, f"min_share adds up to {least:.0%} for {group}: above 100%.")
        require(most >= 1 - TIE, f"max_share adds up to {most:.0%} for {group}: below 100%.")


def _check_numbers(argument: str, by_label: ByLabel, most: float) -> None:
    if by_label is None:
        return
    require(isinstance(by_label, Mapping), f"{argument} must be a dictionary, by label.")
    for label, value in by_label.items():
        number(f"{argument} of '{label}'", value, 0, most)


def _relabelled(argument: str, by_label: ByLabel, lookup: Lookup) -> ByLabel:
    if not by_label:
        return None
    found: dict[Hashable, float] = {}
    for given, value in by_label.items():
        label = lookup(given, f"Each label in {argument}")
        require(label not in found, f"{argument} has treatment '{label}' twice.")
        found[label] = float(value)
    return found


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple)
