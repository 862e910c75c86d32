"""The function ``tailor``, and its answer as the reader sees it."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...checks import integer, number, require
from ...functionals import Target
from ..experiment import Experiment
from ..reading.covariates import covariate_key
from ..wording import display
from ..wording import tailoring as wording
from . import arguments
from .findings import Findings, analyse
from .groups import Plan
from .learning import Task
from .rule import Rule
from .subjects import gather

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_SHARE = 0.05  # of the subjects, in a tree's group, unless min_size is given


@dataclass(frozen=True, eq=False, repr=False)
class Tailoring:
    """The result of :func:`tailor`. It prints, and shows in a notebook, as notes and a table.

    ``table``, ``weights_for`` and ``plot`` always give **the advice**. That is ``learnt`` if
    ``helps`` is true, and otherwise ``alike``, whose one group is everybody.

    Attributes:
        helps: Whether the data show that tailoring helps: ``gain_interval`` is above 0, and the
            rule that was learnt treats some groups differently.
        gain: What tailoring gained over ``alike`` on held-out subjects. A positive gain is an
            improvement, also if lower is better. It is ``None`` if there are too few subjects.
        gain_interval: For the true gain of the rules that were tested, which saw from a fifth to
            four fifths of the data. It is approximate. If it would lie wholly below 0 it is
            stretched to 0, since the best rule cannot lose.
        apparent_gain: What ``learnt`` gains on the subjects who chose it, which flatters it.
        learnt: The rule that was learnt from all the subjects, whether or not it is advised. It
            has its own ``table``, ``weights_for`` and ``plot``.
        alike: The same for the best plan that treats everybody alike, within the same limits.
        notes: The whole result in sentences.
        cautions: Those of the notes that say why the result may mislead.
    """

    helps: bool
    gain: float | None
    gain_interval: tuple[float, float] | None
    apparent_gain: float
    learnt: Rule
    alike: Rule
    notes: list[str]
    cautions: tuple[str, ...]

    @property
    def _advice(self) -> Rule:
        return self.learnt if self.helps else self.alike

    @property
    def table(self) -> pd.DataFrame:
        """The advice. For each group: ``who``, their ``share``, and each treatment's weight."""
        return self._advice.table

    def weights_for(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Apply the advice to new people.

        Somebody may fit no group, because of a category or a gap that no subject had. They get
        the weights of ``alike``, and a warning counts them.

        Args:
            frame: A row for each person, with the covariates that the advice uses.

        Returns:
            A row for each person, with the frame's index, and a column for each treatment: the
            chance with which the person should get it.
        """
        return self._advice._weights_for(frame)

    def plot(self) -> "Figure":
        """Draw the advice: a bar for each group, divided among the treatments that it gets."""
        return self._advice.plot()

    def __repr__(self) -> str:
        return display.as_plain_text(self.notes, wording.shown(self.table))

    def _repr_html_(self) -> str:
        return display.as_html(self.notes, wording.shown(self.table))


def tailor(
    data: Experiment,
    T: Target | str,
    *,
    costs: Mapping[Hashable, float] | None = None,
    budget: float | None = None,
    max_share: Mapping[Hashable, float] | None = None,
    groups: str | Sequence[str] | None = None,
    depth: int = 2,
    min_size: int | None = None,
    lower_is_better: bool = False,
    confidence: float = 0.95,
    seed: int = 1,
) -> Tailoring:
    """Learn who should get what, and test whether that beats treating everybody alike.

    The rule maximizes the target for the whole population, not group by group. A tree may cut a
    number at up to 31 of its quantiles, and divide up to six categories in every way. More
    categories than that are put in order by their effects, and cut like a number.

    Args:
        data: An :class:`Experiment` with ``covariates``. The rule may use any of them.
        T: The target, or its name as for :meth:`Experiment.target`.
        costs: What a treatment costs for one person, by label. Those left out cost nothing.
        budget: The most that may be spent, on average, for each person in the population.
        max_share: The largest share of the population that may have a treatment, by label.
        groups: A covariate, or a list of them, each combination of whose values is a group.
            ``None`` searches for the groups among trees of yes-or-no questions.
        depth: The most questions that a tree asks of anybody, 1 or 2. A second question is asked
            only if it adds more than the standard error of an average effect.
        min_size: The fewest subjects in a group. For a tree, the default is 5% of them, and each
            group also needs five outcomes of every treatment. A named group needs two.
        lower_is_better: As for :func:`recommend`.
        confidence: The level of ``gain_interval``.
        seed: Seeds the division into folds. Choose it once: the best of many seeds proves nothing.

    Returns:
        The :class:`Tailoring`.

    >>> from distreco_lite import Mean
    >>> people = pd.DataFrame({"age": np.repeat(range(20, 50), 20), "arm": ["Course", "No"] * 300})
    >>> people["score"] = (people["arm"] == "Course") * np.where(people["age"] < 30, 9, 1)
    >>> data = Experiment(people, covariates="age")
    >>> tailor(data, Mean(), costs={"Course": 800}, budget=200).table.round(2)
            who  share  Course    No
    0  age ≤ 29   0.33    0.75  0.25
    1  age > 29   0.67    0.00  1.00
    """
    require(
        isinstance(data, Experiment) and not data.roster.covariates.columns.empty,
        'Tailoring needs an Experiment with covariates, as in Experiment(..., covariates=["age"]).',
    )
    depth = integer("depth", depth)
    require(depth <= 2, f"depth must be 1 or 2, not {depth}.")
    if min_size is not None:
        min_size = integer("min_size", min_size)
    seed = integer("seed", seed, minimum=0)
    confidence = number("confidence", confidence)
    require(0 < confidence < 1, "confidence must be above 0 and below 1.")
    limits = arguments.limits_of(data, costs, budget, max_share)
    T = data.target(T, lower_is_better)
    data.checked(T, None)  # refuses a target that has no value for some treatment

    # These are the design's population: everybody in the strata that are analysed.
    roster = data.roster.only(np.isin(data.roster.stratum, data.design.subjects.stratum))
    named = [] if groups is None else arguments.numbers_of(groups, list(roster.covariates))
    levels = arguments.levels_of(roster.covariates, named)
    subjects = gather(data.design, roster.treatment, roster.covariates, levels)

    if named:
        min_size = min_size or 1
        named_groups = arguments.named_groups(named, subjects, data.labels, min_size)
    else:
        min_size = min_size or math.ceil(_LEAST_SHARE * len(roster.treatment))
        named_groups = None
    task = Task(T, limits, named_groups, depth, min_size)
    findings = analyse(task, subjects, roster, confidence, seed)
    return _present(findings, roster.covariates, data.description)


def _present(findings: Findings, covariates: pd.DataFrame, description: str) -> Tailoring:
    """Lay out the findings for the reader, with the ``description`` of the design."""
    labels, levels, gain = findings.labels, findings.subjects.levels, findings.gain
    # A table without rows, which tells a rule the kind of each covariate of new people.
    like = covariates.head(0).rename(columns=covariate_key)
    learnt = Rule(findings.plan, findings.shares, labels, levels, like, findings.alike)
    one_group = np.ones(1)  # whose share is everybody
    alike = Rule(Plan.alike(findings.alike), one_group, labels, levels, like, findings.alike)
    return Tailoring(
        helps=findings.helps,
        gain=gain.estimate if gain else None,
        gain_interval=gain.interval(findings.confidence) if gain else None,
        apparent_gain=findings.apparent_gain,
        learnt=learnt,
        alike=alike,
        notes=wording.notes(findings, description),
        cautions=tuple(wording.cautions(findings)),
    )
