"""Feasible sets of weights, and the finite candidates that a policy chooses from."""

import itertools
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..checks import TIE, Array, ArrayLike, finite, integer, on_simplex, require
from ..functionals import Target, as_functional
from .polytope import Polytope

#: The largest grid that is built, counted over ``lower`` and ``upper`` before ``A_ub`` applies.
MAX_GRID = 200_000
_DEFAULT_GRID = 12_000  # the most points in a grid that the reader did not ask for
_ROUND_RESOLUTIONS = (100, 50, 20, 10, 5, 4, 2)  # those that such a grid may have
_MAX_ENTRY_COSTS = 10  # each doubles the number of pieces
_SAME_WEIGHT = 1e-9  # a reader's weights may differ by this much from those that are meant
WEIGHT_DECIMALS = 11  # computed weights that agree to so many are the same

#: The treatments of each group.
Groups: TypeAlias = tuple[tuple[int, ...], ...]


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
        # A set that is given as ``points`` has no polytopes, until ``pieces`` makes one of each.
        self._polytopes = [piece for piece in pieces if len(piece.vertices) > 0]
        if points is not None:
            self.vertices = ordered([points])
        elif self._polytopes:
            self.vertices = ordered([piece.vertices for piece in self._polytopes])
        else:
            raise ValueError(
                "The feasible set is empty: the limits are infeasible, as no weights that sum to 1 "
                "meet them all. Loosen lower, upper or b_ub."
            )
        self.K: int = self.vertices.shape[1]
        require(self.K >= 2, "There must be at least 2 treatments.")
        self.is_finite = all(len(piece.vertices) == 1 for piece in self._polytopes)
        self._groups = groups
        self.resolution: int | None = None
        self._grid: Array | None = None
        if resolution is not None:
            self.resolution = integer("resolution", resolution)
            self._grid = self.grid(self.resolution)

    @classmethod
    def single(cls, K: int) -> "Feasible":
        """One treatment for everybody.

        Args:
            K: The number of treatments.

        Returns:
            The set of the K unit vectors.
        """
        K = integer("K", K, minimum=2)
        return cls(points=np.eye(K))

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
        whole = _within_limits(K, lower, upper, A_ub, b_ub)
        return cls([whole], resolution)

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
        K = sum(len(group) for group in members)
        whole = _within_limits(K, lower, upper, A_ub, b_ub)
        pieces = [whole.using(np.isin(range(K), group)) for group in members]
        feasible = cls(pieces, resolution, members)

        # A group that can never be rolled out is surely a mistake in the limits.
        points = feasible.vertices if feasible._grid is None else feasible._grid
        for group in members:
            if not points[:, list(group)].any():
                where = "" if resolution is None else f" on the grid with step 1/{resolution}"
                raise ValueError(
                    f"The group {list(group)} is infeasible: none of its weights meets the "
                    f"limits{where}."
                )
        return feasible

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
            resolution, lower, upper, A_ub, b_ub: As for :meth:`simplex`. A treatment with a
                ``lower`` above 0 is therefore always used.

        Returns:
            A set with one convex piece for each choice of treatments to use.
        """
        whole = _within_limits(K, lower, upper, A_ub, b_ub)
        entry = _shares("minimum", minimum, K)
        require(
            np.count_nonzero(entry) <= _MAX_ENTRY_COSTS,
            f"At most {_MAX_ENTRY_COSTS} treatments may have an entry cost.",
        )
        # A treatment may be left out if it has an entry cost, and no lower limit demands it.
        optional = (entry > 0) & (whole.lower == 0)
        choices = [(False, True) if may_be_left_out else (True,) for may_be_left_out in optional]
        pieces = [whole.using(np.array(used), entry) for used in itertools.product(*choices)]
        return cls(pieces, resolution)

    @cached_property
    def pieces(self) -> list[Polytope]:
        """The polytopes whose union is the set; each has ``vertices``."""
        if self._polytopes:
            return self._polytopes
        return [_within_limits(self.K, lower=point, upper=point) for point in self.vertices]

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
            distances = np.abs(self.vertices - w).max(axis=1)
            return bool(distances.min() <= _SAME_WEIGHT)
        if abs(w.sum() - 1) > _SAME_WEIGHT:
            return False
        return any(piece.contains(w) for piece in self._polytopes)

    def _grid_size(self, resolution: int) -> int:
        """The size of a grid, before ``A_ub`` applies and without building it."""
        return sum(piece.count_grid(resolution) for piece in self.pieces)

    def grid(self, resolution: int) -> Array:
        """Lay a grid over the set.

        Args:
            resolution: The number of steps from 0 to 1.

        Returns:
            The feasible multiples of ``1 / resolution``, one a row and in lexicographic order.
        """
        resolution = integer("resolution", resolution)
        count = self._grid_size(resolution)
        require(
            count <= MAX_GRID,
            f"The grid with step 1/{resolution} has {count:,} points, above the limit of "
            f"{MAX_GRID:,}. Lower the resolution.",
        )
        points = ordered([piece.grid(resolution) for piece in self.pieces])
        require(
            len(points) > 0,
            f"The grid with step 1/{resolution} is empty: no point of it is feasible. "
            "Change the resolution, or leave it out.",
        )
        return points

    @cached_property
    def _default_resolution(self) -> int:
        """The finest of some round resolutions whose grid is small enough."""
        for resolution in _ROUND_RESOLUTIONS:
            if self._grid_size(resolution) <= _DEFAULT_GRID:
                return resolution
        return 1

    @cached_property
    def default_grid(self) -> Array:
        """The vertices, and a grid of at most 12,000 points whose step is 1/100 or coarser."""
        grids = [piece.grid(self._default_resolution) for piece in self._polytopes]
        return ordered([self.vertices, *grids])

    def candidates(self, T: Target) -> Array:
        """List what a policy chooses from.

        Args:
            T: The target.

        Returns:
            The weight vectors that are compared, one a row and in lexicographic order.
        """
        if self._grid is not None:
            return self._grid
        if self.is_finite or as_functional(T).quasi_convex:
            return self.vertices
        return self.default_grid

    def describe(self, T: Target) -> str:
        """Name the candidates in words.

        Args:
            T: The target.

        Returns:
            A phrase such as "all 3 extreme points".
        """
        count = len(self.candidates(T))
        if self.resolution is not None:
            return f"the grid with step 1/{self.resolution} ({count:,} points)"
        if self.is_finite:
            return f"all {count:,} feasible points"
        # Under entry costs, a vertex of one piece can lie between two points of other pieces.
        has_entry_costs = self._groups is None and len(self._polytopes) > 1
        corners = "vertices" if has_entry_costs else "extreme points"
        if as_functional(T).quasi_convex:
            return f"all {count:,} {corners}"
        step = f"1/{self._default_resolution}"
        return f"the grid with step {step} and the {corners} ({count:,} points)"

    def partition(self, T: Target) -> Groups:
        """Find Policy 3's groups.

        Args:
            T: The target, on which the candidates depend.

        Returns:
            The groups that were declared, else the finest that no candidate straddles.
        """
        if self._groups is not None:
            return self._groups
        points = self.candidates(T)
        linked = points.T @ points > 0  # whether some candidate uses both of two treatments
        _, labels = connected_components(linked)
        # A group needs a candidate, so treatments that none uses join the first one that is used.
        used = points.any(axis=0)
        labels[~used] = labels[used][0]
        members: dict[int, list[int]] = {}
        for treatment, label in enumerate(labels):
            members.setdefault(label, []).append(treatment)
        return tuple(tuple(group) for group in members.values())

    def __repr__(self) -> str:
        return f"<feasible set of {self.K} treatments with {len(self.vertices)} vertices>"


def as_feasible(feasible: object) -> Feasible:
    """Check that an argument is a feasible set."""
    if not isinstance(feasible, Feasible):
        raise ValueError("feasible must be a set such as Feasible.single(K).")
    return feasible


def ordered(blocks: Sequence[Array]) -> Array:
    """Stack rows of weights in lexicographic order, without repeats, ignoring rounding noise."""
    rows = np.concatenate(blocks)
    _, first_of_each = np.unique(rows.round(WEIGHT_DECIMALS), axis=0, return_index=True)
    distinct = rows[first_of_each]
    distinct.setflags(write=False)
    return distinct


def partition_of(item: str, groups: Iterable[Iterable[int]]) -> Groups:
    """Check that non-empty groups hold each of 0, 1, ... exactly once. Errors call one an item."""
    members = []
    try:
        for group in groups:
            numbers = [integer(f"A {item}", i, minimum=0) for i in group]
            members.append(tuple(sorted(numbers)))
    except TypeError:  # something that should be a list is not
        raise ValueError(f"Give the groups as lists of {item}s, such as [[0, 1], [2]].") from None
    require(members and all(members), f"A group is empty: each needs at least one {item}.")
    listed = sorted(itertools.chain(*members))
    # In order, they must read 0, 1, 2, ... A repeat falls behind that count, and a gap runs ahead.
    for expected, found in enumerate(listed):
        require(found >= expected, f"The groups overlap: {item} {found} is listed twice.")
        require(found == expected, f"No group has {item} {expected}; {item}s count from 0.")
    return tuple(members)


def _shares(name: str, shares: ArrayLike, K: int) -> Array:
    """Check one share, or one for each treatment, and return K of them."""
    values = finite(name, np.ravel(shares))
    require(len(values) in (1, K), f"{name} must be one number, or one for each of {K} treatments.")
    require(values.min() >= 0 and values.max() <= 1 + TIE, f"{name} must be shares from 0 to 1.")
    return np.full(K, values)


def _within_limits(
    K: int,
    lower: ArrayLike,
    upper: ArrayLike,
    A_ub: ArrayLike | None = None,
    b_ub: ArrayLike | None = None,
) -> Polytope:
    """Check the limits, and return the polytope that they leave."""
    K = integer("K", K, minimum=2)
    lower = _shares("lower", lower, K)
    upper = _shares("upper", upper, K)
    if A_ub is None and b_ub is None:
        return Polytope(lower, upper, A=np.empty((0, K)), b=np.empty(0))
    if A_ub is None or b_ub is None:
        raise ValueError("Give both A_ub and b_ub, or neither.")
    A = finite("A_ub", A_ub, ndim=2)
    b = finite("b_ub", np.ravel(b_ub))
    require(A.shape == (len(b), K), f"A_ub needs {K} columns, and a row for each b_ub.")
    # Each limit is divided by its largest coefficient, so that its unit does not matter.
    scale = np.abs(A).max(axis=1)
    scale[scale == 0] = 1
    return Polytope(lower, upper, A=A / scale[:, np.newaxis], b=b / scale)
