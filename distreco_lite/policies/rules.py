"""Static assignment and sequential elimination, for all sample sizes in one pass."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Array, integers, positive, require
from ..feasible import Feasible, partition_of
from ..functionals import Functional, NegativeHeadcount
from .tables import STRETCH, Tables

TABLE_SIZE = 2**18  # values computed at a time
_SLOW_ROUNDS = 32  # rounds at a time for a target without a formula, so that few are wasted


@dataclass(frozen=True, eq=False)
class Result:
    """What a policy did in one experiment.

    Attributes:
        weights: The mixture that it recommends.
        counts: How many subjects each treatment had.
        eliminated: The round after which each treatment was eliminated, or 0 if it never was.
    """

    weights: Array
    counts: Array
    eliminated: Array


#: A policy made ready for one problem. It takes the tables of a batch of experiments, and
#: their number. Its result has two more axes in front, for the experiment and the sample size.
Plan = Callable[[Tables, int], Result]


class Static:
    """Policy 1: fix the assignments in advance, then recommend the best empirical mixture.

    Args:
        partition: For each treatment, a list of its subjects among 0, ..., n - 1. For several
            sample sizes, give a function of ``(n, K)`` that returns those lists. ``None``
            assigns the treatments in turn.

    >>> from distreco_lite import Mean, run
    >>> draws = [[0.2, 0.4, 0.6], [0.9]]
    >>> result = run(Static([[0, 1, 2], [3]]), draws, 4, Mean(), Feasible.single(2))
    >>> result.counts, result.weights
    (array([3, 1]), array([0., 1.]))
    """

    def __init__(
        self, partition: Sequence[Sequence[int]] | Callable[[int, int], Any] | None = None
    ) -> None:
        as_given = partition is None or callable(partition)
        self.partition: Any = partition if as_given else partition_of("subject", partition)

    def plan(self, sizes: Array, T: Functional, feasible: Feasible) -> Plan:
        """Check the problem, and prepare what does not depend on the draws. Sizes ascend."""
        candidates = feasible.candidates(T)
        if self.partition is None:
            by_size = _counts(sizes, eliminated=np.zeros((len(sizes), feasible.K), dtype=int))
        else:
            by_size = np.array([self._group_sizes(n, feasible.K) for n in sizes.tolist()])

        def decide(tables: Tables, batch: int) -> Result:
            counts = np.tile(by_size, (batch, 1, 1))
            alive = np.ones((batch, len(sizes), len(candidates)), dtype=bool)
            best = tables.best(by_size[None], candidates, alive, in_rounds=self.partition is None)
            return Result(candidates[best], counts, np.zeros_like(counts))

        return decide

    def _group_sizes(self, n: int, K: int) -> list[int]:
        """How many of n subjects the partition gives to each treatment."""
        groups = self.partition(n, K) if callable(self.partition) else self.partition
        counts = [len(group) for group in partition_of("subject", groups)]
        require(
            len(counts) == K and sum(counts) == n,
            f"The partition splits {sum(counts)} subjects into {len(counts)} groups, but n = {n} "
            f"and K = {K}. For several sample sizes, give a function of (n, K).",
        )
        return counts


class Elimination:
    r"""Policies 2 and 3: assign in rounds, and drop what trails another group after round r by

    .. math:: u = C \sqrt{\frac{1 + \eta}{r} \left(\tfrac12 \log n + \log(rK)\right)}.

    Args:
        eta: The threshold's tuning parameter :math:`\eta`, above 0.
        rounds: The rounds after which to eliminate, counting from 1. ``None`` is every round.
        lipschitz: The threshold's constant :math:`C`. ``None`` is the target's own; a smaller
            value loses the guarantee.

    >>> from distreco_lite import Mean, run
    >>> draws = [[0] * 100, [0.9] * 100, [1] * 100]
    >>> result = run(Elimination(), draws, 100, Mean(), Feasible.single(3))
    >>> result.eliminated, result.counts
    (array([6, 0, 0]), array([ 6, 47, 47]))
    """

    _multiple = 1  # of the threshold u

    def __init__(
        self,
        eta: float = 1e-4,
        rounds: Iterable[int] | None = None,
        lipschitz: float | None = None,
    ) -> None:
        self.eta = positive("eta", eta)
        self.lipschitz = None if lipschitz is None else positive("lipschitz", lipschitz)
        # A range is kept as it is, so that it may be as long as one likes.
        is_range = isinstance(rounds, range) and rounds and 1 <= rounds.start < rounds.stop
        self.rounds: Any = rounds if rounds is None or is_range else integers("rounds", rounds)

    def plan(self, sizes: Array, T: Functional, feasible: Feasible) -> Plan:
        """Check the problem, and prepare what does not depend on the draws. Sizes ascend."""
        candidates = feasible.candidates(T)
        rounds = self._rounds(sizes, feasible.K)
        C = T.lipschitz if self.lipschitz is None else self.lipschitz
        require(
            C is not None,
            f"The {T.name} has no Lipschitz constant, which the threshold needs. Pass "
            "lipschitz=... to the policy (or density_bound=... to NegativeHeadcount).",
        )
        C = self._multiple * positive("lipschitz", C)
        group, keeps = self._contest(T, feasible)
        used = keeps.any(axis=0)

        def decide(tables: Tables, batch: int) -> Result:
            # The state, by experiment and then by size: whether each candidate remains; the round
            # in which each treatment was eliminated, or 0; and the last round that can remove any.
            # A treatment that no candidate uses goes in the first round. A lone candidate has won.
            alive = np.ones((batch, len(sizes), len(candidates)), dtype=bool)
            eliminated = np.tile(np.where(used, 0, rounds[0]), (batch, len(sizes), 1))
            horizon = (sizes - eliminated.sum(axis=2)) // used.sum() * (len(candidates) > 1)
            # The kernel's own notes: the last round in which it applied the rule to each size,
            # and for each candidate the smallest size that may still have it.
            notes = np.zeros_like(horizon), np.zeros((batch, len(candidates)), dtype=int)
            # One table of values serves every size. It is made for some rounds at a time, for the
            # candidates that some size still needs, as far as some size is sure to get. The first
            # tables are short, because much may soon be eliminated.
            start = 0
            while start < len(rounds) and rounds[start] <= horizon.max():
                going = (alive & (horizon >= rounds[start])[..., None]).any(axis=1, keepdims=True)
                needed = np.flatnonzero(going.any(axis=0)).astype(np.uint64)
                length = min(rounds_at_a_time(T, batch, len(needed), feasible.K), 1024 + 8 * start)
                stop = min(start + length, rounds.searchsorted(horizon.max(), side="right"))
                now = rounds[start:stop]
                logs = 0.5 * np.log([*sizes, np.inf]) + np.log(now * feasible.K)[:, None]
                thresholds = C * np.sqrt((1 + self.eta) / now[:, None] * logs)  # by round and size
                kernel, data = tables.referee(now, candidates[needed], going[..., needed])
                for *state, own in zip(alive, eliminated, horizon, *notes, data, strict=True):
                    kernel(tuple(state), (sizes, group, keeps), now, thresholds, needed, *own)
                start = stop
            counts = _counts(sizes, eliminated)
            return Result(candidates[tables.best(counts, candidates, alive)], counts, eliminated)

        return decide

    def _rounds(self, sizes: Array, K: int) -> Array:
        """The elimination rounds that two treatments could reach."""
        last = sizes[-1] // 2
        listed = range(1, last + 1) if self.rounds is None else self.rounds[:last]
        require(
            listed[0] <= sizes[0] // K,
            f"The first elimination round, {listed[0]}, cannot be reached: n = {sizes[0]} allows "
            f"{sizes[0] // K} rounds of {K} treatments. Start the rounds earlier, or raise n.",
        )
        return np.array([r for r in listed if r <= last])

    def _contest(self, T: Functional, feasible: Feasible) -> tuple[Array, Array]:
        """Each candidate's group, and the treatments that it keeps in the experiment."""
        groups = feasible.partition(T)
        require(
            len(groups) > 1,
            "Elimination needs at least two incompatible groups of treatments, and this feasible "
            "set has one. Use GeneralElimination or Static.",
        )
        members = np.array([np.isin(np.arange(feasible.K), group) for group in groups])
        group = (feasible.candidates(T) @ members.T).argmax(axis=1)
        return group, members[group]


class GeneralElimination(Elimination):
    """Policy 4, for any feasible set: drop candidates that trail by twice the threshold.

    A treatment is eliminated once no remaining candidate uses it.

    Args:
        eta, rounds, lipschitz: As for :class:`Elimination`.

    >>> from distreco_lite import Mean, run
    >>> draws = [[0] * 300, [0.9] * 300, [1] * 300]
    >>> run(GeneralElimination(), draws, 300, Mean(), Feasible.simplex(3)).eliminated
    array([30,  0,  0])
    """

    _multiple = 2

    def _contest(self, T: Functional, feasible: Feasible) -> tuple[Array, Array]:
        # Policy 3's rule becomes Policy 4's when every candidate is a group of its own.
        return np.arange(len(feasible.candidates(T))), feasible.candidates(T) > 0


def rounds_at_a_time(T: Functional, batch: int, C: int, K: int) -> int:
    """How many rounds fill a table of C mixtures of K treatments, for a batch of experiments."""
    # The headcount needs each treatment's line in every round, but few of the mixtures' values.
    width = max(K, C // STRETCH) if type(T) is NegativeHeadcount else C
    return 1 + TABLE_SIZE // (batch * width) if T.has_formula else _SLOW_ROUNDS


def _counts(sizes: Array, eliminated: Array) -> Array:
    """The final number of subjects of each treatment.

    One that was eliminated in round r has r. The survivors share the rest equally, and the first
    of them get one more each until the remainder is used up.
    """
    active = eliminated == 0
    left = sizes[:, None] - eliminated.sum(axis=-1, keepdims=True)
    each, remainder = np.divmod(left, active.sum(axis=-1, keepdims=True))
    return np.where(active, each + (active.cumsum(axis=-1) <= remainder), eliminated)
