"""Where the word starts and ends, by energy and zero crossings (Rabiner and Sambur, 1975)."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from ..arrays import Audio
from ..settings import Settings

BLOCK_MS = 10


@dataclass(frozen=True)
class Speech:
    """The spoken part of a clip, and the time in the clip at which it starts."""

    audio: Audio
    onset_s: float


class Endpoints(Settings):
    """Endpoint detection, outward from the loudest stretch of the clip."""

    enabled: bool = True
    """Cut each clip to its speech; if not, only digital silence is cut."""
    range_db: float = Field(25.0, gt=0)
    """Speech is what comes within this many decibels of the peak."""
    above_noise_db: float = Field(6.0, ge=0)
    """Speech must also rise this far above the clip's background."""
    max_gap_ms: float = Field(250.0, ge=0)
    """The longest pause inside a word; sounds beyond one count only if they are loud."""
    fricative_ms: float = Field(150.0, ge=0)
    """How far to follow a weak sound with many zero crossings past either end."""
    margin_ms: float = Field(20.0, ge=0)
    """Kept before and after the speech."""

    def find(self, audio: Audio) -> Speech | None:
        """The speech in a clip, or None when there is only silence or steady noise."""
        from . import endpoint_search  # Numba loads slowly, and a cached run never needs it.

        samples = np.require(audio.samples, np.float32, ["C", "W"])
        block = max(1, round(audio.rate_hz * BLOCK_MS / 1000))
        first, last = endpoint_search.sounding_span(samples)
        if last - first < 3 * block:
            return None
        energy_db, crossings = endpoint_search.contours(samples[first:last], block, audio.rate_hz)
        start, stop = endpoint_search.speech_blocks(
            energy_db,
            crossings,
            self.range_db,
            self.above_noise_db,
            round(self.max_gap_ms / BLOCK_MS),
            round(self.fricative_ms / BLOCK_MS),
        )
        if start == stop:
            return None
        if self.enabled:
            margin = round(self.margin_ms * audio.rate_hz / 1000)
            last = min(last, first + stop * block + margin)
            first = max(first, first + start * block - margin)
        return Speech(Audio(samples[first:last], audio.rate_hz), first / audio.rate_hz)
