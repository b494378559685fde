"""Energy-time profiles (Ching, Lai and Chan): a word as a few bands' energy in a few segments."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from pydantic import Field, field_validator

from ...arrays import Array, Audio, Frames
from ...features.endpoints import Endpoints
from ...features.front_end import NO_SPEECH, Features, FrontEnd

RATE_HZ = 8000
WIDE_BAND_HZ = (100.0, 3300.0)
_FILTER_ORDER = 4
# Zeros after the word, so that the filters' ringing does not wrap round to its start.
_RINGING_SAMPLES = 128


class Profiles(FrontEnd):
    """The matrix of equation (1): a row a segment, the wide band first and then each band."""

    band_edges_hz: tuple[float, ...] = (150.0, 500.0, 850.0, 1200.0, 1800.0, 3200.0)
    """Each pair of neighbouring frequencies bounds one band-pass filter. The audio is sampled at 8
    kHz."""
    segments: int = Field(16, ge=1, le=256)
    """The word is cut evenly into this many segments, each of which overlaps half of the next."""
    exponent: float = Field(0.25, gt=0, le=1)
    """Energies are raised to this power, so that weak bands count too. The paper's is 1."""
    endpoints: Endpoints = Endpoints(range_db=20)

    @field_validator("band_edges_hz")
    @classmethod
    def _rising(cls, edges: tuple[float, ...]) -> tuple[float, ...]:
        if len(edges) < 2 or any(a >= b for a, b in pairwise((0, *edges, RATE_HZ / 2 + 1))):
            raise ValueError("it should hold two or more rising frequencies, above 0 and to 4000")
        return edges

    def extract(self, audio: Audio) -> Features:
        speech = self.endpoints.find(audio, RATE_HZ)
        if speech is None:
            return NO_SPEECH
        return Features(self.analyze(speech.audio.samples), speech.onset_s)

    def analyze(self, samples: Array) -> Frames:
        """``(segments, 1 + bands)`` for the whole of an 8 kHz signal."""
        import scipy.fft  # It loads slowly, and a cached run never needs it.

        size = 512 * -(-(len(samples) + _RINGING_SAMPLES) // 512)
        gains = _filter_gains(self.band_edges_hz, size)
        filtered = scipy.fft.irfft(scipy.fft.rfft(samples, size) * gains)[:, : len(samples)]
        energies = segment_energies(filtered, self.segments)
        normalized = energies / max(float(energies[:, 0].max()), 1e-30)
        return np.asarray(normalized**self.exponent, np.float32, order="C")


def segment_energies(signals: Array, segments: int) -> Array:
    """``(segments, signals)`` sums of squares over half-overlapping segments of equal length."""
    starts = np.arange(segments + 1) * signals.shape[1] // (segments + 1)
    halves = np.add.reduceat(np.square(signals), starts, axis=1)
    return np.asarray((halves[:, :-1] + halves[:, 1:]).T)


@lru_cache(maxsize=64)
def _filter_gains(edges_hz: tuple[float, ...], size: int) -> Array:
    """``(1 + bands, bins)``: Butterworth band-pass magnitudes, all behind the wide band's."""
    hz = np.maximum(np.fft.rfftfreq(size, 1 / RATE_HZ), 1e-3)

    def band(low: float, high: float) -> Array:
        detuning = (hz**2 - low * high) / (hz * (high - low))
        return np.asarray((1 + detuning ** (2 * _FILTER_ORDER)) ** -0.5)

    wide = band(*WIDE_BAND_HZ)
    return np.array([wide, *(wide * band(*edges) for edges in pairwise(edges_hz))], np.float32)
