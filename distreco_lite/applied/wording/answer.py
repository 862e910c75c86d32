"""What to roll out and what it should achieve, in words that need no statistics."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...checks import Array
from ..inference.findings import Findings
from ..names import Names
from ..roster import count_distinct
from ..targets import Interval
from .measure import Measure, average, capital, measure_of
from .mixtures import name_treatment


@dataclass(frozen=True, eq=False)
class Telling:
    """Some findings, with the words in which to tell them.

    Attributes:
        unseen: The labels of the treatments that have no outcome, and so are not compared.
        assigned: How many subjects the data hold, whether or not they could be analysed.
    """

    findings: Findings
    names: Names
    unseen: Sequence[str]
    assigned: int

    @cached_property
    def measure(self) -> Measure:
        """How to speak of the target."""
        return measure_of(self.findings, self.names)

    @cached_property
    def treatments(self) -> list[str]:
        """Each treatment as a sentence calls it."""
        return [name_treatment(label) for label in self.findings.design.labels]

    @cached_property
    def row_labels(self) -> list[str]:
        """Each treatment as a table or a figure calls it."""
        pairs = zip(self.findings.design.labels, self.treatments, strict=True)
        return [label if label == name else capital(name) for label, name in pairs]

    @cached_property
    def means(self) -> Array:
        """Each treatment's mean outcome."""
        return np.array([F.mean() for F in self.findings.design.samples])

    @cached_property
    def mean_measure(self) -> Measure | None:
        """How to speak of the mean, or ``None`` if that is the target."""
        measure = average(self.names, self.findings.design.subjects.outcome)
        if measure.name == self.measure.name:
            return None
        if measure.unit == self.measure.unit and not self.findings.question.T.unit_free:
            return replace(measure, decimals=self.measure.decimals)
        return measure.fitted(self.means)

    @cached_property
    def n_clusters(self) -> int | None:
        """The number of clusters, if there are any."""
        subjects = self.findings.design.subjects
        if "cluster" not in subjects.roles:
            return None
        return int(np.count_nonzero(np.bincount(subjects.cluster)))

    @cached_property
    def assigned_clusters(self) -> int | None:
        """The number of clusters, if each was assigned as a whole."""
        subjects = self.findings.design.subjects
        n_treatments = count_distinct(
            subjects.treatment, subjects.cluster, subjects.cluster.max() + 1
        )
        return self.n_clusters if n_treatments.max() == 1 else None

    @property
    def confidence(self) -> str:
        """As in "95%"."""
        return f"{100 * self.findings.question.confidence:.6g}%"

    @property
    def units(self) -> str:
        """What varies independently: the clusters if there are any, or else the subjects."""
        return self.names.subjects if self.n_clusters is None else self.names.clusters

    @property
    def keeps_the_control(self) -> bool:
        """Whether the control is recommended for everybody."""
        control = self.findings.question.control
        return control is not None and self.findings.choice.weights[control] == 1

    def plan(self, weights: Array) -> str:
        """As in "Cash", or "Cash for 75% and Loan for 25%". The control comes last."""
        if weights.max() == 1:
            return self.treatments[weights.argmax()]
        control = self.findings.question.control
        used = sorted(np.flatnonzero(weights), key=lambda i: (i == control, -weights[i]))
        return joined([f"{self.treatments[i]} for {percent(weights[i])}" for i in used])


def what_to_roll_out(telling: Telling) -> str:
    """As in "Cash for everybody"."""
    weights = telling.findings.choice.weights
    everybody = " for everybody" if weights.max() == 1 else ""
    return telling.plan(weights) + everybody


def how_to_mix(telling: Telling) -> list[str]:
    """Who gets what, if a mixture is recommended."""
    if telling.findings.choice.weights.max() == 1:
        return []
    if telling.assigned_clusters is None:
        return ["Decide by lottery who gets what."]
    clusters = telling.names.clusters
    return [f"The trial assigned whole {clusters}, so pick whole {clusters}, by lottery."]


def expected(telling: Telling) -> list[str]:
    """What the recommendation should achieve, and how that compares."""
    findings, measure = telling.findings, telling.measure
    statements = findings.statements
    sentence = f"Expect the {measure.name} to be {measure.value(findings.choice.value)}"
    if statements:
        sentence += f" (likely range: {measure.span(statements.interval)})"
    return [f"{sentence}.", *_comparison(telling), *_ties(telling)]


def about_the_mean(telling: Telling) -> list[str]:
    """The plain average, where the target is something else."""
    measure, findings = telling.mean_measure, telling.findings
    if measure is None:
        return []
    mean = float(findings.choice.weights @ telling.means)
    sentence = f"The {measure.name} would be {measure.value(mean)}"
    control = findings.question.control
    if control is not None and not telling.keeps_the_control:
        sentence += f" instead of {measure.value(telling.means[control])}"
    return [f"{sentence}."]


def _comparison(telling: Telling) -> list[str]:
    findings, measure = telling.findings, telling.measure
    control, statements = findings.question.control, findings.statements
    if control is None or findings.gain is None:
        return _against_the_runner_up(telling)
    if telling.keeps_the_control:
        return _against_the_control(telling, control)

    base = f"the {measure.value(findings.own_values[control])} with {telling.treatments[control]}"
    if findings.gain == 0:
        sentence = f"That is the same as {base}"
    else:
        sentence = f"That is {measure.change(findings.gain)} than {base}"
    if findings.gain < 0:
        sentence += ", which the limits do not allow for everybody"
    if statements and statements.gain_interval:
        return [f"{sentence}.", range_of_the_change(measure, statements.gain_interval)]
    return [f"{sentence}."]


def range_of_the_change(measure: Measure, ends: Array | Interval) -> str:
    """A sentence of its own, since a bracket would seem to belong to the number before it."""
    return f"Likely range of the change: {measure.changes(ends)}."


def _ties(telling: Telling) -> list[str]:
    choice = telling.findings.choice
    plans = [telling.plan(row) for row in choice.candidates[choice.winners[1:]]]
    return [f"It is tied with {joined(plans, most=3)}."] if plans else []


def _against_the_runner_up(telling: Telling) -> list[str]:
    choice = telling.findings.choice
    if len(choice.candidates) == 1 or len(choice.winners) > 1:
        return []
    second = choice.ranking[1]
    value = telling.measure.value(choice.values[second])
    return [f"The next best choice, {telling.plan(choice.candidates[second])}, gives {value}."]


def _against_the_control(telling: Telling, control: int) -> list[str]:
    """By how much the best of the other treatments trails."""
    findings, measure = telling.findings, telling.measure
    gains = findings.own_values - findings.own_values[control]
    others = [i for i in np.argsort(-gains, kind="stable") if i != control]
    best = others[0]
    who = telling.treatments[best]
    if len(others) > 1:
        who += f", the best of the {len(others):,} others,"
    sentence = f"With {who} it would be "
    sentence += "the same" if gains[best] == 0 else measure.change(gains[best])
    if gains[best] > 0:
        sentence += ", but the limits do not allow that"
    if findings.statements and findings.statements.own_gain_intervals is not None:
        ends = findings.statements.own_gain_intervals[best]
        return [f"{sentence}.", range_of_the_change(measure, ends)]
    return [f"{sentence}."]


def percent(share: float) -> str:
    """As in "33.3%". A share that is not quite nothing or all never reads as if it were."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    if 0.9995 < share < 1:
        return "over 99.9%"
    return f"{100 * share:.1f}".removesuffix(".0") + "%"


def joined(items: Sequence[str], word: str = "and", most: int | None = None) -> str:
    """As in "A, B and C", or with ``most`` of them named, "A, B and 5 others"."""
    if most is not None and len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most:,} others"]
    if len(items) == 1:
        return items[0]
    return f"{', '.join(items[:-1])} {word} {items[-1]}"
