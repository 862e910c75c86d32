"""An experiment's design in words, with all that was left out and each reading that was taken."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..design import Design
from ..reading import Rows
from ..reading.matching import listed
from ..roster import Roster


@dataclass(frozen=True)
class Columns:
    """The names of the columns, as they were given to ``Experiment``."""

    treatment: str | list[str]
    outcome: str
    cluster: str | None
    strata: str | Sequence[str] | None
    weights: str | None


def describe(
    rows: Rows, roster: Roster, design: Design, columns: Columns, ids_restart: bool
) -> str:
    """The design that was found in the ``rows``, by way of the ``roster``."""
    sentences = _about_the_clusters(design, columns, ids_restart)
    if columns.strata is not None:
        sentences += _about_the_strata(design, columns)
    if columns.weights is not None:
        sentences.append(f"The sampling weights are '{columns.weights}'.")
    if not roster.covariates.columns.empty:
        sentences += _about_the_covariates(design)
    sentences += _about_what_is_left_out(rows, roster, design)
    return " ".join(sentences)


def about_dropped_strata(roster: Roster, design: Design) -> str | None:
    """How many strata were left out for lacking a treatment, if any were."""
    n_subjects = roster.has_outcome.sum() - design.size
    if n_subjects == 0:
        return None
    n_given = len(np.unique(roster.stratum[roster.has_outcome]))
    n_kept = len(np.unique(design.subjects.stratum))
    return (
        f"Strata that lack a treatment are left out ({n_given - n_kept:,} of {n_given:,}), and "
        f"so are their outcomes ({n_subjects:,})."
    )


def _about_the_clusters(design: Design, columns: Columns, ids_restart: bool) -> list[str]:
    if columns.cluster is None:
        return [f"Design assumed: {design.size:,} independent subjects."]
    n_clusters = np.count_nonzero(np.bincount(design.subjects.cluster))
    sentences = [
        f"Design assumed: {design.size:,} subjects in {n_clusters:,} independent clusters "
        f"('{columns.cluster}')."
    ]
    if ids_restart and columns.strata is not None:
        sentences.append(
            "A cluster's name that recurs in another stratum counts as another cluster."
        )
    if design.spanning_clusters:
        sentences.append(
            f"Of those, {design.spanning_clusters:,} reach into several strata, and each is still "
            "one cluster. If the IDs start afresh in each stratum, set ids_restart=True."
        )
    return sentences


def _about_the_strata(design: Design, columns: Columns) -> list[str]:
    population = design.population
    n_strata = len(np.unique(population.stratum))
    sentences = [
        f"Each treatment is reweighted to the whole sample's mix of {n_strata:,} strata "
        f"({_quoted(listed(columns.strata))})."
    ]
    if population.is_thin.any():
        n_thin = len(np.unique(population.stratum[population.is_thin]))
        sentences.append(
            f"In {n_thin:,} of them some treatment has only one subject or cluster, as in matched "
            "pairs, so those strata are compared as wholes."
        )
    return sentences


def _about_the_covariates(design: Design) -> list[str]:
    encoding = design.population.covariates
    given = list(design.subjects.covariates.columns)
    used = [name for name in given if name in encoding.names]
    unused = [name for name in given if name not in [*used, *encoding.simplified]]
    sentences = []
    if used:
        sentences.append(
            f"Each treatment is reweighted to match everybody who was assigned in {_quoted(used)}."
        )
    if encoding.with_gaps:
        sentences.append(f"Subjects with a gap in {_quoted(encoding.with_gaps)} are kept.")
    if encoding.simplified:
        sentences.append(
            f"In {_quoted(encoding.simplified)}, a value or a gap is too rare in some treatment "
            "to be balanced, and counts as the typical value."
        )
    if unused:
        sentences.append(f"Nothing is left to balance in {_quoted(unused)}.")
    return sentences


def _about_what_is_left_out(rows: Rows, roster: Roster, design: Design) -> list[str]:
    sentences = []
    subjects = rows.subjects
    n_weightless = subjects["outcome"].notna().sum() - roster.has_outcome.sum()
    if n_weightless:
        sentences.append(f"Rows of weight 0 are left out ({n_weightless:,}).")
    if rows.incomplete:
        each = ", ".join(f"{n:,} of '{label}'" for label, n in rows.incomplete.most_common(20))
        sentences.append(
            f"Rows with a blank cluster or stratum are left out ({rows.incomplete.total():,}): "
            f"{each}."
        )
    dropped = about_dropped_strata(roster, design)
    if dropped:
        sentences.append(dropped)
    unseen = [label for label in subjects["treatment"].cat.categories if label not in roster.labels]
    if unseen:
        sentences.append(f"Treatments without any outcome are left out: {_quoted(unseen[:20])}.")
    return sentences


def _quoted(names: Iterable[object]) -> str:
    return ", ".join(f"'{name}'" for name in names)
