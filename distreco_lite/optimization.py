"""The best feasible mixture of known distributions, against which regret is measured."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import linprog, nnls

from . import functionals, mixtures
from .checks import Array, require
from .distributions import magnitude
from .feasible import Feasible, Polytope, as_feasible, ordered

_TRIES = 48  # points that the local search tries at each step


@dataclass(frozen=True, eq=False)
class Optimum:
    """The result of :func:`optimum`.

    Attributes:
        weights: The best mixture.
        value: The target's value there.
        exact: False if a numerical search found it, which may have stopped short.
        method: How it was found, in words.
    """

    weights: Array
    value: float
    exact: bool
    method: str


def optimum(distributions: Sequence[object], T: object, feasible: Feasible) -> Optimum:
    """Maximize a target over the whole feasible set, whatever its resolution.

    The vertices suffice for a finite set or a quasi-convex target, and the distance to a target
    cdf is a linear program. Otherwise a local search starts from the best grid point of each of
    the three most promising pieces. It never does worse than the grid, but can miss a peak that
    is narrower than the grid's step, or stall on a sharp ridge.

    Args:
        distributions: Each treatment's distribution.
        T: The target.
        feasible: What may be rolled out.

    Returns:
        An :class:`Optimum`.

    >>> from distreco_lite import Empirical, Mean
    >>> best = optimum([Empirical([0]), Empirical([1])], Mean(), Feasible.simplex(2, upper=0.75))
    >>> best.weights, best.value
    (array([0.25, 0.75]), 0.75)
    """
    T = functionals.as_functional(T)
    known = T.checked(distributions, as_feasible(feasible).K)
    evaluate = partial(T.evaluate_used, distribution=known.__getitem__)

    def best_of(points: Array, values: Array, exact: bool, method: str) -> Optimum:
        """The first of the points that are tied for the best value."""
        first = T.tied(values, max(map(magnitude, known))).argmax()
        return Optimum(points[first].copy(), float(values[first]), exact, method)

    if feasible.is_finite or T.quasi_convex:
        return best_of(
            feasible.vertices, evaluate(feasible.vertices), True, "comparison of the vertices"
        )
    grid = ordered([feasible.default_grid, feasible.candidates(T)])
    on_grid = evaluate(grid)
    pieces = [piece for piece in feasible.pieces if len(piece.vertices) > 1]
    if type(T) is functionals.NegativeDistance:
        method = "linear programming"
        gaps = mixtures.Mixtures(grid, known).gaps(T.target).T
        found = np.array([_closest(gaps, piece) for piece in pieces])
    else:
        method = "a grid, then a local search"
        ranked = grid[np.argsort(-on_grid, kind="stable")]
        # For each piece, the rank of its best grid point and its own number; best first.
        starts = sorted((piece.contains(ranked).argmax(), j) for j, piece in enumerate(pieces))
        found = np.array([_climb(evaluate, ranked[k], pieces[j].vertices) for k, j in starts[:3]])
    # What was found goes last, so that it wins only by more than rounding noise.
    values = np.r_[on_grid, evaluate(found)]
    return best_of(np.r_[grid, found], values, type(T) is functionals.NegativeDistance, method)


def _closest(gaps: Array, piece: Polytope) -> Array:
    """Find the weights in a piece that minimize the largest of ``abs(gaps @ weights)``.

    ``gaps`` can have very many rows. So solve for about 200 of them, add the row where that
    solution is worst, and repeat until the worst row is already among them.
    """
    K = gaps.shape[1]
    rows = list(range(0, len(gaps), 1 + len(gaps) // 200))
    while True:
        # The variables are the weights, then the distance. Gaps are magnified because the
        # solver's tolerance is absolute.
        both_signs = 1e4 * np.r_[gaps[rows], -gaps[rows]]
        solved = linprog(
            c=[0] * K + [1],
            A_ub=np.block(
                [
                    [both_signs, -np.ones((len(both_signs), 1))],
                    [piece.A, np.zeros((len(piece.b), 1))],
                ]
            ),
            b_ub=np.r_[np.zeros(len(both_signs)), piece.b],
            A_eq=[[1] * K + [0]],
            b_eq=[1],
            bounds=[*zip(piece.lower, piece.upper, strict=True), (0, None)],
        )
        require(
            solved.success,
            f"The linear program for the closest mixture failed: {solved.message} Loosen the "
            "feasible set's limits, or list the weights to compare with Feasible.points.",
        )
        weights = solved.x[:K].clip(0)
        worst = int(np.abs(gaps @ weights).argmax())
        if worst in rows:
            return weights / weights.sum()
        rows.append(worst)


def _climb(evaluate: Callable[[Array], Array], start: Array, vertices: Array) -> Array:
    """Improve on ``start`` by ever smaller random steps, which copes with kinks and jumps.

    A point is held as shares of the vertices, so that every step stays feasible.
    """
    rng = np.random.default_rng(0)
    shares = nnls(vertices.T, start)[0]  # start = shares @ vertices
    value = evaluate(start[None])[0]
    step = 0.2
    for _ in range(500):
        # Each try changes the shares that are above 0. Half of them also change a random one.
        moving = np.tile(shares > 0, (_TRIES, 1))
        moving[np.arange(0, _TRIES, 2), rng.integers(len(vertices), size=_TRIES // 2)] = True
        lengths = step * 10 ** rng.uniform(-1.5, 0, size=(_TRIES, 1))
        nearby = np.maximum(shares + lengths * moving * rng.uniform(-1, 1, moving.shape), 0)
        nearby = nearby[nearby.any(axis=1)]
        nearby /= nearby.sum(axis=1, keepdims=True)
        values = evaluate(nearby @ vertices)
        if values.max() > value:
            shares = nearby[values.argmax()]
            value = values.max()
            step = min(1.5 * step, 0.2)
        elif step < 3e-12:
            break
        else:
            step /= 3
    return shares / shares.sum() @ vertices
