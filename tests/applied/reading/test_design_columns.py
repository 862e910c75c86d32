"""Strata of several columns, incomplete rows, subjects without an outcome, and covariates."""

import numpy as np
import pandas as pd
import pytest
from reading_fixtures import spss, stata

from distreco_lite.applied.reading import read_covariates, read_rows, read_subjects, warn

pytestmark = pytest.mark.filterwarnings("error")


def trial(**columns):
    return pd.DataFrame(columns).assign(arm="A", score=columns.get("score", 1.0))


def covariate(cells):
    return read_subjects(trial(x=cells), covariates=["x"])["covariate x"]


def texts(column):
    assert isinstance(column.dtype, pd.CategoricalDtype)
    return [None if pd.isna(cell) else cell for cell in column]


def test_strata_are_the_combinations_of_several_columns():
    frame = trial(grade=[10, 3, 3.0, 3], district=["North", "North", "North", "South"])
    strata = read_subjects(frame, strata=["grade", "district"])["strata"]
    assert texts(strata) == ["10, North", "3, North", "3, North", "3, South"]
    assert list(strata.cat.categories) == ["3, North", "3, South", "10, North"]
    pd.testing.assert_frame_equal(
        read_subjects(frame, strata=["grade"]), read_subjects(frame, strata="grade")
    )


def test_distinct_combinations_never_merge():
    parts = ["a", "a, a", "a,", ", a", '"a', 'a"', '"a, a"', 'a", "a', '"']
    frame = trial(x=np.repeat(parts, len(parts)), y=np.tile(parts, len(parts)))
    assert read_subjects(frame, strata=["x", "y"])["strata"].nunique() == len(frame)


GAPS = trial(
    score=[1, 2, 3, 4, None],
    village=["a", None, "c", "d", None],
    grade=[1, 1, 1, 1, 1],
    district=["N", "N", "", "S", None],
    w=[1, None, 1, 2, "unknown"],
)


def test_a_blank_id_is_refused_with_the_option_that_drops_it():
    with pytest.raises(ValueError, match="index 2, column 'district'.*incomplete=\"drop\""):
        read_subjects(GAPS, strata=["grade", "district"])


def test_rows_with_a_blank_id_are_dropped_and_counted():
    design = {"cluster": "village", "strata": ["grade", "district"], "weights": "w"}
    rows = read_rows(GAPS, incomplete="drop", **design)
    assert rows.incomplete.total() == 2
    assert list(rows.subjects.index) == [0, 3, 4]
    assert list(rows.subjects["cluster"].cat.categories) == ["a", "d"]
    assert rows.subjects.loc[4].drop("treatment").isna().all()
    assert rows.notices[1] == (
        "2 of 5 rows had no cluster or stratum and were left out (A: 2), the first at index 1."
    )
    with pytest.raises(ValueError, match="every row with an outcome has no cluster"):
        read_rows(trial(village=[None, None]), cluster="village", incomplete="drop")


def test_rows_keep_the_assigned_subjects_who_have_no_outcome(tmp_path):
    path = tmp_path / "pilot.csv"
    path.write_text("arm,score,v,w\nA,1,a,1\nA,,b,2\nB,-99,c,-1\n,,d,1\n")
    options = {"cluster": "v", "weights": "w", "missing": -99}
    rows = read_rows(path, **options)
    assert (rows.origin, rows.incomplete.total()) == ("pilot.csv", 0)
    assert texts(rows.subjects["treatment"]) == ["A", "A", "B"]
    assert texts(rows.subjects["cluster"]) == ["a", "b", "c"]
    np.testing.assert_array_equal(rows.subjects["outcome"], [1, np.nan, np.nan])
    np.testing.assert_array_equal(rows.subjects["weights"], [1, 2, np.nan])

    with pytest.warns(UserWarning) as caught:
        warn(rows)
        subjects = read_subjects(path, **options)
    assert [str(warning.message) for warning in caught] == [f"pilot.csv: {rows.notices[0]}"] * 2
    assert caught[1].filename == __file__
    assert list(subjects["treatment"].cat.categories) == ["A"]
    assert list(subjects["cluster"].cat.categories) == ["a"]


@pytest.mark.parametrize(
    "cells, values",
    [
        ([1, None, 3], [1, np.nan, 3]),
        (["1,5", "n/a", ""], [1.5, np.nan, np.nan]),
        (["yes", "no", None], [1, 0, np.nan]),
        (pd.array([True, None]), [1, np.nan]),
        ([None, None], [np.nan, np.nan]),
    ],
)
def test_a_covariate_of_numbers(cells, values):
    column = covariate(cells)
    assert column.dtype == float
    np.testing.assert_array_equal(column, values)


@pytest.mark.parametrize(
    "cells",
    [
        ["North", None, "None"],
        ["yes"] * 20 + ["no"] * 20 + ["maybe"],
        ["K", "1", "2", "3"] * 5,
        pd.Categorical(["1", "2", None]),
    ],
)
def test_a_covariate_of_categories(cells):
    assert texts(covariate(cells)) == [None if pd.isna(cell) else cell for cell in cells]


@pytest.mark.parametrize(
    "cells",
    [
        [31, 45, "abuot 50", 28],
        [1, 2, "abuot 50", "abuot 50"] + [1, 2] * 20,
        [1, 2] + ["abuot 50"] * 30 + list(range(30)),
    ],
    ids=["one word", "a small share", "many numbers"],
)
def test_a_stray_word_among_numbers_is_named(cells):
    with pytest.raises(ValueError, match="index 2, column 'x': 'abuot 50' is not a number"):
        covariate(cells)


def test_value_labels_make_categories_only_if_every_code_has_one(tmp_path):
    frame = trial(region=[1, 2, np.nan], age=[30, 40, 99])
    labels = {"region": {1: "North", 2: "South"}, "age": {99: "Refused"}}
    (tmp_path / "a.dta").write_bytes(stata(frame, value_labels=labels))
    rows = read_rows(tmp_path / "a.dta", covariates=["Region", "age"])
    assert texts(rows.subjects["covariate Region"]) == ["North", "South", None]
    assert list(rows.subjects["covariate age"]) == [30, 40, 99]
    assert "99 in column 'age' is labelled 'Refused'" in rows.notices[0]


def test_only_the_files_own_missing_codes_are_gaps_in_a_covariate(tmp_path):
    spss(trial(age=[30, -1, -99]), tmp_path, missing_ranges={"age": [-1]})
    subjects = read_subjects(tmp_path / "a.sav", covariates="age", missing=[-99])
    np.testing.assert_array_equal(subjects["covariate age"], [30, np.nan, -99])


@pytest.mark.parametrize(
    "options, message",
    [
        ({"covariates": ["SCORE"]}, "'SCORE' is the outcome, so it cannot be a covariate"),
        ({"covariates": ["arm"]}, "'arm' is the treatment"),
        ({"covariates": ["y"], "treatment": ["x", "y"]}, "'y' is the treatment"),
        ({"covariates": ["z"]}, "'z': 'inf' is not a number"),
        ({"incomplete": True}, 'incomplete must be "error" or "drop"'),
        ({"cluster": ["x", "y"]}, "cluster must be the name of a column"),
        ({"treatment": []}, "treatment must name a column"),
        ({"member": "a.csv"}, "not a zip"),
    ],
)
def test_arguments_that_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        read_subjects(trial(x=[0, 1], y=[1, 0], z=[np.inf, np.inf]), **options)


def test_new_people_are_read_as_the_subjects_were():
    frame = trial(age=["30", ""], grade=["K", "1"])
    subjects = read_subjects(frame, covariates=["age", "grade"])
    pd.testing.assert_frame_equal(
        read_covariates(frame, ["age", "grade"]), subjects.iloc[:, 2:], check_names=False
    )
    people = pd.DataFrame({"Age": pd.Categorical([20]), "grade": [1.0]}, index=["Ada"])
    found = read_covariates(people, ["age", "grade"], like=subjects)
    assert found.to_dict("index") == {"Ada": {"covariate age": 20, "covariate grade": "1"}}
    with pytest.raises(ValueError, match="index Ada, column 'age': 'old' is not a number"):
        read_covariates(people.assign(Age="old"), ["age"], like=subjects)


def test_a_parquet_column_is_a_factor_only_if_it_was_saved_as_one(tmp_path):
    pytest.importorskip("pyarrow")
    digits = ["1", "2"]
    frame = trial(text=digits, factor=pd.Categorical(digits), codes=pd.Categorical([1, 2]))
    frame.to_parquet(tmp_path / "a.parquet")
    subjects = read_subjects(tmp_path / "a.parquet", covariates=["text", "factor", "codes"])
    assert list(subjects["covariate text"]) == [1, 2]
    assert texts(subjects["covariate factor"]) == texts(subjects["covariate codes"]) == digits
