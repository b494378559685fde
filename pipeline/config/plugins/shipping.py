"""Getting a plug-in to the workers.

Its objects are pickled with the ``Code`` that they came from, so that a worker runs the code that
the cache key names, or refuses.
"""

import copyreg
import sys
import threading
from dataclasses import dataclass
from functools import reduce
from importlib import import_module
from types import ModuleType
from typing import Any

from ....stages.errors import InputError
from ....stages.settings import Settings
from .sources import Source, SourceImporter, package_checksum
from .stamps import stage_classes, stamp

_lock = threading.RLock()
_running: dict[str, str] = {}
"""For each plug-in module of this process, the hash of its code."""
_importer = SourceImporter()


@dataclass(frozen=True)
class Code:
    module: str
    checksum: str
    sources: tuple[Source, ...] = ()
    """A loose file and the neighbours that it imports. Packages are not sent."""

    def load(self) -> ModuleType:
        """The module, imported again unless this process already runs this very code."""
        with _lock:
            if _running.get(self.module) != self.checksum or self.module not in sys.modules:
                _importer.offer(self.sources)
                for source in self.sources:
                    _running.pop(source.module, None)
                if not self.sources and package_checksum(self.module) != self.checksum:
                    raise InputError(
                        f"A worker has other code for the plug-in {self.module} than this machine: "
                        "install the same version on every worker, and restart them."
                    )
                module = import_module(self.module)
                for kind in stage_classes(self.module, self.sources):
                    stamp(kind, self.checksum)
                    copyreg.pickle(kind, self._reduce)
                _running[self.module] = self.checksum
                return module
            return sys.modules[self.module]

    def _reduce(self, stage: Settings) -> tuple[Any, ...]:
        return _restore, (self, type(stage).__module__, type(stage).__qualname__, dict(stage))


def _restore(code: Code, module: str, name: str, fields: dict[str, Any]) -> Any:
    code.load()
    kind: Any = reduce(getattr, name.split("."), sys.modules[module])
    return kind.model_construct(**fields)
