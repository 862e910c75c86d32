"""One experiment, as a policy sees it."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from .checks import Array, ArrayLike, integer, on_simplex, require
from .distributions import Empirical, magnitude
from .draws import check_enough, checked_draws
from .feasible import Feasible, Groups, as_feasible
from .feasible.sets import WEIGHT_DECIMALS
from .functionals import Target, as_functional

# In ``eliminated``, 0 means "never". So a treatment that leaves with no subjects is marked by this.
_UNTRIED = -1


class Trial:
    """Hands out n subjects, and evaluates the target on the outcomes seen so far.

    An inline policy is a function that takes a trial, assigns its subjects and returns feasible
    weights.

    Args:
        draws: ``draws[i][s]`` is the outcome of the (s+1)-th subject who is given treatment i.
            A simulation gives a function instead: ``draws(i, m)`` returns treatment i's first m
            outcomes or more, and is called whenever those in hand run out.
        n: The number of subjects.
        T: The target.
        feasible: What may be rolled out.

    Attributes:
        n, K, T, feasible: The problem, with K treatments.
        candidates: The weight vectors to choose from, one a row, in lexicographic order.
        counts: How many subjects each treatment has had.
        history: The treatment of each subject so far.
        active: The treatments that have not been eliminated.
        eliminated: For each treatment, its count when it was eliminated. It is 0 if the treatment
            is still active, and -1 if it was eliminated before it had any subject.

    >>> from distreco_lite import Mean
    >>> trial = Trial([[0.2, 0.4], [0.9]], n=3, T=Mean(), feasible=Feasible.single(2))
    >>> for i in (0, 1, 0):
    ...     trial.assign(i)
    >>> trial.counts, trial.best(trial.candidates)
    (array([2, 1]), array([0., 1.]))
    """

    def __init__(
        self,
        draws: Sequence[ArrayLike] | Callable[[int, int], Array],
        n: int,
        T: Target,
        feasible: Feasible,
    ) -> None:
        self.T = as_functional(T)
        self.feasible = as_feasible(feasible)
        self.K = feasible.K
        self.n = sample_size(n, self.K)
        self.candidates = feasible.candidates(self.T)

        self.counts = np.zeros(self.K, dtype=int)
        self.history: list[int] = []
        self.active = tuple(range(self.K))
        self.eliminated = np.zeros(self.K, dtype=int)

        # The outcomes in hand, of which the policy has seen the first ``counts``.
        self._draws: list[Array]
        self._draw_more: Callable[[int, int], Array] | None
        if callable(draws):
            self._draws = [np.empty(0)] * self.K
            self._draw_more = draws
        else:
            self._draws = checked_draws(draws, self.K, self.T)
            self._draw_more = None
        self._samples: dict[int, Empirical] = {}  # each is kept until its treatment's next subject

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
        if type(times) is not int or times < 0:  # the full check is too slow for every subject
            times = integer("times", times, minimum=0)
        if len(self.history) + times > self.n:
            raise ValueError(f"The policy assigned more than the n = {self.n} subjects.")

        count = self.counts.item(i) + times
        if count > len(self._draws[i]):
            if self._draw_more is not None:
                self._draws[i] = self._draw_more(i, count)
            check_enough(i, len(self._draws[i]), count)
        self.counts[i] = count
        self.history += [i] * times
        self._samples.pop(i, None)

    def eliminate(self, treatments: Iterable[int]) -> None:
        """Take treatments out of ``active``, and record when in ``eliminated``.

        Args:
            treatments: Those to take out. One that is out already is left as it is.
        """
        leaving = [self._treatment(i) for i in treatments]
        for i in leaving:
            if i in self.active:
                self.eliminated[i] = self.counts[i] if self.counts[i] > 0 else _UNTRIED
                self.active = tuple(j for j in self.active if j != i)

    def outcomes(self, i: int) -> Array:
        """Look at the data.

        Args:
            i: A treatment.

        Returns:
            Its outcomes so far, in order of arrival.
        """
        i = self._treatment(i)
        return self._draws[i][: self.counts[i]].copy()

    def values(self, weights: ArrayLike) -> Array:
        """Value mixtures on the outcomes so far.

        Args:
            weights: One mixture in each row. Every treatment that they use needs an outcome.

        Returns:
            The target's value for each row.
        """
        rows = on_simplex("The weights", weights, ndim=2)
        require(rows.shape[1] == self.K, f"Each row needs {self.K} weights.")
        return self.T.evaluate_used(rows, self._sample)

    def maximizers(self, weights: ArrayLike) -> Array:
        """Find the best mixtures on the outcomes so far.

        Args:
            weights: One mixture in each row.

        Returns:
            The indices of the rows that are tied for the best value.
        """
        values = self.values(weights)
        tried = np.flatnonzero(self.counts).tolist()
        largest_outcome = max(magnitude(self._sample(i)) for i in tried)
        return np.flatnonzero(self.T.tied(values, largest_outcome))

    def best(self, weights: ArrayLike) -> Array:
        """Choose a mixture on the outcomes so far, with the paper's rule for ties.

        Args:
            weights: One mixture in each row.

        Returns:
            The lexicographically smallest of the best rows.
        """
        tied = np.asarray(weights, dtype=float)[self.maximizers(weights)]
        columns = tied.round(WEIGHT_DECIMALS).T  # rounding noise must not decide the order
        order = np.lexsort(columns[::-1])  # lexsort sorts by its last key first
        return tied[order[0]]

    def _treatment(self, i: int) -> int:
        """Check the number of a treatment."""
        if not isinstance(i, (int, np.integer)) or not 0 <= i < self.K:
            raise ValueError(f"Treatments are numbered 0 to {self.K - 1}, so {i!r} is not one.")
        return int(i)

    def _sample(self, i: int) -> Empirical:
        """The distribution of treatment i's outcomes so far."""
        if i not in self._samples:
            require(self.counts[i] > 0, f"Treatment {i} has no outcomes yet: assign it first.")
            seen = self._draws[i][: self.counts[i]]
            self._samples[i] = Empirical.from_sorted(np.sort(seen))
        return self._samples[i]


def sample_size(n: int, K: int) -> int:
    """Check that n subjects are enough to try each of K treatments."""
    require(
        integer("The sample size n", n) >= K,
        f"n = {n} is below the number of treatments, K = {K}: each needs at least one subject.",
    )
    return int(n)
