"""How often the recommendation stays the same when the data are redrawn."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ... import progress
from ...checks import Array
from ...distributions import Empirical
from ...functionals import Functional, UndefinedValue
from ..choice import Choice, choose
from ..design import Design, balance_strata, slices
from ..regression import Regression


@dataclass(frozen=True, eq=False)
class Stability:
    """How a recommendation fared in the resamples.

    Attributes:
        resamples: How many were drawn.
        outright, tied: In how many it won alone, and together with other candidates.
        undefined: In how many the target had no value, or a treatment no subject.
        agreement: The share that it won, with a tie shared among the winners.
        mean_weights: The winning weights, averaged over the resamples that have any.
    """

    resamples: int
    outright: int
    tied: int
    undefined: int
    agreement: float
    mean_weights: Array


def stability(design: Design, T: Functional, choice: Choice, count: int, seed: int) -> Stability:
    """Choose again on each of ``count`` resamples."""
    n_defined = 0
    total_weights = np.zeros(len(design.labels))
    shares_won = []
    for samples in resamples(design, count, np.random.default_rng(seed)):
        try:
            winners = choose(T, choice.candidates, samples).winners
        except UndefinedValue:  # as when an index divides by a mean of 0
            continue
        n_defined += 1
        total_weights += choice.candidates[winners].mean(axis=0)
        if choice.winner in winners:
            shares_won.append(1 / len(winners))
    outright = shares_won.count(1)
    return Stability(
        resamples=count,
        outright=outright,
        tied=len(shares_won) - outright,
        undefined=count - n_defined,
        agreement=sum(shares_won) / count,
        mean_weights=total_weights / max(n_defined, 1),
    )


def resamples(design: Design, count: int, rng: np.random.Generator) -> Iterator[list[Empirical]]:
    """Each treatment's sample, after whole units are drawn with replacement within their pools.

    A resample in which some treatment has no subject is skipped.
    """
    pool_of_unit = _pools(design)
    pool_sizes = np.bincount(pool_of_unit)
    # Drawing n of n units understates the variance by the factor (n - 1) / n, which matters in a
    # small pool. Drawing one fewer, and weighting them up, does not. Independent subjects are one
    # large pool for each treatment, and get the textbook bootstrap.
    n_draws = pool_sizes if design.simple else np.maximum(pool_sizes - 1, 1)
    weights = design.subjects.sampling_weight * (pool_sizes / n_draws)[pool_of_unit[design.unit]]

    # Line the units up, pool by pool. Each draw picks a place in its own pool's stretch.
    lined_up = np.argsort(pool_of_unit, kind="stable")
    starts = (pool_sizes.cumsum() - pool_sizes).repeat(n_draws)
    lengths = pool_sizes.repeat(n_draws)
    subjects = np.arange(design.size)
    precisions = _precisions(design)
    for _ in progress.watched(range(count), "resample"):
        drawn = lined_up[starts + rng.integers(lengths)]
        times_drawn = np.bincount(drawn, minlength=len(lined_up))
        rows = subjects.repeat(times_drawn[design.unit])
        samples = _samples(design, rows, weights[rows], precisions)
        if samples is not None:
            yield samples


def _pools(design: Design) -> Array:
    """Number each unit's pool: those in its cell with its treatment, or with several, like it."""
    treatments = pd.Series(design.subjects.treatment).groupby(design.unit)
    # 0 stands for several treatments, and i + 1 for treatment i alone.
    kind = np.where(treatments.min() < treatments.max(), 0, treatments.min() + 1)
    n_kinds = len(design.labels) + 1
    _, pools = np.unique(design.cell_of_unit * n_kinds + kind, return_inverse=True)
    return pools


def _precisions(design: Design) -> list[Array]:
    """For each treatment, the inverse of its covariates' covariance."""
    columns, block = design.population.covariates.columns, design.population.block
    return [
        Regression(columns[own], design.weight[own], block[own]).precision for own in design.members
    ]


def _samples(
    design: Design, rows: Array, weights: Array, precisions: list[Array]
) -> list[Empirical] | None:
    """The samples that these rows form, which ascend and may repeat; ``None`` if one is empty."""
    subjects = design.subjects
    treatment = subjects.treatment[rows]
    if "strata" in subjects.roles:
        weights = balance_strata(weights, subjects.stratum[rows], treatment)
    samples = []
    for i, own in enumerate(slices(treatment, len(design.labels))):
        if own.start == own.stop:
            return None
        p = weights[own]
        if design.is_adjusted:
            p = _rebalanced(design, rows[own], p, precisions[i])
        samples.append(Empirical.from_sorted(subjects.outcome[rows[own]], p / p.sum()))
    return samples


def _rebalanced(design: Design, rows: Array, weights: Array, precision: Array) -> Array:
    """Balance a resample's covariates by one Newton step from the full sample's solution.

    That is right to first order. It is also quick, and cannot fail as a full calibration might.
    """
    x = design.population.covariates.columns.take(rows, axis=0)
    weights = weights * design.tilt[rows]
    imbalance = weights @ x / weights.sum()
    exponents = x @ (-precision @ imbalance)
    return weights * np.exp(exponents - exponents.max())
