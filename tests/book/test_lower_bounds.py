"""The inequalities and witnesses of Chapter 3 and Appendix B."""

import math
from functools import cache
from itertools import combinations, product
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from notebook_cells import read
from scipy import integrate, optimize, special, stats


@cache
def definitions(stem, *tags):
    """What a notebook's cells with these tags define."""
    names = {"np": np, "math": math, "optimize": optimize, "special": special, "stats": stats}
    names |= {"combinations": combinations, "product": product}
    names |= {"Array": np.ndarray, "NamedTuple": NamedTuple}
    for cell in read(stem).cells:
        if set(tags) & set(cell.metadata.get("tags", [])):
            exec(cell.source, names)
    return SimpleNamespace(**names)


@pytest.fixture(scope="module")
def chapter():
    return definitions("03_lower_bounds", "bound")


@pytest.fixture(scope="module")
def appendix():
    return definitions("appendix_b_kappa", "constant", "witness", "exact")


CHANCES = st.floats(0.01, 0.99)


@given(sigma=CHANCES, tau=CHANCES)
def test_quadratic_bounds(chapter, sigma, tau):
    h = max(abs(sigma - 1 / 2), abs(tau - 1 / 2))
    square = 2 * (sigma - tau) ** 2
    assert square - 1e-12 <= chapter.kl(sigma, tau) <= square / (1 - 4 * h**2) + 1e-12


@given(sigma=CHANCES, tau=CHANCES)
def test_an_outcome_reveals_no_more_than_the_coin(chapter, sigma, tau):
    x = np.linspace(0, 1, 201)
    ends = np.array([5 * x**4, 5 * (1 - x) ** 4])
    pointwise = special.rel_entr([sigma, 1 - sigma] @ ends, [tau, 1 - tau] @ ends)
    assert integrate.simpson(pointwise, x=x) <= chapter.kl(sigma, tau) + 1e-12


@pytest.mark.parametrize(("n", "K"), [(2, 2), (5, 3), (1600, 8), (1600, 32)])
def test_closed_form_of_the_bound_matches_solving_its_condition(chapter, n, K):
    def bound(lead):
        information = n / K * chapter.kl(1 / 2, 1 / 2 + lead)
        p = optimize.brentq(lambda p: chapter.kl(1 / K, p) - information, 1 / K, 1 - 1e-15)
        return lead * (1 - p)

    leads = np.linspace(0.05, 0.49, 200) * np.sqrt(K / n)
    assert chapter.alternatives_bound(n, K) == pytest.approx(max(map(bound, leads)), rel=1e-3)


@given(K=st.integers(2, 500), extra=st.integers(0, 10**6))
def test_round_constants_are_below_the_tuned_ones(chapter, appendix, K, extra):
    n = K + extra
    assert chapter.alternatives_bound(n, K) > np.sqrt(K / n) / 19
    assert 1 / 14 < appendix.c_star(n / K) < 1 / 8


@given(lead=st.floats(0.01, 0.24), v=st.floats(-1, 1), w=st.floats(-1, 1))
def test_no_witness_has_more_divergence_than_the_tuned_constant_allows(chapter, lead, v, w):
    largest = chapter.kl(1 / 2 + lead, 1 / 2 + 2 * lead)
    assert chapter.kl(1 / 2 + lead * v, 1 / 2 + lead * (v + w)) <= largest + 1e-12


@pytest.mark.parametrize("K", [3, 4, 6])
def test_sharing_a_block_with_a_fixed_weight_gives_gaps_of_a_quarter(appendix, K):
    e = np.eye(K)
    blocks = np.vstack([e[:-2], e[-2] + e[-1]])
    witness = appendix.Witness(e[0] / 2, blocks * (1 - 2 * e[0] - e[-1]), level=0)
    assert appendix.smallest_gap((e[:-1] + e[-1]) / 2, False, witness) == pytest.approx(1 / 4)


def test_the_cut_halves_the_chord_witness_s_gaps_on_a_convex_set(appendix):
    witness = appendix.chord_witness(np.eye(2))
    assert appendix.smallest_gap(np.eye(2), False, witness) == pytest.approx(1)
    assert appendix.smallest_gap(np.eye(2), True, witness) == pytest.approx(1 / 2)


def test_a_broken_promise_is_caught(appendix):
    witness = appendix.majority_witness(np.eye(3))._replace(promise=0.26)
    with pytest.raises(AssertionError):
        appendix.smallest_gap(np.eye(3), True, witness)


@pytest.mark.parametrize("seed", range(5))
def test_exact_kappa_lies_between_a_witness_and_the_ceiling(appendix, seed):
    points = np.random.default_rng(seed).dirichlet(np.ones(3), size=3)
    gap = appendix.smallest_gap(points, False, appendix.cap_witness(points))
    assert gap <= appendix.exact_kappa(points) <= np.ptp(points, axis=0).min() / 2 + 1e-9
