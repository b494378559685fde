"""The table of a corpus's readable clips, from which folds and batches are picked."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

import numpy as np

from ...stages.arrays import Array
from ...storage.corpora.corpus import Clip
from ...storage.store import digest

if TYPE_CHECKING:
    from ..runtime.jobs import Job

Column: TypeAlias = Literal[
    "word", "speaker", "chunk", "row", "sound", "rate_hz", "length", "bandwidth_hz", "annotation"
]

# The type in which each field of a ``Recording`` is kept, in the order of the fields.
_TYPES: dict[str, type] = {
    "clip": object,
    "chunk": object,
    "row": np.int32,
    "sound": bytes,
    "rate_hz": np.int32,
    "length": np.int32,
    "bandwidth_hz": np.int32,
    "annotation": bytes,
}
_BLOCK_ROWS = 4096


@dataclass(frozen=True, eq=False)
class Chunk:
    """Clips that are stored together: one entry of audio, and one entry for each front end."""

    job: "Job"
    sound: str
    """A hash of the sound alone, so that renamed or touched files keep their features."""


@dataclass(frozen=True, slots=True)
class Recording:
    """A readable clip, and where its sound is in the store."""

    clip: Clip
    chunk: Chunk
    row: int
    sound: str
    """A hash of the decoded samples."""
    rate_hz: int
    """0 for precomputed features."""
    length: int
    """In samples, or in frames for precomputed features."""
    bandwidth_hz: int = 0
    """0 for precomputed features."""
    annotation: str = ""
    """A hash of whatever else training may read about the clip."""


@dataclass(frozen=True, eq=False)
class Recordings:
    """Some rows of the table.

    The table is kept as arrays, at about 80 bytes a clip, so that a million clips are planned in
    seconds. A ``Recording`` is made only when it is asked for.
    """

    _columns: Mapping[str, Array]
    _names: Mapping[str, list[str]]
    _chunks: Array
    _positions: Array

    @classmethod
    def of(cls, recordings: Sequence[Recording]) -> Self:
        """Make a table of the recordings, in their order."""
        return cls._of_columns(
            {name: _column([getattr(r, name) for r in recordings], name) for name in _TYPES}
        )

    @classmethod
    def in_label_order(cls, parts: Sequence[Mapping[str, Array]]) -> Self:
        """Join the ``chunk_columns`` of a corpus, and sort the rows by word, speaker and path."""
        table = cls._of_columns({name: np.concatenate([p[name] for p in parts]) for name in _TYPES})
        paths = _column([clip.path for clip in table.clips()], "clip")
        table = table.pick(np.argsort(paths, kind="stable"))
        return table.pick(np.lexsort((table.column("speaker"), table.column("word"))))

    @classmethod
    def _of_columns(cls, columns: dict[str, Array]) -> Self:
        clips, names = columns["clip"].tolist(), {}
        for name in ("word", "speaker"):
            names[name], columns[name] = _numbered(list(map(attrgetter(name), clips)), sorted)
        chunks, columns["chunk"] = _numbered(columns["chunk"].tolist(), list)
        return cls(columns, names, _column(chunks, "chunk"), np.arange(len(clips), dtype=np.int32))

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Iterator[Recording]:
        for start in range(0, len(self), _BLOCK_ROWS):
            positions = self._positions[start : start + _BLOCK_ROWS]
            block = {name: self._columns[name][positions] for name in _TYPES}
            block["chunk"] = self._chunks[block["chunk"]]
            for name in ("sound", "annotation"):
                block[name] = block[name].astype(str)
            yield from map(Recording, *(column.tolist() for column in block.values()))

    def clips(self) -> list[Clip]:
        """List the rows' clips, which is much quicker than going through their recordings."""
        return list(self._columns["clip"][self._positions].tolist())

    def chunks(self) -> list[Chunk]:
        """List the chunks that hold these rows, in the order of their numbers."""
        return list(self._chunks[np.unique(self.column("chunk"))].tolist())

    def pick(self, positions: Array | Sequence[int] | slice) -> Self:
        return type(self)(self._columns, self._names, self._chunks, self._positions[positions])

    def joined(self, other: Self) -> Self:
        """Add rows that were picked from the same table."""
        positions = np.concatenate([self._positions, other._positions])
        return type(self)(self._columns, self._names, self._chunks, positions)

    def column(self, name: Column) -> Array:
        """Give a value for each row. Words and speakers are numbered in the order of names."""
        return self._columns[name][self._positions]

    def labels(self, name: Literal["word", "speaker"]) -> list[str]:
        """List the words or speakers among these rows, sorted."""
        present = np.flatnonzero(np.bincount(self.column(name)))
        return [self._names[name][number] for number in present.tolist()]

    def numbers(self, name: Literal["word", "speaker"]) -> Array:
        """Give each row's place in ``labels``, which does not depend on the rest of the table."""
        column = self.column(name)
        return np.asarray((np.cumsum(np.bincount(column) > 0) - 1)[column], "<i4")

    def digest(self, name: Literal["sound", "annotation"]) -> str:
        """Hash the rows' hashes into one."""
        return digest(b" ".join(self.column(name).tolist()))

    def fingerprint(self) -> str:
        """Hash the sorted list of every row's word, speaker and sound, written as JSON."""
        ordered = self.pick(np.lexsort([self.column(n) for n in ("sound", "speaker", "word")]))
        text = bytearray(b"[")
        for start in range(0, len(self), _BLOCK_ROWS):
            block = ordered.pick(slice(start, start + _BLOCK_ROWS))
            rows = zip(block.clips(), block.column("sound").astype(str).tolist(), strict=True)
            text += b", " if start else b""
            text += json.dumps([(c.word, c.speaker, s) for c, s in rows])[1:-1].encode()
        text += b"]"
        return digest(text)


def chunk_columns(
    clips: Sequence[Clip], chunk: Chunk, about: Mapping[str, Any]
) -> dict[str, Array]:
    """Give the table's columns for one chunk, from the attributes of its audio entry."""
    phone_times = about.get("phone_times") or [()] * len(clips)
    values = {
        "clip": clips,
        "chunk": [chunk] * len(clips),
        "row": range(len(clips)),
        "sound": about["sounds"],
        "rate_hz": about["rates_hz"],
        "length": about["lengths"],
        "bandwidth_hz": about["bandwidths_hz"],
        "annotation": [digest(times) if times else "" for times in phone_times],
    }
    return {name: _column(column, name) for name, column in values.items()}


def _column(values: Sequence[Any], name: str) -> Array:
    kind = _TYPES[name]
    return np.fromiter(values, object, len(values)) if kind is object else np.array(values, kind)


def _numbered(labels: Sequence[Any], order: Callable[[Any], list[Any]]) -> tuple[list[Any], Array]:
    """Give the distinct labels, arranged by ``order``, and each label's place among them."""
    numbers = {label: number for number, label in enumerate(order(dict.fromkeys(labels)))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, labels), np.int32, len(labels))
