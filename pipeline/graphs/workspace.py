"""A task's view of the store, with a bounded memory of what its process has read."""

import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from ...storage.store import Entry, Store

MEMORY_BYTES = 192 << 20
# What an object of unknown size, such as a matcher or an entry's attributes, is counted as.
NOMINAL_BYTES = 1 << 20

Value = TypeVar("Value")

_memory: OrderedDict[tuple[str, str], tuple[Any, int]] = OrderedDict()
_lock = threading.Lock()


@dataclass(frozen=True)
class Workspace:
    store: Store
    run: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Memory is kept by run, so that each run reads and checks the store for itself."""

    def read(self, key: str) -> Entry:
        """An entry, shared with other tasks: its arrays must not be changed."""
        return self.remember(key, lambda: self.store.read(key), _size)

    def attributes(self, key: str) -> Mapping[str, Any]:
        return self.remember(f"{key}#attributes", lambda: self.store.read_attributes(key))

    def write(self, key: str, entry: Entry) -> None:
        self.store.write(key, entry)
        self.remember(key, lambda: entry, _size)

    def remember(
        self,
        name: str,
        make: Callable[[], Value],
        size: Callable[[Value], int] = lambda _: NOMINAL_BYTES,
    ) -> Value:
        """``make()``, or what it gave last time if that is still in memory."""
        key = (self.run, name)
        with _lock:
            if key in _memory:
                _memory.move_to_end(key)
                return cast(Value, _memory[key][0])
        value = make()
        with _lock:
            _memory[key] = (value, size(value))
            excess = sum(held for _, held in _memory.values()) - MEMORY_BYTES
            while excess > 0 and len(_memory) > 1:
                excess -= _memory.popitem(last=False)[1][1]
        return value

    def forget(self) -> None:
        """Free what this process holds for the run."""
        with _lock:
            for key in [key for key in _memory if key[0] == self.run]:
                del _memory[key]


def _size(entry: Entry) -> int:
    return NOMINAL_BYTES // 4 + sum(array.nbytes for array in entry.arrays.values())
