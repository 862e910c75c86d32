"""Where the paper's sequential elimination (SE) stands, part of the way through an experiment.

Round r uses the first r outcomes of each surviving treatment, and never looks ahead. So the data
can be padded, the experiment run to its end, and only those decisions kept that came before the
padding.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...feasible import Feasible
from ...functionals import Functional
from ...policies import Elimination, GeneralElimination, Static
from ...running import run


class Progress(NamedTuple):
    """The state of SE.

    Attributes:
        rounds: How many are complete.
        eliminated: The round in which each treatment left, or 0 if it is still in.
        waiting: The treatments that the current round still needs.
        final: The recommendation, once the experiment is complete.
    """

    rounds: int
    eliminated: Array
    waiting: list[int]
    final: Array | None


def replay(
    draws: Sequence[Array], n: int, T: Functional, feasible: Feasible, eta: float, every: int
) -> Progress:
    """Follow SE through each treatment's outcomes so far, in an experiment of n subjects.

    It is Policy 3 if the candidates fall into separate groups, and otherwise Policy 4. It may
    eliminate only in rounds that are multiples of ``every``.
    """
    observed = np.array([len(outcomes) for outcomes in draws])
    check_rounds = range(every, observed.max() + 1, every)
    policy: Static | Elimination | GeneralElimination
    if not check_rounds or every > n // len(draws):
        policy = Static()  # no check has come due, so SE has only assigned in turn
    elif len(feasible.partition(T)) > 1:
        policy = Elimination(eta, check_rounds)
    else:
        policy = GeneralElimination(eta, check_rounds)
    padded = [np.resize(outcomes, n) for outcomes in draws]  # repeats them, up to n each
    result = run(policy, padded, n, T, feasible)

    used_padding = result.counts > observed
    if not used_padding.any():
        rounds = int(result.counts[result.eliminated == 0].min())
        return Progress(rounds, result.eliminated, [], result.weights)

    # The run is real up to the round in which a treatment first ran out of outcomes.
    rounds = int(observed[used_padding].min())
    eliminated = np.where(result.eliminated <= rounds, result.eliminated, 0)
    waiting = np.flatnonzero(used_padding & (observed == rounds)).tolist()
    return Progress(rounds, eliminated, waiting, None)
