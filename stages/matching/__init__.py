"""Dynamic time warping. Names load on first use, so that settings alone never import Numba."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .warping import Warping

if TYPE_CHECKING:
    from .bank import TemplateBank, distances_to_few, dtw_distances, pairwise_distances
    from .paths import warp_paths, warped_average

__all__ = [
    "TemplateBank",
    "Warping",
    "distances_to_few",
    "dtw_distances",
    "pairwise_distances",
    "warp_paths",
    "warped_average",
]

_MODULES = {
    "TemplateBank": "bank",
    "distances_to_few": "bank",
    "dtw_distances": "bank",
    "pairwise_distances": "bank",
    "warp_paths": "paths",
    "warped_average": "paths",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
