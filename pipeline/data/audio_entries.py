"""The store's entries of decoded audio: the task that makes one, and reading a clip from one."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np

from ...cluster.errors import ClusterError
from ...cluster.tasks import this_worker, worker_title
from ...stages.arrays import Array, Arrays, Audio, Frames, offsets_of
from ...stages.features.quality import bandwidth_hz
from ...storage import ragged
from ...storage.audio import READER_VERSION, Unreadable, centred, read_features, read_raw_clips
from ...storage.corpora.corpus import Clip
from ...storage.faults import PassingFault, ReadFailure, read_patiently
from ...storage.store import Entry, digest
from ..runtime.workspace import Workspace
from .phone_times import phone_time_attributes

INGEST_VERSION = 2
_FULL_SCALE = np.float32(2**15)

Decoded: TypeAlias = Audio | Frames | Unreadable


@dataclass(frozen=True)
class Decoding:
    """What decides the content of an audio entry, besides its files."""

    precomputed: bool
    channel: int | None
    with_ffmpeg: bool
    compact: bool = True
    """Whether 16-bit sound is stored in 16 bits, which format 1 of the store does not allow."""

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
        if self.precomputed:
            return [*read_features(clips)]
        return [*read_raw_clips(clips, self.channel)]

    def _reach(self, clip: Clip) -> Decoded:
        (item,) = self._read([clip])
        if isinstance(item, Unreadable) and item.circumstance == "access":
            raise PassingFault(f"it was there when the run began, but now: {item.reason}")
        return item


class TravellingClips:
    """Clips that are pickled by column and without their groups, which is several times quicker."""

    def __init__(self, clips: Sequence[Clip]) -> None:
        self._clips = clips

    def __iter__(self) -> Iterator[Clip]:
        return iter(self._clips)

    def __reduce__(self) -> tuple[Any, ...]:
        columns = {field.name: list(map(attrgetter(field.name), self)) for field in fields(Clip)}
        columns["groups"] = [{}] * len(self._clips)
        return _clips_of, (list(columns.values()),)


def decode(
    _: Workspace,
    listed: TravellingClips,
    decoding: Decoding,
    label_files: Mapping[str, Sequence[str]],
    absent: Collection[str],
) -> Entry:
    """Decode a chunk of clips into an entry, whose attributes describe each of them."""
    clips = list(listed)
    rows, sequences, integers = [], [], []
    for item in decoding.read(clips, absent):
        whole = None
        if isinstance(item, Unreadable):
            samples = np.zeros(0, np.float32)
            rows.append((item.reason, 0, 0, 0, 1, ""))
        elif isinstance(item, Audio):
            whole = _as_16_bits(item.samples) if decoding.compact else None
            audio = Audio(samples := centred(item.samples), item.rate_hz)
            rows.append(
                ("", audio.rate_hz, len(samples), bandwidth_hz(audio), 1, sound_hash(audio))
            )
        else:
            samples = item
            rows.append(("", 0, len(item), 0, item.shape[1], sound_hash(item)))
        sequences.append(samples if whole is None else np.zeros(0, np.float32))
        integers.append(np.zeros(0, np.int16) if whole is None else whole)
    names = ("problems", "rates_hz", "lengths", "bandwidths_hz", "dims", "sounds")
    about: dict[str, Any] = {
        "paths": [clip.path for clip in clips],
        "speakers": [clip.speaker for clip in clips],
        "words": [clip.word for clip in clips],
        **dict(zip(names, map(list, zip(*rows, strict=True)), strict=True)),
    }
    about |= phone_time_attributes(clips, label_files, about["rates_hz"], about["lengths"], absent)
    # Features of several widths cannot be packed; ``ingest`` names them from the attributes.
    widths = {
        dims for dims, problem in zip(about["dims"], about["problems"], strict=True) if not problem
    }
    return Entry(_packed(sequences, integers) if len(widths) < 2 else ragged.pack([]), about)


def stored_audio(entry: Entry, row: int) -> Audio:
    """Read one clip of an audio entry, exactly as ``read_clips`` gave it."""
    arrays, rate_hz = entry.arrays, entry.attributes["rates_hz"][row]
    if "pcm" in arrays:
        start, end = arrays["pcm_offsets"][row : row + 2].tolist()
        if start < end:
            return Audio(centred(_as_floats(arrays["pcm"][start:end])), rate_hz)
    if "frames" not in arrays:
        return Audio(np.zeros(0, np.float32), rate_hz)
    return Audio(ragged.sequence(arrays, row), rate_hz)


def sound_hash(sound: Audio | Frames) -> str:
    """Hash a clip's content, to name it in keys and seeds."""
    if isinstance(sound, Audio):
        return digest(b"%d 1" % sound.rate_hz, sound.samples.tobytes())
    return digest(b"0 %d" % sound.shape[1], sound.tobytes())


def _as_16_bits(raw: Array) -> Array | None:
    """Return the samples as 16-bit integers if that loses nothing, not even the sign of a zero."""
    integers = (raw * _FULL_SCALE).astype(np.int32).astype(np.int16)
    return integers if _as_floats(integers).tobytes() == raw.tobytes() else None


def _as_floats(integers: Array) -> Array:
    return np.asarray(integers * (1 / _FULL_SCALE))


def _packed(sequences: Sequence[Array], integers: Sequence[Array]) -> Arrays:
    if not any(map(len, integers)):
        return ragged.pack(sequences)
    arrays = {"pcm": np.concatenate(integers), "pcm_offsets": offsets_of(map(len, integers))}
    return arrays | ragged.pack(sequences) if any(map(len, sequences)) else arrays


def _clips_of(columns: Sequence[Sequence[Any]]) -> TravellingClips:
    return TravellingClips(list(map(Clip, *columns)))


def _without_ffmpeg(source: str) -> Exception:
    if (worker := this_worker()) is None:
        return ReadFailure(f"{source} needs ffmpeg, which has left PATH since the run began.")
    return ClusterError(
        f"The {worker_title(worker.name, worker.address)} has no ffmpeg, which {source} needs. "
        "Install ffmpeg on every worker, or convert the corpus to WAV."
    )
