"""The command `distreco report`, and its settings file."""

import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from notebook_cells import ROOT

import distreco_lite as dr
from distreco_lite.applied.report.command import main
from distreco_lite.applied.report.settings import SETTINGS

BASIC = "report trial.csv --output report.html --treatment arm --outcome income --bootstrap 0"


@pytest.fixture(autouse=True)
def trial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(1)
    village = np.arange(480) // 10
    frame = pd.DataFrame(
        {
            "arm": np.where(village % 2, "Grant", "Control"),
            "income": rng.integers(10, 80, 480) + 15 * (village % 2),
            "village": village % 12,
            "district": village // 24,
            "sex": village // 12 % 2,
            "age": rng.integers(20, 60, 480),
            "w": rng.integers(1, 4, 480),
            "wave": rng.integers(1, 4, 480),
        }
    )
    frame.loc[:4, "income"] = -99
    frame.to_csv("trial.csv", index=False)


def run(command):
    return main(shlex.split(command))


def test_flags_a_settings_file_and_python_give_the_same_page(capsys):
    flags = """
        --cluster village --strata district sex --weights w --covariates age --ids-restart
        --incomplete drop --where wave=1 wave=2 --missing -99 --name Grant=Cash --unit $
        --control Control --target headcount --line 40 --cost Cash=800 --budget 300
        --max-share Grant=25% --table table.csv
    """
    assert run(f"{BASIC} {flags}") == 0
    assert re.fullmatch(r"Note: \d of \d+ rows had no outcome.*\n", capsys.readouterr().err)

    Path("kept").mkdir()
    Path("kept/analysis.toml").write_text("""
        data = "../trial.csv"
        output = "again.html"
        treatment = "arm"
        outcome = "income"
        cluster = "village"
        strata = ["district", "sex"]
        weights = "w"
        covariates = ["age"]
        ids_restart = true
        incomplete = "drop"
        where = {wave = ["1", "2"]}
        missing = ["-99"]
        names = {Grant = "Cash"}
        unit = "$"
        control = "Control"
        target = "headcount"
        line = 40
        costs = {Cash = 800}
        budget = 100
        max_share = {Cash = 0.25}
        bootstrap = 0
    """)
    assert run("report --settings kept/analysis.toml --budget 300") == 0

    design = ("trial.csv", "arm", "income", "village", ["district", "sex"], "w")
    options = {"covariates": ["age"], "ids_restart": True, "incomplete": "drop", "missing": ["-99"]}
    with pytest.warns(UserWarning, match="no outcome"):
        data = dr.Experiment(
            *design, {"wave": ["1", "2"]}, names={"Grant": "Cash"}, unit="$", **options
        )
    feasible = data.limits(costs={"Cash": 800}, budget=300, max_share={"Cash": 0.25})
    made = dr.report(data, "headcount", feasible, control="Control", line=40, bootstrap=0)
    for page in ("report.html", "kept/again.html"):
        assert Path(page).read_text(encoding="utf-8") == made.html
    assert "Cash for 25% and Control for 75%" in made.html and "48 independent" in made.html
    table = pd.read_csv("table.csv", index_col="treatment")
    pd.testing.assert_frame_equal(table, made.recommendation.table)


@pytest.mark.parametrize(
    "flags, message",
    [
        ("--outcome incom", "Did you mean 'income'?"),
        ("--control control", "Did you mean 'Control'?"),
        ("--cost Grants=8 --budget 1", "Did you mean 'Grant'?"),
        ("--clustre village", "Did you mean --cluster?"),
        ("--cost Grant", "--cost takes LABEL=NUMBER, not 'Grant'"),
        ("--name Grant=A --name Grant=B", "'Grant' twice"),
        ("--strata village", "--incomplete drop"),
        ("--tailor", "give --covariates"),
        ("--tailor --covariates age --no-mix", "no other limit"),
        ("--table trial.csv", "would overwrite trial.csv"),
        ("--output report.pdf", "ends in .html"),
        ("--output nowhere/report.html", "no folder nowhere"),
        ("--settings trial.csv", "not valid TOML"),
        # These are found before the file is read, and so before its missing column.
        ("--outcome none --cost Grant=8", "both costs and budget"),
        ("--outcome none --target poverty", "no target 'poverty'"),
        ("--outcome none --target sen", "needs a fixed --line"),
    ],
)
def test_a_mistake_gets_one_line_and_no_file(flags, message, capsys):
    assert run(f"{BASIC} {flags}") == 2
    printed = capsys.readouterr()
    assert message in printed.err and printed.err.count("\n") == 1 and not printed.out
    assert [file.name for file in Path().iterdir()] == ["trial.csv"]


def test_a_misspelt_setting_is_refused(capsys):
    Path("analysis.toml").write_text('clusters = "village"')
    assert run(f"{BASIC} --settings analysis.toml") == 2
    assert "Did you mean 'cluster'?" in capsys.readouterr().err


def test_every_setting_has_a_flag_and_the_examples_work(capsys):
    with pytest.raises(SystemExit):
        run("report --help")
    help_text = capsys.readouterr().out
    for name in set(SETTINGS) - {"data", "mix"}:
        assert f"--{name.replace('_', '-').removesuffix('s')}" in help_text

    manual = (ROOT / "book" / "data_files.md").read_text(encoding="utf-8")
    for text in (help_text, manual):
        example = re.search(r"distreco (report trial\.csv .*)", text.replace("\\\n", ""))[1]
        assert run(example) == 0
    settings = re.search(r"(?s)```toml\n(.*?)```", manual)[1]
    Path("analysis.toml").write_text(settings)
    assert run("report --settings analysis.toml") == 0
    assert tomllib.loads(settings)["title"] in Path("report.html").read_text(encoding="utf-8")
