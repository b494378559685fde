"""Where the word starts and ends, by energy and zero crossings (Rabiner and Sambur, 1975)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from ..arrays import Array, Audio, kernel_input
from ..lazy import LazyModule
from ..packing import Packed, PackedAudio
from ..settings import Settings
from .front_end import resample

if TYPE_CHECKING:
    from . import endpoint_search
else:
    endpoint_search = LazyModule(".endpoint_search", __package__)

BLOCK_MS = 10
_SHORTEST_MS = 3 * BLOCK_MS


@dataclass(frozen=True)
class Speech:
    """The spoken part of a clip, and the time in the clip at which it starts."""

    audio: Audio
    onset_s: float


class Endpoints(Settings):
    """Endpoint detection, outward from the loudest stretch of the clip."""

    enabled: bool = True
    """Whether to cut each clip to its speech. If not, only digital silence is cut."""
    range_db: float = Field(25.0, gt=0)
    """Speech is what comes within this many decibels of the peak."""
    above_noise_db: float = Field(6.0, ge=0)
    """Speech must also rise this far above the clip's background."""
    max_gap_ms: float = Field(250.0, ge=0)
    """The longest pause inside a word. Sounds beyond a longer one count only if they are loud."""
    fricative_ms: float = Field(150.0, ge=0)
    """How far to follow a weak sound with many zero crossings past either end."""
    margin_ms: float = Field(20.0, ge=0)
    """How much of the clip is kept before and after the speech."""

    def find(self, audio: Audio, rate_hz: int | None = None) -> Speech | None:
        """The speech in a clip, or None when there is only silence or steady noise.

        With ``rate_hz`` it is resampled, after the digital silence that this would smear is cut.
        """
        return self.find_batch([audio], rate_hz or audio.rate_hz)[0]

    def find_batch(self, clips: Sequence[Audio], rate_hz: int) -> list[Speech | None]:
        """``find`` for each clip, with one search for them all."""
        speech, onsets_s = self.find_packed(clips, rate_hz)
        return [
            Speech(Audio(samples, rate_hz), onset_s) if len(samples) else None
            for samples, onset_s in zip(speech, onsets_s, strict=True)
        ]

    def find_packed(self, clips: Sequence[Audio], rate_hz: int) -> tuple[Packed, list[float]]:
        """The samples of each clip's speech, which are none if it has none, and their onsets."""
        packed, onsets_s = _all_sounding(clips, rate_hz)
        ranges = np.zeros((len(packed), 2), np.int64)
        block = max(1, round(rate_hz * BLOCK_MS / 1000))
        endpoint_search.speech_ranges(
            packed.frames,
            packed.offsets,
            block,
            rate_hz,
            self.range_db,
            self.above_noise_db,
            round(self.max_gap_ms / BLOCK_MS),
            round(self.fricative_ms / BLOCK_MS),
            ranges,
        )
        margin = round(self.margin_ms * rate_hz / 1000) if self.enabled else len(packed.frames)
        first, last = ranges.T * block
        starts = np.maximum(first - margin, 0)
        stops = np.where(first < last, np.minimum(last + margin, packed.lengths), starts)
        origins = packed.offsets[:-1]
        return packed.cut(origins + starts, origins + stops), (onsets_s + starts / rate_hz).tolist()


def _all_sounding(clips: Sequence[Audio], rate_hz: int) -> tuple[Packed, Array]:
    """The samples and onsets of ``_sounding`` for each clip."""
    if not (
        isinstance(clips, PackedAudio)
        and clips.rate_hz == rate_hz
        and clips.samples.lengths.min() * 1000 >= _SHORTEST_MS * rate_hz
    ):
        parts = [_sounding(audio, rate_hz) for audio in clips]
        return Packed.of([p.audio.samples for p in parts]), np.array([p.onset_s for p in parts])
    samples, onsets_s = clips.samples.frames, np.zeros(len(clips))
    starts, stops = clips.samples.offsets[:-1], clips.samples.offsets[1:].copy()
    flat = (samples[starts] == samples[starts + 1]) | (samples[stops - 1] == samples[stops - 2])
    if not flat.any():
        return clips.samples, onsets_s
    changed = samples.copy()
    for row in flat.nonzero()[0].tolist():
        start = starts.item(row)
        first, own = _without_silence(samples[start : stops.item(row)], rate_hz)
        stops[row] = stop = start + len(own)
        changed[start:stop], onsets_s[row] = own, first / rate_hz
    return Packed(changed, clips.samples.offsets).cut(starts, stops), onsets_s


def _sounding(audio: Audio, rate_hz: int) -> Speech:
    """The clip at that rate, without digital silence at its ends; empty if too little is left."""
    first, samples = _without_silence(np.asarray(audio.samples, np.float32), audio.rate_hz)
    if not len(samples):
        return Speech(Audio(samples, rate_hz), 0.0)
    return Speech(resample(Audio(samples, audio.rate_hz), rate_hz), first / audio.rate_hz)


def _without_silence(samples: Array, rate_hz: int) -> tuple[int, Array]:
    """The first sample that is left, and all of them. A clip that is cut is centred again."""
    first, last = 0, len(samples)
    if last > 1 and (samples.item(0) == samples.item(1) or samples.item(-1) == samples.item(-2)):
        first, last = endpoint_search.sounding_span(kernel_input(samples))
    if (last - first) * 1000 < _SHORTEST_MS * rate_hz:
        return 0, samples[:0]
    if last - first < len(samples):
        samples = samples[first:last]
        samples = samples - float(np.add.reduce(samples)) / len(samples)
    return first, samples
