"""The same results without numba, without the folder fast/, and where nothing can be written."""

import json
import runpy
import shutil
import subprocess
import sys

import pytest
from notebook_cells import ROOT

RESULTS = """
import numpy as np
from scipy import stats

import distreco_lite as dr


def in_rounds(trial):
    while trial.left >= trial.K:
        for i in range(trial.K):
            trial.assign(i)
        if np.ptp(trial.values(trial.candidates)) > 0.4 and trial.counts[0] > 3:
            break
    return trial.best(trial.candidates)


treatments = [stats.powerlaw(3), dr.Empirical([0.1, 0.5, 0.9]), stats.uniform(), stats.powerlaw(2)]
feasible = dr.Feasible.groups([[0, 2], [1], [3]], resolution=3)
policies = {
    "Policy 1": dr.Static(),
    "Policy 3": dr.Elimination(lipschitz=0.2),
    "Policy 4": dr.GeneralElimination(lipschitz=0.1),
    "inline": in_rounds,
}
results = {}
for T in (dr.GiniWelfare(), dr.NegativeHeadcount(), dr.Quantile(), dr.NegativeAtkinson()):
    for name, runs in dr.replicate(treatments, T, feasible, policies, [21, 70], 3).items():
        for field, array in vars(runs).items():
            results[f"{T.name}, {name}, {field}"] = array.tolist()
"""
REPORT = """
import json, sys
loaded = [name for name in ("numba", "distreco_lite.fast") if sys.modules.get(name)]
print(json.dumps({"results": results, "loaded": loaded, "file": dr.__file__}))
"""


@pytest.mark.slow
@pytest.mark.parametrize("missing", ["numba", "fast/"])
def test_every_result_is_the_same_without(missing, tmp_path):
    package = tmp_path / "distreco_lite"
    shutil.copytree(ROOT / "distreco_lite", package, ignore=shutil.ignore_patterns("__pycache__"))
    script = RESULTS + REPORT
    if missing == "fast/":
        shutil.rmtree(package / "fast")
    else:
        script = "import sys; sys.modules['numba'] = None  # so importing it fails" + script
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    plain = json.loads(done.stdout)
    assert plain["loaded"] == [] and plain["file"].startswith(str(package.resolve()))

    (tmp_path / "results.py").write_text(RESULTS)
    fast = runpy.run_path(str(tmp_path / "results.py"))["results"]
    assert plain["results"] == fast
    assert any(map(any, fast["Gini welfare, Policy 3, eliminated"][0]))


READ_ONLY = """
from numba.core import caching

def refuse(self):
    raise OSError("read-only file system")

caching._CacheLocator.ensure_cache_path = refuse

import numpy as np
from distreco_lite.fast.running_kernels import added_minima

print(added_minima(np.array([[3.0, 1.0]]), np.array([[1, 0]])).tolist())
"""


@pytest.mark.slow
def test_kernels_compile_where_nothing_can_be_written():
    done = subprocess.run([sys.executable, "-c", READ_ONLY], capture_output=True, text=True)
    assert done.stdout == "[[3.0, 3.0]]\n", done.stderr
