"""What the report says, on trials whose answers are known."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import distreco_lite as dr
from distreco_lite.applied.planning.replay import replay
from distreco_lite.applied.report.balance import traits
from distreco_lite.applied.report.blocks import round_ticks
from distreco_lite.applied.report.plans import suggested_size

pytestmark = pytest.mark.filterwarnings("ignore:.*had no outcome", "error::RuntimeWarning")

#: A sample of 200 with no luck in it: its mean is 0, and its standard deviation about 1.
BELL = stats.norm.ppf((np.arange(200) + 0.5) / 200)


def trial(lost=None, **outcomes):
    """A data frame, with so many more subjects of each treatment who have no outcome."""
    parts = [
        pd.DataFrame({"arm": label, "score": [*own, *[np.nan] * (lost or {}).get(label, 0)]})
        for label, own in outcomes.items()
    ]
    return pd.concat(parts, ignore_index=True)


def words(markup):
    markup = re.sub(r"(?s)<head>.*?</head>", "", markup)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def read(*arguments, **options):
    """The words of the first screen, and of all that comes before the methods."""
    page = dr.report(*arguments, bootstrap=0, **options).html
    return words(page.partition("</header>")[0]), words(page.partition("Methods, for")[0])


def test_a_poverty_rate_is_a_positive_percentage_with_its_line():
    frame = trial(Control=np.arange(200) / 2 + 0.5, Grant=np.arange(200) / 2 + 20.5)
    data = dr.Experiment(frame, outcome_name="income", unit="$", subject_name="households")
    first, body = read(data, "headcount", line=40, control="Control")
    assert "Recommended: Grant for everybody" in first
    assert re.search(r"share of households with income at or below \$40 to be 20.0%", first)
    assert "20.0 percentage points lower than the 40.0% with Control" in first
    assert "$70.2 instead of $50.2" in first and "Confident that this is the best" in first
    jargon = "negative|regret|candidate|lipschitz|quantile|resampl|standard error|gini|interval"
    assert not re.search(jargon, body, flags=re.IGNORECASE)


def test_gini_welfare_of_a_yes_or_no_is_told_as_rates_but_tabulated_as_asked():
    frame = trial(A=[1] * 42 + [0] * 158, B=[1] * 96 + [0] * 104)
    made = dr.report(frame, "gini_welfare", control="A", bootstrap=0)
    assert "48.0%" in made.html and "27.0 percentage points higher than the 21.0%" in made.html
    assert made.recommendation.value == pytest.approx(0.48**2)


def test_when_the_control_wins_it_says_how_far_the_others_trail():
    frame = trial(A=10 + BELL, B=12 + BELL, C=15 + BELL)
    first, body = read(frame, control="A", lower_is_better=True)
    assert re.search(r"With B, the best of the 2 others, it would be 2.00 higher", first)
    # Two comparisons need a little more than 1.96 standard errors of 0.1.
    assert re.search(r"C 200 15.00 14.8\d to 15.1\d \+5.00 \+4.7[78] to \+5.2[23]", body)


@pytest.mark.parametrize(
    "lead, lost, verdict, threat",
    [
        (1, {}, "Confident that this is the best", "unlike the trial"),
        (0.18, {}, "Fairly sure that this is the best", "Chance"),  # the gain's range holds 0
        (0.05, {}, "Not sure that this is the best", "Chance"),
        (1, {"A": 2}, "Confident that this is the best", "unlike the trial"),
        (1, {"A": 70, "B": 70}, "Fairly sure that this is the best", "missing outcomes"),
        (0.4, {"B": 120}, "Not sure that this is the best", "missing outcomes"),
        (5, {"A": 300, "B": 300}, "Not sure that this is the best", "missing outcomes"),
    ],
)
def test_how_sure_it_sounds(lead, lost, verdict, threat):
    first, _ = read(trial(lost, A=BELL, B=lead + BELL), control="A")
    assert verdict in first and threat in first.partition("What could overturn it")[2]
    assert ("Best guess: B" in first) == verdict.startswith("Not") != ("Recommended: B" in first)
    assert ("the gain could be nothing" in first) == (lead == 0.18)


@pytest.mark.filterwarnings("ignore:.*lack a treatment")
def test_a_clear_lead_is_not_sure_if_a_treatment_or_most_subjects_are_left_out():
    first, _ = read(trial({"C": 9}, A=BELL, B=5 + BELL, C=[]))
    assert "Not sure" in first and "no outcome at all for C" in first
    frame = trial(A=BELL, B=5 + BELL)
    frame["site"] = np.where(frame.index % 4 == 0, "both", frame["arm"])
    first, _ = read(dr.Experiment(frame, strata="site", incomplete="drop"))
    assert "Not sure" in first and "Only 100 of the 400 people could be used" in first


def test_beating_the_control_is_not_being_the_best():
    first, _ = read(trial(A=BELL, B=1 + BELL, C=1.02 + BELL), control="A")
    assert "Confident that it beats A. Not sure that this is the best" in first
    assert "Best guess: C" in first
    assert "It could turn out that B is better" in first


def test_surviving_the_bounds_is_no_proof_while_there_are_rivals():
    _, body = read(trial({"A": 1, "B": 1}, A=BELL, B=0.1 + BELL), control="A")
    assert body.count("In this sample but its lead could be chance") == 2 and "Yes, in" not in body
    assert "could not change which choice leads" in body and "could still be best" in body
    _, body = read(trial({"A": 1}, A=5 + BELL, B=9 + BELL), "gini")
    assert "nothing limits what the missing outcomes could change" in body


@pytest.mark.parametrize(
    "risky, answer",
    [
        (12 + 8 * BELL, "Yes."),
        (10.1 + 1.3 * BELL, "Perhaps."),
        (10.05 + 1.1 * BELL, "Hardly"),
        (12 + BELL, "Not here."),
    ],
)
def test_whether_the_aims_really_disagree(risky, answer):
    first, body = read(trial(Safe=10 + BELL, Risky=risky))
    assert ": Risky for everybody" in first and f"Does the aim matter? {answer}" in body
    assert ("the better choice is Safe" in first) == (answer == "Yes.")


def test_what_other_budgets_buy():
    data = dr.Experiment(trial(Control=BELL, Grant=4 + BELL))
    feasible = data.limits(costs={"Grant": 800}, budget=200, currency="$")
    first, body = read(data, "mean", feasible, control="Control")
    assert "Grant for 25% and Control for 75%" in first and "Decide by lot" in first
    assert "The budget is $200 per person; Grant costs $800. The plan uses the whole" in first
    assert "before costs" in first and "That is enough to give everybody Grant" in body
    bought = re.findall(r"\$(\d+) per person (?:\(the budget\) )?[GC][^$]*? (\d\.\d\d) ", body)
    assert len(bought) == 8
    for budget, value in bought:
        assert float(value) == pytest.approx(4 * int(budget) / 800, abs=0.006)


@pytest.mark.parametrize(
    "plural, each",
    [
        ("pupils", "per pupil"),
        ("families", "per family"),
        ("classes", "per class"),
        ("staff", "a head"),
        ("mothers of twins", "a head"),
    ],
)
def test_a_budget_is_for_one_subject(plural, each):
    assert dr.Experiment(trial(A=BELL, B=BELL), subject_name=plural).names.per_subject == each


def test_the_change_has_its_own_range_and_a_lone_rival_is_named():
    first, _ = read(trial(A=BELL, B=1 + BELL), control="A")
    assert re.search(r"with A. Likely range of the change: 0.8\d to 1.[12]\d higher", first)
    assert "Its lead over A is" in first


@pytest.mark.parametrize("lower_is_better, end", [(False, "low"), (True, "high")])
def test_gini_welfare_counts_the_bad_end_more(lower_is_better, end):
    first, _ = read(trial(A=BELL, B=1 + BELL), "gini_welfare", lower_is_better=lower_is_better)
    assert f"counts {end} outcomes more" in first


def test_where_villages_are_assigned_it_counts_villages():
    frame = trial(A=BELL, B=1 + BELL).assign(village=np.arange(400) % 20 + np.repeat([0, 20], 200))
    data = dr.Experiment(frame, cluster="village", cluster_name="villages")
    feasible = data.limits(max_share={"B": 0.5})
    first, body = read(data, "mean", feasible, regret_goal=0.001, wave_size=100)
    assert "pick whole villages" in first and "400 people in 40 villages" in first
    each = -(-dr.subjects_needed(data, dr.Mean(None), feasible, regret=0.001) // 20)
    assert f"{2 * each} villages of the present size ({each} for each option)" in body
    assert "next wave of 10 villages, assign 5 to A and 5 to B" in body

    mixed = dr.Experiment(frame.assign(village=np.arange(400) % 20), cluster="village")
    first, _ = read(mixed, "mean", feasible)
    assert "Decide by lot" in first


def test_an_outcome_that_is_mostly_zero_gets_a_band_for_zero():
    some = np.exp(5 + BELL[::4])
    _, body = read(trial(A=[0] * 150 + [*some], B=[0] * 50 + [*some]))
    assert re.search(r"exactly 0 over 0 to \d+ .* B 50% .* A 75% ", body)


def test_the_balance_table_is_of_everybody_before_reweighting():
    frame = trial({"A": 20}, A=BELL, B=BELL)
    rng = np.random.default_rng(1)
    frame["age"] = rng.normal(40, 5, len(frame)) + 3 * (frame["arm"] == "B")
    frame["region"] = rng.choice(["North", "South"], len(frame))
    data = dr.Experiment(frame, covariates=["age", "region"])
    age, north, _ = traits(data.roster)
    assert age.means == pytest.approx(frame.groupby("arm")["age"].mean())
    assert north.means == pytest.approx((frame["region"] == "North").groupby(frame["arm"]).mean())
    assert "The groups differ noticeably in age." in read(data)[1]


@pytest.mark.parametrize("effect_on_the_old", [-2, 3])
def test_tailoring_is_advised_only_if_it_helps(effect_on_the_old):
    frame = trial(A=BELL, B=BELL).assign(age=["young", "old"] * 200)
    effects = np.where(frame["age"] == "young", 3, effect_on_the_old)
    frame["score"] += (frame["arm"] == "B") * effects
    first, body = read(dr.Experiment(frame, covariates="age"), tailor=True)
    helps = effect_on_the_old < 0
    assert ("unless it can be tailored" in first) == ("age is old 50% A" in body) == helps
    assert ("by age was not clearly better than one plan" in body) != helps
    assert ("So treat everybody alike" in body) != helps


def test_a_trial_too_small_to_measure_says_so():
    first, _ = read({"A": [1], "B": [2, 3]}, control="A", regret_goal=1)
    assert "no telling how sure" in first and "likely range" not in first


def test_the_page_stands_alone_and_keeps_text_as_text():
    label = '<script>{{7*7}}"'
    frame = trial(**{label: BELL, "B": BELL - 1}).assign(**{"<b>": ["<u>", "<s>"] * 200})
    data = dr.Experiment(
        frame, covariates="<b>", outcome_name="<i>", unit='"><a', subject_name="<q>"
    )
    page = dr.report(
        data, control="B", title="</title><em>", about="<b>Run in 2020", bootstrap=0
    ).html
    assert not re.search(r"<(script|b|u|s|i|a|q|em|link|img)\b|href=|src=|url\(|@import", page)
    assert f"Recommended: {label} for everybody" in words(page)
    assert "About the trial <b>Run in 2020" in words(page)


@pytest.mark.parametrize("low, high", [(-3, 41), (0.2913, 0.3353), (5, 5), (0, 0), (-9e9, -1)])
def test_an_axis_covers_what_is_drawn_with_a_few_ticks(low, high):
    ticks = round_ticks(low, high)
    assert ticks[0] <= low and high <= ticks[-1] and 2 <= len(ticks) <= 6


def test_the_last_wave_stops_at_the_planned_size():
    data = dr.Experiment(trial(A=BELL, B=1 + BELL))
    (wave,) = dr.report(data, planned_n=402, wave_size=30, bootstrap=0).plans
    assert "next wave of 2 people" in wave
    T = data.target("mean", support=(-5, 5))
    (complete,) = dr.report(data, T, planned_n=400, eta=1e-4, bootstrap=0).plans
    assert "SE recommends B" in complete
    with pytest.raises(ValueError, match="below the 400 outcomes"):
        dr.report(data, planned_n=10)


def test_suggested_size():
    sizes, regrets = np.array([10, 20, 40, 80]), np.array([0.1, 0.3, 0.2, 0.1])
    assert [suggested_size(sizes, regrets, goal) for goal in (0.2, 0.05)] == [40, None]


@pytest.mark.parametrize(
    "feasible, Policy",
    [
        (dr.Feasible.single(3), dr.Elimination),
        (dr.Feasible.points([[0.5, 0.5, 0], [0, 0.5, 0.5]]), dr.GeneralElimination),
    ],
)
def test_following_the_advice_one_round_at_a_time_is_se(feasible, Policy):
    draws = np.random.default_rng(1).random((3, 101)) * 0.3 + [[0], [0.6], [0.7]]
    T = dr.Mean()
    T.lipschitz = 0.2
    whole = dr.run(Policy(1e-4, range(2, 101, 2)), draws, 101, T, feasible)
    have, final = np.ones(3, dtype=int), None
    while final is None:
        seen = [x[:count] for x, count in zip(draws, have, strict=True)]
        done, eliminated, waiting, final = replay(seen, 101, T, feasible, 1e-4, 2)
        assert eliminated.tolist() == (whole.eliminated * (whole.eliminated <= done)).tolist()
        have[waiting[:1]] += 1
    assert whole.eliminated.any()
    assert (have.tolist(), final.tolist()) == (whole.counts.tolist(), whole.weights.tolist())
