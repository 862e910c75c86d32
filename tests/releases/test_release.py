"""A program written against version 0.1.0 still runs, and a seed still gives what it gave."""

import json
import pkgutil
from pathlib import Path

import papermill
import pytest
import release_record as today
from notebook_cells import ROOT

import distreco_lite as dr
from distreco_lite import checks, plots

RELEASE = json.loads(Path(__file__).with_name("release-0.1.0.json").read_text())


def test_names_import_paths_and_arguments_are_kept():
    for path, released in RELEASE["signatures"].items():
        function = pkgutil.resolve_name(path)
        module, name = path.split(":")
        if "." not in name and not module.endswith(("checks", "plots")):
            assert getattr(dr, name) is function and name in dr.__all__
        now = today.arguments(function)
        for place, argument in enumerate(released):
            assert argument in now, f"{path}: {argument}"
            if argument[1] == "POSITIONAL_OR_KEYWORD":
                assert now[place] == argument, f"{path}: {argument} has moved"
        added = [argument for argument in now if argument not in released]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), path


def test_attributes_are_kept():
    feasible = dr.Feasible.simplex(2)
    trial = dr.Trial([[0], [1]], 2, dr.Mean(), feasible)
    for owner, names in [
        (checks, "Array TIE"),
        (plots, "COLOURS"),
        (feasible, "K vertices pieces resolution is_finite"),
        (feasible.pieces[0], "vertices"),
        (trial, "n K T feasible candidates counts history active eliminated left groups"),
        (trial.T, "name support lipschitz quasi_convex unit_free"),
        (dr.Empirical([1]), "knots outcomes weights"),
    ]:
        assert not [name for name in names.split() if not hasattr(owner, name)]


@pytest.mark.parametrize("notebook", RELEASE["parameters"])
def test_notebook_parameters_are_kept(notebook):
    seen = papermill.inspect_notebook(str(ROOT / notebook))
    assert set(RELEASE["parameters"][notebook]) <= set(seen)


def same_numbers(found, released):
    for field, numbers in released.items():
        assert found[field] == pytest.approx(numbers, rel=1e-9, abs=1e-10), field


@pytest.mark.parametrize("name", RELEASE["seeded"])
def test_seeded_simulations_are_kept(name):
    same_numbers(today.seeded_results(name), RELEASE["seeded"][name])


def test_a_seeded_recommendation_is_kept():
    same_numbers(today.recommendation(), RELEASE["recommendation"][""])
