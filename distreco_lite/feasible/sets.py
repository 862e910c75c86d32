"""Feasible sets of weights, and the finite candidates that a policy chooses from."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..checks import TIE, Array, ArrayLike, finite, integer, on_simplex, require
from ..functionals import as_functional
from .polytope import Polytope

#: The largest grid that is built, counted over ``lower`` and ``upper`` before ``A_ub`` applies.
MAX_GRID = 200_000
_DEFAULT_GRID = 12_000  # the most points in a grid that the reader did not ask for
_MAX_ENTRY_COSTS = 10  # each doubles the number of pieces

Groups = tuple[tuple[int, ...], ...]


class Feasible:
    """The weight vectors that may be rolled out: a finite set, or a union of polytopes.

    Build one with a class method. Unless it has a ``resolution``, policies choose among its
    vertices, which is exact for a quasi-convex target. For any other target a default grid is
    added, which :meth:`describe` names.

    Attributes:
        K: The number of treatments.
        vertices: The points of a finite set, else the vertices of every piece, one a row and in
            lexicographic order.
        is_finite: Whether the set has finitely many points.
        resolution: The number of steps in its grid, or ``None``.

    >>> Feasible.simplex(3, upper=0.5).vertices
    array([[0. , 0.5, 0.5],
           [0.5, 0. , 0.5],
           [0.5, 0.5, 0. ]])
    """

    def __init__(
        self,
        pieces: Sequence[Polytope] = (),
        resolution: int | None = None,
        groups: Groups | None = None,
        points: Array | None = None,
    ) -> None:
        self._polytopes = [piece for piece in pieces if len(piece.vertices)]
        require(
            self._polytopes or points is not None,
            "The feasible set is empty: the limits are infeasible, as no weights that sum to 1 "
            "meet them all. Loosen lower, upper or b_ub.",
        )
        self.vertices = ordered(
            [piece.vertices for piece in self._polytopes] if points is None else [points]
        )
        self.K: int = self.vertices.shape[1]
        require(self.K >= 2, "There must be at least 2 treatments.")
        self.is_finite = all(len(piece.vertices) == 1 for piece in self._polytopes)
        self.resolution = None if resolution is None else integer("resolution", resolution)
        self._groups = groups
        self._grid = None if self.resolution is None else self.grid(self.resolution)

    @classmethod
    def single(cls, K: int) -> "Feasible":
        """One treatment for everybody.

        Args:
            K: The number of treatments.

        Returns:
            The set of the K unit vectors.
        """
        return cls(points=np.eye(integer("K", K, minimum=2)))

    @classmethod
    def points(cls, weight_vectors: ArrayLike) -> "Feasible":
        """Any finite set.

        Args:
            weight_vectors: The mixtures that may be rolled out, one a row.

        Returns:
            The set of just those.
        """
        return cls(points=on_simplex("The set of weights", weight_vectors, ndim=2))

    @classmethod
    def simplex(
        cls,
        K: int,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        A_ub: ArrayLike | None = None,
        b_ub: ArrayLike | None = None,
        resolution: int | None = None,
    ) -> "Feasible":
        """Every mixture that meets some limits.

        Args:
            K: The number of treatments.
            lower, upper: The least and the most that a treatment's share may be: one number for
                all, or one for each.
            A_ub, b_ub: Further limits, such as a budget: ``A_ub @ weights <= b_ub``.
            resolution: With ``resolution=P`` policies choose among the feasible multiples of 1/P,
                of which there may be 200,000.

        Returns:
            A convex set.
        """
        return cls([_within_limits(K, lower, upper, A_ub, b_ub)], resolution)

    @classmethod
    def groups(
        cls,
        groups: Sequence[Sequence[int]],
        resolution: int | None = None,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        A_ub: ArrayLike | None = None,
        b_ub: ArrayLike | None = None,
    ) -> "Feasible":
        """Mixtures within any one of several incompatible groups (Example 2.6).

        Args:
            groups: Lists of treatments, such as ``[[0, 1], [2]]``. Each is in exactly one.
            resolution, lower, upper, A_ub, b_ub: As for :meth:`simplex`. ``lower`` and ``upper``
                bind only the treatments of the group that is rolled out.

        Returns:
            A set with one convex piece for each group.
        """
        members = partition_of("treatment", groups)
        K = sum(map(len, members))
        whole = _within_limits(K, lower, upper, A_ub, b_ub)
        result = cls([whole.using(np.isin(range(K), g)) for g in members], resolution, members)
        # Each treatment's total weight over the candidates, which is 0 if none uses it.
        usable = (result.vertices if result._grid is None else result._grid).sum(axis=0)
        for group in members:
            require(
                usable[list(group)].any(),
                f"The group {list(group)} is infeasible: none of its weights meets the limits"
                + (f" on the grid with step 1/{resolution}." if resolution else "."),
            )
        return result

    @classmethod
    def entry_costs(
        cls,
        K: int,
        minimum: ArrayLike,
        resolution: int | None = None,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        A_ub: ArrayLike | None = None,
        b_ub: ArrayLike | None = None,
    ) -> "Feasible":
        """Mixtures in which a treatment is either not used or used at scale (Example 5.3).

        Args:
            K: The number of treatments.
            minimum: The least share of a treatment that is used: one number for all, or one for
                each. At most ten may be above 0.
            resolution, lower, upper, A_ub, b_ub: As for :meth:`simplex`.

        Returns:
            A set with one convex piece for each choice of treatments to use.
        """
        whole = _within_limits(K, lower, upper, A_ub, b_ub)
        entry = _shares("minimum", minimum, K)
        require(
            np.count_nonzero(entry) <= _MAX_ENTRY_COSTS,
            f"At most {_MAX_ENTRY_COSTS} treatments may have an entry cost.",
        )
        # Whether each treatment is used. One without an entry cost is always allowed.
        options = [(False, True) if cost > 0 else (True,) for cost in entry]
        return cls(
            [whole.using(np.array(used), entry) for used in itertools.product(*options)], resolution
        )

    @cached_property
    def pieces(self) -> list[Polytope]:
        """The polytopes whose union is the set; each has ``vertices``."""
        # In a finite set, each point w is a piece with lower = upper = w.
        return self._polytopes or [_within_limits(self.K, w, w, None, None) for w in self.vertices]

    def contains(self, weights: ArrayLike) -> bool:
        """Test a mixture.

        Args:
            weights: One for each treatment.

        Returns:
            Whether they belong to the set, up to rounding error.
        """
        w = finite("The weights", weights)
        require(len(w) == self.K, f"Give one weight for each of the {self.K} treatments.")
        if not self._polytopes:
            return bool(np.abs(self.vertices - w).max(axis=1).min() <= 1e-9)
        return bool(abs(w.sum() - 1) <= 1e-9) and any(p.contains(w) for p in self._polytopes)

    def _count(self, resolution: int) -> int:
        """The size of a grid, before ``A_ub`` applies and without building it."""
        return sum(piece.count_grid(resolution) for piece in self.pieces)

    def grid(self, resolution: int) -> Array:
        """Lay a grid over the set.

        Args:
            resolution: The number of steps from 0 to 1.

        Returns:
            The feasible multiples of ``1 / resolution``, one a row and in lexicographic order.
        """
        count = self._count(integer("resolution", resolution))
        require(
            count <= MAX_GRID,
            f"The grid with step 1/{resolution} has {count:,} points, above the limit of "
            f"{MAX_GRID:,}. Lower the resolution.",
        )
        points = ordered([piece.grid(resolution) for piece in self.pieces])
        require(
            len(points),
            f"The grid with step 1/{resolution} is empty: no point of it is feasible. "
            "Change the resolution, or leave it out.",
        )
        return points

    @cached_property
    def _default_resolution(self) -> int:
        """The finest of some round resolutions whose grid is small enough."""
        return next((P for P in (100, 50, 20, 10, 5, 4, 2) if self._count(P) <= _DEFAULT_GRID), 1)

    @cached_property
    def default_grid(self) -> Array:
        """The vertices, and a grid of at most 12,000 points whose step is 1/100 or coarser."""
        return ordered(
            [self.vertices, *(piece.grid(self._default_resolution) for piece in self._polytopes)]
        )

    def candidates(self, T: object) -> Array:
        """List what a policy chooses from.

        Args:
            T: The target.

        Returns:
            The weight vectors that are compared, one a row and in lexicographic order.
        """
        if self._grid is not None:
            return self._grid
        exact = self.is_finite or as_functional(T).quasi_convex
        return self.vertices if exact else self.default_grid

    def describe(self, T: object) -> str:
        """Name the candidates in words.

        Args:
            T: The target.

        Returns:
            A phrase such as "all 3 extreme points".
        """
        points = self.candidates(T)
        if points is self._grid:
            return f"the grid with step 1/{self.resolution} ({len(points):,} points)"
        if self.is_finite:
            return f"all {len(points):,} feasible points"
        # Under entry costs, a vertex of one piece can lie between two points of other pieces.
        corners = "extreme points" if self._groups or len(self._polytopes) == 1 else "vertices"
        if points is self.vertices:
            return f"all {len(points):,} {corners}"
        return (
            f"the grid with step 1/{self._default_resolution} and the {corners} "
            f"({len(points):,} points)"
        )

    def partition(self, T: object) -> Groups:
        """Find Policy 3's groups.

        Args:
            T: The target, on which the candidates depend.

        Returns:
            The groups that were declared, else the finest that no candidate straddles.
        """
        if self._groups is not None:
            return self._groups
        points = self.candidates(T)
        # Two treatments are linked if some candidate uses both.
        _, labels = connected_components(points.T @ points > 0)
        used = points.any(axis=0)
        labels[~used] = labels[used][0]  # a group needs a candidate, so these join the first
        # dict.fromkeys lists the labels in order of first appearance.
        return tuple(tuple(np.flatnonzero(labels == g).tolist()) for g in dict.fromkeys(labels))

    def __repr__(self) -> str:
        return f"<feasible set of {self.K} treatments with {len(self.vertices)} vertices>"


def as_feasible(feasible: Any) -> Feasible:
    """Check that an argument is a feasible set."""
    require(isinstance(feasible, Feasible), "feasible must be a set such as Feasible.single(K).")
    return feasible


def ordered(blocks: Sequence[Array]) -> Array:
    """Stack rows of weights in lexicographic order, without repeats, ignoring rounding noise."""
    rows = np.concatenate(blocks)
    rows = rows[np.unique(rows.round(11), axis=0, return_index=True)[1]]
    rows.setflags(write=False)
    return rows


def partition_of(item: str, groups: Any) -> Groups:
    """Check that non-empty groups hold each of 0, 1, ... exactly once."""
    try:
        members = tuple(tuple(sorted(integer(f"A {item}", i, 0) for i in g)) for g in groups)
    except TypeError:
        raise ValueError(f"Give the groups as lists of {item}s, such as [[0, 1], [2]].") from None
    require(members and all(members), f"A group is empty: each needs at least one {item}.")
    for expected, found in enumerate(sorted(itertools.chain(*members))):
        require(found >= expected, f"The groups overlap: {item} {found} is listed twice.")
        require(found == expected, f"No group has {item} {expected}; {item}s count from 0.")
    return members


def _shares(name: str, shares: Any, K: int) -> Array:
    """Check one share, or one for each treatment, and return K of them."""
    values = finite(name, np.ravel(shares))
    require(len(values) in (1, K), f"{name} must be one number, or one for each of {K} treatments.")
    require(values.min() >= 0 and values.max() <= 1 + TIE, f"{name} must be shares from 0 to 1.")
    return values * np.ones(K)


def _within_limits(K: int, lower: Any, upper: Any, A_ub: Any, b_ub: Any) -> Polytope:
    """Check the limits, and return the polytope that they leave."""
    box = _shares("lower", lower, integer("K", K, minimum=2)), _shares("upper", upper, K)
    require((A_ub is None) == (b_ub is None), "Give both A_ub and b_ub, or neither.")
    if A_ub is None:
        return Polytope(*box, A=np.empty((0, K)), b=np.empty(0))
    A = finite("A_ub", A_ub, ndim=2)
    b = finite("b_ub", np.ravel(b_ub))
    require(A.shape == (len(b), K), f"A_ub needs {K} columns, and a row for each b_ub.")
    scale = np.where(A.any(axis=1), np.abs(A).max(axis=1), 1)  # so that units do not matter
    return Polytope(*box, A=A / scale[:, None], b=b / scale)
