"""Where the outcomes of experiments come from: lists that the reader gives, or a seed."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .checks import Array, ArrayLike, finite, require
from .distributions import Distribution
from .functionals import Functional

# A seed's results depend on these two numbers, so they must not change.
BLOCK = 32  # replications that are drawn together
_CHUNK = 256  # outcomes of one treatment that are drawn at a time


class Draws(NamedTuple):
    """The outcomes that the treatments would give, in a batch of experiments.

    Attributes:
        experiments: How many experiments there are.
        first: ``first(i, count)`` gives treatment i's first outcomes, in a row for each
            experiment. There may be more than ``count``, and fewer only if they have run out.
    """

    experiments: int
    first: Callable[[int, int], Array]


class RandomOutcomes:
    """The outcomes of one block of replications, drawn only as far as a policy reads them.

    Each treatment has its own random stream, so no outcome depends on what else is drawn.

    Args:
        distributions: Each treatment's true distribution.
        seed: The simulation's seed.
        block: The block's number.
        expected: How many outcomes of each treatment will probably be read. They are drawn in
            one go, which is quicker than extending them often.
    """

    def __init__(
        self, distributions: Sequence[Distribution], seed: int, block: int, expected: Sequence[int]
    ) -> None:
        seeds = np.random.SeedSequence(seed, spawn_key=(block,)).spawn(len(distributions))
        self._streams = [np.random.default_rng(own_seed) for own_seed in seeds]
        self._distributions = distributions
        self._expected = expected
        self._drawn = [np.empty((BLOCK, 0)) for _ in distributions]

    def first(self, i: int, count: int) -> Array:
        """At least ``count`` outcomes of treatment i, in a row for each replication."""
        in_hand = self._drawn[i].shape[1]
        if in_hand < count:
            chunks = [self._drawn[i]]
            wanted = max(count, self._expected[i])
            for _ in range(math.ceil((wanted - in_hand) / _CHUNK)):
                chunks.append(self._distributions[i].rvs((BLOCK, _CHUNK), self._streams[i]))
            self._drawn[i] = np.hstack(chunks)
        return self._drawn[i]

    def lengths(self) -> list[int]:
        """How many outcomes of each treatment have been drawn."""
        return [outcomes.shape[1] for outcomes in self._drawn]


def checked_draws(draws: Sequence[ArrayLike], K: int, T: Functional) -> list[Array]:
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
