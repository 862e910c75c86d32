import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading_fixtures import stata, workbook

import distreco_lite as dr
from distreco_lite.applied.reading import errors

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROWS = [
    ("Café", 0.2),
    ("Cash", 0.55),
    ("Café", 0.9),
    ("Control", 0.1),
    ("Cash", 0.5),
    ("Control", 0.35),
]
CLEAN = "arm,score\n" + "".join(f"{label},{value}\n" for label, value in ROWS)
GERMAN = CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
RIGHT = {"Café": [0.2, 0.9], "Cash": [0.55, 0.5], "Control": [0.1, 0.35]}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def read(content, name="trial.csv", **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return {k: v.tolist() for k, v in dr.read_outcomes(folder / name, **options).items()}

    return read


SAME = {
    "clean": CLEAN,
    "German Excel": GERMAN.encode("cp1252"),
    "Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "title and gaps": "Pilot results,\n,\n Arm ,SCORE\n" + CLEAN[10:].replace(",", " ,") + ",\n",
    "separator line": "sep=;\n" + GERMAN,
    "spaces": CLEAN.replace(",", "   ").replace("\n", " \n "),
    "bars": CLEAN.replace(",", "|"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "separate accent": CLEAN.replace("é", "e\u0301", 1),
    "invisible padding": CLEAN.replace("Cash", "Cash\xa0\0", 1),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "quoted decimal comma": CLEAN.replace("0.", '"0,').replace("\n", '"\n').replace('e"', "e"),
    "note on two lines": CLEAN.replace("score", "score,note").replace("0.2", '0.2,"late,\nby bus"'),
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, form):
    assert read(SAME[form]) == RIGHT


def test_rows_without_an_outcome_are_counted(read):
    with pytest.warns(UserWarning, match="3 of 9 rows had no outcome.*line 8"):
        assert read(CLEAN + "Cash,\nControl,NA\nCafé,.\n") == RIGHT
    with pytest.warns(UserWarning, match="Loan: all 2"):
        assert read(CLEAN + "Loan,\nLoan\n") == RIGHT


def test_labels_stay_text_and_are_sorted(read):
    result = read('arm,score\nNone,1\n10,2\n1.10,3\n1.1,4\n2,5\n01,6\n"NA",7\n')
    assert list(result) == ["01", "1.1", "1.10", "2", "10", "NA", "None"]


@pytest.mark.parametrize("typed", ["CASH", "Cash."])
def test_another_spelling_is_merged_with_a_notice(read, typed):
    with pytest.warns(UserWarning, match=f"'{typed}' was read as 'Cash'"):
        assert read(f"arm,score\n{typed},1\nCash,2\nCash,3\n") == {"Cash": [1, 2, 3]}


@pytest.mark.parametrize(
    "separator, cells, options, values",
    [
        (",", ["1.234", "541"], {}, [1.234, 541]),
        (",", ['"1,234"', "0.5"], {}, [1234, 0.5]),
        (";", ["1.234", "0,5", "1 000,25"], {}, [1234, 0.5, 1000.25]),
        (";", ["1.234", "7"], {"decimal": ","}, [1234, 7]),
        (";", ["1.234", "7"], {"decimal": "."}, [1.234, 7]),
        ("\t", ["\N{MINUS SIGN}2", "1E-3", "+.5"], {}, [-2, 0.001, 0.5]),
    ],
)
def test_numbers(read, separator, cells, options, values):
    text = f"arm{separator}score\n" + "".join(f"A{separator}{cell}\n" for cell in cells)
    assert read(text, **options) == {"A": values}


@pytest.mark.parametrize(
    "content, message",
    [
        (CLEAN + "Cash,0.5o\n", r"trial.csv: line 8, column 'score': '0.5o' is not a number"),
        ('Title\n\narm,score,note\nA,1,"two\nlines"\n\nA,x,\n', "line 7, column"),
        (CLEAN + "Cash,inf\n", "line 8.*not a number"),
        (CLEAN + "Cash,1_000\n", "line 8.*not a number"),
        (CLEAN + 'Cash,"0,5"\n', "line 8.*not a number"),
        (CLEAN + "Cash,0,5\n", "line 8 has 3 cells"),
        ("id arm score\n1 A 2\n2 3\n", "line 3 has 2 cells"),
        (CLEAN + ",0.5\n", "line 8.*no treatment"),
        (CLEAN + "Total,2.6\n", "summary"),
        ('arm,score,note\nA,1,"open\nB,2,\n\nB,3,\n', "line 2.*quotation"),
        ("arm;score\nA;7\nB;1.234\n", "line 3.*two ways.*decimal="),
        ('arm,score\nA,"1,234"\nB,7\n', "line 2.*two ways"),
        ("arm\tscore\nA\t541\nB\t1.463\n", "line 3.*two ways"),
        ("arm,score,score\nA,1,2\n", "2 columns are named 'score'"),
        ("group,weeks\nA,1\n", "Found: group, weeks"),
        ("arm,score\n", "no outcomes"),
        ("", "Found: nothing"),
        ("arm,score\nКредит,1\n".encode("cp1251"), "line 2.*encoding="),
        (CLEAN.encode() + "Café,1\n".encode("cp1252"), "garbled"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "Save it as xlsx"),
        (b"PK\x03\x04 a broken workbook", "cannot be read"),
        (b"<stata_dta> cut short", "trial.csv"),
        (bytes(range(256)), "not readable text"),
    ],
)
def test_a_bad_or_ambiguous_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_named_encoding_is_used(read):
    assert read("arm,score\nКредит,1\n".encode("cp1251"), encoding="cp1251") == {"Кредит": [1]}
    with pytest.raises(ValueError, match="unknown encoding"):
        read(CLEAN, encoding="klingon")


def test_missing_and_oversized_files(read, tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="no such file"):
        dr.read_outcomes(tmp_path / "absent.csv")
    content = workbook(data=[("arm", "score"), *ROWS * 100])
    monkeypatch.setattr(errors, "MAX_BYTES", len(content))
    for large in (content, CLEAN * 1000):  # the workbook is too large only when unzipped
        with pytest.raises(ValueError, match="above the limit"):
            read(large)


def test_workbooks(read):
    table = [(), ("Pilot",), (None, "ARM", "score"), *((None, *row) for row in ROWS)]
    assert read(workbook(notes=[("Nothing here",)], data=table), "a.xlsx") == RIGHT
    two = workbook(first=table, second=[("arm", "score"), (1, 1.234), ("1.10", "0,5")])
    with pytest.raises(ValueError, match="sheet="):
        read(two, "a.xlsx")
    assert read(two, "a.xlsx", sheet="second") == {"1": [1.234], "1.10": [0.5]}
    with pytest.raises(ValueError, match="row 11, column 'score': 'x'"):
        read(workbook(data=[*table, (), (None, "Cash", "x")]), "a.xlsx")


@pytest.mark.parametrize("version", [114, 118])
def test_stata_value_labels_name_treatments_but_not_outcomes(read, version):
    frame = pd.DataFrame({"arm": np.int8([0, 1, 1]), "score": np.int16([20000, 30000, 1])})
    names = {"arm": {0: "Control", 1: "Cash"}, "score": {1: "lowest"}}
    content = stata(frame, value_labels=names, version=version)
    assert read(content, "a.dta") == {"Cash": [30000, 1], "Control": [20000]}


def test_stata_single_precision_reads_as_typed(read):
    frame = pd.DataFrame({"arm": [1.1, 2, 2], "score": [0.2, 0.55, np.nan]}, dtype=np.float32)
    with pytest.warns(UserWarning, match="1 of 3 rows"):
        assert read(stata(frame), "a.dta") == {"1.1": [0.2], "2": [0.55]}


@pytest.mark.slow
@settings(max_examples=60)
@given(
    rows=st.lists(
        st.tuples(
            st.sampled_from(["a, b", "<b>$5", 'say "x"', "é;", "1.10"]), st.floats(-1e9, 1e9)
        ),
        min_size=1,
    ),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_what_is_written_is_read_back_exactly(read, rows, separator, mark, encoding):
    rows, stream, expected = [("first", 0.5), *rows], io.StringIO(), {}
    cells = [(label, repr(x).replace(".", mark)) for label, x in rows]
    csv.writer(stream, delimiter=separator).writerows([("arm", "score"), *cells])
    for label, x in rows:
        expected.setdefault(label, []).append(x)
    assert read(stream.getvalue().encode(encoding)) == expected
