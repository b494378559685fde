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
from functools import partial

from ..stages.arrays import evenly_spaced
from . import locations
from .locations import remove_file
from .requests import map_requests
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
_ENTRIES_AT_ONCE = 250
_SAMPLE_ENTRIES = 64
_HASH = re.compile("[0-9a-f]{32}")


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
    """Say what is wrong with each finished entry that fails its checksums."""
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
    """Choose what to prune: debris, entries unused for ``unused_s``, then the least recent."""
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
    for start in range(0, len(chosen), _ENTRIES_AT_ONCE):
        if time.monotonic() >= due:
            leases = [name for name, _, live in _records(store) if live]
            claimed = {key for name in leases for key in read_keys(store, name) or ()}
            due = time.monotonic() + _RECHECK_S
        free = [h for h in chosen[start : start + _ENTRIES_AT_ONCE] if h.key not in claimed]
        _remove_entries(store, free)
        removed += free
    kept = {f"{kind}/{name}" for kind in KINDS for name in locations.list_names(store.path(kind))}
    for name, _, live in _records(store):
        keys = None if live else read_keys(store, name)
        if keys is not None and not any(key in kept and store.has(key) for key in keys):
            remove_file(store.path(name))
    return removed


def estimate_size(store: Store) -> int:
    """Estimate the bytes in a local store from a sample of each kind, in a few milliseconds."""
    size = 0
    for kind in KINDS:
        names = [name for name in locations.list_names(store.path(kind)) if _HASH.fullmatch(name)]
        sample = [f"{kind}/{names[at]}/" for at in evenly_spaced(len(names), _SAMPLE_ENTRIES)]
        held = sum(max(size, 0) for folder in sample for _, size, _ in _walk(store, folder))
        size += held * len(names) // max(len(sample), 1)
    return size


def _remove_entries(store: Store, holdings: Sequence[Holding]) -> None:
    owned = list(zip(holdings, map_requests(partial(_own_files, store), holdings), strict=True))
    # The markers go first, so that an interrupted prune leaves nothing that looks whole.
    locations.remove_files([store.path(h.key, MARKER) for h in holdings if h.finished])
    locations.remove_files(
        [store.path(h.key, n) for h, names in owned for n in names if n != MARKER]
    )
    if not locations.is_url(store.location):
        list(map_requests(lambda pair: _remove_folders(store, *pair), owned))


def _own_files(store: Store, holding: Holding) -> list[str]:
    """List the files of an entry that wordbench wrote, and flag an entry that has others."""
    names = list(holding.files)
    with suppress(DamagedEntry):
        own = {MARKER, *store.file_names(holding.key)}
        names = [name for name in names if name in own or name.endswith(".partial")]
    if len(names) < len(holding.files):
        store.put(f"{holding.key}/{_FOREIGN}", b"")
    return names


def _remove_folders(store: Store, holding: Holding, names: Sequence[str]) -> None:
    parts = [name.split("/") for name in names]
    folders = {tuple(path[:depth]) for path in parts for depth in range(len(path))}
    for folder in sorted(folders, key=len, reverse=True):
        with suppress(OSError):
            os.rmdir(store.path(holding.key, *folder))


def _records(store: Store) -> list[tuple[str, float, bool]]:
    """List each usage record's name and time, and whether its run is alive."""
    return [
        (name, written, name.endswith(RUNNING) and time.time() - written < LEASE_S)
        for name, size, written in _walk(store, f"{USAGE}/")
        if size >= 0 and _RECORD.fullmatch(name)
    ]


def _walk(store: Store, folder: str) -> Iterator[tuple[str, int, float]]:
    """Yield each file's name in the store, its size and its time. A link's size is -1."""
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
    except (FileNotFoundError, NotADirectoryError):
        return
    for entry in entries:
        if entry.is_dir(follow_symlinks=False):
            yield from _walk(store, f"{folder}{entry.name}/")
            continue
        with suppress(FileNotFoundError):  # A running job renames its files as it finishes them.
            status = entry.stat(follow_symlinks=False)
            size = status.st_size if entry.is_file(follow_symlinks=False) else -1
            yield folder + entry.name, size, status.st_mtime
