"""The first screen: what to do, what to expect, how sure that is, and what could overturn it."""

from ..experiment import Experiment
from ..inference.attrition import Attrition
from ..tailoring.result import Tailoring
from ..wording import answer, sureness
from ..wording.answer import Telling, percent
from ..wording.limits import about_the_cost, about_the_limits
from ..wording.summary import other_notices
from ..wording.sureness import Trust
from .aims import Aim
from .blocks import Opening, Text
from .groups import in_short

_MISSING = "The missing outcomes."
_LEFT_OUT = "What was left out."


def opening(data: Experiment, telling: Telling, aims: list[Aim], rule: Tailoring | None) -> Opening:
    """The first screen, given what other ``aims`` would recommend, and any tailored rule."""
    first, *rest = answer.expected(telling)
    expectation = [*rest, *answer.about_the_mean(telling)]
    grounds = [*sureness.reasons(telling), *sureness.plain_cautions(telling)]
    threat = _greatest_threat(data, telling, aims)
    attrition = telling.findings.attrition
    if threat.lead != _LEFT_OUT:
        grounds += sureness.about_the_left_out(telling)
    if attrition and threat.lead != _MISSING:
        grounds.append(_about_the_losses(telling, attrition))

    # Some read no further than the headline, so it carries the doubt.
    is_a_guess = sureness.trust_in_the_choice(telling) == Trust.LITTLE
    advice = "Best guess" if is_a_guess else "Recommended"
    headline = f"{advice}: {answer.what_to_roll_out(telling)}"
    answers = {
        "What to expect": Text(expectation, lead=first),
        "How sure is that?": Text(grounds, lead=sureness.verdict(telling)),
        "What could overturn it": threat,
    }
    if rule is not None:
        answers["Who gets what"] = in_short(telling, rule)
    if rule is not None and rule.helps:
        headline += ", unless it can be tailored"
    return Opening(
        headline=headline,
        question=[
            *answer.how_to_mix(telling),
            f"The aim is the {telling.measure.aim}.",
            telling.measure.meaning,
            *about_the_limits(telling),
            *about_the_cost(telling),
            _about_the_trial(data, telling),
        ],
        answers=answers,
        footnote=_footnote(telling),
    )


def _about_the_trial(data: Experiment, telling: Telling) -> str:
    design, names = data.design, telling.names
    size = f"{design.size:,} {names.subjects}"
    if telling.n_clusters is not None:
        size += f" in {telling.n_clusters:,} {names.clusters}"
    sentence = f"The trial of {len(data.labels):,} options has results for {size}"
    with_an_outcome = data.rows.subjects["outcome"].notna().sum() + data.rows.incomplete.total()
    if with_an_outcome > design.size:
        sentence += f"; {with_an_outcome - design.size:,} more could not be used"
    return f"{sentence}."


def _footnote(telling: Telling) -> str:
    rounding = "Rounding can make sums look off."
    if telling.findings.statements is None:
        return rounding
    times = telling.confidence.removesuffix("%")
    return (
        f"Likely ranges allow for luck, and include the true figure about {times} times in 100. "
        f"{rounding}"
    )


def _about_the_losses(telling: Telling, attrition: Attrition) -> str:
    share = percent(attrition.lost.sum() / attrition.assigned.sum())
    sentence = f"The outcome is missing for {share} of {telling.names.subjects}"
    if sureness.trust_despite_losses(telling.findings) == Trust.FULL:
        return f"{sentence}, too few to change which choice leads in this sample."
    return f"{sentence}, which adds to the doubt."


def _greatest_threat(data: Experiment, telling: Telling, aims: list[Aim]) -> Text:
    """The one thing that is most likely to overturn the answer. The order is a judgement."""
    findings = telling.findings
    attrition = findings.attrition
    despite_losses = sureness.trust_despite_losses(findings)
    has_rivals = sureness.has_rivals(findings)

    for notice in other_notices(data.rows.notices):
        if "but was read as an outcome" in notice:
            return Text([notice], lead="A code that may not be an outcome.")
    if attrition and despite_losses == Trust.LITTLE:
        # Where rivals are close, any loss could change the order, so only a grave one comes first.
        is_grave = sureness.most_are_lost(attrition) or sureness.losses_differ(findings)
        if is_grave or not has_rivals:
            return _missing_outcomes(telling, attrition)
    left_out = sureness.about_the_left_out(telling)
    if left_out:
        return Text(left_out, lead=_LEFT_OUT)
    for aim in aims:
        if aim.really_differs:
            choice = telling.plan(aim.telling.findings.choice.weights)
            return Text([f"{aim.condition}, the better choice is {choice}."], "A different aim.")
    if has_rivals or sureness.is_borderline(findings) or sureness.plain_cautions(telling):
        return _chance(telling)
    if attrition and despite_losses < Trust.FULL:
        return _missing_outcomes(telling, attrition)
    return Text(
        [
            f"The result holds for {telling.names.subjects} like those in the trial, treated as "
            "they were there. Elsewhere, or at a larger scale, it may differ."
        ],
        lead="A roll-out that is unlike the trial.",
    )


def _chance(telling: Telling) -> Text:
    statements = telling.findings.statements
    if statements is None or len(statements.contenders) == 1:
        result = "give another answer"
    elif len(statements.contenders) == 2:
        result = f"put {telling.plan(statements.contenders[1])} ahead"
    else:
        result = f"put another choice ahead, such as {telling.plan(statements.contenders[1])}"
    return Text([f"A trial with more {telling.units} could {result}."], lead="Chance.")


def _missing_outcomes(telling: Telling, attrition: Attrition) -> Text:
    subjects = telling.names.subjects
    shares = attrition.lost / attrition.assigned
    overall = percent(attrition.lost.sum() / attrition.assigned.sum())
    sentence = f"There is no outcome for {overall} of the {subjects}"
    if sureness.losses_differ(telling.findings) or sureness.most_are_lost(attrition):
        most = telling.treatments[shares.argmax()]
        sentence += f", and for {percent(shares.max())} of those given {most}"
    sentences = [f"{sentence}.", "The figures above take them to be like the rest."]
    if attrition.worst_case and attrition.worst_case.regret == 0:
        sentences.append("If they are not, those figures could be far off.")
    elif sureness.trust_despite_losses(telling.findings) == Trust.SOME and attrition.trimmed:
        sentences.append("If they fared very differently, another choice could be better.")
    else:
        sentences.append("If they are not, another choice could be better.")
    return Text(sentences, lead=_MISSING)
