"""What the subjects without an outcome could change ("Missing outcomes").

Both bounds need a target that moves one way when an outcome rises. They are estimates, and make no
allowance for sampling error.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from ...checks import Array
from ...distributions import Empirical
from ...functionals import Functional
from ..choice import Choice
from ..covariates import Unbalanced
from ..design import arrange, balance_strata
from ..regression import block_means
from ..roster import UNKNOWN, Roster, count_distinct, numbered
from ..targets import Interval, is_linear, known_ends, moves_one_way
from .unseen import with_share_at

_ROUNDING = 1e-9  # relative to the values, a lead this far below 0 is a tie


@dataclass(frozen=True, eq=False)
class Bounds:
    """What one assumption about the missing outcomes leaves possible.

    Attributes:
        gain: The least and the most that the recommendation gains over the control, if any.
        regret: The most by which another candidate could be better. It survives if this is 0.
    """

    gain: Interval | None
    regret: float


@dataclass(frozen=True, eq=False)
class Attrition:
    """The missing outcomes of an experiment.

    Attributes:
        assigned, lost: For each treatment, its subjects, and those of them without an outcome.
        p_value: Of the test that all treatments lose the same share.
        ends: The lowest and the highest outcome that the worst case allows.
        ends_are_known: False if those are merely the extremes of the outcomes that were seen.
        worst_case: The bounds of Horowitz and Manski, or ``None`` if the target has none.
        trimmed: Lee's bounds, or ``None`` if the target has none.
    """

    assigned: Array
    lost: Array
    p_value: float
    ends: Interval
    ends_are_known: bool
    worst_case: Bounds | None
    trimmed: Bounds | None


def assess_attrition(
    roster: Roster, T: Functional, choice: Choice, control: int | None
) -> Attrition | None:
    """Bound a choice among everybody who was assigned, or return ``None`` if nobody was lost."""
    has_outcome = roster.has_outcome
    if has_outcome.all():
        return None
    outcomes = roster.outcome[has_outcome]
    known = known_ends(T, outcomes)
    ends = known or (float(outcomes.min()), float(outcomes.max()))

    worst_case = trimmed = None
    if moves_one_way(T):
        # The winner is compared with every candidate, and last with the control.
        others = choice.candidates
        if control is not None:
            others = np.vstack([others, np.eye(len(roster.labels))[control]])
        samples, rates = _respondents(roster)
        noise = _ROUNDING * np.abs(choice.values).max()
        leads = _leads_in_the_worst_case(T, choice.weights, others, samples, rates, ends)
        worst_case = _bounds(leads, control is not None, noise)
        leads = _leads_after_trimming(T, choice.weights, others, samples, rates)
        trimmed = _bounds(leads, control is not None, noise)

    K = len(roster.labels)
    return Attrition(
        assigned=np.bincount(roster.treatment, minlength=K),
        lost=np.bincount(roster.treatment[~has_outcome], minlength=K),
        p_value=p_value_of_equal_losses(roster),
        ends=ends,
        ends_are_known=known is not None,
        worst_case=worst_case,
        trimmed=trimmed,
    )


def _respondents(roster: Roster) -> tuple[list[Empirical], Array]:
    """Each treatment's outcomes and its response rate, when the groups are balanced as assigned."""
    K = len(roster.labels)
    is_placed = roster.stratum != UNKNOWN
    placed_share = block_means(is_placed, roster.sampling_weight, roster.treatment)

    placed = roster.only(is_placed)
    n_treatments = count_distinct(placed.treatment, placed.stratum, len(roster.stratum_names))
    placed = placed.only(n_treatments[placed.stratum] == K)
    placed = placed.only(np.argsort(placed.treatment, kind="stable"))
    weights = _weights_as_assigned(placed)

    samples = []
    for i in range(K):
        own = (placed.treatment == i) & placed.has_outcome
        samples.append(Empirical(placed.outcome[own], weights[own]))
    return samples, placed_share * block_means(placed.has_outcome, weights, placed.treatment)


def _weights_as_assigned(placed: Roster) -> Array:
    """The weights that the subjects would have had if nobody had been lost."""
    nobody_lost = replace(placed, outcome=np.zeros(len(placed.outcome)))
    try:
        return arrange(nobody_lost).weight
    except Unbalanced:
        # Some kind of subject is found only among one treatment's lost. Bounds need no covariates.
        return balance_strata(placed.sampling_weight, placed.stratum, placed.treatment)


def _leads_in_the_worst_case(
    T: Functional,
    winner: Array,
    others: Array,
    samples: list[Empirical],
    rates: Array,
    ends: Interval,
) -> Array:
    """Fill the gaps with the lowest possible outcome, and with the highest."""
    lost = np.maximum(1 - rates, 0)  # rounding can take a rate just above 1
    low = [with_share_at(F, share, ends[0]) for F, share in zip(samples, lost, strict=True)]
    high = [with_share_at(F, share, ends[1]) for F, share in zip(samples, lost, strict=True)]
    return _leads(T, winner, others, low, high)


def _leads_after_trimming(
    T: Functional, winner: Array, others: Array, samples: list[Empirical], rates: Array
) -> Array:
    """Cut the groups in each comparison down to the lowest response rate among them."""
    is_involved = (others > 0) | (winner > 0)
    common_rates = np.where(is_involved, rates, np.inf).min(axis=1)
    leads = np.zeros((len(others), 2))
    for rate in np.unique(common_rates):
        kept = np.minimum(rate / rates, 1)
        low = [_lowest_share(F, share) for F, share in zip(samples, kept, strict=True)]
        high = [_highest_share(F, share) for F, share in zip(samples, kept, strict=True)]
        rows = common_rates == rate
        leads[rows] = _leads(T, winner, others[rows], low, high)
    return leads


def _leads(
    T: Functional, winner: Array, others: Array, low: list[Empirical], high: list[Empirical]
) -> Array:
    """The least and the most (the columns) by which the winner leads each of the others.

    Each treatment's true distribution lies between its ``low`` and its ``high`` one.
    """

    def worst_and_best(mixtures: Array) -> Array:
        return np.sort([T.values_on(mixtures, low), T.values_on(mixtures, high)], axis=0)

    if is_linear(T):
        # What two mixtures have in common cancels, so only the net weights are in doubt.
        worst, best = worst_and_best(np.eye(len(winner)))
        more, less = np.maximum(winner - others, 0), np.maximum(others - winner, 0)
        return np.column_stack([more @ worst - less @ best, more @ best - less @ worst])

    # This is cautious where two mixtures share a treatment, which cannot be both low and high.
    winner_worst, winner_best = worst_and_best(winner[None])
    worst, best = worst_and_best(others)
    leads = np.column_stack([winner_worst - best, winner_best - worst])
    leads[(others == winner).all(axis=1)] = 0
    return leads


def _bounds(leads: Array, last_is_control: bool, noise: float) -> Bounds:
    gain = None
    if last_is_control:
        gain = float(leads[-1, 0]), float(leads[-1, 1])
        leads = leads[:-1]
    regret = -float(leads[:, 0].min())
    return Bounds(gain, regret if regret > noise else 0.0)


def _lowest_share(F: Empirical, share: float) -> Empirical:
    """The distribution of the lowest outcomes. The one at the edge keeps a part of its weight."""
    weight_below = F.weights.cumsum() - F.weights
    return Empirical(F.outcomes, np.clip(share - weight_below, 0, F.weights))


def _highest_share(F: Empirical, share: float) -> Empirical:
    """The distribution of the highest outcomes."""
    weight_above = 1 - F.weights.cumsum()
    return Empirical(F.outcomes, np.clip(share - weight_above, 0, F.weights))


def p_value_of_equal_losses(roster: Roster) -> float:
    """Test whether the treatments lose the same share of their subjects.

    This is a score test within strata. For independent subjects it is that of Cochran, Mantel
    and Haenszel. With clusters, its variance comes from their totals.
    """
    if (roster.stratum == UNKNOWN).any():
        stratum = np.zeros(len(roster.stratum), dtype=int)  # the lost cannot be placed in strata
    else:
        stratum = numbered(roster.stratum)
    K, n_strata = len(roster.labels), stratum.max() + 1
    is_lost = ~roster.has_outcome
    surprise = is_lost - block_means(is_lost, np.ones(len(is_lost)), stratum)[stratum]
    # How many more subjects each treatment lost than its strata would suggest.
    excess = np.bincount(roster.treatment, surprise, minlength=K)

    shares = pd.crosstab(stratum, roster.treatment, normalize="index").to_numpy()
    n_clusters = count_distinct(roster.cluster, stratum, n_strata)
    surprise = surprise * np.sqrt(n_clusters / np.maximum(n_clusters - 1, 1))[stratum]
    if "cluster" in roster.roles:
        by_cluster = []
        for i in range(K):
            unexpected = (roster.treatment == i) - shares[stratum, i]
            by_cluster.append(np.bincount(roster.cluster, surprise * unexpected))
        covariance = np.inner(by_cluster, by_cluster)
    else:
        # Within a stratum, each subject's treatment is a draw with that stratum's shares.
        squares = np.bincount(stratum, surprise**2)
        covariance = np.diag(squares @ shares) - (shares.T * squares) @ shares

    # The excesses add up to 0, so the last says nothing new.
    excess, covariance = excess[:-1], covariance[:-1, :-1]
    statistic = excess @ np.linalg.pinv(covariance, hermitian=True) @ excess
    return float(stats.chi2.sf(statistic, K - 1))
