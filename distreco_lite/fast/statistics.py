"""The statistics of mixtures at many points of some experiments, updated with each outcome.

At each point, :class:`RunningMixtures` equals ``Mixtures`` of the samples up to that point.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial

import numpy as np

from ..checks import Array
from ..distributions import Distribution, Empirical, just_before
from ..draws import Draws
from ..functionals import UndefinedValue
from ..mixtures import Mixtures, Transform
from .kernels import add_means_below
from .running_kernels import added_minima, largest_excess, running_sum

_UNDERFLOW = 1e-280  # the terms of a smaller mean may be too near the smallest float to be exact

#: Takes a row of outcomes for each experiment, and returns a number after each outcome.
Statistic = Callable[[Array], Array]


class NoRunningForm(Exception):
    """A target's formula asks for something that is not updated with each outcome."""


class Outcomes:
    """The outcomes of a batch of experiments, and the running statistics computed from them."""

    def __init__(self, draws: Draws) -> None:
        self.experiments = draws.experiments
        self._draws = draws
        self._kept: dict[Hashable, Array] = {}

    def first(self, i: int, count: int) -> Array:
        """The first ``count`` outcomes of treatment i, in a row for each experiment.

        A table reads ahead, so outcomes that run out are padded with their last. If a policy
        really assigns that far, its counts show it, and ``run`` raises an error.
        """
        outcomes = self._draws.first(i, count)
        missing = count - outcomes.shape[1]
        if missing > 0:
            return np.pad(outcomes, [(0, 0), (0, missing)], mode="edge")
        return outcomes[:, :count]

    def sample(self, b: int, i: int, count: int) -> Empirical:
        """The distribution of the first ``count`` outcomes of treatment i in experiment b."""
        return Empirical.from_sorted(np.sort(self.first(i, count)[b]))

    def in_turn(self, treatments: list[int], rounds: int) -> Array:
        """The outcomes of some rounds in which these treatments take turns."""
        own = [self.first(i, rounds) for i in treatments]
        if len(own) == 1:
            return np.ascontiguousarray(own[0])
        return np.dstack(own).reshape(self.experiments, -1)

    def running(
        self, name: Hashable, statistic: Statistic, treatments: list[int], rounds: int
    ) -> Array:
        """A statistic of :meth:`in_turn`, over at least so many rounds.

        It is computed for all the outcomes in hand, and kept under its name for later tables.
        """
        key = name, tuple(treatments)
        if key not in self._kept or self._kept[key].shape[1] < rounds * len(treatments):
            in_hand = min(self._draws.first(i, rounds).shape[1] for i in treatments)
            self._kept[key] = statistic(self.in_turn(treatments, max(rounds, in_hand)))
        return self._kept[key]


class RunningMixtures(Mixtures):
    """The statistics of ``Mixtures``, with two more axes in front: the experiment and the point.

    The treatments of any one mixture must have been assigned in turn. Only the treatments that
    have some weight are kept. ``treatments`` holds their numbers, and the methods' i, j and k
    are positions in that list, and so columns of ``weights`` and ``counts``.

    Args:
        weights: One mixture in each row.
        outcomes: The experiments' outcomes.
        counts: ``counts[b, t, i]`` is how many outcomes of treatment i experiment b has at its
            point t. If that is the same for all experiments, one row will do.
    """

    def __init__(self, weights: Array, outcomes: Outcomes, counts: Array) -> None:
        self.treatments: list[int] = np.flatnonzero(weights.sum(axis=0)).tolist()
        self.weights = weights[:, self.treatments]
        self.counts = counts[..., self.treatments]
        self.outcomes = outcomes

    @property
    def parts(self) -> Sequence[Distribution]:  # type: ignore[override]
        """A formula that asks for the distributions has to be valued a point at a time."""
        raise NoRunningForm("A treatment has another distribution at each point.")

    def own_means(self, g: Transform | None = None) -> Array:
        return self._of_each_treatment(running_sum, g) / self.counts

    def own_magnitudes(self) -> Array:
        return self._of_each_treatment(_running_magnitude)

    def own_log_expected_exp(self, g: Transform) -> Array:
        return self._of_each_treatment(_running_log_mean_exp, g)

    def minimum_across(self, i: int, j: int, g: Transform | None) -> Array:
        def sum_of_minima(columns: list[int]) -> Array:
            return self._at_points(_running_minima, columns, g)

        if i == j:
            total = sum_of_minima([i])
        else:
            # The pairs in i and j together, less those within each, are twice the pairs across.
            total = (sum_of_minima([i, j]) - sum_of_minima([i]) - sum_of_minima([j])) / 2
        return total / (self.counts[..., i] * self.counts[..., j])

    def pooled_outcomes(self) -> Array:
        most = self.counts.max(axis=(0, 1))
        own = [self.outcomes.first(i, most[k]) for k, i in enumerate(self.treatments)]
        return np.hstack(own)[:, None]

    def cdf(self, points: Array) -> Array:
        # A share is a mean of ones, and whole numbers add up exactly.
        return self.expected_below(partial(np.ones_like, dtype=np.int32), points)

    def expected_below(self, g: Transform, points: Array) -> Array:
        lowest = points.min(axis=(1, 2))
        highest = points.max(axis=(1, 2))
        if not np.isfinite(highest - lowest).all():
            raise UndefinedValue("The target needs the outcomes below a point that is not finite.")
        table = np.zeros(points.shape)
        for k, treatment in enumerate(self.treatments):
            # The copies are contiguous, so numba compiles the kernel for one layout only.
            shares = self.weights[:, k].copy()
            counts = np.broadcast_to(self.counts[..., k], table.shape[:2]).copy()
            x = self.outcomes.first(treatment, counts.max()).copy()
            add_means_below(table, points, lowest, highest, shares, x, g(x), counts)
        return table

    def ppf(self, level: float) -> Array:
        # Samples have no density, so the quantile is always one of their outcomes.
        return self.quantile(level)

    def distance(self, target: Distribution) -> Array:
        if not self._distance_can_run():
            return self._distance_point_by_point(target)
        by_mixture = []
        for row in self.weights:
            columns = np.flatnonzero(row).tolist()
            shares = tuple(row[columns])
            statistic = partial(_running_distance, shares=shares, target=target)
            by_mixture.append(self._at_points(statistic, columns, name=(shares, target)))
        return np.dstack(by_mixture)

    def _distance_can_run(self) -> bool:
        """Whether the distance's running form applies, and is worth its cost.

        It needs complete rounds, and a pass through the outcomes for each mixture.
        """
        n_points = self.counts.shape[1]
        if len(self.weights) > len(self.treatments) + n_points:
            return False
        for row in self.weights:
            counts = self.counts[..., row > 0]
            if (counts != counts[..., :1]).any():
                return False
        return True

    def _distance_point_by_point(self, target: Distribution) -> Array:
        """The plain distance of each point's samples."""
        n_points = self.counts.shape[1]
        counts = np.broadcast_to(self.counts, (self.outcomes.experiments, *self.counts.shape[1:]))
        table = np.empty((self.outcomes.experiments, n_points, len(self.weights)))
        for b, t in np.ndindex(table.shape[:2]):
            samples = [
                self.outcomes.sample(b, i, count)
                for i, count in zip(self.treatments, counts[b, t], strict=True)
            ]
            table[b, t] = Mixtures(self.weights, samples).distance(target)
        return table

    def _of_each_treatment(self, statistic: Statistic, g: Transform | None = None) -> Array:
        """A running statistic of each treatment by itself, along the last axis."""
        own = [self._at_points(statistic, [k], g) for k in range(len(self.treatments))]
        return np.array(own).transpose(1, 2, 0)

    def _at_points(
        self,
        statistic: Statistic,
        columns: list[int],
        g: Transform | None = None,
        name: Hashable = None,
    ) -> Array:
        """A running statistic of the outcomes of some columns, taken in turn, at every point.

        It is kept for later tables, under ``name`` if the function itself is made anew each time.
        With a transform g it is not kept, because a formula may make its transform anew as well.
        """
        treatments = [self.treatments[k] for k in columns]
        seen = self.counts[..., columns].sum(axis=-1)
        rounds = math.ceil(seen.max() / len(columns))
        if g is None:
            running = self.outcomes.running(name or statistic, statistic, treatments, rounds)
        else:
            transformed = g(self.outcomes.in_turn(treatments, rounds))
            running = statistic(np.asarray(transformed, dtype=float))

        # Entry m of a row is the statistic after m + 1 outcomes.
        if len(seen) == 1:  # the same points in every experiment
            return running.take(seen[0] - 1, axis=1)
        return np.take_along_axis(running, seen - 1, axis=1)


def _running_magnitude(x: Array) -> Array:
    """The largest absolute outcome so far."""
    return np.fmax.accumulate(np.abs(x), axis=1)


def _running_log_mean_exp(x: Array) -> Array:
    """The logarithm of the mean of exp(x) so far.

    Summing the exponentials is more accurate. Where that underflows, sum in logarithms instead.
    """
    counts = np.arange(1, x.shape[1] + 1)
    shift = x.max(axis=1, keepdims=True)
    means = running_sum(np.exp(x - shift)) / counts
    direct = np.log(means) + shift
    accurate = means > _UNDERFLOW
    if accurate.all():
        return direct
    in_logs = np.logaddexp.accumulate(x, axis=1) - np.log(counts)
    return np.where(accurate, direct, in_logs)


def _running_minima(x: Array) -> Array:
    """The sum of min(x, y) over all ordered pairs so far."""
    return running_sum(added_minima(x, x.argsort()))


def _running_distance(x: Array, shares: tuple[float, ...], target: Distribution) -> Array:
    """A mixture's distance from a target cdf. It is right after each complete round."""
    masses = np.tile(shares, x.shape[1] // len(shares))
    ranks = x.argsort().argsort()  # 0 for the smallest outcome of a row, 1 for the next, ...
    levels = target.cdf(x)
    # The cdf is below the target by as much as its mirror image is above the target's.
    mirrored_ranks = x.shape[1] - 1 - ranks
    mirrored_levels = 1 - target.cdf(just_before(x))

    distances = np.empty(x.shape)
    for b in range(len(x)):
        above = largest_excess(masses, ranks[b], levels[b])
        below = largest_excess(masses, mirrored_ranks[b], mirrored_levels[b])
        distances[b] = np.maximum(above, below)
    return distances
