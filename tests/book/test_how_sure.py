"""The method that "How sure can you be?" writes out is the helper's."""

import numpy as np
import pandas as pd
import pytest
from notebook_cells import load

import distreco_lite as dr

BOOK = load("how_sure", "method")
CAPPED = dr.Feasible.simplex(3, upper=[0.5, 1, 1])


class Plentiful:
    """Gives far more normal draws than are asked for, so that their noise is negligible."""

    def standard_normal(self, shape):
        return np.random.default_rng(0).standard_normal((shape[0], 200_000))


@pytest.mark.parametrize(
    "T, influence, sizes, tolerance",
    [
        (dr.Mean(), "mean_influence", [12, 30, 20], 0.015),
        (dr.Mean(), "mean_influence", [300, 300, 300], 0.015),
        # The helper adds the remainder to the variance, and approximates a mixture's skewness.
        (dr.GiniWelfare(), "gini_influence", [300, 200, 400], 0.08),
        # The two estimate the density at the line differently.
        (dr.NegativeHeadcount(), "headcount_influence", [3000, 3000, 3000], 0.1),
    ],
)
def test_the_chapter_and_the_helper_agree(T, influence, sizes, tolerance):
    rng = np.random.default_rng(1)
    samples = [rng.beta(1, b, n) for b, n in zip([8, 8, 9], sizes, strict=True)]
    candidates = CAPPED.vertices
    feasible = dr.Feasible.points(candidates)
    result = dr.recommend(dict(enumerate(samples)), T, feasible, confidence=0.9, bootstrap=0)

    values = T.values(candidates, [dr.Empirical(y) for y in samples])
    terms = BOOK["error_terms"](BOOK[influence], candidates, samples)
    found = BOOK["contenders"](values, terms, 0.9, Plentiful())
    interval = np.array(BOOK["interval"](values, terms, 0.9, Plentiful()))
    own = [
        np.linalg.norm(part) for part in BOOK["error_terms"](BOOK[influence], np.eye(3), samples)
    ]

    assert result.table["standard error"].tolist() == pytest.approx(own, rel=tolerance)
    assert sorted(result.contenders.tolist()) == candidates[list(found)].tolist()
    assert result.regret_limit == pytest.approx(max(found.values()), abs=2 * tolerance * max(own))
    assert np.subtract(result.interval, result.value) == pytest.approx(
        interval - values.max(), rel=tolerance
    )


def test_the_guaranteed_bound_is_the_helpers():
    samples = np.random.default_rng(1).random((3, 40))
    T = dr.GiniWelfare()
    values = T.values(CAPPED.vertices, [dr.Empirical(y) for y in samples])
    result = dr.recommend(dict(enumerate(samples)), T, CAPPED, confidence=0.9, bootstrap=0)
    assert result.regret_bound == pytest.approx(BOOK["guaranteed"](values, T.lipschitz, 3, 40, 0.9))


def test_gini_welfares_remainder_is_the_integral_of_the_squared_error():
    G, estimate = dr.Empirical([0.1, 0.4, 0.9]), dr.Empirical([0.2, 0.5])
    linear = np.subtract(*(BOOK["gini_influence"](F.outcomes, G).mean() for F in (estimate, G)))
    x = (np.arange(1000) + 0.5) / 1000
    remainder = np.mean((estimate.cdf(x) - G.cdf(x)) ** 2)
    T = dr.GiniWelfare()
    assert T(estimate) - T(G) == pytest.approx(linear + remainder)


@pytest.mark.parametrize("lead", [0, 3, 4, 9])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_chapter_and_the_helper_agree_on_skewed_samples_and_any_lead(lead, sign):
    rng = np.random.default_rng(2)
    samples = list(sign * rng.exponential(size=(4, 40)))
    samples[0] += lead / np.sqrt(40)
    result = dr.recommend(dict(enumerate(samples)), dr.Mean(None), bootstrap=0)
    values = np.mean(samples, axis=1)
    terms = BOOK["error_terms"](BOOK["mean_influence"], np.eye(4), samples)
    limit = max(BOOK["contenders"](values, terms, 0.95, Plentiful()).values())
    assert result.regret_limit == pytest.approx(limit, abs=0.008)
    assert result.interval == pytest.approx(
        BOOK["interval"](values, terms, 0.95, Plentiful()), abs=0.008
    )


@pytest.mark.parametrize(
    "T, influence", [(dr.Mean(None), "mean_influence"), (dr.GiniWelfare(None), "gini_influence")]
)
def test_the_adjustment_is_the_helpers(T, influence):
    rng = np.random.default_rng(1)
    x = np.column_stack([rng.normal(size=1500), rng.random(1500) < 0.3])
    treated = rng.random(1500) < 0.4
    y = np.exp(0.4 * (x @ [1, -1] + rng.normal(size=1500)))
    frame = pd.DataFrame({"arm": 1 * treated, "score": y, "a": x[:, 0], "b": x[:, 1]})
    result = dr.recommend(dr.Experiment(frame, covariates=["a", "b"]), T, bootstrap=0)

    p = BOOK["balancing_weights"](x[treated], x.mean(axis=0))
    F = dr.Empirical(y[treated], p)
    error = BOOK["adjusted_error"](BOOK[influence](y[treated], F), x[treated], p, x)
    assert result.table.loc["1", "own value"] == pytest.approx(T(F), rel=1e-5)
    assert result.table.loc["1", "standard error"] == pytest.approx(error, rel=0.02)


@pytest.mark.filterwarnings("ignore:.*were missing")
@pytest.mark.parametrize("T", [dr.Mean(), dr.GiniWelfare()])
def test_the_bounds_on_missing_outcomes_are_the_helpers(T):
    rng = np.random.default_rng(1)
    new, old = rng.beta(4, 2, size=47), rng.beta(2, 2, size=30)
    data = dr.Experiment({"new": [*new, *[-9] * 3], "old": [*old, *[-9] * 10]}, missing=-9)
    bounds = dr.recommend(data, T, control="old", bootstrap=0).attrition
    worst = BOOK["worst_case"](T, new, 47 / 50) - BOOK["worst_case"](T, old, 30 / 40)[::-1]
    trimmed = BOOK["trimmed"](T, new, (30 / 40) / (47 / 50)) - T(dr.Empirical(old))
    assert bounds.loc["worst case"].tolist() == pytest.approx(worst)
    assert bounds.loc["trimmed"].tolist() == pytest.approx(trimmed)
