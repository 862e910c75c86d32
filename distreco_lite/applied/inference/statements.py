"""The approximate confidence statements: contenders, the regret limit and intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RBFInterpolator

from ... import progress
from ...checks import Array
from ...functionals import Functional
from ..choice import Choice
from ..design import Design
from ..targets import Interval, is_linear, value_range
from .doubts import Doubt, doubts_about
from .errors import Unmeasurable, measure_errors
from .intervals import simultaneous_intervals, winners_interval
from .margins import LEAN, SamplingError
from .unseen import allowances

#: The most candidates whose errors are measured. The others' margins are interpolated.
MOST_EXAMINED = 200
_SQUARABLE = 1e-140, 1e140  # the sizes of values whose variances floating point can hold


@dataclass(frozen=True, eq=False)
class Statements:
    """What the data say about the target that was maximized. ``Recommendation`` explains most.

    Attributes:
        own_errors, own_intervals: For each treatment, its own value's standard error and interval.
        own_gain_intervals: For each treatment, the interval for its value less the control's, if
            there is a control. They hold for all treatments at once.
        doubts: For each treatment, the signs that the approximations may fail.
        unseen: For each treatment that shows no variation, the share of other outcomes that the
            statements allow for.
    """

    contenders: Array
    regret_limit: float
    interval: Interval
    gain_interval: Interval | None
    own_errors: Array
    own_intervals: Array
    own_gain_intervals: Array | None
    doubts: list[set[Doubt]]
    unseen: dict[int, float]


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
    errors = measure_errors(T, mixtures, design, n_knots)
    allowed = allowances(T, mixtures, singles, design, errors, confidence)
    error = SamplingError(errors, allowed.moves)

    margins = _margins_between(error, rows, confidence)
    contenders, regret_limit = _compare_with_the_best(choice, examined, margins)

    # No statement may leave the values that the target can take.
    lowest, highest = value_range(T, design.subjects.outcome)
    largest_gap = highest - lowest
    interval = winners_interval(error, estimates, rows, error.zero, confidence)
    own_intervals = simultaneous_intervals(error, estimates, singles, error.zero, confidence)
    gain_interval = own_gain_intervals = None
    if control is not None:
        gains = winners_interval(error, estimates, rows, singles[control], confidence)
        # For a linear target, those who keep the control gain nothing.
        largest_gain = largest_gap
        if is_linear(T) and choice.weights[control] < 1:
            largest_gain *= 1 - choice.weights[control]
        gain_interval = _within(gains, -largest_gain, largest_gain)
        own_gains = simultaneous_intervals(error, estimates, singles, singles[control], confidence)
        own_gain_intervals = own_gains.clip(-largest_gap, largest_gap)

    own_variances = error.covariance[singles, singles]
    own_errors = np.sqrt(np.abs(own_variances))  # rounding can take a variance of 0 just below it
    doubts = [doubts_about(T, design, errors, i) for i in range(len(singles))]
    return Statements(
        contenders=contenders,
        regret_limit=min(regret_limit, largest_gap),
        interval=_within(interval, lowest, highest),
        gain_interval=gain_interval,
        own_errors=own_errors,
        own_intervals=own_intervals.clip(lowest, highest),
        own_gain_intervals=own_gain_intervals,
        doubts=doubts,
        unseen=allowed.unseen,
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


def _margins_between(error: SamplingError, rows: Array, confidence: float) -> Array:
    """In row k and column j, the most by which candidate j leads k if k is really the best."""
    margins = []
    for row in progress.watched(rows, "rival"):
        supposed_best = np.full(len(rows), row)
        z = error.critical_value(rows, supposed_best, confidence)
        margins.append(error.margins(rows, supposed_best, z, LEAN))
    return np.array(margins)


def _compare_with_the_best(choice: Choice, examined: Array, margins: Array) -> tuple[Array, float]:
    """The contenders, from the winner down, and the regret limit."""
    # Every candidate meets the winner. The interpolation gives an examined one its own margin.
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


def _within(interval: Array, lowest: float, highest: float) -> Interval:
    low, high = interval.clip(lowest, highest)
    return float(low), float(high)
