"""Who should get what: a tailored rule, and whether it beats treating everybody alike."""

from collections.abc import Sequence

from ...checks import require
from ...feasible import Feasible
from ..experiment import Experiment
from ..limits import Limited, Limits
from ..reading.matching import listed
from ..tailoring.result import Tailoring, tailor
from ..wording.answer import Telling, joined, percent, range_of_the_change
from ..wording.measure import capital
from .blocks import Block, Cell, Section, Table, Text

_MOST_NAMED = 6  # covariates that a sentence lists


def limits_for_tailoring(data: Experiment, feasible: Feasible | None) -> Limits:
    """The limits that a tailored rule must keep to. Any that it could not keep are refused."""
    require(
        not data.roster.covariates.columns.empty,
        "Tailoring needs something to tailor by: give covariates=.",
    )
    if feasible is None:
        return Limits()
    if not isinstance(feasible, Limited):
        raise ValueError("Tailoring needs the limits by label, from Experiment.limits.")
    limits = feasible.limits
    require(
        limits.mix and not (limits.min_share or limits.entry_share or limits.groups),
        "Tailoring can keep to costs, a budget and max_share, but to no other limit.",
    )
    return limits


def learn_rule(
    data: Experiment, telling: Telling, limits: Limits, by: bool | str | Sequence[str], seed: int
) -> Tailoring:
    """Tailor for the report's target, ``by`` these covariates, or by a tree if that is true."""
    question = telling.findings.question
    return tailor(
        data,
        question.T,
        costs=limits.costs,
        budget=limits.budget,
        max_share=limits.max_share,
        groups=None if isinstance(by, bool) else by,
        confidence=question.confidence,
        seed=seed,
    )


def in_short(telling: Telling, rule: Tailoring) -> Text:
    """Whether tailoring helps, for the first screen."""
    if not rule.helps:
        return Text([], lead="The trial does not show that different groups need different plans.")
    assert rule.gain is not None
    change = telling.measure.change(rule.gain)
    sentence = f"In a test, the result was {change} than with one plan for all. The rule is below."
    return Text([sentence], lead="It seems better still to treat different groups differently.")


def who_gets_what(
    telling: Telling, rule: Tailoring | None, by: bool | str | Sequence[str]
) -> Section:
    """The section, if a rule was asked for. ``by`` is as for ``learn_rule``."""
    heading = "Who should get what?"
    if rule is None:
        return Section(heading)
    covariates = telling.findings.design.subjects.covariates if isinstance(by, bool) else listed(by)
    traits = joined([str(name) for name in covariates], "or", most=_MOST_NAMED)
    sentences = [*_about_the_test(telling, rule, traits), *_cautions(rule)]
    blocks: list[Block] = [Text(sentences, lead=in_short(telling, rule).lead)]
    if rule.helps:
        blocks.append(_table(telling, rule))
    return Section(heading, blocks)


def _about_the_test(telling: Telling, rule: Tailoring, traits: str) -> list[str]:
    measure, subjects = telling.measure, telling.names.subjects
    if rule.gain is None or rule.gain_interval is None:
        return [f"There are too few {subjects} to test a rule, so treat everybody alike."]
    result = "did better" if rule.helps else "was not clearly better"
    sentences = [
        f"Choosing who gets what by {traits} {result} than one plan for all.",
        f"To test that, rules were worked out from some of the {subjects}, and tried on the rest.",
    ]
    if rule.gain_interval != (0, 0):
        sentences += [
            f"With them, the {measure.name} was {measure.change(rule.gain)}.",
            range_of_the_change(measure, rule.gain_interval),
        ]
    if not rule.helps:
        sentences.append("So treat everybody alike. A larger trial might still find a difference.")
    return sentences


def _cautions(rule: Tailoring) -> list[str]:
    """The rule's cautions. Those that need terms of art are left to the methods."""
    sentences = []
    for caution in rule.cautions:
        if "interval may be unreliable" in caution:
            sentences.append("Caution: the range may be too narrow. The methods say why.")
        elif rule.helps:
            sentences.append(caution)
    return sentences


def _table(telling: Telling, rule: Tailoring) -> Table:
    table = rule.table
    who, shares, weights = table.iloc[:, 0], table.iloc[:, 1], table.iloc[:, 2:].to_numpy()
    rows = [
        [Cell(group), Cell(percent(share)), Cell(telling.plan(own))]
        for group, share, own in zip(who, shares, weights, strict=True)
    ]
    headings = [Cell("Group"), Cell(capital(f"share of {telling.names.subjects}")), Cell("Give")]
    caption = "The rule from all the data, within the same limits."
    if weights.max(axis=1).min() < 1:
        caption += " Where a group has several options, decide by lottery."
    return Table(headings, rows, caption, is_prose=True)
