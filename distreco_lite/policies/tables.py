"""The values of many candidates at many points of some experiments, from running statistics."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial, reduce
from importlib import import_module

import numpy as np

from .. import distributions, functionals
from ..checks import Array, require
from ..mixtures import Mixtures, Transform

STRETCH = 32  # rounds that share one pair of bounds on the headcount


#: Gives the compiled loops. They are imported only then, so that nothing else waits for numba.
_kernels = partial(import_module, ".kernels", __package__)


class Tables:
    """Values a target on the first outcomes of a batch of experiments.

    ``source(i, m)`` gives m or more outcomes of treatment i, in one row for each experiment.
    ``counts[b, t, i]`` is the number of them that experiment b has at its point t, such as a
    round. If that is the same for all, one row of ``counts`` will do. A table is indexed by
    experiment, point and row of ``weights``.
    """

    def __init__(self, T: functionals.Functional, source: Callable[[int, int], Array]) -> None:
        self.T = T
        self.source = source
        self.kept: dict[tuple, Array] = {}  # running statistics, by function and treatments

    def by_formula(self, counts: Array, weights: Array) -> Array | None:
        """The whole table at once, for treatments that were assigned in rounds.

        It is ``None`` if the target has no formula, or if the formula fails or is not finite
        anywhere in the table. The caller then values only the entries that it needs.
        """
        if self.T.has_formula:
            with suppress(ValueError), np.errstate(all="ignore"):
                table = self.T.value_of(RunningMixtures(weights, self, counts))
                return np.ascontiguousarray(table, float) if np.isfinite(table.sum()) else None
        return None

    def values(self, counts: Array, weights: Array, wanted: Array, in_rounds: bool = True) -> Array:
        """A table that is right wherever it is ``wanted``: by formula, or else row by row.

        Other entries may be 0. Elimination reads them, but they can only cost it a needless check.
        """
        table = self.by_formula(counts, weights) if in_rounds else None
        if table is not None:
            return table
        table = np.zeros((len(wanted), counts.shape[1], len(weights)))
        wanted = np.broadcast_to(wanted, table.shape)
        for b, t in np.argwhere(wanted.any(axis=2)).tolist():
            try:
                table[b, t, wanted[b, t]] = self.T.evaluate_used(
                    weights[wanted[b, t]], partial(self._sample, b, counts[b % len(counts), t])
                )
            except ValueError as error:
                raise ValueError(
                    f"{error} The samples had {counts[b % len(counts), t].tolist()} outcomes. If "
                    "the target needs larger ones, raise n or start the elimination rounds later."
                ) from error
        return table

    def outcomes(self, i: int, count: int) -> Array:
        """The first outcomes of treatment i, in a row for each experiment."""
        return self.source(i, count)[:, :count]

    def _sample(self, b: int, counts: Array, i: int) -> distributions.Empirical:
        """The first ``counts[i]`` outcomes of treatment i in experiment b."""
        return distributions.Empirical.from_sorted(np.sort(self.outcomes(i, counts[i])[b]))

    def best(self, counts: Array, weights: Array, alive: Array, in_rounds: bool = True) -> Array:
        """At each point of each experiment, the first of the best candidates that are ``alive``."""
        contested = alive.sum(axis=2, keepdims=True) > 1
        # A lone survivor wins without being valued.
        table = np.where(alive, self.values(counts, weights, alive & contested, in_rounds), -np.inf)
        # Ties may be relative to the largest outcome so far. A bound on it usually rules them out.
        tied = self.T.tied(table, 2 * np.abs(self.T.support or np.inf).max())
        if self.T.unit_free not in (None, True) and tied.sum() > contested.size:
            largest = RunningMixtures(np.eye(counts.shape[2]), self, counts).own_magnitudes()
            tied = self.T.tied(table, largest.max(axis=2, keepdims=True))
        return tied.argmax(axis=2)

    def referee(self, rounds: Array, weights: Array, wanted: Array) -> tuple[Callable, Iterable]:
        """The kernel that eliminates in these rounds, and each experiment's arguments for it."""
        counts = np.tile(rounds[:, None], (1, 1, weights.shape[1]))
        if type(self.T) is not functionals.NegativeHeadcount:
            return _kernels().eliminate, zip(self.values(counts, weights, wanted))
        mixtures = RunningMixtures(weights, self, counts)
        outcomes = np.stack([self.outcomes(i, rounds[-1]) for i in mixtures.parts], axis=1)
        lines = self.T.own_lines(mixtures)
        starts = range(0, len(rounds), STRETCH)
        ends = np.stack([end.reduceat(lines, starts, 1) for end in (np.minimum, np.maximum)], 2)
        require(np.isfinite(np.ptp(ends)), "The outcomes are too large. Change their unit.")
        kernel = partial(_kernels().eliminate_by_headcount, STRETCH, mixtures.weights.T.copy())
        return kernel, zip(outcomes, lines.copy(), ends.copy(), strict=True)


class RunningMixtures(Mixtures):
    """The statistics of :class:`Mixtures`, at every point of every experiment of a table.

    Here ``parts`` holds the numbers of the treatments that have some weight, not distributions.
    The methods' indices i, j and k are positions in that list.
    """

    def __init__(self, weights: Array, tables: Tables, counts: Array) -> None:
        used = weights.sum(axis=0).nonzero()[0].tolist()
        super().__init__(weights[:, used], used)
        self.tables = tables
        self.counts = counts[..., used]

    def _running(
        self, statistic: Callable[..., Array], g: Transform | None, parts: list[int], *how: object
    ) -> Array:
        """``statistic(outcomes, *how)`` for some parts' outcomes, taken in turn as rounds do.

        It is computed for all the outcomes in hand, and kept for later tables. With g, it is that
        of the transformed outcomes, and is not kept: a formula may make its transform anew.
        """
        counts = reduce(np.add, [self.counts[..., k] for k in parts])
        key = statistic, *how, *(self.parts[k] for k in parts)
        kept = self.tables.kept if g is None else {}
        if key not in kept or kept[key].shape[1] < counts.max():
            each = (counts.max() - 1) // len(parts) + 1  # rounded up
            in_hand = min(self.tables.source(self.parts[k], each).shape[1] for k in parts)
            own = [
                self.tables.outcomes(self.parts[k], in_hand if g is None else each) for k in parts
            ]
            x = np.dstack(own).reshape(len(own[0]), -1) if own[1:] else np.ascontiguousarray(own[0])
            kept[key] = statistic(x if g is None else np.asarray(g(x), float), *how)
        if len(counts) == 1:
            return kept[key].take(counts[0] - 1, axis=1)
        # Read row b at the columns counts[b] - 1, by their positions in the flattened array.
        row_starts = np.arange(0, kept[key].size, kept[key].shape[1])
        return kept[key].take(row_starts[:, None] + (counts - 1))

    def _own(self, statistic: Transform, g: Transform | None = None) -> Array:
        """A running statistic of each part by itself, along the last axis."""
        own = [self._running(statistic, g, [k]) for k in range(len(self.parts))]
        return np.array(own).transpose(1, 2, 0)

    def own_means(self, g: Transform | None = None) -> Array:
        return self._own(_kernels().running_sum, g) / self.counts

    def own_magnitudes(self) -> Array:
        return self._own(_running_magnitude)

    def own_log_expected_exp(self, g: Transform) -> Array:
        return self._own(_running_log_mean_exp, g)

    def minimum_across(self, i: int, j: int, g: Transform | None) -> Array:
        total = partial(self._running, _minima, g)
        # The pairs in i and j together, less those within each, are twice the pairs across.
        pairs = total([i]) if i == j else (total([i, j]) - total([i]) - total([j])) / 2
        return pairs / (self.counts[..., i] * self.counts[..., j])

    def pooled_outcomes(self) -> Array:
        most = self.counts.max(axis=(0, 1))
        return np.hstack(list(map(self.tables.outcomes, self.parts, most)))[:, None]

    def cdf(self, points: Array) -> Array:
        # A share is the mean of ones, and whole numbers add up exactly.
        return self.expected_below(partial(np.ones_like, dtype=np.int32), points)

    def expected_below(self, g: Transform, points: Array) -> Array:
        spans = np.column_stack([points.min(axis=(1, 2)), points.max(axis=(1, 2))])
        require(np.isfinite(np.diff(spans)).all(), "A point is not finite.")
        table = np.zeros(points.shape)
        # The copies are contiguous, so numba compiles the kernel for one layout only.
        for k, shares in enumerate(self.weights.T.copy()):
            counts = np.broadcast_to(self.counts[..., k], table.shape[:2]).copy()
            x = self.tables.outcomes(self.parts[k], counts.max()).copy()
            _kernels().add_means_below(table, points, spans, shares, x, g(x), counts)
        return table

    def distance(self, target: distributions.Distribution) -> Array:
        # Tables.by_formula catches these two errors, and the table is then made row by row.
        require(
            len(self.weights) <= len(self.parts) + self.counts.shape[1],
            "So many mixtures, at so few points, are quicker row by row.",
        )

        def of_mixture(row: Array) -> Array:
            parts = row.nonzero()[0].tolist()
            require(not np.diff(self.counts[..., parts]).any(), "A round is incomplete.")
            return self._running(_distances, None, parts, tuple(row[parts]), target)

        return np.dstack([of_mixture(row) for row in self.weights])


def _running_magnitude(x: Array) -> Array:
    return np.fmax.accumulate(np.abs(x), axis=1)


def _running_log_mean_exp(x: Array) -> Array:
    """The logarithm of the running mean of exp(x).

    Summing the exponentials is more accurate. Where that underflows, sum in logarithms instead.
    """
    shift = x.max(axis=1, keepdims=True)
    means = _kernels().running_sum(np.exp(x - shift)) / np.arange(1, x.shape[1] + 1)
    in_logs = np.logaddexp.accumulate(x, axis=1) - np.log(np.arange(1, x.shape[1] + 1))
    return np.where(means > 1e-280, np.log(means) + shift, in_logs)


def _minima(x: Array) -> Array:
    """After each outcome, the sum of min(x, y) over all ordered pairs so far."""
    return _kernels().running_sum(_kernels().added_minima(x, x.argsort()))


def _distances(x: Array, shares: tuple[float, ...], target: distributions.Distribution) -> Array:
    """After each complete round, the distance of a mixture from a target cdf."""
    excess = partial(_kernels().largest_excess, np.tile(shares, x.shape[1] // len(shares)))
    ranks = x.argsort().argsort()
    above = map(excess, ranks, target.cdf(x))
    # The cdf is below the target by as much as its mirror image is above the target's.
    below = map(excess, ranks.max() - ranks, 1 - target.cdf(distributions.just_before(x)))
    return np.maximum(list(above), list(below))
