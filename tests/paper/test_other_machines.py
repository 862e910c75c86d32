"""The same answers where the platform, the installation or a library differs."""

from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
import yaml
from notebook_cells import ROOT
from scipy import stats

import distreco_lite as dr
from distreco_lite import checks

COINS = [stats.bernoulli(0.6), stats.bernoulli(0.5)], dr.Mean(), dr.Feasible.single(2)


@pytest.mark.parametrize("pair", [(1, 1), (0.1, 0.7)])
def test_the_cdf_of_a_large_sample_does_not_drift(pair):
    F = dr.Empirical(np.arange(200_000), np.tile(pair, 100_000))
    percent = np.arange(1, 100)
    # The plain sum of the weights is out by far more than the cdf may be.
    assert np.abs(F.weights.cumsum()[2000 * percent - 1] - percent / 100).max() > 1e-13
    assert F.cdf(2000 * percent - 1) == pytest.approx(percent / 100, rel=0, abs=1e-15)
    assert F.ppf(percent / 100).tolist() == (2000 * percent - 1).tolist()


def test_a_median_prefers_a_sure_half_to_an_even_chance():
    risky = np.repeat([0, 1], 500_000)
    # A plain sum of the zeros' weights falls short of a half, which would make the median 1.
    assert dr.Empirical(risky).weights.cumsum()[499_999] < 0.5 - checks.TIE
    outcomes = {"risky": risky, "sure": np.full(20, 0.5)}
    assert dr.recommend(outcomes, dr.Quantile(), bootstrap=0).weights.tolist() == [0, 1]


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
@pytest.mark.parametrize(
    ("make", "frozen"),
    [
        (lambda: stats.Uniform(a=1, b=3), stats.uniform(1, 2)),
        (lambda: stats.truncate(stats.Normal(), -1, 2), stats.truncnorm(-1, 2)),
        (lambda: stats.Binomial(n=7, p=0.3), stats.binom(7, 0.3)),
        (
            lambda: stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=2)]),
            stats.uniform(0, 2),
        ),
    ],
)
def test_scipys_newer_distributions(make, frozen):
    F, T = dr.as_distribution(make()), dr.GiniWelfare(None)
    assert (T(F), F.ppf(0.3)) == pytest.approx((T(frozen), frozen.ppf(0.3)), abs=1e-9)
    draws = F.rvs((4, 5000), 1)
    assert dr.sup_distance(dr.Empirical(draws.ravel()), frozen) < 0.02
    assert (draws == F.rvs((4, 5000), 1)).all() and np.ndim(F.rvs()) == 0


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_a_newer_distribution_must_be_bounded_too():
    with pytest.raises(ValueError, match="truncate"):
        dr.as_distribution(stats.Normal())


def test_a_nullable_single_precision_outcome_stays_on_the_line():
    outcomes = pd.Series([0.3, 1], dtype="Float32")
    assert dr.NegativeHeadcount(line=0.3)(dr.Empirical(outcomes)) == -0.5


def test_joblibs_multiprocessing_backend():
    expected = dr.simulate(*COINS, {"SA": dr.Static()}, [10], 70)
    with joblib.parallel_config(backend="multiprocessing"):
        table = dr.simulate(*COINS, {"SA": dr.Static()}, [10], 70, n_jobs=2)
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


def test_a_failed_linear_program_is_reported(monkeypatch):
    failure = SimpleNamespace(success=False, x=None, message="Numerical difficulties.")
    monkeypatch.setattr(dr.optimization, "linprog", lambda **problem: failure)
    with pytest.raises(ValueError, match="failed: Numerical difficulties"):
        dr.optimum(COINS[0], dr.NegativeDistance(stats.uniform()), dr.Feasible.simplex(2))


def test_the_manuals_cluster_keeps_its_dashboard_on_this_machine():
    manual = (ROOT / "book" / "performance.md").read_text(encoding="utf-8")
    assert manual.count("LocalCluster(") == manual.count('dashboard_address="127.0.0.1:') == 1


def test_a_number_that_yaml_reads_as_text():
    assert checks.positive("eta", yaml.safe_load("1e-4")) == 0.0001
    assert dr.Elimination(eta="1e-4").eta == 0.0001
    with pytest.raises(ValueError, match="finite number"):
        checks.number("eta", "small")
