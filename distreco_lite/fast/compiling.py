"""How numba compiles the kernels."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from numba import njit

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def compiled(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile a function when it is first called, and keep the result on disk if possible.

    numba notices a change only in the function's own file. So kernels that call each other must
    share a file, and a change here takes effect only once ``__pycache__`` is deleted.
    """
    # A division by zero gives infinity, as in NumPy, and a call between kernels is inlined.
    try:
        return njit(function, error_model="numpy", forceinline=True, cache=True)
    except RuntimeError:  # a read-only installation, with nowhere to write
        return njit(function, error_model="numpy", forceinline=True)
