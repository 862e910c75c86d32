"""A tailored rule, and the evidence for it, in words."""

import numpy as np
import pandas as pd

from ...checks import Array
from ..reading.cells import as_text
from ..tailoring.findings import Findings
from ..tailoring.groups import Group
from ..tailoring.held_out import N_FOLDS, Gain
from ..tailoring.levels import Levels
from ..tailoring.trees import LEAST_OUTCOMES
from ..targets import Turned
from .mixtures import name_mixture

_FEW_DF = 10  # with fewer degrees of freedom, a handful of units decide the standard error
_MOST_LISTED = 8  # groups that a sentence lists


def name_group(group: Group, levels: list[Levels]) -> str:
    """As in "age ≤ 30 and region is North or West"."""
    if not group:
        return "everybody"
    conditions = []
    for covariate, allowed in group.items():
        text = _condition(levels[covariate], allowed)
        conditions.append(f"({text})" if len(group) > 1 and " or " in text else text)
    return " and ".join(conditions)


def _condition(levels: Levels, allowed: frozenset[int]) -> str:
    name = levels.name
    values = sorted(allowed - {levels.n_values})
    with_gaps = levels.n_values in allowed
    if levels.has_gaps and len(values) == levels.n_values and not with_gaps:
        return f"{name} is not missing"
    if levels.cuts is None:
        words = [levels.categories[level] for level in values]
        # A category may itself be called "missing".
        gap = "blank" if "missing" in levels.categories else "missing"
        return f"{name} is {_either([*words, gap] if with_gaps else words)}"

    # Each run of neighbouring levels is one range.
    firsts = [level for level in values if level - 1 not in values]
    lasts = [level for level in values if level + 1 not in values]
    ranges = []
    for first, last in zip(firsts, lasts, strict=True):
        ranges.append(_range(name, levels.cuts, first, last))
    if with_gaps:
        ranges.append(f"{name} is missing")
    return " or ".join(ranges)


def _range(name: str, cuts: Array, first: int, last: int) -> str:
    if first == 0:
        return f"{name} ≤ {as_text(cuts[last])}"
    if last == len(cuts):
        return f"{name} > {as_text(cuts[first - 1])}"
    return f"{as_text(cuts[first - 1])} < {name} ≤ {as_text(cuts[last])}"


def _either(words: list[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


def _name_weights(labels: list[str], weights: Array) -> str:
    """As in "Cash (75.1%), Loan (24.9%)": to the same digit as the table."""
    return name_mixture(labels, weights.round(3))


def shown(table: pd.DataFrame) -> pd.DataFrame:
    """A rule's table, as text."""
    who, numbers = table.iloc[:, :1], table.iloc[:, 1:]
    return pd.concat([who, numbers.map(lambda x: f"{x:.1%}".replace(".0%", "%"))], axis="columns")


def about_strangers(strangers: pd.DataFrame, labels: list[str], alike: Array) -> str:
    """The warning for new people who fit no group, given the covariates that the rule uses."""
    first = [
        f"{name} is {as_text(value) or 'missing'}" for name, value in strangers.iloc[0].items()
    ]
    return (
        f"The rule has no group for {len(strangers):,} of these people, since no subject had their "
        f"categories or gaps. For the first, {' and '.join(first)}. They get the best plan that "
        f"treats everybody alike: {_name_weights(labels, alike)}."
    )


def notes(findings: Findings, description: str) -> list[str]:
    """All that there is to say, with the design's ``description``."""
    form = _number_format(findings)
    sentences = [_verdict(findings)]
    if findings.gain is not None and findings.could_divide:
        sentences.append(_about_the_gain(findings, findings.gain, form))
    sentences += _about_the_advice(findings, form)
    sentences += _about_the_cost(findings)
    sentences += cautions(findings)
    if findings.gain is not None and findings.gain.differs:
        sentences.append(
            f"The data were dealt into {N_FOLDS} folds, and each but the first was treated by a "
            "rule from the earlier ones. The interval is approximate, and is about those rules. "
            "The final rule has seen more data."
        )
    if findings.could_divide and not findings.is_exact:
        sentences.append(
            "The search ended at a local optimum: another rule may fit these data slightly better."
        )
    sentences.append(description)
    return sentences


def cautions(findings: Findings) -> list[str]:
    """Why the result may mislead."""
    sentences = []
    gain = findings.gain
    if gain is None:
        sentences.append(f"Caution: the gain cannot be measured. {findings.obstacle}")
    elif gain.differs and gain.error == 0:
        sentences.append(
            "Caution: the interval may be unreliable, because the target does not move when the "
            "data are reweighted. That happens for a quantile at an outcome that many share."
        )
    elif gain.differs and gain.df < _FEW_DF:
        sentences.append(
            "Caution: the interval may be unreliable, because a few subjects or clusters decide "
            "the standard error."
        )
    if findings.split_clusters:
        names = ", ".join(f"'{name}'" for name in findings.split_clusters)
        sentences.append(
            f"Caution: the rule that was learnt cannot be rolled out by cluster, as it uses "
            f"{names}. It treats members of one cluster differently, which the experiment never "
            "did. For a rule by cluster, give only covariates that a whole cluster shares."
        )
    n_missing = np.sum(findings.subjects.weight == 0)
    if n_missing:
        sentences.append(
            f"Caution: {n_missing:,} of {len(findings.subjects.weight):,} outcomes are missing. "
            "The result assumes that they are like those seen, given the treatment and covariates."
        )
    return sentences


def _verdict(findings: Findings) -> str:
    if findings.helps:
        return "Tailoring helps."
    return "The data do not show that tailoring helps."


def _about_the_gain(findings: Findings, gain: Gain, form: str) -> str:
    if not gain.differs:
        return "The held-out gain is 0: every rule that was tested treated everybody alike."
    low, high = gain.interval(findings.confidence)
    kind = "gain (a reduction)" if isinstance(findings.task.T, Turned) else "gain"
    limits = findings.task.limits
    is_limited = limits.budget is not None or limits.caps.min() < 1
    rival = "the best plan that treats everybody alike"
    if is_limited:
        rival += " within the same limits"
    interval = f"{100 * findings.confidence:.6g}% interval: {low:{form}} to {high:{form}}"
    text = (
        f"On held-out subjects, its {kind} in {findings.task.T.name} over {rival} is "
        f"{gain.estimate:{form}} ({interval})."
    )
    if gain.estimate + gain.margin(findings.confidence) < 0:
        text += " The rules that were tested lost. The interval is stretched to 0, since the best "
        text += "rule cannot lose."
    return text


def _about_the_advice(findings: Findings, form: str) -> list[str]:
    alike = _name_weights(findings.labels, findings.alike)
    if findings.helps:
        sentences = [f"Advice: {_read_aloud(findings)}"]
        if findings.plan.weights.max(axis=1).min() < 1:
            sentences.append("Where a group has several treatments, a lottery decides.")
        sentences.append(
            f"The best plan that treats everybody alike is {alike}. Anybody who fits no group, "
            "because of a category or a gap that no subject had, gets that."
        )
        return sentences

    lottery = ", by lottery" if findings.alike.max() < 1 else ""
    sentences = [
        f"Advice: treat everybody alike, with {alike}{lottery}. The table gives this plan."
    ]
    if not findings.could_divide:
        sentences.append(
            "No question divides the subjects into two groups of at least "
            f"{findings.task.min_size:,}, each with {LEAST_OUTCOMES} outcomes of every treatment."
        )
    elif findings.plan.is_alike:
        sentences.append("The rule that was learnt from all the data treats everybody alike too.")
    else:
        sentences.append(
            "The rule that was learnt, which is kept as .learnt, seems to gain "
            f"{findings.apparent_gain:{form}} on the subjects who chose it. That flatters it."
        )
    return sentences


def _read_aloud(findings: Findings) -> str:
    plan = findings.plan
    if len(plan.groups) > _MOST_LISTED:
        return f"treat each of the {len(plan.groups):,} groups as the table says."
    clauses = []
    for group, weights in zip(plan.groups, plan.weights, strict=True):
        who = name_group(group, findings.subjects.levels)
        clauses.append(f"if {who}, give {_name_weights(findings.labels, weights)}")
    return "; ".join(clauses) + "."


def _about_the_cost(findings: Findings) -> list[str]:
    limits = findings.task.limits
    overall = findings.shares @ findings.plan.weights if findings.helps else findings.alike
    sentences = []
    cost = f"The advice costs {overall @ limits.costs:,.6g} a person"
    if limits.budget is not None:
        sentences.append(f"{cost}, of a budget of {limits.budget:,.6g}.")
    elif limits.costs.any():
        sentences.append(f"{cost}. No budget was given, so the costs played no part in it.")
    for label, share, cap in zip(findings.labels, overall, limits.caps, strict=True):
        if cap < 1:
            sentences.append(f"'{label}' goes to {share:.1%} of people, under a cap of {cap:.1%}.")
    return sentences


def _number_format(findings: Findings) -> str:
    """A format that writes numbers to the place of the second digit of the standard error."""
    gain = findings.gain
    if gain is None or gain.error <= 1e-9 * abs(gain.estimate):
        return "z,.4g"
    return f"z,.{max(0, 1 - int(np.floor(np.log10(gain.error))))}f"
