"""How sure a recommendation is, and what could mislead, in words that need no statistics.

The grades "confident", "fairly sure" and "not sure" are the book's own convention. Only a result
that passes every check gets the first.
"""

from collections.abc import Callable
from enum import IntEnum

import numpy as np

from ..inference.attrition import Attrition, Bounds
from ..inference.doubts import Doubt
from ..inference.findings import Findings
from ..inference.statements import Statements
from .answer import Telling, joined, percent
from .measure import amount
from .mixtures import name_treatment

_MOST_NAMED = 3  # treatments that a sentence lists
_MANY_LOST = 0.2  # the share of a treatment's outcomes beyond which a target needs bounds
_MOST_LOST = 0.5  # the share from which on no result is called sure

#: The monotonicity behind Lee's bounds.
TRIMMING_ASSUMES = "an option with fewer drop-outs loses nobody whom another would have kept"


class Trust(IntEnum):
    """How far a statement survives the cautions and the missing outcomes."""

    LITTLE = 0
    SOME = 1
    FULL = 2


_GRADES = {Trust.LITTLE: "Not sure", Trust.SOME: "Fairly sure", Trust.FULL: "Confident"}


def verdict(telling: Telling) -> str:
    """How sure the recommendation is, in a short sentence or two."""
    findings = telling.findings
    if findings.statements is None:
        return "There is no telling how sure this is."
    if len(findings.choice.candidates) == 1:
        return "The limits leave no other choice."

    best = f"{_GRADES[trust_in_the_choice(telling)]} that this is the best choice."
    control = findings.question.control
    if control is not None and has_rivals(findings) and _beats_the_control(findings):
        trust = _trust(telling, survives=_keeps_a_gain)
        if trust > Trust.LITTLE:
            return f"{_GRADES[trust]} that it beats {telling.treatments[control]}. {best}"
    return best


def trust_in_the_choice(telling: Telling) -> Trust:
    """How sure it is that the recommendation is the best of the candidates."""
    findings = telling.findings
    if len(findings.choice.candidates) == 1:
        return Trust.FULL
    if has_rivals(findings):
        return Trust.LITTLE
    trust = _trust(telling, survives=_stays_ahead)
    return min(trust, Trust.SOME) if is_borderline(findings) else trust


def _stays_ahead(bounds: Bounds) -> bool:
    return bounds.regret == 0


def _keeps_a_gain(bounds: Bounds) -> bool:
    return bounds.gain is not None and bounds.gain[0] > 0


def reasons(telling: Telling) -> list[str]:
    """What chance alone leaves open."""
    findings = telling.findings
    statements = findings.statements
    if statements is None or len(findings.choice.candidates) == 1:
        return []
    if has_rivals(findings):
        limit = telling.measure.gap(_most_to_lose(findings, statements))
        return [
            _about_the_rivals(telling, statements),
            f"If so, probably by no more than {limit}.",
        ]

    lead = "Its lead"
    if findings.attrition:
        lead = f"Among the {telling.names.subjects} with an outcome, its lead"
    if is_borderline(findings):
        return [f"{lead} is only just too large for chance, and the gain could be nothing."]
    others = "every other choice"
    if len(findings.choice.candidates) == 2:
        runner_up = findings.choice.ranking[1]
        others = telling.plan(findings.choice.candidates[runner_up])
    return [f"{lead} over {others} is too large to put down to chance."]


def _about_the_rivals(telling: Telling, statements: Statements) -> str:
    rows = statements.contenders[1:]
    if len(rows) == 1 or (rows.max(axis=1) == 1).all():
        plans = [telling.plan(row) for row in rows]
        if len(plans) > _MOST_NAMED + 1:
            plans[_MOST_NAMED:] = [f"one of {len(plans) - _MOST_NAMED:,} others"]
        rivals = joined(plans, "or")
        return f"It could turn out that {rivals} is better."
    return f"Any of {len(rows):,} other plans could be better, such as {telling.plan(rows[0])}."


def _most_to_lose(findings: Findings, statements: Statements) -> float:
    """The regret limit, or the loss to the control that the gain's range allows, if that is more.

    The limit is one-sided and the range is not, so the limit alone could seem to contradict it.
    """
    control = findings.question.control
    if control is None or statements.gain_interval is None or not _is_candidate(findings, control):
        return statements.regret_limit
    return max(statements.regret_limit, -statements.gain_interval[0])


def has_rivals(findings: Findings) -> bool:
    """Whether another candidate could be the best."""
    return findings.statements is None or len(findings.statements.contenders) > 1


def is_borderline(findings: Findings) -> bool:
    """Whether the winner has no rival, and yet the interval for its gain holds 0.

    The test against the rivals is one-sided, and the interval is two-sided.
    """
    statements, control = findings.statements, findings.question.control
    if statements is None or control is None or has_rivals(findings):
        return False
    if findings.choice.weights[control] == 1:
        return False
    assert statements.gain_interval is not None
    least, most = statements.gain_interval
    return least <= 0 <= most and _is_candidate(findings, control)


def plain_cautions(telling: Telling) -> list[str]:
    """Why the likely ranges may be too narrow, or why there are none."""
    findings, names = telling.findings, telling.names
    if findings.statements is None:
        return [f"Caution: the play of chance cannot be measured here. {findings.obstacle}"]
    units = telling.units
    causes = {
        Doubt.FEW: f"the result rests on very few {units}",
        Doubt.STUCK: f"many {names.subjects} have the same outcome, which hides the play of chance",
        Doubt.UNBALANCED: f"the adjustment leans on a few {units} (look for outliers)",
        Doubt.SKEWED: "a few rare or extreme outcomes weigh heavily",
    }
    sentences = []
    for doubt, cause in causes.items():
        pairs = zip(telling.treatments, findings.statements.doubts, strict=True)
        concerned = [name for name, doubts in pairs if doubt in doubts]
        if concerned:
            who = joined(concerned, most=_MOST_NAMED)
            sentences.append(f"Caution: for {who}, {cause}, so the ranges may be too narrow.")
    return sentences


def missing_shares(telling: Telling, attrition: Attrition) -> str:
    """How many outcomes are missing, and whether the treatments differ in that."""
    shares = attrition.lost / attrition.assigned
    each = [f"{percent(s)} with {name}" for s, name in zip(shares, telling.treatments, strict=True)]
    if len(each) > _MOST_NAMED + 1:
        by_treatment = f"from {each[shares.argmin()]} to {each[shares.argmax()]}"
    else:
        by_treatment = joined(each)
    more = "more" if losses_differ(telling.findings) else "no more"
    return (
        f"The outcome is missing for {attrition.lost.sum():,} of {attrition.assigned.sum():,} "
        f"{telling.names.subjects}: {by_treatment}. That is {more} uneven than chance explains."
    )


def missing_bounds(telling: Telling, attrition: Attrition) -> list[str]:
    """Whether the recommendation stays ahead under each assumption about the missing."""
    if attrition.worst_case is None or attrition.trimmed is None:
        return ["For this aim, nothing limits what the missing outcomes could change."]
    subjects = telling.names.subjects
    return [
        f"If the missing outcomes could be anything {possible_outcomes(attrition)}, "
        f"{_fate(telling, attrition.worst_case)}",
        f"Among the {subjects} who would have an outcome under any option, "
        f"{_fate(telling, attrition.trimmed)}",
        f"That assumes that {TRIMMING_ASSUMES}.",
        about_chance_in_the_bounds(telling.findings, attrition.worst_case, attrition.trimmed),
    ]


def possible_outcomes(attrition: Attrition) -> str:
    """As in "from 0 to 4"."""
    low, high = attrition.ends
    span = f"from {amount(low)} to {amount(high)}"
    return span if attrition.ends_are_known else f"{span} (the range that was seen)"


def about_chance_in_the_bounds(findings: Findings, worst_case: Bounds, trimmed: Bounds) -> str:
    """A warning against reading the bounds as proof."""
    if has_rivals(findings) and (_stays_ahead(worst_case) or _stays_ahead(trimmed)):
        return "Neither check allows for chance, so another choice could still be best."
    return "Neither check allows for chance."


def losses_differ(findings: Findings) -> bool:
    """Whether the treatments' shares of missing outcomes differ by more than chance."""
    attrition = findings.attrition
    return attrition is not None and attrition.p_value < 1 - findings.question.confidence


def trust_despite_losses(
    findings: Findings, survives: Callable[[Bounds], bool] = _stays_ahead
) -> Trust:
    """How far a statement survives the missing outcomes. By default it is that of the best."""
    attrition = findings.attrition
    if attrition is None:
        return Trust.FULL
    if most_are_lost(attrition):
        return Trust.LITTLE
    if attrition.worst_case is None or attrition.trimmed is None:
        many = (attrition.lost / attrition.assigned).max() > _MANY_LOST
        return Trust.LITTLE if many or losses_differ(findings) else Trust.SOME
    if survives(attrition.worst_case):
        return Trust.FULL
    return Trust.SOME if survives(attrition.trimmed) else Trust.LITTLE


def most_are_lost(attrition: Attrition) -> bool:
    """Whether some treatment lacks half of its outcomes, or more."""
    return bool((attrition.lost / attrition.assigned).max() >= _MOST_LOST)


def about_the_left_out(telling: Telling) -> list[str]:
    """The treatments that could not be compared, and whether few subjects could be analysed."""
    sentences = []
    if telling.unseen:
        names = joined([name_treatment(label) for label in telling.unseen], most=_MOST_NAMED)
        sentences.append(f"There is no outcome at all for {names}, which could not be compared.")
    if _most_are_left_out(telling):
        sentences.append(
            f"Only {telling.findings.design.size:,} of the {telling.assigned:,} "
            f"{telling.names.subjects} could be used."
        )
    return sentences


def _most_are_left_out(telling: Telling) -> bool:
    return telling.findings.design.size <= (1 - _MOST_LOST) * telling.assigned


def _trust(telling: Telling, survives: Callable[[Bounds], bool]) -> Trust:
    if telling.unseen or _most_are_left_out(telling):
        return Trust.LITTLE
    findings = telling.findings
    has_cautions = findings.statements is None or any(findings.statements.doubts)
    return min(trust_despite_losses(findings, survives), Trust.SOME if has_cautions else Trust.FULL)


def _beats_the_control(findings: Findings) -> bool:
    statements, control = findings.statements, findings.question.control
    if statements is None or statements.gain_interval is None:
        return False
    control_could_be_best = (statements.contenders[:, control] == 1).any()
    return statements.gain_interval[0] > 0 and not control_could_be_best


def _is_candidate(findings: Findings, treatment: int) -> bool:
    return bool(np.any(findings.choice.candidates[:, treatment] == 1))


def _fate(telling: Telling, bounds: Bounds) -> str:
    if bounds.regret == 0:
        return "the recommendation stays ahead in this sample."
    return f"another choice could be better by up to {telling.measure.gap(bounds.regret)}."
