"""Other people's classes: finding them, hashing their code, and getting it to the workers."""

from .loading import load_class
from .names import FRONT_ENDS, PRESELECTORS, RECOGNIZERS, class_path, installed, is_class_path
from .stamps import code_hash, is_plugin

__all__ = [
    "FRONT_ENDS",
    "PRESELECTORS",
    "RECOGNIZERS",
    "class_path",
    "code_hash",
    "installed",
    "is_class_path",
    "is_plugin",
    "load_class",
]
