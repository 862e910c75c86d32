"""Expected regret by Monte Carlo."""

import math
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

from . import progress
from .checks import Array, integer, integers, require, workers
from .distributions import Distribution, DistributionLike, magnitude
from .draws import BLOCK, Draws, RandomOutcomes
from .feasible import Feasible, as_feasible
from .functionals import Functional, Target, as_functional
from .optimization import optimum
from .policies import Elimination, Static
from .running import Plan, Policy, planned, run_plans
from .trial import sample_size


@dataclass(frozen=True, eq=False)
class Runs:
    """Every replication of one policy.

    Attributes:
        sizes: The sample sizes, in ascending order.
        regret: Indexed by replication and size.
        weights, counts, eliminated: As in :class:`Result`, indexed by replication, size and
            treatment.
    """

    sizes: Array
    regret: Array
    weights: Array
    counts: Array
    eliminated: Array


def simulate(
    distributions: Sequence[DistributionLike],
    T: Target,
    feasible: Feasible,
    policies: Mapping[str, Policy] | None = None,
    sizes: Iterable[int] = range(100, 5001, 100),
    replications: int = 5000,
    seed: int = 1,
    n_jobs: int = 1,
) -> pd.DataFrame:
    """Estimate the expected regret of each policy at each sample size.

    Regret is measured against :func:`optimum`. All policies and sizes share each replication's
    draws. A row depends on ``seed``, but not on ``n_jobs`` or the other rows.

    Args:
        distributions: Each treatment's true distribution.
        T: The target.
        feasible: What may be rolled out.
        policies: The paper's policies or inline ones, by name. ``None`` is SA and SE.
        sizes: The numbers of subjects.
        replications: How many experiments to run at each size.
        seed: Seeds the draws.
        n_jobs: The number of worker processes, or -1 for one per core.

    Returns:
        One row per policy and size: ``policy``, ``n``, ``regret`` and its ``standard_error``.

    >>> from distreco_lite import Empirical, Mean
    >>> sure = [Empirical([0.25]), Empirical([0.75])]
    >>> simulate(sure, Mean(), Feasible.single(2), sizes=[10], replications=4)
      policy   n  regret  standard_error
    0     SA  10     0.0             0.0
    1     SE  10     0.0             0.0
    """
    study = _Study(distributions, T, feasible, policies, sizes, replications, seed)
    with closing(study.blocks(n_jobs)) as blocks:
        return _table(blocks)


def replicate(
    distributions: Sequence[DistributionLike],
    T: Target,
    feasible: Feasible,
    policies: Mapping[str, Policy] | None = None,
    sizes: Iterable[int] = range(100, 5001, 100),
    replications: int = 5000,
    seed: int = 1,
    n_jobs: int = 1,
) -> dict[str, Runs]:
    """Simulate, and keep every replication: for paired comparisons, say.

    Args:
        distributions, T, feasible, policies, sizes, replications, seed, n_jobs: As for
            :func:`simulate`.

    Returns:
        The :class:`Runs` of each policy, by name.
    """
    study = _Study(distributions, T, feasible, policies, sizes, replications, seed)
    with closing(study.blocks(n_jobs)) as blocks:
        finished = list(blocks)
    return {name: _joined([block[name] for block in finished]) for name in study.policies}


def summarize(runs: Mapping[str, Runs]) -> pd.DataFrame:
    """Average over replications.

    Args:
        runs: The result of :func:`replicate`.

    Returns:
        The table that :func:`simulate` gives.
    """
    return _table([runs])


class _Regret:
    """How far a choice of weights falls short of the optimum, under the true distributions."""

    def __init__(
        self, distributions: list[Distribution], T: Functional, feasible: Feasible
    ) -> None:
        self._distributions = distributions
        self._T = T
        self._best = optimum(distributions, T, feasible).value
        # Nearly every choice is a candidate, so their regrets are computed once.
        candidates = feasible.candidates(T)
        keys = [row.tobytes() for row in candidates]
        self._known = dict(zip(keys, self._of_rows(candidates).tolist(), strict=True))

    def __call__(self, weights: Array) -> Array:
        """The regret of each choice. The last axis of ``weights`` is the treatment."""
        regrets = []
        for row in weights.reshape(-1, weights.shape[-1]):
            regret = self._known.get(row.tobytes())
            if regret is None:
                regret = self._of_rows(row[None])[0]
            regrets.append(regret)
        return np.reshape(regrets, weights.shape[:-1])

    def _of_rows(self, weights: Array) -> Array:
        """The regret of each row of weights: exactly 0 if it is tied with the optimum."""
        values = self._T.values_on(weights, self._distributions)
        # In a pair of a value and the optimum, both are tied for the best only if they are equal.
        beside_best = np.column_stack([values, np.full(len(values), self._best)])
        largest_outcome = max(magnitude(F) for F in self._distributions)
        tied = self._T.tied(beside_best, largest_outcome).all(axis=1)
        return np.where(tied, 0.0, self._best - values)


class _Study:
    """A checked simulation, which workers carry out a block of replications at a time."""

    def __init__(
        self,
        distributions: Sequence[DistributionLike],
        T: Target,
        feasible: Feasible,
        policies: Mapping[str, Policy] | None,
        sizes: Iterable[int],
        replications: int,
        seed: int,
    ) -> None:
        self.T = as_functional(T)
        self.feasible = as_feasible(feasible)
        self.distributions = self.T.checked(distributions, feasible.K)
        self.sizes = np.array([sample_size(n, feasible.K) for n in integers("sizes", sizes)])
        self.replications = integer("replications", replications)
        self.seed = integer("seed", seed, minimum=0)

        if policies is None:
            policies = {"SA": Static(), "SE": Elimination()}
        require(
            isinstance(policies, Mapping) and len(policies) > 0,
            'policies must be a dictionary of at least one policy, such as {"SA": Static()}.',
        )
        self.policies = policies
        self._plans()  # so that a bad policy fails before any work is done

        self.regret = _Regret(self.distributions, self.T, feasible)
        # The most outcomes of each treatment that a block has drawn. It only saves time, so it
        # does no harm that a worker process updates a copy of its own.
        self._most_drawn = [0] * feasible.K

    def blocks(self, n_jobs: int) -> Generator[dict[str, Runs], None, None]:
        """The blocks in order. Closing the generator, as an interrupt does, stops the workers."""
        # joblib's multiprocessing backend cannot hand over results as they come, and loky can.
        active_backend, _ = get_active_backend()
        backend = None if active_backend.supports_return_generator else "loky"
        # Without max_nbytes=None, large arrays would reach the workers as read-only files.
        pool = Parallel(workers(n_jobs), backend, return_as="generator", max_nbytes=None)

        n_blocks = math.ceil(self.replications / BLOCK)
        tasks = (delayed(self._run_block)(block) for block in range(n_blocks))
        with (
            progress.watched(range(self.replications), "run") as bar,
            closing(pool(tasks)) as results,
        ):
            for block, result in enumerate(results):
                bar.update(self._size_of(block))
                yield result

    def _plans(self) -> dict[str, Plan]:
        """Each policy's plan. Every block makes its own, so a partition may be drawn at random."""
        return {
            name: planned(policy, self.sizes, self.T, self.feasible)
            for name, policy in self.policies.items()
        }

    def _size_of(self, block: int) -> int:
        """How many replications a block has. The last may be short."""
        return min(BLOCK, self.replications - block * BLOCK)

    def _run_block(self, block: int) -> dict[str, Runs]:
        """Run every policy on one block of replications."""
        outcomes = RandomOutcomes(self.distributions, self.seed, block, self._most_drawn)
        size = self._size_of(block)
        draws = Draws(size, lambda i, count: outcomes.first(i, count)[:size])
        results = run_plans(self._plans(), draws, self.sizes, self.T, self.feasible)
        self._most_drawn = np.maximum(self._most_drawn, outcomes.lengths()).tolist()

        runs = {}
        for name, result in results.items():
            regret = self.regret(result.weights)
            runs[name] = Runs(self.sizes, regret, result.weights, result.counts, result.eliminated)
        return runs


class _Average:
    """One policy's mean regret at each size, by Welford's method, which keeps no replication."""

    def __init__(self, sizes: Array) -> None:
        self.sizes = sizes
        self.count = 0
        self.mean = np.zeros(len(sizes))
        self.squared_deviations = np.zeros(len(sizes))

    def add(self, regret: Array) -> None:
        """Take in one replication."""
        self.count += 1
        deviation = regret - self.mean
        self.mean += deviation / self.count
        self.squared_deviations += deviation * (regret - self.mean)

    def standard_error(self) -> Array:
        """The standard error of the mean. One replication has none, and gives NaN."""
        if self.count < 2:
            return np.full(len(self.sizes), np.nan)
        return np.sqrt(self.squared_deviations / (self.count * (self.count - 1)))


def _table(blocks: Iterable[Mapping[str, Runs]]) -> pd.DataFrame:
    """Each policy's mean regret and its standard error, over all the blocks."""
    averages: dict[str, _Average] = {}
    for block in blocks:
        for name, runs in block.items():
            if name not in averages:
                averages[name] = _Average(runs.sizes)
            for regret in runs.regret:
                averages[name].add(regret)

    tables = []
    for name, average in averages.items():
        columns = {
            "policy": [name] * len(average.sizes),
            "n": average.sizes,
            "regret": average.mean,
            "standard_error": average.standard_error(),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _joined(parts: list[Runs]) -> Runs:
    """One policy's blocks of replications, laid end to end."""
    return Runs(
        sizes=parts[0].sizes,
        regret=np.concatenate([part.regret for part in parts]),
        weights=np.concatenate([part.weights for part in parts]),
        counts=np.concatenate([part.counts for part in parts]),
        eliminated=np.concatenate([part.eliminated for part in parts]),
    )
