"""One experiment, as an inline policy sees it."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from . import functionals, policies
from .checks import Array, ArrayLike, finite, integer, on_simplex, require
from .distributions import Empirical, magnitude
from .feasible import Feasible, Groups, as_feasible

_AHEAD = 2**14  # values computed ahead of a policy that asks for them round after round


class Trial:
    """Hands out n subjects, and evaluates the target on the outcomes seen so far.

    An inline policy is a function that takes a trial, assigns its subjects and returns feasible
    weights.

    Args:
        draws: ``draws[i][s]`` is the outcome of the (s+1)-th subject who is given treatment i.
        n: The number of subjects.
        T: The target.
        feasible: What may be rolled out.

    Attributes:
        n, K, T, feasible: The problem, with K treatments.
        candidates: The weight vectors to choose from, one a row, in lexicographic order.
        counts: How many subjects each treatment has had.
        history: The treatment of each subject so far.
        active: The treatments that have not been eliminated.
        eliminated: For each treatment, its count when it was eliminated, or 0.

    >>> from distreco_lite import Mean
    >>> trial = Trial([[0.2, 0.4], [0.9]], n=3, T=Mean(), feasible=Feasible.single(2))
    >>> for i in (0, 1, 0):
    ...     trial.assign(i)
    >>> trial.counts, trial.best(trial.candidates)
    (array([2, 1]), array([0., 1.]))
    """

    def __init__(
        self,
        draws: Sequence[ArrayLike] | Callable[..., Array],
        n: int,
        T: object,
        feasible: Feasible,
    ) -> None:
        self.T = functionals.as_functional(T)
        self.feasible = as_feasible(feasible)
        self.K = feasible.K
        self.n = sample_size(n, self.K)
        self.candidates = feasible.candidates(self.T)
        self.counts = np.zeros(self.K, dtype=int)
        self.eliminated = np.zeros(self.K, dtype=int)
        self.history: list[int] = []
        self.active = tuple(range(self.K))
        # The outcomes in hand. In a simulation, draws(i, m) is a function that gives m or more of
        # treatment i's, and is asked only when they run out.
        self._draws: list[Array] = (
            [np.empty(0)] * self.K if callable(draws) else checked_draws(draws, self.K, self.T)
        )
        self._source = draws if callable(draws) else lambda i, count: self._draws[i]
        self._samples: dict[int, Empirical] = {}  # sorted, until the treatment's next subject
        # For values(), by a hash of the weights: the counts when they were last valued, and their
        # values at counts that are yet to come.
        self._last_asked: dict[int, Array] = {}
        self._ahead: dict[tuple[int, bytes], Array] = {}

    @property
    def left(self) -> int:
        """The number of subjects not yet assigned."""
        return self.n - len(self.history)

    @cached_property
    def groups(self) -> Groups:
        """The partition of the treatments that Policy 3 uses."""
        return self.feasible.partition(self.T)

    def assign(self, i: int, times: int = 1) -> None:
        """Give a treatment to the next subjects.

        Args:
            i: The treatment, counting from 0.
            times: How many subjects get it.
        """
        i = self._treatment(i)
        if type(times) is not int or times < 0:  # quicker than the full check, for every subject
            times = integer("times", times, minimum=0)
        if len(self.history) + times > self.n:
            raise ValueError(f"The policy assigned more than the n = {self.n} subjects.")
        count = self.counts.item(i) + times
        if count > len(self._draws[i]):
            self._draws[i] = self._source(i, count)
            check_enough(i, len(self._draws[i]), count)
        self.counts[i] = count
        self.history += [i] * times
        self._samples.pop(i, None)

    def eliminate(self, treatments: Iterable[int]) -> None:
        """Take treatments out of ``active``, and record when.

        Args:
            treatments: Those to take out. One that is out already is left as it is.
        """
        for i in set(map(self._treatment, treatments)).intersection(self.active):
            self.eliminated[i] = self.counts[i]
            self.active = tuple(j for j in self.active if j != i)

    def outcomes(self, i: int) -> Array:
        """Look at the data.

        Args:
            i: A treatment.

        Returns:
            Its outcomes so far, in order of arrival.
        """
        return self._draws[self._treatment(i)][: self.counts[i]].copy()

    def values(self, weights: ArrayLike) -> Array:
        """Value mixtures on the outcomes so far. Asking for the same ones every round is quick.

        Args:
            weights: One mixture in each row. Every treatment that they use needs an outcome.

        Returns:
            The target's value for each row.
        """
        # Look for values computed ahead first, since their weights have been checked already.
        is_array = isinstance(weights, np.ndarray) and weights.dtype == float
        rows = np.asarray(weights) if is_array else finite("The weights", weights, ndim=2)
        key = hash((rows.shape, rows.tobytes()))
        known = self._ahead.pop((key, self.counts.tobytes()), None)
        if known is not None:
            return known
        rows = on_simplex("The weights", rows, ndim=2)
        require(rows.shape[1] == self.K, f"Each row needs {self.K} weights.")
        if key in self._last_asked and self.T.has_formula:
            self._look_ahead(key, rows, step=self.counts - self._last_asked[key])
        self._last_asked[key] = self.counts.copy()
        return self.T.evaluate_used(rows, self._sample)

    def maximizers(self, weights: ArrayLike) -> Array:
        """Find the best mixtures on the outcomes so far.

        Args:
            weights: One mixture in each row.

        Returns:
            The indices of the rows that are tied for the best value.
        """
        values = self.values(weights)
        largest = max(magnitude(self._sample(i)) for i in self.counts.nonzero()[0].tolist())
        return np.flatnonzero(self.T.tied(values, largest))

    def best(self, weights: ArrayLike) -> Array:
        """Choose a mixture on the outcomes so far, with the paper's rule for ties.

        Args:
            weights: One mixture in each row.

        Returns:
            The lexicographically smallest of the best rows.
        """
        tied = np.asarray(weights, dtype=float)[self.maximizers(weights)]
        # lexsort sorts by its last key first, so the columns are reversed.
        return tied[np.lexsort(tied.round(11).T[::-1])[0]]

    def _treatment(self, i: object) -> int:
        """Check the number of a treatment."""
        if not isinstance(i, (int, np.integer)) or not 0 <= i < self.K:
            raise ValueError(f"Treatments are numbered 0 to {self.K - 1}, so {i!r} is not one.")
        return int(i)

    def _sample(self, i: int) -> Empirical:
        """The distribution of treatment i's outcomes so far."""
        if i not in self._samples:
            require(self.counts[i], f"Treatment {i} has no outcomes yet: assign it first.")
            self._samples[i] = Empirical.from_sorted(np.sort(self._draws[i][: self.counts[i]]))
        return self._samples[i]

    def _look_ahead(self, key: int, rows: Array, step: Array) -> None:
        """If the last ``step`` was a round, value the rows for the coming rounds in one table."""
        used = rows.sum(axis=0).nonzero()[0]
        spare = min(len(self._draws[i]) - self.counts[i] for i in used)  # rounds in hand
        # In a round, each used treatment gains one outcome, and all have equally many.
        if spare and (step[used] == 1).all() and np.ptp(self.counts[used]) == 0:
            rounds = np.arange(1, min(spare, 1 + _AHEAD // len(rows)) + 1)
            counts = self.counts + np.outer(rounds, step)
            table = policies.tables.Tables(
                self.T, source=lambda i, count: np.resize(self._draws[i], (1, count))
            ).by_formula(counts[None], rows)
            if len(self._ahead) > _AHEAD // 4:  # left over from weights that were then changed
                self._ahead.clear()
            if table is not None:
                self._ahead |= {(key, at.tobytes()): table[0, t] for t, at in enumerate(counts)}


def sample_size(n: int, K: int) -> int:
    """Check that n subjects are enough to try each of K treatments."""
    require(
        integer("The sample size n", n) >= K,
        f"n = {n} is below the number of treatments, K = {K}: each needs at least one subject.",
    )
    return int(n)


def checked_draws(draws: Sequence[ArrayLike], K: int, T: functionals.Functional) -> list[Array]:
    """One array of outcomes for each treatment, all finite and within the target's support."""
    require(
        hasattr(draws, "__len__") and len(draws) == K,
        f"There are {K} treatments, so draws must hold {K} lists of outcomes.",
    )
    arrays = [np.array(finite(f"draws[{i}]", outcomes)) for i, outcomes in enumerate(draws)]
    for outcomes in arrays:
        T.check_support(outcomes.min(), outcomes.max())
    return arrays


def check_enough(i: int, available: int, needed: int) -> None:
    """Raise ``ValueError`` if a policy has run out of outcomes for treatment i."""
    require(
        needed <= available,
        f"draws[{i}] has {available} outcomes, but the policy needs more; n always suffice.",
    )
