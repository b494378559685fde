"""Numba options, set once."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Serial and without the GIL, because Dask's threads supply the parallelism.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# The full ``fastmath=True`` would break comparisons with infinity, which marks "no path".
_FAST_MATH = {"reassoc", "contract", "nsz"}


def kernel(function: Function) -> Function:
    """Compile ``function`` on first use, cached on disk where a folder is writable."""
    return _compile(function, fastmath=_FAST_MATH)


def kernel_variant(function: Function, name: str) -> Function:
    """Like ``kernel``, for one of several closures made from one definition.

    Each ``name`` gets cache files of its own: processes that compile different closures at once
    could otherwise overwrite each other's code. Arithmetic is done in the order written.
    """
    function.__qualname__ = f"{function.__name__}_{name}"
    return _compile(function, fastmath=False)


def _compile(function: Function, fastmath: set[str] | bool) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, fastmath=fastmath, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(fastmath=fastmath, **_OPTIONS)(function))
