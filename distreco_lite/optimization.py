"""The best feasible mixture of known distributions, against which regret is measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog, nnls

from .checks import Array
from .distributions import Distribution, DistributionLike, magnitude
from .feasible import Feasible, Polytope, as_feasible, ordered
from .functionals import Functional, NegativeDistance, Target, as_functional
from .mixtures import Mixtures

# The linear program
_FIRST_ROWS = 200  # about so many of the gaps are in its first version
_MAGNIFICATION = 1e4  # of the gaps, because the solver's tolerance is absolute

# The local search
_STARTS = 3  # the pieces in which it is run
_MAX_STEPS = 500
_TRIES = 48  # points that it tries at each step
_LONGEST_STEP = 0.2
_LENGTHEN = 1.5  # the step is multiplied by this after a gain
_SHORTEN = 3  # and divided by this after none
_SHORTEST_STEP = 3e-12  # a shorter one gains no more than rounding noise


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


def optimum(distributions: Sequence[DistributionLike], T: Target, feasible: Feasible) -> Optimum:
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
    T = as_functional(T)
    feasible = as_feasible(feasible)
    known = T.checked(distributions, feasible.K)
    if feasible.is_finite or T.quasi_convex:
        values = T.values_on(feasible.vertices, known)
        weights, value = _first_best(T, known, feasible.vertices, values)
        return Optimum(weights, value, exact=True, method="comparison of the vertices")

    grid = ordered([feasible.default_grid, feasible.candidates(T)])
    on_grid = T.values_on(grid, known)
    pieces = [piece for piece in feasible.pieces if len(piece.vertices) > 1]
    if type(T) is NegativeDistance:  # a subclass may be another target
        exact, method = True, "linear programming"
        gaps = Mixtures(grid, known).gaps(T.target).T
        found = np.array([_closest(gaps, piece) for piece in pieces])
    else:
        exact, method = False, "a grid, then a local search"
        starts = _promising_starts(pieces, grid, on_grid)
        found = np.array([_climb(T, known, start, piece.vertices) for start, piece in starts])

    # What was found goes last, so that it wins only by more than rounding noise.
    points = np.concatenate([grid, found])
    values = np.concatenate([on_grid, T.values_on(found, known)])
    weights, value = _first_best(T, known, points, values)
    return Optimum(weights, value, exact, method)


def _first_best(
    T: Functional, known: Sequence[Distribution], points: Array, values: Array
) -> tuple[Array, float]:
    """The first of the points that are tied for the best value, and its value."""
    largest_outcome = max(magnitude(F) for F in known)
    first = T.tied(values, largest_outcome).argmax()
    return points[first].copy(), float(values[first])


def _closest(gaps: Array, piece: Polytope) -> Array:
    """Find the weights in a piece that minimize the largest of ``abs(gaps @ weights)``.

    ``gaps`` can have very many rows. So solve for a few of them, add the row where that solution
    is worst, and repeat until the worst row is already among them.
    """
    stride = 1 + len(gaps) // _FIRST_ROWS
    rows = list(range(0, len(gaps), stride))
    while True:
        weights = _solve_closest(gaps[rows], piece)
        worst = int(np.abs(gaps @ weights).argmax())
        if worst in rows:
            return weights / weights.sum()
        rows.append(worst)


def _solve_closest(gaps: Array, piece: Polytope) -> Array:
    """Minimize d, subject to ``-d <= gaps @ weights <= d`` and to the piece's limits."""
    # The variables are the K weights, and then d.
    K = gaps.shape[1]
    signed_gaps = _MAGNIFICATION * np.concatenate([gaps, -gaps])
    gap_less_d = np.column_stack([signed_gaps, -np.ones(len(signed_gaps))])
    piece_limits = np.column_stack([piece.A, np.zeros(len(piece.A))])
    weight_bounds = list(zip(piece.lower, piece.upper, strict=True))
    solution = linprog(
        c=[0] * K + [1],
        A_ub=np.concatenate([gap_less_d, piece_limits]),
        b_ub=np.concatenate([np.zeros(len(gap_less_d)), piece.b]),
        A_eq=[[1] * K + [0]],
        b_eq=[1],
        bounds=weight_bounds + [(0, None)],
    )
    if not solution.success:
        raise ValueError(
            f"The linear program for the closest mixture failed: {solution.message} Loosen the "
            "feasible set's limits, or list the weights to compare with Feasible.points."
        )
    return np.maximum(solution.x[:K], 0)


def _promising_starts(
    pieces: Sequence[Polytope], grid: Array, on_grid: Array
) -> list[tuple[Array, Polytope]]:
    """The pieces with the best grid points, best first, each with that point."""
    ranked = grid[np.argsort(-on_grid, kind="stable")]
    # Of booleans, argmax gives the first that is true.
    best_rank = [piece.contains(ranked).argmax() for piece in pieces]
    promising = np.argsort(best_rank, kind="stable")[:_STARTS]
    return [(ranked[best_rank[j]], pieces[j]) for j in promising]


def _climb(T: Functional, known: Sequence[Distribution], start: Array, vertices: Array) -> Array:
    """Improve on ``start`` by ever smaller random steps, which copes with kinks and jumps.

    A point is held as shares of the vertices, so that every step stays feasible.
    """
    rng = np.random.default_rng(0)
    # Solve start = shares @ vertices. The shares sum to one, because start and each vertex do.
    shares, _ = nnls(vertices.T, start)
    value = T.values_on(start[np.newaxis], known)[0]
    step = _LONGEST_STEP
    for _ in range(_MAX_STEPS):
        tries = _nearby(shares, step, rng)
        values = T.values_on(tries @ vertices, known)
        if values.max() > value:
            shares = tries[values.argmax()]
            value = values.max()
            step = min(_LENGTHEN * step, _LONGEST_STEP)
        elif step < _SHORTEST_STEP:
            break
        else:
            step /= _SHORTEN
    return (shares / shares.sum()) @ vertices


def _nearby(shares: Array, step: float, rng: np.random.Generator) -> Array:
    """Random shares within about ``step`` of the given ones, one try a row."""
    # Each try changes the shares that are above 0. Every other try also changes a random one.
    moving = np.tile(shares > 0, (_TRIES, 1))
    every_other = np.arange(0, _TRIES, 2)
    moving[every_other, rng.integers(len(shares), size=len(every_other))] = True
    # The tries differ in length, from a thirtieth of the step to all of it.
    lengths = step * 10 ** rng.uniform(-1.5, 0, size=(_TRIES, 1))
    moves = lengths * moving * rng.uniform(-1, 1, size=moving.shape)
    tries = np.maximum(shares + moves, 0)
    tries = tries[tries.any(axis=1)]
    return tries / tries.sum(axis=1, keepdims=True)
