"""A plug-in's source code: the text of loose files, and the checksum of a package."""

import ast
import linecache
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import decode_source, find_spec
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from ....stages.errors import InputError
from ....storage.store import digest


class Source(NamedTuple):
    """A module that is a single file, outside any package."""

    module: str
    path: str
    text: str


class SourceImporter(MetaPathFinder, Loader):
    """Runs the very text that was hashed: a plain import could give older code, or none."""

    def __init__(self) -> None:
        self._waiting: dict[str, Source] = {}

    def offer(self, sources: Sequence[Source]) -> None:
        """Make these the modules that the next import of their names gets."""
        for source in sources:
            self._waiting[source.module] = source
            sys.modules.pop(source.module, None)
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


def loose_sources(module: str, path: Path, seen: set[str]) -> Iterator[Source]:
    """The files beside ``path`` that it imports, and last the file itself."""
    seen.add(module)
    text = decode_source(path.read_bytes())
    for node in ast.walk(ast.parse(text, str(path))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for name in [node.module or ""] if isinstance(node, ast.ImportFrom) else names:
            neighbour = path.with_name(f"{name}.py")
            foreign = name in sys.stdlib_module_names or path.parent.name.endswith("-packages")
            if name not in seen and not foreign and neighbour.is_file():
                yield from loose_sources(name, neighbour, seen)
    yield Source(module, str(path), text)


def package_checksum(module: str) -> str:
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
