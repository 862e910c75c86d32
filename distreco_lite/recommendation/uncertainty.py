"""The sampling error of any target's values, and the confidence statements that follow from it.

The influence function is measured, not derived. It is taken to be linear between some of the
outcomes, the *knots*. The weights near each knot are raised or lowered in balanced patterns, and
the changes in the target give one equation for each knot. The steps are as large as the sampling
error, so that a quantile or a moving poverty line crosses many outcomes.

:func:`error_parts` does that for each treatment, :class:`SamplingError` joins the treatments and
gives margins, and :func:`assess` turns the margins into statements.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import interpolate, linalg, sparse, special, stats

from .. import Empirical, Functional, progress
from ..checks import TIE, Array, require
from . import design, wording

_EXAMINED = 200  # the most candidates whose errors are measured; the others' are interpolated
_STEP = 2.0  # standard errors by which the weight near a knot is moved
_ATOMS = 8192  # the most outcomes on which a reweighted target is evaluated
# A statement fails in the samples that lack the rare outcomes, and those understate the skewness.
# So the correction for skewness is multiplied by this heuristic factor.
_LEAN = 3


class Part(NamedTuple):
    """One treatment's part of the sampling error of some candidates' values.

    Attributes:
        loadings: The errors are ``loadings @ z``, for uncorrelated z of variance 1.
        terms: How much of each z comes from each of :meth:`Group.terms`, one a row.
        group: The treatment's subjects.
    """

    loadings: Array
    terms: Array
    group: design.Group


def error_parts(
    T: Functional, candidates: Array, groups: list[design.Group], knots: int = 64
) -> list[Part]:
    """Each treatment's part of the candidates' errors. ``knots`` must be a power of 2."""
    return [
        _part(T, candidates, groups, i, knots)
        for i in progress.watched(range(len(groups)), "treatment")
    ]


def _part(T: Functional, candidates: Array, groups: list[design.Group], i: int, knots: int) -> Part:
    """Treatment i's part of the candidates' errors."""
    # Only candidates that use the treatment are affected. If none does, any one gives the zeros.
    using = np.flatnonzero(candidates[:, i]) if candidates[:, i].any() else [0]
    places, influence, remainder = _measure(T, candidates[using], groups, i, knots)
    # The candidates' influence functions are combinations of a few, which alone meet the data.
    shares, functions = _factors(influence)
    sizes, terms = _factors(
        [groups[i].terms(np.interp(groups[i].outcomes, places, f)) for f in functions]
    )
    columns = np.hstack([shares @ sizes, _factors(remainder)[0]])
    loadings = np.zeros((len(candidates), columns.shape[1]))
    loadings[using] = columns
    return Part(loadings, np.pad(terms.T, [(0, 0), (0, columns.shape[1] - len(terms))]), groups[i])


def _measure(
    T: Functional, candidates: Array, groups: list[design.Group], i: int, knots: int
) -> tuple[Array, Array, Array]:
    """The knots, each candidate's influence function at them, and loadings for what it misses."""
    F = groups[i].F
    # A large sample is thinned by merging neighbours. Its extremes stay as they are.
    n = len(F.outcomes)
    edges = np.union1d(_ranks(n, min(2 * n + 1, _ATOMS)), [1, n - 1])
    x = F.outcomes[(edges[:-1] + edges[1:]) // 2]
    p = np.add.reduceat(F.weights, edges[:-1])
    distinct = np.unique(x)
    places = distinct if len(distinct) <= knots else distinct[_ranks(len(distinct) - 1, knots)]
    # A knot's hat is 1 there, and falls linearly to 0 at the next knots.
    hats = np.array([np.interp(x, places, peak) for peak in np.eye(len(places))])
    # The relative standard error of the weight near each knot, and the share by which it is moved.
    errors = np.sqrt(np.sum(F.weights**2) / (hats @ p))
    steps = np.minimum(_STEP * errors, 1)
    # The patterns are orthogonal. Unflipped, some would move whole tails at once, and too far.
    flips = np.random.default_rng(0).choice([-1, 1], len(places))
    signs = linalg.hadamard(knots)[:, : len(places)] * flips
    # Each pattern leaves the total weight as it is, and every weight above 0.
    tilts = (signs * steps) @ (hats - (hats @ p)[:, None])
    damping = 0.95 / np.maximum(np.abs(tilts).max(axis=1, keepdims=True), 0.95)
    used = np.flatnonzero(candidates.any(axis=0)).tolist()

    def values(tilt: Array) -> Array:
        samples = [Empirical.from_sorted(x, p + p * tilt) if j == i else groups[j].F for j in used]
        return T.evaluate_mixtures(candidates[:, used], samples)

    centre = values(0 * p)
    moved = np.array([[values(tilt), values(-tilt)] for tilt in tilts * damping]) - centre
    require(np.isfinite(moved).all(), f"The {T.name} is undefined for slightly different weights.")
    # The odd part of a change is the slope. The even part is what no linear function explains.
    odd, even = (
        np.where(np.abs(change) > TIE * np.abs(centre), change / 2 / damping, 0)
        for change in (moved[:, 0] - moved[:, 1], moved[:, 0] + moved[:, 1])
    )
    # Averaging over the patterns isolates each knot's equation: the effect of raising its hat.
    influence = np.linalg.solve(hats * p @ hats.T, signs.T @ odd / knots / steps[:, None])
    return places, influence.T, even.T / np.sqrt(knots * (hats @ p) @ (steps / errors) ** 2)


def _ranks(last: int, count: int) -> Array:
    """Up to ``count`` whole numbers from 0 to ``last``, closer together near both ends."""
    return np.unique(np.round(last * np.sin(np.linspace(0, np.pi / 2, count)) ** 2).astype(int))


def _factors(matrix: Array | list[Array]) -> tuple[Array, Array]:
    """Two factors of a matrix. The second has orthonormal rows, and as few as will do."""
    left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
    rank = max(1, np.sum(sizes > 1e-8 * sizes[0]))
    return left[:, :rank] * sizes[:rank], right[:rank]


class SamplingError:
    """The joint error of some estimated values, from each treatment's part of it.

    Values are numbered as the parts' rows are. In a comparison, -1 stands for the constant 0.

    Attributes:
        loadings: The errors are ``loadings @ z``, for uncorrelated z of variance 1.
    """

    def __init__(self, parts: list[Part]) -> None:
        # Loadings on each treatment's own z, side by side. The last row is the constant 0.
        self._separate = np.pad(np.hstack([part.loadings for part in parts]), [(0, 1), (0, 0)])
        # Terms of different treatments are added if they belong to the same cell or unit.
        cells = len(parts[0].terms) - parts[0].group.size
        owners = np.concatenate([np.r_[:cells, cells + part.group.units] for part in parts])
        adding = sparse.csr_array((np.ones(len(owners)), (owners, np.arange(len(owners)))))
        terms = adding @ sparse.block_diag([sparse.coo_array(part.terms) for part in parts])
        correlation = (terms.T @ terms).toarray()
        np.fill_diagonal(correlation, 1)
        # Shared units correlate the treatments' z. The principal axes are uncorrelated again.
        axes, variances, _ = np.linalg.svd(self._separate @ correlation @ self._separate.T)
        axes *= np.sign(np.sqrt(1 + np.arange(len(axes))) @ axes)  # the same on every machine
        self._joint = axes * np.sqrt(np.where(variances > 1e-14 * variances[0], variances, 0))
        self.loadings = self._joint[:-1]
        # Evenly spread normal vectors, always the same, stand in for random ones.
        points = stats.qmc.Sobol(len(axes), seed=0).random(2**13 if len(axes) <= 50 else 2**10)
        self._draws = self._joint @ special.ndtri(points.clip(1e-9)).T
        # Where each treatment's columns start, and the skewness of each column's z.
        self._starts = np.cumsum([0, *(part.loadings.shape[1] for part in parts[:-1])])
        self._skews = np.concatenate([(part.terms**3).sum(axis=0) for part in parts])
        self._df = np.array([part.group.df for part in parts])
        # Treatments that share their units do not add up their degrees of freedom.
        self._most_df = self._df.max() if np.bincount(owners)[cells:].max() > 1 else self._df.sum()

    def margins(self, first: Array, second: Array, confidence: float, lean: Any) -> Array:
        """The most by which each estimate of ``first`` less ``second`` is too high, all at once.

        The critical value is widened by Satterthwaite's degrees of freedom, and by ``lean`` times
        the Cornish-Fisher term for skewness.
        """
        errors = np.linalg.norm(self._joint[first] - self._joint[second], axis=1)
        # A comparison without error, such as a candidate's with itself, gets a ratio of 0.
        scale = np.where(errors > 1e-7 * errors.max(), errors, np.inf)
        ratios = (self._draws[first] - self._draws[second]) / scale[:, None]
        z = np.quantile(ratios.max(axis=0), confidence)
        # The corrections treat the treatments as independent, each with a share of the variance.
        gaps = self._separate[first] - self._separate[second]
        gaps /= np.linalg.norm(gaps, axis=1, keepdims=True).clip(1e-300)
        shares = np.add.reduceat(gaps**2, self._starts, axis=1)
        df = 1 / np.maximum(shares**2 @ (1 / self._df), 1 / self._most_df)
        skew = np.maximum(-(gaps**2 * gaps) @ self._skews, 0)
        return errors * (special.stdtrit(df, special.ndtr(z)) + lean * skew * (2 * z**2 + 1) / 6)

    def intervals(self, values: Array, rows: Array, base: int, confidence: float) -> Array:
        """Simultaneous intervals for the ``rows``' values less that of ``base``, one a row.

        Choosing a winner picks the estimates that are too high, so only that side leans further.
        """
        pairs = np.array([rows, np.full(len(rows), base)])
        margins = self.margins(
            pairs.ravel(), pairs[::-1].ravel(), confidence, np.repeat([_LEAN, 1], len(rows))
        )
        return (values[rows] - np.append(values, 0)[base] + margins.reshape(2, -1) * [[-1], [1]]).T


def assess(
    data: design.Experiment,
    T: Functional,
    candidates: Array,
    values: Array,
    winners: Array,
    control: str | None,
    confidence: float,
    sign: int,
) -> tuple[Array, dict[str, Any]]:
    """Assess the choice of ``winners[0]`` among candidates with these values.

    Intervals for values are multiplied by ``sign``, which is -1 for a target that was minimized.

    Returns:
        For each treatment, its own value's standard error and interval; and the approximate
        statements, as fields of a :class:`Recommendation`.
    """
    alone = [k for k, group in zip(data.labels, data.groups, strict=True) if group.size == 1]
    require(not alone, f"Each treatment needs two subjects, but these have one: {alone}.")
    require(
        not values.any() or 1e-140 < np.abs(values).max() < 1e140,
        "The values are too large or too small to be squared. Change their unit.",
    )
    # The winner, and then the other candidates from the best down.
    ranking = np.lexsort([-values, np.arange(len(values)) != winners[0]])
    chosen = _examined(candidates, ranking)
    # The errors are those of the chosen candidates, the winner first, and of single treatments.
    points, index = np.unique(
        np.r_[candidates[chosen], np.eye(len(data.labels))], axis=0, return_inverse=True
    )
    rows, singles = np.split(index, [len(chosen)])
    estimates = T.evaluate_used(points, data.samples.__getitem__)
    parts = error_parts(T, points, data.groups, knots=64 if len(points) <= 50 else 32)
    error = SamplingError(parts)
    # If candidate k is the best, rival j leads it by at most margins[k, j]. The winner is rival 0.
    margins = np.array(
        [error.margins(rows, k, confidence, _LEAN) for k in progress.watched(rows, "rival")]
    )
    beaten = chosen[(values[chosen] - values[chosen, None] > margins).any(axis=1)]
    # A candidate that was not examined meets only the winner, with an interpolated margin.
    margin = interpolate.RBFInterpolator(candidates[chosen], margins[:, 0], kernel="linear")
    # The most by which each candidate could beat the winner.
    regrets = values[ranking] - values[winners[0]] + margin(candidates[ranking])
    kept = ((regrets >= 0) & ~np.isin(ranking, beaten)) | np.isin(ranking, winners)
    statements = {
        "contenders": candidates[ranking[kept]],
        "regret_limit": float(regrets[kept][1:].max(initial=0)),
        "interval": tuple(
            sorted((sign * error.intervals(estimates, rows, -1, confidence)[0]).tolist())
        ),
        "cautions": wording.cautions(data.labels, [_doubts(T, part) for part in parts]),
    }
    if control is not None:
        gains = error.intervals(estimates, rows, singles[data.labels.index(control)], confidence)
        statements["gain_interval"] = tuple(gains[0].tolist())
    errors = [np.linalg.norm(part.loadings[row]) for part, row in zip(parts, singles, strict=True)]
    own = sign * error.intervals(estimates, singles, -1, confidence)
    return np.c_[errors, np.sort(own)], statements


def _examined(candidates: Array, ranking: Array) -> Array:
    """All of a short ranking; of a long one the best, ever fewer of the rest, and the extremes."""
    count = max(_EXAMINED, candidates.shape[1])
    ranks = np.round(np.linspace(0, 1, count) ** 2 * (len(ranking) - 1)).astype(int)
    chosen = np.r_[ranking[ranks], candidates.argmax(axis=0), candidates.argmin(axis=0)]
    return ranking if len(ranking) <= count else ranking[np.isin(ranking, chosen)]


def _doubts(T: Functional, part: Part) -> dict[str, Any]:
    """Whether a treatment's errors may be far from normal or badly estimated, by cause."""
    F = part.group.F
    # Shift the weight to higher outcomes, and to lower ones, by about one standard error.
    tilt = min(2 * np.linalg.norm(F.weights), 0.9) * (2 * F.weights.cumsum() - F.weights - 1)
    moved = [T(Empirical(F.outcomes, F.weights * (1 + shift))) for shift in (tilt, -tilt)]
    return {
        "few": part.group.size <= 5 or len(F.outcomes) < 10 or part.group.df < 2.5,
        "stuck": np.isclose(moved, T(F), rtol=TIE, atol=0).any(),
        # The estimate's skewness. Among n normal units, chance seldom takes it above 5 / n.
        "skewed": part.loadings.any()
        and abs(np.sum(part.terms[:, 0] ** 3)) > max(0.3, 5 / part.group.size),
    }


def guaranteed_bound(
    data: design.Experiment,
    T: Functional,
    candidates: Array,
    values: Array,
    best: int,
    confidence: float,
) -> float | None:
    """A bound on the regret that holds in samples of any size, or ``None`` if there is none."""
    if T.lipschitz is None or not data.simple:
        return None
    # By the DKW inequality every candidate's value is within its margin, all at once.
    n = np.array([group.size for group in data.groups])
    margins = T.lipschitz * candidates @ np.sqrt(np.log(2 * len(n) / (1 - confidence)) / n / 2)
    return float(np.delete(values + margins - (values - margins)[best], best).max(initial=0))
