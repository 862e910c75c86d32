"""How often the statements of ``recommend`` hold: python tests/coverage_study.py [RUNS] [CASE ...]

Each case draws experiments from a known population. It is too slow for the test suite, which
runs a few of the cases briefly.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import special, stats

import distreco_lite as dr

MEAN, GINI = dr.Mean(None), dr.GiniWelfare(None)
LEVELS = (np.arange(40_000) + 0.5) / 40_000


def independent(laws, n, T=MEAN, feasible=None):
    def draw(rng):
        return {k: law.ppf(rng.random(n)) for k, law in enumerate(laws)}

    return draw, [law.ppf(LEVELS) for law in laws], T, feasible


def clustered(K, clusters, spread=0.0, share=0.2, kind="villages", T=MEAN, shape=lambda y: y):
    """Normal outcomes, with ``share`` of their variance between clusters of lognormal sizes."""
    effects = 0.01 * np.arange(K)

    def draw(rng):
        sizes = 3 + (20 * rng.lognormal(0, spread, clusters)).astype(int)
        cluster = np.repeat(np.arange(clusters), sizes)
        arm = (np.arange(len(cluster)) if kind == "schools" else cluster) % K
        block = {"villages": cluster, "schools": cluster, "pairs": cluster // K}[kind]
        common = rng.normal(size=clusters)[block] + rng.normal(size=(clusters, K))[cluster, arm]
        y = np.sqrt(share / 2) * common + np.sqrt(1 - share) * rng.normal(size=len(arm))
        frame = pd.DataFrame(
            {"arm": arm, "score": shape(y + effects[arm]), "c": cluster, "s": block}
        )
        return dr.Experiment(frame, cluster="c", strata="s" if kind == "pairs" else None)

    return draw, [shape(stats.norm.ppf(LEVELS) + effect) for effect in effects], T, None


def stratified(n, T=MEAN, weighted=False):
    """Two strata far apart, in which the two treatments have shares of 10% and 90%."""
    stratum = np.repeat([0, 1], n // 2)
    arm = (np.arange(n) % 10 == 0) ^ stratum

    def draw(rng):
        y = rng.normal(size=n) + 3 * stratum + 0.01 * arm
        frame = pd.DataFrame({"arm": arm, "score": y, "s": stratum, "w": rng.lognormal(0, 0.7, n)})
        return dr.Experiment(frame, strata="s", weights="w" if weighted else None)

    both = np.r_[stats.norm.ppf(LEVELS), stats.norm.ppf(LEVELS) + 3]
    return draw, [both, both + 0.01], T, None


def with_covariates(K, n, T=MEAN, size=1, lead=0.01, shape=lambda y: y, dropout=False, **design):
    """A baseline explains half of the variance. A category and a noisy number with gaps add none.

    There are n clusters of this size for each treatment. Half of the baseline's variance and a
    fifth of the rest is between them. With dropout, treatment 0 loses those with a low baseline.
    """
    effects = lead * (np.arange(K) == K - 1)
    cluster = np.repeat(np.arange(K * n), size)
    arm = cluster % K

    def normal(rng, between):
        shared = rng.normal(size=K * n)[cluster]
        return np.sqrt(between) * shared + np.sqrt(1 - between) * rng.normal(size=len(arm))

    def draw(rng):
        baseline = normal(rng, 0.5)
        score = shape((baseline + normal(rng, 0.2)) / np.sqrt(2) + effects[arm])
        is_lost = dropout & (arm == 0) & (rng.random(len(arm)) < special.expit(-1 - baseline))
        frame = pd.DataFrame({"arm": arm, "score": np.where(is_lost, np.nan, score), "c": cluster})
        frame["baseline"] = baseline
        frame["region"] = rng.choice(list("NSW"), K * n)[cluster]
        frame["noise"] = np.where(rng.random(len(arm)) < 0.1, np.nan, rng.normal(size=len(arm)))
        frame["s"] = cluster // K % 4
        frame["pair"] = cluster // K
        frame["w"] = rng.lognormal(0, 0.5, len(arm))
        covariates = ["baseline", "noise"] if size > 1 else ["baseline", "region", "noise"]
        with warnings.catch_warnings(action="ignore"):
            return dr.Experiment(frame, covariates=covariates, **design)

    return draw, [shape(stats.norm.ppf(LEVELS) + effect) for effect in effects], T, None


def ages_within_villages(villages):
    """Villages are assigned, and the strata are two ages whose mix varies between them."""

    def draw(rng):
        village = np.repeat(np.arange(villages), 15)
        is_old = rng.random(len(village)) < rng.uniform(0.2, 0.8, villages)[village]
        y = 0.6 * rng.normal(size=villages)[village] + 0.8 * rng.normal(size=len(village))
        score = y + 2 * is_old + 0.01 * (village % 2)
        frame = pd.DataFrame({"arm": village % 2, "score": score, "c": village, "s": is_old})
        return dr.Experiment(frame, cluster="c", strata="s")

    both = np.r_[stats.norm.ppf(LEVELS), stats.norm.ppf(LEVELS) + 2]
    return draw, [both, both + 0.01], MEAN, None


def tiny_beside_large():
    """Three subjects often all succeed, although the large group's treatment is better."""

    def draw(rng):
        return {0: rng.random(400) < 0.87, 1: rng.random(3) < 0.75}

    return draw, [LEVELS < 0.87, LEVELS < 0.75], MEAN, None


def one_ahead(K, lead):
    """The last of K normal treatments of 50 leads by so many standard errors."""
    return independent([stats.norm(lead / np.sqrt(50) * (k == K - 1)) for k in range(K)], 50)


class OnAim(dr.Functional):
    """A mean near 0.1 with a small variance. The best is then a mixture, and the top is flat."""

    def value_of(self, mixtures):
        mean = mixtures.mean()
        return mean**2 - mixtures.expected(np.square) - 2 * (mean - 0.1) ** 2


NORMALS = [stats.norm(0.01 * k) for k in range(5)]
INCOMES = [stats.lognorm(1, scale=1 + 0.01 * k) for k in range(3)]
POOR = [stats.lognorm(0.6), stats.lognorm(0.62, scale=1.1), stats.lognorm(0.6, scale=0.95)]
BETAS = [stats.beta(2, 5), stats.beta(5, 2), stats.beta(2, 2)]
GRID = dr.Feasible.simplex(3, resolution=10)
FINE = dr.Feasible.simplex(3, resolution=25)
CASES = {
    "near ties": independent(NORMALS, 30),
    "incomes": independent(INCOMES, 50),
    "incomes, Gini welfare": independent(INCOMES, 50, GINI),
    "incomes, Gini index": independent(
        [stats.lognorm(0.8 + k / 200) for k in range(3)], 100, dr.NegativeGini()
    ),
    "costs": independent(INCOMES, 50, dr.WeightedSum([-1], [MEAN])),
    "heavy tails": independent([stats.lognorm(1.5, scale=1 + k / 100) for k in range(2)], 200),
    "lottery or sure thing": independent([stats.norm(1.63, 0.3), stats.lognorm(1)], 100),
    "small lottery": independent([stats.norm(1.648, 0.3), stats.lognorm(1)], 30),
    "small, wild lottery": independent([stats.norm(3.07, 0.3), stats.lognorm(1.5)], 30),
    "rare events": independent([stats.bernoulli(0.03 + k / 1000) for k in range(3)], 200),
    "median": independent(INCOMES[:2], 50, dr.Quantile(0.5)),
    "ninth decile": independent(INCOMES, 200, dr.Quantile(0.9)),
    "moving line": independent(POOR[:2], 100, dr.NegativeHeadcount()),
    "moving line, grid": independent(POOR, 200, dr.NegativeHeadcount(), GRID),
    "moving line, fine grid": independent(
        POOR, 200, dr.NegativeHeadcount(), dr.Feasible.simplex(3)
    ),
    "near ties, fine grid": independent(
        [stats.norm(-0.2), stats.norm(0.1, 1.06), stats.norm(0.4)], 100, OnAim(), FINE
    ),
    "distance, grid": independent(BETAS, 200, dr.NegativeDistance(stats.uniform()), GRID),
    "distance 0, grid": independent(
        BETAS, 200, dr.NegativeDistance(dr.mixture([0.3, 0.3, 0.4], BETAS)), GRID
    ),
    "Gini welfare, capped": independent(INCOMES, 100, GINI, dr.Feasible.simplex(3, upper=0.6)),
    "20 villages": clustered(2, 20),
    "20 villages, 4 treatments": clustered(4, 20),
    "20 unequal villages": clustered(2, 20, spread=0.8),
    "20 villages, incomes": clustered(2, 20, spread=0.5, T=GINI, shape=np.exp),
    "20 villages, median": clustered(2, 20, spread=0.5, T=dr.Quantile(0.5)),
    "20 schools": clustered(3, 20, spread=0.5, kind="schools"),
    "10 pairs": clustered(2, 20, spread=0.5, kind="pairs"),
    "unequal strata": stratified(200),
    "unequal strata, weights": stratified(400, GINI, weighted=True),
    "two, nearly tied": independent([stats.norm(), stats.norm(0.001)], 12),
    "median at an atom": independent(
        [stats.bernoulli(0.49), stats.bernoulli(0.55)], 60, dr.Quantile(0.5)
    ),
    "incomes, far ahead": independent([stats.lognorm(1), stats.lognorm(1, loc=3)], 100),
    "ahead by 3": one_ahead(6, 3),
    "ahead by 8": one_ahead(6, 8),
    "three beside 400": tiny_beside_large(),
    "ages within villages": ages_within_villages(24),
    "covariates": with_covariates(3, 40),
    "covariates, far ahead": with_covariates(2, 40, lead=1.5),
    "covariates, incomes": with_covariates(2, 100, GINI, lead=0.5, shape=np.exp),
    "covariates, median": with_covariates(2, 100, dr.Quantile(0.5), lead=0.5),
    "covariates, dropout": with_covariates(2, 200, lead=0.5, dropout=True),
    "covariates, strata, weights": with_covariates(2, 80, lead=0.7, strata="s", weights="w"),
    "covariates, pairs": with_covariates(2, 40, lead=1, strata="pair"),
    "20 villages, covariates": with_covariates(2, 10, size=12, lead=1, cluster="c"),
}


def study(case, runs, seed=1, confidence=0.95):
    """The share of runs in which each statement holds, and measures of their width."""
    draw, populations, T, feasible = CASES[case]
    feasible = feasible or dr.Feasible.single(len(populations))
    truth = [dr.Empirical(population) for population in populations]
    candidates = feasible.candidates(T)
    values = T.values(candidates, truth)
    own = T.values(np.eye(len(truth)), truth)
    rng = np.random.default_rng(seed)
    rows = []
    for _ in range(runs):
        result = dr.recommend(draw(rng), T, feasible, control=0, confidence=confidence, bootstrap=0)
        value = values[(candidates == result.weights).all(axis=1)][0]
        gain = value - T(truth[0])
        rows.append(
            {
                "contenders": (result.contenders == candidates[values.argmax()]).all(axis=1).any(),
                "regret": values.max() - value <= result.regret_limit,
                "value": result.interval[0] <= value <= result.interval[1],
                "gain": result.gain_interval[0] - 1e-9 <= gain <= result.gain_interval[1] + 1e-9,
                "own intervals": result.table["low"].le(own).all()
                and result.table["high"].ge(own).all(),
                "cautioned": bool(result.cautions),
                "estimate": result.table["own value"].iloc[-1],
                "error": result.table["standard error"].iloc[-1],
                "width": result.table["high"].iloc[-1] - result.table["low"].iloc[-1],
            }
        )
    table = pd.DataFrame(rows)
    # The last treatment's standard error and half width, in units of its true standard deviation.
    spread = table.pop("estimate").std()
    table[["error", "width"]] /= [spread, 2 * spread]
    return table.mean()


if __name__ == "__main__":
    runs, *cases = sys.argv[1:] or ["1000"]
    for case in cases or CASES:
        found = study(case, int(runs))
        print(f"{case:26}", *(f"{name} {x:.3f}" for name, x in found.items()), flush=True)
