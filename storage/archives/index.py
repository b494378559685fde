"""What one pass over a container leaves in the store: an index, and perhaps the members' bytes.

A ZIP or plain tar file on a disk is read in place. Any other container can be read well only from
start to end, whereas tasks want its clips word by word. Its members are therefore copied end to end
into numbered blocks. No member's name ever becomes the name of a file.
"""

import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...stages.arrays import Array, Arrays
from .. import locations
from ..store import DamagedEntry, Entry, Store, digest
from .members import Member, plain_name

INDEX_VERSION = 1
BLOCK_BYTES = 8 << 20
IN_PLACE, IN_BLOCKS, IN_INDEX = range(3)
_LARGEST_TEXT, _ALL_TEXTS = 1 << 20, 64 << 20
# Listings and labels are read on every run, so the small ones are kept with the index.
_TEXT_NAMES = (".txt", ".lab", ".cls", ".json", ".jsonl", ".csv", ".tsv", ".textgrid", ".phn")


@dataclass(frozen=True)
class Index:
    rows: Mapping[str, int]
    """Each member's row of ``table``, by its name."""
    table: Array
    """For each member: where it is kept, its offset there, its size and its CRC-32."""
    texts: Array
    left_out: Sequence[tuple[str, str]]
    """The members that cannot be used, each with the reason."""

    @classmethod
    def of(cls, entry: Entry) -> "Index":
        names, arrays = entry.attributes["names"], entry.arrays
        rows = dict(zip(names, range(len(names)), strict=True))
        return cls(rows, arrays["table"], arrays["texts"], entry.attributes["left_out"])


@dataclass(frozen=True)
class Shelf:
    """The entries of one state of one container."""

    store: Store
    identity: str

    def key(self, part: int | str) -> str:
        return f"audio/{digest('archive', INDEX_VERSION, BLOCK_BYTES, self.identity, part)}"

    def load(self) -> Index | None:
        try:
            return Index.of(self.store.read(self.key("index")))
        except DamagedEntry:
            return None

    def fill(self, members: Iterable[Member], in_place: bool) -> Index:
        """Store what a pass finds. The index comes last, so a killed pass is done again."""
        blocks, texts = _BlockWriter(self), bytearray()
        found: dict[str, tuple[int, int, int, int]] = {}
        links, left_out = {}, []
        for member in members:
            name = plain_name(member.name)
            if name in found:
                left_out.append((name, "is in the archive twice; the later one is used"))
            if not name:
                left_out.append((member.name, "has a name that leads out of the archive"))
            elif member.open is None:
                links[name] = plain_name(member.link)
            elif _is_small_text(member) and len(texts) < _ALL_TEXTS:
                found[name] = (IN_INDEX, len(texts), member.size, 0)
                with member.open() as file:
                    texts += file.read()
            elif in_place:
                found[name] = (IN_PLACE, member.offset, member.size, 0)
            else:
                start = blocks.length
                with member.open() as file:
                    checksum = blocks.append(iter(partial(file.read, BLOCK_BYTES), b""))
                found[name] = (IN_BLOCKS, start, blocks.length - start, checksum)
        blocks.finish()
        for name, target in links.items():
            if target in found:
                found[name] = found[target]
            else:
                left_out.append((name, "is a link or a device, and no file of the archive"))
        table = np.array(list(found.values()), np.int64).reshape(-1, 4)
        arrays: Arrays = {"table": table, "texts": np.frombuffer(texts, np.uint8)}
        entry = Entry(arrays, {"names": list(found), "left_out": left_out})
        self.store.write(self.key("index"), entry)
        return Index.of(entry)

    def pieces(self, offset: int, size: int, checksum: int) -> Iterator[bytes]:
        """A member's bytes from the blocks. ``DamagedEntry`` is raised before the end, if due."""
        end, running = offset + size, 0
        while offset < end:
            block, start = divmod(offset, BLOCK_BYTES)
            count = min(end - offset, BLOCK_BYTES - start)
            # A block is one uncompressed chunk, so a member is read without the rest of it.
            path = self.store.path(self.key(block), "bytes/c/0")
            try:
                data = locations.read_range(path, start, count)
            except FileNotFoundError:
                raise DamagedEntry(f"{path} is missing") from None
            offset, running = offset + count, zlib.crc32(data, running)
            yield data
        if running != checksum:
            raise DamagedEntry(f"A copy of a member in {self.store.location} fails its checksum")


def _is_small_text(member: Member) -> bool:
    return member.size <= _LARGEST_TEXT and member.name.lower().endswith(_TEXT_NAMES)


class _BlockWriter:
    def __init__(self, shelf: Shelf) -> None:
        self._shelf = shelf
        self._pending = bytearray()
        self.length = 0

    def append(self, pieces: Iterable[bytes]) -> int:
        """Add a member's bytes, and return their CRC-32."""
        checksum = 0
        for piece in pieces:
            checksum = zlib.crc32(piece, checksum)
            self._pending += piece
            self.length += len(piece)
            if len(self._pending) >= BLOCK_BYTES:
                self._write()
        return checksum

    def finish(self) -> None:
        if self._pending:
            self._write()

    def _write(self) -> None:
        key = self._shelf.key((self.length - len(self._pending)) // BLOCK_BYTES)
        data = np.frombuffer(self._pending[:BLOCK_BYTES], np.uint8)
        del self._pending[:BLOCK_BYTES]
        if not self._shelf.store.is_intact(key):
            self._shelf.store.write(key, Entry({"bytes": data}))
