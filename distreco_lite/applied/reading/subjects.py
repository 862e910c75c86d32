"""The two functions with which a user reads a file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ...checks import Array
from .rows import Rows, Source, read_rows, warn


def read_outcomes(
    path: str | Path,
    treatment: str | Sequence[str] = "arm",
    outcome: str = "score",
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    where: Mapping[str, object] | None = None,
    missing: object = (),
    drop_unassigned: bool = False,
    member: str | None = None,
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
        where: The rows to keep, such as ``{"wave": 2}``, ``{"country": ["Ghana", "Peru"]}`` or
            ``{"day": "2024-01-31"}``.
        missing: A code that stands for no outcome, or a list of them, such as ``[-99, "refused"]``.
        drop_unassigned: Whether to leave out rows that have an outcome but no treatment.
            Otherwise such a row is an error.
        member: The name of the file to read, in a zip that holds several.

    Returns:
        ``{label: outcomes}``, sorted by label, with the outcomes in the file's order.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pilot.csv")
    ...     _ = path.write_text("Arm;Score\\nLoan;0,2\\nCash;0,5\\nLoan;0,9\\n")
    ...     read_outcomes(path, treatment="arm", outcome="score")
    {'Cash': array([0.5]), 'Loan': array([0.2, 0.9])}
    """
    rows = read_rows(
        path,
        treatment,
        outcome,
        where=where,
        missing=missing,
        drop_unassigned=drop_unassigned,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        member=member,
    )
    warn(rows)
    subjects = _with_an_outcome(rows)
    return {
        label: outcomes.to_numpy(copy=True)
        for label, outcomes in subjects.groupby("treatment", observed=True)["outcome"]
    }


def read_subjects(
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
) -> pd.DataFrame:
    """Read the subjects that have an outcome, with their places in the design.

    Args:
        source: A file, as for :func:`read_outcomes`, or a data frame.
        treatment, outcome: As for :func:`read_outcomes`.
        cluster: The column of the clusters' IDs.
        strata: The column of the strata's IDs, or a list of columns: each combination is then a
            stratum, such as ``"3, North"``. One column may serve as both cluster and strata.
        weights: The column of sampling weights.
        covariates: The columns that were measured before the assignment. Each holds numbers or
            categories, and may have gaps.
        incomplete: ``"drop"`` leaves out, and counts, the rows with a blank cluster or stratum.
            With ``"error"``, such a row is an error.
        where, missing, drop_unassigned: As for :func:`read_outcomes`.
        decimal, encoding, sheet, member: As for :func:`read_outcomes`.

    Returns:
        A row for each subject, indexed by its place in the source. The columns are ``treatment``
        and ``outcome``, and those of ``cluster``, ``strata`` and ``weights`` that were asked for.
        Each covariate has the column ``"covariate " + name``, with NaN in its gaps. Labels, IDs
        and categories are categorical text.

    >>> frame = pd.DataFrame({"cash": [1, 0], "score": ["yes", "no"], "village": [7, 9]})
    >>> read_subjects(frame, ["cash"], cluster="village").to_dict("list")
    {'treatment': ['cash', 'none'], 'outcome': [1.0, 0.0], 'cluster': ['7', '9']}
    """
    rows = read_rows(
        source,
        treatment,
        outcome,
        cluster=cluster,
        strata=strata,
        weights=weights,
        covariates=covariates,
        where=where,
        missing=missing,
        drop_unassigned=drop_unassigned,
        incomplete=incomplete,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        member=member,
    )
    warn(rows)
    return _with_an_outcome(rows)


def _with_an_outcome(rows: Rows) -> pd.DataFrame:
    """The subjects that have an outcome, with only the labels that occur among them."""
    has_outcome = rows.subjects["outcome"].notna().to_numpy()
    if has_outcome.all():
        return rows.subjects
    subjects = rows.subjects[has_outcome].copy()
    for name in subjects.select_dtypes("category"):
        subjects[name] = subjects[name].cat.remove_unused_categories()
    return subjects
