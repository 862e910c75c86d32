"""Cells that could be misread in silence, and the values that ``where`` and ``missing`` name."""

import datetime

import numpy as np
import pandas as pd
import pytest
from reading_fixtures import stata, workbook
from test_reading import read  # noqa: F401

from distreco_lite.applied.reading import read_rows, read_subjects, rows

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def outcomes(*cells, separator=","):
    return f"arm{separator}score\n" + "".join(f'A{separator}"{cell}"\n' for cell in cells)


@pytest.mark.parametrize("decimal", [".", None])
def test_a_missing_code_is_read_under_the_columns_decimal_mark(read, decimal):
    with pytest.warns(UserWarning, match="1 of 3 rows"):
        found = read(outcomes("9.999", "2.5", "9999"), missing=[9999], decimal=decimal)
    assert found == {"A": [9.999, 2.5]}


def test_a_missing_code_may_have_its_thousands_divided(read):
    with pytest.warns(UserWarning, match="1 of 3 rows"):
        found = read(outcomes("9.999", "2", "9,999", separator=";"), missing=[9999], decimal=",")
    assert found == {"A": [2, 9.999]}


def test_where_is_read_under_the_columns_decimal_mark(read):
    text = "arm;score;dose\nA;1;1.500\nA;2;1,500\nA;3;1500\n"
    assert read(text, where={"dose": 1500}, decimal=".") == {"A": [2, 3]}
    assert read(text, where={"dose": 1500}, decimal=",") == {"A": [1, 3]}
    assert read("arm;score;dose\nA;1;1.500\nA;2;500\n", where={"dose": 1500}) == {"A": [1]}


@pytest.mark.parametrize("cell", ["1e999", "-1e999", "9" * 400], ids=["large", "small", "long"])
def test_a_number_beyond_the_floats_is_refused(read, cell):
    with pytest.raises(ValueError, match="line 3.*not a number"):
        read(outcomes("1", cell))


def test_a_fault_in_a_data_frame_is_not_blamed_on_a_file():
    frame = pd.DataFrame({"arm": [["A"], ["B"]], "score": [1, 2]})
    with pytest.raises(ValueError, match="^The data frame: column 'arm' holds lists") as caught:
        read_subjects(frame)
    assert "password" not in str(caught.value)


@pytest.mark.parametrize("bug", [KeyError("bug"), ValueError("bug")])
def test_a_bug_is_not_blamed_on_the_file(read, monkeypatch, bug):
    def fail(*arguments):
        raise bug

    monkeypatch.setattr(rows, "as_outcomes", fail)
    with pytest.raises(type(bug)) as caught:
        read(outcomes("1"))
    assert caught.value is bug


@pytest.mark.parametrize("error", ["#DIV/0!", "#VALUE!", "#N/A"])
@pytest.mark.parametrize("as_csv", [True, False])
def test_a_spreadsheets_error_is_an_empty_cell_in_its_csv_too(read, error, as_csv):
    def saved(last):
        table = [("arm", "score"), ("A", "1"), last]
        return "\n".join(map(",".join, table)) if as_csv else workbook(data=table)

    with pytest.warns(UserWarning, match="1 of 2 rows had no outcome"):
        assert read(saved(("A", error))) == {"A": [1]}
    with pytest.raises(ValueError, match="has no treatment"):
        read(saved((error, "2")))


@pytest.mark.parametrize(
    "cells, separator",
    [
        (["1.234", "2.345", "3,1", "4.125"], ","),
        (["101.234", "202.345", "300,1", "404.125"], ";"),
        (["1,234", "2,345", "3.1", "4,125"], ";"),
    ],
)
def test_one_stray_mark_does_not_multiply_the_other_cells(read, cells, separator):
    with pytest.raises(ValueError, match=f"line 4.*'{cells[2]}' has another decimal mark"):
        read(outcomes(*cells, separator=separator))


def test_one_decimal_mark_among_thousands_is_no_slip(read):
    assert read(outcomes("1.234", "2.345", "850,5", separator=";")) == {"A": [1234, 2345, 850.5]}
    assert read(outcomes("1,234", "2,345", "3.1")) == {"A": [1234, 2345, 3.1]}
    assert read(outcomes("1.234", "2.345", "3,1"), decimal=",") == {"A": [1234, 2345, 3.1]}


def test_a_whole_number_written_in_two_ways_is_one_treatment(read):
    with pytest.warns(UserWarning, match="'1.0' were read as '1'"):
        assert read("arm,score\n1.0,1\n1,2\n1.0,3\n0,4\n") == {"0": [4], "1": [1, 2, 3]}
    labels = ["0.0", "1", "1.000", "1.1", "1.10"]
    assert list(read("arm,score\n" + "".join(f"{label},1\n" for label in labels))) == labels


@pytest.mark.parametrize("role", ["cluster", "strata"])
def test_a_whole_number_written_in_two_ways_is_one_id(role):
    ids = [spelling for village in range(24) for spelling in (f"{village}", f"{village}.0")]
    found = read_rows(pd.DataFrame({"arm": "A", "score": 1, "v": ids}), **{role: "v"})
    assert list(found.subjects[role]) == [str(row // 2) for row in range(48)]
    assert len(found.notices) == 1


def test_where_takes_both_ways_of_writing_a_whole_number(read):
    assert read("arm,score,v\nA,1,7\nA,2,7.0\nA,3,70\n", where={"v": "7"}) == {"A": [1, 2]}


def test_long_ids_are_not_rounded_together():
    ids = pd.array([2**60, 2**60 + 1, None], dtype="Int64")
    frame = pd.DataFrame({"arm": "A", "score": [1, 2, None], "v": ids})
    assert read_rows(frame, cluster="v").subjects["cluster"].nunique() == 2
    assert len(read_rows(frame, where={"v": 2**60}).subjects) == 1


def test_a_padded_na_is_no_treatment(read):
    with pytest.raises(ValueError, match="line 3.*no treatment"):
        read("arm ,score\nA  ,1\nNA ,2\n")


VISITS = pd.DataFrame(
    {
        "arm": "A",
        "score": [1, 2, 3],
        "day": pd.to_datetime(["2024-01-01 00:00", "2024-01-01 09:30", "2024-02-01 00:00"]),
    }
)
SAVED_VISITS = {
    "csv": VISITS.to_csv(),
    "dta": stata(VISITS),
    "xlsx": workbook(data=[list(VISITS), *VISITS.to_numpy().tolist()]),
}


@pytest.mark.parametrize("form", SAVED_VISITS)
@pytest.mark.parametrize(
    "day, kept",
    [
        ("2024-01-01", [1, 2]),
        (datetime.date(2024, 1, 1), [1, 2]),
        (np.datetime64("2024-01-01"), [1, 2]),
        ("2024-01-01T09:30", [2]),
        ("2024-01-01 00:00:00", [1]),
        (pd.Timestamp("2024-01-01"), [1]),
        (["2024-02-01", datetime.datetime(2024, 1, 1, 9, 30)], [2, 3]),
    ],
)
def test_where_takes_a_day_or_a_moment(read, form, day, kept):
    assert read(SAVED_VISITS[form], where={"day": day}) == {"A": kept}


def test_a_day_is_that_of_the_columns_time_zone():
    frame = VISITS.assign(day=VISITS["day"].dt.tz_localize("Asia/Tokyo"))
    assert list(read_subjects(frame, where={"day": "2024-01-01"})["outcome"]) == [1, 2]
    assert list(read_subjects(frame, where={"day": "2024-01-01T00:30Z"})["outcome"]) == [2]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"outcome": "scroe"}, "no header has 'scroe'. Did you mean 'score'"),
        ({"treatment": "arms"}, "Did you mean 'arm'"),
        ({"where": {"contry": "Peru"}}, "Did you mean 'home country'"),
        ({"where": {"home country": "peru"}}, "does not have 'peru'. Did you mean 'Peru'"),
        ({"where": {"home country": "Mali"}}, "does not have 'Mali'. Found: Peru, Ghana"),
        ({"where": {"home country": []}}, "empty list"),
    ],
)
def test_a_mistaken_name_gets_the_nearest_one_on_one_line(read, options, message):
    with pytest.raises(ValueError, match=message) as caught:
        read('arm,score,"home\ncountry"\nA,1,Peru\nB,2,Ghana\n', **options)
    assert "\n" not in str(caught.value)


def test_an_id_that_starts_with_a_date_is_no_date(read):
    text = "arm,score,visit\nA,1,2024-01-01_01\nA,2,2024-01-01_02\n"
    assert read(text, where={"visit": "2024-01-01_02"}) == {"A": [2]}


def test_a_null_character_does_not_hide_the_rest_of_a_cell(read):
    assert read("arm,score\nA\0a1,1\nA\0a2,2\n") == {"Aa1": [1], "Aa2": [2]}


def test_a_quoted_na_within_a_label_is_left_as_it_is(read):
    assert read('arm,score\n"the ""NA"" group",1\nC"NA"sh,2\n') == {
        'C"NA"sh': [2],
        'the "NA" group': [1],
    }
