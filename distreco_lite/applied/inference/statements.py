"""The approximate confidence statements: contenders, the regret limit and intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RBFInterpolator

from ... import progress
from ...checks import Array
from ...functionals import Functional
from ..choice import Choice
from ..design import Design
from .doubts import Doubt, doubts_about
from .errors import error_parts
from .margins import SamplingError

#: A statement fails in the samples that lack the rare outcomes, and those understate the skewness.
#: So where being too high helps a candidate to win, that correction is multiplied by this
#: heuristic factor. Exercise 2 of the chapter tries it out.
LEAN = 3
#: The most candidates whose errors are measured. The others' margins are interpolated.
MOST_EXAMINED = 200
_SQUARABLE = 1e-140, 1e140  # the sizes of values whose variances floating point can hold

Interval = tuple[float, float]


class Unmeasurable(ValueError):
    """The data allow a recommendation, but no confidence statements."""


@dataclass(frozen=True, eq=False)
class Statements:
    """What the data say about the target that was maximized. ``Recommendation`` explains most.

    Attributes:
        own_errors, own_intervals: For each treatment, its own value's standard error and interval.
        doubts: For each treatment, the signs that the approximations may fail.
    """

    contenders: Array
    regret_limit: float
    interval: Interval
    gain_interval: Interval | None
    own_errors: Array
    own_intervals: Array
    doubts: list[set[Doubt]]


def make_statements(
    design: Design, T: Functional, choice: Choice, control: int | None, confidence: float
) -> Statements:
    """Say how sure a choice is.

    Args:
        design: The experiment.
        T: The target that was maximized.
        choice: The candidates and their values.
        control: The treatment over which a gain is wanted, if any.
        confidence: The probability with which each statement is meant to hold.

    Raises:
        Unmeasurable: If the errors cannot be measured.
    """
    _check_measurable(design, choice)

    # Errors are needed for the examined candidates and for the single treatments, each mixture
    # once. `rows` and `singles` say where they stand among `mixtures`. The winner is rows[0].
    examined = _examined(choice)
    wanted = np.vstack([choice.candidates[examined], np.eye(len(design.labels))])
    mixtures, places = np.unique(wanted, axis=0, return_inverse=True)
    rows, singles = np.split(places.ravel(), [len(examined)])

    estimates = T.values_on(mixtures, design.samples)
    n_knots = 64 if len(mixtures) <= 50 else 32  # fewer for many candidates, to save time
    parts = error_parts(T, mixtures, design, n_knots)
    error = SamplingError(parts)

    # margins[k, j] is the most by which examined candidate j leads k, if k is really the best.
    margins = np.array(
        [
            error.margins(rows, np.full(len(rows), row), confidence, LEAN)
            for row in progress.watched(rows, "rival")
        ]
    )
    contenders, regret_limit = _compare_with_the_best(choice, examined, margins)

    low, high = estimates[rows[0]] + _reach(error, rows, error.zero, confidence)[0]
    gain_interval = None
    if control is not None:
        gain = estimates[rows[0]] - estimates[singles[control]]
        least, most = gain + _reach(error, rows, singles[control], confidence)[0]
        gain_interval = float(least), float(most)
    return Statements(
        contenders=contenders,
        regret_limit=regret_limit,
        interval=(float(low), float(high)),
        gain_interval=gain_interval,
        own_errors=np.array(
            [np.linalg.norm(part.loadings[row]) for part, row in zip(parts, singles, strict=True)]
        ),
        own_intervals=estimates[singles, None] + _reach(error, singles, error.zero, confidence),
        doubts=[doubts_about(T, part) for part in parts],
    )


def _check_measurable(design: Design, choice: Choice) -> None:
    alone = []
    for label, own in zip(design.labels, design.members, strict=True):
        if np.ptp(design.unit[own]) == 0:
            alone.append(label)
    if alone:
        raise Unmeasurable(f"Each treatment needs two subjects, but these have one: {alone}.")

    size = np.abs(choice.values).max()
    smallest, largest = _SQUARABLE
    if size > 0 and not smallest < size < largest:
        raise Unmeasurable(
            "The values are too large or too small to be squared. Change their unit."
        )


def _examined(choice: Choice) -> Array:
    """The candidates whose errors are measured, the winner first.

    Of a long list these are the best, ever fewer of the rest, and those with the most and the
    least of each treatment, so that every other candidate lies between some of them.
    """
    candidates, ranking = choice.candidates, choice.ranking
    count = max(MOST_EXAMINED, candidates.shape[1])
    if len(ranking) <= count:
        return ranking
    ranks = np.round(np.linspace(0, 1, count) ** 2 * (len(ranking) - 1)).astype(int)
    chosen = np.concatenate([ranking[ranks], candidates.argmax(axis=0), candidates.argmin(axis=0)])
    return ranking[np.isin(ranking, chosen)]


def _compare_with_the_best(choice: Choice, examined: Array, margins: Array) -> tuple[Array, float]:
    """The contenders, from the winner down, and the regret limit."""
    # Every candidate meets the winner. If it was not examined, its margin is interpolated.
    margin_to_winner = RBFInterpolator(choice.candidates[examined], margins[:, 0], kernel="linear")
    could_beat_winner_by = choice.values - choice.value + margin_to_winner(choice.candidates)
    is_contender = could_beat_winner_by >= 0

    # An examined candidate meets all the other examined ones too.
    values = choice.values[examined]
    leads = values[None, :] - values[:, None]  # leads[k, j] is j's lead over k
    is_beaten = (leads > margins).any(axis=1)
    is_contender[examined[is_beaten]] = False

    is_contender[choice.winners] = True
    contenders = choice.ranking[is_contender[choice.ranking]]
    rivals = contenders[1:]
    return choice.candidates[contenders], float(could_beat_winner_by[rivals].max(initial=0))


def _reach(error: SamplingError, rows: Array, base: int, confidence: float) -> Array:
    """What to add to each estimate of a row's value less the base's, to get its interval's ends.

    The intervals hold all at once ("The winner's curse"). Choosing a winner picks the estimates
    that are too high, so only the lower end leans further.
    """
    bases = np.full(len(rows), base)
    first = np.concatenate([rows, bases])
    second = np.concatenate([bases, rows])
    lean = np.repeat([LEAN, 1], len(rows))
    too_high, too_low = np.split(error.margins(first, second, confidence, lean), 2)
    return np.column_stack([-too_high, too_low])
