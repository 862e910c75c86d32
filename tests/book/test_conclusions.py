"""The check, in Chapter 8, of whether a feasible set lets any treatment be eliminated."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from notebook_cells import load, read

import distreco_lite as dr
from distreco_lite import Feasible

CELLS = load("08_conclusions", "imports", "elimination")
GINI, HEADCOUNT = dr.GiniWelfare(), dr.NegativeHeadcount()
SA, SE, POLICY_4 = "dr.Static()", "dr.Elimination()", "dr.GeneralElimination()"
SINGLES = "dr.Elimination() on dr.Feasible.single(K)"


@pytest.mark.parametrize(
    ("M", "T", "in_set", "clearances", "policy"),
    [
        (Feasible.single(3), HEADCOUNT, [1, 1, 1], [1, 1, 1], SE),
        (Feasible.simplex(3), HEADCOUNT, [0, 0, 0], [0.01] * 3, SA),
        (Feasible.simplex(3), GINI, [0, 0, 0], [1, 1, 1], SE),
        (Feasible.simplex(3, resolution=10), GINI, [0, 0, 0], [0.1] * 3, SINGLES),
        (Feasible.simplex(3, resolution=10), HEADCOUNT, [0, 0, 0], [0.1] * 3, SA),
        (Feasible.simplex(3, upper=0.99), GINI, [0, 0, 0], [0.01] * 3, SA),
        (Feasible.groups([[0, 2], [1]]), GINI, [1, 1, 1], [1, 1, 1], SINGLES),
        (Feasible.entry_costs(3, 0.2), HEADCOUNT, [1, 1, 1], [0.2] * 3, POLICY_4),
        (Feasible.entry_costs(3, 0.1), HEADCOUNT, [1, 1, 1], [0.1] * 3, SA),
        (Feasible.simplex(3, lower=0.1), GINI, [0, 0, 0], [0, 0, 0], SA),
        (Feasible.simplex(3, upper=0.5), GINI, [0, 0, 0], [0.5] * 3, POLICY_4),
        # A treatment that can never be used is no reason to be sequential.
        (Feasible.simplex(3, upper=[1, 1, 0]), HEADCOUNT, [0, 0, 1], [0.01, 0.01, np.inf], SA),
        # The two panels of the paper's Figure 1.
        (Feasible.groups([[0, 2], [1]]), HEADCOUNT, [1, 1, 1], [1, 1, 1], SE),
        (Feasible.entry_costs(3, [0, 0.3, 0]), HEADCOUNT, [0, 1, 0], [0.01, 0.3, 0.01], POLICY_4),
        (Feasible.entry_costs(3, [0, 0, 0.3]), GINI, [0, 0, 1], [1, 1, 0.3], SINGLES),
        # Two entry costs can crowd out a treatment that has none.
        (Feasible.entry_costs(3, [0.5, 0.5, 0]), HEADCOUNT, [1, 1, 1], [0.5] * 3, POLICY_4),
        (Feasible.points([[0.5, 0.5], [1, 0]]), GINI, [0, 1], [0, 0.5], POLICY_4),
        # The set allows it, but its grid misses the only point without the third treatment.
        (
            Feasible.entry_costs(3, [0, 0, 0.3], resolution=3, lower=[0.2, 0.2, 0], upper=0.5),
            HEADCOUNT,
            [0, 0, 1],
            [0, 0, 0],
            SA,
        ),
    ],
)
def test_known_sets(M, T, in_set, clearances, policy):
    report = CELLS["elimination_report"](M, T)
    assert report["set: can be strongly inferior"].tolist() == in_set
    assert report["candidates: can be eliminated"].tolist() == [d > 0 for d in clearances]
    assert report["clearance"].tolist() == pytest.approx(clearances)
    assert CELLS["advice"](M, T) == policy


def test_advice_follows_each_row_of_the_table():
    text = "\n".join(cell.source for cell in read("08_conclusions").cells)
    table = text[text.index("| Your situation") :].split("\n\n")[0].splitlines()[2:]
    # For each row: words from it, and a case that it describes, as no earlier row does.
    examples = [
        ("before any outcome", Feasible.single(3), GINI, {"static": True, "heuristic": True}),
        ("heuristic", Feasible.single(3), GINI, {"heuristic": True}),
        ("are the single treatments", Feasible.single(3), GINI, {}),
        ("quasi-convex", Feasible.groups([[0, 1], [2]]), GINI, {}),
        ("incompatible groups", Feasible.groups([[0, 1], [2]]), HEADCOUNT, {}),
        ("at least 0.2", Feasible.entry_costs(3, [0, 0, 0.2]), HEADCOUNT, {}),
        ("None of these", Feasible.entry_costs(3, [0, 0, 0.19]), HEADCOUNT, {}),
    ]
    for row, (words, M, T, options) in zip(table, examples, strict=True):
        situation, _, code = row.strip("| ").replace("`", "").split(" | ")
        assert words in situation
        assert CELLS["advice"](M, T, **options) == code


@st.composite
def feasible_sets(draw):
    """Sets of three treatments whose limits are multiples of 1/4."""

    def quarters(*choices):
        return np.array(draw(st.lists(st.sampled_from(choices), min_size=3, max_size=3))) / 4

    limits = {"lower": quarters(0, 0, 0, 1), "upper": quarters(4, 4, 3, 2, 0)}
    limits["resolution"] = draw(st.sampled_from([None, 2, 3, 8]))
    if draw(st.booleans()):
        limits |= {"A_ub": [[1, -1, 0]], "b_ub": [draw(st.integers(-1, 2)) / 4]}
    entry, kind = quarters(0, 0, 1, 2), draw(st.sampled_from(["entry", "groups", "points"]))
    try:
        if kind == "groups":
            return Feasible.groups([[0, 1], [2]], **limits)
        M = Feasible.entry_costs(3, entry, **limits)
    except ValueError:  # the limits cannot be met
        assume(False)
    return M if kind == "entry" else Feasible.points(M.vertices)


@settings(max_examples=60)
@given(feasible_sets())
def test_the_answer_for_the_set_is_a_gap_that_a_fine_grid_does_not_close(M):
    grid = M.grid(48)  # holds every vertex; separate pieces are at least 1/4 apart
    for i, answer in enumerate(CELLS["can_be_strongly_inferior"](M)):
        without, using = grid[grid[:, i] == 0], grid[grid[:, i] > 0]
        gaps = np.abs(without[:, None] - using).sum(axis=2).min(axis=1, initial=np.inf) / 2
        assert answer == (gaps > 0.1).any()


@settings(max_examples=40)
@given(feasible_sets())
def test_the_answer_for_the_candidates_is_what_policy_4_can_do(M):
    # Sure outcomes, and a target that makes each candidate in turn the only best one.
    places, policy = [0.0, 0.5, 1.0], dr.GeneralElimination(lipschitz=1e-9)
    finite = Feasible.points(M.candidates(GINI))
    ever = np.zeros(3, dtype=bool)
    for best in finite.vertices:
        T = dr.NegativeDistance(dr.Empirical(places, best))
        ever |= dr.run(policy, [[y] * 6 for y in places], 6, T, finite).eliminated > 0
    report = CELLS["elimination_report"](M, GINI)
    assert report["candidates: can be eliminated"].tolist() == ever.tolist()
