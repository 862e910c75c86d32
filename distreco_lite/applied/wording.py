"""A recommendation in words. Nothing here computes a statistic."""

import numpy as np
import pandas as pd

from ..checks import Array
from .design import Design
from .inference.bootstrap import Stability
from .inference.doubts import Doubt
from .inference.findings import Findings
from .inference.statements import Statements

_MOST_NAMED = 4  # mixtures that a sentence lists

_REASONS = {
    Doubt.FEW: "there are too few independent subjects or clusters, or a few carry most of the "
    "weight",
    Doubt.STUCK: "a value does not move when the data are reweighted. That happens in a sample "
    "with no variation, for a quantile at an atom (an outcome that many share), and for a custom "
    "target that ignores its weights",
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
    if _is_grid(findings):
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
    return sentences


def _about_the_choice(findings: Findings, form: str) -> list[str]:
    question, choice, labels = findings.question, findings.choice, findings.design.labels
    value = question.in_readers_sign(choice.value)
    best = "lowest" if question.lower_is_better else "best"
    if _is_grid(findings):
        field = question.feasible.describe(question.T)
    else:
        field = f"{len(choice.candidates):,} candidates"
    sentences = [
        f"Recommended: {name_mixture(labels, choice.weights)}. "
        f"Its {question.T.name} is {value:{form}}, the {best} of {field}."
    ]
    if not _is_grid(findings) and not question.feasible.is_finite:
        sentences.append(
            "For this target, no other allowed mixture can beat all of those candidates."
        )
    if len(choice.winners) > 1:
        ties = choice.candidates[choice.winners[1:]]
        sentences.append(f"It is tied with {_name_mixtures(labels, ties)}.")
    return sentences


def _about_the_rivals(findings: Findings, statements: Statements, form: str) -> list[str]:
    n_contenders = len(statements.contenders)
    n_candidates = len(findings.choice.candidates)
    if n_contenders == 1:
        return ["No other candidate could be the best, so the regret limit is 0."]
    if n_contenders == n_candidates:
        who = f"The data rule out none of the {n_candidates:,} candidates."
    else:
        names = _name_contenders(findings.design.labels, statements.contenders)
        who = f"{n_contenders:,} of the {n_candidates:,} candidates could be the best: {names}."
    how_much = (
        f"The recommendation falls short of the best by at most {statements.regret_limit:{form}} "
        "(the regret limit)."
    )
    return [who, how_much]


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
    return sentences


def _about_the_guarantee(findings: Findings, form: str) -> list[str]:
    if not findings.design.simple:
        return ["There is no exact finite-sample bound under clusters, strata or weights."]
    if findings.regret_bound is None:
        return [
            "An exact finite-sample bound needs a Lipschitz constant for the target (for the mean "
            "or Gini welfare, a support for the outcomes)."
        ]
    sentences = [
        f"Guaranteed, if the group sizes were fixed in advance: with {_level(findings)} the regret "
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


def _is_grid(findings: Findings) -> bool:
    """Whether the candidates are a grid, which may miss the best feasible mixture."""
    feasible = findings.question.feasible
    if feasible.is_finite:
        return False
    return feasible.resolution is not None or not findings.question.T.quasi_convex


def _level(findings: Findings) -> str:
    return f"{100 * findings.question.confidence:.6g}% confidence"


def describe_design(
    design: Design,
    subjects: pd.DataFrame,
    cluster: str | None,
    strata: str | None,
    weights: str | None,
) -> str:
    """The design that was found in these ``subjects``, with the names of its columns."""
    n_subjects = len(design.outcome)
    n_clusters = design.cluster.max() + 1
    if cluster is None:
        text = f"Design assumed: {n_subjects:,} independent subjects."
    else:
        text = (
            f"Design assumed: {n_subjects:,} subjects in {n_clusters:,} independent clusters "
            f"('{cluster}')."
        )
        if n_clusters > subjects["cluster"].nunique():
            text += " A cluster's name that recurs in another stratum counts as another cluster."
    if strata is not None:
        text += (
            " Each treatment is reweighted to the whole sample's mix of "
            f"{design.stratum.max() + 1:,} strata ('{strata}')."
        )
    if design.is_thin.any():
        n_thin = len(np.unique(design.stratum[design.is_thin]))
        text += (
            f" In {n_thin:,} of them some treatment has only one subject or cluster, as in matched "
            "pairs, so those strata are compared as wholes."
        )
    if weights is not None:
        text += f" The sampling weights are '{weights}'."
    if n_subjects < len(subjects):
        text += f" Rows of weight 0 are left out ({len(subjects) - n_subjects:,})."
    return text


# Mixtures


def name_mixture(labels: list[str], weights: Array) -> str:
    """As in "Cash (75%), Loan (25%)"."""
    used = np.flatnonzero(weights)
    return ", ".join(f"{_name(labels[i])} ({100 * weights[i]:.4g}%)" for i in used)


def _name_mixtures(labels: list[str], rows: Array) -> str:
    """Name the first few mixtures, and count the rest."""
    text = "; ".join(name_mixture(labels, row) for row in rows[:_MOST_NAMED])
    if len(rows) > _MOST_NAMED:
        text += f"; and {len(rows) - _MOST_NAMED:,} more"
    return text


def _name_contenders(labels: list[str], rows: Array) -> str:
    """Name single treatments or a few mixtures. Of many mixtures, give each share's range."""
    if (rows.max(axis=1) == 1).all():
        return "; ".join(_name(labels[i]) for i in rows.argmax(axis=1))
    if len(rows) <= _MOST_NAMED:
        return _name_mixtures(labels, rows)
    ranges = [
        f"{_name(label)} ({shares.min():.0%} to {shares.max():.0%})"
        for label, shares in zip(labels, rows.T, strict=True)
    ]
    return "some mixtures of " + ", ".join(ranges)


def _name(label: str) -> str:
    """A label that starts with a digit would read as a number."""
    return f"treatment {label}" if label[:1].isdigit() else label


# Numbers


def number_format(table: pd.DataFrame) -> str:
    """A format that writes numbers to the place of the third digit of a typical standard error."""
    errors = table.get("standard error", pd.Series())
    rounding_noise = 1e-9 * table["own value"].abs().max()
    real_errors = errors[errors > rounding_noise]
    if real_errors.empty:
        return "z,.6g"  # z writes -0 as 0
    place_of_first_digit = int(np.floor(np.log10(real_errors.median())))
    return f"z,.{max(0, 2 - place_of_first_digit)}f"


def shown(table: pd.DataFrame) -> pd.DataFrame:
    """The columns of a recommendation's table that are printed, as text."""
    forms = {
        "subjects": ",",
        "clusters": ",",
        "own value": number_format(table),
        "standard error": number_format(table),
        "weight": ".4g",
        "weight in resamples": ".2f",
    }
    text = pd.DataFrame(index=table.index)
    for column, form in forms.items():
        if column in table:
            text[column] = ["unknown" if np.isnan(x) else format(x, form) for x in table[column]]
    return text.reset_index()
