"""The held-out gain: its folds, its error under each design, and the chapter's inline form."""

import itertools
from types import SimpleNamespace

import notebook_cells
import numpy as np
import pandas as pd
import pytest
import tailoring_study as study

import distreco_lite as dr
from distreco_lite.applied.tailoring import held_out
from distreco_lite.applied.tailoring.levels import as_levels
from distreco_lite.applied.tailoring.subjects import gather

MEAN, GINI = dr.Mean(support=None), dr.GiniWelfare(support=None)


def subjects_of(data):
    covariates = data.roster.covariates
    levels = [as_levels(name, values, 32) for name, values in covariates.items()]
    return gather(data.design, data.roster.treatment, covariates, levels)


@pytest.mark.parametrize("name", ["100 clusters", "matched pairs"])
def test_folds_keep_units_whole_and_treatments_even(name):
    subjects = subjects_of(study.experiment(study.NOTHING[name], seed=0))
    fold = held_out.deal(subjects, seed=1)
    assert subjects.unit.max() < len(fold) / 2
    assert (pd.Series(fold).groupby(subjects.unit).nunique() == 1).all()
    assert np.ptp(pd.crosstab(fold, subjects.treatment).to_numpy()) == 0


def test_a_folds_rule_sees_only_earlier_outcomes(monkeypatch):
    seen = []
    learner = held_out.Learner

    def spy(task, subjects, starts):
        seen.append(subjects.weight > 0)
        return learner(task, subjects, starts)

    monkeypatch.setattr(held_out, "Learner", spy)
    data = study.experiment(study.NOTHING["100 subjects"], seed=0)
    dr.tailor(data, MEAN, seed=3)
    fold = held_out.deal(subjects_of(data), seed=3)
    assert np.array_equal(seen, [fold < f for f in (1, 2, 3, 4)])


@pytest.mark.slow
@pytest.mark.parametrize("design, cluster_size", [("simple", 15), ("untidy", 1)])
def test_a_fixed_rules_gain_is_unbiased_and_its_error_is_right(design, cluster_size):
    """The grant adds 1 for a positive baseline and takes 1 from the rest, so the rule gains 1/2."""
    effects = study.only(lambda people: people["baseline"] > 0, effect=1)
    problem = study.Problem(effects, n=600, design=design, cluster_size=cluster_size)
    errors = []
    for seed in range(50):
        data = study.experiment(problem, seed)
        subjects = subjects_of(data)
        tailored = np.eye(2)[(data.roster.covariates["baseline"] > 0).astype(int)]
        fold = held_out.deal(subjects, seed)
        gain = held_out.compare(MEAN, subjects, fold, tailored, alike=np.array([1.0, 0.0]))
        errors.append((gain.estimate - 0.5) / gain.error)
    # Each limit is about three Monte Carlo standard errors.
    assert abs(np.mean(errors)) < 0.45 and 0.7 < np.std(errors) < 1.3


def test_an_interval_below_zero_is_stretched_to_it():
    assert held_out.Gain(-5, 1, df=1e9).interval(0.95) == pytest.approx((-6.96, 0), abs=0.001)
    assert held_out.Gain(5, 1, df=4).interval(0.95) == pytest.approx((2.224, 7.776), abs=0.001)


@pytest.fixture(scope="module")
def chapter():
    names = notebook_cells.load("who_gets_what", "parameters", "imports", "method")
    return SimpleNamespace(**names)


def balanced_trial(chapter):
    """Half are treated at each value of the covariates, so the helper has nothing to adjust."""
    rows = np.array(list(itertools.product(range(5), range(4), [0, 1])) * 15)
    x, treated = rows[:, :2], rows[:, 2] == 1
    noise = np.random.default_rng(1).random(len(rows))
    y = x[:, 0] + treated * (1 + x[:, 1] / 20) + noise
    frame = pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "arm": rows[:, 2], "score": y})
    return chapter.Sample(x, treated, y), frame, dr.Experiment(frame, covariates=["a", "b"])


@pytest.mark.parametrize("T, scores", [(MEAN, "mean_scores"), (GINI, "gini_scores")])
def test_the_chapter_learns_the_helpers_rule(chapter, T, scores):
    sample, frame, data = balanced_trial(chapter)
    inline = chapter.learn(T, getattr(chapter, scores), sample).chance(sample.x)
    helper = dr.tailor(data, T, max_share={1: chapter.cap}, depth=1)
    assert np.ptp(inline) > 0.5 and np.allclose(helper.learnt.weights_for(frame)["1"], inline)
    apparent = chapter.value(T, sample, inline) - chapter.value(T, sample, chapter.cap)
    assert helper.apparent_gain == pytest.approx(apparent)


def test_without_its_regression_the_helper_has_the_chapters_interval(chapter, monkeypatch):
    _, _, data = balanced_trial(chapter)
    subjects = subjects_of(data)
    sample = chapter.Sample(subjects.level, subjects.treatment == 1, subjects.outcome)
    fold = held_out.deal(subjects, seed=1)
    inline = chapter.held_out(GINI, chapter.gini_scores, sample, fold)

    chance = np.zeros(len(fold))
    for f in range(1, 5):
        rule = chapter.learn(GINI, chapter.gini_scores, sample.only(fold < f))
        chance[fold == f] = rule.chance(sample.x[fold == f])
    monkeypatch.setattr(held_out, "predict", lambda subjects, psi: (np.zeros(2), 0 * psi))
    tailored = np.column_stack([1 - chance, chance])
    gain = held_out.compare(GINI, subjects, fold, tailored, np.array([0.7, 0.3]))
    assert gain.estimate == pytest.approx(inline["gain"])
    assert 1.96 * gain.error == pytest.approx(inline["high"] - inline["gain"], rel=0.02)
