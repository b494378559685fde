"""An open container, whose members can be read in any order by any thread."""

import io
import os
import tempfile
import threading
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, partial
from typing import IO

from cachetools import LRUCache

from ...stages.errors import InputError
from .. import locations
from ..store import DamagedEntry, Store, default_location, digest
from .index import BLOCK_BYTES, IN_BLOCKS, IN_INDEX, Index, Shelf
from .kinds import Kind, decompressed, kind_of, open_file
from .members import DAMAGE, Allowance, tar_members, zip_members
from .parquet import parquet_members

_REMEMBERED_MEMBERS = 4_000_000
_REMOTE_STAMP_S = 60.0
"""How long a remote file counts as unchanged, since asking costs a request."""

_store: ContextVar[str | None] = ContextVar("archive store", default=None)


class DamagedMember(InputError):
    """A member's own bytes cannot be unpacked. The rest of the archive may be sound."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


@contextmanager
def kept_in(store: str | None) -> Iterator[None]:
    """Name the store, or with None the default one, for the archives that the block opens."""
    token = _store.set(store or "")
    try:
        yield
    finally:
        _store.reset(token)


class Archive:
    def __init__(self, location: str, stamp: str, store: Store) -> None:
        self.location, self.stamp, self.store = location, stamp, store
        self.checked_at = time.monotonic()
        self._shelf = Shelf(store, digest(location, stamp))
        self._lock = threading.Lock()
        self._passes = 0
        self.index = self._shelf.load() or self._pass()

    @cached_property
    def kind(self) -> Kind:
        if (kind := kind_of(self.location)) is None:
            raise InputError(f"{self.location} is not a ZIP, tar or Parquet file.")
        return kind

    @cached_property
    def folders(self) -> dict[str, set[str]]:
        """The names in each folder. The top one is called by the empty name."""
        folders: dict[str, set[str]] = {"": set()}
        for name in self.index.rows:
            while name:
                name, _, last = name.rpartition("/")
                known = name in folders
                folders.setdefault(name, set()).add(last)
                if known:
                    break
        return folders

    def size(self, name: str) -> int:
        return int(self.index.table[self.index.rows[name], 2])

    def open(self, name: str) -> IO[bytes]:
        """Give a member as a file of its own. Copies that the store has lost are made again."""
        passes = self._passes
        try:
            return self._file(name)
        except DamagedEntry:
            with self._lock:
                if self._passes == passes:
                    self._pass()
            return self._file(name)

    def _file(self, name: str) -> IO[bytes]:
        pieces = self._pieces(name)
        if self.size(name) <= 4 * BLOCK_BYTES:
            return io.BytesIO(b"".join(pieces))
        file = tempfile.TemporaryFile()  # noqa: SIM115 (the caller closes it)
        file.writelines(pieces)
        file.seek(0)
        return file

    def _pieces(self, name: str) -> Iterator[bytes]:
        where, offset, size, checksum = self.index.table[self.index.rows[name]].tolist()
        if where == IN_INDEX:
            yield self.index.texts[offset : offset + size].tobytes()
        elif where == IN_BLOCKS:
            yield from self._shelf.pieces(offset, size, checksum)
        elif self.kind == "tar":
            for start in range(0, size, BLOCK_BYTES):
                count = min(BLOCK_BYTES, size - start)
                yield locations.read_range(self.location, offset + start, count)
        else:
            with self._lock:
                archive = self._zip
            try:
                with archive.open(archive.infolist()[offset]) as file:
                    yield from iter(partial(file.read, BLOCK_BYTES), b"")
            except DAMAGE as error:
                reason = f"damaged in its archive ({error})"
                message = f"{self.location}: {name} is {reason}. Copy the archive again."
                raise DamagedMember(message, reason) from error

    @cached_property
    def _zip(self) -> zipfile.ZipFile:
        return zipfile.ZipFile(self.location)

    def _pass(self) -> Index:
        kind = self.kind
        try:
            with open_file(self.location) as file:
                allowance = Allowance(self.location, file.seek(0, io.SEEK_END))
                file.seek(0)
                in_place = not locations.is_url(self.location) and decompressed(file) is file
                if kind == "ZIP":
                    members = zip_members(zipfile.ZipFile(file), allowance)
                elif kind == "tar":
                    members = tar_members(file, allowance, in_place)
                else:
                    members, in_place = parquet_members(file, allowance), False
                index = self._shelf.fill(members, in_place)
        except DAMAGE as error:
            raise InputError(
                f"{self.location} is a damaged or incomplete {kind} archive ({error}). "
                "Copy it again."
            ) from error
        self._passes += 1
        return index


# By process too, because a forked one would share the position in an open ZIP file.
_open: LRUCache[tuple[int, str], Archive] = LRUCache(
    _REMEMBERED_MEMBERS, lambda archive: min(len(archive.index.rows) + 100, _REMEMBERED_MEMBERS)
)
_lock = threading.RLock()


def open_archive(location: str, afresh: bool = False) -> Archive:
    """Open a container, or give it as this process has it open, if the file has not changed."""
    named = _store.get()
    store = None if named is None else locations.absolute(named or default_location())
    with _lock:
        held = _open.get((os.getpid(), location))
        if held is not None and store not in (None, held.store.location):
            held = None
        recent = held is not None and time.monotonic() < held.checked_at + _REMOTE_STAMP_S
        if held is not None and recent and locations.is_url(location) and not afresh:
            return held
        stamp = locations.version(location)
        if held is None or held.stamp != stamp:
            held = _open[os.getpid(), location] = Archive(location, stamp, Store.open(store))
        held.checked_at = time.monotonic()
        return held
