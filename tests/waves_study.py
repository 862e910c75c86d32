"""Tune ``dr.Waves`` on problems that are not the paper's, and measure it on those that are.

    python tests/waves_study.py tune --replications 512
    python tests/waves_study.py paper --replications 2000

Each takes many minutes, so the test suite runs neither in full.
"""

import argparse
from unittest.mock import patch

import numpy as np
import pandas as pd
from paper_experiments import EXPERIMENTS
from scipy import stats

import distreco_lite as dr
from distreco_lite.applied.planning import waves

WIDE = 0, 1000
LEVELS = (np.arange(2000) + 0.5) / 2000


def coins(*chances):
    return [dr.Empirical([0, 1], [1 - p, p]) for p in chances]


def incomes(means, skews):
    """Lognormal incomes, as 2,000 equally likely values."""
    shapes = [stats.lognorm(s).ppf(LEVELS) for s in np.broadcast_to(skews, len(means))]
    return [dr.Empirical(mean * y / y.mean()) for mean, y in zip(means, shapes, strict=True)]


def tuning_problems():
    """Each is (distributions, T, feasible, n)."""
    single = dr.Feasible.single
    budget = dr.Feasible.simplex(4, A_ub=[[0, 1, 2, 4]], b_ub=[1.2])
    grid = dr.Feasible.groups([[0, 1, 2], [3], [4]], resolution=20)
    mixed = incomes([1, 1.1, 1.3, 1.2, 0.7], [0.5, 0.7, 0.9, 0.6, 0.6])
    uneven = incomes([1, 1.25, 1.1, 0.8], [0.8, 1.3, 0.6, 1])
    many = incomes(np.linspace(0.7, 1.3, 16), 0.7)
    return {
        "rare success": (coins(0.02, 0.05, 0.03, 0.035), dr.Mean(), single(4), 1000),
        "rare failure": (coins(0.95, 0.98, 0.97, 0.94, 0.96), dr.Mean(), single(5), 800),
        "six coins": (coins(0.3, 0.4, 0.36, 0.2, 0.25, 0.33), dr.Mean(), single(6), 900),
        "incomes": (uneven, dr.Mean(WIDE), single(4), 800),
        "16 incomes": (many, dr.Mean(WIDE), single(16), 1000),
        "budget": (incomes([1, 1.1, 1.3, 1.4], 0.8), dr.Mean(WIDE), budget, 800),
        "median": (mixed, dr.Quantile(0.5), single(5), 600),
        "first decile": (mixed, dr.Quantile(0.1), single(5), 600),
        "Gini index": (mixed, dr.NegativeGini(), single(5), 150),
        "poverty, grid": (mixed, dr.NegativeHeadcount(line=0.6), grid, 600),
    }


def compare(distributions, T, feasible, policies, sizes, options):
    """Waves' regret over that of the best of the policies, with its paired standard error."""
    runs = dr.replicate(
        distributions, T, feasible, policies | {"Waves": dr.Waves()}, sizes, **options
    )
    for k, n in enumerate(sizes):
        regret = {name: result.regret[:, k] for name, result in runs.items()}
        rival = min(policies, key=lambda name: regret[name].mean())
        ratio = regret["Waves"].mean() / regret[rival].mean()
        error = stats.sem(regret["Waves"] - ratio * regret[rival]) / regret[rival].mean()
        yield {"n": n, "rival": rival, "ratio": ratio, "standard error": error}


def paper(options):
    """One row for each of the paper's experiments and each of two sizes."""
    rows = []
    for name, experiment in EXPERIMENTS.items():
        rows += [{"experiment": name} | row for row in compare(*experiment, [500, 2000], options)]
    return pd.DataFrame(rows).set_index(["experiment", "n"])


def tune(options):
    """Waves' regret over SA's, with the constants as they are and with one changed at a time."""
    changes = [("POWER", waves.POWER), ("POWER", 1), ("POWER", 2), ("POWER", 5)]
    changes += [("BORROWED", 2), ("BORROWED", 100), ("DIRECTIONS", 2), ("DIRECTIONS", 6)]
    table = {}
    for constant, value in changes:
        with patch.object(waves, constant, value):  # which other processes would not see
            table[f"{constant} {value}"] = {
                name: next(compare(*problem, {"SA": dr.Static()}, [n], options))["ratio"]
                for name, (*problem, n) in tuning_problems().items()
            }
    return pd.DataFrame(table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=["tune", "paper"])
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    options = vars(parser.parse_args())
    if options.pop("study") == "tune":
        table = tune(options)
        table.loc["geometric mean"] = stats.gmean(table)
        print(table.round(3).to_string())
    else:
        table = paper(options)
        print(table.round(3).to_string())
        print(f"Geometric mean: {stats.gmean(table['ratio']):.3f}")
