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
from ...stages.features.quality import bandwidths_hz
from ...stages.packing import Packed, PackedAudio
from ...storage import ragged
from ...storage.audio import (
    READER_VERSION,
    Unreadable,
    centred,
    read_features,
    read_plain_clips,
    read_raw_clips,
)
from ...storage.corpora.corpus import Clip
from ...storage.faults import PassingFault, ReadFailure, read_patiently
from ...storage.store import Entry, digest
from ..runtime.workspace import Workspace
from .phone_times import phone_time_attributes

INGEST_VERSION = 2
_FULL_SCALE = np.float32(2**15)
_NO_SAMPLES, _NO_INTEGERS = np.zeros(0, np.float32), np.zeros(0, np.int16)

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
    arrays, columns = _plain(clips, decoding) or _any_kind(clips, decoding, absent)
    names = ("problems", "rates_hz", "lengths", "bandwidths_hz", "dims", "sounds")
    about: dict[str, Any] = {
        "paths": [clip.path for clip in clips],
        "speakers": [clip.speaker for clip in clips],
        "words": [clip.word for clip in clips],
        **dict(zip(names, columns, strict=True)),
    }
    about |= phone_time_attributes(clips, label_files, about["rates_hz"], about["lengths"], absent)
    return Entry(arrays, about)


def _plain(clips: Sequence[Clip], decoding: Decoding) -> tuple[Arrays, list[list[Any]]] | None:
    """Give what ``_any_kind`` would for a chunk of plain WAV files, with far fewer calls a clip."""
    usual = decoding.compact and not decoding.precomputed and decoding.channel is None
    if not usual or not (plain := read_plain_clips(clips)):
        return None
    audio, count, rate_hz = PackedAudio.of_pcm(*plain), len(clips), plain.rate_hz
    samples = list(audio.samples)
    return {"pcm": plain.pcm, "pcm_offsets": plain.offsets}, [
        *([""] * count, [rate_hz] * count, list(map(len, samples))),
        *(bandwidths_hz(samples, rate_hz), [1] * count),
        [_audio_hash(own, rate_hz) for own in samples],
    ]


def _any_kind(
    clips: Sequence[Clip], decoding: Decoding, absent: Collection[str]
) -> tuple[Arrays, list[list[Any]]]:
    """Give an entry's arrays, and its attributes that describe the sound."""
    rows, sequences, integers = [], [], []
    by_rate: dict[int, dict[int, Array]] = {}
    for row, item in enumerate(decoding.read(clips, absent)):
        whole = None
        if isinstance(item, Unreadable):
            samples = _NO_SAMPLES
            rows.append((item.reason, 0, 0, 0, 1, ""))
        elif isinstance(item, Audio):
            whole = _as_16_bits(item.samples) if decoding.compact else None
            samples = by_rate.setdefault(item.rate_hz, {})[row] = centred(item.samples)
            rows.append(("", item.rate_hz, len(samples), 0, 1, _audio_hash(samples, item.rate_hz)))
        else:
            samples = item
            rows.append(("", 0, len(item), 0, item.shape[1], sound_hash(item)))
        sequences.append(samples if whole is None else _NO_SAMPLES)
        integers.append(_NO_INTEGERS if whole is None else whole)
    columns: list[list[Any]] = list(map(list, zip(*rows, strict=True)))
    problems, _, _, bandwidths, dims, _ = columns
    for rate_hz, own in by_rate.items():
        for row, bandwidth in zip(own, bandwidths_hz(list(own.values()), rate_hz), strict=True):
            bandwidths[row] = bandwidth
    # Features of several widths cannot be packed; ``ingest`` names them from the attributes.
    widths = {width for width, problem in zip(dims, problems, strict=True) if not problem}
    return _packed(sequences, integers) if len(widths) < 2 else ragged.pack([]), columns


def stored_clips(entry: Entry, rows: Sequence[int]) -> Sequence[Audio]:
    """Give ``stored_audio`` of the entry's readable rows, packed if they are of one kind."""
    arrays, rates_hz = entry.arrays, {entry.attributes["rates_hz"][row] for row in rows}
    if len(rates_hz) != 1 or ("pcm" in arrays) == ("frames" in arrays):
        return [stored_audio(entry, row) for row in rows]
    # The other rows have no samples.
    if "pcm" in arrays:
        return PackedAudio.of_pcm(arrays["pcm"], arrays["pcm_offsets"][[*rows, -1]], *rates_hz)
    return PackedAudio(Packed(arrays["frames"], arrays["offsets"][[*rows, -1]]), *rates_hz)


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
        return _audio_hash(np.ascontiguousarray(sound.samples), sound.rate_hz)
    return digest(b"0 %d" % sound.shape[1], sound.tobytes())


def _audio_hash(samples: Array, rate_hz: int) -> str:
    return digest(b"%d 1" % rate_hz, samples.data)


def _as_16_bits(raw: Array) -> Array | None:
    """Return the samples as 16-bit integers if that loses nothing, not even the sign of a zero."""
    # One sample is enough to tell most lossy sound.
    if not (raw.item(len(raw) // 2) * 2**15).is_integer():
        return None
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
