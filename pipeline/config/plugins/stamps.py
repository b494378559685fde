"""Making a plug-in's ``version`` a hash of its code, so that an edit changes every cache key."""

import sys
from weakref import WeakKeyDictionary

from ....stages.settings import Settings
from ....storage.store import digest
from .sources import Source

MAIN = "__main__"

_declared_versions: WeakKeyDictionary[type, int] = WeakKeyDictionary()
"""Every stamped class, with the version that its author gave it."""


def is_plugin(stage: object) -> bool:
    return type(stage) in _declared_versions


def code_hash(stage: Settings) -> str:
    return f"{stage.version:016x}"


def stage_classes(module: str, sources: tuple[Source, ...] = ()) -> list[type[Settings]]:
    """The stage classes that a plug-in's package or files define."""
    tops = {module.partition(".")[0], *(source.module for source in sources)} - {"wordbench"}
    return [
        value
        for name, loaded in list(sys.modules.items())
        if name.partition(".")[0] in tops
        for value in list(vars(loaded).values())
        if isinstance(value, type) and Settings in value.__mro__ and value.__module__ == name
    ]


def stamp(kind: type[Settings], checksum: str) -> None:
    """Version the class by its code and by the wordbench classes that it is built on."""
    _declared_versions.setdefault(kind, kind.version)
    inherited = [
        vars(base).get("version")
        for base in kind.__mro__
        if base.__module__.startswith("wordbench.")
    ]
    kind.version = int(digest(checksum, inherited)[:16], 16)
    kind.compatible_since = None  # Hashes have no order.
    if kind.title is Settings.title:
        kind.title = _title  # type: ignore[method-assign]


def stamp_main() -> None:
    """Classes of a script or a notebook: Dask sends those by value, and the value is hashed."""
    import cloudpickle  # type: ignore[import-untyped]

    kinds = stage_classes(MAIN)
    for kind in kinds:
        kind.model_rebuild()
        stamp(kind, "")
        kind.version = _declared_versions[kind]
    checksums = [digest(cloudpickle.dumps(kind)) for kind in kinds]
    for kind, checksum in zip(kinds, checksums, strict=True):
        stamp(kind, checksum)


def _title(self: Settings) -> str:
    return f"The plug-in {type(self).__module__}:{type(self).__qualname__}"
