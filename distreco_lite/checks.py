"""Checks on arguments and notebook parameters. Each raises ``ValueError`` with the cause."""

import re
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]

#: Numbers this close, relative to the outcomes' scale, count as equal.
TIE = 1e-12


def require(condition: object, message: str) -> None:
    """Raise ``ValueError`` unless a condition holds.

    Args:
        condition: What must be true.
        message: The error's text, which should give the cause and the remedy.
    """
    if not condition:
        raise ValueError(message)


def integer(name: str, value: Any, minimum: int = 1) -> int:
    """Check a whole number.

    Args:
        name: What the error calls it.
        value: What was given.
        minimum: The smallest value allowed.

    Returns:
        The value, as an ``int``.
    """
    require(
        isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= minimum,
        f"{name} must be a whole number of at least {minimum}, not {value!r}.",
    )
    return int(value)


def integers(name: str, values: Any, minimum: int = 1) -> list[int]:
    """Check a list of at least one whole number.

    Args:
        name: What the error calls it.
        values: What was given.
        minimum: The smallest value allowed.

    Returns:
        The numbers, sorted and without repeats.
    """
    require(
        isinstance(values, Iterable) and not isinstance(values, str),
        f"{name} must be a list of whole numbers, not {values!r}. With papermill, pass it by -y.",
    )
    result = sorted({integer(f"Each of {name}", value, minimum) for value in values})
    require(result, f"{name} is empty: give at least one whole number.")
    return result


def number(name: str, value: Any, low: float = -np.inf, high: float = np.inf) -> float:
    """Check a finite number.

    Args:
        name: What the error calls it.
        value: What was given. Text such as ``"1e-4"`` counts as a number, because YAML, and so
            papermill's ``-y``, reads that notation as text.
        low, high: The smallest and the largest value allowed.

    Returns:
        The value, as a ``float``.

    >>> number("eta", "1e-4", low=0)
    0.0001
    """
    if isinstance(value, str) and re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+", value):
        value = float(value)
    require(
        isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value)),
        f"{name} must be a finite number, not {value!r}.",
    )
    require(low <= float(value) <= high, f"{name} must be from {low} to {high}, not {value}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Check a finite number above zero.

    Args:
        name: What the error calls it.
        value: What was given, as for :func:`number`.

    Returns:
        The value, as a ``float``.
    """
    require(number(name, value) > 0, f"{name} must be above 0, not {value}.")
    return float(value)


def workers(n_jobs: Any) -> int:
    """Check a number of worker processes.

    Args:
        n_jobs: A number of workers, or -1 for one per core.

    Returns:
        The value, as an ``int``.
    """
    require(
        isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool) and n_jobs != 0,
        f"n_jobs must be a number of workers, or -1 for one per core, not {n_jobs!r}.",
    )
    return int(n_jobs)


def finite(name: str, values: ArrayLike, ndim: int = 1) -> Array:
    """Check an array that has at least one number, and no NaN or infinity.

    Args:
        name: What the error calls it.
        values: What was given.
        ndim: The number of axes that it must have, 1 or 2.

    Returns:
        An array of floats. A single-precision 0.1 becomes 0.1, and not 0.10000000149.
    """
    shape = "a list of numbers" if ndim == 1 else "a list of equally long lists of numbers"
    require(not np.ma.is_masked(values), f"{name} has masked values: remove them.")
    try:
        if np.asarray(values).dtype == np.float32:
            values = np.asarray(values).astype(str)
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be {shape}: {error}") from None
    require(array.size, f"{name} is empty: give at least one value.")
    require(array.ndim == ndim, f"{name} must be {shape}.")
    require(np.isfinite(array).all(), f"{name} holds NaN or infinity: remove or replace it.")
    return array


def on_simplex(name: str, weights: ArrayLike, ndim: int = 1) -> Array:
    """Check weights that are not negative and sum to one.

    Args:
        name: What the error calls them.
        weights: What was given.
        ndim: 1 for one vector of weights, or 2 for one in each row.

    Returns:
        The weights, with any rounding error removed.
    """
    array = finite(name, weights, ndim)
    require(array.min() >= -TIE, f"{name} must be on the simplex, but one is {array.min():g} < 0.")
    totals = array.sum(axis=-1, keepdims=True)
    error = np.abs(totals - 1)
    require(
        error.max() <= 1e-9,
        f"{name} must be on the simplex, but the sum is {totals.flat[error.argmax()]:.10g}, not 1.",
    )
    # Weights that already sum to one, to the last digits, are not rescaled.
    return np.maximum(array, 0) / np.where(error > 1e-14, totals, 1)
