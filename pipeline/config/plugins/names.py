"""The two ways to name a plug-in: ``module:Class``, and an entry point. Nothing is imported."""

from importlib import metadata

from ....stages.errors import InputError

RECOGNIZERS = "wordbench.recognizers"
PRESELECTORS = "wordbench.preselectors"
FRONT_ENDS = "wordbench.front_ends"


def is_class_path(name: str) -> bool:
    """Whether it reads ``module:Class``."""
    module, colon, attribute = name.partition(":")
    return bool(colon) and all(part.isidentifier() for part in f"{module}.{attribute}".split("."))


def class_path(kind: type) -> str:
    if "<locals>" in kind.__qualname__:
        raise InputError(f"Define {kind.__name__} at the top of a module, not inside a function.")
    return f"{kind.__module__}:{kind.__qualname__}"


def installed(*groups: str) -> dict[str, str]:
    """``module:Class`` by name, for the entry points of the groups. Nothing is imported."""
    points = metadata.entry_points()
    return {p.name: f"{p.module}:{p.attr}" for group in groups for p in points.select(group=group)}
