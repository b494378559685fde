"""Three amplitude tracks and the seven parameters made of them (Więźlak, sections 2 and 4.1)."""

from collections.abc import Sequence
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ...arrays import Array, Audio, Frames
from ...features.endpoints import Endpoints
from ...features.front_end import Features, ResamplingFrontEnd
from ...features.speech_batches import analyzed_speech, log_band_energies
from ...packing import Packed
from ...ragged import owners

# A shorter window lets the pitch pulses of a low voice ripple the tracks like a trill.
FRAME_MS, SHIFT_MS = 28, 10
FIRST_CENTRE_S = FRAME_MS / 2000
AO, LP, HP, DAO, DLP, DHA, DHL = range(7)
"""The columns of a frame, in decibels: equation 4."""

# A tightly cut clip has no background to measure, so each lies at least this far under the peak.
_LEAST_RANGES_DB = (30, 30, 45)


class Amplitudes(ResamplingFrontEnd):
    """The overall amplitude, and that in a low and in a high band, every 10 ms."""

    version: ClassVar[int] = 2

    low_band_hz: tuple[float, float] = (80.0, 800.0)
    """The edges of the low band. The overall amplitude starts at the same frequency."""
    high_band_hz: tuple[float, float] = (4500.0, 8000.0)
    """The edges of the high band, which are scaled down together if the audio ends below them."""
    floor_db: float = Field(65.0, ge=45, le=200)
    """The tracks level off this far below the clip's peak."""
    endpoints: Endpoints = Endpoints(range_db=40, margin_ms=30)

    @model_validator(mode="after")
    def _bands_are_wide_enough(self) -> Self:
        for low, high in (self.low_band_hz, self.high_band_hz):
            if not 0 <= low <= high - 100:
                raise ValueError(f"a band cannot be {low:g} to {high:g} Hz; give it 100 Hz or more")
        return self

    @property
    def frame_shift_ms(self) -> float:
        return SHIFT_MS

    def high_band_at(self, lowest_rate_hz: int) -> tuple[float, float]:
        """The high band that audio of this rate allows."""
        low, high = self.high_band_hz
        scale = min(1, self.analysis_rate_hz(lowest_rate_hz) / 2 / high)
        return low * scale, high * scale

    def extract(self, audio: Audio) -> Features:
        return self.extract_batch([audio])[0]

    def extract_batch(self, clips: Sequence[Audio]) -> list[Features]:
        return analyzed_speech(clips, self.endpoints, self.analysis_rate_hz, self._analyzed)

    def _analyzed(self, clips: Sequence[Array], rate_hz: int) -> Packed:
        from ...features import spectra

        length, shift = (spectra.samples_in(ms, rate_hz) for ms in (FRAME_MS, SHIFT_MS))
        bands = ((self.low_band_hz[0], rate_hz), self.low_band_hz, self.high_band_at(rate_hz))
        filters = _filters(bands, spectra.fft_size(length), rate_hz)
        logs = log_band_energies(clips, length, shift, 0.0, filters, self.floor_db)
        return Packed(parameters(logs.frames * (10 / np.log(10)), logs.offsets), logs.offsets)


def parameters(tracks: Array, offsets: Array) -> Frames:
    """``(frames, 7)`` from AO, LP and HP in decibels, for clips that lie end to end.

    The first three are taken above each track's background, so that the gain does not matter.
    """
    overall, low, high = tracks.T
    clips = owners(offsets)
    least, most = (f.reduceat(tracks, offsets[:-1])[clips] for f in (np.minimum, np.maximum))
    background = np.minimum(least, most[:, :1] - np.array(_LEAST_RANGES_DB))
    differences = (most[:, 0] - overall, most[:, 1] - low, high - overall, high - low)
    return np.column_stack([tracks - background, *differences]).astype(np.float32)


@lru_cache(maxsize=8)
def _filters(bands: tuple[tuple[float, float], ...], size: int, rate_hz: int) -> Frames:
    bins_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    return np.array([(low <= bins_hz) & (bins_hz <= high) for low, high in bands], np.float32).T
