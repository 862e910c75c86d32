"""Assign in a few waves, each one where the doubt about the best candidate is greatest.

The definition is the inline version in "Designing an experiment", whose names are used here.
But the array ``rivals`` also holds the leader, in its first row.
"""

import numpy as np

from ...checks import Array, integer, require
from ...distributions import Empirical
from ...feasible import Feasible
from ...functionals import Functional, Target
from ...trial import Trial
from ..experiment import Data, as_experiment
from ..inference.errors import measure_errors
from .rivals import shortlist

# These three were chosen on problems that are not the paper's. tests/waves_study.py varies them.
POWER = 3  # how fast the doubt about a gap falls with its size
BORROWED = 20  # subjects' worth of the typical variance that are mixed into each treatment's
DIRECTIONS = 4  # tilts of each sample


class Waves:
    """A policy that assigns in a few waves, each one where the doubt about the best is greatest.

    It takes any target and feasible set, and recommends the best candidate on all the data. The
    allocation is a heuristic. But the first wave is split evenly, so every treatment gets
    :math:`m = \\max(1, \\lfloor n / (K \\cdot \\text{waves}) \\rfloor)` subjects or more, or
    ``first_each`` if that is smaller. With this :math:`m`, the expected regret is at most
    :math:`\\varepsilon(n) + 3.6\\, C \\sqrt{\\log(K) / m}`.

    Args:
        waves: The number of waves. One wave is static assignment. If the target is undefined
            after the first wave, as the Gini index is when every outcome is 0, use fewer.
        first_each: The most subjects that a treatment gets in the first wave. The later waves
            share the rest equally. ``None`` makes all waves equal, which in a large experiment
            wastes subjects on hopeless treatments. As a rule, give 100, or enough to expect ten
            of any rare outcome that matters, if that is more. The price is that the bound above
            stops falling as :math:`n` grows.

    >>> from distreco_lite import Feasible, Mean, run
    >>> draws = [[0.6, 0.8] * 50, [0.8, 0.6] * 50, [0.1, 0.3] * 50]
    >>> run(Waves(waves=5), draws, 90, Mean(), Feasible.single(3)).counts
    array([42, 42,  6])
    >>> run(Waves(waves=5, first_each=4), draws, 90, Mean(), Feasible.single(3)).counts
    array([43, 43,  4])
    """

    first_each: int | None = None  # also for a policy that was pickled without it

    def __init__(self, waves: int = 5, first_each: int | None = None) -> None:
        self.waves = integer("waves", waves)
        if first_each is not None:
            self.first_each = integer("first_each", first_each)
            require(self.waves > 1, "first_each needs at least 2 waves, to assign the rest in.")

    def __call__(self, trial: Trial) -> Array:
        first_wave = max(trial.K, trial.n // self.waves)
        if self.first_each is not None:
            first_wave = min(first_wave, trial.K * self.first_each)
        for subject in range(first_wave):
            trial.assign(subject % trial.K)

        later_waves = min(self.waves - 1, trial.left)
        for waves_left in range(later_waves, 0, -1):
            samples = [Empirical.from_sorted(np.sort(trial.outcomes(i))) for i in range(trial.K)]
            rivals, values = shortlist(trial.T, trial.candidates, samples)
            moves = _moves_by_tilting(trial.T, rivals, values, samples)
            need = _needs(rivals, values, moves, trial.counts)
            wave = _top_up(trial.counts, need, trial.left // waves_left, trial.left)
            for i, subjects in enumerate(wave):
                trial.assign(i, subjects)
        return trial.best(trial.candidates)


def next_wave(
    data: Data,
    T: Target,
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
    the groups. The design and the covariates enter through each treatment's variance. The answer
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
    data = as_experiment(data, treatment, outcome)
    T = data.target(T, lower_is_better)
    candidates = data.checked(T, feasible).candidates(T)

    rivals, values = shortlist(T, candidates, data.samples)
    if data.simple:
        moves = _moves_by_tilting(T, rivals, values, data.samples)
    else:
        moves = [part.loadings for part in measure_errors(T, rivals, data.design).by_treatment]
    counts = np.bincount(data.design.subjects.treatment)
    wave = _top_up(counts, _needs(rivals, values, moves, counts), subjects, left)
    return dict(zip(data.labels, wave, strict=True))


def _moves_by_tilting(
    T: Functional, rivals: Array, values: Array, samples: list[Empirical]
) -> list[Array]:
    """For each treatment, how far each rival's value (a row) moves under each of its tilts.

    These serve as the loadings of ``inference.errors``. They are coarser, and ignore any design,
    but are quick enough to simulate.
    """
    all_moves = []
    for i, sample in enumerate(samples):
        moves = np.zeros((len(rivals), DIRECTIONS))
        affected = rivals[:, i] > 0  # the rivals that give this treatment some weight
        if affected.any():
            for k, tilted in enumerate(_tilts(sample)):
                changed = [*samples[:i], tilted, *samples[i + 1 :]]
                moves[affected, k] = T.values_on(rivals[affected], changed) - values[affected]
        all_moves.append(moves)
    return all_moves


def _tilts(sample: Empirical) -> list[Empirical]:
    """The sample, reweighted by one standard error in each of a few orthogonal directions."""
    y = sample.outcomes
    rank = sample.cdf(y)
    powers_of_rank = [rank**power for power in range(1, DIRECTIONS)]
    shapes = np.column_stack([np.ones(len(y)), y, *powers_of_rank])
    n_distinct = len(np.unique(y))  # no more shapes than this can be independent
    # The first direction is the constant. The others are orthogonal to it, and so sum to 0.
    directions = np.linalg.qr(shapes[:, :n_distinct]).Q.T[1:]
    return [Empirical.from_sorted(y, (1 + direction) / len(y)) for direction in directions]


def _needs(rivals: Array, values: Array, moves: list[Array], counts: Array) -> Array:
    """How much each treatment needs more subjects, to settle the leader's gaps to its rivals."""
    # The variance of one subject, averaged over the treatments and the rivals. A treatment's weight
    # enters a rival's variance squared, so the average divides by the squared weights.
    total_variance = counts @ [np.sum(move**2) for move in moves]
    typical = total_variance / np.sum(rivals**2)
    if typical == 0 or len(rivals) == 1:
        return np.ones(len(counts))  # nothing is in doubt yet, so even out the groups

    # parts[j, i] is treatment i's part of the variance of gap j, if it had one subject. A small
    # sample can look steadier than it is, so it borrows from the typical variance.
    moves_of_gaps = [move[1:] - move[0] for move in moves]
    own = counts * np.column_stack([np.sum(move**2, axis=1) for move in moves_of_gaps])
    borrowed = typical * (rivals[1:] - rivals[0]) ** 2
    parts = (counts * own + BORROWED * borrowed) / (counts + BORROWED)

    gaps = values[0] - values[1:]
    spread = np.sqrt(parts @ (1 / counts))
    doubt = 1 / (spread * (1 + (gaps / spread) ** 2) ** POWER)
    return np.sqrt(np.max(doubt[:, None] * parts, axis=0))


def _top_up(counts: Array, need: Array, subjects: int, left: int) -> list[int]:
    """Plan for all who are ``left``, and give a wave of ``subjects`` its share of the plan.

    The plan raises each treatment to ``level * need`` subjects, unless it has more already.
    """
    # Find the level if only the neediest treatment were raised, then the two neediest, and so on.
    # The lowest of those is the one at which the subjects run out.
    neediest = np.argsort(-need / counts)
    levels = (left + counts[neediest].cumsum()) / need[neediest].cumsum()
    plan = np.maximum(levels.min() * need - counts, 0)

    # Rounding the running total keeps the sum. Rounding it to six places first keeps
    # floating-point noise from deciding where an odd subject goes.
    running_total = np.cumsum(plan * subjects / left)
    whole = running_total.round(6).round().astype(int)
    return np.diff(whole, prepend=0).tolist()
