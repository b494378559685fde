"""A task's view of the store, with a bounded memory of what its process has read."""

import threading
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from cachetools import LRUCache

from ...cluster.tasks import this_worker, worker_title
from ...storage.store import Entry, Store
from .readiness import Expected, file_problem, refuse

MEMORY_BYTES = 192 << 20
# What an object of unknown size, such as a matcher or an entry's attributes, is counted as.
NOMINAL_BYTES = 1 << 20

Value = TypeVar("Value")

# Values with their sizes. One that is larger than the whole memory is kept, alone.
_memory: LRUCache[tuple[str, str], tuple[Any, int]] = LRUCache(
    MEMORY_BYTES, lambda held: min(held[1], MEMORY_BYTES)
)
_provided: dict[str, dict[str, Entry]] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Workspace:
    store: Store
    run: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Memory is kept by run, so that each run reads and checks the store for itself."""
    expected: Expected | None = None
    """Given when tasks may run on other machines."""
    repairs: int = 0
    """A repair may give an entry other bytes, so what was read before one is not used after it."""

    def check(self, files: Sequence[str]) -> None:
        """Stop a task on an unfit worker, which may have joined after the checks before work."""
        if self.expected is None or (worker := this_worker()) is None:
            return
        if problem := self.remember("#problem", self.expected.problem, len) or file_problem(files):
            refuse({worker_title(worker.name, worker.address): problem})

    def read(self, key: str) -> Entry:
        """Read an entry. Other tasks share it, so its arrays must not be changed."""
        return self.remember(key, lambda: self.store.read(key), _size)

    def attributes(self, key: str) -> Mapping[str, Any]:
        """Read an entry's attributes, which must not be changed, without its arrays."""

        def found() -> Mapping[str, Any]:
            with _lock:
                held = _memory.get((self.run, f"{self.repairs} {key}"))
            return cast(Entry, held[0]).attributes if held else self.store.read_attributes(key)

        return self.remember(f"{key}#attributes", found)

    def write(self, key: str, entry: Entry) -> None:
        """Store an entry. If another machine's was first, tasks read that one like everyone."""
        if self.store.write(key, entry):
            self.remember(key, lambda: entry, _size)

    def provide(self, key: str, entry: Entry) -> None:
        """Store an entry that no job makes, and keep it at hand in case the store loses it."""
        _provided.setdefault(self.run, {})[key] = entry
        if not self.store.is_intact(key):
            self.write(key, entry)

    def provided(self) -> list[str]:
        return list(_provided.get(self.run, {}))

    def restore(self) -> None:
        """Write again those provided entries that are damaged."""
        for key, entry in list(_provided.get(self.run, {}).items()):
            self.provide(key, entry)

    def remember(
        self,
        name: str,
        make: Callable[[], Value],
        size: Callable[[Value], int] = lambda _: NOMINAL_BYTES,
    ) -> Value:
        """Return ``make()``, or what it gave last time if that is still in memory."""
        key = (self.run, f"{self.repairs} {name}")
        with _lock:
            try:
                return cast(Value, _memory[key][0])
            except KeyError:
                pass
        value = make()
        with _lock:
            _memory[key] = (value, size(value))
        return value

    def forget(self) -> None:
        """Free what this process holds for the run."""
        with _lock:
            _provided.pop(self.run, None)
            for key in [key for key in _memory if key[0] == self.run]:
                del _memory[key]


def _size(entry: Entry) -> int:
    return NOMINAL_BYTES // 4 + sum(array.nbytes for array in entry.arrays.values())
