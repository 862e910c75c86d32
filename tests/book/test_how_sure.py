"""The method that "How sure can you be?" writes out is the helper's."""

import numpy as np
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
