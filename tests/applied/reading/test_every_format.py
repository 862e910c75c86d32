"""One table gives one result in every format, and damage gives a result or a ValueError."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from reading_fixtures import r_factor, r_frame, r_vector, rds, spss, stata, workbook, zipped

from distreco_lite.applied.reading import read_rows
from distreco_lite.applied.reading.errors import Unreadable

pytestmark = pytest.mark.filterwarnings("error")

ARMS = ["Control", "Café, small", 'The "big" one', "1.10"]
REGIONS = ["North", "Süd; Ost", "none"]
DESIGN = {
    "cluster": "village",
    "strata": ["grade", "region"],
    "weights": "w",
    "covariates": ["age", "region"],
    "where": {"wave": 2},
    "incomplete": "drop",
}


def random_table(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(20, 60)
    table = pd.DataFrame(
        {
            "arm": rng.choice(ARMS, n),
            "score": np.round(rng.normal(0, 10.0 ** rng.integers(5), n), rng.choice([0, 2, 6])),
            "village": rng.integers(1, 12, n) * 1.0,
            "grade": rng.integers(1, 4, n) * 1.0,
            "region": rng.choice(REGIONS, n),
            "age": np.round(rng.uniform(18, 80, n), 1),
            "w": rng.integers(1, 9, n) / 4,
            "wave": rng.choice([1.0, 2.0], n, p=[0.2, 0.8]),
        }
    )
    for name in ["score", "village", "region", "age"]:
        table[name] = table[name].mask(rng.random(n) < 0.15)
    return table


def cells(table):
    return [list(table), *table.astype(object).where(table.notna(), None).to_numpy().tolist()]


def text(table, separator=",", mark=".", gap="", encoding="utf-8"):
    def typed(cell):
        if isinstance(cell, float):
            return repr(cell).removesuffix(".0").replace(".", mark)
        return gap if cell is None else cell

    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(map(typed, row) for row in cells(table))
    return stream.getvalue().encode(encoding)


def coded(table):
    """The table with codes for its text, and their value labels."""
    labels = {"arm": dict(enumerate(ARMS)), "region": dict(enumerate(REGIONS))}
    table = table.copy()
    for name, names in labels.items():
        table[name] = table[name].map({label: code for code, label in names.items()})
    return table, labels


def labelled_stata(table, folder):
    table, labels = coded(table)
    return stata(table, value_labels=labels, version=114)


def labelled_spss(table, folder):
    table, labels = coded(table)
    return spss(table, folder, variable_value_labels=labels)


def r_file(table, folder):
    columns = {name: r_vector("double", table[name]) for name in table.select_dtypes("number")}
    columns["arm"] = r_factor([ARMS.index(arm) + 1 for arm in table["arm"]], ARMS)
    columns["region"] = r_vector("character", [row[0] for row in cells(table[["region"]])[1:]])
    return rds(r_frame(len(table), **columns))


def parquet(table, folder):
    pytest.importorskip("pyarrow")
    return table.to_parquet()


FORMATS = {
    "csv": lambda table, folder: text(table),
    "csv with NA": lambda table, folder: text(table, gap="NA", encoding="utf-8-sig"),
    "German csv": lambda table, folder: text(table, ";", ",", encoding="cp1252"),
    "Unicode text": lambda table, folder: text(table, "\t", encoding="utf-16"),
    "gzip": lambda table, folder: gzip.compress(text(table), mtime=0),
    "zip": lambda table, folder: zipped({"a.csv": text(table)}),
    "xlsx": lambda table, folder: workbook(data=cells(table)),
    "dta": lambda table, folder: stata(table.fillna({"region": ""}), version=118),
    "labelled dta": labelled_stata,
    "sav": lambda table, folder: spss(table.fillna({"region": ""}), folder),
    "labelled sav": labelled_spss,
    "rds": r_file,
    "parquet": parquet,
}


@pytest.mark.parametrize("form", FORMATS)
def test_one_table_gives_one_result(form, tmp_path):
    for seed in range(8):
        table = random_table(seed)
        (tmp_path / "trial").write_bytes(FORMATS[form](table, tmp_path))
        found = read_rows(tmp_path / "trial", **DESIGN)

        table = table[table["wave"] == 2]
        is_incomplete = table["score"].notna() & table[["village", "region"]].isna().any(axis=1)
        table = table[~is_incomplete]
        expected = {
            "treatment": table["arm"],
            "outcome": table["score"],
            "cluster": table["village"].map("{:.0f}".format, na_action="ignore"),
            "strata": table["grade"].map("{:.0f}, ".format) + table["region"],
            "weights": table["w"],
            "covariate age": table["age"],
            "covariate region": table["region"],
        }
        assert cells(found.subjects) == cells(pd.DataFrame(expected))
        assert found.incomplete.total() == is_incomplete.sum()


PIECES = [
    *[b'"', b",", b";", b"\t", b" ", b"\n", b"\r", b"\0", b".", b"-", b"000", b"e999", b"NA"],
    *[b"\xff\xfe", b"\xef\xbb\xbf", b"\xed\xa0\x80", "٣²\u2028".encode(), b"arm", b"9" * 400],
]


@pytest.mark.parametrize("form", ["csv", "German csv", "Unicode text", "gzip", "zip"])
def test_damaged_text_gives_a_result_or_a_refusal(form, tmp_path):
    rng = np.random.default_rng(1)
    whole = FORMATS[form](random_table(0).head(6), tmp_path)
    for _ in range(60):
        content = bytearray(whole)
        for place in rng.integers(len(whole), size=rng.integers(1, 4)):
            content[place : place + rng.integers(3)] = PIECES[rng.integers(len(PIECES))]
        (tmp_path / "trial").write_bytes(content)
        try:
            assert np.isfinite(read_rows(tmp_path / "trial", **DESIGN).subjects["outcome"].max())
        except ValueError as error:
            assert isinstance(error.__context__, Unreadable), bytes(content)


@pytest.mark.parametrize("form", ["xlsx", "dta", "labelled dta", "sav", "rds", "parquet"])
def test_a_file_that_is_cut_short_is_refused(form, tmp_path):
    whole = FORMATS[form](random_table(0), tmp_path)
    for share in (0.05, 0.2, 0.5, 0.9):
        (tmp_path / "trial").write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(ValueError, match="trial: it cannot be read"):
            read_rows(tmp_path / "trial", **DESIGN)
