"""Records of the entries that runs use, so that pruning knows what to spare.

A run keeps ``usage/RUN.running`` fresh while it lives, and leaves ``usage/HASH.used`` behind. Each
is a JSON list of keys, and its time of writing is when they were last used.
"""

import json
import threading
from collections.abc import Iterable
from contextlib import suppress

from . import locations
from .locations import remove_file
from .store import USAGE, Store, digest

REFRESH_S = 60
# After this long without a refresh a run counts as dead. It also allows for clocks that differ.
LEASE_S = 15 * 60
RUNNING, USED = ".running", ".used"


class Lease:
    """A living run's record. Whoever can read it sees the same store as the run."""

    def __init__(self, store: Store, run: str) -> None:
        self._store = store
        self.name = f"{USAGE}/{run}{RUNNING}"
        self._keys: set[str] = set()
        self._lock = threading.Lock()
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._refresh, daemon=True)

    def __enter__(self) -> "Lease":
        with self._store.opening():
            self._write(self.name)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._thread.join()
        # The record only guides pruning, so it must not hide why the run ended.
        with suppress(Exception):
            remove_file(self._store.path(self.name))
            if self._keys:
                # Named by content, so that repeating a run adds no file.
                self._write(f"{USAGE}/{digest(sorted(self._keys))}{USED}")

    def add(self, keys: Iterable[str]) -> None:
        with self._lock:
            before = len(self._keys)
            self._keys.update(keys)
            grown = len(self._keys) > before
        if grown:
            self._write(self.name)

    def _refresh(self) -> None:
        while not self._ended.wait(REFRESH_S):
            with suppress(Exception):
                self._write(self.name)

    def _write(self, name: str) -> None:
        with self._lock:
            self._store.put(name, json.dumps(sorted(self._keys)).encode())


def read_keys(store: Store, name: str) -> list[str] | None:
    """Read the keys in a record. A file that is gone, or is no record, gives None."""
    try:
        keys = json.loads(locations.read_bytes(store.path(name)))
    except (FileNotFoundError, ValueError):
        return None
    return keys if isinstance(keys, list) and all(isinstance(k, str) for k in keys) else None
