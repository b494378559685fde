"""The public API. Names load on first use, so that ``wordbench --help`` imports none of them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..cluster.errors import ClusterError
    from ..stages.errors import InputError
    from .api import evaluate, run_file
    from .result import Evaluation, Result
    from .tally import Prediction

__all__ = [
    "ClusterError",
    "Evaluation",
    "InputError",
    "Prediction",
    "Result",
    "evaluate",
    "run_file",
]

_MODULES = {
    "ClusterError": "..cluster.errors",
    "Evaluation": ".result",
    "InputError": "..stages.errors",
    "Prediction": ".tally",
    "Result": ".result",
    "evaluate": ".api",
    "run_file": ".api",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
