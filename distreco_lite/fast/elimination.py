"""Sequential elimination at all sample sizes at once.

It equals a call of the ``EliminationPlan`` for each experiment and size. In round r every
treatment in play has r outcomes, whatever n is. So one table of values serves every size, and only
the threshold and the last round depend on n.
"""

import numpy as np

from ..checks import Array
from ..functionals import Functional, UndefinedValue
from ..policies.choice import Result
from ..policies.elimination import EliminationPlan
from . import headcount
from .kernels import Rule, State, eliminate, eliminate_by_headcount
from .tables import TABLE_SIZE, Tables

# A table is wasted on candidates that are eliminated early in it, so these keep tables short.
_FIRST_ROUNDS = 1024  # the most rounds in the first table
_GROWTH = 8  # how many more a later table may have, for each round that is done
_SLOW_ROUNDS = 32  # the most rounds in any table of a target without a formula


def run_elimination(
    plan: EliminationPlan, tables: Tables, sizes: Array, candidates: Array
) -> Result:
    """The plan's result in each experiment of a batch, at each size."""
    batch = _starting_state(plan, tables.outcomes.experiments, sizes)
    done = 0  # elimination rounds
    while done < len(plan.rounds) and plan.rounds[done] <= batch.horizon.max():
        rounds = _next_rounds(plan, batch, tables.T, done)
        try:
            _play(plan, batch, rounds, tables, sizes, candidates)
        except UndefinedValue:
            # The candidate without a value may be gone by that round. A table of a single round
            # holds only what the plan itself would value, so an error from one is real.
            for r in rounds:
                _play(plan, batch, np.array([r]), tables, sizes, candidates)
        done += len(rounds)

    counts = _final_counts(sizes, batch.eliminated)
    return Result(tables.best(counts, candidates, batch.alive), counts, batch.eliminated)


def rounds_in_a_table(T: Functional, experiments: int, n_candidates: int, K: int) -> int:
    """How many rounds fill one table, for so many experiments, candidates and treatments."""
    if not T.has_formula:
        return _SLOW_ROUNDS
    values_per_round = n_candidates
    if headcount.has_bounds(T):  # it needs each treatment's line, but few of the values
        values_per_round = max(K, n_candidates // headcount.STRETCH)
    return 1 + TABLE_SIZE // (experiments * values_per_round)


def _starting_state(plan: EliminationPlan, experiments: int, sizes: Array) -> State:
    """The state before the first round. Each array has one more axis in front, the experiment."""
    n_candidates = len(plan.group)
    shape = experiments, len(sizes)
    # A treatment that no candidate keeps is sure to go in the first elimination round.
    kept = plan.keeps.any(axis=0)
    eliminated = np.zeros((*shape, plan.K), dtype=int)
    eliminated[..., ~kept] = plan.rounds[0]
    # It has had a subject in each round until then, and the others share the rest.
    horizon = (sizes - eliminated.sum(axis=2)) // kept.sum()
    if (plan.group == plan.group[0]).all():  # nobody has a rival
        horizon[:] = 0
    return State(
        alive=np.ones((*shape, n_candidates), dtype=bool),
        eliminated=eliminated,
        horizon=horizon,
        last_applied=np.zeros(shape, dtype=int),
        first_size=np.zeros((experiments, n_candidates), dtype=int),
    )


def _wanted(batch: State, r: int) -> Array:
    """By experiment and candidate: whether some size still has to compare it in round r."""
    gets_that_far = batch.horizon >= r
    return np.any(batch.alive & gets_that_far[..., None], axis=1)


def _next_rounds(plan: EliminationPlan, batch: State, T: Functional, done: int) -> Array:
    """The elimination rounds of the next table, after so many are done."""
    wanted = _wanted(batch, plan.rounds[done])
    n_candidates = int(wanted.any(axis=0).sum())
    fitting = rounds_in_a_table(T, len(wanted), n_candidates, plan.K)
    length = min(fitting, _FIRST_ROUNDS + _GROWTH * done)
    rounds = plan.rounds[done : done + length]
    return rounds[rounds <= batch.horizon.max()]


def _play(
    plan: EliminationPlan,
    batch: State,
    rounds: Array,
    tables: Tables,
    sizes: Array,
    candidates: Array,
) -> None:
    """Take every experiment through these rounds, and update its state."""
    wanted = _wanted(batch, rounds[0])
    if not wanted.any():
        return
    columns = np.flatnonzero(wanted.any(axis=0))
    weights = candidates[columns]
    counts = np.tile(rounds[:, None], (1, 1, plan.K))  # counts[0, t, i] is rounds[t], for every i
    thresholds = plan.threshold(rounds[:, None], sizes)
    rule = Rule(sizes, plan.group, plan.keeps, rounds, thresholds)
    states = [State(*arrays) for arrays in zip(*batch, strict=True)]  # each experiment's views

    poverty = headcount.poverty_by_experiment(tables, counts, weights)
    if poverty is not None:
        for b, state in enumerate(states):
            eliminate_by_headcount(state, rule, columns, poverty[b])
    else:
        # The kernel reads the entries that are not wanted too. They cost at most a needless check.
        table = tables.values(counts, weights, wanted[:, None, columns])
        for b, state in enumerate(states):
            eliminate(state, rule, 0, columns, table[b])


def _final_counts(sizes: Array, eliminated: Array) -> Array:
    """How many subjects each treatment has had at the end.

    One that was eliminated in round r has had r. The survivors share the rest equally, and the
    first of them get one more each in the last, incomplete round.
    """
    survives = eliminated == 0
    subjects = sizes[:, None] - eliminated.sum(axis=-1, keepdims=True)
    rounds, left_over = np.divmod(subjects, survives.sum(axis=-1, keepdims=True))
    gets_one_more = survives.cumsum(axis=-1) <= left_over
    return np.where(survives, rounds + gets_one_more, eliminated)
