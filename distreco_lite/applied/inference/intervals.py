"""Intervals for a candidate that the data chose ("The winner's curse")."""

import numpy as np
from scipy import optimize, special

from ...checks import Array
from ..targets import Interval
from .margins import LEAN, SamplingError

# The winner's curse counts in full once it asks for this much more than the usual critical value,
# even if simultaneous intervals need less, as they do for a single comparison.
_LEAST_WIDENING = 1.1
# Up to so many standard errors, skewness lengthens a value's interval. Any more only shifts it.
_MOST_LENGTHENING = 0.28


def simultaneous_intervals(
    error: SamplingError, estimates: Array, rows: Array, base: int, confidence: float
) -> Array:
    """Intervals, one a row, that hold all at once for the ``rows``' values less that of ``base``.

    Choosing a winner picks the estimates that are too high, so only the lower end leans further.
    """
    z = _critical_value_for_all(error, rows, base, confidence)
    return _intervals(error, estimates, rows, base, z, leans=(LEAN, 1))


def winners_interval(
    error: SamplingError, estimates: Array, rows: Array, base: int, confidence: float
) -> Array:
    """An interval for the value of ``rows[0]``, the best of the ``rows``, less that of ``base``.

    It is the usual interval if the winner is far ahead, and the simultaneous one if the winner
    only just won. In between it moves from one to the other, by a heuristic rule.
    """
    winner = rows[:1]
    z_alone = float(special.ndtri((1 + confidence) / 2))
    z_all = _critical_value_for_all(error, rows, base, confidence)
    usual = _usual_interval(error, estimates, winner, base, z_alone)
    (simultaneous,) = _intervals(error, estimates, winner, base, z_all, leans=(LEAN, 1))

    # A sample that lacks its rare bad outcomes looks both good and precise, and so far ahead. The
    # lead is therefore measured in standard errors that are corrected as the margins are.
    lead = _lead(error, estimates, rows, base)
    if lead > 0:
        bases = np.array([base])
        normal_margin = z_all * error.standard_errors(winner, bases)[0]
        lead *= normal_margin / error.margins(winner, bases, z_all, LEAN)[0]

    z_most = max(z_all, _LEAST_WIDENING * z_alone)
    z_needed = _critical_value_given_the_win(lead, z_alone, z_most)
    share = (z_needed - z_alone) / (z_most - z_alone)
    return usual + share * (simultaneous - usual)


def _usual_interval(
    error: SamplingError, estimates: Array, winner: Array, base: int, z: float
) -> Array:
    """Student's interval for one row, corrected for skewness."""
    (symmetric,) = _intervals(error, estimates, winner, base, z, leans=(0, 0))
    (lengthened,) = _intervals(error, estimates, winner, base, z, leans=(1, 1))
    if base != error.zero:
        return lengthened  # a difference's skewness is mostly noise, so no end may move inwards
    # Skewness moves one end outwards. Past the limit, the other end follows it.
    (limit,) = _MOST_LENGTHENING * error.standard_errors(winner, np.array([base]))
    moves = lengthened - symmetric
    beyond_the_limit = moves - moves.clip(-limit, limit)
    return lengthened + beyond_the_limit[::-1]


def _intervals(
    error: SamplingError, estimates: Array, rows: Array, base: int, z: float, leans: Interval
) -> Array:
    """Intervals for the rows' values less the base's, with a factor on skewness for each end."""
    bases = np.full(len(rows), base)
    differences = estimates[rows] - (0 if base == error.zero else estimates[base])
    low = differences - error.margins(rows, bases, z, leans[0])
    high = differences + error.margins(bases, rows, z, leans[1])
    return np.column_stack([low, high])


def _critical_value_for_all(
    error: SamplingError, rows: Array, base: int, confidence: float
) -> float:
    """The two-sided critical value that holds for all the rows at once."""
    bases = np.full(len(rows), base)
    first, second = np.concatenate([rows, bases]), np.concatenate([bases, rows])
    return error.critical_value(first, second, confidence)


def _lead(error: SamplingError, estimates: Array, rows: Array, base: int) -> float:
    """By how many standard errors the winner's estimate could move before another row would win.

    The estimate is that of the winner less the base. As it moves, each rival's gap to the winner
    moves by its regression on it.
    """
    winner, rivals = rows[0], rows[1:]
    own = error.loadings[winner] - error.loadings[base]
    if not own.any():
        return 0.0
    gaps = estimates[winner] - estimates[rivals]
    rates = np.abs((error.loadings[winner] - error.loadings[rivals]) @ own) / np.linalg.norm(own)
    moves = rates > 0
    return float(np.min(gaps[moves] / rates[moves], initial=np.inf))


def _critical_value_given_the_win(lead: float, z_alone: float, z_most: float) -> float:
    """The critical value among the samples in which this candidate wins, up to ``z_most``.

    If the estimate is z too high, it wins whenever its error is above z - lead. Among those
    samples, an error above z must be as rare as one above ``z_alone`` is among all samples.
    """

    def excess(z: float) -> float:
        return special.ndtr(-z) / special.ndtr(lead - z) - special.ndtr(-z_alone)

    if excess(z_most) >= 0:
        return z_most
    if excess(z_alone) <= 0:
        return z_alone
    return optimize.brentq(excess, z_alone, z_most)
