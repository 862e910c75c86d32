"""Files as trials publish them: other programs' formats and habits, and the design's columns."""

import bz2
import gzip
import lzma
import struct
import sys
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
from reading_fixtures import edited, spss, stata, workbook, zipped
from test_reading import read  # noqa: F401

import distreco_lite as dr
from distreco_lite.applied.reading import errors, read_subjects

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FRAME = pd.DataFrame({"arm": ["Cash", "Loan", "Cash", "Loan"], "score": [0.5, 0.3, 0.6, 0.4]})
CSV = FRAME.to_csv(index=False).encode()
RIGHT = {"Cash": [0.5, 0.6], "Loan": [0.3, 0.4]}


PACKED = {
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip from a Mac": zipped({"d/": "", "d/a.csv": CSV, "__MACOSX/d/._a.csv": "x"}),
    "old Stata in a zip": zipped({"a.dta": stata(FRAME, version=114)}),
}


@pytest.mark.parametrize("form", PACKED)
def test_compressed_files(read, form):
    assert read(PACKED[form], "download") == RIGHT


@pytest.mark.parametrize(
    "content, message",
    [
        (zipped({"a.csv": CSV, "b.csv": CSV}), "a.csv.*b.csv.*member="),
        (zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "unusual zip"),
        (gzip.compress(CSV)[:-12], "cannot be read"),
    ],
    ids=["two files", "unbounded method", "cut short"],
)
def test_archives_that_are_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_file_counts_at_its_unpacked_size_whatever_its_header_says(read, monkeypatch):
    large = CSV + b"Cash,1\n" * 2_000_000
    honest = zipped({"a.csv": large})
    understated = honest.replace(struct.pack("<I", len(large)), struct.pack("<I", len(CSV)))
    cases = [
        (honest, "above the limit"),
        (understated, "cannot be read"),
        (gzip.compress(large, 6)[:-4] + struct.pack("<I", 10), "above the limit"),
    ]
    monkeypatch.setattr(errors, "MAX_BYTES", 100_000)
    for content, message in cases:
        assert len(content) < errors.MAX_BYTES
        tracemalloc.start()
        with pytest.raises(ValueError, match=message):
            read(content)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < len(large) / 10


@pytest.mark.parametrize(
    "content",
    [CSV, gzip.compress(CSV, mtime=0), zipped({"a.csv": CSV})],
    ids=["csv", "gzip", "zip"],
)
def test_a_small_file_needs_little_memory(read, content):
    tracemalloc.start()
    found = read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == RIGHT and peak < 10_000_000


def test_parquet_and_spss_count_at_their_unpacked_size(read, tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    large = pd.DataFrame({"arm": ["Cash"] * 20_000, "score": 1.0})
    monkeypatch.setattr(errors, "MAX_BYTES", 50_000)
    for content in (large.to_parquet(), spss(large, tmp_path, compress=True)):
        assert len(content) < errors.MAX_BYTES
        with pytest.raises(ValueError, match="above the limit"):
            read(content)


def test_parquet(read):
    pytest.importorskip("pyarrow")
    assert read(FRAME.astype({"score": "Float32"}).set_index("arm").to_parquet()) == RIGHT


def test_spss_labels_and_declared_missing_values(read, tmp_path):
    frame = pd.DataFrame({"ARM": [1, 2, 1, 2, 1], "score": [0.5, 0.3, 0.6, 0.4, -1]})
    content = spss(
        frame,
        tmp_path,
        variable_value_labels={"ARM": {1: "Cash", 2: "Loan"}},
        missing_ranges={"score": [-1]},
    )
    with pytest.warns(UserWarning, match="1 of 5 rows had no outcome"):
        assert read(content) == RIGHT


def test_r_files(read, tmp_path):
    rdata = pytest.importorskip("rdata")
    frame = FRAME.astype({"arm": object}).astype({"arm": "category"})
    rdata.write_rds(tmp_path / "a.rds", frame)
    assert read((tmp_path / "a.rds").read_bytes()) == RIGHT
    rdata.write_rda(tmp_path / "a.rda", {"pilot": frame[:2], "main": frame}, compression="xz")
    with pytest.raises(ValueError, match="sheet="):
        read((tmp_path / "a.rda").read_bytes())
    assert read((tmp_path / "a.rda").read_bytes(), sheet="main") == RIGHT


@pytest.mark.parametrize(
    "start, library",
    [
        (b"PAR1\x15", "pyarrow.parquet"),
        (b"$FL2", "pyreadstat"),
        (b"X\n\0", "rdata"),
        (b"\xd0\xcf\x11\xe0", "python_calamine"),
    ],
)
def test_a_missing_library_is_named(read, monkeypatch, start, library):
    monkeypatch.setitem(sys.modules, library, None)
    name = library.split(".")[0].replace("_", "-")
    with pytest.raises(ValueError, match=f"extra 'files'.*pip install.*{name}"):
        read(start + bytes(100))


@pytest.mark.parametrize(
    "text",
    [
        '"arm" "score"\n"1" "Cash" 0.5\n"2" "Loan" 0.3\n"5" "Cash" 0.6\n"7" "Loan" 0.4\n',
        "arm\tscore\nAl\tCash\t0.5\nBo\tLoan\t0.3\nCy\tCash\t0.6\nDi\tLoan\t0.4\n",
        '"arm";"score";"x"\n"1";"Cash";0,5;\n"2";"Loan";0,3;\n"3";"Cash";0,6;\n"4";"Loan";0,4;\n',
        "id\tarm\tscore\n1\tCash\t0.5\t\n2\tLoan\t0.3\t\n3\tCash\t0.6\t\n4\tLoan\t0.4\t\n",
        'arm,score\nGroup,How well?\n"{""ImportId"":""a""}","{""ImportId"":""Q1""}"'
        + CSV.decode().removeprefix("arm,score"),
    ],
    ids=["R", "R unquoted", "R with an empty column", "a final tab", "Qualtrics"],
)
def test_rows_that_do_not_match_their_header(read, text):
    assert read(text) == RIGHT


def test_an_extra_cell_that_could_have_two_causes_is_refused(read):
    with pytest.raises(ValueError, match="R's row number"):
        read("school\tarm\tscore\tnote\n1\t7\t0\t50\t\n2\t7\t1\t70\t\n")
    with pytest.raises(ValueError, match="line 2 has 4 cells"):
        read("id,arm,score\n1,Cash,0,5\n2,Loan,0,3\n")


@pytest.mark.parametrize("cell", ["NA", "", "."])
def test_a_row_without_a_treatment(read, cell):
    text = CSV.decode() + f"{cell},0.9\n"
    with pytest.raises(ValueError, match="line 6.*no treatment.*drop_unassigned=True"):
        read(text)
    with pytest.warns(UserWarning, match="1 of 5 rows had no treatment.*line 6"):
        assert read(text, drop_unassigned=True) == RIGHT


def test_logical_outcomes(read):
    assert read("arm,score\nA,TRUE\nA,false\nB,Yes\nB,no\nB,1\n") == {"A": [1, 0], "B": [1, 0, 1]}


def test_codes_for_no_answer(read):
    frame = pd.DataFrame({"arm": list("AAAB"), "score": np.int8([1, 2, 50, 3])})
    content = stata(frame, value_labels={"score": {1: "Low", 50: "Refused", 99: "Missing"}})
    with pytest.warns(UserWarning, match=r"50 .* labelled 'Refused'.*missing=\[50\]"):
        assert read(content)["A"] == [1, 2, 50]
    for code in (50, [50], "Refused"):
        with pytest.warns(UserWarning, match="1 of 4 rows had no outcome"):
            assert read(content, missing=code) == {"A": [1, 2], "B": [3]}
    with pytest.warns(UserWarning, match="2 of 3 rows"):
        assert read("arm;score\nA;-99,0\nA;away\nA;0,5\n", missing=[-99, "away"]) == {"A": [0.5]}


def test_codes_that_share_a_label_stay_apart(read):
    frame = pd.DataFrame({"arm": np.int8([1, 2, 3]), "score": [1, 2, 3]})
    content = stata(frame, value_labels={"arm": {1: "None", 2: "Cash", 3: "Cash", 4: "None"}})
    assert read(content) == {"Cash (2)": [2], "Cash (3)": [3], "None": [1]}


def test_formulas(read):
    unsaved = workbook(data=[("arm", "score", "x"), ("A", 4, "=1"), ("A", "=2+3", 1)])
    unflagged = edited(unsaved, b'fullCalcOnLoad="1"', b"")
    for content in (unsaved, unflagged, edited(unsaved, b"</f><v />", b"</f><v>0</v>")):
        with pytest.raises(ValueError, match=r"row 3, column 'score': '=2\+3'.*never calculated"):
            read(content)
    assert read(edited(unsaved, b"2+3</f><v />", b"2+3</f><v>5</v>")) == {"A": [4, 5]}
    assert read(edited(unflagged, b"</f><v />", b"</f><v>0</v>")) == {"A": [4, 0]}


def test_dummy_columns(read):
    text = "tutor,grant,score\n0,0,1\n1,0,2\n0,1,3\nTRUE,1,4\n"
    options = {"treatment": ["tutor", "grant"]}
    assert read(text, **options) == {"grant": [3], "none": [1], "tutor": [2], "tutor + grant": [4]}
    with pytest.raises(ValueError, match="line 6, column 'grant': '2' is neither 0 nor 1"):
        read(text + "0,2,5\n", **options)
    with pytest.raises(ValueError, match="line 6.*no treatment"):
        read(text + ",1,5\n", **options)


def test_where(read):
    text = "arm,score,wave\nA,pending,3\nA,1,1\nA,2,2.0\nB,3,2\nB,4,end\n"
    assert read(text, where={"wave": 2}) == {"A": [2], "B": [3]}
    assert read(text, where={"Wave": [1, "end"], "arm": "B"}) == {"B": [4]}
    with pytest.raises(ValueError, match=r"does not have 4. Found: 3, 1, 2.0, 2, end"):
        read(text, where={"wave": [1, 4]})
    labelled = stata(FRAME.assign(land=[1, 1, 2, 2]), value_labels={"land": {2: "Peru"}})
    for value in (2, "2", "Peru"):
        assert read(labelled, where={"land": value}) == {"Cash": [0.6], "Loan": [0.4]}


def test_the_design_keeps_its_places_and_never_merges_ids(tmp_path):
    text = "arm;score;site;w\nA;1;a;0,5\nA;;;\nB;2;A;0\n\nB;3;01;2\nA;4;1;1\n"
    (tmp_path / "a.csv").write_text(text)
    with pytest.warns(UserWarning, match="a.csv: 1 of 5 rows"):
        subjects = read_subjects(tmp_path / "a.csv", cluster="site", strata="site", weights="W")
    assert subjects.reset_index().to_dict("list") == {
        "line": [2, 4, 6, 7],
        "treatment": ["A", "B", "B", "A"],
        "outcome": [1, 2, 3, 4],
        "cluster": ["a", "A", "01", "1"],
        "strata": ["a", "A", "01", "1"],
        "weights": [0.5, 0, 2, 1],
    }


@pytest.mark.parametrize(
    "role, cell, message",
    [
        ("cluster", None, "missing ID for the cluster. Fill"),
        ("strata", None, "missing ID for the strata. Fill"),
        ("weights", None, "missing or negative weight"),
        ("weights", -1, "negative weight. Correct it"),
        ("weights", np.inf, "not a number"),
    ],
)
def test_a_fault_in_the_design_is_placed(role, cell, message):
    frame = FRAME.assign(x=[1, 2, cell, 4]).set_axis(list("ppqq"))
    with pytest.raises(ValueError, match=f"index q, column 'x'.*{message}"):
        read_subjects(frame, **{role: "x"})


@pytest.mark.parametrize("dtype", ["float32", "Float32", "Float64", "category", "string", object])
def test_frames_of_any_type_read_as_typed_and_are_left_unchanged(dtype):
    frame = pd.DataFrame({"arm": pd.array([1, 2, 2]), "score": pd.Series([0.3, 0.1, None])})
    frame = frame.astype({"score": dtype}).set_axis([7, 7, 7])
    before = frame.copy()
    with pytest.warns(UserWarning, match="1 of 3 rows"):
        subjects = read_subjects(frame)
    assert subjects.to_dict("list") == {"treatment": ["1", "2"], "outcome": [0.3, 0.1]}
    pd.testing.assert_frame_equal(frame, before)
    assert not frame.attrs


def test_a_duration_is_no_number_until_it_has_a_unit():
    with pytest.raises(ValueError, match="not a number"):
        read_subjects(FRAME.assign(score=pd.to_timedelta([1, 2, 3, 4], unit="ns")))


def test_one_column_cannot_be_both_treatment_and_outcome(read):
    with pytest.raises(ValueError, match="two different columns"):
        read(CSV, treatment="SCORE")


def test_a_file_is_chosen_from_a_zip(read, tmp_path):
    other = FRAME.assign(score=1)
    content = zipped({"raw/a.csv": CSV, "clean/a.csv": other.to_csv(), "b.dta": stata(FRAME)})
    assert read(content, member="raw/a.csv") == RIGHT
    assert read(content, member="clean/a.csv") == {"Cash": [1, 1], "Loan": [1, 1]}
    assert read(zipped({"data/a.csv": CSV, "README": "x"}), member="a.csv") == RIGHT
    with pytest.raises(ValueError, match="raw/a.csv.*clean/a.csv.*member="):
        read(content, member="a.csv")
    with pytest.raises(ValueError, match="no file 'b.dat'. Did you mean 'b.dta'"):
        read(content, member="b.dat")
    with pytest.raises(ValueError, match="leave out member="):
        read(CSV, member="a.csv")
    (tmp_path / "all.zip").write_bytes(content)
    assert dr.Experiment(tmp_path / "all.zip", member="b.dta").labels == ["Cash", "Loan"]


def test_only_the_chosen_file_counts_towards_the_limit(read, monkeypatch):
    monkeypatch.setattr(errors, "MAX_BYTES", 10_000)
    assert read(zipped({"a.csv": CSV, "large.txt": "0" * 100_000}), member="a.csv") == RIGHT


def test_unpacking_ends(read):
    content = CSV
    for _ in range(20):
        content = gzip.compress(content)
    with pytest.raises(ValueError, match="packed too many times"):
        read(content)


def test_a_strict_workbook(read):
    book = workbook(data=[("arm", "score"), ("A", 1), ("B", 2), ("A", "#DIV/0!"), ("B", 4)])
    for usual, strict in [
        (b"spreadsheetml/2006/main", b"spreadsheetml/main"),
        (b"officeDocument/2006/relationships", b"officeDocument/relationships"),
    ]:
        book = edited(
            book, b"schemas.openxmlformats.org/" + usual, b"purl.oclc.org/ooxml/" + strict
        )
    with pytest.warns(UserWarning, match="1 of 4 rows had no outcome"):
        assert read(book) == {"A": [1], "B": [2, 4]}
