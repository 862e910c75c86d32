"""Static assignment (SA): the paper's Policy 1."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..checks import Array, require
from ..feasible import Feasible, partition_of
from ..functionals import Functional
from ..trial import Trial
from .choice import choose

#: For each treatment, the subjects who get it.
Partition = Sequence[Sequence[int]]


@dataclass(frozen=True, eq=False)
class StaticPlan:
    """Policy 1, ready for the trials of one problem.

    Attributes:
        counts: For each sample size, how many subjects each treatment gets. Subjects are alike,
            so nothing else about a partition matters.
        in_turn: Whether the treatments are assigned in turn, for which ``fast/`` has a shortcut.
    """

    counts: dict[int, list[int]]
    in_turn: bool

    def __call__(self, trial: Trial) -> Array:
        for i, count in enumerate(self.counts[trial.n]):
            trial.assign(i, times=count)
        return choose(trial, trial.candidates)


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
        self, partition: Partition | Callable[[int, int], Partition] | None = None
    ) -> None:
        if partition is not None and not callable(partition):
            partition = partition_of("subject", partition)
        self.partition = partition

    def plan(self, sizes: Array, T: Functional, feasible: Feasible) -> StaticPlan:
        """Check the policy against a problem, and prepare what does not depend on the outcomes.

        Args:
            sizes: The sample sizes, in ascending order.
            T: The target.
            feasible: What may be rolled out.

        Returns:
            A function of a trial with any of those sizes.
        """
        counts = {n: self._counts(n, feasible.K) for n in sizes.tolist()}
        return StaticPlan(counts, in_turn=self.partition is None)

    def _counts(self, n: int, K: int) -> list[int]:
        """How many of n subjects each of K treatments gets."""
        if self.partition is None:
            rounds, left_over = divmod(n, K)
            return [rounds + 1] * left_over + [rounds] * (K - left_over)

        groups = self.partition(n, K) if callable(self.partition) else self.partition
        counts = [len(group) for group in partition_of("subject", groups)]
        require(
            len(counts) == K and sum(counts) == n,
            f"The partition splits {sum(counts)} subjects into {len(counts)} groups, but n = {n} "
            f"and K = {K}. For several sample sizes, give a function of (n, K).",
        )
        return counts
