"""This checkout against version 0.1.0, which is taken from git. Run alone, or by the benchmark.

Each version runs in a process of its own. They take turns at every row, so that both see the same
machine.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import notebook_cells
import numpy as np
from paper_experiments import EXPERIMENTS
from scipy import stats

import distreco_lite as dr

RELEASE = "d24c2d3"
TURNS = 4  # at each of the paper's experiments
# One constant for all, because several targets have none and some have changed.
POLICIES = {"SA": dr.Static(), "SE": dr.Elimination(lipschitz=2)}
TARGETS = {
    "Gini welfare": dr.GiniWelfare(),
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


def per_replication(problem, replications, sizes=range(100, 5001, 100)):
    """Milliseconds of CPU time, less the cost of setting the problem up."""

    def seconds(count, sizes):
        start = time.process_time()
        dr.simulate(*problem, sizes, count)
        return time.process_time() - start

    seconds(1, [50])  # compiles the kernels
    return 1000 * (seconds(replications, sizes) - seconds(1, [5])) / replications


def cases():
    """Each row's measurement, under the version that this process imported and its chapters."""
    notebook_cells.ROOT = Path(dr.__file__).parent.parent
    cells = notebook_cells.load("05_sequential_elimination", "policy")
    work = {name: partial(per_replication, problem, 640) for name, problem in EXPERIMENTS.items()}
    for policy, name in [(2, "Gini 2"), (3, "Gini 2"), (3, "Headcount 1")]:
        problem = *EXPERIMENTS[name][:3], {"SE": cells[f"policy_{policy}"]}
        work[f"Inline Policy {policy}, {name}"] = partial(
            per_replication, problem, 2, [1000, 3000, 5000]
        )
    for name, T in TARGETS.items():
        slow = name != "Gini welfare" and not hasattr(dr, "__version__")
        problem = EXPERIMENTS["Gini 2"][0], T, dr.Feasible.single(5), POLICIES
        work[name] = partial(per_replication, problem, 2 if slow else 128)
    return work


def worker(folder):
    """A process that is sent the name of a row, and answers with its cost in that folder."""
    environment = os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, __file__, "serve"], env=environment, **pipes)


def ask(process, name):
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def rows():
    """Labels and formatted figures."""
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=notebook_cells.ROOT, capture_output=True
    )
    if archive.returncode:
        return [("Against version 0.1.0", "needs a clone with its history")]
    old, new = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        with worker(folder) as released, worker(notebook_cells.ROOT) as current:
            for name in cases():
                turns = range(TURNS if name in EXPERIMENTS else 1)
                pairs = [(ask(released, name), ask(current, name)) for _ in turns]
                old[name], new[name] = np.mean(pairs, axis=0)

    def row(label, names):
        before, now = (sum(costs[name] for name in names) for costs in (old, new))
        return label, f"{now:.2f} ms a replication, {before / now:.1f} x faster than 0.1.0"

    others = list(TARGETS)[1:]
    slowest = max(others, key=new.get)
    return [
        *(row(f"  {name}", [name]) for name in new),
        row("The paper's eight experiments", EXPERIMENTS),
        row("SA and SE, summed over the other targets", others),
        (f"The slowest, {slowest}", f"{new[slowest] / new['Gini welfare']:.0f} x Gini welfare"),
    ]


if __name__ == "__main__":
    if sys.argv[1:] == ["serve"]:
        work = cases()
        for line in sys.stdin:
            print(work[line.strip()](), flush=True)
    else:
        for label, figure in rows():
            print(f"{label}: {figure}")
