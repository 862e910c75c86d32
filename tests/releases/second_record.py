"""What version 0.2.0 promises, in the way that release_record.py says what 0.1.0 promises.

`release-0.2.0.json` holds what this file printed with version 0.2.0 on the path, and is never
edited.
"""

import ast
import inspect
import json
import pkgutil
import re
from importlib import import_module

import nbformat
import numpy as np
import pandas as pd
import release_record as first
from paper_experiments import EXPERIMENTS
from scipy import stats

import distreco_lite as dr

# Names


def reference_entries():
    """Each entry of the API reference: its import path, and whether its arguments are shown."""
    page = (first.ROOT / "book" / "api.md").read_text(encoding="utf-8")
    for name, brackets, options in re.findall(r"auto\w+:: ([\w.]+)(\(\))?\n((?: +:.*\n)*)", page):
        is_module = "." in name
        path = f"{name}:" if is_module else f"distreco_lite:{name}"
        if not is_module:
            yield path, not brackets
        for member in members_shown(pkgutil.resolve_name(path), options):
            yield path + member if is_module else f"{path}.{member}", True


def members_shown(owner, options):
    """The members that Sphinx's autodoc shows, given a directive's options."""
    lists = dict(re.findall(r":([\w-]+): ?(.*)", options))
    if "members" not in lists:
        return []
    if lists["members"]:
        return lists["members"].split(", ")
    excluded = lists.get("exclude-members", "").split(", ")
    names = [name for name in vars(owner) if name[0] != "_" and name not in excluded]
    if inspect.ismodule(owner):
        return [n for n in names if getattr(vars(owner)[n], "__module__", "") == owner.__name__]
    return [name for name in names if getattr(owner, name).__doc__]


def imports_in_notebooks_and_scripts():
    """The paths of what they import from the helper's modules, or use of `checks` and `plots`."""
    texts = [path.read_text() for path in (first.ROOT / "notebooks").rglob("*.py")]
    for path in (first.ROOT / "notebooks").rglob("*.ipynb"):
        texts += [c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
    code = "\n".join(texts)
    paths = set()
    for module, names in re.findall(r"from (distreco_lite\.\S+) import (.*)", code):
        paths |= {f"{module}:{name}" for name in names.split(", ")}
    for module, name in re.findall(r"\b(checks|plots)\.(\w+)", code):
        if hasattr(import_module(f"distreco_lite.{module}"), name):
            paths.add(f"distreco_lite.{module}:{name}")
    return sorted(paths)


def signatures():
    """By import path, the arguments of each promised name, or None if it only has to exist."""
    entries = dict(reference_entries()) | dict.fromkeys(imports_in_notebooks_and_scripts(), True)
    found = {}
    for path, with_arguments in entries.items():
        value = pkgutil.resolve_name(path)
        is_called = inspect.isfunction(value) or inspect.ismethod(value) or inspect.isclass(value)
        found[path] = first.arguments(value) if with_arguments and is_called else None
    return found


def exports():
    """For each public name, the modules that define it or pass it on to a package."""
    found = {name: {getattr(dr, name).__module__} for name in dr.__all__}
    for file in (first.ROOT / "distreco_lite").rglob("__init__.py"):
        package = ".".join(file.parent.relative_to(first.ROOT).parts)
        for line in ast.parse(file.read_text()).body:
            if isinstance(line, ast.ImportFrom):
                for name in found.keys() & {alias.name for alias in line.names}:
                    found[name] |= {package, f"{package}.{line.module}"}
    return {name: sorted(modules) for name, modules in found.items()}


def attributes():
    """For each class, the names under "Attributes" in its docstring."""
    found = {}
    for name in dr.__all__:
        section = inspect.getdoc(getattr(dr, name)).partition("Attributes:")[2]
        lines = re.findall(r"^    ([\w, ]+): (?!For the package's own use)", section, re.MULTILINE)
        if lines:
            found[name] = ", ".join(lines).split(", ")
    return found


# Seeded results

FOUR_TREATMENTS = [stats.beta(a, b) for a, b in [(2, 2), (1.9, 1.7), (2.2, 2.1), (1, 2)]]
WAVES = {
    "single treatments, mean": (dr.Mean(), dr.Feasible.single(4)),
    "single treatments, Gini welfare": (dr.GiniWelfare(), dr.Feasible.single(4)),
    "single treatments, median": (dr.Quantile(0.5), dr.Feasible.single(4)),
    "mixtures": (dr.GiniWelfare(), dr.Feasible.simplex(4, upper=0.6)),
    # Not the distance, whose many tied candidates are ranked by each machine's rounding.
    "a grid of 286": (dr.NegativeGini(), dr.Feasible.simplex(4, resolution=10)),
}


def waves(name):
    T, feasible = WAVES[name]
    policies = {"5 waves": dr.Waves(), "2 waves": dr.Waves(2)}
    return first.digest(dr.replicate(FOUR_TREATMENTS, T, feasible, policies, [603], 4, seed=3))


def subjects():
    """A made-up trial: 3 treatments, each given to 40 villages of 3 subjects, in 4 regions."""
    rng = np.random.default_rng(2)
    village = np.repeat(np.arange(120), 3)
    arm = village % 3
    region = village // 30
    shared = rng.uniform(0, 0.15, 120)[village] + 0.03 * region
    own = rng.beta(np.array([2.0, 2.9, 1.5])[arm], np.array([2.8, 3.0, 1.3])[arm])
    return pd.DataFrame(
        {
            "arm": np.array(["A", "B", "C"])[arm],
            "score": shared + 0.75 * own,
            "village": village,
            "region": region,
            "pair": village // 3 * 3 + np.arange(360) % 3,  # one subject of each treatment
            "weight": rng.uniform(0.5, 2, 360),
        }
    )


DESIGNS = {
    "independent": {},
    "clusters": {"cluster": "village"},
    "strata": {"strata": "region"},
    "pairs": {"strata": "pair"},
    "weights": {"weights": "weight"},
    "all three": {"cluster": "village", "strata": "region", "weights": "weight"},
}
QUESTIONS = {
    "mean": {"T": dr.Mean((0, 1))},
    "Gini welfare": {"T": dr.GiniWelfare((0, 1)), "feasible": dr.Feasible.simplex(3, upper=0.6)},
    "headcount": {"T": dr.NegativeHeadcount(line=0.35)},
    "lower median": {"T": dr.Quantile(0.5), "lower_is_better": True},
    "Gini": {"T": dr.NegativeGini(), "feasible": dr.Feasible.simplex(3, resolution=4)},
}
CASES = [f"{design}: {question}" for design in DESIGNS for question in QUESTIONS]


def case(name):
    """The data, and the arguments that say what is asked of them."""
    design, question = name.split(": ")
    data = dr.Experiment(subjects(), **DESIGNS[design]) if DESIGNS[design] else subjects()
    return data, QUESTIONS[question]


def recommended(name):
    data, question = case(name)
    return dr.recommend(data, **question, control="A", bootstrap=20, seed=4)


def choice(result):
    columns = ["subjects", "own value", "weight", "weight in resamples"]
    return {column: result.table[column].tolist() for column in columns} | {
        "weights": result.weights.tolist(),
        "value": result.value,
        "gain": result.gain,
        "agreement": result.agreement,
        "regret_bound": result.regret_bound,
    }


def doubt(result):
    return {
        "standard error": result.table["standard error"].tolist(),
        "contenders": result.contenders.ravel().tolist(),
        "regret_limit": result.regret_limit,
    }


def intervals(result):
    return {
        "low": result.table["low"].tolist(),
        "high": result.table["high"].tolist(),
        "interval": list(result.interval),
        "gain_interval": list(result.gain_interval),
    }


def next_waves(name):
    data, question = case(name)
    return [dr.next_wave(data, **question, subjects=200, later=later) for later in (0, 400)]


SIZED = [name for name in CASES if name.startswith("independent") or name.endswith("mean")]


def subjects_needed(name):
    data, question = case(name)
    return dr.subjects_needed(data, **question, regret=0.002)


if __name__ == "__main__":
    results = {name: recommended(name) for name in CASES}
    record = {
        "signatures": signatures(),
        "exports": exports(),
        "attributes": attributes(),
        "parameters": first.notebook_parameters(),
        "seeded": {name: first.seeded_results(name) for name in [*EXPERIMENTS, *first.TARGETS]},
        "waves": {name: waves(name) for name in WAVES},
        "next wave": {name: next_waves(name) for name in CASES},
        "choice": {name: choice(result) for name, result in results.items()},
        "doubt": {name: doubt(result) for name, result in results.items()},
        "intervals": {name: intervals(result) for name, result in results.items()},
        "subjects needed": {name: subjects_needed(name) for name in SIZED},
    }
    sections = [
        f'"{section}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for section, entries in record.items()
    ]
    print("{\n" + ",\n".join(sections) + "\n}")
