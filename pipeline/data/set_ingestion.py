"""Bringing a feature data set into the store, chunk by chunk, as if it were decoded audio."""

import json
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ...stages.arrays import Array
from ...stages.features.front_end import FrontEnd
from ...stages.limits import MAX_FEATURE_FRAMES
from ...storage import ragged
from ...storage.audio import source_stamps
from ...storage.corpora import Clip
from ...storage.feature_sets.layout import MAIN, FeatureSet, of_stream
from ...storage.store import Entry, digest
from ..runtime.jobs import Job
from ..runtime.workspace import Workspace
from .audio_entries import sound_hash
from .recordings import Chunk
from .stored_frames import Description, stream_of

SET_INGEST_VERSION = 1


@dataclass(frozen=True, eq=False)
class FrameChunk(Chunk):
    """A chunk of precomputed features, whose own entry holds the first stream."""

    streams: Mapping[str, Description | None] = field(default_factory=dict)
    """The streams of its data set, if it comes from one."""

    def job_for(self, front_end: FrontEnd) -> Job:
        """The job that stores the frames which stand for a front end."""
        stream = stream_of(self.streams, front_end) if len(self.streams) > 1 else None
        if stream in (None, MAIN):
            return self.job
        key, arguments = f"features/{digest(self.job.key, stream)}", (self.job.arguments[0], stream)
        return Job("features", key, _copy_stream, arguments, stored=True, files=self.job.files)


@dataclass(frozen=True)
class _Rows:
    """Some clips of a data set, with their values of its columns."""

    location: str
    streams: tuple[str, ...]
    rate_hz: int
    labels: Mapping[str, Sequence[str]]
    columns: Mapping[str, Array]


def set_chunks(found: FeatureSet, clips: Sequence[Clip], size: int) -> list[list[Clip]]:
    """Cut the clips into chunks in the order of their frames, so that each file is read once."""
    starts = found.columns["start"][[clip.line - 1 for clip in clips]]
    ordered = [clips[position] for position in np.argsort(starts, kind="stable").tolist()]
    return [ordered[start : start + size] for start in range(0, len(ordered), size)]


def set_jobs(found: FeatureSet, chunks: Iterable[Sequence[Clip]]) -> Iterator[Job]:
    """Any change to any file of the data set gives every chunk a new key."""
    files = [f"{found.location}/{name}" for name in found.files]
    state = digest(
        SET_INGEST_VERSION, files, source_stamps(files), found.description, found.rate_hz
    )
    for clips in chunks:
        rows = [clip.line - 1 for clip in clips]
        labels = {f"{n}s": [getattr(c, n) for c in clips] for n in ("path", "speaker", "word")}
        columns = {name: values[rows] for name, values in found.columns.items()}
        part = _Rows(found.location, tuple(found.streams), found.rate_hz, labels, columns)
        key = f"audio/{digest(state, rows, labels)}"
        yield Job("ingest", key, _ingest, (part,), stored=True, files=files[:1])


def frames_checksum(frames: Array, running: int = 0) -> int:
    """The CRC-32 of a clip's frames, continued over its streams in the order of their names."""
    return zlib.crc32(np.ascontiguousarray(frames, "<f4").tobytes(), running)


def _ingest(workspace: Workspace, part: _Rows) -> Entry:
    """Every stream is read, so that damage anywhere is met before any figure is computed."""
    streams = {name: _frames(workspace, part, name) for name in sorted(part.streams)}
    problems, contents, checksums = [], [], []
    for own in zip(*streams.values(), strict=True):
        problems.append(next(filter(None, map(_problem, own)), ""))
        contents.append(digest(*(frames.tobytes() for frames in own)))
        checksums.append(0)
        for frames in own:
            checksums[-1] = frames_checksum(frames, checksums[-1])
    main, columns, count = streams[MAIN], part.columns, len(problems)
    about: dict[str, Any] = {
        **part.labels,
        "problems": problems,
        "rates_hz": [part.rate_hz] * count,
        "lengths": list(map(len, main)),
        "dims": [frames.shape[1] for frames in main],
        "bandwidths_hz": columns.get("bandwidth_hz", np.zeros(count, int)).tolist(),
    }
    if part.rate_hz:
        # The hashes of the sound seed every random choice, as they do in a run on the audio.
        about |= {"sounds": columns["sound"].astype(str).tolist(), "contents": contents}
        about["altered"] = int(np.count_nonzero(columns["checksum"] != checksums))
    else:
        about["sounds"] = [sound_hash(frames.astype(np.float32)) for frames in main]
    if "phone_times" in columns:
        about["phone_times"] = [json.loads(times or "[]") for times in columns["phone_times"]]
    entry = _entry(part, MAIN, main)
    return Entry(entry.arrays, about | dict(entry.attributes))


def _copy_stream(workspace: Workspace, part: _Rows, stream: str) -> Entry:
    return _entry(part, stream, _frames(workspace, part, stream))


def _entry(part: _Rows, stream: str, frames: Sequence[Array]) -> Entry:
    onsets = part.columns.get(of_stream(stream, "onset_s"), np.zeros(len(frames)))
    return Entry(ragged.pack(frames), {"onsets_s": np.nan_to_num(onsets).tolist()})


def _problem(frames: Array) -> str:
    if bad := frames.size - np.count_nonzero(np.isfinite(frames)):
        return f"{bad:,} of its {frames.size:,} values are NaN or infinite"
    if len(frames) > MAX_FEATURE_FRAMES and frames.shape[1] > 1:
        return f"it has {len(frames):,} frames, over the limit of {MAX_FEATURE_FRAMES:,}"
    return ""


def _frames(workspace: Workspace, part: _Rows, stream: str) -> list[Array]:
    """Each clip's frames. Neighbouring tasks share the blocks that this process has read."""
    from ...storage.feature_sets.reading import open_array, read_frames

    name = f"{part.location}/{stream}"
    array = workspace.remember(name, partial(open_array, part.location, stream))
    step = array.chunks[0]
    dtype = np.float16 if array.dtype == np.float16 else np.float32

    def block(number: int) -> Array:
        read = partial(
            read_frames, part.location, stream, array, number * step, (number + 1) * step
        )
        return workspace.remember(f"{name}#{number}", read, lambda rows: rows.nbytes)

    clips = []
    starts, lengths = (part.columns[of_stream(stream, n)].tolist() for n in ("start", "length"))
    for start, length in zip(starts, lengths, strict=True):
        numbers = range(start // step, (start + length - 1) // step + 1) if length else ()
        pieces = [block(n)[max(0, start - n * step) : start + length - n * step] for n in numbers]
        with np.errstate(over="ignore"):
            empty = np.zeros((0, array.shape[1]), dtype)
            clips.append(np.concatenate([empty, *pieces], dtype=dtype, casting="unsafe"))
    return clips
