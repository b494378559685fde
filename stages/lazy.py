"""Modules of kernels that are imported on first use, so that a cached run never loads Numba.

An import statement inside a function does that too, but holds Python's lock at every call for as
long as a small kernel runs.
"""

from importlib import import_module
from typing import Any


class LazyModule:
    """Stands for a module that is named as in a relative import from ``package``."""

    def __init__(self, name: str, package: str) -> None:
        self._name, self._package = name, package

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # Tools that look through a module's names ask for these.
            raise AttributeError(attribute)
        value = getattr(import_module(self._name, self._package), attribute)
        setattr(self, attribute, value)
        return value
