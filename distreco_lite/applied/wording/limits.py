"""The limits on what may be rolled out, in words."""

import math

from ...feasible import Feasible
from ..limits import ByLabel, Limited, Limits, in_order
from .answer import Telling, joined, percent
from .measure import amount, capital
from .mixtures import name_treatment


def about_the_limits(telling: Telling) -> list[str]:
    """A sentence for each limit, and none if there are none."""
    feasible = telling.findings.question.feasible
    if not isinstance(feasible, Limited):
        return _about_any_set(feasible)
    limits, subjects = feasible.limits, telling.names.subjects
    sentences = []
    if limits.budget is not None:
        prices = [f"{name} costs {money(cost, limits)}" for name, cost in _named(limits.costs)]
        if len(prices) < feasible.K:
            prices.append("anything else is free")
        sentences.append(f"The budget is {money(limits.budget, limits)} a head: {joined(prices)}.")
    for name, share in _named(limits.min_share):
        sentences.append(f"At least {percent(share)} of {subjects} must get {name}.")
    for name, share in _named(limits.max_share):
        sentences.append(f"At most {percent(share)} of {subjects} can get {name}.")
    for name, share in _named(limits.entry_share):
        sentences.append(f"If anybody gets {name}, at least {percent(share)} must.")
    if limits.groups:
        sets = [joined([name_treatment(str(label)) for label in group]) for group in limits.groups]
        sentences.append(f"A plan can draw on only one of these sets: {'; '.join(sets)}.")
    if not limits.mix:
        sentences.append("Everybody must get the same treatment.")
    return [capital(sentence) for sentence in sentences]


def about_the_cost(telling: Telling) -> list[str]:
    """What the recommendation costs, if there is a budget."""
    findings = telling.findings
    feasible = findings.question.feasible
    if not isinstance(feasible, Limited) or feasible.limits.budget is None:
        return []
    costs = in_order(feasible.limits.costs, findings.design.labels, default=0)
    cost = float(findings.choice.weights @ costs)
    if math.isclose(cost, feasible.limits.budget):
        return ["The plan spends the whole budget."] if cost > 0 else []
    return [f"The plan costs {money(cost, feasible.limits)} a head."]


def money(cost: float, limits: Limits) -> str:
    """A cost, in the limits' currency."""
    return amount(cost, limits.currency or "")


def _about_any_set(feasible: Feasible) -> list[str]:
    """A set that was not given by label shows its limits only through its corners."""
    corners = feasible.vertices
    if len(corners) == feasible.K and (corners.max(axis=1) == 1).all():
        return []
    return ["Only some mixtures of the treatments are allowed."]


def _named(by_label: ByLabel) -> list[tuple[str, float]]:
    return [(name_treatment(str(label)), value) for label, value in (by_label or {}).items()]
