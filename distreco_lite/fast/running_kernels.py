"""Compiled loops that give a statistic after each outcome, as if it were computed afresh.

A row holds one experiment's outcomes in order of arrival.
"""

import numpy as np

from ..checks import Array
from .compiling import compiled


@compiled
def running_sum(terms: Array) -> Array:
    """``terms.cumsum(axis=1)``, but what each addition loses to rounding is added back."""
    sums = np.empty(terms.shape)
    for b in range(len(terms)):
        total = 0.0
        lost = 0.0
        for m, term in enumerate(terms[b]):
            new_total = total + term
            lost += term - (new_total - total)
            total = new_total
            sums[b, m] = total + lost
    return sums


@compiled
def added_minima(outcomes: Array, order: Array) -> Array:
    """What each outcome adds to the sum of min(x, y) over all ordered pairs so far.

    A new x pairs once with itself, and twice with each earlier y. The minimum is y if y is
    smaller, and else x. A Fenwick tree over the ranks gives the number and the sum of the smaller
    ones in a logarithmic number of steps. ``order`` sorts each row.
    """
    length = outcomes.shape[1]
    added = np.empty(outcomes.shape)
    rank = np.empty(length, np.int64)
    for b in range(len(outcomes)):
        for place, m in enumerate(order[b]):
            rank[m] = place
        # A node covers the ranks just below its number, as many as its lowest set bit is worth.
        counts = np.zeros(length + 1, np.int64)
        sums = np.zeros(length + 1)
        for m, x in enumerate(outcomes[b]):
            n_smaller = 0
            sum_smaller = 0.0
            node = rank[m]
            while node > 0:
                n_smaller += counts[node]
                sum_smaller += sums[node]
                node &= node - 1  # clear the lowest set bit
            added[b, m] = x + 2 * (sum_smaller + (m - n_smaller) * x)

            node = rank[m] + 1
            while 0 < node <= length:
                counts[node] += 1
                sums[node] += x
                node += node & -node  # add the lowest set bit
    return added


@compiled
def largest_excess(masses: Array, ranks: Array, levels: Array) -> Array:
    """The most by which the cdf of the outcomes so far is above a target cdf. It takes one row.

    Outcome m has the weight ``masses[m]`` and the rank ``ranks[m]``, and the target cdf is
    ``levels[m]`` there. Once the weight seen is w, we want the outcome that maximizes

        (the weight seen up to it) - w * (its level).

    The sorted outcomes are the leaves of a tournament, in which node k is the match between nodes
    2k and 2k + 1. A growing w favours the left, where levels are lower, so a win for the right
    expires at a known w. A match is replayed only if it has expired or is above a new outcome.
    """
    n_leaves = 2 ** int(np.log2(len(ranks)) + 1)
    total = np.zeros(2 * n_leaves)  # the weight seen below the node
    mass = np.zeros(2 * n_leaves)  # the part of that total up to the node's winner
    level = np.ones(2 * n_leaves)  # the winner's level; a spare leaf is beyond every outcome
    expiry = np.zeros(2 * n_leaves)  # the w at which the node's match, or one below it, expires
    level[n_leaves + ranks] = levels
    expiry[n_leaves:] = np.inf

    root = 1
    excess = np.empty(len(ranks))
    seen = 0.0
    for m in range(len(ranks)):
        seen += masses[m]
        leaf = n_leaves + ranks[m]
        total[leaf] = masses[m]
        mass[leaf] = masses[m]
        node = leaf // 2
        while node >= root:
            left = 2 * node
            right = left + 1
            # First go down to replay what has expired. The way back up passes this node again.
            if expiry[left] <= seen:
                node = left
            elif expiry[right] <= seen:
                node = right
            else:
                # The right's winner has this much more weight up to it, but a higher level.
                lead = total[left] + mass[right] - mass[left]
                right_wins_until = lead / abs(level[right] - level[left])
                total[node] = total[left] + total[right]
                expiry[node] = min(expiry[left], expiry[right])
                if seen < right_wins_until:
                    mass[node] = mass[left] + lead
                    level[node] = level[right]
                    expiry[node] = min(expiry[node], right_wins_until)
                else:
                    mass[node] = mass[left]
                    level[node] = level[left]
                node //= 2
        excess[m] = mass[root] / total[root] - level[root]
    return excess
