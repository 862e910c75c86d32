"""Test ``dr.subjects_needed`` where the best mixture lies between the vertices.

    python tests/sample_size_study.py --pilots 8 --replications 256

Each problem's pilots ask for a size, and static assignment is then simulated at those sizes on
the true distributions. It takes a few minutes, so the test suite runs only a part.
"""

import argparse

import numpy as np
from paper_experiments import EXPERIMENTS, F1, F2
from scipy import stats
from waves_study import incomes

import distreco_lite as dr


def problems():
    """Each is (distributions, T, feasible, goal)."""
    two, three = dr.Feasible.simplex(2), dr.Feasible.simplex(3, resolution=20)
    ideal = dr.PiecewiseLinear([0, 0.7], [0, 1])
    humps = [stats.beta(2, 6), stats.beta(5, 5), stats.beta(6, 2)]
    dice = [dr.Empirical([0, 1, 2, 3], p) for p in ([0.5, 0.3, 0.1, 0.1], [0.1, 0.1, 0.3, 0.5])]
    variance = dr.Custom(lambda first, second: second - first**2, means=[lambda x: x, np.square])
    unequal = incomes([1, 1.3], [0.9, 0.3])
    return {
        "Chapter 2, headcount": ([F1, F2], dr.NegativeHeadcount(), two, 0.01),
        "Chapter 2, distance": ([F1, F2], dr.NegativeDistance(ideal), two, 0.01),
        "Chapter 2, headcount, small goal": ([F1, F2], dr.NegativeHeadcount(), two, 0.004),
        "Headcount 1": (*EXPERIMENTS["Headcount 1"][:3], 0.015),
        "three humps, distance": (humps, dr.NegativeDistance(stats.uniform()), three, 0.015),
        "four outcomes, distance": (dice, dr.NegativeDistance(dr.Empirical(range(4))), two, 0.01),
        "incomes, distance": (unequal, dr.NegativeDistance(incomes([1.15], 0.6)[0]), two, 0.01),
        "two humps, variance": ([humps[0], humps[2]], variance, two, 0.0005),
    }


def regret_over_goal(distributions, T, feasible, goal, sizes, replications):
    """Static assignment's regret over the goal: a row for each run, and a column for each size."""
    runs = dr.replicate(distributions, T, feasible, {"SA": dr.Static()}, set(sizes), replications)
    return runs["SA"].regret[:, np.searchsorted(runs["SA"].sizes, sizes)] / goal


def mean_and_error(numbers):
    return f"{numbers.mean():.2f} ± {stats.sem(numbers):.2f}"


def study(problem, pilots, replications):
    """One row of the table, from pilots of 100 subjects in each treatment."""
    distributions, T, feasible, goal = problem
    rng = np.random.default_rng(1)
    vertices = dr.Feasible.points(feasible.vertices)
    sizes, by_vertices = [], []
    for _ in range(pilots):
        pilot = {i: F.rvs(100, random_state=rng) for i, F in enumerate(distributions)}
        sizes.append(dr.subjects_needed(pilot, T, feasible, regret=goal))
        by_vertices.append(dr.subjects_needed(pilot, T, vertices, regret=goal))

    typical = int(np.median(by_vertices))
    regrets = regret_over_goal(*problem, [typical, *sorted(sizes)], replications)
    return {
        "sizes": f"{min(sizes)} to {max(sizes)}",
        "regret over goal": mean_and_error(regrets[:, 1:].mean(axis=1)),
        "at the smallest size": mean_and_error(regrets[:, 1]),
        "by the vertices alone": f"{typical}: {mean_and_error(regrets[:, 0])}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pilots", type=int, default=8)
    parser.add_argument("--replications", type=int, default=256)
    options = vars(parser.parse_args())
    for name, problem in problems().items():
        print(name, study(problem, **options), flush=True)
