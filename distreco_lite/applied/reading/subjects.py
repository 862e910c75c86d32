"""From a table of cells to an experiment's subjects, with a notice of all that is left out."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...checks import Array, require
from . import cells, files


def read_outcomes(
    path: str | Path,
    treatment: str | list[str] = "arm",
    outcome: str = "score",
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    where: dict[str, Any] | None = None,
    missing: Any = (),
    drop_unassigned: bool = False,
) -> dict[str, Array]:
    """Read the outcomes by treatment from a file with a row for each subject.

    Rows without an outcome are left out, and a warning counts them.

    Args:
        path: Delimited text, or an Excel, Stata, SPSS, R or Parquet file. It may be compressed,
            and may have up to 250 MB when unpacked.
        treatment: The column of treatments, in any letter case. Or a list of 0/1 columns: each
            combination that occurs is then a treatment, and all zeros is ``"none"``.
        outcome: The column of outcomes.
        decimal: ``"."`` or ``","``, for numbers such as 1,234 that could be read either way.
        encoding: For text that is neither Unicode nor Western European, such as ``"cp1251"``.
        sheet: The name of the sheet, or of R's data frame, if several have the columns.
        where: The rows to keep, such as ``{"wave": 2}`` or ``{"country": ["Ghana", "Peru"]}``.
        missing: A code that stands for no outcome, or a list of them, such as ``[-99, "refused"]``.
        drop_unassigned: Whether to leave out rows that have an outcome but no treatment.
            Otherwise such a row is an error.

    Returns:
        ``{label: outcomes}``, sorted by label, with the outcomes in the file's order.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pilot.csv")
    ...     _ = path.write_text("Arm;Score\\nLoan;0,2\\nCash;0,5\\nLoan;0,9\\n")
    ...     read_outcomes(path, treatment="arm", outcome="score")
    {'Cash': array([0.5]), 'Loan': array([0.2, 0.9])}
    """
    subjects = read_subjects(
        path,
        treatment,
        outcome,
        where=where,
        missing=missing,
        drop_unassigned=drop_unassigned,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    return {
        label: outcomes.to_numpy(copy=True)
        for label, outcomes in subjects.groupby("treatment", observed=True)["outcome"]
    }


def read_subjects(
    source: str | Path | pd.DataFrame,
    treatment: str | list[str] = "arm",
    outcome: str = "score",
    *,
    cluster: str | None = None,
    strata: str | None = None,
    weights: str | None = None,
    where: dict[str, Any] | None = None,
    missing: Any = (),
    drop_unassigned: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read the subjects that have an outcome, with their places in the design.

    Args:
        source: A file, as for :func:`read_outcomes`, or a data frame.
        treatment, outcome: As for :func:`read_outcomes`.
        cluster, strata: The columns of IDs. One column may serve as both.
        weights: The column of sampling weights.
        where, missing, drop_unassigned, decimal, encoding, sheet: As for :func:`read_outcomes`.

    Returns:
        A row for each subject, indexed by its place in the source. The columns are ``treatment``
        and ``outcome``, and those of ``cluster``, ``strata`` and ``weights`` that were asked for.
        Labels and IDs are categorical text.

    >>> frame = pd.DataFrame({"cash": [1, 0], "score": ["yes", "no"], "village": [7, 9]})
    >>> read_subjects(frame, ["cash"], cluster="village").to_dict("list")
    {'treatment': ['cash', 'none'], 'outcome': [1.0, 0.0], 'cluster': ['7', '9']}
    """
    require(
        isinstance(source, str | Path | pd.DataFrame),
        f"path must be the name of a file, not {type(source)}.",
    )
    require(decimal in (None, ".", ","), f'decimal must be "." or ",", not {decimal!r}.')
    require(isinstance(where, dict | None), f'where must be like {{"wave": 2}}, not {where!r}.')
    design = {"cluster": cluster, "strata": strata, "weights": weights}
    names = [*_listed(treatment), outcome, *(name for name in design.values() if name is not None)]
    origin = "The data frame" if isinstance(source, pd.DataFrame) else str(source)
    notices: list[str] = []
    try:
        if isinstance(source, pd.DataFrame):
            table = source.set_axis(source.index.to_flat_index().rename("index"))
        else:
            require(Path(source).expanduser().is_file(), "there is no such file. Check its name.")
            table = files.read_table(
                Path(source).expanduser().open("rb"),
                {"names": [*names, *(where or {})], "encoding": encoding, "sheet": sheet},
            )
        require(
            cells.place(table.columns, outcome) != cells.place(table.columns, names[0]),
            "treatment and outcome must name two different columns.",
        )
        table = _select(table, names, where or {})
        outcomes = _outcomes(table[outcome], _listed(missing), decimal, notices)
        labels = (
            _combinations(table[list(dict.fromkeys(treatment))], decimal)
            if pd.api.types.is_list_like(treatment)
            else _one_spelling(cells.as_labels(table[treatment]), notices)
        )
        keep = _rows_that_count(labels, outcomes, table[outcome], drop_unassigned, notices)
        columns = {
            role: _design_column(table[name][keep], role, decimal)
            for role, name in design.items()
            if name is not None
        }
    except ValueError as error:
        raise ValueError(f"{origin}: {error}") from None
    except ImportError as error:
        raise ValueError(
            f"{origin}: this format needs the optional extra 'files'. Install its libraries with "
            "`pip install pyarrow pyreadstat python-calamine rdata`, or save the file as CSV."
        ) from error
    except Exception as error:  # each library has errors of its own for a damaged file
        raise ValueError(
            f"{origin} cannot be read ({error}). Save it as xlsx or CSV, without a password."
        ) from error
    for notice in notices:
        warnings.warn(f"{Path(origin).name}: {notice}", stacklevel=3)
    return pd.DataFrame(
        {"treatment": _categories(labels[keep]), "outcome": outcomes[keep], **columns},
        index=table.index[keep],
    )


def _listed(value: Any) -> list[Any]:
    return list(value) if pd.api.types.is_list_like(value) else [value]


def _select(table: pd.DataFrame, names: list[str], where: dict[str, Any]) -> pd.DataFrame:
    """The wanted rows of the named columns, which are spelled as they were asked for."""
    places = {name: cells.place(table.columns, name) for name in [*names, *where]}
    chosen = table.iloc[:, list(places.values())].set_axis(list(places), axis="columns")
    chosen.attrs["value labels"] = {
        name: cells.value_labels(table.iloc[:, k]) for name, k in places.items()
    }
    # Under its header, Qualtrics writes a row of questions and a row of their IDs.
    if len(chosen) > 1 and str(chosen.iloc[1, 0]).startswith('{"ImportId"'):
        chosen = chosen.iloc[2:]
    for name, wanted in where.items():
        matches = np.array([cells.holds(chosen[name], value) for value in _listed(wanted)])
        require(
            matches.size and matches.any(axis=1).all(),
            f"column '{name}' does not have {wanted!r}. "
            f"Found: {', '.join(cells.as_labels(chosen[name]).unique()[:20]) or 'nothing'}.",
        )
        chosen = chosen[matches.any(axis=0)]
    return chosen


def _outcomes(
    column: pd.Series, missing: list[Any], decimal: str | None, notices: list[str]
) -> Array:
    """The outcomes, with NaN for an empty cell and for the codes in ``missing``."""
    for code in missing:
        column = column.mask(cells.holds(column, code))
    suspect = r"^(-?9+|-)[6-9] |miss|refus|n.?t know|not appl|no (answer|resp)|\b(n/?a|dk)\b"
    notices += [
        f"{cells.as_text(code)} in column '{column.name}' is labelled '{label}', but was read as "
        f"an outcome. To leave such rows out, set missing=[{cells.as_text(code)}]."
        for code, label in cells.value_labels(column).items()
        if re.search(suspect, f"{cells.as_text(code)} {label}".casefold()) and code in column.values
    ]
    return cells.as_numbers(column, decimal)


def _one_spelling(labels: pd.Series, notices: list[str]) -> pd.Series:
    """Give labels that differ only in letter case or a final full stop their commonest form."""
    typed = labels.value_counts(sort=False).sort_values(ascending=False, kind="stable").index
    alike = typed.str.normalize("NFKC").str.casefold().str.rstrip(".")
    commonest = typed.to_series().groupby(alike).transform("first")
    notices += [
        f"the label '{label}' was read as '{used}'. Rename it if they are different treatments."
        for label, used in commonest.items()
        if label != used
    ]
    return labels.map(commonest)


def _combinations(dummies: pd.DataFrame, decimal: str | None) -> pd.Series:
    """Labels such as "tutor + grant", from columns of 0 and 1. A gap in one leaves no label."""
    labels = pd.Series("", dummies.index, name="', '".join(map(str, dummies)))
    for name, column in dummies.items():
        flags = cells.as_numbers(column, decimal)
        cells.refuse(column, ~pd.Index(flags).isin([0, 1, np.nan]), "is neither 0 nor 1")
        labels = labels.mask(flags == 1, labels + f" + {name}").mask(np.isnan(flags))
    return labels.replace("", "none").fillna("").str.removeprefix(" + ")


def _rows_that_count(
    labels: pd.Series, outcomes: Array, typed: pd.Series, drop_unassigned: bool, notices: list[str]
) -> Array:
    """Which rows have both a treatment and an outcome. ``typed`` holds the outcomes' cells."""
    absent = np.isnan(outcomes)
    unassigned = (labels == "").to_numpy() & ~absent
    if not drop_unassigned:
        cells.refuse(
            typed,
            unassigned,
            f"has no treatment. Fill in '{labels.name}', or leave such rows out with "
            "drop_unassigned=True",
        )
    kept = labels[~absent & ~unassigned]
    require(kept.size, f"the column '{typed.name}' has no outcomes.")
    require(
        kept.iloc[-1].casefold() not in ("total", "sum", "mean", "average")
        or kept.duplicated().iloc[-1],
        f"the last row, '{kept.iloc[-1]}', looks like a summary. Remove or rename it.",
    )
    notices += [
        f"{rows.sum():,} of {len(rows):,} rows had no {lacking} and were left out "
        f"({_tally(labels[rows], set(kept.unique()))}), "
        f"the first at {labels.index.name} {labels.index[rows.argmax()]}."
        for lacking, rows in {"outcome": absent, "treatment": unassigned}.items()
        if rows.any()
    ]
    return ~absent & ~unassigned


def _tally(lost: pd.Series, remaining: set[str]) -> str:
    """How many rows each treatment has lost, as in "Cash: 3, Loan: all 2"."""
    return ", ".join(
        f"{label or 'no label'}: {'all ' if label and label not in remaining else ''}{count:,}"
        for label, count in lost.value_counts().head(20).items()
    )


def _design_column(column: pd.Series, role: str, decimal: str | None) -> Any:
    """The subjects' weights, or the IDs of their clusters or strata, which are never merged."""
    if role == "weights":
        weights = cells.as_numbers(column, decimal)
        cells.refuse(
            column,
            ~(weights >= 0),
            "is a missing or negative weight. Correct it, or remove the row",
        )
        return weights
    ids = cells.as_labels(column)
    cells.refuse(
        column, ids == "", f"is a missing ID for the {role}. Fill it in, or remove the row"
    )
    return _categories(ids)


def _categories(labels: pd.Series) -> pd.Categorical:
    return pd.Categorical(labels, sorted(labels.unique(), key=cells.natural_order))
