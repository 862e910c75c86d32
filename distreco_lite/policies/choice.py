"""How each of the paper's policies ends: with a choice among candidates, and a record of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..checks import Array
from ..functionals import UndefinedValue
from ..trial import Trial


@dataclass(frozen=True, eq=False)
class Result:
    """What a policy did in one experiment.

    Attributes:
        weights: The mixture that it recommends.
        counts: How many subjects each treatment had.
        eliminated: The round after which each treatment was eliminated, or 0 if it never was.
            It is -1 if an inline policy eliminated the treatment before it had any subject.
    """

    weights: Array
    counts: Array
    eliminated: Array


def choose(trial: Trial, candidates: Array) -> Array:
    """The best of the candidates on the trial's outcomes. A lone one wins without being valued."""
    if len(candidates) == 1:
        return candidates[0]
    with reporting_counts(trial.counts):
        return trial.best(candidates)


@contextmanager
def reporting_counts(counts: Array) -> Iterator[None]:
    """If the target refuses some samples, add their sizes to its message."""
    try:
        yield
    except ValueError as error:
        kind = UndefinedValue if isinstance(error, UndefinedValue) else ValueError
        raise kind(
            f"{error} The samples had {counts.tolist()} outcomes. If the target needs larger "
            "ones, raise n or start the elimination rounds later."
        ) from error
