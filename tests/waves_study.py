"""Tune ``dr.Waves`` on problems that are not the paper's, and measure it on those that are.

    python tests/waves_study.py tune --replications 512
    python tests/waves_study.py paper --replications 2000
    python tests/waves_study.py large --replications 256
    python tests/waves_study.py rare --replications 1000
    python tests/waves_study.py halving --replications 512

Each takes minutes, so the test suite runs none in full.
"""

import argparse
import math
from unittest.mock import patch

import numpy as np
import pandas as pd
from paper_experiments import EXPERIMENTS
from scipy import stats

import distreco_lite as dr
from distreco_lite.applied.planning import waves

WIDE = 0, 1000
BOTH_WAVES = {"equal waves": dr.Waves(), "100 each first": dr.Waves(first_each=100)}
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


def paired_ratio(top, bottom):
    """The ratio of two paired means, and the delta method's standard error."""
    ratio = top.mean() / bottom.mean()
    return ratio, stats.sem(top - ratio * bottom) / bottom.mean()


def compare(distributions, T, feasible, policies, sizes, options):
    """Waves' regret over that of the best of the policies, with its paired standard error."""
    runs = dr.replicate(
        distributions, T, feasible, policies | {"Waves": dr.Waves()}, sizes, **options
    )
    for k, n in enumerate(sizes):
        regret = {name: result.regret[:, k] for name, result in runs.items()}
        rival = min(policies, key=lambda name: regret[name].mean())
        ratio, error = paired_ratio(regret["Waves"], regret[rival])
        yield {"n": n, "rival": rival, "ratio": ratio, "standard error": error}


def report(name, n, regret):
    """Print the regret of both kinds of waves over that of the paper's better policy."""
    rival = min(regret.keys() - BOTH_WAVES.keys(), key=lambda label: regret[label].mean())
    line = f"{name}, n = {n}: {rival} {regret[rival].mean():.1e}"
    for label in BOTH_WAVES:
        ratio, error = paired_ratio(regret[label], regret[rival])
        line += f", {label} {ratio:.3f} ± {error:.3f}"
    print(line, flush=True)


def large(options):
    """The experiments with mixtures, at the paper's largest size and at twice that."""
    sizes = [5000, 10_000]
    for name, (*problem, policies) in EXPERIMENTS.items():
        if "Gini" in name:
            continue  # mistakes are too rare to count, so rare() takes these
        runs = dr.replicate(*problem, policies | BOTH_WAVES, sizes, **options)
        for k, n in enumerate(sizes):
            report(name, n, {label: result.regret[:, k] for label, result in runs.items()})


def weighted_regrets(name, policies, n, replications, seed):
    """Each policy's regret in a Gini experiment, by importance sampling.

    Each run ties the best treatment with one of the runners-up, so that mistakes are common. Its
    regret is weighted by how much likelier the outcomes that the policy saw are under the true
    distributions. That keeps the mean, whatever the policy.
    """
    distributions, T, feasible, _ = EXPERIMENTS[name]
    shapes = np.array([F.args[0] for F in distributions])  # each cdf is y to this power
    values = np.array([T(F) for F in distributions])
    ties = []
    for runner_up in np.flatnonzero(shapes == shapes[1]):
        tie = shapes.astype(float)
        tie[[0, runner_up]] = shapes[:2].mean()
        ties.append(tie)

    rng = np.random.default_rng(seed)
    regrets = {label: np.zeros(replications) for label in policies}
    for run in range(replications):
        tie = ties[rng.integers(len(ties))]
        draws = rng.random((len(shapes), n)) ** (1 / tie[:, None])
        for label, policy in policies.items():
            result = dr.run(policy, draws, n, T, feasible)
            sums = [np.log(y[:count]).sum() for y, count in zip(draws, result.counts, strict=True)]
            # For each tie, the log of its likelihood over the true one.
            logs = np.log(ties / shapes) @ result.counts + (ties - shapes) @ sums
            regret = values.max() - result.weights @ values
            regrets[label][run] = regret / np.exp(logs).mean()
    return regrets


def rare(options):
    """The Gini experiments, at sizes where a plain simulation would see almost no mistake."""
    cases = [(name, n) for name in ("Gini 1", "Gini 2", "Gini 3") for n in (5000, 10_000)]
    for name, n in [*cases, ("Gini 3", 20_000)]:
        policies = EXPERIMENTS[name][-1] | BOTH_WAVES
        report(name, n, weighted_regrets(name, policies, n, **options))


def sequential_halving(trial):
    """Keep the better half of the treatments after each of equal stages, for any target."""
    singles = np.eye(trial.K)
    for stages in range(math.ceil(math.log2(trial.K)), 1, -1):
        k = len(trial.active)
        each = max(trial.left // (stages * k), 1 - trial.counts.max())
        for i in trial.active:
            trial.assign(i, each)
        values = trial.values(singles[list(trial.active)]).round(12)
        worst_first = np.take(trial.active, np.argsort(values, kind="stable"))
        trial.eliminate(worst_first[: k // 2])
    first, second = trial.active
    trial.assign(second, trial.left // 2)
    trial.assign(first, trial.left)
    return trial.best(singles[[first, second]])


def halving(options):
    """Sequential halving's regret over SE's, in the experiments without mixtures."""
    sizes = [500, 2000]
    policies = {"SE": dr.Elimination(), "halving": sequential_halving}
    for name in ("Gini 1", "Gini 2", "Gini 3"):
        runs = dr.replicate(*EXPERIMENTS[name][:3], policies, sizes, **options)
        for k, n in enumerate(sizes):
            ratio, error = paired_ratio(runs["halving"].regret[:, k], runs["SE"].regret[:, k])
            print(f"{name}, n = {n}: {ratio:.2f} ± {error:.2f}", flush=True)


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
    parser.add_argument("study", choices=["tune", "paper", "large", "rare", "halving"])
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    options = vars(parser.parse_args())
    study = options.pop("study")
    if study == "large":
        large(options)
    elif study == "rare":
        rare(options)
    elif study == "halving":
        halving(options)
    elif study == "tune":
        table = tune(options)
        table.loc["geometric mean"] = stats.gmean(table)
        print(table.round(3).to_string())
    else:
        table = paper(options)
        print(table.round(3).to_string())
        print(f"Geometric mean: {stats.gmean(table['ratio']):.3f}")
