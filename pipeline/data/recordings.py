"""The table of a corpus's readable clips, from which folds and batches are picked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Self, TypeAlias

import numpy as np

from ...stages.arrays import Array
from ...storage.corpora.corpus import Clip
from ...storage.store import digest

if TYPE_CHECKING:
    from ..runtime.jobs import Job

Column: TypeAlias = Literal["word", "speaker", "chunk", "row", "rate_hz", "sound", "annotation"]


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
    """Some rows of the table. It is also kept as arrays, to plan a million clips in seconds."""

    _all: Array
    _columns: dict[Column, Array]
    _names: dict[Column, list[str]]
    _positions: Array

    @classmethod
    def of(cls, recordings: Sequence[Recording]) -> Self:
        chunks: dict[Chunk, int] = {}
        words, word_numbers = _numbered([r.clip.word for r in recordings])
        speakers, speaker_numbers = _numbered([r.clip.speaker for r in recordings])
        columns: dict[Column, Array] = {
            "word": word_numbers,
            "speaker": speaker_numbers,
            "chunk": np.array(
                [chunks.setdefault(r.chunk, len(chunks)) for r in recordings], np.int32
            ),
            "row": np.array([r.row for r in recordings], np.int32),
            "rate_hz": np.array([r.rate_hz for r in recordings], np.int32),
            "sound": np.array([r.sound for r in recordings], bytes),
            "annotation": np.array([r.annotation for r in recordings], bytes),
        }
        everything = np.fromiter(recordings, object, len(recordings))
        names: dict[Column, list[str]] = {"word": words, "speaker": speakers}
        return cls(everything, columns, names, np.arange(len(recordings), dtype=np.int32))

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Iterator[Recording]:
        return iter(list(self._all[self._positions]))

    def pick(self, positions: Array | Sequence[int] | slice) -> Self:
        return type(self)(self._all, self._columns, self._names, self._positions[positions])

    def column(self, name: Column) -> Array:
        """A value for each row. Words and speakers are numbered in the order of their names."""
        return self._columns[name][self._positions]

    def labels(self, name: Literal["word", "speaker"]) -> list[str]:
        """The words or speakers among these rows, sorted."""
        present = np.flatnonzero(np.bincount(self.column(name)))
        return [self._names[name][number] for number in present.tolist()]

    def numbers(self, name: Literal["word", "speaker"]) -> Array:
        """Each row's place in ``labels``, which does not depend on the rest of the table."""
        column = self.column(name)
        return np.asarray((np.cumsum(np.bincount(column) > 0) - 1)[column], "<i4")

    def digest(self, name: Literal["sound", "annotation"]) -> str:
        """One hash of the rows' hashes."""
        return digest(b" ".join(self.column(name).tolist()))


def _numbered(labels: Sequence[str]) -> tuple[list[str], Array]:
    numbers = {label: number for number, label in enumerate(sorted(set(labels)))}
    return list(numbers), np.array([numbers[label] for label in labels], np.int32)
