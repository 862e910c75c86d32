"""What a release promises: names, arguments, notebook parameters and seeded results.

`release-0.1.0.json` holds what these functions returned for version 0.1.0, and is never edited.
To record a new release, run this file on it and save what it prints under the new version.
"""

import ast
import inspect
import json
from importlib import import_module
from pathlib import Path

import nbformat
import numpy as np
from paper_experiments import EXPERIMENTS
from scipy import stats

import distreco_lite as dr

ROOT = Path(dr.__file__).parent.parent
# The API reference never listed these.
INTERNAL = {"lines"}
SUPPORT = 1, 9
TARGETS = {
    "mean": dr.Mean(SUPPORT),
    "Gini welfare": dr.GiniWelfare(SUPPORT),
    "headcount": dr.NegativeHeadcount(),
    "headcount at a line": dr.NegativeHeadcount(line=3),
    "distance": dr.NegativeDistance(stats.uniform(2, 6)),
    "quantile": dr.Quantile(0.3),
    "trimmed mean": dr.TrimmedMean(0.2, 0.1),
    "Gini": dr.NegativeGini(),
    "Schutz": dr.NegativeSchutz(),
    "Atkinson": dr.NegativeAtkinson(2),
    "entropy": dr.NegativeGeneralizedEntropy(1),
    "Kolm": dr.NegativeKolm(0.5),
    "Foster": dr.NegativeFoster(4, 2),
    "Sen": dr.NegativeSen(4),
    "sum": dr.WeightedSum([1, 4], [dr.GiniWelfare(SUPPORT), dr.NegativeSen(4)]),
    "custom": dr.Custom(lambda x, p: p @ np.sqrt(x)),
}
TREATMENTS = [
    stats.beta(2, 2, loc=1, scale=8),
    dr.PiecewiseLinear([1, 3, 3, 9], [0.05, 0.1, 0.3, 1]),
    dr.Empirical([1, 3, 5, 9], [1, 2, 4, 2]),
    stats.binom(8, 0.4, loc=1),
]


def arguments(function):
    """Each argument's name, kind and default."""
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def public_objects():
    for name in dr.__all__:
        yield name, getattr(dr, name)
    for module in map(import_module, ["distreco_lite.checks", "distreco_lite.plots"]):
        for name, value in vars(module).items():
            if getattr(value, "__module__", None) == module.__name__ and name[0] != "_":
                yield name, value


def signatures():
    """By import path, the arguments of every public function, class and method."""
    found = {}
    for name, value in public_objects():
        path = f"{value.__module__}:{name}"
        found[path] = arguments(value)
        for member, method in inspect.getmembers(value, inspect.isroutine):
            if member[0] != "_" and callable(method) and member not in INTERNAL:
                found[f"{path}.{member}"] = arguments(method)
    return found


def notebook_parameters():
    found = {}
    for path in sorted((ROOT / "notebooks").rglob("*.ipynb")):
        for cell in nbformat.read(path, as_version=4).cells:
            if "parameters" in cell.metadata.get("tags", []):
                names = [line.targets[0].id for line in ast.parse(cell.source).body]
                found[path.relative_to(ROOT).as_posix()] = names
    return found


def digest(runs):
    """For each policy, totals over the replications that any changed decision would move."""
    fields = "regret", "weights", "counts", "eliminated"
    return {
        f"{policy} {field}": getattr(result, field).sum(axis=0).ravel().tolist()
        for policy, result in runs.items()
        for field in fields
    }


def seeded_results(name):
    if name in EXPERIMENTS:
        return digest(dr.replicate(*EXPERIMENTS[name], [300, 2999, 5000], 70, seed=3))
    T = TARGETS[name]
    constant = 0.1 if T.unit_free else 0.8
    policies = {
        "SA": dr.Static(),
        "SE": dr.Elimination(lipschitz=constant),
        "Policy 4": dr.GeneralElimination(lipschitz=constant / 2, rounds=range(5, 999, 3)),
    }
    feasible = dr.Feasible.groups([[0, 2], [1], [3]], resolution=4)
    found = digest(dr.replicate(TREATMENTS, T, feasible, policies, [30, 201], 35, seed=3))
    found["values"] = T.values(dr.Feasible.simplex(4).grid(2), TREATMENTS).tolist()
    found["optimum"] = [dr.optimum(TREATMENTS, T, feasible).value]
    return found


def recommendation():
    rng = np.random.default_rng(1)
    outcomes = {label: rng.beta(a, 2, 60) for label, a in zip("ABC", (2, 2.2, 2.3), strict=True)}
    result = dr.recommend(outcomes, dr.GiniWelfare(), dr.Feasible.simplex(3, upper=0.6), seed=4)
    columns = ["subjects", "own value", "weight", "weight in resamples"]
    return {
        "weights": result.weights.tolist(),
        "figures": [result.value, result.regret_bound, result.agreement, len(result.ties)],
        "table": result.table[columns].to_numpy().ravel().tolist(),
    }


if __name__ == "__main__":
    record = {
        "signatures": signatures(),
        "parameters": notebook_parameters(),
        "seeded": {name: seeded_results(name) for name in [*EXPERIMENTS, *TARGETS]},
        "recommendation": {"": recommendation()},
    }
    sections = [
        f'"{section}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for section, entries in record.items()
    ]
    print("{\n" + ",\n".join(sections) + "\n}")
