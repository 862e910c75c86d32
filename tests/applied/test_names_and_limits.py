"""Targets by name, limits by label, and names for the treatments."""

import math

import numpy as np
import pandas as pd
import pytest

import distreco_lite as dr

WAITS = {"A": [1, 2, 4, 9], "B": [0] * 3 + [10] * 4}
THREE = {"Cash": [1, 2], "Control": [0, 1], "Loan": [2, 4]}


@pytest.mark.parametrize(
    "name, options, value",
    [
        ("mean", {}, 4),
        ("gini_welfare", {}, (1 + 3 * 2 + 5 * 4 + 7 * 9) / 16),  # the larger of two draws
        ("quantile", {"level": 0.75}, 4),
        ("trimmed_mean", {"lower": 0, "upper": 0.25}, 7 / 3),
        ("headcount", {"line": 4}, -0.5),
        ("foster", {"line": 6}, -(3 / 4) / 4),
        ("sen", {"line": 6}, -(3 / 4) / 4),
        ("kolm", {}, 4 - math.log(np.exp([1, 2, 4, 9]).mean())),
        ("schutz", {}, -5 / 16),
    ],
)
def test_what_lower_is_better_means(name, options, value):
    data = dr.Experiment(WAITS)
    T = data.target(name, lower_is_better=True, support=(0, 10), **options)
    result = dr.recommend(data, T, bootstrap=0)
    assert result.table.loc["A", "own value"] == pytest.approx(value)
    assert result.weights.tolist() == [1, 0]


@pytest.mark.filterwarnings("ignore:.*had no outcome")
def test_poverty_above_a_line_is_poverty_of_the_mirrored_outcomes():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"arm": ["A", "B"] * 100, "score": rng.integers(0, 20, 200) * 1.0})
    frame.loc[:14, "score"] = np.nan
    data, mirrored = dr.Experiment(frame), dr.Experiment(frame.assign(score=-frame["score"]))
    ours = dr.recommend(data, data.target("headcount", True, line=12), control="A", bootstrap=0)
    plain = dr.recommend(mirrored, dr.NegativeHeadcount(line=-12), control="A", bootstrap=0)
    pd.testing.assert_frame_equal(ours.table, plain.table)
    pd.testing.assert_frame_equal(ours.attrition, plain.attrition)


def test_gaps_that_the_data_scale_have_no_guarantee_unless_a_constant_is_given():
    data = dr.Experiment(WAITS)
    assert data.target("sen", True, line=5).lipschitz is None
    assert data.target("sen", True, line=5, support=(0, 10)).lipschitz == 2
    assert data.target("mean", True, lipschitz=3).lipschitz == 3


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("headcont", {}, "Did you mean 'headcount'"),
        ("quantile", {"levl": 0.1}, "Did you mean 'level'"),
        ("headcount", {"lower_is_better": True}, "fixed line"),
        ("sen", {}, "fixed line"),
        ("foster", {"line": 10, "lower_is_better": True}, "below the highest"),
        ("mean", {"support": [0, 5]}, "runs from 0 to 10. Widen"),
        (dr.Mean(), {"line": 1}, "given by name"),
    ],
)
def test_a_bad_target(name, options, message):
    with pytest.raises(ValueError, match=message):
        dr.Experiment(WAITS).target(name, **options)


def test_a_target_is_not_turned_twice():
    data = dr.Experiment(WAITS)
    with pytest.raises(ValueError, match="already says"):
        dr.recommend(data, data.target("mean", lower_is_better=True), lower_is_better=True)


@pytest.mark.parametrize(
    "limits, expected",
    [
        (
            {"costs": {"Loan": 8, "Cash": 2}, "budget": 3},
            dr.Feasible.simplex(3, A_ub=[[2, 0, 8]], b_ub=[3]),
        ),
        (
            {"min_share": {"Cash": 0.2}, "max_share": {"Loan": 0.5}},
            dr.Feasible.simplex(3, [0.2, 0, 0], [1, 1, 0.5]),
        ),
        ({"entry_share": {"Loan": 0.4}}, dr.Feasible.entry_costs(3, [0, 0, 0.4])),
        (
            {"groups": [["Loan", "Control"], ["Cash"]], "max_share": {"Loan": 0.5}},
            dr.Feasible.groups([[1, 2], [0]], upper=[1, 1, 0.5]),
        ),
        ({"costs": {"Loan": 8}, "budget": 3, "mix": False}, dr.Feasible.points(np.eye(3)[:2])),
    ],
)
def test_limits_by_label_are_those_by_position(limits, expected):
    assert dr.Experiment(THREE).limits(**limits).vertices == pytest.approx(expected.vertices)


@pytest.mark.parametrize(
    "limits, message",
    [
        ({"max_share": {"loans": 0.5}}, "max_share .* Did you mean 'Loan'"),
        ({"max_share": {"Loan": 30}}, "max_share of 'Loan' must be from 0 to 1"),
        ({"costs": {"Loan": 8}}, "both costs and budget"),
        ({"costs": {"Loan": 8}, "budget": 1, "min_share": {"Loan": 0.5}}, "at least 4"),
        ({"min_share": {"Loan": 0.6, "Cash": 0.6}}, "adds up to 120%"),
        ({"groups": [["Loan"], ["Cash"]]}, "exactly once"),
        ({"min_share": {"Loan": 0.1, "Cash": 0.1}, "mix": False}, "No single treatment"),
    ],
)
def test_bad_limits(limits, message):
    with pytest.raises(ValueError, match=message):
        dr.Experiment(THREE).limits(**limits)


def test_names_replace_the_labels_in_their_order_and_a_code_still_works():
    frame = pd.DataFrame({"arm": [0, 0, 1, 1, 2, 2], "score": [1, 2, 5, 7, 3, 4]})
    data = dr.Experiment(frame, names={0: "Nothing", "1": "Grant"})
    assert data.labels == ["Nothing", "Grant", "2"]
    by_name = dr.recommend(data, "mean", data.limits(max_share={"Grant": 0.5}), control="Nothing")
    by_code = dr.recommend(data, "mean", data.limits(max_share={1: 0.5}), control=0)
    assert by_name.gain == by_code.gain == pytest.approx((6 + 3.5) / 2 - 1.5)
    with pytest.raises(ValueError, match="'Grant' twice"):
        data.limits(max_share={1: 0.5, "Grant": 0.2})


@pytest.mark.parametrize("names", [{"A": "B"}, {"A": "C", "B": "C"}, {"A": "B", "B": "A"}])
def test_a_name_cannot_stand_for_two_treatments(names):
    with pytest.raises(ValueError, match="two treatments"):
        dr.Experiment(WAITS, names=names)


def test_a_number_that_could_be_two_labels_is_refused():
    with pytest.raises(ValueError, match="quotation marks"):
        dr.recommend({"1.1": [1, 2], "1.10": [3, 4]}, "mean", control=1.10)
