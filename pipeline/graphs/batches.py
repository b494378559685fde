"""Batches: clips named by their place in the store, and how a task loads them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any, Literal

import numpy as np

from ...stages.arrays import Array, evenly_spaced
from ...stages.columns import Annotations, Columns
from ...stages.packing import Packed
from ...stages.training import Example, Streams
from ...stages.vocabulary import PhoneTime
from ...storage.store import digest
from ..data.phone_times import stored_phone_times
from ..data.recordings import Recordings
from ..data.set_ingestion import FrameChunk
from ..runtime.jobs import Job
from ..runtime.workspace import Workspace
from .features import FeatureJobs, clip_seeds

_STRETCHES, _STRETCH_CLIPS = 32, 128
_HELD = 3
"""A task keeps up to this many entries whole while it gathers its clips."""


@dataclass(frozen=True)
class Places:
    """Clip ``i`` is row ``rows[i]`` of the audio entry ``audio[chunks[i]]``."""

    audio: tuple[str, ...]
    chunks: Array
    rows: Array

    def __len__(self) -> int:
        return len(self.rows)

    def column(self, workspace: Workspace, name: str) -> list[Any]:
        """One of ingestion's attributes for every clip, such as ``paths`` or ``words``."""
        return self.gather(lambda chunk: workspace.attributes(self.audio[chunk])[name])

    def gather(self, rows_of: Callable[[int], Sequence[Any]]) -> list[Any]:
        """Pick each clip's value from a list of those of all the rows in its chunk."""
        lists = [rows_of(chunk) for chunk in range(len(self.audio))]
        values: list[Any] = []
        for chunk, start, stop in self.runs():
            values += lists[chunk][start:stop]
        return values

    def runs(self) -> list[list[int]]:
        """The chunk, the first row and the row after the last of each run of neighbours."""
        runs: list[list[int]] = self._runs.tolist()
        return runs

    @cached_property
    def _runs(self) -> Array:
        places = (self.chunks.astype(np.int64) << 32) + self.rows.astype(np.int64)
        edges = [0, *((places[1:] - places[:-1] != 1).nonzero()[0] + 1).tolist(), len(places)]
        chunks, rows = self.chunks.tolist(), self.rows.tolist()
        return np.array([(chunks[a], rows[a], rows[a] + b - a) for a, b in pairwise(edges)], "i4")


@dataclass(frozen=True)
class BatchFeatures:
    """A batch's features: for each stream, one entry for each chunk of ``places``."""

    places: Places
    streams: Mapping[str, tuple[str, ...]]

    def load(self, workspace: Workspace) -> list[Streams | None]:
        """Load the clips' features as float32, without any label. No speech gives None."""
        streams = self._packed(workspace)
        clips = _by_clip(streams, len(self.places))
        if all(own.lengths.all() for own in streams.values()):
            return [*clips]
        return [clip if all(map(len, clip.values())) else None for clip in clips]

    def examples(self, workspace: Workspace, speakers: Array, seed: int) -> list[Example]:
        """The clips that hold speech, with their labels."""
        labels = self.places.gather(
            lambda chunk: _labels(workspace, self.places.audio[chunk], seed)
        )
        columns = {name: self._onsets(workspace, keys) for name, keys in self.streams.items()}
        onsets = _by_clip(columns, len(self.places))
        return [
            Example(streams, word, speaker, own_seed, onsets_s, phone_times)
            for streams, speaker, onsets_s, (word, own_seed, phone_times) in zip(
                self.load(workspace), speakers.tolist(), onsets, labels, strict=True
            )
            if streams is not None
        ]

    def columns(self, workspace: Workspace, speakers: Array, seed: int | None) -> Columns:
        """``examples`` without an object for each clip. With no seed they get no annotations."""
        streams, words = self._packed(workspace), self.places.column(workspace, "words")
        annotations = None if seed is None else self._annotations(workspace, seed)
        every = Columns(streams, words, speakers.astype(np.intp), annotations)
        lengths = [own.lengths for own in streams.values()]
        if all(np.count_nonzero(own) == len(own) for own in lengths):
            return every
        return every.take(np.flatnonzero(np.all(lengths, axis=0)))

    def _annotations(self, workspace: Workspace, seed: int) -> Annotations:
        places = self.places
        labels = places.gather(lambda chunk: _labels(workspace, places.audio[chunk], seed))
        _, seeds, phone_times = zip(*labels, strict=True)
        onsets_s = {n: np.array(self._onsets(workspace, keys)) for n, keys in self.streams.items()}
        return Annotations(seeds, onsets_s, phone_times)

    def _packed(self, workspace: Workspace) -> dict[str, Packed]:
        return {name: self._frames(workspace, keys) for name, keys in self.streams.items()}

    def _frames(self, workspace: Workspace, keys: Sequence[str]) -> Packed:
        """A copy of one stream of every clip, for the task to keep. Each entry is read once."""
        runs = self.places.runs()
        parts: dict[int, Packed] = {}
        for chunk, numbers in groupby(
            sorted(range(len(runs)), key=runs.__getitem__), lambda number: runs[number][0]
        ):
            arrays = workspace.read(keys[chunk]).arrays
            for number in numbers:
                offsets = arrays["offsets"][runs[number][1] : runs[number][2] + 1]
                frames = arrays["frames"][offsets[0] : offsets[-1]]
                # A copy lets the rest of the entry go. Joining needs only the clips' lengths.
                parts[number] = Packed(frames.copy() if len(keys) > _HELD else frames, offsets)
        return Packed.joined([parts[number] for number in range(len(runs))])

    def _onsets(self, workspace: Workspace, keys: Sequence[str]) -> list[float]:
        def of_chunk(chunk: int) -> Sequence[float]:
            about = workspace.attributes(keys[chunk])
            onsets: list[float] = about.get("onsets_s") or [0.0] * len(about["lengths"])
            return onsets

        return self.places.gather(of_chunk)


def _by_clip(columns: Mapping[str, Sequence[Any]], count: int) -> list[dict[str, Any]]:
    clips: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, column in columns.items():
        for clip, value in zip(clips, column, strict=True):
            clip[name] = value
    return clips


def _labels(
    workspace: Workspace, key: str, seed: int
) -> list[tuple[str, int, tuple[PhoneTime, ...]]]:
    """The word, seed and phone times of an audio entry's clips. Every step of every fold asks."""

    def gathered() -> list[tuple[str, int, tuple[PhoneTime, ...]]]:
        about = workspace.attributes(key)
        words = about["words"]
        times: list[tuple[PhoneTime, ...]] = [()] * len(words)
        if "phone_times" in about:
            times = [stored_phone_times(about, row) for row in range(len(words))]
        return list(zip(words, clip_seeds(about["sounds"], seed), times, strict=True))

    return workspace.remember(
        f"{key}#labels {seed}",
        gathered,
        lambda rows: sum(200 * (1 + len(times)) for _, _, times in rows),
    )


class Batch:
    """The client's side of a batch."""

    def __init__(self, recordings: Recordings, speakers: Array) -> None:
        self.recordings = recordings
        _, chunks = np.unique(recordings.column("chunk"), return_inverse=True)
        self.chunks = recordings.chunks()
        self.places = Places(
            tuple(chunk.job.key for chunk in self.chunks),
            _compact(chunks),
            _compact(recordings.column("row")),
        )
        self.speakers = _compact(speakers)

    def source(self, streams: Mapping[str, FeatureJobs]) -> tuple[BatchFeatures, list[Job]]:
        """Where the streams will be, and the jobs that put them there."""
        jobs = {name: planner.of(self.chunks) for name, planner in streams.items()}
        keys = {name: tuple(job.key for job in group) for name, group in jobs.items()}
        return BatchFeatures(self.places, keys), [job for group in jobs.values() for job in group]

    @property
    def label_jobs(self) -> list[Job]:
        return [chunk.job for chunk in self.chunks]

    def sound(self) -> str:
        """A hash of what the clips sound like and who speaks them, wherever they are stored."""
        sound = digest(self.recordings.digest("sound"), self.speakers.tolist())
        # A data set names the sound that it was made from, which does not settle its frames.
        has_frames = isinstance(self.chunks[0], FrameChunk)
        return digest(sound, self.recordings.digest("annotation")) if has_frames else sound


def cut(
    recordings: Recordings,
    size: int,
    together: Literal["word", "speaker"] | None = None,
    clips_per_word: int | None = None,
) -> list[Batch]:
    """Cut the rows into batches of about ``size`` clips.

    Neighbouring rows that agree in the column ``together`` stay in one batch. With
    ``clips_per_word``, the rows must be sorted by word, and each word keeps at most that many.
    """
    speakers = recordings.numbers("speaker")
    if clips_per_word is not None:
        ends = np.cumsum(np.bincount(recordings.numbers("word"))).tolist()
        kept = np.concatenate([a + _spread(b - a, clips_per_word) for a, b in pairwise([0, *ends])])
        recordings, speakers = recordings.pick(kept), speakers[kept]
    starts = list(range(0, len(recordings), size))
    if together is not None:
        changes = np.flatnonzero(np.diff(recordings.column(together), prepend=-1, append=-1))
        starts = []
        for start, stop in pairwise(changes.tolist()):
            if not starts or stop - starts[-1] > size:
                starts.append(start)
    runs = [slice(start, stop) for start, stop in pairwise([*starts, len(recordings)])]
    return [Batch(recordings.pick(run), speakers[run]) for run in runs]


def _spread(total: int, most: int) -> Array:
    """Choose at most ``most`` of ``total`` positions, from a few evenly spaced stretches.

    Clips come sorted by speaker, so the stretches hear many voices. Evenly spaced single clips
    would hear more, but a task would then read every entry of the word to get one clip from each.
    """
    length = max(_STRETCH_CLIPS, -(-most // _STRETCHES))
    if total <= _STRETCHES * length:
        return evenly_spaced(total, most)
    positions = (evenly_spaced(total, _STRETCHES)[:, None] + np.arange(length)).ravel()
    return np.asarray(positions[evenly_spaced(len(positions), most)])


def _compact(values: Array) -> Array:
    return values.astype(np.min_scalar_type(values.max()))
