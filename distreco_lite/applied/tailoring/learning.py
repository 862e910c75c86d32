"""From the best plan that treats everybody alike to a rule, one linear problem at a time.

The objective is the paper's: the target's value for the mixture of the cells' cdfs. It is corrected
for the chance differences in covariates between a cell and its whole group. Each step scores the
subjects at the current plan, finds the plan with the highest mean score, and keeps that plan if
the objective has risen.
"""

from dataclasses import dataclass

import numpy as np

from ...checks import Array
from ...distributions import Empirical
from ...functionals import Functional
from ..choice import choose
from ..targets import is_linear
from .groups import Group, Plan, group_of
from .limits import Limits
from .scores import Cells, influence, predict
from .subjects import Subjects
from .trees import Trees

_MOST_STEPS = 12  # two or three are usual
_PART_STEPS = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16)  # for a target whose best plan may be a mixture
_PENALTY = 1.0  # the standard errors of an average effect that a second question must add
_NO_RISE = 1e-6  # a rise of this many standard errors is none


@dataclass(frozen=True, eq=False)
class Task:
    """What is to be learnt. ``tailor`` explains the arguments.

    Attributes:
        T: The target to maximize.
        groups: The groups that the reader named, or ``None`` to search the trees.
    """

    T: Functional
    limits: Limits
    groups: list[Group] | None
    depth: int
    min_size: int


class Learner:
    """Learns a rule from the outcomes that it is allowed to see.

    Args:
        task: What to learn.
        subjects: The experiment.

    Attributes:
        alike: The weights of the best plan that treats everybody alike.
        penalty: What a tree's second question must add to the objective.
        trees: The trees to search, unless the groups were named.
    """

    def __init__(self, task: Task, subjects: Subjects) -> None:
        self._task = task
        self._subjects = subjects
        candidates = task.limits.feasible.candidates(task.T)
        self.alike = choose(task.T, candidates, subjects.samples()).weights

        self._first_psi = self._psi(Plan.alike(self.alike))
        constants, predicted = predict(subjects, self._first_psi)
        self._predicted = predicted - subjects.share @ predicted
        residuals = self._first_psi - predicted - constants[subjects.treatment]
        self._noise = _error_of_an_effect(subjects, residuals)

        self.trees = None
        self.penalty = 0.0
        if task.groups is None:
            self.trees = Trees(subjects, self._first_psi - predicted, task.depth, task.min_size)
            self.penalty = _PENALTY * self._noise

    def learn(self) -> Plan:
        """The plan from which no further step raises the objective."""
        groups = self._task.groups or [{}]
        plan = Plan(groups, np.tile(self.alike, (len(groups), 1)))
        if self.trees is not None and not self.trees.exist:
            return plan

        psi = self._first_psi
        for _ in range(_MOST_STEPS):
            proposal = self._best_for(psi - self._predicted)
            step = max(self._steps_towards(proposal, plan), key=self.merit)
            if self.merit(step) <= self.merit(plan) + _NO_RISE * self._noise:
                break
            plan = step
            if is_linear(self._task.T):  # its scores are the same at every plan
                break
            psi = self._psi(plan)
        return plan

    def objective(self, plan: Plan) -> float:
        """The plan's value on these subjects."""
        weight = self._cells(plan.groups).outcome_weights(plan.weights)
        value = self._task.T(Empirical(self._subjects.outcome, weight))
        return value - float(weight @ self._predicted)

    def merit(self, plan: Plan) -> float:
        """The objective, less the penalty for each second question."""
        return self.objective(plan) - self._charge(plan.groups)

    def _charge(self, groups: list[Group]) -> float:
        return self.penalty * max(len(groups) - 2, 0)

    def _cells(self, groups: list[Group]) -> Cells:
        return Cells(self._subjects, group_of(groups, self._subjects.level), len(groups))

    def _psi(self, plan: Plan) -> Array:
        weight = self._cells(plan.groups).outcome_weights(plan.weights)
        psi, _ = influence(self._task.T, self._subjects, weight)
        return psi

    def _best_for(self, scores: Array) -> Plan:
        """The plan with the highest mean score, within the limits."""
        limits = self._task.limits
        if self.trees is None:
            divisions = [self._task.groups or [{}]]
        else:
            divisions = self.trees.promising(scores, limits, self.penalty)
        plans, values = [], []
        for groups in divisions:
            cells = self._cells(groups)
            means = cells.means(scores)
            weights = limits.best_weights(means, cells.shares)
            plans.append(Plan(groups, weights))
            values.append(cells.shares @ np.sum(weights * means, axis=1) - self._charge(groups))
        return plans[int(np.argmax(values))]

    def _steps_towards(self, proposal: Plan, plan: Plan) -> list[Plan]:
        """The proposal, and plans on the way to it if one of those could be better."""
        if self._task.T.quasi_convex:
            return [proposal]
        start = plan.weights if proposal.groups == plan.groups else self.alike
        return [Plan(proposal.groups, (1 - t) * start + t * proposal.weights) for t in _PART_STEPS]


def _error_of_an_effect(subjects: Subjects, residuals: Array) -> float:
    """Roughly the standard error of the difference between two treatments' mean scores."""
    unit_and_treatment = subjects.unit * subjects.K + subjects.treatment
    terms = np.bincount(unit_and_treatment, subjects.weight * residuals)
    return float(np.sqrt(2 * np.sum(terms**2) / subjects.K))
