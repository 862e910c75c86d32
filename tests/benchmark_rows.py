"""The rows of the benchmark, measured under whichever version of the helper Python finds.

`benchmark.py` runs this file once for each version. It sends the name of a row on standard input,
and reads the row's figure from standard output.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import notebook_cells
import numpy as np
import pandas as pd
from paper_experiments import BOTH, EXPERIMENTS, gini
from scipy import stats

import distreco_lite as dr

SIZES = range(100, 5001, 100)
TEN_TIMES = range(1000, 50001, 1000)
FLOOR = "Floor"
K = 5

# One constant for all the targets, because several have none.
POLICIES = {"SA": dr.Static(), "SE": dr.Elimination(lipschitz=2)}
TARGETS = {
    "distance": dr.NegativeDistance(stats.powerlaw(5)),
    "median": dr.Quantile(),
    "trimmed mean": dr.TrimmedMean(),
    "Gini index": dr.NegativeGini(),
    "Schutz": dr.NegativeSchutz(),
    "Atkinson": dr.NegativeAtkinson(),
    "Theil": dr.NegativeGeneralizedEntropy(),
    "Kolm": dr.NegativeKolm(),
    "Foster": dr.NegativeFoster(0.5),
    "Sen": dr.NegativeSen(0.5),
    "weighted sum": dr.WeightedSum([1, 1], [dr.Mean(), dr.NegativeFoster(0.5)]),
}
SLOW_TARGETS = {"distance", "median", "trimmed mean"}


class Row(NamedTuple):
    name: str
    measure: Callable[[], float]
    unit: str = "ms"  # for one replication
    turns: int = 5  # for each version
    base: str | None = None  # an earlier row, of which this one is also shown as a multiple
    is_compared: bool = True  # false if the released version has nothing like it


def seconds(work, *arguments, **options):
    start = time.process_time()
    work(*arguments, **options)
    return time.process_time() - start


def peak_megabytes(work, *arguments, **options):
    tracemalloc.start()
    work(*arguments, **options)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def simulation(name, problem, replications, sizes=SIZES, **options):
    """A row for the milliseconds of one replication, with its share of setting the problem up."""

    @cache
    def warm_up():  # compiles the kernels
        dr.simulate(*problem, [500, 600], 2)

    def measure():
        warm_up()
        return 1000 * seconds(dr.simulate, *problem, sizes, replications) / replications

    return Row(name, measure, **options)


def on_gini_2(T, policies=POLICIES):
    return EXPERIMENTS["Gini 2"][0], T, dr.Feasible.single(K), policies


def floor(replications=1000):
    """Merely drawing and sorting one experiment's outcomes."""
    rng = np.random.default_rng(1)

    def work():
        for _ in range(replications):
            np.sort(rng.random((K, 2500)) ** (1 / 4.5))

    return 1000 * seconds(work) / replications


def bandit_library():
    """Mean 1 by mabwiser's running means, fed a round at a time and read at the 50 sizes."""
    from mabwiser.mab import MAB, LearningPolicy  # slow to import, and no other row needs it

    distributions, T, feasible, _ = EXPERIMENTS["Mean 1"]
    rng = np.random.default_rng(1)
    outcomes = np.array([F.rvs(1000, rng) for F in distributions])
    arms = list(range(K))
    chosen = []

    def work():
        bandit = MAB(arms, LearningPolicy.EpsilonGreedy(epsilon=0))
        for r in range(1, 1001):
            bandit.partial_fit(arms, outcomes[:, r - 1])
            if K * r in SIZES:
                means = list(bandit.predict_expectations().values())
                chosen.append(feasible.vertices[np.argmax(feasible.vertices @ means)])

    cost = seconds(work)
    assert (chosen[-1] == dr.run(dr.Static(), outcomes, 5000, T, feasible).weights).all()
    return 1000 * cost


def paper_rows():
    yield Row(FLOOR, floor, is_compared=False)
    for name, problem in EXPERIMENTS.items():
        yield simulation(f"Paper, {name}", problem, 480, base=FLOOR)
    yield Row("mabwiser, Mean 1", bandit_library, base=FLOOR, is_compared=False)


def target_rows():
    for name, T in TARGETS.items():
        replications = 16 if name in SLOW_TARGETS else 128
        yield simulation(f"Target, {name}", on_gini_2(T), replications)


def inline_rows():
    """The policies as the version's own Chapter 5 writes them."""
    notebook_cells.ROOT = Path(dr.__file__).parent.parent
    cells = notebook_cells.load("05_sequential_elimination", "policy")
    for policy, name in [(2, "Gini 2"), (3, "Gini 2"), (3, "Headcount 1")]:
        problem = *EXPERIMENTS[name][:3], {"SE": cells[f"policy_{policy}"]}
        yield simulation(f"Inline Policy {policy}, {name}", problem, 4, [1000, 3000, 5000])


def growth_rows():
    def ten_times_n(name, problem, replications, base, turns):
        label = f"Ten times n, {name}"
        return simulation(label, problem, replications, TEN_TIMES, turns=turns, base=base)

    for name in ("Gini 2", "Mean 1", "Headcount 1", "Headcount 2"):
        yield ten_times_n(name, EXPERIMENTS[name], 96, f"Paper, {name}", turns=5)
    for name, T in TARGETS.items():
        replications = 3 if name in SLOW_TARGETS else 16
        yield ten_times_n(name, on_gini_2(T), replications, f"Target, {name}", turns=3)

    distributions, T, _, _ = gini(*[5, 4.5, 2, 2, 1] * 10)
    wide = distributions, T, dr.Feasible.single(50), BOTH
    yield simulation("Ten times K, Gini 2", wide, 128, base="Paper, Gini 2")
    yield simulation("Ten times K and n, Gini 2", wide, 32, TEN_TIMES, base="Paper, Gini 2")


def custom_rows():
    def gini_welfare(x, p):
        above = 1 - np.cumsum(p)
        return x[0] + above[:-1] ** 2 @ np.diff(x)

    def headcount(x, p):
        return -p[x <= p @ x / 2].sum()

    def mean_less_variance(first, second):
        return first - (second - first**2)

    sizes = range(500, 5001, 500)
    by_means = dr.Custom(mean_less_variance, means=[np.asarray, np.square])
    yield simulation("Custom, with means", on_gini_2(by_means), 200, sizes)
    yield simulation("Custom, Gini welfare", on_gini_2(dr.Custom(gini_welfare)), 2, sizes)

    distributions, _, feasible, _ = EXPERIMENTS["Headcount 1"]
    sparse = {"SA": dr.Static(), "SE": dr.Elimination(rounds=range(100, 2501, 100))}
    problem = distributions, dr.Custom(headcount, lipschitz=2.5), feasible, sparse
    yield simulation("Custom, headcount, every 100th round", problem, 4, sizes, turns=3)


def memory_rows():
    def peak(replications):
        dr.simulate(*EXPERIMENTS["Gini 2"], SIZES, 2)  # compiling would count otherwise
        return peak_megabytes(dr.simulate, *EXPERIMENTS["Gini 2"], SIZES, replications)

    few = "Memory of simulate, 320 replications"
    yield Row(few, partial(peak, 320), "MB", turns=1)
    yield Row("Memory of simulate, 3,200 replications", partial(peak, 3200), "MB", 1, base=few)


@cache
def subjects(n):
    """A made-up experiment in which each of 1,000 villages has one treatment."""
    village = np.arange(n) % 1000
    score = np.random.default_rng(1).random(n).round(8)
    return pd.DataFrame({"arm": village % K, "score": score, "village": village})


def outcomes_by_arm(n):
    return {f"T{arm}": rows["score"].to_numpy() for arm, rows in subjects(n).groupby("arm")}


def reading(meter, n):
    pairs = zip(subjects(n)["arm"].tolist(), subjects(n)["score"].tolist(), strict=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "subjects.csv"
        path.write_text("arm,score\n" + "".join(f"T{arm},{x:.8f}\n" for arm, x in pairs))
        return meter(dr.read_outcomes, path)


def single_treatments(meter, n):
    return meter(dr.recommend, outcomes_by_arm(n), dr.GiniWelfare(), bootstrap=0)


def any_mixture(meter, n):
    T, feasible = dr.NegativeHeadcount(), dr.Feasible.simplex(K)
    feasible.candidates(T)  # the grid's cost does not depend on the data
    return meter(dr.recommend, outcomes_by_arm(n), T, feasible, bootstrap=0)


def clusters(meter, n):
    frame = subjects(n)
    return meter(lambda: dr.recommend(dr.Experiment(frame, cluster="village"), dr.GiniWelfare()))


def clusters_and_covariates(meter, n):
    """The same with five covariates, of which one has gaps and one is a category."""
    rng = np.random.default_rng(2)
    covariates = {name: rng.normal(size=n) for name in "abc"}
    covariates["gaps"] = np.where(rng.random(n) < 0.1, np.nan, rng.normal(size=n))
    covariates["sex"] = rng.choice(["female", "male"], n)
    frame = subjects(n).assign(**covariates)

    def work():
        data = dr.Experiment(frame, cluster="village", covariates=list(covariates))
        dr.recommend(data, dr.GiniWelfare())

    return meter(work)


def data_rows():
    def pair(label, work, meter, n, turns):
        """Rows for a tenth of n subjects, and for n."""
        unit = "s" if meter is seconds else "MB"
        small = f"Data, {label}, {n // 10:,} rows"
        yield Row(small, partial(work, meter, n // 10), unit, 3 if meter is seconds else 1)
        yield Row(f"Data, {label}, {n:,} rows", partial(work, meter, n), unit, turns, base=small)

    yield from pair("read_outcomes", reading, seconds, 10**6, turns=1)
    yield from pair("recommend, Gini welfare", single_treatments, seconds, 10**6, turns=3)
    yield from pair("recommend, 1,000 clusters", clusters, seconds, 10**6, turns=1)
    yield Row(
        "Data, recommend, 1,000 clusters, five covariates",
        partial(clusters_and_covariates, seconds, 10**6),
        "s",
        turns=1,
        base="Data, recommend, 1,000 clusters, 1,000,000 rows",
        is_compared=False,
    )
    yield from pair("recommend, headcount, mixtures", any_mixture, seconds, 10**6, turns=1)
    # Tracing every cell's allocation is slow, so the files are smaller here.
    yield from pair("memory of read_outcomes", reading, peak_megabytes, 10**5, turns=1)
    yield from pair("memory of recommend", single_treatments, peak_megabytes, 10**6, turns=1)


def rows():
    """Every row, by its name."""
    kinds = paper_rows, target_rows, inline_rows, growth_rows, custom_rows, memory_rows, data_rows
    return {row.name: row for kind in kinds for row in kind()}


if __name__ == "__main__":
    by_name = rows()
    for line in sys.stdin:
        print(by_name[line.strip()].measure(), flush=True)
