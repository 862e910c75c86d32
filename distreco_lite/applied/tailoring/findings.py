"""Everything that the data say about tailoring, in numbers."""

from dataclasses import dataclass

import numpy as np

from ...checks import Array
from ...functionals import UndefinedValue
from ..inference.errors import Unmeasurable
from ..roster import Roster, count_distinct
from .groups import Plan, group_of, simplified
from .held_out import Gain, held_out_gain
from .learning import Learner, Task
from .scores import is_mean
from .subjects import Subjects
from .trees import FEW_LEVELS


@dataclass(frozen=True, eq=False)
class Findings:
    """The answer to a :class:`Task`. All values are those of its ``T``.

    Attributes:
        labels: The treatments' names.
        alike: The weights of the best plan that treats everybody alike.
        plan: The rule that was learnt from all the subjects.
        shares: Each of its groups' share of the population.
        apparent_gain: Its gain over ``alike`` on the subjects who chose it.
        gain: The held-out gain, or ``None`` if it cannot be measured.
        obstacle: In that case, the reason.
        could_divide: Whether any two groups were large enough.
        is_exact: Whether the plan is known to be the best on these data.
        split_clusters: If whole clusters were assigned, the plan's covariates that vary in some.
    """

    task: Task
    subjects: Subjects
    labels: list[str]
    confidence: float
    alike: Array
    plan: Plan
    shares: Array
    apparent_gain: float
    gain: Gain | None
    obstacle: str | None
    could_divide: bool
    is_exact: bool
    split_clusters: list[str]

    @property
    def helps(self) -> bool:
        """Whether the data show that tailoring helps."""
        if self.gain is None or self.plan.is_alike:
            return False
        low, _ = self.gain.interval(self.confidence)
        return low > 0


def analyse(
    task: Task, subjects: Subjects, roster: Roster, confidence: float, seed: int
) -> Findings:
    """Learn a rule from all the subjects, who are those of the roster, and test the method."""
    learner = Learner(task, subjects, task.limits.feasible.candidates(task.T))
    plan = learner.learn()
    untailored = Plan(plan.groups, np.tile(learner.alike, (len(plan.groups), 1)))
    apparent_gain = learner.objective(plan) - learner.objective(untailored)
    if task.groups is None:
        plan = simplified(plan, [levels.count for levels in subjects.levels])
    group = group_of(plan.groups, subjects.level)

    gain = obstacle = None
    try:
        gain = held_out_gain(task, subjects, learner.alike, seed)
    except Unmeasurable as error:
        obstacle = str(error)
    except UndefinedValue:
        obstacle = f"The {task.T.name} is undefined for a part of the data."

    return Findings(
        task=task,
        subjects=subjects,
        labels=roster.labels,
        confidence=confidence,
        alike=learner.alike,
        plan=plan,
        shares=np.bincount(group, subjects.share),
        apparent_gain=apparent_gain,
        gain=gain,
        obstacle=obstacle,
        could_divide=learner.trees is None or learner.trees.exist,
        is_exact=_is_exact(task, subjects),
        split_clusters=_split_clusters(plan, group, subjects, roster.cluster),
    )


def _is_exact(task: Task, subjects: Subjects) -> bool:
    """Whether the first step solves the whole problem. Prices can miss the best tree."""
    if not is_mean(task.T):
        return False
    if task.groups is not None:
        return True
    all_are_tried = all(own.cuts is not None or own.count <= FEW_LEVELS for own in subjects.levels)
    return all_are_tried and not task.limits.could_bind


def _split_clusters(plan: Plan, group: Array, subjects: Subjects, cluster: Array) -> list[str]:
    """The covariates by which the plan divides clusters that the experiment treated whole."""

    def varies_in_a_cluster(numbers: Array) -> bool:
        return bool(count_distinct(numbers, cluster, cluster.max() + 1).max() > 1)

    if plan.is_alike or varies_in_a_cluster(subjects.treatment) or not varies_in_a_cluster(group):
        return []
    varying = [c for c in plan.covariates if varies_in_a_cluster(subjects.level[:, c])]
    return [subjects.levels[c].name for c in varying]
