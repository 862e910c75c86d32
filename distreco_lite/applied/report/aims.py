"""Whether the target matters: what the mean, Gini welfare and poverty would each recommend."""

from dataclasses import dataclass

import numpy as np

from ...checks import Array
from ...feasible import Feasible
from ..experiment import Experiment
from ..inference.findings import Findings
from ..recommendation import investigate, tell
from ..targets import is_yes_or_no
from ..wording import sureness
from ..wording.answer import Telling, joined
from ..wording.measure import capital, describe_target
from .blocks import Cell, Section, Table, Text

# Two results are practically tied if they are within both of these. It is a rule of thumb.
_TIED_SHARE = 0.01  # of the better result
_TIED_ERRORS = 0.25  # typical standard errors


@dataclass(frozen=True, eq=False)
class Aim:
    """What one target would recommend.

    Attributes:
        name: The target's name, or "own" for a report's target that is none of the usual ones.
        value_of_recommendation: What the report's own recommendation achieves by this target.
        differs: Whether this target chooses something else.
        really_differs: Whether, moreover, no candidate could be the best for both.
    """

    name: str
    telling: Telling
    value_of_recommendation: float
    differs: bool
    really_differs: bool

    @property
    def condition(self) -> str:
        """As in "If the aim is the highest average income"."""
        return f"If the aim is the {self.telling.measure.aim}"

    @property
    def is_practically_tied(self) -> bool:
        """Whether this target's choice leads the report's own by next to nothing."""
        findings = self.telling.findings
        if findings.statements is None or self.really_differs:
            return False
        lead = findings.choice.value - self.value_of_recommendation
        typical_error = float(np.median(findings.statements.own_errors))
        return lead <= min(_TIED_SHARE * abs(findings.choice.value), _TIED_ERRORS * typical_error)


def compare_aims(
    data: Experiment, telling: Telling, line: float | None, lower_is_better: bool
) -> list[Aim]:
    """The report's own target, and then the usual ones that differ from it."""
    own = telling.findings
    outcomes = data.design.subjects.outcome
    usual: dict[str, dict[str, float]] = {"mean": {}, "gini_welfare": {}}
    if line is not None:
        usual["headcount"] = {"line": line}
    if is_yes_or_no(outcomes):  # they all rank the candidates as the mean does
        usual = {"mean": {}}

    # The usual targets are quasi-convex, so each has its best at a vertex.
    candidates = Feasible.points(np.vstack([own.question.feasible.vertices, own.choice.weights]))
    own_name, others = "own", []
    for name, options in usual.items():
        T = data.target(name, lower_is_better, **options)
        if describe_target(T, data.names, outcomes).name == telling.measure.name:
            own_name = name
            continue
        findings = investigate(data, T, candidates, None, own.question.confidence, 0, seed=0)
        others.append(_compare(name, tell(findings, data), own))
    own_aim = Aim(own_name, telling, own.choice.value, differs=False, really_differs=False)
    return [own_aim, *others]


def _compare(name: str, telling: Telling, own: Findings) -> Aim:
    other = telling.findings
    recommended = own.choice.weights[None]
    value = float(other.question.T.values_on(recommended, other.design.samples)[0])
    differs = not _share_a_row(other.choice.candidates[other.choice.winners], recommended)
    really_differs = False
    if differs and own.statements and other.statements:
        really_differs = not _share_a_row(other.statements.contenders, own.statements.contenders)
    return Aim(name, telling, value, differs, really_differs)


def _share_a_row(first: Array, second: Array) -> bool:
    return any(np.isclose(second, row).all(axis=1).any() for row in first)


def does_the_aim_matter(aims: list[Aim]) -> Section:
    """The section. The first of the ``aims`` is the report's own."""
    heading = "Does the aim matter?"
    own = aims[0].telling
    if len(own.findings.choice.candidates) == 1:
        return Section(heading)
    if len(aims) == 1:
        sentence = (
            "The outcome is a yes or a no, so caring about the average, about the worst off or "
            "about poverty all come to the same thing."
        )
        return Section(heading, [Text([sentence], lead="No.")])

    headings = ["Aim", "Best choice", "Its result"]
    meanings = [aim.telling.measure.meaning for aim in aims[1:] if aim.telling.measure.meaning]
    if own.findings.attrition:
        meanings.append("Those without an outcome are taken to be like the rest.")
    rows = [_row(aim, own) for aim in aims]
    table = Table([Cell(h) for h in headings], rows, " ".join(meanings), marked=0, is_prose=True)
    return Section(heading, [_verdict(aims), table])


def _row(aim: Aim, own: Telling) -> list[Cell]:
    findings, measure = aim.telling.findings, aim.telling.measure
    # Of several tied choices, the report's own is shown.
    weights = findings.choice.weights if aim.differs else own.findings.choice.weights
    lead = ""
    if findings.statements:
        lead = "lead could be chance" if sureness.has_rivals(findings) else "lead is beyond chance"
    against = f"the recommendation gives {measure.value(aim.value_of_recommendation)}"
    return [
        Cell(capital(measure.aim), "this report's aim" if aim.telling is own else ""),
        Cell(own.plan(weights), lead),
        Cell(measure.value(findings.choice.value), against if aim.differs else ""),
    ]


def _verdict(aims: list[Aim]) -> Text:
    own = aims[0].telling
    differing = [aim for aim in aims if aim.differs]
    if not differing:
        return Text(["Each of the aims below leads to the same choice."], lead="Not here.")
    sentences = []
    for aim in differing:
        plan = own.plan(aim.telling.findings.choice.weights)
        if aim.is_practically_tied:
            sentences.append(
                f"{aim.condition}, the recommendation is practically tied with {plan}."
            )
        else:
            sentences.append(f"{aim.condition}, the data favour {plan}.")
    if all(aim.is_practically_tied for aim in differing):
        return Text(sentences, lead="Hardly, on these data.")
    real = [f"the {aim.telling.measure.name}" for aim in aims if aim.really_differs]
    if not real:
        sentences.append("But that could be chance: one choice may be the best for every aim.")
        return Text(sentences, lead="Perhaps.")
    sentences.append(
        f"For {joined(real)}, the disagreement is too large to put down to chance. "
        "Which aim counts is a question of values, and the trial cannot answer it."
    )
    return Text(sentences, lead="Yes.")
