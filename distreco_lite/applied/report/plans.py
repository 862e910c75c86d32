"""What to do next: the size of a new trial, and whom to assign in one that is running."""

import math
from dataclasses import dataclass

import numpy as np

from ...checks import Array, integer, positive, require
from ...feasible import Feasible
from ...functionals import UndefinedValue
from ...policies import Static
from ...simulation import simulate
from ..experiment import Experiment
from ..planning.replay import replay
from ..planning.sample_size import subjects_needed
from ..planning.waves import next_wave
from ..wording.answer import Telling, joined
from ..wording.measure import amount

_WAVES = 5  # a wave of no given size takes this part of the planned total
_MOST_REPLAYED = 10**8  # outcomes, with the padding, that SE is run on


@dataclass(frozen=True)
class Planning:
    """What was asked about further subjects. ``report`` explains the fields."""

    regret_goal: float | None = None
    replications: int = 0
    planned_n: int | None = None
    wave_size: int | None = None
    eta: float | None = None
    check_every: int = 10

    def __post_init__(self) -> None:
        if self.regret_goal is not None:
            positive("regret_goal", self.regret_goal)
        integer("replications", self.replications, minimum=0)
        require(self.replications != 1, "replications must be 0, or at least 2.")
        if self.planned_n is not None:
            integer("planned_n", self.planned_n, minimum=2)
        if self.wave_size is not None:
            integer("wave_size", self.wave_size)
        if self.eta is not None:
            positive("eta", self.eta)
        integer("check_every", self.check_every)

    def check(self, data: Experiment) -> None:
        """Refuse a planned size that the data have passed."""
        size = data.design.size
        if self.planned_n is not None:
            require(self.planned_n >= size, f"planned_n is below the {size:,} outcomes so far.")


def plans(data: Experiment, telling: Telling, planning: Planning, seed: int) -> list[str]:
    """A paragraph for each plan that was asked for."""
    paragraphs = [
        _new_trial(data, telling, planning, seed),
        _next_wave(data, telling, planning),
        _elimination(data, telling, planning),
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def suggested_size(sizes: Array, regrets: Array, goal: float) -> int | None:
    """The first of the sizes from which on the regret stays within the goal, if there is one."""
    worst_from_here = np.maximum.accumulate(regrets[::-1])[::-1]
    enough = sizes[worst_from_here <= goal]
    return int(enough[0]) if len(enough) > 0 else None


def _new_trial(data: Experiment, telling: Telling, planning: Planning, seed: int) -> list[str]:
    if planning.regret_goal is None:
        return []
    findings, names, measure = telling.findings, telling.names, telling.measure
    if findings.statements is None or not findings.statements.own_errors.any():
        return ["No size can be given for a new trial: these data do not show how outcomes vary."]
    goal = float(planning.regret_goal)
    needed = subjects_needed(data, findings.question.T, findings.question.feasible, regret=goal)

    size = f"{_two_digits(needed):,} {names.subjects}"
    if telling.assigned_clusters is not None:
        K = len(data.labels)
        each = max(2, math.ceil(needed / K / _cluster_size(telling)))
        size = f"{K * each:,} {names.clusters} of the present size ({each:,} for each option)"
    shortfall = amount(measure.factor * goal, measure.gap_unit)
    sentences = [
        f"A new trial like this one needs about {size}, if the choice that it leads to should on "
        f"average fall short of the best {measure.name} by no more than {shortfall}, even if the "
        "true differences are awkward."
    ]
    if planning.replications and data.simple:
        sentences.append(_by_simulation(data, telling, goal, planning.replications, seed))
    return sentences


def _by_simulation(
    data: Experiment, telling: Telling, goal: float, replications: int, seed: int
) -> str:
    T, candidates = telling.findings.question.T, telling.findings.choice.candidates
    sizes = len(data.labels) * 2 ** np.arange(1, 14)
    policies = {"SA": Static()}
    try:
        curve = simulate(
            data.samples, T, Feasible.points(candidates), policies, sizes, replications, seed
        )
    except UndefinedValue:
        return "It could not be simulated, since the aim has no value in some small samples."
    enough = suggested_size(sizes, (curve.regret + 2 * curve.standard_error).to_numpy(), goal)
    reached = f"met with {enough:,}" if enough else f"not met with {sizes[-1]:,}"
    return (
        f"If the differences are just as seen here, simulation finds that goal {reached} "
        f"{telling.names.subjects}. Chance tends to exaggerate them, so that is often too few."
    )


def _next_wave(data: Experiment, telling: Telling, planning: Planning) -> list[str]:
    wave, later = planning.wave_size, 0
    if planning.planned_n is not None:
        remaining = planning.planned_n - data.design.size
        wave = min(wave or math.ceil(planning.planned_n / _WAVES), remaining)
        later = remaining - wave
    if not wave:
        return []
    question, units = telling.findings.question, telling.names.subjects
    by_label = next_wave(data, question.T, question.feasible, subjects=wave, later=later)
    counts = np.array(list(by_label.values()))
    if telling.assigned_clusters is not None:
        units = telling.names.clusters
        counts = _apportion(counts, max(1, round(wave / _cluster_size(telling))))
    each = [f"{n:,} to {name}" for n, name in zip(counts, telling.treatments, strict=True)]
    return [
        f"Of the next wave of {counts.sum():,} {units}, assign {joined(each)}.",
        "This is a rule of thumb, which sends them where the doubt is greatest.",
    ]


def _elimination(data: Experiment, telling: Telling, planning: Planning) -> list[str]:
    n, question = planning.planned_n, telling.findings.question
    if planning.eta is None or n is None:
        return []
    if not data.simple or not question.T.lipschitz or n * len(data.labels) > _MOST_REPLAYED:
        return [
            "The paper's sequential elimination (SE) is not replayed. It needs independent "
            "subjects, a support or a constant, and at most 100 million for planned_n times the "
            "number of treatments."
        ]
    rows = data.rows.subjects.dropna(subset="outcome")
    draws = [rows["outcome"][rows["treatment"] == label].to_numpy() for label in data.labels]
    eta = float(planning.eta)
    state = replay(draws, n, question.T, question.feasible, eta, planning.check_every)

    names = telling.treatments
    gone = [f"{names[i]} after round {r:,}" for i, r in enumerate(state.eliminated) if r]
    sentences = [
        "If the rows are in order of arrival, the paper's sequential elimination (SE) would have "
        f"completed round {state.rounds:,}, and eliminated {joined(gone or ['no treatment'])}."
    ]
    if state.final is None:
        waiting = joined([names[i] for i in state.waiting])
        sentences.append(f"To follow SE in place of waves, assign one subject each to {waiting}.")
    else:
        sentences.append(f"The trial is complete, and SE recommends {telling.plan(state.final)}.")
    used = np.where(state.eliminated, state.eliminated, state.rounds + 1)
    unused = np.maximum([len(outcomes) for outcomes in draws] - used, 0).sum()
    if unused:
        sentences.append(
            f"SE ignores {unused:,} outcomes that came after an elimination or before their round."
        )
    return sentences


def _cluster_size(telling: Telling) -> float:
    assert telling.assigned_clusters is not None
    return telling.findings.design.size / telling.assigned_clusters


def _apportion(counts: Array, total: int) -> Array:
    """Whole numbers that add up to ``total``, in about the proportions of the counts."""
    exact = total * counts / counts.sum()
    whole = np.floor(exact).astype(int)
    largest_remainders = np.argsort(whole - exact, kind="stable")
    whole[largest_remainders[: total - whole.sum()]] += 1
    return whole


def _two_digits(count: int) -> int:
    """Rounded up to two significant digits."""
    step = 10 ** max(0, len(str(count)) - 2)
    return step * math.ceil(count / step)
