"""The Zarr store: named arrays under a key that says how they were made.

An entry is a Zarr 3 group ``KIND/HASH``. It is encoded in memory and its files are written whole,
the group's ``zarr.json`` last. That file is the completion marker, and lists a checksum for every
other file, so a missing or damaged chunk is an error and never reads as zeros.

Two machines may round differently, and so bring different bytes for one key. No writer replaces a
file, and all write in the same order, so the first file in which they differ decides whose entry
is kept. The other writer discards its own and uses that one.
"""

import errno
import hashlib
import json
import os
import time
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from ..stages.arrays import Arrays
from ..stages.errors import InputError
from . import locations, zarr_arrays
from .formats import check_format
from .locations import Content
from .requests import map_requests

STORE_FORMAT = 2
KINDS = ("audio", "features", "vocabularies", "models", "costs", "exhibits")
USAGE = "usage"
MARKER = "zarr.json"
CHUNK_BYTES = 16 << 20
RIVAL_WAIT_S = 10.0
"""How long a writer waits for another to finish an entry, before it takes that one for dead."""
_FULL = (errno.ENOSPC, errno.EDQUOT)
_BYTES = (bytes, bytearray)
_as_json = json.JSONEncoder(sort_keys=True).encode

Value = TypeVar("Value")


class DamagedEntry(Exception):
    """An entry is missing or fails its checksums. Computing it again repairs it."""


@dataclass(frozen=True)
class Entry:
    arrays: Arrays
    attributes: Mapping[str, Any] = field(default_factory=dict)
    """Any JSON data."""


def digest(*parts: Any) -> str:
    """Hash JSON data and bytes, with the same result on every machine."""
    hashed = hashlib.sha256()
    for part in parts:
        if isinstance(part, memoryview):
            size = part.nbytes
        else:
            part = part if isinstance(part, _BYTES) else _as_json(part).encode()
            size = len(part)
        hashed.update(size.to_bytes(8, "little"))
        hashed.update(part)
    return hashed.hexdigest()[:32]


def default_location() -> str:
    """Return ``WORDBENCH_STORE``, or else a folder in the user's cache."""
    if named := os.environ.get("WORDBENCH_STORE"):
        return named
    # These two count on every system, though platformdirs heeds each only on its own.
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    if not cache and os.path.expanduser("~") == "~":
        raise InputError(
            "There is no home folder to keep the store in: give --store a folder, or set "
            "WORDBENCH_STORE."
        )
    return str(Path(cache or platformdirs.user_cache_dir()) / "wordbench" / "store")


@dataclass(frozen=True)
class Store:
    """The address of a store. It holds no data, so it is cheap to send to workers."""

    location: str

    @classmethod
    def open(cls, location: str | None = None) -> "Store":
        """Open a store, or make one in a new or empty folder."""
        store = cls(locations.absolute(location or default_location()))
        with store.opening():
            if not locations.exists(store.path(MARKER)):
                # Another run may be making the same store at this moment.
                if set(visible_names(store.location)) - {MARKER, USAGE, *KINDS}:
                    raise InputError(
                        f"{store.location} holds other files and is not a wordbench store: "
                        "give --store a new or empty folder."
                    )
                store.put(MARKER, _group({"wordbench": {"store_format": STORE_FORMAT}}))
            store.format()
            for kind in (*KINDS, USAGE):
                if not locations.exists(store.path(kind, MARKER)):
                    store.put(f"{kind}/{MARKER}", _group({}))
        return store

    @classmethod
    def existing(cls, location: str | None = None) -> "Store":
        """Open a store without making or changing anything."""
        store = cls(locations.absolute(location or default_location()))
        with store.opening():
            if not locations.exists(store.path(MARKER)):
                raise InputError(f"There is no store at {store.location}: name one with --store.")
            store.format()
        return store

    @contextmanager
    def opening(self) -> Iterator[None]:
        """Turn a failure of the first requests into advice to name another place."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            remote = locations.is_url(self.location)  # Its errors have no common class.
            if getattr(error, "errno", None) in _FULL or not (remote or isinstance(error, OSError)):
                raise
            reason = getattr(error, "strerror", None) or error
            remedy = (
                "check the bucket, the endpoint and your credentials"
                if remote
                else "give --store a folder that you can write, or set WORDBENCH_STORE"
            )
            raise InputError(
                f"The store {self.location} cannot be used ({reason}): {remedy}."
            ) from error

    def format(self) -> int:
        """Read the number of the store's format. One that is too new is an ``InputError``."""
        marker = self.path(MARKER)
        try:
            found = json.loads(locations.read_bytes(marker))["attributes"]["wordbench"]
            version = found["store_format"]
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{marker} is not the marker of a wordbench store: "
                "give --store a new or empty folder."
            ) from None
        check_format(version, STORE_FORMAT, f"The store {self.location}")
        return int(version)

    def has(self, key: str) -> bool:
        """Whether the entry was completed. Its checksums are checked when it is read."""
        return locations.exists(self.path(key, MARKER))

    def is_intact(self, key: str) -> bool:
        """Whether the entry is complete and passes its checksums."""
        return not self.damage(key)

    def damage(self, key: str) -> str:
        """Say what is wrong with an entry. The text is empty if nothing is."""
        try:
            self._files(key, self._header(key))
        except DamagedEntry as damage:
            return str(damage)
        return ""

    def select(self, keys: Sequence[str], test: Callable[[str], object]) -> list[str]:
        """Keep the keys that pass a test such as ``has``. A slow store is asked many at once."""
        return list(compress(keys, map_requests(test, keys)))

    def write(self, key: str, entry: Entry) -> bool:
        """Store an entry, unless another writer's is there first. Say whether this one is kept."""
        files: dict[str, Content] = {}
        for name, array in entry.arrays.items():
            files |= zarr_arrays.encode(name, array, CHUNK_BYTES)
        header = {
            "arrays": list(entry.arrays),
            "files": {name: zlib.crc32(data) for name, data in files.items()},
            "attributes": entry.attributes,
        }
        marker = _group({"wordbench": header, "checksum": digest(header)})
        if all(self._offer(key, name, data) for name, data in files.items()):
            if self._offer(key, MARKER, marker):
                return True
        else:
            deadline = time.monotonic() + RIVAL_WAIT_S
            while not self.has(key) and time.monotonic() < deadline:
                time.sleep(0.05)
        if self.is_intact(key):
            return False
        # What stands in the way is damaged, or was left by a writer that died.
        if self.has(key) and not self.is_intact(key):
            locations.remove_file(self.path(key, MARKER))
        for name, data in files.items():
            self.put(f"{key}/{name}", data)
        return self._offer(key, MARKER, marker)

    def put(self, name: str, data: Content) -> None:
        """Write or replace one file, which is named from the top of the store."""
        self._writing(lambda: locations.write_bytes(self.path(name), data))

    def _offer(self, key: str, name: str, data: Content) -> bool:
        """Write a file of an entry if it is absent, and say whether it now holds ``data``."""
        path = self.path(key, name)
        return self._writing(
            lambda: locations.create_bytes(path, data) or locations.read_bytes(path) == bytes(data)
        )

    def _writing(self, write: Callable[[], Value]) -> Value:
        try:
            try:
                return write()
            except FileNotFoundError:
                # Pruning took the file, or its empty folder, in the middle of the write.
                return write()
        except OSError as error:
            if error.errno not in _FULL:
                raise
            raise OSError(
                error.errno,
                f"There is no space left for the store {self.location}. Free some "
                "(`wordbench store prune` can), and the same command does only the rest.",
            ) from error

    def read(self, key: str) -> Entry:
        header = self._header(key)
        files = self._files(key, header)
        arrays = {name: zarr_arrays.decode(name, files) for name in header["arrays"]}
        return Entry(arrays, header["attributes"])

    def read_attributes(self, key: str) -> Mapping[str, Any]:
        """Read an entry's attributes without its arrays."""
        attributes: Mapping[str, Any] = self._header(key)["attributes"]
        return attributes

    def file_names(self, key: str) -> list[str]:
        """List the files that the entry's marker names."""
        return list(self._header(key)["files"])

    def _header(self, key: str) -> Any:
        try:
            found = json.loads(self._bytes(key, MARKER))["attributes"]
            if digest(found["wordbench"]) == found["checksum"]:
                return found["wordbench"]
        except (ValueError, KeyError, TypeError):
            pass
        raise DamagedEntry(f"{self.path(key, MARKER)} is damaged")

    def _files(self, key: str, header: Any) -> dict[str, bytes]:
        files = {name: self._bytes(key, name) for name in header["files"]}
        for name, data in files.items():
            if zlib.crc32(data) != header["files"][name]:
                raise DamagedEntry(f"{self.path(key, name)} fails its checksum")
        return files

    def _bytes(self, key: str, name: str) -> bytes:
        try:
            return locations.read_bytes(self.path(key, name))
        except FileNotFoundError:
            raise DamagedEntry(f"{self.path(key, name)} is missing") from None

    def path(self, *names: str) -> str:
        return "/".join([self.location.rstrip("/"), *names])


def visible_names(location: str) -> list[str]:
    """List what a folder that is about to be written to holds, leaving out hidden files."""
    if locations.exists(location) and not locations.is_folder(location):
        raise InputError(f"{location} is a file, where a folder is needed.")
    return [name for name in locations.list_names(location) if not name.startswith(".")]


def _group(attributes: Mapping[str, Any]) -> bytes:
    return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}).encode()
