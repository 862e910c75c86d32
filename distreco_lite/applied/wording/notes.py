"""A recommendation in words."""

import numpy as np

from ..inference.bootstrap import Stability
from ..inference.doubts import Doubt
from ..inference.findings import Findings
from ..inference.statements import Statements
from ..targets import is_yes_or_no
from .missing import about_missing_outcomes
from .mixtures import name_contenders, name_mixture, name_mixtures
from .sureness import Trust, is_borderline, trust_despite_losses

_REASONS = {
    Doubt.FEW: "there are too few independent subjects or clusters, or a few carry most of the "
    "weight",
    Doubt.STUCK: "a value does not move when the data are reweighted. That happens in a sample "
    "with no variation, for a quantile at an atom (an outcome that many share), and for a custom "
    "target that ignores its weights",
    Doubt.UNBALANCED: "balancing the covariates puts much of the weight on a few subjects. Check "
    "the covariates for outliers, and for codes that stand for a gap",
    Doubt.SKEWED: "the sample is small for outcomes this skewed: a few rare or extreme ones decide "
    "a standard error",
}


def notes(findings: Findings, description: str, form: str) -> list[str]:
    """All that there is to say, with the design's ``description`` and numbers in this ``form``."""
    sentences = _about_the_choice(findings, form)
    sentences += cautions(findings)
    if findings.statements:
        sentences += _about_the_rivals(findings, findings.statements, form)
        sentences += _about_the_intervals(findings, findings.statements, form)
    if findings.attrition:
        sentences += about_missing_outcomes(findings, findings.attrition, form)
    if is_grid(findings):
        sentences.append("Regret is measured against the best point of that grid.")
    sentences.append(description)
    sentences += _about_the_guarantee(findings, form)
    if findings.stability:
        sentences.append(_about_the_bootstrap(findings.stability))
    return sentences


def cautions(findings: Findings) -> list[str]:
    """Why the confidence statements may be unreliable, or why there are none."""
    if findings.statements is None:
        return [
            f"Caution: there are no standard errors or confidence statements. {findings.obstacle}"
        ]
    by_label = dict(zip(findings.design.labels, findings.statements.doubts, strict=True))
    sentences = []
    for doubt, reason in _REASONS.items():
        concerned = [label for label, doubts in by_label.items() if doubt in doubts]
        if concerned:
            sentences.append(
                f"Caution: the confidence statements may be unreliable, because {reason}. "
                f"Treatments concerned: {'; '.join(concerned)}."
            )
    if trust_despite_losses(findings) == Trust.LITTLE and len(findings.statements.contenders) == 1:
        sentences.append(
            "Caution: the statements speak only of subjects like those with an outcome. The "
            "missing outcomes could overturn the recommendation."
        )
    return sentences


def _about_the_choice(findings: Findings, form: str) -> list[str]:
    question, choice, labels = findings.question, findings.choice, findings.design.labels
    value = question.in_readers_sign(choice.value)
    best = "lowest" if question.lower_is_better else "best"
    if is_grid(findings):
        field = question.feasible.describe(question.T)
    else:
        field = f"{len(choice.candidates):,} candidates"
    sentences = [
        f"Recommended: {name_mixture(labels, choice.weights)}. "
        f"Its {question.T.name} is {value:{form}}, the {best} of {field}."
    ]
    if not is_grid(findings) and not question.feasible.is_finite:
        sentences.append(
            "For this target, no other allowed mixture can beat all of those candidates."
        )
    if len(choice.winners) > 1:
        ties = choice.candidates[choice.winners[1:]]
        sentences.append(f"It is tied with {name_mixtures(labels, ties)}.")
    return sentences


def _about_the_rivals(findings: Findings, statements: Statements, form: str) -> list[str]:
    n_contenders = len(statements.contenders)
    n_candidates = len(findings.choice.candidates)
    if n_contenders == 1:
        return _about_a_lone_contender(findings)
    if n_contenders == n_candidates:
        who = f"The data rule out none of the {n_candidates:,} candidates."
    else:
        names = name_contenders(findings.design.labels, statements.contenders)
        who = f"{n_contenders:,} of the {n_candidates:,} candidates could be the best: {names}."
    how_much = (
        f"The recommendation falls short of the best by at most {statements.regret_limit:{form}} "
        "(the regret limit)."
    )
    return [who, how_much]


def _about_a_lone_contender(findings: Findings) -> list[str]:
    if findings.attrition:
        text = "If the missing outcomes are like those seen, no other candidate could be the best."
    else:
        text = "No other candidate could be the best, so the regret limit is 0."
    if not is_borderline(findings):
        return [text]
    return [
        f"{text} That is borderline: it rests on a one-sided test, and the two-sided interval for "
        "the gain includes 0."
    ]


def _about_the_intervals(findings: Findings, statements: Statements, form: str) -> list[str]:
    question = findings.question
    low, high = question.readers_interval(statements.interval)
    sentences = [
        "Allowing for its having been chosen, the recommendation's true value is between "
        f"{low:{form}} and {high:{form}}."
    ]
    if question.control is not None and statements.gain_interval is not None:
        control = findings.design.labels[question.control]
        least, most = statements.gain_interval
        gain = "gain (a reduction)" if question.lower_is_better else "gain"
        if findings.choice.weights[question.control] == 1:
            sentences.append("The recommendation is the control itself.")
        else:
            sentences.append(
                f"Its {gain} over giving everybody the control, '{control}', is estimated at "
                f"{findings.gain:{form}}, and lies between {least:{form}} and {most:{form}}."
            )
    sentences.append(
        f"Each of these statements is approximate, at {_level(findings)}. The limit is one-sided, "
        "and intervals are two-sided."
    )
    for i, share in statements.unseen.items():
        sentences.append(
            f"Treatment '{findings.design.labels[i]}' shows no sampling variation, so they allow "
            f"for up to {100 * share:.2g}% of its outcomes being unlike those seen."
        )
    if question.T.support is None and is_yes_or_no(findings.design.subjects.outcome):
        sentences.append("Every outcome is 0 or 1, and they assume that no other is possible.")
    return sentences


def _about_the_guarantee(findings: Findings, form: str) -> list[str]:
    if not findings.design.simple:
        return [
            "There is no exact finite-sample bound with clusters, strata, weights or covariates."
        ]
    if findings.regret_bound is None:
        return [
            "An exact finite-sample bound needs a Lipschitz constant for the target (for the mean "
            "or Gini welfare, a support for the outcomes)."
        ]
    condition = "the group sizes were fixed in advance"
    if findings.attrition:
        condition += " and outcomes went missing purely by chance"
    sentences = [
        f"Guaranteed, if {condition}: with {_level(findings)} the regret "
        f"is at most {findings.regret_bound:{form}}."
    ]
    spread = np.ptp(findings.choice.values)
    if findings.regret_bound > spread:
        sentences.append(f"That says little: the best and worst values differ by {spread:{form}}.")
    return sentences


def _about_the_bootstrap(stability: Stability) -> str:
    text = (
        f"The recommendation wins outright in {stability.outright:,} of {stability.resamples:,} "
        "bootstrap resamples."
    )
    if stability.tied:
        text += f" It ties in {stability.tied:,} more."
    text += " This measures stability, not the chance of being right."
    if stability.undefined:
        text += f" The target is undefined in {stability.undefined:,}, which count as lost."
    return text


def is_grid(findings: Findings) -> bool:
    """Whether the candidates are a grid, which may miss the best feasible mixture."""
    feasible = findings.question.feasible
    if feasible.is_finite:
        return False
    return feasible.resolution is not None or not findings.question.T.quasi_convex


def _level(findings: Findings) -> str:
    return f"{100 * findings.question.confidence:.6g}% confidence"
