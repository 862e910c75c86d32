"""The loops that numba compiles: running statistics, means below any point, and elimination.

They share a file because numba's cache notices a change only in a function's own file. The index
b numbers experiments, m outcomes, t points such as rounds, c candidates and s sample sizes. Some
indices are unsigned, which spares numba a test for negative ones.
"""

from functools import partial
from typing import Any

import numpy as np
from numba import njit

from ..checks import TIE, Array

_SIDE = 64  # a span of points is cut into _SIDE blocks of _SIDE slices each
_AFTER = np.triu(np.ones((_SIDE, _SIDE), np.int32), k=1)  # row j has ones after place j


def compiled(function: Any, **options: Any) -> Any:
    """Compile a function when it is first called, and keep the result on disk if possible."""
    try:
        return njit(cache=True, error_model="numpy", forceinline=True, **options)(function)
    except RuntimeError:  # a read-only installation, with nowhere to write
        return njit(error_model="numpy", forceinline=True, **options)(function)


#: For a function that makes no array. It counts no references, so a call is cheap.
compiled_lean = partial(compiled, _nrt=False)


# Running statistics. Each row holds outcomes in order of arrival, and gets a number after each.


@compiled
def running_sum(terms: Array) -> Array:
    """The sum so far. What each addition loses is added back, as in ``distributions``."""
    sums = np.empty(terms.shape)
    for b in range(len(terms)):
        total = lost = 0.0
        for m, term in enumerate(terms[b]):
            lost += term - ((total + term) - total)
            total += term
            sums[b, m] = total + lost
    return sums


@compiled
def added_minima(outcomes: Array, order: Array) -> Array:
    """What each outcome adds to the sum of min(x, y) over all ordered pairs so far.

    A new x pairs once with itself, and twice with each earlier y. The minimum is y if y is
    smaller, and else x. A Fenwick tree over the ranks gives the number and the sum of the smaller
    ones, as one complex number, in a logarithmic number of steps. ``order`` sorts each row.
    """
    added = np.empty(outcomes.shape)
    rank = np.empty(outcomes.shape[1], np.int64)
    for b in range(len(outcomes)):
        rank[order[b]] = np.arange(len(rank))
        tree = np.zeros(len(rank) + 1, np.complex128)
        for m, x in enumerate(outcomes[b]):
            smaller = 0j
            node = rank[m]
            while node > 0:
                smaller += tree[np.uint64(node)]
                node &= node - 1  # clear the lowest set bit
            added[b, m] = x + 2 * (smaller.imag + (m - smaller.real) * x)
            node = rank[m] + 1
            while node < len(tree):
                tree[np.uint64(node)] += complex(1, x)
                node += node & -node  # add the lowest set bit
    return added


@compiled
def largest_excess(masses: Array, ranks: Array, levels: Array) -> Array:
    """The most by which the cdf of the outcomes so far is above a target cdf. It takes one row.

    Outcome m has the weight ``masses[m]`` and the rank ``ranks[m]``, and the target cdf is
    ``levels[m]`` there. Once the weight seen is w, we want the outcome that maximizes

        (the weight seen up to it) - w * (its level).

    The sorted outcomes are the leaves of a tournament. A node has the ``total`` weight below it,
    and its winner's ``level`` and ``mass``: the part of that total up to the winner. A growing w
    favours the left, where levels are lower, so a win for the right expires at a known w. A match
    is replayed only when it has expired or is above a new outcome.
    """
    excess = np.empty(len(ranks))
    leaves = 2 ** int(np.log2(len(ranks)) + 1)
    total, mass, expiry = np.zeros((3, 2 * leaves))
    expiry[leaves:] = np.inf
    level = np.ones(2 * leaves)  # a spare leaf is beyond every outcome
    level[leaves + ranks] = levels
    for m, seen in enumerate(masses.cumsum()):
        total[leaves + ranks[m]] = mass[leaves + ranks[m]] = masses[m]
        node = (leaves + ranks[m]) // 2
        while node:  # up to the root, which is node 1
            left, right = 2 * node, 2 * node + 1
            if min(expiry[left], expiry[right]) <= seen:
                node = left if expiry[left] <= seen else right
            else:
                lead = total[left] + mass[right] - mass[left]
                until = lead / abs(level[right] - level[left])  # the right wins for any lower w
                total[node] = total[left] + total[right]
                mass[node] = mass[left] + lead * (until > seen)
                level[node] = level[left + (until > seen)]
                expiry[node] = min(expiry[left], expiry[right], until if until > seen else np.inf)
                node //= 2
        excess[m] = mass[1] / total[1] - level[1]
    return excess


# Means below any point


@compiled
def _sliced(outcomes: Array, terms: Array, bottom: float, top: float) -> tuple:
    """Cut a span into thin slices for each of K treatments, whose outcomes each have a term.

    As outcomes are entered, two running sums keep the total of the terms before every slice. So a
    point need be compared only with the few outcomes in its own slice, which form a linked list.
    """
    K, M = outcomes.shape
    return (
        (outcomes, terms, bottom, top),
        np.zeros((K, 2)),  # entered: how many outcomes, and the sum of the terms below the span
        np.zeros((K, _SIDE), terms.dtype),  # by_block: the sum of the terms in earlier blocks
        np.zeros((K, _SIDE**2), terms.dtype),  # by_slice: and in the block's earlier slices
        np.zeros((K, _SIDE**2), np.uint32),  # first: the slice's first entry, or 0 for none
        np.zeros((K, M + 1), np.uint32),  # then: the entry that follows, or 0
        np.zeros((K, M + 1)),  # value: the entry's outcome
        np.zeros((K, M + 1), terms.dtype),  # total: the sum of its terms
    )


@compiled_lean
def _add_below(
    table: Array, points: Array, weights: Array, counts: Array, order: Array, slices: tuple
) -> None:
    """As :func:`add_means_below`, for one experiment and with the shares ``weights[i, c]``.

    The points t are visited in ``order``. Their counts must not fall, here or since the last call.
    """
    (outcomes, terms, bottom, top), entered, by_block, by_slice, first, then, value, total = slices
    slices_per_unit = (_SIDE**2 - 1) / (top - bottom + 1e-290)
    for i in range(len(weights)):
        start, stop = weights.shape[1], 0  # the candidates that use treatment i lie between these
        for c in range(weights.shape[1]):
            start = min(start, c if weights[i, c] > 0 else weights.shape[1])
            stop = max(stop, c + 1 if weights[i, c] > 0 else 0)
        taken, below_span = np.uint32(entered[i, 0]), entered[i, 1]
        for t in order.view(np.uint64):
            # Enter the new outcomes. One that repeats its slice's last shares that entry.
            for m in range(taken, np.uint32(counts[t])):
                x, term = outcomes[i, m], terms[i, m]
                below_span += term * (x <= bottom)
                if (bottom < x) & (x <= top):
                    place = np.uint32((x - bottom) * slices_per_unit)
                    if not first[i, place] or value[i, first[i, place]] != x:
                        then[i, m + 1] = first[i, place]
                        first[i, place] = m + 1
                        value[i, m + 1] = x
                    total[i, first[i, place]] += term
                    block, within = divmod(np.int64(place), _SIDE)
                    for k in range(_SIDE):
                        by_block[i, k] += term * _AFTER[block, k]
                        by_slice[i, np.uint64(block * _SIDE + k)] += term * _AFTER[within, k]
            taken = np.uint32(counts[t])
            # Look up each point. Its slice seldom has a second entry.
            for c in range(np.uint64(start), np.uint64(stop)):
                place = np.uint32((points[t, c] - bottom) * slices_per_unit)
                found = by_block[i, place // np.uint32(_SIDE)] + by_slice[i, place]
                entry = first[i, place]
                found += total[i, entry] * (value[i, entry] <= points[t, c])
                while then[i, entry]:
                    entry = then[i, entry]
                    found += total[i, entry] * (value[i, entry] <= points[t, c])
                table[t, c] += weights[i, c] * (1 / taken) * (below_span + found)
        entered[i, 0], entered[i, 1] = taken, below_span


@compiled
def add_means_below(
    table: Array,
    points: Array,
    spans: Array,
    shares: Array,
    outcomes: Array,
    terms: Array,
    counts: Array,
) -> None:
    """Add to ``table[b, t, c]`` the mean of the terms whose outcome is at most ``points[b, t, c]``.

    The mean is over the first ``counts[b, t]`` outcomes of one treatment, and is multiplied by
    ``shares[c]``. ``spans[b]`` holds the lowest and the highest point.
    """
    for b, (bottom, top) in enumerate(spans):
        slices = _sliced(outcomes[b : b + 1], terms[b : b + 1], bottom, top)
        order = counts[b].argsort(kind="mergesort")
        _add_below(table[b], points[b], shares.reshape(1, -1), counts[b], order, slices)


# Elimination, in one experiment


@compiled_lean
def eliminate(
    state: tuple, rule: tuple, rounds: Array, thresholds: Array, columns: Array, table: Array
) -> None:
    """Take every sample size through some rounds, and update the experiment's ``state``.

    ``Elimination.plan`` explains the state. ``rule`` holds the sizes, each candidate's group, and
    the treatments that it keeps in play.

    ``table[t, j]`` is the value of candidate ``columns[j]``. A candidate may be left out if it
    neither trails nor leads one of another group by more than ``thresholds[t, s]``.

    The rule is applied to a size only if one of its candidates trails the best rival in the table,
    alive or not, by that much. The thresholds rise with s and end with infinity, so the search
    soon stops.
    """
    alive, eliminated, horizon, applied, smallest = state
    sizes, group, keeps = rule
    for t, r in enumerate(rounds):
        leader, top, second = _rivals(table[t], columns, group, None, np.inf)
        for j, c in enumerate(columns):
            behind = (second if group[c] == leader else top) - table[t, j]
            s = smallest[c]
            while behind > thresholds[t, np.uint64(s)]:
                if alive[s, c] and applied[s] < r <= horizon[s]:
                    applied[s] = r
                    horizon[s] = _apply(state, rule, r, s, thresholds[t, s], columns, table[t])
                smallest[c] += s == smallest[c] and not (alive[s, c] and r < horizon[s])
                s += 1


@compiled_lean
def _rivals(
    values: Array, columns: Array, group: Array, alive: Any, threshold: float
) -> tuple[int, float, float]:
    """The leading group, the best value, and the best that the leader faces.

    The leader faces all other groups, except those that were dropped before its turn came.
    If ``alive`` is ``None``, every candidate counts.
    """
    leader = -1
    top = rival = -np.inf
    for j, c in enumerate(columns):
        if (alive is None or alive[c]) and values[j] > top:
            leader, top = group[c], values[j]
    for j, c in enumerate(columns):
        faced = group[c] > leader or (group[c] < leader and top - values[j] <= threshold)
        rival = max(rival, values[j]) if faced and (alive is None or alive[c]) else rival
    return leader, top, rival


@compiled_lean
def _apply(
    state: tuple, rule: tuple, r: int, s: int, threshold: float, columns: Array, values: Array
) -> int:
    """Policy 3's elimination, in round r and at size s.

    Returns the last round that the subjects can complete, or 0 if only one group is left. A
    treatment that was eliminated in round r has had r subjects, and the survivors share the rest.
    """
    alive, eliminated = state[0][s], state[1][s]
    sizes, group, keeps = rule
    leader, top, rival = _rivals(values, columns, group, alive, threshold)
    for j, c in enumerate(columns):
        alive[c] &= (rival if group[c] == leader else top) - values[j] <= threshold
    survivors = 0
    for i in range(len(eliminated)):
        for c in range(len(alive)):
            if eliminated[i] or (alive[c] and keeps[c, i]):
                break
        else:  # no break: nothing keeps it
            eliminated[i] = r
        survivors += eliminated[i] == 0
    for c in range(len(alive)):
        if alive[c] and group[c] != leader:
            return (sizes[s] - eliminated.sum()) // survivors
    return 0


@compiled
def eliminate_by_headcount(
    stretch: int,
    weights: Array,
    state: tuple,
    rule: tuple,
    rounds: Array,
    thresholds: Array,
    columns: Array,
    outcomes: Array,
    lines: Array,
    ends: Array,
) -> None:
    """As :func:`eliminate` on a table of headcounts, of which only the doubtful part is made.

    Treatment i has the shares ``weights[i]``, the ``outcomes[i]``, and the poverty ``lines[t, i]``.
    ``ends[k]`` holds the lowest and the highest of each line in the k-th ``stretch`` of rounds.

    Within a stretch, a candidate does best if its line is at the lowest and no new subject is
    poor. It does worst if the line is at the highest and all are. Only the candidates that could
    then trail or lead a rival by more than the threshold are valued in every round.
    """
    _, _, horizon, _, smallest = state
    groups = rule[1][columns]
    margin = 1e-9 * np.abs(ends).max()  # more than rounding can move a mixture's line
    slices = _sliced(
        outcomes, np.full(outcomes.shape, -1, np.int32), ends.min() - margin, ends.max() + margin
    )
    for k in range(len(ends)):
        now = slice(k * stretch, min((k + 1) * stretch, len(rounds)))
        first, last = rounds[now.start], rounds[now.stop - 1]
        if first > horizon.max():
            break
        smallest_running = np.argmax(horizon >= first)
        # The values at the lowest and the highest lines, which the loop turns into two bounds.
        at_best, safe_up_to = _headcounts(slices, ends[k], weights, np.full(2, first))
        for j, c in enumerate(columns):
            # Its lowest threshold, since they rise with n and, as n >= K >= 2, fall with the round.
            # Once every size is done with c this is infinite, and c is put last.
            limit = thresholds[now.stop - 1, np.uint64(max(smallest[c], smallest_running))]
            at_best[j] = at_best[j] * (first / last) - (limit == np.inf)
            # Its worst value, plus the threshold: no rival below that can remove it.
            safe_up_to[j] = (1 + safe_up_to[j]) * (first / last) - 1 + limit - TIE
        leader, top, second = _rivals(at_best, columns, rule[1], None, np.inf)
        at_risk = np.where(groups == leader, second, top) > safe_up_to
        if at_risk.any():
            # The same from below: who could remove the most exposed of its rivals?
            leader, top, second = _rivals(-safe_up_to, columns, rule[1], None, np.inf)
            exposed = -np.where(groups == leader, second, top)
            doubtful = np.flatnonzero(at_risk | (at_best > exposed))
            table = _headcounts(slices, lines[now], weights[:, doubtful], rounds[now])
            eliminate(state, rule, rounds[now], thresholds[now], columns[doubtful], table)


@compiled
def _headcounts(slices: tuple, lines: Array, weights: Array, counts: Array) -> Array:
    """Minus each mixture's share of poor, after ``counts[t]`` rounds and at the ``lines[t]``."""
    points = lines @ weights
    table = np.zeros(points.shape)
    _add_below(table, points, weights, counts, np.arange(len(counts)), slices)
    return table
