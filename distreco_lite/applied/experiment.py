"""The outcomes of an experiment and its design, as the reader gives them."""

import difflib
import inspect
import warnings
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..checks import Array, ArrayLike, finite, require
from ..feasible import Feasible, as_feasible
from ..functionals import Functional, Target
from .design import arrange
from .limits import Limits, feasible_within
from .named_targets import named_target
from .names import Names, position, renamed
from .reading import Rows, read_rows, warn
from .reading.matching import listed
from .roster import enrol
from .targets import Minimized, oriented, without_breached_default
from .wording.description import Columns, about_dropped_strata, describe

_MOST_TREATMENTS = 1000  # more than this is almost surely the wrong column
FILE_OPTIONS = "missing", "drop_unassigned", "decimal", "encoding", "sheet", "member"

#: Each treatment's outcomes, by label.
OutcomesByLabel = Mapping[Any, ArrayLike]


class Experiment:
    """The outcomes of an experiment, with its design.

    Args:
        source: A file, a data frame, or a dictionary of each treatment's outcomes.
        treatment: The column of treatments, or a list of 0/1 columns.
        outcome: The column of outcomes.
        cluster: The column that names sets of subjects who were assigned or sampled together.
            A cluster may hold several treatments, and may reach into several strata.
        strata: The column of the blocks, or matched pairs, within which treatments were
            assigned; or a list of columns, each combination of which is a stratum. Each treatment
            is reweighted to the whole sample's mix of strata.
        weights: The column of sampling weights. Rows of weight 0 are left out.
        where: Keeps only the rows with these values, as in ``{"wave": 2}``.
        covariates: Columns that were measured before the assignment: numbers or categories,
            perhaps with gaps. Each treatment is reweighted to their means among everybody who
            was assigned, which removes the noise that they explain.
        incomplete: ``"drop"`` leaves out, and counts, the strata that lack a treatment and the
            rows with a blank cluster or stratum. With ``"error"`` they are refused.
        ids_restart: True if the clusters are numbered afresh in each stratum, so that village 1
            of one district is not village 1 of the next.
        names: What to call the treatments, by label, as in ``{0: "Control", 1: "Grant"}``. The
            names become the labels. The order stays, and an old label still finds its treatment.
        outcome_name: What results call the outcome, such as ``"monthly income"``.
        unit: The outcome's unit, such as ``"weeks"`` or ``"$"``.
        subject_name, cluster_name: What results call the subjects and the clusters, in the
            plural, such as ``"pupils"`` and ``"schools"``.
        file_options: As for :func:`read_outcomes`.

    Attributes:
        labels: The treatments as text, in the order of the weights.
        samples: Each treatment's :class:`Empirical` distribution, weighted as the design demands.
        simple: Whether there are no clusters, strata, weights or covariates.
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
        strata: str | Sequence[str] | None = None,
        weights: str | None = None,
        where: dict[str, Any] | None = None,
        *,
        covariates: str | Sequence[str] | None = None,
        incomplete: str = "error",
        ids_restart: bool = False,
        names: Mapping[Any, str] | None = None,
        outcome_name: str | None = None,
        unit: str | None = None,
        subject_name: str = "people",
        cluster_name: str | None = None,
        **file_options: Any,
    ) -> None:
        _check_options(file_options, incomplete, ids_restart)
        self.columns = Columns(treatment, outcome, cluster, strata, weights)
        if isinstance(source, Mapping):
            names_columns = any(name is not None for name in (cluster, strata, weights, covariates))
            require(
                not names_columns and not where, "A dictionary has no columns: give a data frame."
            )
            rows = _rows_of_dictionary(source, file_options.get("missing", ()))
        else:
            rows = read_rows(
                source,
                treatment,
                outcome,
                cluster=cluster,
                strata=strata,
                weights=weights,
                covariates=covariates,
                where=where,
                incomplete=incomplete,
                **file_options,
            )
        warn(rows)

        as_read = list(rows.subjects["treatment"].cat.categories)
        self._label_now = dict(zip(as_read, renamed(as_read, names), strict=True))
        treatments = rows.subjects["treatment"].cat.rename_categories(self._label_now)
        rows = replace(rows, subjects=rows.subjects.assign(treatment=treatments))
        self.rows = rows
        self.names = Names(
            outcome=str(outcome_name or ("outcome" if isinstance(source, Mapping) else outcome)),
            unit=str(unit or ""),
            subjects=str(subject_name),
            clusters=str(cluster_name or f"'{cluster}' groups"),
        )
        self.options = {
            "covariates": covariates,
            "where": where,
            "incomplete": None if incomplete == "error" else incomplete,
            "ids_restart": ids_restart or None,
            "names": names,
            **file_options,
        }

        self.roster = enrol(rows.subjects, ids_restart)
        self.labels: list[str] = self.roster.labels
        require(
            2 <= len(self.labels) <= _MOST_TREATMENTS,
            f"There must be at least 2 treatments and at most {_MOST_TREATMENTS:,}, not "
            f"{len(self.labels):,}. Check the column, which has {self.labels[:5]}.",
        )
        self.design = arrange(self.roster, drop_incomplete=incomplete == "drop")
        self.samples = self.design.samples
        self.simple = self.design.simple

        self.description = describe(rows, self.roster, self.design, self.columns, ids_restart)
        dropped = about_dropped_strata(self.roster, self.design)
        if dropped:
            warnings.warn(f"{rows.origin}: {dropped}", stacklevel=2)

    def target(self, T: Target | str, lower_is_better: bool = False, **options: Any) -> Functional:
        """Make a target by its name, or make any target ready for these data.

        A default support that the outcomes leave is dropped, which costs only the guaranteed bound.

        Args:
            T: A target, or one of the names ``mean``, ``gini_welfare``, ``quantile``,
                ``trimmed_mean``, ``headcount``, ``foster``, ``sen``, ``kolm``, ``gini``,
                ``schutz``, ``atkinson`` and ``entropy``.
            lower_is_better: Whether small outcomes are the good ones. A named target keeps its
                concern for the worst off, so a poverty index looks above its line.
            options: With a name: the arguments of the target's class, such as ``line=40``;
                ``support``, the lowest and the highest possible outcome; and ``lipschitz``, a
                constant of your own.

        Returns:
            The target to maximize. It knows which way is better, so do not say that again.

        >>> waits = Experiment({"Old": [2, 9, 12, 20], "New": [5, 6, 7, 15]})
        >>> late = waits.target("headcount", lower_is_better=True, line=10)
        >>> [late(F) for F in waits.samples]  # minus the share who wait 10 or more
        [-0.5, -0.25]
        """
        require(lower_is_better in (True, False), "lower_is_better must be True or False.")
        outcomes = self.design.subjects.outcome
        if isinstance(T, str):
            return named_target(T, options, lower_is_better, outcomes)
        require(not options, f"Only a target that is given by name takes {list(options)}.")
        T = without_breached_default(T, outcomes.min(), outcomes.max())
        if lower_is_better and not T.has_direction:
            return Minimized(T)
        return oriented(T, lower_is_better)

    def limits(
        self,
        *,
        costs: Mapping[Any, float] | None = None,
        budget: float | None = None,
        min_share: Mapping[Any, float] | None = None,
        max_share: Mapping[Any, float] | None = None,
        entry_share: Mapping[Any, float] | None = None,
        groups: Sequence[Sequence[Hashable]] | None = None,
        mix: bool = True,
        currency: str | None = None,
    ) -> Feasible:
        """Say by label what may be rolled out.

        Args:
            costs: Each treatment's cost per subject. One that is left out costs nothing.
            budget: The most that may be spent per subject, on average over everybody.
            min_share, max_share: The least and the most of the population, from 0 to 1, that may
                get a treatment.
            entry_share: The least share that must get a treatment if anybody does.
            groups: Lists of labels, with each label in one. Only treatments in the same list can
                be mixed, and the shares bind within the list that is rolled out.
            mix: False if everybody must get the same treatment.
            currency: What a report calls the costs' unit, such as ``"$"`` or ``"rupees"``.

        Returns:
            The feasible set, for :func:`recommend`, :func:`report` and the planning functions.

        >>> data = Experiment({"Control": [1, 2], "Grant": [3, 4]})
        >>> data.limits(costs={"Grant": 800}, budget=200).vertices
        array([[0.75, 0.25],
               [1.  , 0.  ]])
        """
        limits = Limits(costs, budget, min_share, max_share, entry_share, groups, mix, currency)
        return feasible_within(limits.relabelled(self._label_of), self.labels)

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
        as_read = {now: old for old, now in self._label_now.items()}
        return position(label, argument, self.labels, [as_read[now] for now in self.labels])

    def _label_of(self, label: Hashable, argument: str) -> str:
        return self.labels[self.number_of(label, argument)]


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
    if treatment != "arm":
        _check_same_column("treatment", data.columns.treatment, asked=treatment)
    if outcome != "score":
        _check_same_column("outcome", data.columns.outcome, asked=outcome)
    return data


def _check_same_column(role: str, read: str | list[str], asked: str) -> None:
    """Refuse to analyse one column when the reader asked for another."""
    require(
        str(asked).casefold() == str(read).casefold(),
        f"This Experiment was made with {role}={read!r}, so {role}={asked!r} cannot apply. "
        "Name the column when you make the Experiment.",
    )


def _check_options(file_options: Mapping[str, object], incomplete: str, ids_restart: bool) -> None:
    """Refuse a misspelt argument, and options that mean nothing."""
    for name in file_options:
        if name not in FILE_OPTIONS:
            known = [*inspect.signature(Experiment).parameters, *FILE_OPTIONS]
            (nearest,) = difflib.get_close_matches(name, known, n=1, cutoff=0)
            raise ValueError(f"Experiment has no argument '{name}'. The nearest is '{nearest}'.")
    require(
        incomplete in ("error", "drop"),
        f'incomplete must be "error" or "drop", not {incomplete!r}.',
    )
    require(ids_restart in (True, False), "ids_restart must be True or False.")


def _rows_of_dictionary(outcomes: OutcomesByLabel, missing: object) -> Rows:
    """A row for each outcome of a dictionary, whose treatments keep their order."""
    labels = [str(label) for label in outcomes]
    require(len(set(labels)) == len(labels) >= 2, f"Give at least 2 distinct treatments: {labels}.")
    lists = [
        _outcomes_of_list(f"Treatment '{label}': The list of outcomes", given, listed(missing))
        for label, given in zip(labels, outcomes.values(), strict=True)
    ]
    treatments = pd.Categorical(labels, categories=labels).repeat([len(own) for own in lists])
    subjects = pd.DataFrame({"treatment": treatments, "outcome": np.concatenate(lists)})

    n_missing = subjects["outcome"].isna().sum()
    notice = f"{n_missing:,} of {len(subjects):,} outcomes were missing and were left out."
    return Rows(subjects, (notice,) if n_missing else (), "The dictionary", incomplete=Counter())


def _outcomes_of_list(name: str, given: ArrayLike, codes: list[object]) -> Array:
    """One treatment's outcomes, with NaN for each of the ``codes`` that mean a missing one."""
    if not codes:
        return finite(name, given)
    cells = pd.Series(given)
    is_missing = cells.isin(codes)
    seen = finite(name, cells[~is_missing])
    return np.concatenate([seen, np.full(is_missing.sum(), np.nan)])
