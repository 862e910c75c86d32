import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from notebook_cells import ROOT, read

BODY = """
import os, pandas as pd
if x == 0:
    raise ValueError("x must not be 0")
if x == 99:
    os._exit(1)
squares = pd.DataFrame({"label": ["=1+1", "1.10"], "value": [-x * x, y]})
"""


def sweep(folder, *arguments, parameters="x = 1\ny = 2", body=BODY):
    cells = [new_code_cell(parameters, metadata={"tags": ["parameters"]}), new_code_cell(body)]
    nbformat.write(
        new_notebook(cells=cells, metadata=read("02_framework").metadata), folder / "a.ipynb"
    )
    command = [sys.executable, ROOT / "notebooks" / "sweep.py", "a.ipynb", "out", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_failed_runs_lose_none_of_the_others(tmp_path):
    done = sweep(tmp_path, "--vary", "x", "2", "0", "99", "-3", "--set", "y", "1e-4")
    runs = pd.read_csv(tmp_path / "out" / "runs.csv")
    assert done.returncode == 1
    assert runs["status"].tolist() == ["ok", "failed", "failed", "ok"]
    assert runs["error"][1] == "ValueError: x must not be 0"
    table = pd.read_csv(tmp_path / "out" / "tables" / "squares.csv")
    assert table["parameter_x"].tolist() == [2, 2, -3, -3]
    assert table["value"].tolist() == [-4, 1e-4, -9, 1e-4]
    assert table["label"].tolist() == ["'=1+1", "1.10"] * 2


def test_tables_that_the_notebook_saves_are_gathered(tmp_path):
    body = BODY + "squares.to_csv(output_dir + '/saved.csv', index=False)"
    parameters = "x = 1\ny = 2\noutput_dir = None"
    done = sweep(
        tmp_path, "--vary", "x", "1", "--vary", "y", "5", "6", parameters=parameters, body=body
    )
    assert done.returncode == 0, done.stderr
    assert pd.read_csv(tmp_path / "out" / "tables" / "saved.csv")["value"].tolist() == [
        -1,
        5,
        -1,
        6,
    ]
    assert "in use" in sweep(tmp_path, "--vary", "x", "1").stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["--vary", "xx", "1"], "Did you mean x?"), (["--vary", "x"], "at least one value")],
)
def test_a_mistake_is_refused_before_anything_runs(tmp_path, arguments, cause):
    done = sweep(tmp_path, *arguments)
    assert done.returncode == 2 and cause in done.stderr
    assert not (tmp_path / "out").exists()
