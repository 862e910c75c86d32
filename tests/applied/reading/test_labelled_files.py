"""What Stata, SPSS and R files say about their cells: labels, missing codes, types, encodings."""

import struct

import numpy as np
import pandas as pd
import pytest
from reading_fixtures import (
    R_FUNCTION,
    r_factor,
    r_frame,
    r_labelled,
    r_vector,
    r_words,
    r_workspace,
    rds,
    spss,
    stata,
)
from test_reading import read  # noqa: F401

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("error")

ARMS = r_words(*["Cash"] * 3, *["Loan"] * 3)
SCORES = r_vector("double", [5, 6, 7, 3, 4, 5])
RIGHT = {"Cash": [5, 6, 7], "Loan": [3, 4, 5]}


def answers(codes, labels):
    frame = pd.DataFrame({"arm": "A", "score": np.int8(codes)})
    return stata(frame, value_labels={"score": labels})


@pytest.mark.parametrize("yes, no", [("Yes", "No"), ("1. YES", "2. NO"), ("true", "false")])
def test_yes_is_one_whatever_its_code(read, yes, no):
    with pytest.warns(UserWarning, match="read by its labels"):
        assert read(answers([1, 1, 1, 1, 2], {1: yes, 2: no})) == {"A": [1, 1, 1, 1, 0]}


def test_yes_is_one_beside_a_code_for_no_answer(read):
    content = answers([1, 2, 9], {1: "Yes", 2: "No", 9: "Refused"})
    with pytest.warns(UserWarning) as caught:
        assert read(content) == {"A": [1, 0, 9]}
    assert "missing=[9]" in str(caught[0].message)
    with pytest.warns(UserWarning):
        assert read(content, missing=[9]) == {"A": [1, 0]}


def test_other_labels_leave_the_codes_alone(read):
    assert read(answers([1, 2, 3], {1: "No", 2: "Sometimes", 3: "Yes"})) == {"A": [1, 2, 3]}
    assert read(answers([0, 1], {0: "No", 1: "Yes"})) == {"A": [0, 1]}


def test_a_dummy_may_be_labelled_yes_and_no(read):
    frame = pd.DataFrame({"cash": np.int8([1, 2]), "score": [5, 3]})
    content = stata(frame, value_labels={"cash": {1: "Yes", 2: "No"}})
    with pytest.warns(UserWarning, match="read by its labels"):
        assert read(content, treatment=["cash"]) == {"cash": [5], "none": [3]}


def stata_with(raw, version, as_value_label):
    """A file whose one treatment has exactly these bytes for its name."""
    stand_in = "~" * len(raw)
    frame = pd.DataFrame({"arm": np.int8([1]) if as_value_label else [stand_in], "score": [1]})
    labels = {"arm": {1: stand_in}} if as_value_label else None
    return stata(frame, version=version, value_labels=labels).replace(stand_in.encode(), raw)


@pytest.mark.parametrize("as_value_label", [True, False])
@pytest.mark.parametrize("version", [114, 117, 118])
def test_statas_text_in_any_encoding(read, version, as_value_label):
    for label, stored, named in [
        ("Educación", "utf-8", None),
        ("Educación", "utf-8", "cp1252"),
        ("Educación", "cp1252", None),
        ("5 µg for 2 €", "cp1252", None),
        ("Контроль", "utf-8", None),
        ("Контроль", "cp1251", "cp1251"),
    ]:
        content = stata_with(label.encode(stored), version, as_value_label)
        assert read(content, encoding=named) == {label: [1]}
    with pytest.raises(ValueError, match="garbled.*encoding="):
        read(stata_with("Деньги".encode("cp1251"), version, as_value_label))


def test_spss_with_a_false_declaration_of_its_encoding(read, tmp_path):
    honest = spss(pd.DataFrame({"arm": ["F~rderung"], "score": [3]}), tmp_path)
    content = honest.replace(b"F~rd", "Förd".encode("cp1252"))
    assert read(content, encoding="cp1252") == {"Förderung": [3]}
    with pytest.raises(ValueError, match="encoding="):
        read(content)


def test_spss_in_utf8_survives_a_needless_encoding(read, tmp_path):
    frame = pd.DataFrame({"arm": [1], "größe": [3]})
    content = spss(frame, tmp_path, variable_value_labels={"arm": {1: "Förderung"}})
    assert read(content, outcome="größe", encoding="cp1252") == {"Förderung": [3]}


def test_an_impossible_date_matters_only_if_it_is_asked_for(read, tmp_path):
    frame = pd.DataFrame({"arm": [0, 1, 0, 1], "score": [1, 2, 3, 4], "d": [1.3e10] * 3 + [9e11]})
    content = spss(frame, tmp_path, variable_format={"d": "DATE11"})
    assert read(content) == {"0": [1, 3], "1": [2, 4]}
    with pytest.raises(ValueError, match="out of range"):
        read(content, where={"d": "2024-01-01"})

    frame["d"] = pd.Timestamp("1960-01-01 00:00:01")
    content = stata(frame).replace(struct.pack("d", 1000), struct.pack("d", 1e300))
    assert read(content) == {"0": [1, 3], "1": [2, 4]}


@pytest.mark.parametrize("declared", [{"na_values": [99]}, {"na_range": [90, np.inf]}])
def test_havens_labels_and_missing_codes(read, declared):
    arm = r_labelled([2, 2, 2, 1, 1, 1], {1: "Loan", 2: "Cash"})
    score = r_labelled([5, 6, 7, 3, 5, 99], {99: "Missing"}, **declared)
    content = rds(r_frame(6, arm=arm, score=score))
    with pytest.warns(UserWarning, match="1 of 6 rows had no outcome"):
        assert read(content) == {"Cash": [5, 6, 7], "Loan": [3, 5]}
    for code in (2, "Cash"):
        assert read(content, where={"arm": code}) == {"Cash": [5, 6, 7]}


def test_rs_long_integers(read):
    integers = np.array([5e9, 6e9, 7e9, -3e9, 4e9, -(2**63)], dtype=np.int64)
    score = r_vector("double", integers.view(float), {"class": r_words("integer64")})
    with pytest.warns(UserWarning, match="1 of 6 rows had no outcome"):
        found = read(rds(r_frame(6, arm=ARMS, score=score)))
    assert found == {"Cash": [5e9, 6e9, 7e9], "Loan": [-3e9, 4e9]}


@pytest.mark.parametrize("kind", ["logical", "integer"])
def test_rs_missing_values(read, kind):
    arm = r_factor([1, 2, 2, None], ["Cash", "Loan"])
    content = rds(r_frame(4, arm=arm, score=r_vector(kind, [1, 0, None, None])))
    with pytest.warns(UserWarning, match="2 of 4 rows.*Loan: 1, no label: 1"):
        assert read(content) == {"Cash": [1], "Loan": [0]}


def test_rs_dates_and_times(read):
    day = r_vector("double", [19723] * 3 + [19724, 19724, np.nan], {"class": r_words("Date")})
    in_tokyo = {"class": r_words("POSIXct", "POSIXt"), "tzone": r_words("Asia/Tokyo")}
    time = r_vector("double", [19723 * 86400 - 60] * 3 + [0] * 3, in_tokyo)
    content = rds(r_frame(6, arm=ARMS, score=SCORES, day=day, time=time))
    assert read(content, where={"day": "2024-01-01"}) == {"Cash": [5, 6, 7]}
    assert read(content, where={"time": "2024-01-01 08:59"}) == {"Cash": [5, 6, 7]}


def test_what_is_not_asked_for_in_an_r_file_does_not_matter(read):
    frame = r_frame(
        6,
        arm=ARMS,
        score=SCORES,
        with_na_level=r_factor([1, 2] * 3, ["a", None]),
        matrix=r_vector("double", range(12), {"dim": r_vector("integer", [6, 2])}),
        nested=r_vector("list", [SCORES] * 6),
        garbled=r_words(*["Деньги".encode("cp1251")] * 6),
    )
    assert read(rds(frame)) == RIGHT
    assert read(r_workspace(tidy=R_FUNCTION, counts=SCORES, trial=frame)) == RIGHT
    assert read(rds(r_vector("list", [SCORES, frame], {"names": r_words("a", "b")}))) == RIGHT
    assert list(read(rds(frame), treatment="garbled", encoding="cp1251")) == ["Деньги"]
    for name in ("matrix", "nested"):
        with pytest.raises(ValueError, match=f"'{name}' does not hold one number"):
            read(rds(frame), outcome=name)
    with pytest.raises(ValueError, match="no table"):
        read(rds(SCORES))


def test_an_r_object_of_an_impossible_kind_is_refused(read):
    for kind in range(256):
        with pytest.raises(ValueError, match="cannot be read|no table"):
            read(rds(struct.pack(">2i", kind, 0)))
