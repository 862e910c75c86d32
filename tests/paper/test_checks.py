import numpy as np
import pytest

from distreco_lite import checks


def test_limits_are_inclusive():
    assert checks.integer("n", np.int64(2), minimum=2) == 2
    assert checks.integers("sizes", [30, 2, 30], minimum=2) == [2, 30]
    assert [checks.number("share", end, 0, 1) for end in (0, 1)] == [0, 1]
    assert checks.workers(-1) == -1


def test_weights_lose_their_rounding_error():
    weights = checks.on_simplex("weights", [0.3333333333] * 3 + [-1e-17])
    assert weights.sum() == pytest.approx(1, rel=0, abs=1e-15)
    assert weights[-1] == 0


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: checks.integer("n", 1, minimum=2), "at least 2"),
        (lambda: checks.integer("n", True), "whole number"),
        (lambda: checks.integer("n", 2.0), "whole number"),
        (lambda: checks.integers("sizes", "12"), "list of whole numbers"),
        (lambda: checks.number("share", 1.001, 0, 1), "from 0 to 1"),
        (lambda: checks.number("eta", np.inf), "finite"),
        (lambda: checks.positive("eta", 0), "above 0"),
        (lambda: checks.workers(0), "number of workers"),
        (lambda: checks.finite("outcomes", [[1, 2]]), "list of numbers"),
        (lambda: checks.on_simplex("weights", [0.333] * 3), "the sum is 0.999"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
