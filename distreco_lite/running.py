"""Run a policy of either form on given draws."""

from collections.abc import Callable, Sequence

import numpy as np

from .checks import Array, ArrayLike, on_simplex, require
from .feasible import Feasible, as_feasible
from .functionals import Functional, as_functional
from .policies import Elimination, Result, Static, rules, tables
from .trial import Trial, check_enough, checked_draws, sample_size

Compiled = Static | Elimination
Policy = Compiled | Callable[[Trial], ArrayLike]


def run(
    policy: Policy, draws: Sequence[ArrayLike], n: int, T: object, feasible: Feasible
) -> Result:
    """Run one experiment.

    Args:
        policy: A compiled policy, or a function of a :class:`Trial`.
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
    sizes = np.array([sample_size(n, as_feasible(feasible).K)])
    given = checked_draws(draws, feasible.K, T)

    def source(i: int, count: int) -> Array:
        # A compiled policy reads ahead, so short draws are padded with their last outcome. If it
        # really assigns that far, its counts show it, and check_enough raises below.
        length = min(n, 2 * count, n if isinstance(policy, Compiled) else len(given[i]))
        return given[i].take(np.arange(length), mode="clip")[None]

    result = planned(policy, sizes, T, feasible)(tables.Tables(T, source), 1)
    for i, outcomes in enumerate(given):
        check_enough(i, len(outcomes), result.counts[0, 0, i])
    # [0, 0] is the only experiment, at the only sample size.
    return Result(result.weights[0, 0], result.counts[0, 0], result.eliminated[0, 0])


def planned(policy: Policy, sizes: Array, T: Functional, feasible: Feasible) -> rules.Plan:
    """Check a policy of either form, and make it ready to run on batches of experiments."""
    require(
        isinstance(policy, Compiled) or (callable(policy) and not isinstance(policy, type)),
        f"{policy!r} is not a policy. Give Static(), Elimination() or a function of a trial.",
    )
    if isinstance(policy, Compiled):
        return policy.plan(sizes, T, feasible)

    def decide(batch_tables: tables.Tables, batch: int) -> Result:
        """Run an inline policy afresh for each experiment b and sample size s."""
        shape = batch, len(sizes), feasible.K
        result = Result(np.empty(shape), np.empty(shape, int), np.empty(shape, int))
        for b, s in np.ndindex(shape[:2]):
            # Its source gives only row b.
            trial = Trial(
                lambda i, m, b=b: batch_tables.source(i, m)[b], int(sizes[s]), T, feasible
            )
            answer = policy(trial)
            require(answer is not None, "The policy returned nothing: it must return its weights.")
            weights = on_simplex("The weights that the policy returned", answer)
            if not feasible.contains(weights):
                raise ValueError(
                    f"The policy returned {weights}, which is not in the feasible set."
                )
            result.weights[b, s] = weights
            result.counts[b, s] = trial.counts
            result.eliminated[b, s] = trial.eliminated
        return result

    return decide
