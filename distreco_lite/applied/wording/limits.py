"""The limits on what may be rolled out, in words."""

import math

from ...feasible import Feasible
from ..inference.findings import Findings
from ..limits import ByLabel, Limited, Limits, in_order
from .answer import Telling, joined, percent
from .measure import amount
from .mixtures import name_treatment


def about_the_limits(telling: Telling) -> list[str]:
    """A sentence for each limit, and none if there are none."""
    feasible = telling.findings.question.feasible
    if not isinstance(feasible, Limited):
        return _about_any_set(feasible)
    limits, subjects = feasible.limits, telling.names.subjects
    sentences = []
    if limits.budget is not None:
        budget = f"{money(limits.budget, limits)} {telling.names.per_subject}"
        sentences.append(f"The budget is {budget}; {joined(_prices(telling, limits))}.")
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
    return sentences


def about_the_cost(telling: Telling) -> list[str]:
    """What the recommendation costs, if there is a budget."""
    findings = telling.findings
    limits = limits_with_a_budget(findings)
    if limits is None:
        return []
    assert limits.budget is not None
    costs = in_order(limits.costs, findings.design.labels, default=0)
    cost = float(findings.choice.weights @ costs)
    if cost == 0:
        spending = "The plan costs nothing."
    elif math.isclose(cost, limits.budget):
        spending = "The plan uses the whole budget."
    else:
        spending = f"The plan costs {money(cost, limits)} {telling.names.per_subject}."
    return [spending, "Gains are before costs."]


def limits_with_a_budget(findings: Findings) -> Limits | None:
    """The limits, if they were given by label and include a budget."""
    feasible = findings.question.feasible
    if isinstance(feasible, Limited) and feasible.limits.budget is not None:
        return feasible.limits
    return None


def money(cost: float, limits: Limits) -> str:
    """A cost, in the limits' currency."""
    return amount(cost, limits.currency or "")


def _prices(telling: Telling, limits: Limits) -> list[str]:
    """What each treatment costs. That the control is free goes without saying."""
    prices = [f"{name} costs {money(cost, limits)}" for name, cost in _named(limits.costs)]
    free = [
        telling.treatments[i]
        for i, label in enumerate(telling.findings.design.labels)
        if label not in (limits.costs or {}) and i != telling.findings.question.control
    ]
    if len(free) == 1:
        prices.append(f"{free[0]} is free")
    elif free:
        prices.append("the other options are free")
    return prices


def _about_any_set(feasible: Feasible) -> list[str]:
    """A set that was not given by label shows its limits only through its corners."""
    corners = feasible.vertices
    if len(corners) == feasible.K and (corners.max(axis=1) == 1).all():
        return []
    return ["Only some mixtures of the treatments are allowed."]


def _named(by_label: ByLabel) -> list[tuple[str, float]]:
    return [(name_treatment(str(label)), value) for label, value in (by_label or {}).items()]
