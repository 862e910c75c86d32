"""Expected regret by Monte Carlo."""

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, parallel

from . import functionals, optimization, progress, running, trial
from .checks import Array, integer, integers, require, workers
from .distributions import Distribution, magnitude
from .feasible import Feasible, as_feasible
from .policies import Elimination, Static, rules, tables

# A seed's results depend on these two numbers, so they must not change.
_BLOCK = 32  # replications that are drawn together
_CHUNK = 256  # outcomes of one treatment that are drawn at a time

# This makes and frees a large array, after which glibc keeps smaller ones for reuse. Otherwise each
# batch would return its memory to the system, and the next would pay for it again page by page.
np.empty(2**21)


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


def _draws(
    distributions: list[Distribution], seed: int, block: int, reach: list[int]
) -> Callable[[int, int], Array]:
    """A source of one block's outcomes, which draws them only as far as a policy reads.

    ``source(i, count)`` gives at least ``count`` outcomes of treatment i, in a row for each
    replication. Each treatment has its own stream, so no outcome depends on what else is drawn.
    ``reach[i]`` is the most that any block has needed. So many are drawn at once, because running
    statistics start afresh whenever their outcomes are extended.
    """
    seeds = np.random.SeedSequence(seed, spawn_key=(block,)).spawn(len(distributions))
    streams = [np.random.default_rng(own) for own in seeds]
    outcomes = [np.empty((_BLOCK, 0))] * len(distributions)

    def source(i: int, count: int) -> Array:
        if outcomes[i].shape[1] < count:
            reach[i] = max(reach[i], count)
            chunks = range(outcomes[i].shape[1], reach[i], _CHUNK)
            more = [distributions[i].rvs((_BLOCK, _CHUNK), streams[i]) for _ in chunks]
            outcomes[i] = np.hstack([outcomes[i], *more])
        return outcomes[i]

    return source


class _Study:
    """A checked simulation, which workers carry out a block of replications at a time."""

    def __init__(
        self,
        distributions: Sequence[object],
        T: object,
        feasible: Feasible,
        policies: Mapping[str, running.Policy] | None,
        sizes: Iterable[int],
        replications: int,
        seed: int,
    ) -> None:
        self.T = functionals.as_functional(T)
        self.distributions = self.T.checked(distributions, as_feasible(feasible).K)
        self.sizes = np.array([trial.sample_size(n, feasible.K) for n in integers("sizes", sizes)])
        self.replications = integer("replications", replications)
        self.seed = integer("seed", seed, minimum=0)
        policies = {"SA": Static(), "SE": Elimination()} if policies is None else policies
        require(
            isinstance(policies, Mapping) and policies,
            'policies must be a dictionary of at least one policy, such as {"SA": Static()}.',
        )
        self.plans = lambda: {
            name: running.planned(policy, self.sizes, self.T, feasible)
            for name, policy in policies.items()
        }
        self.plans()  # fails early
        self.reach = [0] * feasible.K
        self.best = optimization.optimum(self.distributions, self.T, feasible).value
        candidates = feasible.candidates(self.T)
        self.regrets = dict(zip(_keys(candidates), self._regret(candidates).tolist(), strict=True))
        # A formula values as many replications together as fit into one table: with their n / K
        # rounds or so, and with their final choices at every size.
        fit = min(
            rules.rounds_at_a_time(self.T, 1, *candidates.shape) * feasible.K // self.sizes[-1],
            rules.TABLE_SIZE // (len(candidates) * len(self.sizes)),
        )
        self.batch = max(1, fit) if self.T.has_formula else 1

    def _regret(self, weights: Array) -> Array:
        """The regret of each row of weights: exactly 0 if it is tied with the optimum."""
        values = self.T.evaluate_used(weights, self.distributions.__getitem__)
        beside_best = np.c_[values, np.full(len(values), self.best)]
        tied = self.T.tied(beside_best, max(map(magnitude, self.distributions))).all(axis=1)
        return np.where(tied, 0.0, self.best - values)

    def _scored(self, result: rules.Result) -> Runs:
        """Add the regrets. An inline policy's choice need not be among the known candidates."""
        regrets = [
            self.regrets[key] if key in self.regrets else self._regret(np.frombuffer(key)[None])[0]
            for key in _keys(result.weights)
        ]
        return Runs(self.sizes, np.array(regrets).reshape(-1, len(self.sizes)), **vars(result))

    def block(self, block: int) -> dict[str, Runs]:
        """Run one block of replications."""
        source = _draws(self.distributions, self.seed, block, self.reach)
        plans = self.plans()
        size = min(_BLOCK, self.replications - block * _BLOCK)

        def run(start: int) -> dict[str, Runs]:
            stop = min(start + self.batch, size)
            shared = tables.Tables(self.T, lambda i, count: source(i, count)[start:stop])
            return {name: self._scored(plan(shared, stop - start)) for name, plan in plans.items()}

        return _joined([run(start) for start in range(0, size, self.batch)])

    def blocks(self, n_jobs: int) -> Generator[dict[str, Runs], None, None]:
        """The blocks in order. Closing the generator, as an interrupt does, stops the workers."""
        # joblib's multiprocessing backend cannot hand over results as they come, and loky can.
        backend = None if parallel.get_active_backend()[0].supports_return_generator else "loky"
        pool = Parallel(workers(n_jobs), backend, return_as="generator", max_nbytes=None)
        tasks = map(delayed(self.block), range(1 + (self.replications - 1) // _BLOCK))  # rounded up
        with (
            progress.watched(range(self.replications), "run") as bar,
            closing(pool(tasks)) as results,
        ):
            for result in results:
                bar.update(min(_BLOCK, self.replications - bar.n))
                yield result


def _keys(weights: Array) -> list[bytes]:
    """The bytes of each vector of weights, by which a dictionary can find it."""
    # The type "V24", say, reads 24 raw bytes as one item.
    return np.ascontiguousarray(weights).view(f"V{8 * weights.shape[-1]}").ravel().tolist()


def _joined(parts: list[dict[str, Runs]]) -> dict[str, Runs]:
    """Each policy's replications, laid end to end."""
    return {
        name: replace(
            runs,
            **{
                field: np.concatenate([getattr(part[name], field) for part in parts])
                for field in ("regret", "weights", "counts", "eliminated")
            },
        )
        for name, runs in parts[0].items()
    }


def _table(blocks: Iterable[Mapping[str, Runs]]) -> pd.DataFrame:
    """Means and standard errors by Welford's method, so that no replication is kept."""
    moments: dict[str, tuple] = {}  # the count, the mean and the sum of squared deviations
    for block in blocks:
        for name, runs in block.items():
            for regret in runs.regret:
                count, mean, squares = moments.get(name, (0, 0.0, 0.0))
                moved = mean + (regret - mean) / (count + 1)
                moments[name] = count + 1, moved, squares + (regret - mean) * (regret - moved)
    return pd.concat(
        [
            pd.DataFrame(
                {
                    "policy": [name] * len(mean),
                    "n": block[name].sizes,  # the same in every block
                    "regret": mean,
                    # One replication has no standard error: NaN.
                    "standard_error": np.sqrt(squares / (count * (count - 1) or np.nan)),
                }
            )
            for name, (count, mean, squares) in moments.items()
        ],
        ignore_index=True,
    )


def simulate(
    distributions: Sequence[object],
    T: object,
    feasible: Feasible,
    policies: Mapping[str, running.Policy] | None = None,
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
        policies: Compiled or inline policies by name. ``None`` is SA and SE.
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
    distributions: Sequence[object],
    T: object,
    feasible: Feasible,
    policies: Mapping[str, running.Policy] | None = None,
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
        return _joined(list(blocks))


def summarize(runs: Mapping[str, Runs]) -> pd.DataFrame:
    """Average over replications.

    Args:
        runs: The result of :func:`replicate`.

    Returns:
        The table that :func:`simulate` gives.
    """
    return _table([runs])
