"""Compiled loops for means below a moving point, for elimination, and for the headcount's bounds.

The third kind calls the first two. They share a file because numba's cache notices a change only
in a function's own file.
"""

from typing import NamedTuple

import numpy as np

from ..checks import TIE, Array
from .compiling import compiled

# Means below a moving point. They equal ``terms[outcomes <= point].sum() / len(outcomes)``.
# Their indices are unsigned, which spares numba a test for negative ones, and a tenth of the time.

_SIDE = 64  # a span of points is cut into _SIDE blocks of _SIDE slices each
_NO_ENTRY = 0  # ends a list of entries, which are therefore numbered from 1


class Slices(NamedTuple):
    """Each treatment's outcomes so far, filed in thin slices of the span where the points lie.

    Every outcome has a term. Running sums hold the total of the terms before each slice, so a
    point is compared only with the few outcomes in its own slice, which form a linked list.
    The first index of each array is the treatment.
    """

    outcomes: Array
    terms: Array
    bottom: float
    top: float
    slices_per_unit: float
    entered: Array  # how many outcomes have been filed
    below_span: Array  # the sum of the terms at or below the bottom
    before_block: Array  # by block: the sum of the terms in earlier blocks
    before_slice: Array  # by slice: the sum of the terms in its block's earlier slices
    first_entry: Array  # by slice
    next_entry: Array  # by entry
    entry_outcome: Array  # by entry
    entry_total: Array  # by entry: the sum of its terms, as equal outcomes may share an entry


@compiled
def _empty_slices(outcomes: Array, terms: Array, bottom: float, top: float) -> Slices:
    """Slices from ``bottom`` to ``top``, with no outcome filed yet."""
    K, length = outcomes.shape
    width = top - bottom + 1e-290  # above 0 even if all the points are equal
    return Slices(
        outcomes=outcomes,
        terms=terms,
        bottom=bottom,
        top=top,
        slices_per_unit=(_SIDE**2 - 1) / width,
        entered=np.zeros(K, np.int64),
        below_span=np.zeros(K),
        before_block=np.zeros((K, _SIDE), terms.dtype),
        before_slice=np.zeros((K, _SIDE**2), terms.dtype),
        first_entry=np.zeros((K, _SIDE**2), np.uint32),
        next_entry=np.zeros((K, length + 1), np.uint32),
        entry_outcome=np.zeros((K, length + 1)),
        entry_total=np.zeros((K, length + 1), terms.dtype),
    )


@compiled
def _slice_of(slices: Slices, x: float) -> np.uint32:
    """The number of the slice in which x lies."""
    return np.uint32((x - slices.bottom) * slices.slices_per_unit)


@compiled
def _file_outcomes(slices: Slices, i: int, count: int) -> None:
    """File those of treatment i's first ``count`` outcomes that are not filed yet."""
    for m in range(slices.entered[i], count):
        x = slices.outcomes[i, m]
        term = slices.terms[i, m]
        if x <= slices.bottom:
            slices.below_span[i] += term
        elif x <= slices.top:
            place = _slice_of(slices, x)
            # It heads its slice's list as entry m + 1, unless an equal outcome is there already.
            latest = slices.first_entry[i, place]
            if latest == _NO_ENTRY or slices.entry_outcome[i, latest] != x:
                slices.first_entry[i, place] = m + 1
                slices.next_entry[i, m + 1] = latest
                slices.entry_outcome[i, m + 1] = x
            slices.entry_total[i, slices.first_entry[i, place]] += term

            # The later blocks, and the later slices of its own block, now have it before them.
            block, within = divmod(np.int64(place), _SIDE)
            for k in range(_SIDE):
                slice_k = np.uint64(block * _SIDE + k)
                slices.before_block[i, k] += term if k > block else 0
                slices.before_slice[i, slice_k] += term if k > within else 0
    slices.entered[i] = count


@compiled
def _sum_below(slices: Slices, i: int, point: float) -> float:
    """The sum of the terms of treatment i's filed outcomes that are at most ``point``."""
    place = _slice_of(slices, point)
    block = place // np.uint32(_SIDE)
    in_span = slices.before_block[i, block] + slices.before_slice[i, place]
    entry = slices.first_entry[i, place]
    while entry != _NO_ENTRY:
        if slices.entry_outcome[i, entry] <= point:
            in_span += slices.entry_total[i, entry]
        entry = slices.next_entry[i, entry]
    return slices.below_span[i] + in_span


@compiled
def _add_below(
    table: Array, points: Array, shares: Array, counts: Array, order: Array, slices: Slices
) -> None:
    """As :func:`add_means_below`, for one experiment and for every treatment of ``slices``.

    Candidate c has ``shares[i, c]`` of treatment i. The points t are visited in ``order``, along
    which the counts must not fall, here or since the last call.
    """
    for i in range(len(shares)):
        users = np.flatnonzero(shares[i])
        if len(users) == 0:
            continue
        # The candidates between its first and its last user add 0 if they do not use it.
        start = np.uint64(users[0])
        stop = np.uint64(users[-1] + 1)
        for t in order.astype(np.uint64):
            _file_outcomes(slices, i, counts[t])
            per_outcome = 1 / counts[t]
            for c in range(start, stop):
                table[t, c] += shares[i, c] * per_outcome * _sum_below(slices, i, points[t, c])


@compiled
def add_means_below(
    table: Array,
    points: Array,
    lowest: Array,
    highest: Array,
    shares: Array,
    outcomes: Array,
    terms: Array,
    counts: Array,
) -> None:
    """Add to ``table[b, t, c]`` the mean of the terms whose outcome is at most ``points[b, t, c]``.

    The mean is over the first ``counts[b, t]`` outcomes of one treatment, with 0 for the other
    terms, and is multiplied by ``shares[c]``. Experiment b's points lie from ``lowest[b]`` to
    ``highest[b]``.
    """
    for b in range(len(table)):
        slices = _empty_slices(outcomes[b : b + 1], terms[b : b + 1], lowest[b], highest[b])
        order = counts[b].argsort(kind="mergesort")
        _add_below(table[b], points[b], shares.reshape(1, -1), counts[b], order, slices)


# Elimination in one experiment. It equals ``EliminationPlan.__call__`` at each sample size.


class Rule(NamedTuple):
    """What elimination needs to know for some rounds, in any experiment."""

    sizes: Array  # the sample sizes, in ascending order
    group: Array  # as in EliminationPlan
    keeps: Array  # as in EliminationPlan
    rounds: Array  # the elimination rounds at hand
    thresholds: Array  # by round and size; they rise with the size and fall with the round


class State(NamedTuple):
    """Where one experiment stands, at every sample size."""

    alive: Array  # by size and candidate: whether the candidate is in play
    eliminated: Array  # by size and treatment: the round in which it left, or 0
    horizon: Array  # by size: the last round in which anything can be eliminated
    last_applied: Array  # by size: the last round in which the rule was applied
    first_size: Array  # by candidate: no smaller size can still eliminate it


class Lead(NamedTuple):
    """Who is ahead among some candidates."""

    group: int
    best: float  # the value of that group's best candidate
    runner_up: float  # the best value in any other group


@compiled
def _lead(values: Array, groups: Array) -> Lead:
    """The lead among candidates with these values and groups."""
    leader = -1
    best = -np.inf
    runner_up = -np.inf
    for j in range(len(values)):
        if values[j] > best:
            if groups[j] != leader:
                runner_up = best
            leader = groups[j]
            best = values[j]
        elif groups[j] != leader:
            runner_up = max(runner_up, values[j])
    return Lead(leader, best, runner_up)


@compiled
def _best_rival(lead: Lead, group: int) -> float:
    """The best value outside a group."""
    return lead.runner_up if group == lead.group else lead.best


@compiled
def eliminate(state: State, rule: Rule, start: int, columns: Array, table: Array) -> None:
    """Take every sample size through the rule's rounds from ``start`` on, as far as the table goes.

    Column j of the table holds the values of candidate ``columns[j]``. A candidate may be left out
    if it neither trails nor leads one of another group by more than the threshold.

    Most rounds remove nothing. So the rule is applied to a size only if one of its candidates
    trails the best rival in the table, in play or not, by more than that size's threshold.
    """
    groups = rule.group[columns]
    for t in range(start, start + len(table)):
        r = rule.rounds[t]
        values = table[t - start]
        lead = _lead(values, groups)
        lowest_threshold = rule.thresholds[t, 0]
        for j, c in enumerate(columns):
            behind = _best_rival(lead, groups[j]) - values[j]
            if behind <= lowest_threshold:
                continue
            # Thresholds rise with the size, so the first size that it survives ends the search.
            s = state.first_size[c]
            while s < len(rule.sizes) and behind > rule.thresholds[t, s]:
                if state.alive[s, c] and state.last_applied[s] < r <= state.horizon[s]:
                    _remove_candidates(
                        state.alive[s], columns, groups, values, rule.thresholds[t, s]
                    )
                    _remove_treatments(state.alive[s], state.eliminated[s], rule.keeps, r)
                    state.horizon[s] = _horizon(state, rule, s)
                    state.last_applied[s] = r
                settled = not state.alive[s, c] or r >= state.horizon[s]
                if settled and s == state.first_size[c]:
                    state.first_size[c] = s + 1
                s += 1


@compiled
def _remove_candidates(
    alive: Array, columns: Array, groups: Array, values: Array, threshold: float
) -> None:
    """Policy 3's comparison at one sample size, without a loop over the groups.

    The best candidate always stays, so every other group is compared with it. Its own group is
    compared with the later groups, and with those earlier ones that have stayed.
    """
    leader = -1
    best = -np.inf
    for j, c in enumerate(columns):
        if alive[c] and values[j] > best:
            leader = groups[j]
            best = values[j]

    leaders_rival = -np.inf
    for j, c in enumerate(columns):
        if alive[c] and groups[j] != leader:
            alive[c] = best - values[j] <= threshold
            if alive[c] or groups[j] > leader:
                leaders_rival = max(leaders_rival, values[j])

    for j, c in enumerate(columns):
        if groups[j] == leader and leaders_rival - values[j] > threshold:
            alive[c] = False


@compiled
def _remove_treatments(alive: Array, eliminated: Array, keeps: Array, r: int) -> None:
    """Eliminate in round r each treatment that no candidate keeps in play any longer."""
    for i in range(len(eliminated)):
        if eliminated[i] == 0 and not _is_kept(i, alive, keeps):
            eliminated[i] = r


@compiled
def _is_kept(i: int, alive: Array, keeps: Array) -> bool:
    """Whether some candidate in play keeps treatment i."""
    for c in range(len(alive)):  # noqa: SIM110 (numba cannot compile any() of a generator)
        if alive[c] and keeps[c, i]:
            return True
    return False


@compiled
def _horizon(state: State, rule: Rule, s: int) -> int:
    """The last round that size s can complete, or 0 if only one group is left.

    A treatment that left in round r has had r subjects, and the survivors share the rest.
    """
    subjects = rule.sizes[s]
    survivors = 0
    for r in state.eliminated[s]:
        subjects -= r
        if r == 0:
            survivors += 1

    # Look for two candidates in play that are of different groups.
    some_group = -1
    for c in range(len(rule.group)):
        if state.alive[s, c]:
            if some_group >= 0 and rule.group[c] != some_group:
                return subjects // survivors
            some_group = rule.group[c]
    return 0


# Elimination by the headcount ratio, in one experiment. ``headcount.py`` explains the bounds.


class Poverty(NamedTuple):
    """What one experiment's headcounts are computed from, over the rounds of a rule."""

    shares: Array  # by treatment and candidate
    outcomes: Array  # by treatment, in order of arrival
    lines: Array  # by round and treatment: its own poverty line
    stretch: int  # how many rounds share one pair of bounds
    extremes: Array  # by stretch: a row of the lowest lines, and a row of the highest


@compiled
def eliminate_by_headcount(state: State, rule: Rule, columns: Array, poverty: Poverty) -> None:
    """As :func:`eliminate` on a table of headcounts, of which only the doubtful part is made."""
    terms = np.full(poverty.outcomes.shape, -1, np.int32)  # the target is minus the share of poor
    margin = 1e-9 * np.abs(poverty.extremes).max()  # more than rounding can move a mixture's line
    bottom = poverty.extremes.min() - margin
    top = poverty.extremes.max() + margin
    slices = _empty_slices(poverty.outcomes, terms, bottom, top)
    groups = rule.group[columns]

    for k in range(len(poverty.extremes)):
        start = k * poverty.stretch
        stop = min(start + poverty.stretch, len(rule.rounds))
        rounds = rule.rounds[start:stop]
        if rounds[0] > state.horizon.max():
            break

        # The candidates' values on the outcomes so far, at their lowest and their highest lines.
        so_far = _headcounts(slices, poverty.extremes[k], poverty.shares, np.full(2, rounds[0]))
        old_share = rounds[0] / rounds[-1]  # of the subjects at the end of the stretch
        # At best none of the new subjects is poor, and at worst all of them are.
        at_best = old_share * so_far[0]
        at_worst = old_share * so_far[1] - (1 - old_share)
        thresholds = _lowest_thresholds(state, rule.thresholds[stop - 1], columns, rounds[0])

        doubtful = _doubtful(at_best, at_worst, thresholds, groups)
        if len(doubtful) > 0:
            shares = poverty.shares[:, doubtful]
            table = _headcounts(slices, poverty.lines[start:stop], shares, rounds)
            eliminate(state, rule, start, columns[doubtful], table)


@compiled
def _headcounts(slices: Slices, lines: Array, shares: Array, counts: Array) -> Array:
    """Minus each candidate's share of poor, after ``counts[t]`` rounds and at the ``lines[t]``."""
    points = lines @ shares
    table = np.zeros(points.shape)
    _add_below(table, points, shares, counts, np.arange(len(counts)), slices)
    return table


@compiled
def _lowest_thresholds(state: State, by_size: Array, columns: Array, r: int) -> Array:
    """Each candidate's threshold at the smallest size that could remove it from round r on.

    It is infinite if no size could.
    """
    first_running = np.argmax(state.horizon >= r)
    thresholds = np.full(len(columns), np.inf)
    for j, c in enumerate(columns):
        s = max(state.first_size[c], first_running)
        if s < len(by_size):
            thresholds[j] = by_size[s]
    return thresholds


@compiled
def _doubtful(at_best: Array, at_worst: Array, thresholds: Array, groups: Array) -> Array:
    """The positions of the candidates that could be removed, or could remove a rival."""
    # No rival with a value up to this can remove the candidate.
    safe_up_to = at_worst + thresholds - TIE
    # A candidate that every size is done with removes nobody.
    threat = np.where(thresholds < np.inf, at_best, -np.inf)
    strongest = _lead(threat, groups)
    most_exposed = _lead(-safe_up_to, groups)  # negated, so that the least safe one leads

    doubtful = np.empty(len(groups), np.bool_)
    for j, group in enumerate(groups):
        could_go = _best_rival(strongest, group) > safe_up_to[j]
        least_safe_rival = -_best_rival(most_exposed, group)
        could_remove = threat[j] > least_safe_rival
        doubtful[j] = could_go or could_remove
    return np.flatnonzero(doubtful)
