"""An experiment's design: what each subject weighs, and which subjects vary together."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import Empirical, GiniWelfare, Mean, Quantile, WeightedSum, progress, read_subjects
from ..checks import Array, finite, require
from ..feasible import Feasible, as_feasible
from ..functionals import Functional, as_functional
from .wording import describe_design


class Group:
    """The subjects of one treatment. With outcomes alone, they are independent and alike.

    A *unit* is a set of subjects who vary together. A *cell* is a set of units that are
    compared with each other to measure that variation.

    Args:
        outcomes: One for each subject. They must be sorted if anything else is given.
        weights, units, cells: Each subject's weight, and the numbers of its unit and its cell.
        drift: For each cell, the standard error of its share of the population.

    Attributes:
        F, outcomes: The weighted distribution, and its sorted outcomes.
        units, size: The units' numbers, and how many there are.
        df: The degrees of freedom of a standard error.
    """

    def __init__(
        self,
        outcomes: Array,
        weights: Array | None = None,
        units: Array | None = None,
        cells: Array | None = None,
        drift: Array | tuple[float] = (0.0,),
    ) -> None:
        self.F = Empirical(outcomes, weights)
        self.outcomes = self.F.outcomes
        self.units, first, self._unit = np.unique(
            np.arange(len(outcomes)) if units is None else units,
            return_index=True,
            return_inverse=True,
        )
        self.size = len(self.units)
        self._cell = np.zeros(self.size, dtype=int) if cells is None else cells[first]
        self._drift = drift
        self._mass = np.bincount(self._unit, self.F.weights)
        # A unit's load stands for its variance: the geometric mean of what that would be if its
        # subjects were identical and if they were independent. With equal loads, the degrees of
        # freedom are the units less the cells. They are fewer if some units dominate.
        load = self._mass * np.sqrt(np.bincount(self._unit, self.F.weights**2))
        self.df = max(1.0, load.sum() ** 2 / (load**2).sum() * (1 - len(drift) / self.size))

    def terms(self, influence: Array) -> Array:
        """Uncorrelated terms whose squares add up to the variance of an average of ``influence``.

        There is one for each cell's uncertain share, and then one for each unit.
        """
        totals = np.bincount(self._unit, self.F.weights * (influence - self.F.weights @ influence))
        # Each unit's total is compared with the mean of its cell, which holds `peers` units.
        means = np.bincount(self._cell, totals) / np.bincount(self._cell, self._mass)
        peers = np.bincount(self._cell)[self._cell]
        within = (totals - self._mass * means[self._cell]) * np.sqrt(peers / (peers - 1).clip(1))
        # A unit that is alone in its cell is compared with the whole group.
        return np.concatenate([self._drift * means, np.where(peers > 1, within, totals)])


class Experiment:
    """The outcomes of an experiment, with its design.

    Args:
        source: A file, a data frame, or a dictionary of each treatment's outcomes.
        treatment: The column of treatments, or a list of 0/1 columns.
        outcome: The column of outcomes.
        cluster: The column that names sets of subjects who were assigned or sampled together.
            A cluster may hold several treatments. It lies in one stratum, so a name that recurs
            in another stratum is another cluster.
        strata: The column of the blocks, or matched pairs, within which treatments were
            assigned. Each treatment is reweighted to the whole sample's mix of strata.
        weights: The column of sampling weights. Rows of weight 0 are left out.
        where: Keeps only the rows with these values, as in ``{"wave": 2}``.
        file_options: As for :func:`read_outcomes`.

    Attributes:
        labels: The treatments as text, in the order of the weights.
        samples: Each treatment's :class:`Empirical` distribution, weighted as the design demands.
        simple: Whether there are no clusters, strata or weights.
        description: The design in words.
        rows, groups: For the package's own use: the subjects as one table, and by treatment.

    >>> frame = pd.DataFrame({"arm": list("AABB"), "score": [1, 9, 4, 5], "w": [9, 1, 1, 1]})
    >>> data = Experiment(frame, weights="w")
    >>> data.labels, [round(F.mean(), 1) for F in data.samples]
    (['A', 'B'], [1.8, 4.5])
    """

    def __init__(
        self,
        source: Any,
        treatment: str | list[str] = "arm",
        outcome: str = "score",
        cluster: str | None = None,
        strata: str | None = None,
        weights: str | None = None,
        where: dict[str, Any] | None = None,
        **file_options: Any,
    ) -> None:
        columns: dict[str, Any] = {"cluster": cluster, "strata": strata, "weights": weights}
        self.simple = all(name is None for name in columns.values())
        if isinstance(source, Mapping):
            require(self.simple and not where, "A dictionary has no columns: give a data frame.")
            given = _listed(source)
        else:
            given = read_subjects(
                source, treatment, outcome, where=where, **columns, **file_options
            )
        self.labels: list[str] = list(given["treatment"].cat.categories)
        require(
            2 <= len(self.labels) <= 1000,
            f"There must be at least 2 treatments and at most 1,000, not {len(self.labels):,}. "
            f"Check the column, which has {self.labels[:5]}.",
        )
        self.rows = _arranged(given, clustered=cluster is not None)
        self.description = describe_design(given, self.rows, **columns)
        # A cell's share of the population is uncertain if its units differ in weight.
        cells = self.rows.groupby(["cell", "unit"])["weights"].sum().groupby("cell")
        drift = cells.std().fillna(0) * np.sqrt(cells.size()) / self.rows["weights"].sum()
        self.groups = [
            Group(
                rows["outcome"].to_numpy(),
                None if self.simple else rows["balanced"].to_numpy(),
                rows["unit"].to_numpy(),
                rows["cell"].to_numpy(),
                drift.to_numpy(),
            )
            for _, rows in self.rows.groupby("arm")
        ]
        self.samples = [group.F for group in self.groups]

    def checked(self, T: Functional, feasible: Feasible | None) -> Feasible:
        """Check that a target and a feasible set suit the data.

        Args:
            T: The target, which must have a value for each treatment.
            feasible: What may be rolled out. ``None`` is one treatment for everybody.

        Returns:
            The feasible set.
        """
        feasible = Feasible.single(len(self.labels)) if feasible is None else as_feasible(feasible)
        require(
            len(self.labels) == feasible.K,
            f"The feasible set has {feasible.K} treatments; the data have {len(self.labels)}.",
        )
        for label, F in zip(self.labels, self.samples, strict=True):
            try:
                T(F)
            except ValueError as error:
                cause = str(error).replace(
                    "wider support", "wider support or support=None (which forgoes only the bound)"
                )
                raise ValueError(f"Treatment '{label}': {cause}") from error
        return feasible


def as_experiment(data: Any, treatment: str = "arm", outcome: str = "score") -> Experiment:
    """Accept an :class:`Experiment`, a dictionary of outcomes or a data frame."""
    require(
        isinstance(data, Experiment | Mapping | pd.DataFrame),
        "outcomes must be an Experiment, {label: outcomes} or a data frame.",
    )
    return data if isinstance(data, Experiment) else Experiment(data, treatment, outcome)


def oriented(T: object, lower_is_better: bool) -> Functional:
    """Turn a target round, as ``lower_is_better`` does in :func:`recommend`.

    Args:
        T: The target. If lower is better: the mean, Gini welfare, a quantile, a trimmed mean or
            a :class:`Custom` target.
        lower_is_better: Whether small outcomes are the good ones.

    Returns:
        The target to maximize: T itself, or minus what should be small.
    """
    T = as_functional(T)
    require(lower_is_better in (True, False), "lower_is_better must be True or False.")
    if not lower_is_better:
        return T
    require(
        not isinstance(T, WeightedSum) and not type(T).__name__.startswith("Negative"),
        f"The {T.name} already says which way is better. Leave out lower_is_better, or use it "
        "with the mean, Gini welfare, a quantile, a trimmed mean or a Custom target.",
    )
    # Gini welfare is the expected worse of two draws, and the worse is now the larger.
    mirrored = isinstance(T, GiniWelfare)
    turned = WeightedSum([1, -2], [T, Mean(None)]) if mirrored else WeightedSum([-1], [T])
    turned.name = (
        "mirrored Gini welfare (the expected larger of two outcomes)" if mirrored else T.name
    )
    turned.lipschitz = T.lipschitz
    turned.quasi_convex = isinstance(T, GiniWelfare | Mean | Quantile)
    return turned


def resamples(data: Experiment, count: int, rng: np.random.Generator) -> Iterator[list[Empirical]]:
    """Resamples of whole units, except those in which some treatment has no subject."""
    outcome, weights, stratum, arm, unit = (
        data.rows[name].to_numpy() for name in ("outcome", "weights", "stratum", "arm", "unit")
    )
    # Units are pooled by cell and treatment. Those with several treatments have their own pool.
    units = data.rows.groupby("unit").agg(
        cell=("cell", "first"), arm=("arm", "first"), arms=("arm", "nunique")
    )
    pools = units.groupby(["cell", units["arm"].where(units["arms"] == 1, -1)]).ngroup().to_numpy()
    members = np.argsort(pools, kind="stable")
    sizes = np.bincount(pools)
    # Drawing one unit fewer keeps the variance right in a small pool.
    draws = sizes if data.simple else np.maximum(sizes - 1, 1)
    weights = weights * (sizes / draws)[pools[unit]]
    for _ in progress.watched(range(count), "resample"):
        # Draw places in each pool's stretch of `members`. Rows recur as often as their unit does.
        places = (sizes.cumsum() - sizes).repeat(draws) + rng.integers(sizes.repeat(draws))
        rows = np.arange(len(unit)).repeat(np.bincount(members[places], minlength=len(units))[unit])
        p = _balanced(weights[rows], stratum[rows], arm[rows]) if stratum.any() else weights[rows]
        # The rows are still sorted by treatment and outcome, so each treatment is a slice.
        cuts = rows.searchsorted(arm.searchsorted(range(len(data.labels) + 1)))
        if np.diff(cuts).all():
            yield [
                Empirical.from_sorted(outcome[rows[start:end]], p[start:end] / p[start:end].sum())
                for start, end in zip(cuts[:-1], cuts[1:], strict=True)
            ]


def _balanced(weights: Array, stratum: Array, arm: Array) -> Array:
    """Rescale weights, so that in each stratum every treatment weighs as much as all together."""
    block = arm * (stratum.max() + 1) + stratum
    return weights * np.bincount(stratum, weights)[stratum] / np.bincount(block, weights)[block]


def _listed(outcomes: Mapping[Any, Any]) -> pd.DataFrame:
    """A row for each outcome of a dictionary."""
    labels = [str(label) for label in outcomes]
    require(len(set(labels)) == len(labels) >= 2, f"Give at least 2 distinct treatments: {labels}.")
    lists = [finite(f"Treatment '{k}': The list of outcomes", y) for k, y in outcomes.items()]
    return pd.DataFrame(
        {
            "treatment": pd.CategoricalIndex(labels, labels).repeat([len(y) for y in lists]),
            "outcome": np.concatenate(lists),
        }
    )


def _arranged(given: pd.DataFrame, clustered: bool) -> pd.DataFrame:
    """The subjects, sorted by treatment and outcome. A design that cannot be analysed is refused.

    The columns ``arm``, ``stratum``, ``cluster``, ``unit`` and ``cell`` hold numbers. ``balanced``
    is the weight after :func:`_balanced`, and ``thin`` marks a stratum that is a single unit.
    """
    rows = given.sort_values(["treatment", "outcome"], ignore_index=True)
    # Unless the columns are given, each subject is a cluster, of weight 1, in one common stratum.
    rows = pd.DataFrame({"cluster": rows.index, "strata": "", "weights": 1.0, **rows})
    rows = rows[rows["weights"] > 0]
    stratum, names = pd.factorize(rows["strata"], sort=True)
    rows = rows.assign(
        arm=rows["treatment"].cat.codes.astype(int),
        stratum=stratum,
        cluster=pd.factorize(rows["cluster"])[0] * len(names) + stratum,
    )
    sizes = rows.groupby(["stratum", "treatment"], observed=False)["cluster"].nunique().unstack()
    for label, counts in sizes.items():
        require(counts.any(), f"Every subject of treatment '{label}' has weight 0. Leave it out.")
        require(
            counts.all(),
            f"Stratum '{names[counts.argmin()]}' has no subject of treatment '{label}' with an "
            f"outcome and a weight (strata without one: {np.sum(counts == 0):,} of {len(names):,})"
            ". Merge such a stratum with a similar one, or leave its rows out.",
        )
        require(
            counts.sum() > 1 or not clustered,
            f"Treatment '{label}' has only one cluster, so its effect cannot be told from "
            "that cluster's. Leave the treatment out, or collect more clusters.",
        )
    # Nothing varies inside a stratum that has one cluster of some treatment. Each such stratum
    # is a unit, and together they form a cell.
    thin = (sizes.to_numpy().min(axis=1) == 1)[stratum] & (len(names) > 1)
    return rows.assign(
        thin=thin,
        balanced=_balanced(rows["weights"].to_numpy(), stratum, rows["arm"].to_numpy()),
        unit=pd.factorize(np.where(thin, -1 - stratum, rows["cluster"]))[0],
        cell=pd.factorize(np.where(thin, -1, stratum))[0],
    )
