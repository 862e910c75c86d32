import html
import itertools
import math
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import distreco_lite as dr

PILOT = {"Café": [0.2, 0.9], "Cash": [0.55, 0.5], "Control": [0.1, 0.35]}


def test_the_mean_and_gini_welfare_disagree():
    mean, gini = dr.recommend(PILOT, dr.Mean()), dr.recommend(PILOT, dr.GiniWelfare())
    assert (mean.weights.tolist(), mean.value) == ([1, 0, 0], pytest.approx(0.55))
    assert (gini.weights.tolist(), gini.value) == ([0, 1, 0], pytest.approx(0.5125))
    assert gini.table["own value"].tolist() == pytest.approx([0.375, 0.5125, 0.1625])
    assert gini.table["weight"].to_dict() == {"Café": 0, "Cash": 1, "Control": 0}
    assert len(gini.ties) == 0


def test_a_data_frame_with_unequal_groups_and_missing_outcomes():
    scores = pd.array([20000, 30000, 5, None], dtype="Int16")
    frame = pd.DataFrame({"Group": [10, 10, 2, 2], "y": scores})
    with pytest.warns(UserWarning, match="1 of 4 rows"):
        result = dr.recommend(frame, dr.GiniWelfare((0, 30000)), treatment="group", outcome="y")
    assert list(result.table["own value"].items()) == [("2", 5), ("10", 22500)]
    assert result.table["subjects"].tolist() == [1, 2]


def test_a_tie_is_reported_and_rounding_noise_does_not_break_it():
    result = dr.recommend({"A": [0.1 + 0.2], "B": [0.3], "C": [0.1]}, dr.Mean())
    assert (result.weights.tolist(), result.ties.tolist()) == ([0, 1, 0], [[1, 0, 0]])
    assert "tied with A (100%)" in " ".join(result.notes)
    assert "tied with A" in " ".join(repr(result).split())


@settings(max_examples=25)
@given(st.lists(st.lists(st.integers(0, 9), min_size=1, max_size=6), min_size=3, max_size=3))
def test_it_is_policy_1(draws):
    T, feasible = dr.NegativeHeadcount(), dr.Feasible.simplex(3, upper=0.75, resolution=4)

    def policy(trial):
        for i, outcomes in enumerate(draws):
            trial.assign(i, len(outcomes))
        return trial.best(trial.candidates)

    result = dr.recommend(dict(zip("ABC", draws, strict=True)), T, feasible, bootstrap=0)
    expected = dr.run(policy, draws, sum(map(len, draws)), T, feasible).weights
    assert result.weights.tolist() == expected.tolist()
    assert "step 1/4" in result.notes[0]
    assert result.regret_bound is None and result.agreement is None


def test_the_bound_in_closed_form():
    result = dr.recommend({"A": [1] * 50, "B": [0.9] * 200}, dr.Mean((0, 2)), confidence=0.9)
    margins = 2 * (math.sqrt(math.log(40) / 100) + math.sqrt(math.log(40) / 400))
    assert result.regret_bound == pytest.approx(margins - 0.1)
    assert "says little" in " ".join(result.notes)
    clear = dr.recommend({"A": [1] * 50, "B": [0] * 50}, dr.Mean())
    assert clear.regret_bound == 0 and "says little" not in " ".join(clear.notes)


def test_the_bound_covers_the_true_regret():
    # Exactly, over every sample of two coins. A quarter of the bound would fail too often.
    chances, n = np.array([0.7, 0.3]), 4
    missed = np.zeros(2)
    for wins in itertools.product(range(n + 1), repeat=2):
        data = {k: np.arange(n) < count for k, count in enumerate(wins)}
        result = dr.recommend(data, dr.Mean(), confidence=0.95, bootstrap=0)
        regret = chances.max() - result.weights @ chances
        bounds = result.regret_bound / np.array([1, 4])
        missed += stats.binom.pmf(wins, n, chances).prod() * (regret > bounds)
    assert missed[0] <= 0.05 < missed[1]


def test_the_bound_at_a_mixture_adds_up_the_treatments_margins():
    data = {"A": [0.5] * 8, "B": [0.4] * 32}
    result = dr.recommend(data, dr.GiniWelfare(), dr.Feasible.simplex(2, upper=0.75))
    both = math.sqrt(math.log(80) / 16) + math.sqrt(math.log(80) / 64)
    assert result.regret_bound == pytest.approx(2 * both - 0.1 * (0.75**2 - 0.25**2))


def test_the_resamples_are_plain_draws_from_each_sorted_sample():
    data = dict(enumerate(np.random.default_rng(0).random((3, 9))))
    rng = np.random.default_rng(7)
    medians = [[np.median(rng.choice(np.sort(y), 9)) for y in data.values()] for _ in range(60)]
    # This target ignores its weights, so a subject who is drawn twice must appear twice.
    result = dr.recommend(data, dr.Custom(lambda y, p: np.median(y)), bootstrap=60, seed=7)
    assert result.agreement == np.mean(np.argmax(medians, axis=1) == result.weights.argmax())
    assert "ignores its weights" in result.cautions[-1]


@pytest.mark.parametrize("leader", ["Aid", "Voucher"])
def test_a_tie_in_a_resample_is_shared(leader):
    frame = pd.DataFrame({"arm": [leader, "Control"] * 50, "score": [1] + [0] * 99})
    result = dr.recommend(frame, dr.Mean(), bootstrap=600)
    assert result.agreement == pytest.approx(1 - 0.98**50 / 2, abs=0.03)
    assert result.table.loc[leader, "weight in resamples"] == pytest.approx(result.agreement)
    assert "It ties in" in result.notes[-1]


def test_a_nullable_float32_outcome_meets_the_line():
    frame = pd.DataFrame({"arm": list("AABB"), "score": pd.array([0.3, 1, 1, 1], dtype="Float32")})
    for data in frame, dict(list(frame.groupby("arm")["score"])):
        result = dr.recommend(data, dr.NegativeHeadcount(line=0.3), bootstrap=0)
        assert result.table["own value"].tolist() == [-0.5, 0]


def test_lower_is_better_speaks_in_the_readers_sign():
    weeks = dict(zip("AB", np.random.default_rng(0).gamma([[4], [3]], 2, (2, 40)), strict=True))
    mirrored = {label: -y for label, y in weeks.items()}
    for target in dr.Mean, dr.GiniWelfare:
        low = dr.recommend(weeks, target((0, 52)), control="A", lower_is_better=True, bootstrap=0)
        high = dr.recommend(mirrored, target((-52, 0)), control="A", bootstrap=0)
        assert low.weights.tolist() == [0, 1] and low.gain > 0 and "lowest" in low.notes[0]
        assert (low.value, low.gain) == pytest.approx((-high.value, high.gain))
        assert low.regret_bound == pytest.approx(high.regret_bound)
        assert low.interval == pytest.approx((-high.interval[1], -high.interval[0]), rel=0.01)
        ends = ["low", "high"]
        assert low.table[ends].to_numpy() == pytest.approx(
            -high.table[ends[::-1]].to_numpy(), rel=0.01
        )
        assert low.gain_interval == pytest.approx(high.gain_interval, abs=0.05)
    decile = dr.recommend(weeks, dr.Quantile(0.9), lower_is_better=True, bootstrap=0)
    assert decile.value == np.sort(weeks["B"])[35]
    with pytest.raises(ValueError, match="already says which way"):
        dr.recommend(weeks, dr.NegativeGini(), lower_is_better=True)


def test_incomes_need_no_support():
    incomes = dict(zip("AB", np.random.default_rng(0).lognormal(10, 0.5, (2, 40)), strict=True))
    with pytest.raises(ValueError, match=r"'A': Outcomes run .* wider support, or support=None.$"):
        dr.recommend(incomes, dr.GiniWelfare(support=(0, 1)))
    result = dr.recommend(incomes, dr.GiniWelfare(), bootstrap=0)
    assert repr(result) == repr(dr.recommend(incomes, dr.GiniWelfare(None), bootstrap=0))
    assert dr.recommend(incomes, dr.Mean(), lower_is_better=True, bootstrap=0).value > 1000
    assert sum(dr.next_wave(incomes, dr.Mean(), subjects=10).values()) == 10
    assert result.regret_bound is None and result.regret_limit > 0
    assert f"is {result.value:,.0f}, " in result.notes[0]
    assert "Guaranteed" not in " ".join(result.notes)


def test_agreement_estimates_the_exact_bootstrap_probability():
    # A wins unless its resample is 0, 0, which has probability 1/4.
    data = {"A": [0, 1], "B": [0.25]}
    result = dr.recommend(data, dr.Mean(), bootstrap=1000)
    assert result.agreement == pytest.approx(0.75, abs=4 * math.sqrt(3 / 16 / 1000))
    assert result.table.loc["A", "weight in resamples"] == result.agreement
    again = [dr.recommend(data, dr.Mean(), seed=seed).agreement for seed in (1, 1, 2, 3)]
    assert again[0] == again[1] and len(set(again)) > 1


def test_resamples_in_which_the_target_is_undefined_are_reported():
    result = dr.recommend({"A": [0, 1], "B": [2, 2]}, dr.NegativeGini())
    assert 0 < result.agreement < 1 and "undefined" in result.notes[-1]


def test_labels_appear_as_typed():
    labels = ["<b>$5", r"$9 \(x\) & " + "long " * 20 + "name"]
    result = dr.recommend(dict(zip(labels, [[1], [0]], strict=True)), dr.Mean())
    page = result._repr_html_()
    assert "<b>" not in page and page.count("$") == page.count("<span>$</span>")
    for label in labels:
        assert label in repr(result) and label in html.unescape(re.sub("<[^>]*>", "", page))


@pytest.mark.parametrize(
    "outcomes, options, message",
    [
        ({"A": [1]}, {}, "at least 2"),
        ({"A": [1], "B": []}, {}, "'B'.*empty"),
        ({"A": [1], "B": [math.nan]}, {}, "'B'.*NaN"),
        ({"A": [1], "B": [7]}, {}, "'B'.*outside the support"),
        ([[1], [0]], {}, "label"),
        (pd.DataFrame({"x": [1], "y": [2]}), {}, "Found: x, y"),
        (PILOT, {"feasible": dr.Feasible.single(2)}, "2 treatments; the data have 3"),
        (PILOT, {"confidence": 95}, "confidence"),
        (PILOT, {"control": "Loan"}, "control must be one of.*Cash"),
        (PILOT, {"lower_is_better": "no"}, "True or False"),
        (PILOT, {"bootstrap": -1}, "bootstrap"),
    ],
)
def test_bad_input(outcomes, options, message):
    with pytest.raises(ValueError, match=message):
        dr.recommend(outcomes, dr.Mean((0, 1)), **options)


def test_doses_are_sorted_as_numbers_and_decimals_are_outcomes():
    frame = pd.DataFrame({"arm": [0.5, 10, 0.25, -1], "score": [Decimal("0.5")] * 4})
    result = dr.recommend(frame, dr.Mean(), bootstrap=0)
    assert list(result.table.index) == ["-1", "0.25", "0.5", "10"] and result.value == 0.5


def test_a_targets_direction_does_not_depend_on_its_name():
    class Poverty(dr.NegativeHeadcount):
        pass

    class NegativeTests(dr.Mean):
        pass

    with pytest.raises(ValueError, match="already says which way"):
        dr.recommend(PILOT, Poverty(line=0.3), lower_is_better=True)
    assert dr.recommend(PILOT, NegativeTests(), lower_is_better=True).weights.tolist() == [0, 0, 1]


def test_a_dictionary_honours_missing_codes_and_refuses_a_misspelt_argument():
    with pytest.warns(UserWarning, match="2 of 6 outcomes were missing"):
        data = dr.Experiment({"A": [1, -99, 3, "refused"], "B": [4, 6]}, missing=[-99, "refused"])
    assert [F.mean() for F in data.samples] == [2, 5]
    with pytest.raises(ValueError, match="no argument 'clustr'. The nearest is 'cluster'"):
        dr.Experiment(PILOT, clustr="village")


def test_an_experiment_is_not_analysed_under_another_columns_name():
    frame = pd.DataFrame({"arm": list("AABB"), "before": [1, 2, 3, 4], "after": [8, 7, 6, 5]})
    data = dr.Experiment(frame, outcome="before")
    assert dr.recommend(data, dr.Mean(), outcome="before", bootstrap=0).value == 3.5
    with pytest.raises(ValueError, match="made with outcome='before'"):
        dr.recommend(data, dr.Mean(), outcome="after")
    with pytest.raises(ValueError, match="made with treatment='arm'"):
        dr.next_wave(data, dr.Mean(), subjects=5, treatment="group")


def test_the_control_may_be_given_as_the_data_hold_it():
    frame = pd.DataFrame({"arm": [0.0, 0.0, 1.0, 1.0], "score": [1, 2, 4, 5]})
    assert dr.recommend(frame, dr.Mean(), control=frame.arm[0], bootstrap=0).gain == 3
    assert dr.recommend({0.0: [1, 2], 1.0: [4, 5]}, dr.Mean(), control=0.0, bootstrap=0).gain == 3


@pytest.mark.parametrize("bootstrap", [0, 5])
def test_a_bug_in_a_target_is_not_taken_for_a_caution(bootstrap):
    def faulty(outcomes, weights):
        is_reweighted = np.ptp(weights) > 1e-9
        is_resampled = len(set(outcomes)) < len(outcomes)
        if is_resampled if bootstrap else is_reweighted:
            raise ValueError("a bug")
        return weights @ outcomes

    with pytest.raises(ValueError, match="a bug"):
        dr.recommend({"A": range(9), "B": range(1, 10)}, dr.Custom(faulty), bootstrap=bootstrap)


def test_the_statements_do_not_depend_on_the_shape_of_numpys_inverse(monkeypatch):
    expected = dr.recommend(PILOT, dr.Mean(), bootstrap=0)
    unique = np.unique

    def as_in_numpy_2_0_0(array, **options):
        found = unique(array, **options)
        if options == {"axis": 0, "return_inverse": True}:
            return found[0], found[1].reshape(-1, 1)
        return found

    monkeypatch.setattr(np, "unique", as_in_numpy_2_0_0)
    assert dr.recommend(PILOT, dr.Mean(), bootstrap=0).interval == expected.interval
