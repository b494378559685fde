"""Decoding a corpus into the store, and the table of its clips that comes of it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, TypeAlias

import numpy as np

from ...cluster.errors import ClusterError
from ...cluster.tasks import this_worker, worker_title
from ...stages.arrays import Array, Audio, Frames
from ...stages.errors import InputError
from ...stages.features.quality import bandwidth_hz
from ...storage import ragged
from ...storage.audio import (
    OUT_OF_REACH,
    READER_VERSION,
    Unreadable,
    has_ffmpeg,
    read_clips,
    read_features,
    source_stamps,
)
from ...storage.corpora.corpus import Clip, Corpus, Skipped
from ...storage.faults import PassingFault, ReadFailure, read_patiently
from ...storage.phone_times import find_label_files
from ...storage.store import DamagedEntry, Entry, digest
from ..runtime.jobs import Job, Runner
from ..runtime.workspace import Workspace
from .phone_times import label_warnings, phone_time_attributes
from .recordings import Chunk, Recording, Recordings

INGEST_VERSION = 2
_CONFIRMED = "problems_confirmed"
"""Marks an audio entry whose problems were told apart from passing faults."""

Decoded: TypeAlias = Audio | Frames | Unreadable


@dataclass(frozen=True)
class Ingested:
    corpus: Corpus
    recordings: Recordings
    """In the order of word, speaker and path, whatever the order in the manifest."""
    skipped: Sequence[Skipped]
    warnings: Sequence[str] = ()

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the labels and the sound of every readable clip."""
        return digest(sorted((r.clip.word, r.clip.speaker, r.sound) for r in self.recordings))


def ingest(corpus: Corpus, runner: Runner, chunk_size: int, channel: int | None = None) -> Ingested:
    """Decode what the store lacks. Unreadable clips are listed, not raised."""
    chunks = _chunks(corpus.clips, chunk_size)
    label_files = find_label_files([clip.source for clip in corpus.clips])
    with_ffmpeg = has_ffmpeg() or bool(runner.on_any_worker and runner.on_any_worker(has_ffmpeg))
    decoding = _Decoding(corpus.precomputed, channel, with_ffmpeg)
    jobs = [_ingest_job(clips, decoding, label_files) for clips in chunks]
    runner.compute(jobs)
    recordings, skipped, widths = [], list(corpus.skipped), {}
    label_problems: list[str] = []
    for index, job, about in _confirmed(jobs, runner):
        clips = chunks[index]
        chunk = Chunk(job, digest(about["sounds"]))
        phone_times = about.get("phone_times")
        label_problems += filter(None, about.get("label_problems", ()))
        names = ("problems", "dims", "sounds", "rates_hz", "lengths", "bandwidths_hz")
        facts = list(zip(*(about[name] for name in names), strict=True))
        for row, clip in enumerate(clips):
            problem, dims, sound, rate_hz, length, reach_hz = facts[row]
            if problem:
                skipped.append(Skipped(clip.path, problem))
                continue
            labels = digest(phone_times[row]) if phone_times and phone_times[row] else ""
            recordings.append(Recording(clip, chunk, row, sound, rate_hz, length, reach_hz, labels))
            widths[dims] = clip.path
    if len(widths) > 1:
        sizes = " and ".join(f"{path} has {dims}" for dims, path in list(widths.items())[:2])
        raise InputError(f"All feature files need the same number of dimensions, but {sizes}.")
    recordings.sort(key=lambda recording: _label_order(recording.clip))
    skipped.sort(key=lambda entry: entry.path)
    return Ingested(corpus, Recordings.of(recordings), skipped, label_warnings(label_problems))


def stored_audio(entry: Entry, row: int) -> Audio:
    """One clip of an audio entry."""
    return Audio(ragged.sequence(entry.arrays, row), entry.attributes["rates_hz"][row])


def sound_hash(sound: Audio | Frames) -> str:
    """What names a clip's content in keys and seeds."""
    if isinstance(sound, Audio):
        return digest(b"%d 1" % sound.rate_hz, sound.samples.tobytes())
    return digest(b"0 %d" % sound.shape[1], sound.tobytes())


def _label_order(clip: Clip) -> tuple[str, str, str]:
    return clip.word, clip.speaker, clip.path


def _chunks(clips: Sequence[Clip], size: int) -> list[list[Clip]]:
    """Chunks by word, as training reads them; a long recording's clips stay in one chunk."""
    by_source: dict[str, list[Clip]] = {}
    for clip in sorted(clips, key=_label_order):
        by_source.setdefault(clip.source, []).append(clip)
    chunks: list[list[Clip]] = []
    for together in by_source.values():
        if not chunks or len(chunks[-1]) >= size:
            chunks.append([])
        chunks[-1] += together
    return chunks


@dataclass(frozen=True)
class _Decoding:
    """What decides the content of an audio entry, besides its files."""

    precomputed: bool
    channel: int | None
    with_ffmpeg: bool

    def identity(self) -> tuple[Any, ...]:
        return INGEST_VERSION, (READER_VERSION, self.with_ffmpeg), self.precomputed, self.channel

    def read(self, clips: Sequence[Clip], absent: Collection[str]) -> list[Decoded]:
        """Decode the clips. ``absent`` holds the files that the client could not reach either.

        An entry may record what a machine lacks only if its key says so too. Any other lack stops
        the run, or it would be remembered on machines that could read the clip.
        """
        decoded = self._read(clips)
        for row, clip in enumerate(clips):
            item = decoded[row]
            if not isinstance(item, Unreadable):
                continue
            if item.circumstance == "access" and clip.source not in absent:
                decoded[row] = item = read_patiently(clip.source, partial(self._reach, clip))
            if isinstance(item, Unreadable) and item.circumstance == "ffmpeg" and self.with_ffmpeg:
                raise _without_ffmpeg(clip.source)
        return decoded

    def _read(self, clips: Sequence[Clip]) -> list[Decoded]:
        return [*(read_features(clips) if self.precomputed else read_clips(clips, self.channel))]

    def _reach(self, clip: Clip) -> Decoded:
        (item,) = self._read([clip])
        if isinstance(item, Unreadable) and item.circumstance == "access":
            raise PassingFault(f"it was there when the run began, but now: {item.reason}")
        return item


def _without_ffmpeg(source: str) -> Exception:
    if (worker := this_worker()) is None:
        return ReadFailure(f"{source} needs ffmpeg, which has left PATH since the run began.")
    return ClusterError(
        f"The {worker_title(worker.name, worker.address)} has no ffmpeg, which {source} needs. "
        "Install ffmpeg on every worker, or convert the corpus to WAV."
    )


def _ingest_job(
    clips: Sequence[Clip], decoding: _Decoding, label_files: Mapping[str, Sequence[str]]
) -> Job:
    rows = [(c.path, c.source, c.speaker, c.word, c.start_s, c.end_s, c.channel) for c in clips]
    own = {clip.source: label_files[clip.source] for clip in clips if clip.source in label_files}
    files = [*(clip.source for clip in clips), *chain(*own.values())]
    stamps = source_stamps(files)
    absent = {file for file, stamp in zip(files, stamps, strict=True) if stamp in OUT_OF_REACH}
    key = digest(*decoding.identity(), rows, stamps)
    bare = [replace(clip, groups={}) if clip.groups else clip for clip in clips]
    arguments = (bare, decoding, own, absent)
    return Job("ingest", f"audio/{key}", _decode, arguments, stored=True, files=files)


def _confirmed(jobs: Sequence[Job], runner: Runner) -> Iterator[tuple[int, Job, Mapping[str, Any]]]:
    """Give each chunk's number, with the job and the attributes of an entry that can be trusted.

    Earlier releases stored passing faults as problems of the clips. Their entries with a problem
    are decoded once more, under a second key, because other runs may be reading the first.
    """
    doubted = {}
    for index, job in enumerate(jobs):
        about = _attributes(job, runner)
        if _CONFIRMED not in about and _has_problems(about):
            doubted[index] = replace(job, key=f"audio/{digest(job.key, _CONFIRMED)}")
        else:
            yield index, job, about
    if doubted:
        runner.compute(list(doubted.values()))
        yield from ((index, job, _attributes(job, runner)) for index, job in doubted.items())


def _has_problems(about: Mapping[str, Any]) -> bool:
    return any(about["problems"]) or any(about.get("label_problems", ()))


def _attributes(job: Job, runner: Runner) -> Mapping[str, Any]:
    try:
        return runner.workspace.store.read_attributes(job.key)
    except DamagedEntry:
        runner.compute([Job("ingest", digest(job.key), _read_attributes, (job.key,), [job])])
        return runner.workspace.store.read_attributes(job.key)


def _read_attributes(workspace: Workspace, key: str) -> None:
    """Meet an entry's damage in a task, which makes the runner repair it."""
    workspace.store.read_attributes(key)


def _decode(
    _: Workspace,
    clips: Sequence[Clip],
    decoding: _Decoding,
    label_files: Mapping[str, Sequence[str]],
    absent: Collection[str],
) -> Entry:
    decoded = decoding.read(clips, absent)
    sequences: list[Array] = []
    problems, rates_hz = [], []
    for item in decoded:
        problems.append(item.reason if isinstance(item, Unreadable) else "")
        rates_hz.append(item.rate_hz if isinstance(item, Audio) else 0)
        if isinstance(item, Unreadable):
            sequences.append(np.zeros(0, np.float32))
        else:
            sequences.append(item.samples if isinstance(item, Audio) else item)
    dims = [sequence.shape[1] if sequence.ndim > 1 else 1 for sequence in sequences]
    about: dict[str, Any] = {
        "paths": [clip.path for clip in clips],
        "speakers": [clip.speaker for clip in clips],
        "words": [clip.word for clip in clips],
        "problems": problems,
        "rates_hz": rates_hz,
        "lengths": [len(sequence) for sequence in sequences],
        "bandwidths_hz": [bandwidth_hz(item) if isinstance(item, Audio) else 0 for item in decoded],
        "dims": dims,
        "sounds": ["" if isinstance(item, Unreadable) else sound_hash(item) for item in decoded],
    }
    about |= phone_time_attributes(clips, label_files, rates_hz, list(map(len, sequences)), absent)
    if _has_problems(about):
        about[_CONFIRMED] = True
    # Features of several widths cannot be packed; ``ingest`` names them from the attributes.
    fits = len({width for width, problem in zip(dims, problems, strict=True) if not problem}) < 2
    return Entry(ragged.pack(sequences if fits else []), about)
