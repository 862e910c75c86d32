"""The paper's policies, for several experiments and all sample sizes together.

It equals a call of each plan on a new trial, for each experiment and size. The experiments are
taken in batches that fill one table, and the plans share each batch's running statistics.
"""

from collections.abc import Mapping

import numpy as np

from ..checks import Array
from ..draws import Draws
from ..functionals import Functional
from ..policies.choice import Result
from ..policies.elimination import EliminationPlan
from ..policies.static import StaticPlan
from .elimination import rounds_in_a_table, run_elimination
from .statistics import Outcomes
from .tables import TABLE_SIZE, Tables

# Once a large array has been freed, glibc keeps smaller ones for reuse and no longer returns each
# batch's memory to the system, which saves a tenth of the time of the paper's experiments.
np.empty(2**21)


def run_in_batches(
    plans: Mapping[str, StaticPlan | EliminationPlan],
    draws: Draws,
    sizes: Array,
    T: Functional,
    candidates: Array,
) -> dict[str, Result]:
    """Each plan's result, indexed by experiment, sample size and treatment."""
    parts: dict[str, list[Result]] = {name: [] for name in plans}
    batch_size = _batch_size(T, sizes, candidates)
    for start in range(0, draws.experiments, batch_size):
        stop = min(start + batch_size, draws.experiments)
        tables = Tables(T, Outcomes(_some_experiments(draws, start, stop)))
        for name, plan in plans.items():
            if isinstance(plan, StaticPlan):
                parts[name].append(_run_static(plan, tables, sizes, candidates))
            else:
                parts[name].append(run_elimination(plan, tables, sizes, candidates))
    return {name: _joined(results) for name, results in parts.items()}


def _run_static(plan: StaticPlan, tables: Tables, sizes: Array, candidates: Array) -> Result:
    """Static assignment needs one table, with a point for each sample size."""
    experiments = tables.outcomes.experiments
    by_size = np.array([plan.counts[n] for n in sizes.tolist()])
    alive = np.ones((experiments, len(sizes), len(candidates)), dtype=bool)
    weights = tables.best(by_size[None], candidates, alive, plan.in_turn)
    counts = np.tile(by_size, (experiments, 1, 1))
    return Result(weights, counts, eliminated=np.zeros_like(counts))


def _batch_size(T: Functional, sizes: Array, candidates: Array) -> int:
    """How many experiments fit one table: with their n / K rounds, and with their final choices."""
    if not T.has_formula:
        return 1
    n_candidates, K = candidates.shape
    by_rounds = rounds_in_a_table(T, 1, n_candidates, K) * K // sizes[-1]
    by_choices = TABLE_SIZE // (n_candidates * len(sizes))
    return max(1, min(by_rounds, by_choices))


def _some_experiments(draws: Draws, start: int, stop: int) -> Draws:
    return Draws(stop - start, lambda i, count: draws.first(i, count)[start:stop])


def _joined(parts: list[Result]) -> Result:
    """The results of some batches, laid end to end."""
    return Result(
        weights=np.concatenate([part.weights for part in parts]),
        counts=np.concatenate([part.counts for part in parts]),
        eliminated=np.concatenate([part.eliminated for part in parts]),
    )
