"""The outcomes of an experiment and its design, as the reader gives them."""

import difflib
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..checks import ArrayLike, finite, require
from ..feasible import Feasible, as_feasible
from ..functionals import Functional, Target
from .design import arrange
from .reading import read_subjects
from .reading.cells import as_text
from .targets import oriented, without_breached_default
from .wording import describe_design

_MOST_TREATMENTS = 1000  # more than this is almost surely the wrong column
_FILE_OPTIONS = "missing", "drop_unassigned", "decimal", "encoding", "sheet"

#: Each treatment's outcomes, by label.
OutcomesByLabel = Mapping[Any, ArrayLike]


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

    >>> frame = pd.DataFrame({"arm": list("AABB"), "score": [1, 9, 4, 5], "w": [9, 1, 1, 1]})
    >>> data = Experiment(frame, weights="w")
    >>> data.labels, [round(F.mean(), 1) for F in data.samples]
    (['A', 'B'], [1.8, 4.5])
    """

    def __init__(
        self,
        source: str | Path | pd.DataFrame | OutcomesByLabel,
        treatment: str | list[str] = "arm",
        outcome: str = "score",
        cluster: str | None = None,
        strata: str | None = None,
        weights: str | None = None,
        where: dict[str, Any] | None = None,
        **file_options: Any,
    ) -> None:
        _check_names(file_options)
        if isinstance(source, Mapping):
            names_columns = where or any(name is not None for name in (cluster, strata, weights))
            require(not names_columns, "A dictionary has no columns: give a data frame.")
            subjects = _subjects_of_dictionary(source, file_options)
        else:
            subjects = read_subjects(
                source,
                treatment,
                outcome,
                cluster=cluster,
                strata=strata,
                weights=weights,
                where=where,
                **file_options,
            )
        self.labels: list[str] = list(subjects["treatment"].cat.categories)
        require(
            2 <= len(self.labels) <= _MOST_TREATMENTS,
            f"There must be at least 2 treatments and at most {_MOST_TREATMENTS:,}, not "
            f"{len(self.labels):,}. Check the column, which has {self.labels[:5]}.",
        )
        self.columns = {"treatment": treatment, "outcome": outcome}
        self.design = arrange(subjects)
        self.samples = self.design.samples
        self.simple = self.design.simple
        self.description = describe_design(self.design, subjects, cluster, strata, weights)

    def target(self, T: Target, lower_is_better: bool = False) -> Functional:
        """The target to maximize on these data.

        A default support that the outcomes leave is dropped, which costs only the guaranteed bound.
        """
        outcomes = self.design.outcome
        T = without_breached_default(T, outcomes.min(), outcomes.max())
        return oriented(T, lower_is_better)

    def checked(self, T: Functional, feasible: Feasible | None) -> Feasible:
        """Check that a target and a feasible set suit the data.

        Args:
            T: The target, which must have a value for each treatment.
            feasible: What may be rolled out. ``None`` is one treatment for everybody.

        Returns:
            The feasible set.
        """
        K = len(self.labels)
        feasible = Feasible.single(K) if feasible is None else as_feasible(feasible)
        require(
            feasible.K == K, f"The feasible set has {feasible.K} treatments; the data have {K}."
        )
        for label, F in zip(self.labels, self.samples, strict=True):
            try:
                T(F)
            except ValueError as error:
                raise ValueError(f"Treatment '{label}': {error}") from error
        return feasible

    def number_of(self, label: Hashable, argument: str) -> int:
        """Where a treatment stands among ``labels``. An error speaks of the ``argument``."""
        # A column that holds 0.0 has the label "0", but a dictionary's key 0.0 has "0.0".
        for spelling in (str(label), as_text(label)):
            if spelling in self.labels:
                return self.labels.index(spelling)
        raise ValueError(f"{argument} must be one of {self.labels}, not {label!r}.")


#: What ``recommend`` and the planning functions take as their data.
Data: TypeAlias = Experiment | OutcomesByLabel | pd.DataFrame


def as_experiment(data: Data, treatment: str = "arm", outcome: str = "score") -> Experiment:
    """Accept an :class:`Experiment`, a dictionary of outcomes, or a data frame and its columns."""
    if isinstance(data, Mapping | pd.DataFrame):
        return Experiment(data, treatment, outcome)
    require(
        isinstance(data, Experiment),
        "outcomes must be an Experiment, {label: outcomes} or a data frame.",
    )
    _check_same_column(data, "treatment", treatment, default="arm")
    _check_same_column(data, "outcome", outcome, default="score")
    return data


def _check_same_column(data: Experiment, role: str, asked: str, default: str) -> None:
    """Refuse to analyse one column when the reader asked for another."""
    read = data.columns[role]
    require(
        asked == default or str(asked).casefold() == str(read).casefold(),
        f"This Experiment was made with {role}={read!r}, so {role}={asked!r} cannot apply. "
        "Name the column when you make the Experiment.",
    )


def _check_names(file_options: Mapping[str, object]) -> None:
    """Refuse a misspelt argument."""
    known = ["treatment", "outcome", "cluster", "strata", "weights", "where", *_FILE_OPTIONS]
    for name in file_options:
        if name not in _FILE_OPTIONS:
            (nearest,) = difflib.get_close_matches(name, known, n=1, cutoff=0)
            raise ValueError(f"Experiment has no argument '{name}'. The nearest is '{nearest}'.")


def _subjects_of_dictionary(outcomes: OutcomesByLabel, options: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each outcome of a dictionary, whose treatments keep their order."""
    labels = [str(label) for label in outcomes]
    require(len(set(labels)) == len(labels) >= 2, f"Give at least 2 distinct treatments: {labels}.")
    codes = np.ravel(np.array(options.get("missing", []), dtype=object))
    tables = []
    for label, given in zip(labels, outcomes.values(), strict=True):
        if len(codes):
            given = [y for y in np.ravel(np.array(given, dtype=object)) if y not in codes]
        own = finite(f"Treatment '{label}': The list of outcomes", given)
        tables.append(pd.DataFrame({"outcome": own}))
    sizes = [len(table) for table in tables]
    treatments = pd.Categorical(labels, categories=labels).repeat(sizes)
    return pd.concat(tables, ignore_index=True).assign(treatment=treatments)
