"""The search of all trees of depth one or two, for the highest mean score.

A tree asks yes-or-no questions, each about one covariate. Every leaf of every tree holds those who
gave some pair of answers. So one table, with a row and a column for each answer, values them all.
"""

import itertools
from typing import TypeAlias

import numpy as np
from scipy import linalg, sparse

from ...checks import Array
from .groups import Group, overlap
from .levels import Levels
from .limits import Limits
from .scores import Cells
from .subjects import Subjects

#: Of a category with up to this many levels, every division into two is tried.
FEW_LEVELS = 6
#: A leaf needs this many outcomes of every treatment.
LEAST_OUTCOMES = 5
_MOST_PRICES = 20  # under one limit, the price settles after about six
_RUNNERS_UP = 3

#: The two answers that a leaf's members gave, or their one answer twice.
Leaf: TypeAlias = tuple[int, int]


class Trees:
    """All the trees whose leaves are large enough.

    Args:
        subjects: The experiment.
        scores: A first score for each subject, to put the levels of a large category in order.
        depth: The most questions that anybody is asked, 1 or 2.
        min_size: The fewest subjects in a leaf.
    """

    def __init__(self, subjects: Subjects, scores: Array, depth: int, min_size: int) -> None:
        self._subjects = subjects
        self._depth = depth

        # Answer 2q is "yes" to question q, and answer 2q + 1 is "no".
        self._answers: list[Group] = []
        blocks, has_level = [], []
        for c, levels in enumerate(subjects.levels):
            level = subjects.level[:, c]
            yes = _questions(levels, Cells(subjects, level, levels.count), scores)
            answers = np.stack([yes, ~yes], axis=1).reshape(-1, levels.count)
            self._answers += [{c: frozenset(np.flatnonzero(row).tolist())} for row in answers]
            blocks.append(answers)
            has_level.append(sparse.eye_array(levels.count, format="csr")[level])
        self._allows_level = linalg.block_diag(*blocks).astype(float)
        self._has_level = sparse.hstack(has_level, format="csr")

        self._shares = self._sums(subjects.share)
        self._is_large = self._sums(np.ones(len(subjects.share))) >= min_size
        self._weights = []
        for i in range(subjects.K):
            own_weight = subjects.weight * (subjects.treatment == i)
            self._weights.append(self._sums(own_weight))
            self._is_large &= self._sums(own_weight > 0) >= LEAST_OUTCOMES

    @property
    def exist(self) -> bool:
        """Whether some question leaves enough subjects on both sides."""
        return bool(self._is_large.diagonal().reshape(-1, 2).all(axis=1).any())

    def _sums(self, numbers: Array) -> Array:
        """For each pair of answers, the sum of one number for each subject who gave both."""
        (counted,) = numbers.nonzero()
        has_level = self._has_level[counted]
        by_pair_of_levels = has_level.T @ has_level.multiply(numbers[counted, None].astype(float))
        return self._allows_level @ by_pair_of_levels.toarray() @ self._allows_level.T

    def promising(self, scores: Array, limits: Limits, penalty: float) -> list[list[Group]]:
        """The leaves of the trees that are best at some prices for the treatments.

        The first prices are 0. Each further set is that at which the trees found so far would
        just keep to the limits. If none binds, the one tree returned has the highest mean score.

        Args:
            scores: Each subject's score.
            limits: The budget and the caps.
            penalty: What a second question must add to the mean score.
        """
        subjects = self._subjects
        # What each possible leaf adds to the mean score under each treatment, unless it is small.
        totals = np.full((subjects.K, *self._shares.shape), -np.inf)
        for i, weights in enumerate(self._weights):
            sums = self._sums(subjects.weight * scores * (subjects.treatment == i))
            np.divide(self._shares * sums, weights, out=totals[i], where=self._is_large)

        # The plans to mix begin with one treatment for everybody, so that some mixture is allowed.
        values = list(np.bincount(subjects.treatment, subjects.weight * scores))
        overall_shares = list(np.eye(subjects.K))
        prices = np.zeros(subjects.K)
        found = []
        for _ in range(_MOST_PRICES):
            net = totals - prices[:, None, None] * self._shares
            leaves, *runners_up = self._best_trees(net.max(axis=0), penalty)
            if leaves not in found:
                found.append(leaves)
            rows, columns = np.transpose(leaves)
            chosen = net[:, rows, columns].argmax(axis=0)
            values.append(totals[chosen, rows, columns].sum() - penalty * (len(leaves) - 2))
            overall_shares.append(self._shares[rows, columns] @ np.eye(subjects.K)[chosen])

            last_prices = prices
            prices = limits.prices(np.array(values), np.array(overall_shares))
            if np.allclose(prices, last_prices, rtol=1e-3, atol=0):
                break
        # Prices find the best mixture of trees. By itself, another tree may use the limits better.
        if prices.any():
            found += [tree for tree in runners_up if tree not in found]
        return [[overlap(self._answers[a], self._answers[b]) for a, b in tree] for tree in found]

    def _best_trees(self, worth: Array, penalty: float) -> list[list[Leaf]]:
        """The best tree for each of the few best first questions, given each leaf's worth."""
        if_left_whole = worth.diagonal()
        if_divided = worth[:, 0::2] + worth[:, 1::2] - penalty
        is_divided = (self._depth == 2) & (if_divided.max(axis=1) > if_left_whole)
        at_best = np.where(is_divided, if_divided.max(axis=1), if_left_whole)
        by_first = at_best[0::2] + at_best[1::2]

        def leaves_after(answer: int) -> list[Leaf]:
            if not is_divided[answer]:
                return [(answer, answer)]
            second = int(if_divided[answer].argmax())
            return [(answer, 2 * second), (answer, 2 * second + 1)]

        best = np.argsort(-by_first, kind="stable")[: 1 + _RUNNERS_UP].tolist()
        return [
            leaves_after(2 * q) + leaves_after(2 * q + 1) for q in best if by_first[q] > -np.inf
        ]


def _questions(levels: Levels, by_level: Cells, scores: Array) -> Array:
    """For each question about a covariate (a row), the levels at which the answer is yes."""
    n = levels.count
    if levels.cuts is not None:
        at_most = np.tri(len(levels.cuts), n, dtype=bool)
        if not levels.has_gaps:
            return at_most
        is_gap = np.arange(n) == levels.n_values
        return np.vstack([at_most, at_most | is_gap, is_gap])

    if n <= FEW_LEVELS:
        # The first level always says yes. The last of these rows would hold everybody.
        rows = [(True, *others) for others in itertools.product([False, True], repeat=n - 1)]
        return np.array(rows)[:-1]

    # Try each level alone. For each treatment, also try the levels in which it does best.
    means = by_level.means(scores)
    advantages = means - means.mean(axis=1, keepdims=True)
    questions = [np.eye(n, dtype=bool)]
    for advantage in advantages.T:
        ranks = advantage.argsort().argsort()  # 0 for the level in which it does worst
        questions.append(ranks < np.arange(1, n)[:, None])
    yes = np.vstack(questions)
    # A question and its opposite are one. Word each so that the first level says yes.
    return np.unique(yes == yes[:, :1], axis=0)
