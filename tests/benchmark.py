"""CPU time on one core, side by side: `make benchmark`. It asserts nothing about time."""

import platform
import time
from functools import partial
from pathlib import Path

import benchmark_data
import benchmark_release
import numpy as np
from mabwiser.mab import MAB, LearningPolicy
from paper_experiments import BOTH, EXPERIMENTS, gini
from threadpoolctl import threadpool_limits

import distreco_lite as dr

SIZES = range(100, 5001, 100)
REPLICATIONS = 5000
TURNS = 5  # the floor and the experiments take turns, so that both see the same machine


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def floor(replications):
    rng = np.random.default_rng(1)
    for _ in range(replications):
        np.sort(rng.random((5, 2500)) ** (1 / 4.5))


def show(label, figure):
    print(f"{label:<74}{figure}", flush=True)


def compiled():
    """Returns the floor's time for one replication of one experiment."""
    each, spent, base = REPLICATIONS // TURNS, dict.fromkeys(EXPERIMENTS, 0.0), 0.0
    for experiment in EXPERIMENTS.values():
        dr.simulate(*experiment, replications=1)  # compiles the kernels
    for seed in range(TURNS):
        for name, experiment in EXPERIMENTS.items():
            base += seconds(partial(floor, each))
            spent[name] += seconds(partial(dr.simulate, *experiment, SIZES, each, seed))
    show(f"Floor, 8 x {REPLICATIONS} replications", f"{base:.1f} s")
    for name, cost in spent.items():
        show(f"  {name}", f"{cost:.1f} s, {8 * cost / base:.1f} x the floor")
    total = sum(spent.values())
    show("All eight experiments", f"{total:.1f} s, {total / base:.2f} x the floor")
    return base / (8 * REPLICATIONS)


def bandit_library(unit, replications=5):
    """Mean 1 by mabwiser's running means, fed a round at a time and read at the 50 sizes."""
    distributions, T, feasible, _ = EXPERIMENTS["Mean 1"]
    arms, rng = list(range(5)), np.random.default_rng(1)
    draws = [np.array([F.rvs(1000, rng) for F in distributions]) for _ in range(replications)]
    chosen = []

    def work():
        for outcomes in draws:
            bandit = MAB(arms, LearningPolicy.EpsilonGreedy(epsilon=0))
            for r in range(1, 1001):
                bandit.partial_fit(arms, outcomes[:, r - 1])
                if 5 * r in SIZES:
                    means = list(bandit.predict_expectations().values())
                    chosen.append(feasible.vertices[np.argmax(feasible.vertices @ means)])

    cost = seconds(work) / replications
    assert (chosen[-1] == dr.run(dr.Static(), draws[-1], 5000, T, feasible).weights).all()
    show(
        "mabwiser, Mean 1, per replication", f"{1000 * cost:.0f} ms, {cost / unit:.0f} x the floor"
    )


def growth():
    def cost(experiment, factor=1, replications=320):
        sizes = [n * factor for n in SIZES]
        return seconds(partial(dr.simulate, *experiment, sizes, replications))

    for name in ("Gini 2", "Mean 1", "Headcount 1", "Headcount 2"):
        ratio = cost(EXPERIMENTS[name], 10) / cost(EXPERIMENTS[name])
        show(f"Ten times n, {name}", f"{ratio:.1f} x the time")
    for name, T in benchmark_release.TARGETS.items():
        other = EXPERIMENTS["Gini 2"][0], T, dr.Feasible.single(5), benchmark_release.POLICIES
        show(f"Ten times n, {name}", f"{cost(other, 10, 32) / cost(other, 1, 32):.1f} x the time")
    distributions, T, *_ = gini(*[5, 4.5, 2, 2, 1] * 10)
    wide = distributions, T, dr.Feasible.single(50), BOTH
    base = cost(EXPERIMENTS["Gini 2"])
    show("Ten times K, Gini 2", f"{cost(wide) / base:.1f} x the time")
    show("Ten times K and n, Gini 2", f"{cost(wide, 10) / base:.1f} x the time")


def own_functional():
    def gini_welfare(x, p):
        above = 1 - np.cumsum(p)
        return x[0] + above[:-1] ** 2 @ np.diff(x)

    def headcount(x, p):
        return -p[x <= p @ x / 2].sum()

    variance = dr.Custom(lambda a, b: a - (b - a**2), lipschitz=2, means=[np.asarray, np.square])
    sparse = {"SA": dr.Static(), "SE": dr.Elimination(rounds=range(100, 2501, 100))}
    for name, T, policies, schedule in [
        ("Gini 2", dr.Custom(gini_welfare, lipschitz=2), BOTH, "every round"),
        ("Gini 2", variance, BOTH, "with means="),
        ("Headcount 1", dr.Custom(headcount, lipschitz=2.5), sparse, "every 100th"),
    ]:
        distributions, _, feasible, _ = EXPERIMENTS[name]
        work = partial(
            dr.simulate, distributions, T, feasible, policies, range(500, 5001, 500), 200
        )
        show(f"Plain NumPy, {name}, 10 sizes x 200, {schedule}", f"{seconds(work):.1f} s")


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


if __name__ == "__main__":
    threadpool_limits(1)
    print(f"{processor()}, {platform.machine()}, Python {platform.python_version()}")
    vectors = np.show_config(mode="dicts")["SIMD Extensions"]
    print("Vector instructions:", *vectors["baseline"], *vectors.get("found", []))
    unit = compiled()
    for row in benchmark_release.rows():
        show(*row)
    bandit_library(unit)
    growth()
    own_functional()
    for row in benchmark_data.rows():
        show(*row)
