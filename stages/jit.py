"""Numba options, set once, and a disk cache that never serves stale code.

Numba compiles a kernel's callees and the constants that it reads into the kernel, but watches only
the kernel's own file. So each kernel's name, from which its cache files are named, carries a hash
of its module and of every module that this one reaches through relative imports.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Serial and without the GIL, because Dask's threads supply the parallelism.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# The full ``fastmath=True`` would break comparisons with infinity, which marks "no path".
_FAST_MATH = {"reassoc", "contract", "nsz"}
# Imports at the top of a module are all that a kernel can see. Parsing would slow the start.
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile ``function`` on first use, cached on disk where a folder is writable."""
    return _compile(function, function.__qualname__, fastmath=_FAST_MATH)


def exact_kernel(function: Function) -> Function:
    """Like ``kernel``, but arithmetic is done as written, and so rounds as NumPy's does."""
    return _compile(function, function.__qualname__, fastmath=False)


def helper(function: Function) -> Function:
    """Like ``kernel``, for a function that only kernels call, which compiles sooner this way."""
    return cast(Function, register_jitable(fastmath=_FAST_MATH, error_model="numpy")(function))


def kernel_variant(function: Function, name: str) -> Function:
    """Like ``kernel``, for one of several closures made from one definition.

    Each ``name`` gets cache files of its own: processes that compile different closures at once
    could otherwise overwrite each other's code. Arithmetic is done in the order written.
    """
    return _compile(function, f"{function.__name__}_{name}", fastmath=False)


def _compile(function: Function, name: str, fastmath: set[str] | bool) -> Function:
    compiled = numba.njit(fastmath=fastmath, **_OPTIONS)(function)
    with suppress(OSError):  # There may be no source to hash.
        function.__qualname__ = f"{name}_{_source_hash(Path(function.__code__.co_filename))}"
        compiled._cache = _CacheOnDemand(function)
    return cast(Function, compiled)


class _CacheOnDemand:
    """Looks for a writable folder only when needed. A run calls few of the kernels."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _cache(self) -> Any:
        try:
            return _QuickCache(self._function)
        except (RuntimeError, OSError):  # There is none.
            return NullCache()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, but loading a kernel does not prepare the compiler.

    Numba would first import all that it can compile, and with it ``scipy.linalg``. That takes half
    a second, and machine code needs only the runtime that allocates its arrays.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except (AttributeError, OSError):  # Numba's own way is slower, but it is always right.
            return super().load_overload(sig, target_context)


@cache
def _source_hash(module: Path) -> str:
    """A hash of a module and of all that it imports, directly or not, from its own package."""
    reached, waiting = {module}, [module]
    while waiting:
        fresh = set(_imports(waiting.pop())) - reached
        reached |= fresh
        waiting += fresh
    return hashlib.sha256("".join(map(_source, sorted(reached))).encode()).hexdigest()[:10]


@cache
def _source(module: Path) -> str:
    """Read once, because a process goes on running what it imported when the file changes."""
    return module.read_text(encoding="utf-8")


def _imports(module: Path) -> Iterator[Path]:
    for dots, dotted, names in _RELATIVE_IMPORT.findall(_source(module)):
        base = module.parents[len(dots) - 1].joinpath(*dotted.split("."))
        for target in (base, *(base / name for name in re.findall(r"\w+", names))):
            yield from filter(Path.is_file, (target.with_suffix(".py"), target / "__init__.py"))
