"""The four assignments: their points, their student copies, and what their checks catch."""

import json
import re

import course
import nbformat
import numpy as np
import papermill
import pytest
from course import FOLDER, NAMES, SOLVED, answered, blank, cell, cells, graded, hand_in, lost

no_kernel = course.no_kernel

UNSORTED = "    order = np.argsort(outcomes)\n    x, above"
IN_PLACE = (
    "    probabilities[:] = probabilities[np.argsort(outcomes)]\n    outcomes.sort()\n" + UNSORTED
)
CUTOFF = "survivors(recorded, active, T, cutoff)"
KEPT = "    return [j for j in active if j not in beaten]"
ONE_AT_A_TIME = """\
    kept = list(active)
    for i, j in [(i, j) for i in value for j in value]:
        u = cutoff(len(recorded[i]), len(recorded[j]))
        if i in kept and j in kept and value[i] - value[j] > u:
            kept.remove(j)
    return kept"""
RECORD = "\n        if not np.isnan(outcome):"
HONEST = "cross_fitted(trial, choose_rule, gain)"

# The checks that must lose their points, the right text, and a plausible mistake in its place.
# Where no check is named, the other text is right too.
MISTAKES = [
    (
        "a1-take-up a1-offer",
        "shares = offers * acceptance",
        "shares = acceptance\n    shares *= offers",
    ),
    ("a1-poverty", "outcomes <= line", "outcomes < line"),
    ("a1-poverty", ">= 0.5)", "> 0.5)"),
    ("a1-middle", UNSORTED, IN_PLACE),
    ("a1-middle a1-mixing a1-offer", "np.diff(x) @", "np.diff(x).astype(int) @"),
    ("a1-mixing", "c = 27 / 32", "c = 0.5"),
    ("a1-affordable", "cost <= B + 1e-9", "cost <= B"),
    ("a1-affordable a1-offer", "(grid > 0) @ setup", "grid @ setup"),
    ("a1-offer", "received(offers, rates) / sizes", "offers / sizes"),
    ("", "    return shares", "    return list(shares)"),
    ("a2-slope", "2 * np.diff(outcomes) @", "2 * np.ones(len(above1)) @"),
    ("a2-slope", "return float(2 * np.diff", "return abs(2 * np.diff"),
    ("a2-witness", "favoured / 2", "favoured / 4"),
    ("a2-divergence", "counts > 0", "counts >= 0"),
    (
        "a2-divergence",
        "    used =",
        "    if (alternative[counts > 0] == 0).any():\n        return np.inf\n    used =",
    ),
    ("a2-errors", "np.arange(m + 1)", "np.arange(m)"),
    ("a2-hiding a2-size", "(K - 1) / kl", "1 / kl"),
    ("a2-size", "max(limits))) - 1", "max(limits)))"),
    ("", "overlap.sum()", "sum(overlap[::-1])"),
    ("a3-schedule", "for _ in range(n)", "for _ in range(n - n % sum(ratios))"),
    ("a3-static", "np.argmax(values)", "study.K - 1 - np.argmax(values[::-1])"),
    ("a3-static", RECORD, "\n        if outcome and not np.isnan(outcome):"),
    ("a3-threshold", "0.5 * np.log(n) + np.log(sizes * K)", "0.5 * np.log(n)"),
    ("a3-threshold", "min(r, s) == 0", "r == 0"),
    ("a3-survivors", "value[j] > cutoff", "value[j] >= cutoff"),
    ("a3-survivors", KEPT, ONE_AT_A_TIME),
    ("a3-survivors", KEPT, "    for j in beaten:\n        active.remove(j)\n    return active"),
    (
        "a3-assignments",
        CUTOFF,
        "survivors(recorded, active, T, lambda r, s: cutoff(rounds, rounds))",
    ),
    ("a3-assignments a3-recommendation", "while left > 0", "while left >= len(active)"),
    ("a3-recommendation", "return max(active,", "return max(range(study.K),"),
    ("a3-compare", "ddof=1", "ddof=0"),
    ("a3-compare", "return np.mean(differences)", "return abs(np.mean(differences))"),
    ("a3-plot", "for i in range(K):\n        ax", "for i in set(history):\n        ax"),
    ("a3-plot", "    ax.legend()", ""),
    ("a4-guarantee", "budget // prices.sum()", "budget / prices.sum()"),
    ("a4-design a4-analysis", "spreads / np.sqrt(prices)", "spreads / prices"),
    ("a4-rule", "<= budget + 1e-9", "<= budget"),
    (
        "a4-honest a4-analysis a4-curse",
        "evaluate(odd, choose(even))",
        "evaluate(even, choose(even))",
    ),
    ("a4-bootstrap", "[0.05, 0.95]", "[0.025, 0.975]"),
    ("a4-bootstrap", "range(resamples)", "range(200)"),
    ("a4-analysis", HONEST, "cross_fitted(trial, lambda half: chosen, gain)"),
    ("a4-curse", "evaluate(census, rule)", "evaluate(census, choose(census))"),
    ("a4-curse", "ax.ecdf(honest,", "ax.ecdf(apparent,"),
    (
        "",
        "np.floor(budget * proportions / (prices @ proportions))",
        "(budget * proportions // (prices @ proportions))",
    ),
]


@pytest.mark.parametrize("losing, right, wrong", MISTAKES)
def test_each_mistake_loses_its_own_points(tmp_path, no_kernel, monkeypatch, losing, right, wrong):
    (name,) = [
        name
        for name in NAMES
        if any(right in each.source for each in cells(answered(blank(name)), solution=True))
        and (not losing or losing[1] == name[-1])
    ]
    monkeypatch.setattr(course.sources, "load", lambda variant: {name: SOLVED[name]})
    hand_in(tmp_path / "in" / "ana.ipynb", answered(blank(name), (right, wrong)))
    assert lost(graded(tmp_path / "in")["ana.ipynb"], SOLVED[name]) == set(losing.split())


@pytest.mark.parametrize("name", NAMES)
def test_right_answers_earn_every_automatic_point_in_a_kernel(tmp_path, name):
    hand_in(tmp_path / "in" / "ana.ipynb", answered(blank(name)))
    row = graded(tmp_path / "in")["ana.ipynb"]
    assert not lost(row, SOLVED[name])
    assert (row["status"], row["total"], row["notes"]) == ("to mark", "", "")
    figures = course.feedback(tmp_path / "in", row).count("<img")
    assert figures == (name in ("assignment_3", "assignment_4"))


def test_blank_copies_earn_nothing(tmp_path, no_kernel):
    for name in NAMES:
        hand_in(tmp_path / "in" / "ana" / f"{name}.ipynb", blank(name))
    rows = graded(tmp_path / "in").values()
    assert [(row["student"], row["total"]) for row in rows] == [("ana", "0")] * 4


@pytest.mark.parametrize("name", NAMES)
def test_each_edition_states_its_points_and_has_guides_and_hidden_tests(name):
    for source in course.sources.editions(name, SOLVED[name]):
        total = sum(course.sources.points(source.cells).values())
        automatic = sum(course.full_marks(source).values())
        opening = " ".join(source.cells[0].source.split())
        assert f"{total}, of which {automatic} are for code and {total - automatic} for" in opening
        questions = []
        for each in source.cells:
            if heading := re.match(r"## Question (\d+).*\((\d+) points", each.source):
                assert int(heading[1]) == len(questions) + 1
                questions.append(int(heading[2]))
            elif each.metadata.nbgrader.grade:
                questions[-1] -= each.metadata.nbgrader.points
        assert set(questions) == {0}
    for question in cells(SOLVED[name], grade=True):
        written = question.metadata.nbgrader.solution
        assert ("**Marking guide.**" if written else "BEGIN HIDDEN TESTS") in question.source
        assert not written or f"`{question.id}`" in question.source


@pytest.mark.parametrize("name", NAMES)
def test_student_copy_gives_nothing_away(name):
    notebook = blank(name)
    nbformat.validate(notebook)
    text = "\n".join(each.source for each in notebook.cells)
    assert not re.search("SOLUTION|HIDDEN|Marking guide", json.dumps(notebook))
    assert not any(each.get("outputs") or each.get("execution_count") for each in notebook.cells)
    assert set(notebook.metadata) == {"kernelspec", "language_info", "distreco_assignment"}
    solved = "\n".join(each.source for each in SOLVED[name].cells)
    secrets = re.findall("### BEGIN(.*?)### END", solved, flags=re.DOTALL)
    secrets += [each.source for each in cells(SOLVED[name], grade=True, solution=True)]
    assert not [secret for secret in secrets if secret.strip().partition("\n")[2].strip() in text]
    written = cells(notebook, grade=True, solution=True)
    assert {each.source for each in written} == {"YOUR ANSWER HERE"}


@pytest.mark.parametrize("name", NAMES)
def test_papermill_sees_every_parameter(name):
    path = FOLDER / f"{name}.ipynb"
    written = course.sources.parameters_cell(nbformat.read(path, as_version=4)).source
    assert list(papermill.inspect_notebook(path)) == re.findall(r"(?m)^(\w+) =", written)


def test_assignment_4_shows_the_winners_curse_at_its_own_seed_and_nearly_every_other():
    notebook = answered(blank("assignment_4"))
    names = {}
    for each in notebook.cells[: notebook.cells.index(cell(notebook, "a4-analysis"))]:
        if each.cell_type == "code" and not each.metadata.nbgrader.grade:
            exec(each.source, names)
    assert names["honest_gain"] < names["apparent_gain"] - 0.002

    excess = []
    for names["seed"] in range(2, 62):
        counts = names["design"](names["pilot"](), names["prices"], names["trial_budget"])
        data = names["run_trial"](counts)
        apparent = names["gain"](data, names["choose_rule"](data))
        excess.append(apparent - names["cross_fitted"](data, names["choose_rule"], names["gain"]))
    assert np.mean(np.array(excess) > 0) > 0.85 and np.mean(excess) > 0.01
