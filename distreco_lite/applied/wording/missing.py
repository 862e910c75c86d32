"""The missing outcomes in words: how many, and whether the recommendation survives them."""

from ..inference.attrition import Attrition, Bounds
from ..inference.findings import Findings
from .answer import percent
from .sureness import has_rivals


def about_missing_outcomes(findings: Findings, attrition: Attrition, form: str) -> list[str]:
    """A note on the shares that are missing, and one for each bound, with numbers in this form."""
    shares = ", ".join(
        f"{percent(lost / assigned)} of '{label}'"
        for label, lost, assigned in zip(
            findings.design.labels, attrition.lost, attrition.assigned, strict=True
        )
    )
    differ = attrition.p_value < 1 - findings.question.confidence
    verdict = "more than" if differ else "no more than"
    p = "p < 0.001" if attrition.p_value < 0.001 else f"p = {attrition.p_value:.2g}"
    alike = " with the same covariates" if findings.design.is_adjusted else ""
    sentences = [
        f"Outcomes are missing for {shares}. These shares differ by {verdict} chance explains "
        f"({p}). All of the above takes the missing subjects to be like the others{alike}."
    ]
    if attrition.worst_case is None or attrition.trimmed is None:
        sentences.append(
            f"There are no bounds on what they could change: those need a target that never falls "
            f"when an outcome rises, and the {findings.question.T.name} is not known to be one."
        )
        return sentences

    low, high = attrition.ends
    span = f"from {low:,.6g} to {high:,.6g}"
    if not attrition.ends_are_known:
        span += ", the range that was seen"
    sentences.append(
        f"In the worst case, which assumes only that the missing outcomes lie {span}, "
        f"{_verdict(attrition.worst_case, form)}"
    )
    sentences.append(
        "When the groups are trimmed to the same response rate, "
        f"{_verdict(attrition.trimmed, form)} Trimming assumes that a treatment moves everybody's "
        "response the same way, and speaks only of those who would always respond. Neither "
        "bound allows for sampling error."
    )
    if has_rivals(findings) and 0 in (attrition.worst_case.regret, attrition.trimmed.regret):
        sentences.append("So surviving one does not rule out the other contenders.")
    return sentences


def _verdict(bounds: Bounds, form: str) -> str:
    if bounds.regret == 0:
        text = "the recommendation survives."
    else:
        text = (
            "the recommendation does not survive: another candidate could be better by up to "
            f"{bounds.regret:{form}}."
        )
    if bounds.gain is not None and bounds.gain != (0, 0):
        least, most = bounds.gain
        text += f" Its gain is then between {least:{form}} and {most:{form}}."
    return text
