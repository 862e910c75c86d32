"""A program written against version 0.2.0 still runs, and a seed still gives what it gave."""

import argparse
import functools
import json
import pkgutil
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import papermill
import pytest
import release_record
import second_record as today
from notebook_cells import ROOT

import distreco_lite as dr

RELEASE = json.loads(Path(__file__).with_name("release-0.2.0.json").read_text())
FIRST_RELEASE = json.loads(Path(__file__).with_name("release-0.1.0.json").read_text())

# Names


@pytest.mark.parametrize("path", RELEASE["signatures"])
def test_a_name_and_its_arguments_are_kept(path):
    value = pkgutil.resolve_name(path)
    released = RELEASE["signatures"][path]
    if released is None:
        return
    now = release_record.arguments(value)
    for place, argument in enumerate(released):
        if argument[1] == "POSITIONAL_OR_KEYWORD":
            assert now[place] == argument
        elif argument[0] != "file_options":  # which the next test passes by name
            assert argument in now
    added = [argument for argument in now if argument not in released]
    assert all(default or kind.startswith("VAR") for _, kind, default in added)


def test_an_experiment_takes_the_options_of_a_file(tmp_path):
    path = tmp_path / "trial.csv"
    path.write_text("arm;score\nДа;1,5\nДа;-99\nНет;2,5\n;3\n", encoding="cp1251")
    options = {"decimal": ",", "encoding": "cp1251", "missing": -99, "drop_unassigned": True}
    with pytest.warns(UserWarning):
        data = dr.Experiment(path, sheet=None, **options)
    assert data.labels == ["Да", "Нет"]
    assert [F.mean() for F in data.samples] == [1.5, 2.5]


@pytest.mark.parametrize("name", RELEASE["exports"])
def test_a_name_is_still_exported_by_each_of_its_modules(name):
    assert name in dr.__all__
    for module in RELEASE["exports"][name]:
        assert pkgutil.resolve_name(f"{module}:{name}") is getattr(dr, name), module


def test_documented_attributes_are_kept():
    T = dr.Mean()
    feasible = dr.Feasible.single(2)
    draws = [[0.1, 0.2], [0.3, 0.5]]
    treatments = [dr.Empirical(outcomes) for outcomes in draws]
    data = dr.Experiment(dict(zip("AB", draws, strict=True)))
    examples = {
        "Distribution": treatments[0],
        "Experiment": data,
        "Feasible": feasible,
        "Functional": T,
        "Optimum": dr.optimum(treatments, T, feasible),
        "Recommendation": dr.recommend(data, T, bootstrap=0),
        "Result": dr.run(dr.Static(), draws, 4, T, feasible),
        "Runs": dr.replicate(treatments, T, feasible, {"SA": dr.Static()}, [4], 2)["SA"],
        "Trial": dr.Trial(draws, 4, T, feasible),
    }
    for owner, names in RELEASE["attributes"].items():
        assert isinstance(examples[owner], getattr(dr, owner))
        assert not [name for name in names if not hasattr(examples[owner], name)], owner


@pytest.mark.parametrize("notebook", RELEASE["parameters"])
def test_notebook_parameters_are_kept(notebook):
    seen = papermill.inspect_notebook(str(ROOT / notebook))
    assert set(RELEASE["parameters"][notebook]) <= set(seen)


# A reader's subclasses


class OneAtATime(dr.Functional):
    name = "mean of my own"
    support = (0, 1)
    lipschitz = 1.0
    quasi_convex = True
    unit_free = False

    def evaluate(self, F):
        return F.mean()


class ManyAtOnce(dr.Functional):
    name = "mean of my own"
    support = (0, 1)
    lipschitz = 1.0
    quasi_convex = True
    unit_free = False

    def evaluate_mixtures(self, weights, distributions):
        return weights @ [F.mean() for F in distributions]


class ChangedBuiltIn(dr.GiniWelfare):
    def __init__(self):
        super().__init__(support=(0, 1))
        self.lipschitz = 1.0

    def evaluate(self, F):
        return F.mean()


@pytest.mark.parametrize("subclass", [OneAtATime, ManyAtOnce, ChangedBuiltIn])
def test_a_subclass_that_computes_the_mean_does_what_the_mean_does(subclass):
    T = subclass()
    mean = dr.Mean((0, 1))
    treatments = [dr.Empirical([0.1, 0.3]), dr.Empirical([0.6, 1.0])]
    rows = np.array([[1, 0], [0.5, 0.5]])
    assert T(treatments[0]) == T.evaluate(treatments[0]) == pytest.approx(0.2)
    assert T.values(rows, treatments) == pytest.approx([0.2, 0.5])
    assert T.evaluate_mixtures(rows, treatments) == pytest.approx([0.2, 0.5])

    policies = {"SA": dr.Static(), "SE": dr.Elimination(), "waves": dr.Waves()}
    problem = dr.Feasible.single(2), policies, [100], 3
    ours = release_record.digest(dr.replicate(treatments, T, *problem))
    same_numbers(ours, release_record.digest(dr.replicate(treatments, mean, *problem)))

    result = dr.recommend(today.subjects(), T, control="A", bootstrap=20, seed=4)
    same_numbers(today.choice(result), RELEASE["choice"]["independent: mean"])


def test_a_subclass_of_distribution_needs_only_knots_and_a_cdf():
    class Uniform(dr.Distribution):
        knots = np.array([0.0, 1.0])

        def cdf(self, x):
            return np.clip(x, 0, 1)

    assert dr.GiniWelfare()(Uniform()) == pytest.approx(1 / 3)
    assert Uniform().ppf(0.25) == pytest.approx(0.25)


# Commands

COMMANDS = [
    "notebooks/report.py trial.csv report.html --title Pilot --set target mean --set seed 2",
    "notebooks/sweep.py a.ipynb sweep --vary eta 1 3 --vary seed 1 2 --set replications 500",
    "notebooks/refresh.py",
    "notebooks/refresh.py a.ipynb b.ipynb",
    "notebooks/assignments/release.py",
    "notebooks/assignments/release.py --variant 2027.yaml --output copies --timeout 90",
    "notebooks/assignments/grade.py week.zip",
    "notebooks/assignments/grade.py week --variant 2027.yaml --output out --timeout 90 --reuse",
    "tests/waves_study.py tune",
    "tests/waves_study.py paper --replications 2000 --seed 1",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_still_takes_its_arguments(command, monkeypatch):
    if "assignments" in command:
        pytest.importorskip("nbgrader", reason="the course extra is not installed")
    script, *arguments = shlex.split(command)
    parse = argparse.ArgumentParser.parse_args

    def parse_and_stop(parser, *given):
        parse(parser, *given)
        sys.exit("accepted")

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_and_stop)
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    monkeypatch.syspath_prepend((ROOT / script).parent)
    with pytest.raises(SystemExit, match="accepted"):
        runpy.run_path(str(ROOT / script), run_name="__main__")


@pytest.mark.slow
def test_the_coverage_study_still_takes_a_number_of_runs_and_a_case():
    command = [sys.executable, ROOT / "tests" / "coverage_study.py", "2", "near ties"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "near ties" in done.stdout


def test_the_make_targets_and_their_variables_are_kept():
    makefile = (ROOT / "Makefile").read_text()
    released = "install book pdf test lint refresh lab benchmark assignments grade"
    assert set(released.split()) <= set(re.findall(r"^(\w+):", makefile, re.MULTILINE))
    for variable in ("PYTHON", "ONLY", "SUBMISSIONS"):
        assert f"$({variable})" in makefile
    for script in re.findall(r"/python (\S+\.py)", makefile):
        assert (ROOT / script).is_file()


# Seeded results

recommended = functools.cache(today.recommended)


def same_numbers(found, released, relative=1e-9, absolute=1e-10):
    for field, numbers in released.items():
        if numbers is None:
            assert found[field] is None, field
        else:
            assert found[field] == pytest.approx(numbers, rel=relative, abs=absolute), field


@pytest.mark.parametrize("name", RELEASE["seeded"])
def test_the_two_releases_gave_the_same_simulations(name):
    """So test_release.py holds these for both, and they need not be run twice."""
    same_numbers(RELEASE["seeded"][name], FIRST_RELEASE["seeded"][name])


@pytest.mark.parametrize("name", RELEASE["waves"])
def test_seeded_waves_are_kept(name):
    same_numbers(today.waves(name), RELEASE["waves"][name])


@pytest.mark.parametrize("name", RELEASE["next wave"])
def test_the_next_wave_is_kept(name):
    assert today.next_waves(name) == RELEASE["next wave"][name]


@pytest.mark.parametrize("name", RELEASE["choice"])
def test_the_choice_and_its_resamples_are_kept(name):
    same_numbers(today.choice(recommended(name)), RELEASE["choice"][name])


@pytest.mark.parametrize("name", RELEASE["doubt"])
def test_standard_errors_contenders_and_the_regret_limit_are_kept(name):
    # These rest on numerical derivatives, which magnify a machine's rounding.
    same_numbers(today.doubt(recommended(name)), RELEASE["doubt"][name], 1e-5, 1e-7)


@pytest.mark.parametrize("name", RELEASE["intervals"])
def test_the_intervals_are_kept_or_shortened(name):
    """The winner's interval was too long when it was far ahead. Those of the table stay."""
    found, released = today.intervals(recommended(name)), dict(RELEASE["intervals"][name])
    for field in ("interval", "gain_interval"):
        low, high = released.pop(field)
        assert low - 1e-6 <= found[field][0] and found[field][1] <= high + 1e-6
        assert found[field][1] - found[field][0] >= 0.6 * (high - low)
    same_numbers(found, released, 1e-5, 1e-7)


@pytest.mark.parametrize("name", RELEASE["subjects needed"])
def test_the_subjects_needed_are_kept(name):
    # The search for the worst case may stop at a slightly different place on another machine.
    assert today.subjects_needed(name) == pytest.approx(RELEASE["subjects needed"][name], rel=0.01)
