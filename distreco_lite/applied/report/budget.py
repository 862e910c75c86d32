"""What a smaller or a larger budget would buy."""

from dataclasses import replace

import numpy as np

from ...checks import Array
from ..choice import Choice, choose
from ..inference.findings import Findings
from ..limits import Limited, Limits, feasible_within, in_order, least_budget
from ..wording.answer import Telling
from ..wording.limits import money
from ..wording.measure import capital
from .blocks import Cell, Chart, Dot, Section, Text

_MULTIPLES = (0, 0.25, 0.5, 1, 1.5, 2, 3)  # of the budget that was given


def other_budgets(telling: Telling) -> Section:
    """The section, if there is a budget."""
    heading = "What would another budget buy?"
    findings, measure = telling.findings, telling.measure
    feasible = findings.question.feasible
    if not isinstance(feasible, Limited) or feasible.limits.budget is None:
        return Section(heading)
    given = feasible.limits.budget
    choices = best_for_each_budget(findings, feasible.limits)

    dots = []
    for budget, choice in choices.items():
        label = f"{money(budget, feasible.limits)} a head" + (
            " (the budget)" if budget == given else ""
        )
        dots.append(
            Dot(
                label=Cell(label, telling.plan(choice.weights)),
                value=float(measure.shown(choice.value)),
                text=measure.cell(choice.value),
                role="chosen" if budget == given else "open",
            )
        )
    axis = capital(measure.name) + ("" if measure.unit == measure.symbol else f" ({measure.unit})")
    caption = (
        "The best plan for each budget, and what it is expected to achieve. These are estimates, "
        "and are as open to chance as those above."
    )
    chart = Chart(dots, axis, caption, measure.symbol)
    return Section(heading, [_in_words(telling, choices, given, feasible.limits), chart])


def best_for_each_budget(findings: Findings, limits: Limits) -> dict[float, Choice]:
    """The best plan for some budgets, from the least that will do to the most that is of use."""
    labels, T = findings.design.labels, findings.question.T
    costs = in_order(limits.costs, labels, default=0)

    def best(budget: float) -> Choice:
        feasible = feasible_within(replace(limits, budget=budget), labels)
        return choose(T, feasible.candidates(T), findings.design.samples)

    assert limits.budget is not None
    least = least_budget(limits, labels)
    unlimited = best(float(costs.max()))
    most = max(least, float((unlimited.candidates[unlimited.winners] @ costs).min()))
    budgets: Array = np.clip([*np.multiply(_MULTIPLES, limits.budget), most], least, most)
    others = budgets[~np.isclose(budgets, limits.budget)]
    choices = {float(budget): best(float(budget)) for budget in np.unique(others)}
    choices[limits.budget] = findings.choice
    return dict(sorted(choices.items()))


def _in_words(telling: Telling, choices: dict[float, Choice], given: float, limits: Limits) -> Text:
    measure, now = telling.measure, choices[given].value
    least, most = min(choices), max(choices)
    sentences = []
    if least < given:
        loss = choices[least].value - now
        result = "the same" if np.isclose(choices[least].value, now) else measure.change(loss)
        sentences.append(
            f"With {money(least, limits)} a head, the {measure.name} would be {result}."
        )
    if most > given:
        gain = measure.change(choices[most].value - now)
        sentences.append(f"With {money(most, limits)} a head, the {measure.name} would be {gain}.")
        sentences.append("On these data, more than that would buy nothing.")
    else:
        sentences.append("On these data, a larger budget would buy nothing.")
    return Text(sentences)
