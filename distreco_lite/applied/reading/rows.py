"""Which rows count: from a source to its subjects, with a notice of all that is left out."""

import warnings
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...checks import Array
from .columns import Column, Table, from_data_frame, keep_rows, position
from .covariates import as_covariate, covariate_key
from .errors import Unreadable, naming
from .files import read_file
from .headers import Name, Request
from .labels import as_categories, as_ids, combine, one_spelling
from .matching import listed, select_rows
from .numbers import as_numbers, read_numbers
from .outcomes import as_outcomes, yes_as_one

Source: TypeAlias = str | Path | pd.DataFrame

#: What people call a last row that sums up the others.
_SUMMARIES = ("total", "sum", "mean", "average")


@dataclass(frozen=True)
class Rows:
    """Everybody who was assigned a treatment, and what there is to say about the reading.

    Attributes:
        subjects: As from :func:`read_subjects`, but also with those who have no outcome. Their
            outcome is NaN, and so is their cluster, stratum or weight if it is blank. A treatment
            may have only such subjects.
        notices: A sentence for each thing that was left out or changed.
        origin: The file's name, or "The data frame".
        incomplete: How many rows with an outcome were left out for a blank cluster or stratum.
    """

    subjects: pd.DataFrame
    notices: tuple[str, ...]
    origin: str
    incomplete: int


@dataclass(frozen=True)
class _Roles:
    """The names of the columns, by what they are for. An empty list means that there is none."""

    treatment: list[Name]
    has_dummies: bool
    outcome: Name
    cluster: list[Name]
    strata: list[Name]
    weights: list[Name]
    covariates: list[Name]

    def names(self) -> list[Name]:
        design = [*self.cluster, *self.strata, *self.weights]
        return [*self.treatment, self.outcome, *design, *self.covariates]


def read_rows(
    source: Source,
    treatment: str | Sequence[str] = "arm",
    outcome: str = "score",
    *,
    cluster: str | None = None,
    strata: str | Sequence[str] | None = None,
    weights: str | None = None,
    covariates: str | Sequence[str] | None = None,
    where: Mapping[str, object] | None = None,
    missing: object = (),
    drop_unassigned: bool = False,
    incomplete: str = "error",
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    member: str | None = None,
) -> Rows:
    """Read a source, and warn of nothing. The arguments are those of :func:`read_subjects`."""
    _check_options(source, where, incomplete, decimal, encoding, member)
    roles = _Roles(
        treatment=_several_names("treatment", treatment),
        has_dummies=pd.api.types.is_list_like(treatment),
        outcome=_one_name("outcome", outcome),
        cluster=[] if cluster is None else [_one_name("cluster", cluster)],
        strata=_several_names("strata", strata),
        weights=[] if weights is None else [_one_name("weights", weights)],
        covariates=_several_names("covariates", covariates),
    )
    if not roles.treatment:
        raise ValueError("treatment must name a column, or a list of 0/1 columns.")
    conditions: dict[Name, object] = dict((where or {}).items())
    request = Request([*roles.names(), *conditions], encoding, sheet, member)
    origin = "The data frame" if isinstance(source, pd.DataFrame) else str(source)

    notices: list[str] = []
    with naming(origin):
        table = _read_table(source, request)
        _check_roles(table, roles)
        table = select_rows(table, conditions, decimal)
        outcomes = as_outcomes(table[roles.outcome], listed(missing), decimal, notices)
        labels = _treatments(table, roles, decimal, notices)

        if not drop_unassigned:
            _refuse_unassigned(table[roles.outcome], labels, outcomes, roles)
        _check_what_remains(labels, outcomes, roles)
        _count_left_out(labels, outcomes, notices)

        is_assigned = (labels != "").to_numpy()
        table = keep_rows(table, is_assigned)
        subjects, dropped = _subjects(
            table, roles, labels[is_assigned], outcomes[is_assigned], incomplete, decimal, notices
        )
    # One column may have had two roles, and so the same notice twice.
    return Rows(subjects, tuple(dict.fromkeys(notices)), Path(origin).name, dropped)


def warn(rows: Rows) -> None:
    """Issue each notice as a warning, which points to the line that called this one's caller."""
    for notice in rows.notices:
        warnings.warn(f"{rows.origin}: {notice}", stacklevel=3)


# The arguments


def _check_options(
    source: Source,
    where: Mapping[str, object] | None,
    incomplete: str,
    decimal: str | None,
    encoding: str | None,
    member: str | None,
) -> None:
    if not isinstance(source, str | Path | pd.DataFrame):
        raise ValueError(f"path must be the name of a file, not {type(source)}.")
    if not isinstance(where, Mapping | None):
        raise ValueError(f'where must be like {{"wave": 2}}, not {where!r}.')
    if incomplete not in ("error", "drop"):
        raise ValueError(f'incomplete must be "error" or "drop", not {incomplete!r}.')
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", not {decimal!r}.')
    if not isinstance(member, str | None):
        raise ValueError(f"member must be the name of a file in the zip, not {member!r}.")
    if member is not None and isinstance(source, pd.DataFrame):
        raise ValueError("A data frame is not a zip of files, so leave out member=.")
    if encoding:
        try:
            b"text".decode(encoding, errors="replace")
        except (LookupError, TypeError, ValueError):
            raise ValueError(f'{encoding!r} is an unknown encoding. Try "cp1252".') from None


def _one_name(argument: str, name: object) -> Name:
    if not isinstance(name, Hashable):
        raise ValueError(f"{argument} must be the name of a column, not a {type(name).__name__}.")
    return name


def _several_names(argument: str, names: object) -> list[Name]:
    if names is None:
        return []
    return list(dict.fromkeys(_one_name(argument, name) for name in listed(names)))


# The table


def _read_table(source: Source, request: Request) -> Table:
    if isinstance(source, pd.DataFrame):
        table = from_data_frame(source, request.names)
    else:
        table = read_file(Path(source), request)
    # Under its header, Qualtrics writes a row of questions and a row of their IDs.
    cells = table[request.names[0]].cells
    if len(cells) > 1 and str(cells.iloc[1]).startswith('{"ImportId"'):
        return keep_rows(table, np.arange(len(cells)) >= 2)
    return table


def _check_roles(table: Table, roles: _Roles) -> None:
    """Refuse a column that has two roles which exclude each other."""
    treatments = [table[name].heading for name in roles.treatment]
    outcome = table[roles.outcome].heading
    if outcome in treatments:
        raise Unreadable("treatment and outcome must name two different columns.")
    for name in roles.covariates:
        if table[name].heading in [outcome, *treatments]:
            role = "outcome" if table[name].heading == outcome else "treatment"
            raise Unreadable(
                f"column '{name}' is the {role}, so it cannot be a covariate. "
                "Covariates are measured before the assignment."
            )


# Treatments and outcomes


def _treatments(table: Table, roles: _Roles, decimal: str | None, notices: list[str]) -> pd.Series:
    """Each row's treatment, which is empty if it has none."""
    columns = [table[name] for name in roles.treatment]
    if roles.has_dummies:
        return _from_dummies(columns, decimal, notices)
    return one_spelling(as_ids(columns[0], notices), notices)


def _from_dummies(dummies: list[Column], decimal: str | None, notices: list[str]) -> pd.Series:
    """Labels such as "tutor + grant", from columns of 0 and 1. A gap in one leaves no label."""
    index = dummies[0].cells.index
    labels = np.full(len(index), "", dtype=object)
    has_gap = np.zeros(len(index), dtype=bool)
    for column in dummies:
        flags = as_numbers(yes_as_one(column, notices), decimal)
        column.refuse((flags != 0) & (flags != 1) & ~np.isnan(flags), "is neither 0 nor 1")
        has_gap |= np.isnan(flags)
        labels[(flags == 1) & (labels != "")] += " + "
        labels[flags == 1] += str(column.name)
    labels[labels == ""] = "none"
    labels[has_gap] = ""
    return pd.Series(labels, index, dtype=object)


def _refuse_unassigned(column: Column, labels: pd.Series, outcomes: Array, roles: _Roles) -> None:
    names = ", ".join(f"'{name}'" for name in roles.treatment)
    column.refuse(
        (labels == "").to_numpy() & ~np.isnan(outcomes),
        f"has no treatment. Fill in {names}, or leave such rows out with drop_unassigned=True",
    )


def _check_what_remains(labels: pd.Series, outcomes: Array, roles: _Roles) -> None:
    """Check the rows that have both a treatment and an outcome."""
    kept = labels[(labels != "").to_numpy() & ~np.isnan(outcomes)]
    if kept.empty:
        raise Unreadable(f"the column '{roles.outcome}' has no outcomes.")
    last = kept.iloc[-1]
    if last.casefold() in _SUMMARIES and (kept == last).sum() == 1:
        raise Unreadable(f"the last row, '{last}', looks like a summary. Remove or rename it.")


def _count_left_out(labels: pd.Series, outcomes: Array, notices: list[str]) -> None:
    has_outcome = ~np.isnan(outcomes)
    is_assigned = (labels != "").to_numpy()
    remains = has_outcome & is_assigned
    if not has_outcome.all():
        notices.append(_left_out("outcome", labels, ~has_outcome, remains))
    if (has_outcome & ~is_assigned).any():
        notices.append(_left_out("treatment", labels, has_outcome & ~is_assigned, remains))


def _left_out(lacking: str, labels: pd.Series, is_lost: Array, remains: Array) -> str:
    """A notice of the rows that lack something, with counts such as "Cash: 3, Loan: all 2"."""
    remaining = set(labels[remains].unique())
    counts = []
    for label, count in Counter(labels[is_lost].tolist()).most_common(20):
        if label == "":
            counts.append(f"no label: {count:,}")
        elif label in remaining:
            counts.append(f"{label}: {count:,}")
        else:
            counts.append(f"{label}: all {count:,}")
    return (
        f"{is_lost.sum():,} of {len(labels):,} rows had no {lacking} and were left out "
        f"({', '.join(counts)}), the first at {position(labels, int(is_lost.argmax()))}."
    )


# The design


def _subjects(
    table: Table,
    roles: _Roles,
    labels: pd.Series,
    outcomes: Array,
    incomplete: str,
    decimal: str | None,
    notices: list[str],
) -> tuple[pd.DataFrame, int]:
    """The assigned rows with their design, and how many were left out for a blank ID."""
    has_outcome = ~np.isnan(outcomes)
    ids = {}
    is_dropped = np.zeros(len(labels), dtype=bool)
    for role, names in (("cluster", roles.cluster), ("strata", roles.strata)):
        parts = []
        for name in names:
            part = as_ids(table[name], notices)
            is_blank = (part == "").to_numpy() & has_outcome
            if incomplete == "error":
                table[name].refuse(
                    is_blank,
                    f"is a missing ID for the {role}. Fill it in, or leave such rows out with "
                    'incomplete="drop"',
                )
            is_dropped |= is_blank
            parts.append(part)
        if parts:
            ids[role] = combine(parts)

    keep = ~is_dropped
    if is_dropped.any():
        lacking = " or ".join("stratum" if role == "strata" else role for role in ids)
        if not (keep & has_outcome).any():
            raise Unreadable(f"every row with an outcome has no {lacking}. Check the columns.")
        notices.append(_left_out(lacking, labels, is_dropped, keep & has_outcome))

    table = keep_rows(table, keep)
    columns = {"treatment": as_categories(labels[keep]), "outcome": outcomes[keep]}
    for role, role_ids in ids.items():
        columns[role] = as_categories(role_ids[keep])
    for name in roles.weights:
        columns["weights"] = _weights(table[name], has_outcome[keep], decimal)
    for name in roles.covariates:
        columns[covariate_key(name)] = as_covariate(table[name], decimal, notices)
    return pd.DataFrame(columns, index=labels.index[keep]), int(is_dropped.sum())


def _weights(column: Column, has_outcome: Array, decimal: str | None) -> Array:
    """The sampling weights. That of a subject without an outcome is NaN if it is of no use."""
    weights = np.full(len(has_outcome), np.nan)
    if not has_outcome.all():
        cells, places = column.distinct()
        values = read_numbers(cells, decimal, column.separator).values[places]
        weights = np.where(np.isfinite(values) & (values >= 0), values, np.nan)

    needed = column.rows(has_outcome)
    values = as_numbers(needed, decimal)
    needed.refuse(
        np.isnan(values) | (values < 0),
        "is a missing or negative weight. Correct it, or remove the row",
    )
    weights[has_outcome] = values
    return weights
