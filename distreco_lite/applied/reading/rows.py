"""Which rows count: from a source to its subjects, with a notice of all that is left out."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...checks import Array
from .columns import Table, from_data_frame, keep_rows, position
from .covariates import as_covariate, covariate_key
from .design_columns import as_treatments, as_weights, design_ids
from .errors import Unreadable, naming
from .files import read_file
from .headers import Name, Request
from .labels import as_categories
from .matching import listed, select_rows
from .outcomes import as_outcomes
from .roles import Roles, check_roles, name_roles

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
        incomplete: By treatment, the outcomes that were left out for a blank cluster or stratum.
    """

    subjects: pd.DataFrame
    notices: tuple[str, ...]
    origin: str
    incomplete: Counter[str]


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
    roles = name_roles(treatment, outcome, cluster, strata, weights, covariates)
    conditions: dict[Name, object] = dict((where or {}).items())
    request = Request([*roles.names(), *conditions], encoding, sheet, member)
    origin = "The data frame" if isinstance(source, pd.DataFrame) else str(source)

    notices: list[str] = []
    with naming(origin):
        table = _read_table(source, request)
        check_roles(table, roles)
        table = select_rows(table, conditions, decimal)
        outcomes = as_outcomes(table[roles.outcome], listed(missing), decimal, notices)
        labels = as_treatments(table, roles, decimal, notices)

        is_assigned = (labels != "").to_numpy()
        has_outcome = ~np.isnan(outcomes)
        is_observed = is_assigned & has_outcome
        if not drop_unassigned:
            _refuse_unassigned(table, roles, has_outcome & ~is_assigned)
        _check_observed(labels[is_observed], roles)
        notices += _unobserved_notices(labels, is_assigned, has_outcome)

        needs_ids = is_observed if incomplete == "error" else np.zeros_like(is_observed)
        ids = design_ids(table, roles, needs_ids, notices)
        is_incomplete = _incomplete_rows(ids, labels, is_observed, notices)

        # A subject without an outcome is kept, with NaN, so that attrition can be counted.
        keep = is_assigned & ~is_incomplete
        table = keep_rows(table, keep)
        columns = {"treatment": as_categories(labels[keep]), "outcome": outcomes[keep]}
        for role, role_ids in ids.items():
            columns[role] = as_categories(role_ids[keep])
        if roles.weights:
            columns["weights"] = as_weights(table[roles.weights[0]], has_outcome[keep], decimal)
        for name in roles.covariates:
            columns[covariate_key(name)] = as_covariate(table[name], decimal, notices)

    return Rows(
        subjects=pd.DataFrame(columns, index=labels.index[keep]),
        notices=tuple(dict.fromkeys(notices)),  # a column with two roles may repeat a notice
        origin=Path(origin).name,
        incomplete=Counter(labels[is_incomplete].tolist()),
    )


def warn(rows: Rows) -> None:
    """Issue each notice as a warning, which points to the line that called this one's caller."""
    for notice in rows.notices:
        warnings.warn(f"{rows.origin}: {notice}", stacklevel=3)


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


def _refuse_unassigned(table: Table, roles: Roles, is_unassigned: Array) -> None:
    names = ", ".join(f"'{name}'" for name in roles.treatment)
    table[roles.outcome].refuse(
        is_unassigned,
        f"has no treatment. Fill in {names}, or leave such rows out with drop_unassigned=True",
    )


def _check_observed(labels: pd.Series, roles: Roles) -> None:
    """Check the labels of the rows that have both a treatment and an outcome."""
    if labels.empty:
        raise Unreadable(f"the column '{roles.outcome}' has no outcomes.")
    last = labels.iloc[-1]
    if last.casefold() in _SUMMARIES and (labels == last).sum() == 1:
        raise Unreadable(f"the last row, '{last}', looks like a summary. Remove or rename it.")


def _unobserved_notices(labels: pd.Series, is_assigned: Array, has_outcome: Array) -> list[str]:
    """A notice of the rows without an outcome, and one of those with one but no treatment."""
    is_observed = is_assigned & has_outcome
    is_unassigned = has_outcome & ~is_assigned
    notices = []
    if not has_outcome.all():
        notices.append(_left_out("outcome", labels, ~has_outcome, is_observed))
    if is_unassigned.any():
        notices.append(_left_out("treatment", labels, is_unassigned, is_observed))
    return notices


def _incomplete_rows(
    ids: dict[str, pd.Series], labels: pd.Series, is_observed: Array, notices: list[str]
) -> Array:
    """Which rows have a treatment and an outcome, but a blank cluster or stratum."""
    is_incomplete = np.zeros_like(is_observed)
    for role_ids in ids.values():
        is_incomplete |= is_observed & (role_ids == "").to_numpy()
    if is_incomplete.any():
        lacking = " or ".join("stratum" if role == "strata" else role for role in ids)
        remains = is_observed & ~is_incomplete
        if not remains.any():
            raise Unreadable(f"every row with an outcome has no {lacking}. Check the columns.")
        notices.append(_left_out(lacking, labels, is_incomplete, remains))
    return is_incomplete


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
