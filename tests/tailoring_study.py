"""Measure ``dr.tailor``: false alarms, the share of a clear rule's gain that it gets, and speed.

    python tests/tailoring_study.py nothing --trials 400
    python tests/tailoring_study.py clear --trials 40
    python tests/tailoring_study.py speed

The first two take many minutes, so the test suite runs neither in full.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import distreco_lite as dr

COVARIATES = ["baseline", "age", "size", "region", "female"]
REGIONS = ["North", "East", "South", "West"]
LABELS = ["Control", "Grant", "Course"]
GRANTS = {"costs": {"Grant": 800}, "budget": 240}
MEAN, GINI = dr.Mean(), dr.GiniWelfare()


@dataclass
class Problem:
    """An experiment. Without treatment, the outcome is the baseline plus noise of variance 1."""

    effects: Callable  # from the people to a list: each treatment's effect, but the control's
    T: dr.Functional = MEAN
    options: dict = field(default_factory=dict)
    best: Callable | None = None  # from the people to the number of the treatment each should get
    n: int = 4000
    design: str = "simple"
    cluster_size: int = 1
    shape: Callable = lambda outcomes: outcomes


def people(problem, n, rng):
    """Covariates, and the outcome under each treatment. A cluster shares its region and size."""
    cluster = np.arange(n) // problem.cluster_size
    shared = rng.normal(size=n)[cluster]
    frame = pd.DataFrame(
        {
            "cluster": cluster,
            "baseline": rng.normal(size=n),
            "age": rng.integers(18, 66, n).astype(float),
            "size": rng.lognormal(size=n)[cluster],
            "region": rng.choice(REGIONS, n)[cluster],
            "female": rng.integers(2, size=n),
        }
    )
    untreated = frame["baseline"] + np.sqrt(0.2) * shared + np.sqrt(0.8) * rng.normal(size=n)
    outcomes = np.column_stack([untreated + effect for effect in [0, *problem.effects(frame)]])
    if problem.design == "untidy":
        frame.loc[rng.random(n) < 0.1, "age"] = np.nan
    return frame, problem.shape(outcomes)


def experiment(problem, seed):
    rng = np.random.default_rng(seed)
    frame, outcomes = people(problem, problem.n, rng)
    n, K = outcomes.shape
    design = {}
    arm = rng.permutation(np.arange(n // problem.cluster_size) % K)[frame["cluster"]]
    if problem.cluster_size > 1:
        design["cluster"] = "cluster"
    if problem.design == "pairs":
        frame["pair"] = frame["baseline"].rank().astype(int).sub(1) // 2
        arm = frame.assign(draw=rng.random(n)).groupby("pair")["draw"].rank().astype(int) - 1
        design["strata"] = "pair"
    if problem.design == "untidy":
        # The poor are treated more often, the weights differ, and a tenth of the outcomes are lost.
        frame["poor"] = frame["baseline"] < 0
        arm = (rng.random(n) < np.where(frame["poor"], 0.7, 0.3)).astype(int)
        frame["weight"] = rng.uniform(0.5, 1.5, n)
        outcomes[rng.random(n) < 0.1] = np.nan
        design = {"strata": "poor", "weights": "weight"}
    frame["arm"] = np.array(LABELS)[arm]
    frame["score"] = outcomes[np.arange(n), arm]
    covariates = COVARIATES if n // problem.cluster_size >= 100 else ["baseline", "age", "size"]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*had no outcome")
        return dr.Experiment(frame, covariates=covariates, **design)


def equal(*effects):
    return lambda people: effects


def incomes(outcomes):
    return np.exp(0.7 * outcomes)


def poorest(people):
    return people["baseline"] <= people["baseline"].quantile(0.3)


def young(people):
    return people["age"] <= 40


def youngest(people):
    return people["age"] <= 31


def young_women(people):
    return (people["age"] <= 45) & (people["female"] == 1)


def crossed(people):
    return (people["baseline"] > 0) == people["region"].isin(["North", "West"])


def coastal(people):
    return people["region"].isin(["North", "West"])


def one_of_three(people):
    return np.where(young(people), 2, people["female"])


def only(who, effect=0.5):
    """The grant helps these people, and harms the others as much."""
    return lambda people: [np.where(who(people), effect, -effect)]


NOTHING = {
    "no effect": Problem(equal(0), n=1000),
    "a small equal effect": Problem(equal(0.15), n=1000),
    "equal effects, a budget": Problem(equal(0.5), options=GRANTS),
    "three treatments, Gini welfare": Problem(equal(0, 0), GINI, n=1000),
    "skewed incomes, a budget": Problem(equal(0), options=GRANTS, n=1000, shape=incomes),
    "a budget, Gini welfare": Problem(equal(0), GINI, GRANTS, n=1000),
    "100 clusters": Problem(equal(0), n=2000, cluster_size=20),
    "30 clusters, a budget": Problem(equal(0.3), options=GRANTS, n=1200, cluster_size=40),
    "matched pairs": Problem(equal(0), n=1000, design="pairs"),
    "strata, weights and gaps": Problem(equal(0.5), options=GRANTS, n=1000, design="untidy"),
    "the median": Problem(equal(0), dr.Quantile(0.5), n=1000),
    "the median of whole numbers": Problem(equal(0), dr.Quantile(0.5), n=1000, shape=np.floor),
    "a fixed poverty line": Problem(equal(0), dr.NegativeHeadcount(line=-1), n=1000),
    "a moving poverty line": Problem(equal(0), dr.NegativeHeadcount(), n=1000, shape=incomes),
    "named groups": Problem(equal(0), options={"groups": "region"}, n=1000),
    "100 subjects": Problem(equal(0), n=100),
}

CLEAR = {
    "one threshold": Problem(only(young), best=young),
    "one threshold, half the effect": Problem(only(young, 0.25), best=young),
    "two conditions": Problem(only(young_women), best=young_women),
    "two crossed conditions": Problem(only(crossed), GINI, best=crossed),
    "three treatments": Problem(
        lambda people: [np.where(one_of_three(people) == i, 0.5, -0.3) for i in (1, 2)],
        best=one_of_three,
    ),
    "equal effects, a budget, Gini welfare": Problem(equal(1), GINI, GRANTS, poorest),
    "the same, half the effect": Problem(equal(0.5), GINI, GRANTS, poorest),
    "unequal effects, a budget, Gini welfare": Problem(
        lambda people: [0.2 + 0.6 * youngest(people)], GINI, GRANTS, youngest
    ),
    "skewed incomes": Problem(only(young), best=young, shape=incomes),
    "200 clusters": Problem(only(coastal), best=coastal, cluster_size=20),
    "strata, weights and gaps": Problem(only(coastal), best=coastal, design="untidy"),
    "the median": Problem(only(young), dr.Quantile(0.5), best=young),
    "a fixed poverty line": Problem(only(young), dr.NegativeHeadcount(line=-1), best=young),
    "a moving poverty line, a budget": Problem(
        equal(0.5), dr.NegativeHeadcount(), GRANTS, poorest, shape=incomes
    ),
}


def results(problem, trials):
    for seed in range(trials):
        yield dr.tailor(experiment(problem, seed), problem.T, **problem.options, seed=seed)


def false_alarms(problem, trials):
    """With nothing to gain, how often the interval is above 0, and how often it is stretched."""
    rows = []
    for result in results(problem, trials):
        low, high = result.gain_interval
        rows.append({"misses 0": low > 0, "stretched": high == 0 and low < 0})
    return pd.DataFrame(rows).mean()


def share_of_gain(problem, trials):
    """What the advice gains for new people, as a share of what the clear rule gains."""
    frame, outcomes = people(problem, 100_000, np.random.default_rng(10**6))
    K = outcomes.shape[1]
    T = problem.T.without_default_support()

    def value(weights):
        weights = np.broadcast_to(weights, outcomes.shape)
        return T(dr.Empirical(outcomes.ravel(), weights.ravel()))

    most = GRANTS["budget"] / GRANTS["costs"]["Grant"] if problem.options else 1
    alike = max(value(row) for row in dr.Feasible.simplex(K, upper=[1, most, 1][:K]).vertices)
    best = value(np.eye(K)[np.asarray(problem.best(frame), dtype=int)])
    shares, advised = [], []
    for result in results(problem, trials):
        gain = value(result.weights_for(frame)[LABELS[:K]].to_numpy()) - alike
        shares.append(gain / (best - alike))
        advised.append(result.helps)
    shares = pd.Series(shares)
    summary = {"mean": shares.mean(), "error": shares.sem(), "least": shares.min()}
    return pd.Series(summary | {"advised": np.mean(advised)})


def speed():
    """The processor time for 100,000 subjects, ten covariates and three treatments."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.normal(size=(100_000, 10))).add_prefix("x")
    covariates = list(frame)
    frame["arm"] = rng.choice(LABELS, len(frame))
    effect = (frame["arm"] == "Grant") * (frame["x1"] > 0) + 0.3 * (frame["arm"] == "Course")
    frame["score"] = incomes(frame["x0"] + effect + rng.normal(size=len(frame)))
    data = dr.Experiment(frame, covariates=covariates)
    own = dr.Custom(lambda outcomes, weights: weights @ np.sqrt(outcomes))
    for T in own, MEAN, GINI, dr.Quantile(0.5), dr.NegativeHeadcount():
        start = time.process_time()
        dr.tailor(data, T, costs={"Grant": 800, "Course": 300}, budget=240)
        print(f"{T.name}: {time.process_time() - start:.1f} s", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=["nothing", "clear", "speed"])
    parser.add_argument("--trials", type=int, default=40)
    parser.add_argument("--only", default="", help="run the problems whose names contain this")
    arguments = parser.parse_args()
    if arguments.study == "speed":
        speed()
        return
    studies = {"nothing": (NOTHING, false_alarms), "clear": (CLEAR, share_of_gain)}
    problems, measure = studies[arguments.study]
    for name, problem in problems.items():
        if arguments.only in name:
            print(name, measure(problem, arguments.trials).round(3).to_dict(), flush=True)


if __name__ == "__main__":
    main()
