"""Missing outcomes: their shares, the test that those differ, and the bounds."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import distreco_lite as dr
from distreco_lite.applied.inference.attrition import p_value_of_equal_losses

pytestmark = pytest.mark.filterwarnings("ignore:.*had no outcome")
GAP = np.nan
SMALL = {"new": [0.9, 0.8, 0.6, 0.7, GAP], "old": [0.1, 0.5, 0.3, GAP, GAP]}


def table(outcomes):
    rows = [(label, y) for label, own in outcomes.items() for y in own]
    return pd.DataFrame(rows, columns=["arm", "score"])


def recommend(outcomes, T, feasible=None, control="old", **options):
    return dr.recommend(table(outcomes), T, feasible, control=control, bootstrap=0, **options)


def every_gain(T, weights):
    """The gain, for each way to fill the three gaps of SMALL with 0, 0.4 or 1."""
    for a, b, c in itertools.product([0, 0.4, 1], repeat=3):
        new, old = dr.Empirical([*SMALL["new"][:4], a]), dr.Empirical([*SMALL["old"][:3], b, c])
        yield T(dr.mixture(weights, [new, old])) - T(old)


@pytest.mark.parametrize(
    "T",
    [dr.Mean(), dr.GiniWelfare(), dr.NegativeHeadcount(line=0.45), dr.NegativeFoster(0.45)],
    ids=str,
)
def test_the_worst_case_is_that_of_all_fillings(T):
    gains = list(every_gain(T, [1, 0]))
    bounds = recommend(SMALL, T).attrition
    assert bounds.loc["worst case"].tolist() == pytest.approx([min(gains), max(gains)])
    assert list(bounds.index) == ["worst case", "trimmed"] and list(bounds) == ["low", "high"]


@pytest.mark.parametrize("T, is_sharp", [(dr.Mean(), True), (dr.GiniWelfare(), False)])
def test_a_mixture_with_the_control_is_bounded_too(T, is_sharp):
    result = recommend(SMALL, T, dr.Feasible.simplex(2, upper=[0.5, 1]))
    gains = list(every_gain(T, [0.5, 0.5]))
    low, high = result.attrition.loc["worst case"]
    assert low <= min(gains) + 1e-12 and max(gains) <= high + 1e-12
    assert ((low, high) == pytest.approx((min(gains), max(gains)))) == is_sharp


def test_trimming_is_the_worst_choice_of_respondents():
    gains = [np.mean(kept) - 0.3 for kept in itertools.combinations(SMALL["new"][:4], 3)]
    # A third treatment that loses more plays no part in this comparison.
    result = recommend({**SMALL, "other": [0.1, 0.2, GAP, GAP, GAP]}, dr.Mean())
    assert result.attrition.loc["trimmed"].tolist() == pytest.approx([min(gains), max(gains)])
    assert result.table["missing"].tolist() == pytest.approx([0.2, 0.4, 0.6])


def test_lower_is_better_mirrors_the_bounds():
    mirrored = {label: 1 - np.array(own) for label, own in SMALL.items()}
    for T in dr.Mean(), dr.GiniWelfare():
        turned = recommend(mirrored, T, lower_is_better=True).attrition
        pd.testing.assert_frame_equal(turned, recommend(SMALL, T).attrition)


def test_strata_and_weights_enter_the_bounds():
    frame = pd.concat([table(SMALL).assign(s="a", w=3.0), table(SMALL).assign(s="b", w=1.0)])
    frame = pd.concat([frame, table({"old": [0.2] * 5}).assign(s="b", w=1.0)])
    result = dr.recommend(dr.Experiment(frame, strata="s", weights="w"), dr.Mean(), control="old")
    # Stratum a weighs 30 and stratum b 15. In b, old has the total 1.9 and two gaps among ten.
    old = np.array([0.9, 2.9]) / 5 * 2 / 3 + np.array([1.9, 3.9]) / 10 / 3
    assert result.attrition.loc["worst case"].tolist() == pytest.approx([0.6, 0.8] - old[::-1])


def test_the_lost_count_even_if_their_design_is_blank():
    frame = table(SMALL)
    frame["s"] = frame["w"] = np.where(frame["score"].isna(), GAP, 2)
    frame["c"] = frame["score"]
    data = dr.Experiment(frame, cluster="c", strata="s", weights="w")
    result = dr.recommend(data, dr.Mean(), control="old", bootstrap=0)
    pd.testing.assert_frame_equal(result.attrition, recommend(SMALL, dr.Mean()).attrition)


@pytest.mark.parametrize("T", [dr.NegativeGini(), dr.NegativeHeadcount(), dr.Custom(np.dot)])
def test_a_target_without_bounds_says_so(T):
    result = recommend(SMALL, T)
    assert result.attrition is None and "no bounds" in " ".join(result.notes)


def test_nothing_is_said_if_nothing_is_missing():
    result = recommend({"new": [0.9, 0.8], "old": [0.1, 0.5]}, dr.Mean())
    assert result.attrition is None and "missing" not in repr(result)


@pytest.mark.parametrize("lost, survives", [((470, 320), False), ((2, 3), True)])
@pytest.mark.parametrize("T, control", [(dr.Mean(), "old"), (dr.GiniWelfare(), None)], ids=str)
def test_the_notes_say_whether_the_recommendation_survives(lost, survives, T, control):
    rng = np.random.default_rng(1)
    outcomes = {"new": rng.beta(6, 4, 500), "old": rng.beta(4, 6, 500)}
    for own, count in zip(outcomes.values(), lost, strict=True):
        own[:count] = GAP
    result = recommend(outcomes, T, control=control)
    text = " ".join(result.notes)
    assert ("does not survive" in text) != survives and ("no more than chance" in text) == survives
    assert bool(result.cautions) != survives
    assert "regret limit is 0" not in text and (result.attrition is None) == (control is None)


def test_without_a_support_the_worst_case_says_what_it_assumes():
    result = recommend(SMALL, dr.Mean(None))
    assert result.attrition.loc["worst case", "low"] == pytest.approx((3.1 - 2.7) / 5)
    assert "from 0.1 to 0.9, the range that was seen" in " ".join(result.notes)


def losses(counts):
    """A table from the numbers of subjects seen and lost under each treatment."""
    return table({k: [1] * seen + [GAP] * lost for k, (seen, lost) in enumerate(counts)})


def test_equal_losses_are_tested_as_pearson_would():
    counts = [(90, 10), (40, 12), (170, 30)]
    statistic = stats.chi2_contingency(counts).statistic * 351 / 352
    p_value = p_value_of_equal_losses(dr.Experiment(losses(counts)).roster)
    assert p_value == pytest.approx(stats.chi2.sf(statistic, 2))


def test_strata_that_explain_the_losses_leave_nothing_to_find():
    north, south = losses([(90, 90), (10, 10)]), losses([(18, 2), (162, 18)])
    frame = pd.concat([north.assign(s="north"), south.assign(s="south")])
    assert p_value_of_equal_losses(dr.Experiment(frame).roster) < 1e-6
    assert p_value_of_equal_losses(dr.Experiment(frame, strata="s").roster) == pytest.approx(1)


def test_villages_that_are_lost_whole_count_once():
    villages = losses([(16, 4), (11, 9)]).rename_axis("village").reset_index()
    frame = villages.loc[villages.index.repeat(30)]
    by_village = p_value_of_equal_losses(dr.Experiment(frame, cluster="village").roster)
    assert by_village == pytest.approx(p_value_of_equal_losses(dr.Experiment(villages).roster))
