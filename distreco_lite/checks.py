"""Checks on arguments and notebook parameters. Each raises ``ValueError`` with the cause."""

import math
import re
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]

#: Numbers this close, relative to the outcomes' scale, count as equal.
TIE = 1e-12

_SCIENTIFIC_NOTATION = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+")
_TYPED_SUM_ERROR = 1e-9  # how far from 1 the sum of a reader's weights may be
_ROUNDED_SUM_ERROR = 1e-14  # how far from 1 rounding alone can take it


def require(condition: object, message: str) -> None:
    """Raise ``ValueError`` unless a condition holds.

    Args:
        condition: What must be true.
        message: The error's text, which should give the cause and the remedy.
    """
    if not condition:
        raise ValueError(message)


def integer(name: str, value: object, minimum: int = 1) -> int:
    """Check a whole number.

    Args:
        name: What the error calls it.
        value: What was given.
        minimum: The smallest value allowed.

    Returns:
        The value, as an ``int``.
    """
    if not _is_whole(value) or int(value) < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def integers(name: str, values: object, minimum: int = 1) -> list[int]:
    """Check a list of at least one whole number.

    Args:
        name: What the error calls it.
        values: What was given.
        minimum: The smallest value allowed.

    Returns:
        The numbers, sorted and without repeats.
    """
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ValueError(
            f"{name} must be a list of whole numbers, not {values!r}. "
            "With papermill, pass it by -y."
        )
    distinct = {integer(f"Each of {name}", value, minimum) for value in values}
    if not distinct:
        raise ValueError(f"{name} is empty: give at least one whole number.")
    return sorted(distinct)


def number(name: str, value: object, low: float = -np.inf, high: float = np.inf) -> float:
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
    if isinstance(value, str) and _SCIENTIFIC_NOTATION.fullmatch(value):
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}.")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {value}.")
    return float(value)


def positive(name: str, value: object) -> float:
    """Check a finite number above zero.

    Args:
        name: What the error calls it.
        value: What was given, as for :func:`number`.

    Returns:
        The value, as a ``float``.
    """
    checked = number(name, value)
    if checked <= 0:
        raise ValueError(f"{name} must be above 0, not {value}.")
    return checked


def workers(n_jobs: object) -> int:
    """Check a number of worker processes.

    Args:
        n_jobs: A number of workers, or -1 for one per core.

    Returns:
        The value, as an ``int``.
    """
    if not _is_whole(n_jobs) or n_jobs == 0:
        raise ValueError(
            f"n_jobs must be a number of workers, or -1 for one per core, not {n_jobs!r}."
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
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values: remove them.")
    try:
        array = _as_floats(values)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be {shape}: {error}") from None
    if array.size == 0:
        raise ValueError(f"{name} is empty: give at least one value.")
    if array.ndim != ndim:
        raise ValueError(f"{name} must be {shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity: remove or replace it.")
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
    if array.min() < -TIE:
        raise ValueError(f"{name} must be on the simplex, but one is {array.min():g} < 0.")
    totals = array.sum(axis=-1, keepdims=True)
    errors = np.abs(totals - 1)
    if errors.max() > _TYPED_SUM_ERROR:
        worst = totals.flat[errors.argmax()]
        raise ValueError(f"{name} must be on the simplex, but the sum is {worst:.10g}, not 1.")
    # Weights that already sum to one, to the last digits, are not rescaled.
    divisors = np.where(errors > _ROUNDED_SUM_ERROR, totals, 1)
    return np.maximum(array, 0) / divisors


def _is_whole(value: object) -> TypeGuard[Integral]:
    """Whether a value is an integer. Python counts True and False as such, but a reader doesn't."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def _as_floats(values: ArrayLike) -> Array:
    """Convert to double precision. Single precision goes through text, which keeps 0.1 as 0.1."""
    if np.asarray(values).dtype == np.float32:
        values = np.asarray(values).astype(str)
    return np.asarray(values, dtype=float)
