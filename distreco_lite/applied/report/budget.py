"""What a smaller or a larger budget would buy."""

from dataclasses import replace

import numpy as np

from ...checks import Array
from ..choice import Choice, choose
from ..inference.findings import Findings
from ..limits import Limits, feasible_within, in_order, least_budget
from ..wording.answer import Telling
from ..wording.limits import limits_with_a_budget, money
from .blocks import Cell, Chart, Dot, Section, Text

_MULTIPLES = (0, 0.25, 0.5, 1, 1.5, 2, 3)  # of the budget that was given


def other_budgets(telling: Telling) -> Section:
    """The section, if there is a budget."""
    heading = "What would another budget buy?"
    findings, measure = telling.findings, telling.measure
    limits = limits_with_a_budget(findings)
    if limits is None:
        return Section(heading)
    choices = best_for_each_budget(findings, limits)

    dots = []
    for budget, choice in choices.items():
        label = f"{money(budget, limits)} {telling.names.per_subject}"
        if budget == limits.budget:
            label += " (the budget)"
        dots.append(
            Dot(
                label=Cell(label, telling.plan(choice.weights)),
                value=float(measure.shown(choice.value)),
                text=measure.cell(choice.value),
                role="chosen" if budget == limits.budget else "open",
            )
        )
    caption = (
        "The best plan for each budget, and what it is expected to achieve. These are estimates, "
        "and are as open to chance as those above."
    )
    chart = Chart(dots, measure.titled(measure.name), caption, measure.symbol)
    return Section(heading, [_in_words(telling, choices, limits), chart])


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


def _in_words(telling: Telling, choices: dict[float, Choice], limits: Limits) -> Text:
    assert limits.budget is not None
    measure, now = telling.measure, choices[limits.budget].value
    least, most = min(choices), max(choices)
    sentences = []
    for budget in sorted({least, most} - {limits.budget}):
        value = choices[budget].value
        result = "the same" if np.isclose(value, now) else measure.change(value - now)
        spent = f"{money(budget, limits)} {telling.names.per_subject}"
        sentences.append(f"With {spent}, the {measure.name} would be {result}.")

    enough = "That is" if most > limits.budget else "The present budget is"
    weights = choices[most].weights
    purpose = (
        f"to give everybody {telling.plan(weights)}" if weights.max() == 1 else "for the best plan"
    )
    sentences.append(f"{enough} enough {purpose}, and on these data more would buy nothing.")
    return Text(sentences)
