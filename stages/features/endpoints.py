"""Where the word starts and ends, by energy and zero crossings (Rabiner and Sambur, 1975)."""

from dataclasses import dataclass

from pydantic import Field

from ..arrays import Audio, kernel_input
from ..settings import Settings
from .front_end import resample

BLOCK_MS = 10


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
        from . import endpoint_search

        samples = kernel_input(audio.samples)
        first, last = endpoint_search.sounding_span(samples)
        if (last - first) * 1000 < 3 * BLOCK_MS * audio.rate_hz:
            return None
        rate_hz = rate_hz or audio.rate_hz
        samples = samples[first:last]
        if len(samples) < len(audio.samples):
            samples = samples - samples.mean()
        samples = resample(Audio(samples, audio.rate_hz), rate_hz).samples
        block = max(1, round(rate_hz * BLOCK_MS / 1000))
        start, stop = endpoint_search.speech_blocks(
            *endpoint_search.contours(samples, block, rate_hz),
            self.range_db,
            self.above_noise_db,
            round(self.max_gap_ms / BLOCK_MS),
            round(self.fricative_ms / BLOCK_MS),
        )
        if start == stop:
            return None
        margin = round(self.margin_ms * rate_hz / 1000) if self.enabled else len(samples)
        start, stop = max(0, start * block - margin), stop * block + margin
        return Speech(Audio(samples[start:stop], rate_hz), first / audio.rate_hz + start / rate_hz)
