"""Chapter 5's exact recursion for two coins, against the policy itself."""

import itertools
from functools import partial

import numpy as np
import pytest
from notebook_cells import load
from scipy import stats

import distreco_lite as dr

book = load("05_sequential_elimination", "policy", "exact")


@pytest.mark.parametrize("C", [0.1, 0.5, 0.8])
def test_the_recursion_agrees_with_every_run_of_the_policy(C):
    policy = partial(book["policy_3"], lipschitz=C)  # whose ties go to the second coin
    wrong = 0
    for tosses in itertools.product([0, 1], repeat=8):
        draws = np.reshape(tosses, (2, 4))
        chance = stats.bernoulli.pmf(draws, [[0.6], [0.5]]).prod()
        result = dr.run(policy, np.tile(draws, 2), 8, dr.Mean(), dr.Feasible.single(2))
        wrong += chance * result.weights[1]
    limits = book["threshold"](np.arange(1, 5), 8, 2, C, 1e-4)
    assert book["error_chance"](limits) == pytest.approx(wrong)


def test_without_a_threshold_it_compares_two_binomials():
    counts = np.arange(1001)
    exact = stats.binom.pmf(counts, 1000, 0.5) @ stats.binom.cdf(counts, 1000, 0.6)
    assert book["error_chance"](np.full(1000, np.inf)) == pytest.approx(exact, rel=1e-9)
