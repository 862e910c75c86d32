"""Plans for an experiment: how many subjects to recruit, and who gets what next.

The definition of the waves is the inline version in "Designing an experiment".
"""

import numpy as np
from scipy import optimize, stats

from .. import Empirical, Feasible, Functional, Trial
from ..checks import Array, integer, positive, require
from . import design, uncertainty

# These three were chosen on problems that are not the paper's. tests/waves_study.py varies them.
POWER = 3  # how fast the doubt about a gap falls with its size
BORROWED = 20  # subjects' worth of the typical variance that are mixed into each treatment's
DIRECTIONS = 4  # tilts of each sample


class Waves:
    """A policy that assigns in equal waves, each one where the doubt about the best is greatest.

    It takes any target and feasible set, and recommends the best candidate on all the data. The
    allocation is a heuristic. But the first wave is split evenly, so every treatment gets
    :math:`m = \\max(1, \\lfloor n / (K \\cdot \\text{waves}) \\rfloor)` subjects or more, and the
    expected regret is at most :math:`\\varepsilon(n) + 3.6\\, C \\sqrt{\\log(K) / m}`.

    Args:
        waves: The number of waves. One wave is static assignment. If the target is undefined
            after the first wave, as the Gini index is when every outcome is 0, use fewer.

    >>> from distreco_lite import Feasible, Mean, run
    >>> draws = [[0.6, 0.8] * 50, [0.8, 0.6] * 50, [0.1, 0.3] * 50]
    >>> run(Waves(waves=5), draws, 90, Mean(), Feasible.single(3)).counts
    array([42, 42,  6])
    """

    def __init__(self, waves: int = 5) -> None:
        self.waves = integer("waves", waves)

    def __call__(self, trial: Trial) -> Array:
        for subject in range(max(trial.K, trial.n // self.waves)):
            trial.assign(subject % trial.K)
        for waves_left in range(min(self.waves - 1, trial.left), 0, -1):
            samples = [Empirical.from_sorted(np.sort(trial.outcomes(i))) for i in range(trial.K)]
            wave = _wave(trial.T, trial.candidates, samples, trial.left // waves_left, trial.left)
            for i, subjects in enumerate(wave):
                trial.assign(i, subjects)
        return trial.best(trial.candidates)


def next_wave(
    data: object,
    T: object,
    feasible: Feasible | None = None,
    *,
    subjects: int,
    later: int = 0,
    treatment: str = "arm",
    outcome: str = "score",
    lower_is_better: bool = False,
) -> dict[str, int]:
    """Share out the next wave of a running experiment, by the heuristic of :class:`Waves`.

    A treatment that trails clearly may get nobody. If no outcome varies yet, the wave evens out
    the groups. Clusters, strata and weights enter through each treatment's variance. The answer
    still counts subjects: to assign whole clusters, divide by their size and round.

    Args:
        data: The outcomes so far, as for :func:`recommend`. Every treatment needs at least one,
            so split the first wave evenly. A data frame's treatments are those that have rows.
        T: The target.
        feasible: What may be rolled out. ``None`` is one treatment for everybody.
        subjects: The size of the wave, which may be below the number of treatments.
        later: How many more subjects will follow, in later waves. The wave is then its share of
            a plan for them all, which does a little better than taking each wave for the last.
        treatment, outcome: The columns of a data frame.
        lower_is_better: As for :func:`recommend`.

    Returns:
        The number of new subjects for each treatment, by label.

    >>> from distreco_lite import Mean
    >>> so_far = {"Cash": [0.6, 0.8] * 5, "Loan": [0.8, 0.6] * 5, "None": [0.1, 0.3] * 5}
    >>> next_wave(so_far, Mean(), subjects=30)
    {'Cash': 15, 'Loan': 15, 'None': 0}
    """
    subjects = integer("subjects", subjects)
    left = subjects + integer("later", later, minimum=0)
    data = design.as_experiment(data, treatment, outcome)
    T = design.oriented(T, lower_is_better)
    candidates = data.checked(T, feasible).candidates(T)
    wave = _wave(T, candidates, data.samples, subjects, left, None if data.simple else data.groups)
    return dict(zip(data.labels, wave, strict=True))


def subjects_needed(
    data: object,
    T: object,
    feasible: Feasible | None = None,
    *,
    regret: float,
    treatment: str = "arm",
    outcome: str = "score",
    lower_is_better: bool = False,
) -> int:
    """The size at which static assignment's worst expected regret meets a goal, approximately.

    The pilot gives only the spreads, and a treatment that shows none gets the average. The
    errors are taken to be normal. Each treatment's value may be shifted by any amount
    :math:`\\theta_i`, and a mixture's by :math:`\\delta \\cdot \\theta`; a search finds the worst
    shifts. It compares the feasible set's vertices, or about 200 of them if there are many.

    Args:
        data: The pilot, as for :func:`recommend`. The experiment is taken to have its design,
            and clusters of the same size.
        T: The target.
        feasible: What may be rolled out. ``None`` is one treatment for everybody.
        regret: The goal, in the target's units.
        treatment, outcome: The columns of a data frame.
        lower_is_better: As for :func:`recommend`.

    Returns:
        The total number of subjects, in equal groups.

    >>> from distreco_lite import Mean
    >>> subjects_needed({"Cash": [0, 1] * 500, "Loan": [0, 1] * 500}, Mean(), regret=0.05)
    12
    """
    goal = positive("regret", regret)
    data = design.as_experiment(data, treatment, outcome)
    T = design.oriented(T, lower_is_better)
    vertices = data.checked(T, feasible).vertices
    vertices = vertices[:: 1 + len(vertices) // (256 + len(data.labels))]
    # The errors that one subject in each treatment would give.
    parts = [
        part._replace(loadings=part.loadings * np.sqrt(len(part.group.outcomes)))
        for part in uncertainty.error_parts(T, vertices, data.groups)
    ]
    variances = np.array([np.sum(part.loadings**2) for part in parts])
    require(
        variances.any(),
        f"The {T.name} shows no sampling variation in any treatment, so the pilot cannot say how "
        "noisy it is. Use a larger pilot, or outcomes from a similar study.",
    )
    typical = np.sqrt(variances.sum() / np.sum(vertices[:, variances > 0] ** 2))
    loadings = np.hstack(
        [uncertainty.SamplingError(parts).loadings / typical, vertices[:, variances == 0]]
    )
    each = np.ceil((typical * _worst_regret(vertices, loadings) / goal) ** 2)
    return len(parts) * max(1, int(each))


def _worst_regret(vertices: Array, loadings: Array) -> float:
    """The largest expected regret over the shifts, if the errors are ``loadings @ z``."""
    normal = stats.qmc.MultivariateNormalQMC(np.zeros(loadings.shape[1]), seed=0)
    errors = normal.random(2**15 if len(vertices) <= 16 else 2**12) @ loadings.T

    def minus_regret(shifts: Array) -> float:
        values = vertices @ shifts
        return float(values[(values + errors).argmax(axis=1)].mean() - values.max())

    # The search starts from the worst case in which the shifts favour one vertex.
    leaders = vertices[np.argsort(-errors.var(axis=0))[:: 1 + len(vertices) // 8]]
    starts = [
        size * (leader - vertices.mean(axis=0))
        for leader in leaders
        for size in np.geomspace(0.2, 20, 16)
    ]
    start = min(starts, key=minus_regret)
    found = optimize.minimize(minus_regret, start, method="Powell", options={"maxfev": 400})
    return -min(found.fun, minus_regret(start))


def _wave(
    T: Functional,
    candidates: Array,
    samples: list[Empirical],
    subjects: int,
    left: int,
    groups: list[design.Group] | None = None,
) -> list[int]:
    """Plan for all who are ``left``, and give a wave of ``subjects`` its share of the plan.

    The plan brings the totals as near to proportional to need as can be.
    ``groups`` are those of an experiment with clusters, strata or weights. Without them a few
    tilts measure the variances, which is coarser but quick enough to simulate.
    """
    rivals, values = _shortlist(T, candidates, samples)
    if groups is None:
        moves = [_moves(T, rivals, values, samples, i) for i in range(len(samples))]
    else:
        moves = [part.loadings for part in uncertainty.error_parts(T, rivals, groups)]
    counts = np.array([len(F.outcomes) for F in samples])
    typical = counts @ [np.vdot(move, move) for move in moves] / np.vdot(rivals, rivals)
    need = np.ones(len(counts))  # if nothing varies yet, even out the groups
    if typical > 0 and len(rivals) > 1:
        own = counts * np.array([((move[1:] - move[0]) ** 2).sum(axis=1) for move in moves]).T
        borrowed = typical * (rivals[1:] - rivals[0]) ** 2
        parts = (counts * own + BORROWED * borrowed) / (counts + BORROWED)
        spread = np.sqrt(parts @ (1 / counts))
        doubt = 1 / (spread * (1 + ((values[0] - values[1:]) / spread) ** 2) ** POWER)
        need = np.sqrt((doubt[:, None] * parts).max(axis=0))
    neediest = np.argsort(-need / counts)
    level = np.min((left + counts[neediest].cumsum()) / need[neediest].cumsum())
    extra = np.maximum(level * need - counts, 0) * subjects / left
    # Rounding twice keeps floating-point noise from deciding where an odd subject goes.
    return np.diff(extra.cumsum().round(6).round().astype(int), prepend=0).tolist()


def _shortlist(T: Functional, candidates: Array, samples: list[Empirical]) -> tuple[Array, Array]:
    """The candidates worth comparing, with the leader first, and their values."""
    values = T.evaluate_used(candidates, samples.__getitem__)
    ranked = np.argsort(np.where(T.tied(values, 0), -np.inf, -values), kind="stable")
    if len(ranked) > 200:
        # The list is thinned least near the top, and each treatment keeps its heaviest user.
        places = np.geomspace(1, len(ranked), 200).round().astype(int) - 1
        ranked = ranked[np.union1d(places, candidates[ranked].argmax(axis=0))]
    return candidates[ranked], values[ranked]


def _moves(T: Functional, rivals: Array, values: Array, samples: list[Empirical], i: int) -> Array:
    """How far each value moves as sample i is tilted by a standard error, in a few directions."""
    y = samples[i].outcomes
    powers = np.vander(samples[i].cdf(y), DIRECTIONS, increasing=True)
    # The columns are 1, y, rank, rank², ..., and at most one for each distinct outcome.
    shapes = np.column_stack([powers[:, 0], y, powers[:, 1:]])[:, : len(np.unique(y))]
    users = rivals[:, i] > 0
    moves = np.zeros((len(rivals), DIRECTIONS))
    for k, tilt in enumerate(np.linalg.qr(shapes).Q.T[1:] if users.any() else []):
        tilted = [*samples[:i], Empirical.from_sorted(y, (1 + tilt) / len(y)), *samples[i + 1 :]]
        moves[users, k] = T.evaluate_used(rivals[users], tilted.__getitem__) - values[users]
    return moves
