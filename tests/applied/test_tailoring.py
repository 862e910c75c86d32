"""``dr.tailor`` as a reader uses it: the advice, its limits, new people, words and bad input."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import tailoring_study as study

import distreco_lite as dr

MEAN, GINI = dr.Mean(), dr.GiniWelfare()


def trial(effect, n=900, labels=("Control", "Grant"), seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "age": rng.integers(20, 40, n).astype(float),
            "region": rng.choice(["East", "North", "West"], n),
            "arm": rng.choice(labels, n),
        }
    )
    frame["score"] = effect(frame) + rng.normal(0, 0.3, n)
    return frame


def helps_young_northerners(frame):
    is_helped = (frame["age"] < 30) & (frame["region"] == "North")
    return (frame["arm"] == "Grant") * np.where(is_helped, 2, -1)


def experiment(frame, **design):
    return dr.Experiment(frame, covariates=["age", "region"], **design)


FRAME = trial(helps_young_northerners)
DATA = experiment(FRAME)


@pytest.fixture(scope="module")
def rule():
    return dr.tailor(DATA, MEAN)


def test_a_clear_rule_is_found_and_valued(rule):
    is_helped = (FRAME["age"] < 30) & (FRAME["region"] == "North")
    weights = rule.weights_for(FRAME)
    assert list(weights) == DATA.labels and weights["Grant"].equals(is_helped.astype(float))
    low, high = rule.gain_interval
    assert rule.helps and 0 < low < 2 * is_helped.mean() < high
    assert list(rule.table) == ["who", "share", "Control", "Grant"]
    (row,) = rule.table.query("Grant == 1").itertuples()
    assert set(row.who.split(" and ")) == {"age ≤ 29", "region is North"}
    assert row.share == pytest.approx(is_helped.mean())
    assert repr(rule).startswith("Tailoring helps.")


def test_without_evidence_the_advice_is_to_treat_everybody_alike():
    data = experiment(trial(lambda frame: frame["arm"] == "Grant"))
    result = dr.tailor(data, MEAN, costs={"Grant": 800}, budget=200)
    assert not result.helps and repr(result).startswith("The data do not show that tailoring helps")
    assert list(result.table["who"]) == ["everybody"]
    assert np.allclose(result.weights_for(pd.DataFrame(index=[7, 8])), [0.75, 0.25])
    assert len(result.learnt.table) > 1 and result.apparent_gain > 0
    recommended = dr.recommend(data, MEAN, dr.Feasible.simplex(2, upper=[1, 0.25]), bootstrap=0)
    assert np.allclose(result.alike.table[data.labels], recommended.weights)


def test_under_equal_effects_and_a_budget_only_gini_welfare_finds_the_poor():
    data = experiment(trial(lambda frame: frame["age"] / 5 + (frame["arm"] == "Grant")))
    limits = {"costs": {"Grant": 800}, "budget": 240}
    assert not dr.tailor(data, MEAN, **limits).helps
    people = pd.DataFrame({"age": [21, 38], "region": "West"})
    poor, rich = dr.tailor(data, GINI, **limits).weights_for(people)["Grant"]
    assert poor > 0.8 and rich == 0


def test_a_budget_and_a_cap_hold_for_everybody_who_was_assigned():
    def effect(frame):
        return (frame["arm"] == "Grant") * frame["age"] / 10 + (frame["arm"] == "Course") * 0.8

    frame = trial(effect, labels=("Control", "Course", "Grant"))
    frame["w"] = frame["age"] - 15
    frame.loc[frame.index[frame["age"] > 35][::3], "score"] = np.nan
    with pytest.warns(UserWarning, match="no outcome"):
        data = experiment(frame, weights="w")
    result = dr.tailor(
        data, MEAN, costs={"Grant": 5, "Course": 2}, budget=2, max_share={"Grant": 0.2}
    )
    shares = np.average(result.learnt.weights_for(frame), axis=0, weights=frame["w"])
    assert shares == pytest.approx([0.3, 0.5, 0.2])
    assert "outcomes are missing" in result.cautions[0]


def test_a_budget_that_does_not_bind_changes_nothing(rule):
    assert dr.tailor(DATA, MEAN, costs={"Grant": 10}, budget=9).table.equals(rule.table)


def test_lower_is_better_mirrors_the_outcomes():
    upright = dr.tailor(DATA, GINI)
    mirrored = dr.tailor(
        experiment(FRAME.assign(score=-FRAME["score"])), GINI, lower_is_better=True
    )
    assert mirrored.weights_for(FRAME).equals(upright.weights_for(FRAME))
    assert mirrored.apparent_gain == pytest.approx(upright.apparent_gain, rel=0.02)
    assert mirrored.helps and "gain (a reduction)" in mirrored.notes[1]


def test_a_gain_is_called_a_reduction_however_the_target_was_turned():
    turned = DATA.target("mean", lower_is_better=True)
    assert "gain (a reduction) in mean" in dr.tailor(DATA, turned, depth=1).notes[1]


def test_a_named_target_and_renamed_treatments_give_the_same_rule():
    renamed = experiment(FRAME, names={"Grant": "Cash"})
    by_name = dr.tailor(renamed, "mean", max_share={"Cash": 0.1}, depth=1)
    plain = dr.tailor(DATA, MEAN, max_share={"Grant": 0.1}, depth=1)
    assert by_name.gain == pytest.approx(plain.gain)
    assert by_name.table["Cash"].tolist() == pytest.approx(plain.table["Grant"].tolist())


def test_the_warning_about_strangers_points_at_the_readers_line(rule):
    for result in rule, rule.learnt:
        with pytest.warns(UserWarning, match="no group") as caught:
            result.weights_for(FRAME.assign(region="Atlantis"))
        assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "T",
    [dr.Quantile(0.75), dr.NegativeHeadcount(line=0), dr.Custom(lambda x, p: p @ np.tanh(x))],
    ids=repr,
)
def test_other_targets_find_those_who_are_helped(T):
    people = pd.DataFrame({"age": [22, 38], "region": "North"})
    assert list(dr.tailor(DATA, T).learnt.weights_for(people)["Grant"]) == [1, 0]


def test_depth_size_and_named_groups_shape_the_rule():
    assert len(dr.tailor(DATA, MEAN, depth=1).learnt.table) == 2
    assert dr.tailor(DATA, MEAN, min_size=200).learnt.table["share"].min() >= 200 / 900
    named = dr.tailor(DATA, MEAN, groups="region").learnt.table
    assert list(named["who"]) == ["region is East", "region is North", "region is West"]


def test_a_category_with_many_levels_is_divided_by_its_effects():
    frame = trial(lambda frame: (frame["arm"] == "Grant") * np.where(frame["age"] % 3, -1, 1))
    frame["age"] = frame["age"].astype("category")
    weights = dr.tailor(experiment(frame), MEAN, depth=1).weights_for(frame)
    assert weights["Grant"].eq(frame["age"].astype(int) % 3 == 0).all()


def test_a_gap_that_subjects_had_is_part_of_the_rule():
    frame = trial(lambda frame: (frame["arm"] == "Grant") * np.where(frame["age"] < 26, 1, -1))
    frame.loc[frame["age"] == 20, "age"] = np.nan
    result = dr.tailor(experiment(frame), MEAN)
    assert list(result.table["who"]) == ["age ≤ 25 or age is missing", "age > 25"]
    assert list(result.weights_for(pd.DataFrame({"age": [None, 90, -5]}))["Grant"]) == [1, 0, 1]


def test_an_unseen_category_or_gap_gets_the_plan_for_everybody(rule):
    people = pd.DataFrame({"age": [22, None, "22"], "region": ["Atlantis", "North", "North"]})
    with pytest.warns(UserWarning, match=r"no group for 2 .* Atlantis.* Control \(100%\)"):
        weights = rule.weights_for(people.set_axis(list("aab")))
    assert list(weights["Grant"]) == [0, 0, 1] and list(weights.index) == list("aab")
    with pytest.raises(ValueError, match="region"):
        rule.weights_for(people[["age"]])


def test_a_rule_that_divides_clusters_says_so():
    def result(shared):
        frame = trial(lambda frame: 0, n=1200)
        frame["village"] = np.arange(1200) // 10
        frame[shared] = frame.groupby("village")[shared].transform("first")
        frame["score"] += helps_young_northerners(frame)
        return dr.tailor(experiment(frame, cluster="village"), MEAN)

    (caution,) = result(["arm", "region"]).cautions
    assert "cannot be rolled out by cluster, as it uses 'age'." in caution
    assert not result(["arm", "region", "age"]).cautions
    assert not result(["region"]).cautions  # the treatments were assigned within villages


def test_too_few_subjects_give_no_gain_and_no_rule():
    result = dr.tailor(dr.Experiment(FRAME.head(17), covariates="age"), MEAN)
    assert result.gain is None and result.gain_interval is None and not result.helps
    assert "cannot be measured" in result.cautions[0] and len(result.table) == 1


def test_equal_outcomes_gain_nothing():
    result = dr.tailor(experiment(FRAME.assign(score=0.5)), GINI)
    assert result.gain == 0 and result.gain_interval == (0, 0)


def test_the_seed_moves_the_folds_and_not_the_rule(rule):
    other = dr.tailor(DATA, MEAN, seed=2)
    assert other.gain != rule.gain == dr.tailor(DATA, MEAN).gain
    assert other.learnt.table.equals(rule.learnt.table)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"budget": 5}, "needs costs"),
        ({"costs": {"Grnt": 5}}, "must be one of"),
        ({"costs": {"Grant": -5}}, "Grant"),
        ({"costs": [0, 5]}, "dictionary"),
        ({"costs": pd.Series({"Grant": 5}), "budget": 1}, "dictionary"),
        ({"costs": {"Grant": 5, "Control": 2}, "budget": 1}, "cheapest plan .* costs 2 "),
        ({"costs": {"Grant": 8}, "max_share": {"Control": 0.5}, "budget": 1}, "costs 4 "),
        ({"max_share": {"Grant": 0.3, "Control": 0.3}}, "adds up to 0.6"),
        ({"max_share": {"Grant": 30}}, "Grant"),
        ({"depth": 3}, "1 or 2"),
        ({"groups": "regoin"}, "covariates. Did you mean 'region'"),
        ({"groups": []}, "groups is empty"),
        ({"groups": "region", "min_size": 400}, "fewer than min_size"),
        ({"confidence": 95}, "confidence"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        dr.tailor(DATA, MEAN, **options)


def test_data_that_cannot_be_tailored_are_refused():
    with pytest.raises(ValueError, match="with covariates"):
        dr.tailor(dr.Experiment(FRAME), MEAN)
    frame = FRAME.copy()
    frame.loc[0, "region"] = "South"
    with pytest.raises(ValueError, match="'region is South' needs 2 outcomes"):
        dr.tailor(experiment(frame), MEAN, groups="region")


def test_labels_stay_text_in_the_page_and_the_figure():
    frame = FRAME.replace({"Grant": r"$\bad{<b>$", "Control": "share"})
    result = dr.tailor(experiment(frame), MEAN, max_share={r"$\bad{<b>$": 0.1})
    assert "<b>" not in result._repr_html_()
    figure = result.plot()
    figure.canvas.draw()  # mathematics would fail here
    widths = [bar.get_width() for bar in figure.axes[0].patches]
    assert widths == pytest.approx(result.table.iloc[:, 2:].to_numpy().T.ravel())
    plt.close(figure)


def test_the_study_measures_a_share_of_the_gain():
    measured = study.share_of_gain(study.CLEAR["strata, weights and gaps"], trials=1)
    assert 0.8 < measured["mean"] < 1.01
