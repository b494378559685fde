"""Listing what a store holds, and pruning it.

Only a file whose whole path has a form that wordbench writes counts as the store's own. Links are
never followed, and a folder is removed only once it is empty.
"""

import os
import re
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

from . import locations
from .locations import remove_file
from .store import KINDS, MARKER, USAGE, DamagedEntry, Store
from .usage import LEASE_S, RUNNING, read_keys

_PARTIAL = r"\.[0-9a-f]{16}\.partial"
_IN_ENTRY = re.compile(
    rf"(?P<key>(?:{'|'.join(KINDS)})/[0-9a-f]{{32}})/"
    rf"(?P<name>(?:[^/]+/)*?(?:zarr\.json|{_PARTIAL}|(?<=/)c(?:/\d+)*(?:/{_PARTIAL})?))"
)
_RECORD = re.compile(rf"{USAGE}/[0-9a-f]{{32}}\.(?:running|used)")
_FIXED = {MARKER, *(f"{kind}/{MARKER}" for kind in (*KINDS, USAGE))}
# Left in a pruned entry to which someone had added arrays, or they would pass for unfinished work.
_FOREIGN = ".foreign"
_RECHECK_S = 1.0


@dataclass
class Holding:
    """An entry, or what was written of one."""

    key: str
    files: dict[str, int] = field(default_factory=dict)
    """Sizes in bytes, by name within the entry."""
    written: float = 0.0
    """In seconds since 1970, as is ``used``."""
    used: float = 0.0
    in_use: bool = False

    @property
    def kind(self) -> str:
        return self.key.partition("/")[0]

    @property
    def size(self) -> int:
        return sum(self.files.values())

    @property
    def finished(self) -> bool:
        return MARKER in self.files


@dataclass(frozen=True)
class Inventory:
    holdings: Sequence[Holding]
    others: Sequence[str]
    """Files that are no part of an entry or a record."""
    running: int
    """How many runs are using the store."""


def take_inventory(store: Store) -> Inventory:
    holdings: dict[str, Holding] = {}
    others = []
    for name, size, written in _walk(store, ""):
        if size >= 0 and (found := _IN_ENTRY.fullmatch(name)):
            holding = holdings.setdefault(found["key"], Holding(found["key"]))
            holding.files[found["name"]] = size
            holding.written = holding.used = max(holding.written, written)
        elif name not in _FIXED and not _RECORD.fullmatch(name):
            others.append(name)
    for flag in [name for name in others if name.endswith(f"/{_FOREIGN}")]:
        others.remove(flag)
        key = flag.rpartition("/")[0]
        if key in holdings and not holdings[key].finished:
            others += [f"{key}/{name}" for name in holdings.pop(key).files]
    running = 0
    for name, written, live in _records(store):
        running += live
        for key in read_keys(store, name) or ():
            if key in holdings:
                holdings[key].used = max(holdings[key].used, written)
                holdings[key].in_use |= live
    return Inventory([holdings[key] for key in sorted(holdings)], sorted(others), running)


def find_damage(store: Store, holdings: Sequence[Holding]) -> dict[str, str]:
    """What is wrong with each finished entry that fails its checksums."""
    damaged = store.select([h.key for h in holdings if h.finished], store.damage)
    # A second look clears entries that were being pruned or repaired during the first.
    return {key: why for key in damaged if (why := store.damage(key)) and store.has(key)}


def choose(
    inventory: Inventory,
    *,
    damaged: Collection[str] = (),
    unused_s: float | None = None,
    most_bytes: int | None = None,
    kinds: Collection[str] = KINDS,
) -> list[Holding]:
    """What to prune: debris, what is older than ``unused_s``, then the least recently used."""
    now = time.time()
    size = sum(holding.size for holding in inventory.holdings)
    free = [h for h in inventory.holdings if h.kind in kinds and not h.in_use]
    chosen = []
    for holding in sorted(free, key=lambda h: (h.finished and h.key not in damaged, h.used)):
        if holding.finished:
            unwanted = (
                holding.key in damaged
                or (unused_s is not None and (unused_s == 0 or now - holding.used >= unused_s))
                or (most_bytes is not None and size > most_bytes)
            )
        else:
            # The workers of a run that has just ended may still be writing it.
            unwanted = not inventory.running or now - holding.written > LEASE_S
        if unwanted:
            chosen.append(holding)
            size -= holding.size
    return chosen


def prune(store: Store, chosen: Sequence[Holding]) -> list[Holding]:
    """Remove those of ``chosen`` that no run has claimed since, and say which they were."""
    removed = []
    claimed: set[str] = set()
    due = 0.0
    for holding in chosen:
        if time.monotonic() >= due:
            leases = [name for name, _, live in _records(store) if live]
            claimed = {key for name in leases for key in read_keys(store, name) or ()}
            due = time.monotonic() + _RECHECK_S
        if holding.key not in claimed:
            _remove_entry(store, holding)
            removed.append(holding)
    for name, _, live in _records(store):
        keys = None if live else read_keys(store, name)
        if keys is not None and not any(map(store.has, keys)):
            remove_file(store.path(name))
    return removed


def _remove_entry(store: Store, holding: Holding) -> None:
    names = list(holding.files)
    with suppress(DamagedEntry):
        own = {MARKER, *store.file_names(holding.key)}
        names = [name for name in names if name in own or name.endswith(".partial")]
    if len(names) < len(holding.files):
        store.put(f"{holding.key}/{_FOREIGN}", b"")
    # The marker goes first, so that an interrupted prune leaves nothing that looks whole.
    for name in sorted(names, key=lambda name: name != MARKER):
        remove_file(store.path(holding.key, name))
    if not locations.is_url(store.location):
        parts = [name.split("/") for name in names]
        folders = {tuple(path[:depth]) for path in parts for depth in range(len(path))}
        for folder in sorted(folders, key=len, reverse=True):
            with suppress(OSError):
                os.rmdir(store.path(holding.key, *folder))


def _records(store: Store) -> list[tuple[str, float, bool]]:
    """Each usage record's name and time, and whether its run is alive."""
    return [
        (name, written, name.endswith(RUNNING) and time.time() - written < LEASE_S)
        for name, size, written in _walk(store, f"{USAGE}/")
        if size >= 0 and _RECORD.fullmatch(name)
    ]


def _walk(store: Store, folder: str) -> Iterator[tuple[str, int, float]]:
    """Each file's name from the top of the store, size and time. A link's size is -1."""
    if locations.is_url(store.location):
        system, top = locations.filesystem(store.location)
        system.invalidate_cache()
        for path, about in system.find(f"{top}/{folder}".rstrip("/"), detail=True).items():
            times = (about.get(name) for name in ("LastModified", "mtime", "updated", "created"))
            written = next(filter(None, times), None) or time.time()
            if isinstance(written, str):
                written = datetime.fromisoformat(written)
            seconds = written.timestamp() if isinstance(written, datetime) else float(written)
            yield path[len(top) + 1 :], about["size"], seconds
        return
    try:
        entries = list(os.scandir(store.path(folder)))
    except FileNotFoundError:
        return
    for entry in entries:
        if entry.is_dir(follow_symlinks=False):
            yield from _walk(store, f"{folder}{entry.name}/")
            continue
        with suppress(FileNotFoundError):  # A running job renames its files as it finishes them.
            status = entry.stat(follow_symlinks=False)
            size = status.st_size if entry.is_file(follow_symlinks=False) else -1
            yield folder + entry.name, size, status.st_mtime
