"""Sample sizes, waves, and the code of the two chapters on them."""

import itertools
import math
import pickle
import re
from fractions import Fraction
from functools import partial

import numpy as np
import pandas as pd
import pytest
import sample_size_study
import waves_study
from hypothesis import given, settings
from hypothesis import strategies as st
from notebook_cells import load
from paper_experiments import EXPERIMENTS
from scipy import stats
from small_experiments import exact_value, experiments, run

import distreco_lite as dr
from distreco_lite.applied.planning import sample_size

book = load("designing", "policy", "experiments") | load("sample_size", "size")
SINGLE = dr.Feasible.single(3)
MEAN = dr.Mean((-100, 100))
NORMAL = stats.zscore(stats.norm.ppf((np.arange(400) + 0.5) / 400), ddof=1)


def sample(distributions, n, seed):
    rng = np.random.default_rng(seed)
    return [F.rvs(n, random_state=rng) for F in distributions]


@pytest.fixture
def few_draws(monkeypatch):
    monkeypatch.setattr(sample_size, "_RESAMPLES", 100)
    monkeypatch.setattr(sample_size, "_DRAWS", 2**11)


# Waves

PROBLEMS = EXPERIMENTS | waves_study.tuning_problems()
del PROBLEMS["poverty, grid"]  # long enough to be thinned


@pytest.mark.parametrize("name", PROBLEMS)
def test_waves_equal_the_inline_policy_and_next_wave(name):
    distributions, T, feasible, _ = PROBLEMS[name]
    draws = sample(distributions, 240, seed=1)
    compiled = dr.run(dr.Waves(3), draws, 240, T, feasible)
    inline = dr.run(partial(book["in_waves"], waves=3), draws, 240, T, feasible)
    assert compiled.counts.tolist() == inline.counts.tolist()
    assert compiled.weights.tolist() == inline.weights.tolist()
    counts = np.bincount(np.arange(80) % feasible.K)
    for later in (80, 0):
        so_far = {i: y[:count] for i, (y, count) in enumerate(zip(draws, counts, strict=True))}
        counts += list(dr.next_wave(so_far, T, feasible, subjects=80, later=later).values())
    assert counts.tolist() == compiled.counts.tolist()


@settings(max_examples=40)
@given(
    K=st.integers(2, 5),
    spare=st.integers(0, 40),
    waves=st.integers(1, 12),
    first_each=st.none() | st.integers(1, 4),
    seed=st.integers(0, 1000),
)
def test_waves_meet_the_theorems_conditions(K, spare, waves, first_each, seed):
    n = K + spare
    policy = dr.Waves(waves, first_each if waves > 1 else None)
    draws = np.random.default_rng(seed).binomial(2, 0.2, (K, n)) / 2
    result = dr.run(policy, draws, n, dr.Mean(), dr.Feasible.single(K))
    assert result.counts.sum() == n
    assert result.counts.min() >= min(max(1, n // (K * waves)), policy.first_each or n)
    means = [y[:count].mean() for y, count in zip(draws, result.counts, strict=True)]
    assert result.weights @ means == pytest.approx(max(means))


@pytest.mark.parametrize(("first_each", "hopeless"), [(None, 20), (7, 7), (20, 20), (1000, 20)])
def test_first_each_only_ever_shrinks_the_first_wave(first_each, hopeless):
    draws = [np.tile([0.8, 0.9], 150), np.tile([0.9, 0.8], 150), np.tile([0, 0.1], 150)]
    counts = dr.run(dr.Waves(first_each=first_each), draws, 300, dr.Mean(), SINGLE).counts
    assert (counts[2], counts.sum()) == (hopeless, 300)


@pytest.mark.parametrize("name", ["Gini 2", "Gini 3"])
def test_with_the_advised_first_wave_the_contenders_get_more_than_under_se(name):
    *problem, papers = EXPERIMENTS[name]
    runs = dr.replicate(*problem, papers | waves_study.BOTH_WAVES, [10_000], 2)
    contenders = {label: result.counts[:, 0, :2].sum() for label, result in runs.items()}
    assert contenders["100 each first"] > contenders["SE"]
    assert contenders["100 each first"] > contenders["equal waves"]


def test_importance_sampling_agrees_with_counting_mistakes():
    policies = {"SA": dr.Static()}
    weighted = waves_study.weighted_regrets("Gini 1", policies, 1000, 300, seed=1)["SA"]
    counted = dr.simulate(*EXPERIMENTS["Gini 1"][:3], policies, [1000], 2000).iloc[0]
    error = math.hypot(stats.sem(weighted), counted.standard_error)
    assert abs(weighted.mean() - counted.regret) < 3 * error < counted.regret / 2


def test_one_wave_is_static_assignment():
    distributions, T, feasible, _ = EXPERIMENTS["Gini 1"]
    policies = {"SA": dr.Static(), "one": pickle.loads(pickle.dumps(dr.Waves(1)))}
    runs = dr.replicate(distributions, T, feasible, policies, [5, 103], 20)
    assert (runs["SA"].counts == runs["one"].counts).all()
    assert (runs["SA"].weights == runs["one"].weights).all()


def test_the_rule_for_many_coins_at_once_is_the_policy():
    coins = load("designing", "policy", "coins")
    tosses = np.random.default_rng(1).random((200, 4, 30)) < 0.4
    _, counts = coins["coin_waves"](tosses.cumsum(axis=0), 5)
    for draws, expected in zip(tosses.T, counts.T, strict=True):
        result = dr.run(dr.Waves(), draws, 200, dr.Mean(), dr.Feasible.single(4))
        assert result.counts.tolist() == expected.tolist()


def test_exploration_sampling_against_posterior_draws():
    rule = load("designing", "policy", "coins")["by_exploration"]
    won = np.array([[55], [100], [45]])
    counts = np.array([[100], [200], [100]])
    draws = np.random.default_rng(1).beta(1 + won, 1 + counts - won, (3, 100_000))
    p = np.bincount(draws.argmax(axis=0)) / 100_000
    shares = rule(won / counts, counts, 10_000, 30_000)[:, 0] / 10_000
    assert shares == pytest.approx(p * (1 - p) / (p @ (1 - p)), abs=0.005)


def test_the_chapter_runs_the_papers_experiments():
    for name, (distributions, T, feasible) in book["experiments"].items():
        paper, target, allowed, _ = EXPERIMENTS[name]
        weights = allowed.candidates(target)
        assert (feasible.candidates(T) == weights).all()
        assert T.values(weights, distributions) == pytest.approx(target.values(weights, paper))


def test_waves_beat_static_assignment_where_most_treatments_are_hopeless():
    coins = waves_study.coins(0.55, 0.45, *[0.1] * 6)
    problem = coins, dr.Mean(), dr.Feasible.single(8), {"SA": dr.Static()}
    (row,) = waves_study.compare(*problem, [480], {"replications": 64})
    assert row["ratio"] + 2 * row["standard error"] < 0.8


def test_the_theorems_constant():
    """The constant that Waves states is Appendix C's, plus the price of adapting, rounded up."""
    stated = float(re.search(r"varepsilon\(n\) \+ ([\d.]+)", dr.Waves.__doc__)[1])
    proof_constant = load("appendix_c_static_bound", "bounds")["proof_constant"]
    K = np.geomspace(2, 1e9, 200)
    price_of_adapting = 2 / (math.sqrt(24) * np.log(K))
    assert stated - 0.01 < np.max(proof_constant(3, K) + price_of_adapting) <= stated


# The next wave


def test_two_treatments_get_neymans_allocation():
    y = np.tile(NORMAL, 25)
    wave = dr.next_wave({"calm": y + 1, "wild": 3 * y}, MEAN, subjects=40_000)
    assert wave["calm"] == pytest.approx(5000, rel=0.02)


def test_lower_is_better_turns_the_wave_to_the_other_end():
    data = {"a": NORMAL, "b": NORMAL + 0.01, "c": NORMAL + 3, "d": NORMAL + 3.01}
    assert list(dr.next_wave(data, MEAN, subjects=10).values()) == [0, 0, 5, 5]
    assert list(dr.next_wave(data, MEAN, subjects=10, lower_is_better=True).values())[:2] == [5, 5]


@pytest.mark.parametrize(
    ("data", "subjects", "expected"),
    [
        ({"a": [0, 0, 0], "b": [0], "c": [1, 1]}, 6, [1, 3, 2]),
        ({"a": [0], "b": [1], "c": [0.5]}, 3, [1, 1, 1]),
        ({"a": NORMAL[::2], "b": NORMAL, "c": NORMAL - 5}, 1, [1, 0, 0]),
    ],
)
def test_small_waves_and_outcomes_that_do_not_vary(data, subjects, expected):
    assert list(dr.next_wave(data, MEAN, subjects=subjects).values()) == expected


def test_a_wave_is_its_share_of_the_plan_for_all_who_are_left():
    data = {"a": [0] * 10, "b": [0] * 30}
    assert dr.next_wave(data, MEAN, subjects=20) == {"a": 20, "b": 0}
    assert dr.next_wave(data, MEAN, subjects=20, later=80) == {"a": 12, "b": 8}


def test_a_leader_without_a_failure_yet_is_not_taken_for_certain():
    assert dr.next_wave({"a": [1] * 20, "b": [1] * 19 + [0]}, MEAN, subjects=100)["a"] > 30


def test_a_long_grid_does_not_hide_a_lone_rival():
    feasible = dr.Feasible.groups([[0, 1, 2], [3]], resolution=150)
    data = {"a": NORMAL, "b": NORMAL - 0.01, "c": NORMAL - 0.02, "lone": NORMAL - 0.01}
    assert dr.next_wave(data, MEAN, feasible, subjects=4000)["lone"] > 500


def test_a_treatment_whose_share_is_settled_gets_nobody():
    feasible = dr.Feasible.points([[0.5, 0.5, 0, 0], [0.5, 0, 0.5, 0]])
    data = dict.fromkeys("abcd", NORMAL)
    assert list(dr.next_wave(data, MEAN, feasible, subjects=10).values()) == [0, 5, 5, 0]


def villages(copies):
    """400 villages in each treatment. Those of B have ``copies`` identical subjects."""
    first = pd.DataFrame({"arm": "A", "score": NORMAL, "village": range(400)})
    second = pd.DataFrame({"arm": "B", "score": NORMAL, "village": range(400, 800)})
    return dr.Experiment(pd.concat([first, *[second] * copies]), cluster="village")


def test_a_clustered_treatment_needs_more_subjects(few_draws):
    wave = dr.next_wave(villages(4), MEAN, subjects=28_000)
    assert (wave["B"] + 1600) / (wave["A"] + 400) == pytest.approx(2, rel=0.05)
    sizes = [dr.subjects_needed(villages(copies), MEAN, regret=0.01) for copies in (1, 4)]
    assert sizes[1] / sizes[0] == pytest.approx((1 + 4) / 2, rel=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dr.Waves(0), "waves must be a whole number"),
        (lambda: dr.Waves(first_each=0.1), "first_each must be a whole number"),
        (lambda: dr.Waves(1, first_each=100), "at least 2 waves"),
        (lambda: dr.next_wave({"a": [1], "b": [0]}, MEAN, subjects=2.5), "subjects must be"),
        (lambda: dr.next_wave({"a": [1], "b": [0]}, MEAN, subjects=2, later=-1), "later must be"),
        (lambda: dr.next_wave({"a": [1], "new": []}, MEAN, subjects=5), "'new'.*empty"),
        (lambda: dr.next_wave({"a": [1], "b": [0]}, MEAN, SINGLE, subjects=5), "3 treatments"),
        (lambda: dr.subjects_needed({"a": [1, 0], "b": [0, 1]}, MEAN, regret=0), "regret must be"),
        (lambda: dr.subjects_needed({"a": [1, 1], "b": [0, 0]}, MEAN, regret=1), "no sampling var"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


# The sample size


@pytest.mark.parametrize(("K", "peak"), [(2, 0.2404), (5, 0.5318)])
def test_equal_spreads_give_the_formula_whatever_the_pilots_gaps(K, peak):
    assert book["peak"](K) == pytest.approx(peak, abs=5e-5)
    pilot = {i: 2 * NORMAL + i for i in range(K)}
    formula = K * (peak * 2 / 0.01) ** 2
    assert dr.subjects_needed(pilot, MEAN, regret=0.01) == pytest.approx(formula, rel=0.02)


def test_two_coins_get_the_exact_size_for_ties_by_lot():
    n = dr.subjects_needed(dict.fromkeys("ab", [0, 1] * 5000), MEAN, regret=0.03)
    assert n == 2 * book["exact_for_coins"](0.03, ties_lost=0.5) == 34


@pytest.mark.parametrize("feasible", [SINGLE, dr.Feasible.simplex(3, A_ub=[[0, 1, 3]], b_ub=[1.5])])
def test_the_size_meets_the_goal_in_the_worst_case_on_a_grid_of_shifts(feasible, few_draws):
    spreads = np.array([1, 4, 1.5])
    pilot = {i: spread * NORMAL for i, spread in enumerate(spreads)}
    each = dr.subjects_needed(pilot, MEAN, feasible, regret=0.02) // 3
    errors = np.random.default_rng(1).normal(0, spreads / math.sqrt(each), (20_000, 3))
    regrets = []
    for shifts in itertools.product([0], *[np.linspace(-0.15, 0.15, 11)] * 2):
        values = feasible.vertices @ shifts
        chosen = (values + errors @ feasible.vertices.T).argmax(axis=1)
        regrets.append(values.max() - values[chosen].mean())
    assert max(regrets) == pytest.approx(0.02, rel=0.05)


def test_a_treatment_that_shows_no_spread_gets_the_others():
    flat = dr.subjects_needed({"a": NORMAL, "b": [0, 0]}, MEAN, regret=0.01)
    assert flat == pytest.approx(2 * (0.2404 / 0.01) ** 2, rel=0.02)


def test_a_baseline_that_explains_half_of_the_variance_halves_the_size(few_draws):
    baseline, luck = np.random.default_rng(1).normal(size=(2, 4000))
    frame = pd.DataFrame({"arm": ["a", "b"] * 2000, "score": baseline + luck, "before": baseline})
    plain = dr.subjects_needed(frame, MEAN, regret=0.01)
    adjusted = dr.subjects_needed(dr.Experiment(frame, covariates="before"), MEAN, regret=0.01)
    assert adjusted / plain == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("name", ["Chapter 2, headcount", "Chapter 2, distance"])
def test_the_size_meets_the_goal_at_an_interior_mixture_and_a_third_of_it_does_not(name):
    distributions, T, feasible, goal = problem = sample_size_study.problems()[name]
    levels = (np.arange(200) + 0.5) / 200
    pilot = {i: F.ppf(levels) for i, F in enumerate(distributions)}
    n = dr.subjects_needed(pilot, T, feasible, regret=goal)
    regrets = sample_size_study.regret_over_goal(*problem, [n, n // 3], replications=256)
    at_the_size, at_a_third = regrets.mean(axis=0)
    assert at_the_size < 1 < at_a_third


def test_clusters_raise_the_size_for_an_interior_mixture_as_for_the_vertices(few_draws):
    distributions, T, feasible, goal = sample_size_study.problems()["Chapter 2, headcount"]
    scores = np.concatenate(sample(distributions, 100, seed=1))
    frame = pd.DataFrame({"arm": np.repeat(["a", "b"], 100), "score": scores, "home": range(200)})
    twins = dr.Experiment(pd.concat([frame, frame]), cluster="home")
    sizes = [dr.subjects_needed(data, T, feasible, regret=goal) for data in (frame, twins)]
    assert sizes[1] / sizes[0] == pytest.approx(2, rel=0.2)


def test_a_baseline_saves_only_the_vertices_subjects_at_an_interior_mixture(few_draws):
    distributions, T, feasible, goal = sample_size_study.problems()["Chapter 2, headcount"]
    ranks = np.random.default_rng(1).random(100)
    scores = np.concatenate([F.ppf(ranks) for F in distributions])
    frame = pd.DataFrame({"arm": np.repeat(["a", "b"], 100), "score": scores, "x": [*ranks] * 2})
    pilots = frame, dr.Experiment(frame, covariates="x")
    single = [dr.subjects_needed(data, T, regret=goal) for data in pilots]
    mixed = [dr.subjects_needed(data, T, feasible, regret=goal) for data in pilots]
    assert single[1] < 0.8 * single[0]
    assert mixed[0] - mixed[1] == pytest.approx(single[0] - single[1], rel=0.1)


def test_a_plainly_bent_curve_with_a_smooth_top_needs_no_extra_subjects(few_draws):
    distributions, T, feasible, goal = sample_size_study.problems()["two humps, variance"]
    pilot = dict(enumerate(sample(distributions, 100, seed=1)))
    by_vertices = dr.subjects_needed(pilot, T, regret=goal)
    assert dr.subjects_needed(pilot, T, feasible, regret=goal) < 1.5 * by_vertices


def test_resamples_without_a_value_do_not_stop_the_search(few_draws):
    pilot = {"a": [0] * 18 + [1, 2], "b": [0] * 18 + [1, 3]}  # often all 0 in a resample
    T = dr.NegativeSchutz()
    mixed = dr.subjects_needed(pilot, T, dr.Feasible.simplex(2, resolution=4), regret=0.01)
    assert mixed >= dr.subjects_needed(pilot, T, regret=0.01)


# The rivals


def by_timetable(draws, n, q, stages):
    """One subject at a time; a stage is (subjects that each survivor has had, survivors kept)."""
    active, counts = list(range(len(draws))), [0] * len(draws)
    for due, kept in [*stages, (n, 1)]:
        while sum(counts) < n and counts[active[-1]] < due:
            counts[min(active, key=counts.__getitem__)] += 1
        ranked = sorted(active, key=lambda i: (exact_value(draws[i][: counts[i]], q), i))
        active = sorted(ranked[-kept:])
    return active[0], counts


@given(experiments(60))
def test_successive_rejects_follows_its_timetable(experiment):
    draws, n, q = experiment
    K = len(draws)
    H = Fraction(1, 2) + sum(Fraction(1, j) for j in range(2, K + 1))
    stages = [(max(1, math.ceil((n - K) / (k * H))), k - 1) for k in range(K, 2, -1)]
    result = run(book["successive_rejects"], draws, n, q)
    assert (result.weights.argmax(), result.counts.tolist()) == by_timetable(draws, n, q, stages)
    assert result.counts.sum() == n


@given(experiments(60))
def test_sequential_halving_follows_its_timetable(experiment):
    draws, n, q = experiment
    fields = [len(draws)]
    while fields[-1] > 2:
        fields.append(math.ceil(fields[-1] / 2))
    stages, due, left = [], 0, n
    for stage, (k, kept) in enumerate(itertools.pairwise(fields)):
        each = max(left // (len(fields) - stage) // k, stage == 0)
        due, left = due + each, left - k * each
        stages.append((due, kept))
    result = run(waves_study.sequential_halving, draws, n, q)
    assert (result.weights.argmax(), result.counts.tolist()) == by_timetable(draws, n, q, stages)
    assert result.counts.sum() == n


@pytest.mark.parametrize(
    ("policy", "n", "counts"),
    [
        (book["successive_rejects"], 99, [30, 30, 20, 15]),
        (waves_study.sequential_halving, 96, [36, 36, 12, 12]),
    ],
)
def test_timetables_worked_by_hand(policy, n, counts):
    result = run(policy, np.tile([[0.9], [0.7], [0.5], [0.3]], n), n, 1)
    spare = n - sum(counts)  # goes to the finalists
    assert result.counts.tolist() == [counts[0] + spare // 2, counts[1] + spare // 2, *counts[2:]]
    assert result.weights.tolist() == [1, 0, 0, 0]
