"""From the best plan that treats everybody alike to a rule, one linear problem at a time.

The objective is the paper's: the target's value for the mixture of the cells' cdfs. It is corrected
for the chance differences in covariates between a cell and its whole group. Each step scores the
subjects at the current plan, finds the plan with the highest mean score, and keeps that plan if
the objective has risen. The mean score is only the target's tangent, so the weights of the plan's
groups are first refined with the target itself.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ... import progress
from ...checks import Array
from ...distributions import Empirical
from ...functionals import Functional
from ..choice import choose
from ..targets import is_linear
from .groups import Group, Plan, group_of
from .limits import Limits
from .scores import Cells, influence, is_mean, predict
from .subjects import Subjects
from .trees import Trees

_MOST_STEPS = 12  # two or three are usual
_PART_STEPS = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16)  # for a target whose best plan may be a mixture
_KNOTS = 32  # at which ψ is measured
_MANY_OUTCOMES = 500  # with fewer, half as many knots give a quantile a less noisy ψ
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
        candidates: Plans that treat everybody alike, one a row. The best is where to start.

    Attributes:
        alike: That best candidate.
        penalty: What a tree's second question must add to the objective.
        trees: The trees to search, unless the groups were named.
    """

    def __init__(self, task: Task, subjects: Subjects, candidates: Array) -> None:
        self._task = task
        self._subjects = subjects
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
        for _ in progress.watched(range(_MOST_STEPS), "step"):
            proposal = max(self._proposals(psi - self._predicted), key=self.merit)
            if not is_mean(self._task.T):  # for the mean, the linear problem is the true one
                proposal = self._refined(proposal)
            if self.merit(proposal) <= self.merit(plan) + _NO_RISE * self._noise:
                break
            plan = proposal
            if is_linear(self._task.T):  # its scores are the same at every plan
                break
            psi = self._psi(plan)
        return plan

    def objective(self, plan: Plan) -> float:
        """The plan's value on these subjects."""
        return self._value(self._cells(plan.groups), plan.weights)

    def merit(self, plan: Plan) -> float:
        """The objective, less the penalty for each second question."""
        return self.objective(plan) - self.penalty * max(len(plan.groups) - 2, 0)

    def _cells(self, groups: list[Group]) -> Cells:
        return Cells(self._subjects, group_of(groups, self._subjects.level), len(groups))

    def _value(self, cells: Cells, weights: Array) -> float:
        weight = cells.outcome_weights(weights)
        value = self._task.T(Empirical(self._subjects.outcome, weight))
        return value - float(weight @ self._predicted)

    def _psi(self, plan: Plan) -> Array:
        weight = self._cells(plan.groups).outcome_weights(plan.weights)
        n_knots = _KNOTS if np.count_nonzero(weight) >= _MANY_OUTCOMES else _KNOTS // 2
        psi, _ = influence(self._task.T, self._subjects, weight, n_knots)
        return psi

    def _proposals(self, scores: Array) -> list[Plan]:
        """For each promising set of groups, the allowed weights with the highest mean score."""
        limits = self._task.limits
        if self.trees is None:
            divisions = [self._task.groups or [{}]]
        else:
            divisions = self.trees.promising(scores, limits, self.penalty)
        plans = []
        for groups in divisions:
            cells = self._cells(groups)
            plans.append(Plan(groups, limits.best_weights(cells.means(scores), cells.shares)))
        return plans

    def _refined(self, plan: Plan) -> Plan:
        """Keep the plan's groups, and improve their weights by asking the target itself."""
        cells = self._cells(plan.groups)
        value_of = partial(self._value, cells)
        weights = plan.weights
        for _ in range(_MOST_STEPS):
            better = max(self._rivals(cells, weights), key=value_of)
            if value_of(better) <= value_of(weights) + _NO_RISE * self._noise:
                break
            weights = better
        return Plan(plan.groups, weights)

    def _rivals(self, cells: Cells, weights: Array) -> list[Array]:
        """Allowed weights that might do better than these."""
        limits = self._task.limits
        # Switch each group in turn to each treatment, and take the effects as if they added up.
        values = np.empty(weights.shape)
        best_switch, best_value = weights, -np.inf
        for j, i in np.ndindex(weights.shape):
            switched = weights.copy()
            switched[j] = np.eye(self._subjects.K)[i]
            value = self._value(cells, switched)
            values[j, i] = value
            if value > best_value and limits.allow(cells.shares @ switched):
                best_switch, best_value = switched, value
        effects = (values - values.mean(axis=1, keepdims=True)) / cells.shares[:, None]
        ends = [limits.best_weights(effects, cells.shares), best_switch]
        if self._task.T.quasi_convex:
            return ends
        # The best weights of any other target may lie part of the way to those, or back to alike.
        return [(1 - t) * weights + t * end for end in [*ends, self.alike] for t in _PART_STEPS]


def _error_of_an_effect(subjects: Subjects, residuals: Array) -> float:
    """Roughly the standard error of the difference between two treatments' mean scores."""
    unit_and_treatment = subjects.unit * subjects.K + subjects.treatment
    terms = np.bincount(unit_and_treatment, subjects.weight * residuals)
    return float(np.sqrt(2 * np.sum(terms**2) / subjects.K))
