"""Other people's classes: finding them, hashing their code, and getting it to the workers.

A plug-in's classes are adopted in two ways. Their ``version`` becomes a hash of their code, which
puts it in every cache key. And they are pickled with the ``Code`` that they came from, so that a
worker runs the code that the key names, or refuses.
"""

import ast
import copyreg
import inspect
import linecache
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from importlib import import_module, metadata
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source, find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from ..stages.errors import InputError
from ..stages.settings import Settings
from ..storage.store import digest
from .errors import StageError
from .phrases import closest

RECOGNIZERS = "wordbench.recognizers"
PRESELECTORS = "wordbench.preselectors"
FRONT_ENDS = "wordbench.front_ends"

Kind = TypeVar("Kind", bound=Settings)

_MAIN = "__main__"
_lock = threading.RLock()
_running: dict[str, str] = {}
"""For each plug-in module of this process, the hash of its code."""
_adopted: WeakKeyDictionary[type, int] = WeakKeyDictionary()
"""With the version that each class declared."""


class Source(NamedTuple):
    module: str
    path: str
    text: str


class _Importer(MetaPathFinder, Loader):
    """Runs the very text that was hashed: a plain import could give older code, or none."""

    def __init__(self) -> None:
        self._waiting: dict[str, Source] = {}

    def offer(self, sources: Sequence[Source]) -> None:
        """Make these the modules that the next import of their names gets."""
        for source in sources:
            self._waiting[source.module] = source
            sys.modules.pop(source.module, None)
            _running.pop(source.module, None)
        if sources and self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        source = self._waiting.get(name)
        return ModuleSpec(name, self, origin=source.path) if source else None

    def exec_module(self, module: ModuleType) -> None:
        _, path, text = self._waiting.pop(module.__name__)
        module.__file__ = path
        linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))


_importer = _Importer()


@dataclass(frozen=True)
class Code:
    module: str
    checksum: str
    sources: tuple[Source, ...] = ()
    """A loose file and the neighbours that it imports. Packages are not sent."""

    def load(self) -> ModuleType:
        with _lock:
            if _running.get(self.module) != self.checksum or self.module not in sys.modules:
                _importer.offer(self.sources)
                if not self.sources and _installed_checksum(self.module) != self.checksum:
                    raise InputError(
                        f"A worker has other code for the plug-in {self.module} than this machine: "
                        "install the same version on every worker, and restart them."
                    )
                module = import_module(self.module)
                for kind in _own_classes(self.module, self.sources):
                    _adopt(kind, self.checksum)
                    copyreg.pickle(kind, self._reduce)
                _running[self.module] = self.checksum
                return module
            return sys.modules[self.module]

    def _reduce(self, stage: Settings) -> tuple[Any, ...]:
        return _restore, (self, type(stage).__module__, type(stage).__qualname__, dict(stage))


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


def is_plugin(stage: object) -> bool:
    return type(stage) in _adopted


def code_hash(stage: Settings) -> str:
    return f"{stage.version:016x}"


def load_class(name: str, base: type[Kind], *groups: str) -> type[Kind]:
    """The subclass of ``base`` that ``module:Class``, or an entry point of the groups, names."""
    if not is_class_path(name):
        known = installed(*groups)
        if name not in known:
            hint = closest(name, known, "write module:Class, or install its package.")
            raise InputError(f"There is no plug-in {name!r}: {hint}")
        name = known[name]
    module_name, _, attribute = name.partition(":")
    try:
        module = sys.modules[_MAIN] if module_name == _MAIN else _find_code(module_name).load()
    except InputError:
        raise
    except Exception as error:
        raise StageError(
            f"The plug-in {name} cannot be imported: {type(error).__name__}: {error}"
        ) from error
    found: Any = module
    for part in attribute.split("."):
        found = getattr(found, part, None)
    if found is None:
        hint = closest(attribute, vars(module), "check its name.")
        raise InputError(f"The module {module_name} has no class {attribute}: {hint}")
    if not (isinstance(found, type) and issubclass(found, base)):
        wanted = "SimpleRecognizer or Recognizer" if base.__name__ == "Recognizer" else "FrontEnd"
        raise InputError(f"The plug-in {name} should be a subclass of wordbench's {wanted}.")
    if inspect.isabstract(found):
        lacking = " and ".join(sorted(found.__abstractmethods__))
        raise InputError(f"The plug-in {name} still needs to define {lacking}.")
    if module_name == _MAIN:
        _adopt_from_main()
    return found


def _find_code(module: str) -> Code:
    top = module.partition(".")[0]
    if top in sys.stdlib_module_names:
        raise InputError(f"{top} is a module of Python's own: give your plug-in another name.")
    # The `wordbench` command, unlike `python`, does not look in the working directory.
    if _spec(top) is None and PathFinder.find_spec(top, [os.getcwd()]):
        sys.path.append(os.getcwd())
    spec = _spec(top)
    if spec is None:
        raise InputError(
            f"There is no module {top}: put {top}.py in the working directory or on PYTHONPATH, "
            "or install it."
        )
    if spec.submodule_search_locations is None and str(spec.origin).endswith(".py"):
        sources = tuple(_loose_sources(module, Path(str(spec.origin)), set()))
        return Code(module, digest([(s.module, s.text) for s in sources]), sources)
    return Code(module, _installed_checksum(module))


def _spec(top: str) -> ModuleSpec | None:
    sys.path_importer_cache.pop(os.getcwd(), None)  # It misses a file that was just written.
    return find_spec(top)


def _loose_sources(module: str, path: Path, seen: set[str]) -> Iterator[Source]:
    seen.add(module)
    text = decode_source(path.read_bytes())
    for node in ast.walk(ast.parse(text, str(path))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for name in [node.module or ""] if isinstance(node, ast.ImportFrom) else names:
            neighbour = path.with_name(f"{name}.py")
            foreign = name in sys.stdlib_module_names or path.parent.name.endswith("-packages")
            if name not in seen and not foreign and neighbour.is_file():
                yield from _loose_sources(name, neighbour, seen)
    yield Source(module, str(path), text)


def _installed_checksum(module: str) -> str:
    return _package_checksum(module.partition(".")[0])


@cache
def _package_checksum(top: str) -> str:
    """Taken once, as a package is imported once."""
    spec = find_spec(top)
    if spec is None:
        raise InputError(f"A worker lacks the plug-in package {top}: install it on every worker.")
    files = [
        file
        for folder in spec.submodule_search_locations or ()
        for file in sorted(Path(folder).rglob("*.py"))
    ]
    return digest(*(file.read_bytes() for file in files or [Path(str(spec.origin))]))


def _own_classes(module: str, sources: tuple[Source, ...] = ()) -> list[type[Settings]]:
    """The stage classes that a plug-in's package or files define."""
    tops = {module.partition(".")[0], *(source.module for source in sources)} - {"wordbench"}
    return [
        value
        for name, loaded in list(sys.modules.items())
        if name.partition(".")[0] in tops
        for value in list(vars(loaded).values())
        if isinstance(value, type) and Settings in value.__mro__ and value.__module__ == name
    ]


def _adopt(kind: type[Settings], checksum: str) -> None:
    _adopted.setdefault(kind, kind.version)
    inherited = [
        vars(base).get("version") for base in kind.__mro__ if base.__module__[:10] == "wordbench."
    ]
    kind.version = int(digest(checksum, inherited)[:16], 16)
    if kind.title is Settings.title:
        kind.title = _title  # type: ignore[method-assign]


def _adopt_from_main() -> None:
    """Classes of a script or a notebook: Dask sends those by value, and the value is hashed."""
    import cloudpickle  # type: ignore[import-untyped]

    kinds = _own_classes(_MAIN)
    for kind in kinds:
        kind.model_rebuild()
        _adopt(kind, "")
        kind.version = _adopted[kind]
    checksums = [digest(cloudpickle.dumps(kind)) for kind in kinds]
    for kind, checksum in zip(kinds, checksums, strict=True):
        _adopt(kind, checksum)


def _title(self: Settings) -> str:
    return f"The plug-in {type(self).__module__}:{type(self).__qualname__}"


def _restore(code: Code, module: str, name: str, fields: dict[str, Any]) -> Any:
    code.load()
    kind: Any = reduce(getattr, name.split("."), sys.modules[module])
    return kind.model_construct(**fields)
