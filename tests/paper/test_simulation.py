import itertools
import os
import signal
import subprocess
import sys
import tracemalloc

import joblib
import numpy as np
import pandas as pd
import psutil
import pytest
from notebook_cells import load
from paper_experiments import EXPERIMENTS
from scipy import stats

import distreco_lite as dr

# Expected regret times 1000 and its standard error, at n = 500, 1000, 3000 and 5000, from a
# separate implementation with 30,000 replications.
REFERENCE = {
    ("Gini 1", "SA"): ([10.583, 7.667, 2.313, 0.728], [0.061, 0.059, 0.038, 0.022]),
    ("Gini 1", "SE"): ([10.583, 7.667, 2.313, 0.728], [0.061, 0.059, 0.038, 0.022]),
    ("Gini 2", "SA"): ([4.856, 3.132, 0.701, 0.221], [0.051, 0.043, 0.022, 0.012]),
    ("Gini 2", "SE"): ([4.856, 3.132, 0.528, 0.087], [0.051, 0.043, 0.019, 0.008]),
    ("Gini 3", "SA"): ([4.899, 3.055, 0.722, 0.199], [0.052, 0.043, 0.022, 0.012]),
    ("Gini 3", "SE"): ([4.899, 3.041, 0.141, 0.006], [0.052, 0.043, 0.010, 0.002]),
    ("Mean 1", "SA"): ([4.481, 2.590, 0.816, 0.348], [0.034, 0.023, 0.012, 0.008]),
    ("Mean 2", "SA"): ([3.507, 2.025, 0.631, 0.295], [0.032, 0.024, 0.012, 0.007]),
    ("Mean 3", "SA"): ([2.355, 1.707, 0.867, 0.546], [0.013, 0.011, 0.008, 0.006]),
    ("Headcount 1", "SA"): ([14.489, 9.842, 3.478, 1.986], [0.074, 0.067, 0.037, 0.021]),
    ("Headcount 1", "SE"): ([14.488, 9.512, 2.545, 1.346], [0.074, 0.067, 0.028, 0.011]),
    ("Headcount 2", "SA"): ([8.239, 7.125, 4.737, 3.502], [0.057, 0.055, 0.049, 0.044]),
    ("Headcount 2", "SE"): ([8.239, 6.856, 3.952, 2.503], [0.057, 0.055, 0.046, 0.038]),
}
COINS = [stats.bernoulli(0.6), stats.bernoulli(0.5)], dr.Mean(), dr.Feasible.single(2)


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_regrets_agree_with_a_separate_implementation(name):
    replications = 5000
    table = dr.simulate(*EXPERIMENTS[name], [500, 1000, 3000, 5000], replications, n_jobs=2)
    for policy, rows in table.groupby("policy"):
        expected, error = np.array(REFERENCE[name, policy]) / 1000
        combined = error * np.sqrt(1 + 30_000 / replications)
        assert np.abs((rows["regret"] - expected) / combined).max() < 4


@pytest.mark.slow
def test_regret_of_two_coins_in_closed_form():
    m = 10
    heads = np.arange(m + 1)
    wrong = stats.binom.pmf(heads, m, 0.5) @ stats.binom.cdf(heads, m, 0.6)  # ties go to the last
    row = dr.simulate(*COINS, {"SA": dr.Static()}, [2 * m], 5000).iloc[0]
    assert row["standard_error"] == pytest.approx(
        0.1 * np.sqrt(wrong * (1 - wrong) / 5000), rel=0.02
    )
    assert abs(row["regret"] - 0.1 * wrong) < 4 * row["standard_error"]


def test_the_standard_error_of_very_few_replications():
    def error(*regrets):
        runs = dr.Runs(np.array([10]), np.array(regrets)[:, None], None, None, None)
        return dr.summarize({"": runs})["standard_error"].item()

    assert np.isnan(error(0.3))
    assert error(0.1, 0.3) == pytest.approx(0.1)


def test_a_choice_that_ties_with_the_optimum_has_no_regret_at_all():
    treatments = [dr.Empirical([0.1 + 0.2]), dr.Empirical([0.3])]  # the first is 5e-17 higher
    policies = {"first": lambda trial: [1, 0], "second": lambda trial: [0, 1]}
    assert dr.simulate(treatments, *COINS[1:], policies, [2], 1)["regret"].tolist() == [0, 0]


def test_regret_is_measured_against_the_set_and_not_its_grid():
    runs = dr.replicate(*EXPERIMENTS["Headcount 1"], [5000], 200)

    def headcount(share):  # while the line is from 0.1 to 0.15; the means are 251/512 and 0.2425
        return share * 1.25 * (share * 251 / 512 + (1 - share) * 0.2425) / 2 + (1 - share) * 0.3

    assert runs["SE"].regret.min() == pytest.approx(
        headcount(0.23) - headcount(736 / 3171), abs=1e-9
    )


def test_an_inline_policy_may_return_any_feasible_weights():
    table = dr.simulate(
        *COINS[:2], dr.Feasible.simplex(2), {"half": lambda trial: [0.5, 0.5]}, [2], 3
    )
    assert table["regret"].tolist() == pytest.approx([0.05])


@pytest.mark.slow
def test_a_result_depends_only_on_the_seed():
    *problem, policies = EXPERIMENTS["Gini 2"]
    problem[0] = [stats.beta(a, 1) for a in (5, 4.5, 2, 2, 1)]  # a sampler that rejects draws
    full = dr.replicate(*problem, policies, [100, 2000, 4000], 70)
    alone = dr.replicate(*problem, {"SE": policies["SE"]}, [2000], 40, n_jobs=2)["SE"]
    np.testing.assert_array_equal(alone.counts[:, 0], full["SE"].counts[:40, 1])
    np.testing.assert_array_equal(alone.regret[:, 0], full["SE"].regret[:40, 1])
    table = dr.simulate(*problem, policies, [100, 2000, 4000], 70, n_jobs=2)
    pd.testing.assert_frame_equal(table, dr.summarize(full), check_exact=True)
    assert table["standard_error"][0] == pytest.approx(stats.sem(full["SA"].regret[:, 0]))
    assert not table.equals(dr.simulate(*problem, policies, [100, 2000, 4000], 70, seed=2))


def test_a_partition_is_asked_for_anew_in_every_block():
    first_group = itertools.count(1)

    def partition(n, K):
        m = next(first_group)
        return [range(m), range(m, n)]

    runs = dr.replicate(*COINS, {"SA": dr.Static(partition)}, [10], 70)["SA"]
    assert runs.counts[::32, 0, 0].tolist() == [2, 3, 4]  # the first call only checks it


def test_no_replication_is_repeated():
    def reveal(trial):
        trial.assign(0)
        return [trial.outcomes(0)[0], 1 - trial.outcomes(0)[0]]

    problem = [stats.uniform()] * 2, dr.Mean(), dr.Feasible.simplex(2)
    runs = dr.replicate(*problem, {"first": reveal}, [2], 200)
    assert len(np.unique(runs["first"].weights[:, 0, 0])) == 200


def test_memory_does_not_grow_with_replications():
    peaks = []
    for replications in (1, 128, 1280):
        tracemalloc.start()
        dr.simulate(*EXPERIMENTS["Mean 1"], range(100, 300, 2), replications)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.slow
def test_a_dask_cluster_runs_a_policy_from_a_notebook():
    distributed = pytest.importorskip("distributed")
    policies = {
        "SA": dr.Static(),
        "inline": load("05_sequential_elimination", "policy")["policy_3"],
    }
    expected = dr.simulate(*COINS, policies, [10, 30], 100)
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        table = dr.simulate(*COINS, policies, [10, 30], 100, n_jobs=-1)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


INTERRUPTED = """
import os, signal, sys, time
import distreco_lite as dr

def stuck(trial):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    dr.simulate([dr.Empirical([0])] * 2, dr.Mean(), dr.Feasible.single(2), {"": stuck}, n_jobs=2)
except KeyboardInterrupt:
    print("interrupted", flush=True)
    sys.stdin.read()  # stay alive, as a notebook's kernel does
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_an_interrupt_leaves_no_workers():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", INTERRUPTED], **pipes) as parent:
        workers = [psutil.Process(int(parent.stdout.readline())) for _ in range(2)]
        parent.send_signal(signal.SIGINT)
        assert parent.stdout.readline() == "interrupted\n"
        assert psutil.wait_procs(workers, timeout=60)[1] == []


@pytest.mark.parametrize("terminal", [True, False])
def test_a_progress_bar_shows_only_at_a_terminal(terminal, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(dr.progress, "_PATIENCE", 0)
    dr.simulate(*COINS, sizes=[4], replications=40)
    assert ("/40" in capsys.readouterr().err) == terminal


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"sizes": [1, 100]}, "below the number of treatments"),
        ({"sizes": []}, "empty"),
        ({"sizes": "[3, 4]"}, "list of whole numbers"),
        ({"replications": 0}, "replications"),
        ({"seed": -1}, "seed"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"policies": {}}, "at least one policy"),
        ({"policies": {"SE": dr.Elimination(rounds=[51])}}, "cannot be reached"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        dr.simulate(*COINS, **arguments)
