"""Run policies on given draws.

This is the only module that uses ``fast/``, in :func:`_results_at_once` and :func:`_trial_class`.
Without that folder, or without numba, every policy plays out in an ordinary :class:`Trial`, and
gives the same result.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from .checks import Array, ArrayLike, on_simplex, require
from .draws import Draws, check_enough, checked_draws
from .feasible import Feasible, as_feasible
from .functionals import Functional, Target, as_functional
from .policies import Elimination, Result, Static
from .policies.elimination import EliminationPlan
from .policies.static import StaticPlan
from .trial import Trial, sample_size

#: Assigns a trial's subjects, and returns the weights that it recommends.
Plan = Callable[[Trial], ArrayLike]
#: One of the paper's policies, or an inline policy, which is its own plan.
Policy = Static | Elimination | Plan


def run(
    policy: Policy, draws: Sequence[ArrayLike], n: int, T: Target, feasible: Feasible
) -> Result:
    """Run one experiment.

    Args:
        policy: One of the paper's policies, or a function of a :class:`Trial`.
        draws: ``draws[i][s]`` is the outcome of the (s+1)-th subject who is given treatment i.
        n: The number of subjects.
        T: The target.
        feasible: What may be rolled out.

    Returns:
        A :class:`Result`.

    >>> from distreco_lite import Mean, Static
    >>> result = run(Static(), [[0.2, 0.4], [0.9]], 3, Mean(), Feasible.single(2))
    >>> result.weights, result.counts
    (array([0., 1.]), array([2, 1]))
    """
    T = as_functional(T)
    n = sample_size(n, as_feasible(feasible).K)
    given = checked_draws(draws, feasible.K, T)
    sizes = np.array([n])
    plan = planned(policy, sizes, T, feasible)

    def first(i: int, count: int) -> Array:
        # Twice as many as are asked for, so that they are seldom asked for again.
        return given[i][None, : min(2 * count, n)]

    result = run_plans({"only": plan}, Draws(1, first), sizes, T, feasible)["only"]
    only = 0, 0  # the only experiment, at the only sample size
    # ``fast/`` reads past the end of the draws without an error, so the counts are checked here.
    for i, count in enumerate(result.counts[only]):
        check_enough(i, len(given[i]), count)
    return Result(result.weights[only], result.counts[only], result.eliminated[only])


def planned(policy: Policy, sizes: Array, T: Functional, feasible: Feasible) -> Plan:
    """Check a policy of either form, and return it as a function of a trial."""
    if isinstance(policy, Static | Elimination):
        return policy.plan(sizes, T, feasible)
    require(
        callable(policy) and not isinstance(policy, type),
        f"{policy!r} is not a policy. Give Static(), Elimination() or a function of a trial.",
    )
    return policy


def run_plans(
    plans: Mapping[str, Plan], draws: Draws, sizes: Array, T: Functional, feasible: Feasible
) -> dict[str, Result]:
    """Run each plan in every experiment of ``draws``, at every sample size.

    The arrays of each result are indexed by experiment, sample size and treatment.
    """
    done = _results_at_once(plans, draws, sizes, T, feasible)
    results = {}
    for name, plan in plans.items():
        if name in done:
            results[name] = done[name]
        else:
            results[name] = _trial_by_trial(plan, draws, sizes, T, feasible)
    return results


def _trial_by_trial(
    plan: Plan, draws: Draws, sizes: Array, T: Functional, feasible: Feasible
) -> Result:
    """Give the plan a new trial for each experiment and sample size."""

    def outcomes(experiment: int, i: int, count: int) -> Array:
        return draws.first(i, count)[experiment]

    new_trial = _trial_class(T)
    shape = draws.experiments, len(sizes), feasible.K
    weights = np.empty(shape)
    counts = np.empty(shape, dtype=int)
    eliminated = np.empty(shape, dtype=int)
    for experiment in range(draws.experiments):
        for s, n in enumerate(sizes.tolist()):
            trial = new_trial(partial(outcomes, experiment), n, T, feasible)
            weights[experiment, s] = _checked_answer(plan(trial), feasible)
            counts[experiment, s] = trial.counts
            eliminated[experiment, s] = trial.eliminated
    return Result(weights, counts, eliminated)


def _checked_answer(answer: ArrayLike | None, feasible: Feasible) -> Array:
    """Check that a policy returned feasible weights."""
    if answer is None:
        raise ValueError("The policy returned nothing: it must return its weights.")
    weights = on_simplex("The weights that the policy returned", answer)
    if not feasible.contains(weights):
        raise ValueError(f"The policy returned {weights}, which is not in the feasible set.")
    return weights


# Only speed from here on. The imports wait until they are needed, because numba's is slow.


@cache
def _can_go_fast() -> bool:
    """Whether both the folder ``fast/`` and numba are there."""
    has_folder = (Path(__file__).parent / "fast" / "__init__.py").exists()
    return has_folder and find_spec("numba") is not None


def _results_at_once(
    plans: Mapping[str, Plan], draws: Draws, sizes: Array, T: Functional, feasible: Feasible
) -> dict[str, Result]:
    """The results of those plans that ``fast/`` can run at all sample sizes in one pass."""
    the_papers = {
        name: plan for name, plan in plans.items() if isinstance(plan, StaticPlan | EliminationPlan)
    }
    if not the_papers or not _can_go_fast():
        return {}
    from .fast.batches import run_in_batches

    return run_in_batches(the_papers, draws, sizes, T, feasible.candidates(T))


def _trial_class(T: Functional) -> type[Trial]:
    """A trial that computes its values ahead if it can, and else the ordinary one."""
    if not T.has_formula or not _can_go_fast():
        return Trial
    from .fast.look_ahead import LookAheadTrial

    return LookAheadTrial
