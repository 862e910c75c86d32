"""What tailoring gains on subjects whom the rule has not seen.

The units are dealt into folds. Each fold but the first is treated by a rule that was learnt from
the *earlier* folds. Learning from all the other folds would make the folds' errors correlated,
and the interval too short when there is nothing to gain.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ... import progress
from ...checks import Array
from ...distributions import Empirical
from ...functionals import Functional
from ..inference.errors import Unmeasurable
from .groups import group_of
from .learning import Learner, Task
from .scores import influence, predict
from .subjects import Subjects

N_FOLDS = 5
#: Every treatment needs this many subjects or clusters, to have two in each fold.
LEAST_UNITS = 2 * N_FOLDS
_MOST_STARTS = 200


@dataclass(frozen=True)
class Gain:
    """The held-out gain of the rules from the earlier folds.

    Attributes:
        estimate, error: The gain and its standard error.
        df: The degrees of freedom of that error. They are few if a few units dominate it.
        differs: Whether any of those rules differed from the plan that treats everybody alike.
    """

    estimate: float
    error: float
    df: float
    differs: bool = True

    def margin(self, confidence: float) -> float:
        """Half the length of Student's interval."""
        return float(stats.t.ppf((1 + confidence) / 2, self.df)) * self.error

    def interval(self, confidence: float) -> tuple[float, float]:
        """Student's interval, stretched up to 0 if it is wholly below.

        Rules that were learnt from noise can truly lose. That does not show that the best rule
        loses, which it cannot, since treating everybody alike is a rule too.
        """
        margin = self.margin(confidence)
        return self.estimate - margin, max(self.estimate + margin, 0.0)


def held_out_gain(task: Task, subjects: Subjects, alike: Array, seed: int) -> Gain:
    """Learn a rule before each fold, and compare those rules with the weights ``alike``."""
    fold = deal(subjects, seed)
    starts = _starts(task)
    tailored = np.tile(alike, (len(fold), 1))
    for f in progress.watched(range(1, N_FOLDS), "fold"):
        plan = Learner(task, subjects.seeing(fold < f), starts).learn()
        tailored[fold == f] = plan.weights[group_of(plan.groups, subjects.level[fold == f])]
    return compare(task.T, subjects, fold, tailored, alike)


def _starts(task: Task) -> Array:
    """The plans from which a fold's search may start. A grid of thousands would be slow."""
    feasible = task.limits.feasible
    candidates = feasible.candidates(task.T)
    if len(candidates) <= _MOST_STARTS:
        return candidates
    return np.vstack([feasible.vertices, candidates[:: 1 + len(candidates) // _MOST_STARTS]])


def deal(subjects: Subjects, seed: int) -> Array:
    """Each subject's fold. A unit stays whole, and each treatment and cell is spread evenly."""
    has_treatment = subjects.units_by_treatment()
    n_units, counts = len(has_treatment), has_treatment.sum(axis=0)
    if counts.min() < LEAST_UNITS:
        raise Unmeasurable(
            f"Every treatment needs {LEAST_UNITS} independent subjects or clusters, and one has "
            f"{counts.min()}."
        )
    cell = np.zeros(n_units, dtype=int)
    cell[subjects.unit] = subjects.cell
    shuffled = np.random.default_rng(seed).permutation(n_units)
    # Line the units up by treatment, then by cell, then at random, and deal them like cards.
    # The last key counts most, and so the rarest treatment's units are dealt in one run.
    commonest_first = has_treatment.T[np.argsort(-counts, kind="stable")]
    order = np.lexsort([shuffled, cell, *commonest_first])

    fold_of_unit = np.empty(n_units, dtype=int)
    fold_of_unit[order] = np.arange(n_units) % N_FOLDS
    for f in range(N_FOLDS):
        if not has_treatment[fold_of_unit == f].any(axis=0).all():
            raise Unmeasurable(
                "The clusters cannot be dealt so that each fold has every treatment."
            )
    return fold_of_unit[subjects.unit]


def compare(T: Functional, subjects: Subjects, fold: Array, tailored: Array, alike: Array) -> Gain:
    """The gain of ``tailored``, a row of weights for each subject, in all folds but the first."""
    if np.allclose(tailored, alike):
        return Gain(0.0, 0.0, df=1.0, differs=False)
    value, terms, remainder = _value(T, subjects, fold, tailored)
    alike_value, alike_terms, alike_remainder = _value(
        T, subjects, fold, np.broadcast_to(alike, tailored.shape)
    )

    is_held_out = fold > 0
    _, unit = np.unique(subjects.unit[is_held_out], return_inverse=True)
    differences = (terms - alike_terms)[is_held_out]
    share = subjects.share[is_held_out] / subjects.share[is_held_out].sum()
    centred = differences - share * differences.sum()
    squares = np.bincount(unit, centred) ** 2  # a cluster's terms are added up first
    n_units = len(squares)
    variance = squares.sum() * n_units / (n_units - 1) + remainder + alike_remainder

    # Satterthwaite's degrees of freedom, with each square standing in for its own spread.
    df = n_units - 1.0
    if squares.any():
        df = min(df, 2 / np.sum((squares / squares.sum()) ** 2))
    return Gain(value - alike_value, float(np.sqrt(variance)), float(df))


def _value(
    T: Functional, subjects: Subjects, fold: Array, weights: Array
) -> tuple[float, Array, float]:
    """The target's value if each held-out subject is treated by their row of ``weights``.

    An outcome counts as far as the row agrees with the treatment that the subject had. Those who
    count differ from the rest by chance, and a regression takes out what the covariates explain.

    Returns:
        The value, each subject's term of its error, and the variance that those terms miss.
    """
    is_held_out = fold > 0
    rows = np.arange(len(fold))
    weight = subjects.seeing(is_held_out).weight * weights[rows, subjects.treatment]
    if not weight.any():
        raise Unmeasurable("No held-out subject had the treatment that the rule would give.")
    weight = weight / weight.sum()
    share = subjects.share * is_held_out / subjects.share[is_held_out].sum()
    psi, remainder = influence(T, subjects, weight)

    # What the covariates predict for each subject under each treatment, from the other folds.
    expected = np.zeros(weights.shape)
    for f in range(1, N_FOLDS):
        constants, predicted = predict(subjects.seeing(fold != f), psi)
        expected[fold == f] = constants + predicted[fold == f, None]
    residuals = psi - expected[rows, subjects.treatment]
    terms = weight * residuals + share * np.sum(weights * expected, axis=1)
    return T(Empirical(subjects.outcome, weight)) + float(terms.sum()), terms, remainder
