"""Sequential elimination (SE): the paper's Policies 2, 3 and 4.

Policy 2 is Policy 3 with one treatment in each group, and Policy 3's rule for ties.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from ..checks import Array, integers, positive, require
from ..feasible import Feasible
from ..functionals import Functional
from ..trial import Trial
from .choice import choose, reporting_counts


@dataclass(frozen=True, eq=False)
class EliminationPlan:
    """Policy 3, ready for the trials of one problem.

    Attributes:
        C, eta, K: The threshold's constants.
        rounds: The rounds after which to eliminate.
        group: The group of each candidate. Only candidates of different groups are compared.
        keeps: ``keeps[c, i]`` says whether treatment i stays in play as long as candidate c does.
    """

    C: float
    eta: float
    K: int
    rounds: Array
    group: Array
    keeps: Array

    def __call__(self, trial: Trial) -> Array:
        elimination_rounds = set(self.rounds.tolist())
        kept = np.arange(len(trial.candidates))  # the numbers of the candidates in play
        r = 0
        while trial.left >= len(trial.active):
            _play_round(trial)
            r += 1
            if r in elimination_rounds:
                kept = self._survivors(trial, kept, r)
                needed = self.keeps[kept].any(axis=0)
                trial.eliminate(np.flatnonzero(~needed))
        _play_round(trial)  # the last, incomplete round
        return choose(trial, trial.candidates[kept])

    def threshold(self, r: int | Array, n: int | Array) -> Array:
        """The lead that counts as firm evidence after round r, with n subjects in all."""
        logs = 0.5 * np.log(n) + np.log(r * self.K)
        return self.C * np.sqrt((1 + self.eta) / r * logs)

    def _survivors(self, trial: Trial, kept: Array, r: int) -> Array:
        """Those of the ``kept`` candidates that are still in play after round r."""
        group = self.group[kept]
        if (group == group[0]).all():  # no rival is left
            return kept
        with reporting_counts(trial.counts):
            values = trial.values(trial.candidates[kept])
        return kept[self._stays(values, group, self.threshold(r, trial.n))]

    def _stays(self, values: Array, group: Array, threshold: Array) -> Array:
        """Mark the candidates that trail no other group by more than the threshold.

        The groups take turns. One that loses all its candidates is no rival for those after it.
        """
        stays = np.ones(len(values), dtype=bool)
        for j in np.unique(group):
            own = group == j
            best_rival = values[stays & ~own].max(initial=-np.inf)
            stays[own] = best_rival - values[own] <= threshold
        return stays


class GeneralEliminationPlan(EliminationPlan):
    """Policy 4. It is Policy 3 with twice the threshold, and each candidate a group of its own."""

    def threshold(self, r: int | Array, n: int | Array) -> Array:
        return 2 * super().threshold(r, n)

    def _stays(self, values: Array, group: Array, threshold: Array) -> Array:
        # The same as Policy 3's turns, without a loop over what may be thousands of groups.
        return values.max() - values <= threshold


def _play_round(trial: Trial) -> None:
    """Assign each treatment in play once, in order, as far as the subjects last."""
    for i in trial.active[: trial.left]:
        trial.assign(i)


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

    def __init__(
        self,
        eta: float = 1e-4,
        rounds: Iterable[int] | None = None,
        lipschitz: float | None = None,
    ) -> None:
        self.eta = positive("eta", eta)
        self.lipschitz = None if lipschitz is None else positive("lipschitz", lipschitz)
        self.rounds = None if rounds is None else _checked_rounds(rounds)

    def plan(self, sizes: Array, T: Functional, feasible: Feasible) -> EliminationPlan:
        """Check the policy against a problem, and prepare what does not depend on the outcomes.

        Args:
            sizes: The sample sizes, in ascending order.
            T: The target.
            feasible: What may be rolled out.

        Returns:
            A function of a trial with any of those sizes.
        """
        rounds = self._reachable_rounds(sizes, feasible.K)
        C = self._constant(T)
        groups = feasible.partition(T)
        require(
            len(groups) > 1,
            "Elimination needs at least two incompatible groups of treatments, and this feasible "
            "set has one. Use GeneralElimination or Static.",
        )
        members = np.zeros((len(groups), feasible.K), dtype=bool)
        for j, treatments in enumerate(groups):
            members[j, list(treatments)] = True
        # A candidate has all its weight in one group, and keeps that whole group in play.
        weight_by_group = feasible.candidates(T) @ members.T
        group = weight_by_group.argmax(axis=1)
        return EliminationPlan(C, self.eta, feasible.K, rounds, group, keeps=members[group])

    def _constant(self, T: Functional) -> float:
        """The threshold's constant C."""
        C = T.lipschitz if self.lipschitz is None else self.lipschitz
        if C is None:
            raise ValueError(
                f"The {T.name} has no Lipschitz constant, which the threshold needs. Pass "
                "lipschitz=... to the policy (or density_bound=... to NegativeHeadcount)."
            )
        return positive("lipschitz", C)

    def _reachable_rounds(self, sizes: Array, K: int) -> Array:
        """The elimination rounds that two treatments could reach at the largest size."""
        last = sizes[-1] // 2
        if self.rounds is None:
            return np.arange(1, last + 1)
        require(
            self.rounds[0] <= sizes[0] // K,
            f"The first elimination round, {self.rounds[0]}, cannot be reached: n = {sizes[0]} "
            f"allows {sizes[0] // K} rounds of {K} treatments. Start the rounds earlier, or "
            "raise n.",
        )
        return np.array(list(takewhile(lambda r: r <= last, self.rounds)))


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

    def plan(self, sizes: Array, T: Functional, feasible: Feasible) -> EliminationPlan:
        """As :meth:`Elimination.plan`."""
        rounds = self._reachable_rounds(sizes, feasible.K)
        C = self._constant(T)
        candidates = feasible.candidates(T)
        group = np.arange(len(candidates))
        return GeneralEliminationPlan(C, self.eta, feasible.K, rounds, group, keeps=candidates > 0)


def _checked_rounds(rounds: Iterable[int]) -> Sequence[int]:
    """The rounds in ascending order. A valid range is not listed, so it may be of any length."""
    if isinstance(rounds, range) and rounds.step > 0 and 1 <= rounds.start < rounds.stop:
        return rounds
    return integers("rounds", rounds)
