"""Energy-time profiles (Ching, Lai and Chan): a word as a few bands' energy in a few segments."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import ClassVar

import numpy as np
from pydantic import Field, field_validator

from ...arrays import Array, Audio, Frames
from ...features.endpoints import Endpoints
from ...features.front_end import Features, FrontEnd
from ...features.speech_batches import analyzed_speech
from ...packing import Packed

RATE_HZ = 8000
WIDE_BAND_HZ = (100.0, 3300.0)
_FILTER_ORDER = 4
# Zeros after the word, so that the filters' ringing does not wrap round to its start.
_RINGING_SAMPLES = 128
# Enough clips that several have the same size of transform.
_GROUP_SAMPLES = 1 << 20
# The filtered signals of this many samples still fit the processor's cache.
_TRANSFORM_SAMPLES = 1 << 17
# The transform takes rows in groups that fill a vector, and any that are left over by other code.
_ROW_GROUP = 4


class Profiles(FrontEnd):
    """The matrix of equation (1): a row a segment, the wide band first and then each band."""

    version: ClassVar[int] = 2
    compatible_since: ClassVar[int | None] = 1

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
        return self.extract_batch([audio])[0]

    def extract_batch(self, clips: Sequence[Audio]) -> list[Features]:
        return analyzed_speech(
            clips, self.endpoints, lambda _: RATE_HZ, self._analyzed, _GROUP_SAMPLES
        )

    def analyze(self, samples: Array) -> Frames:
        """``(segments, 1 + bands)`` for the whole of an 8 kHz signal."""
        return np.asarray(self._analyzed(Packed.of([samples]), RATE_HZ)[0])

    def _analyzed(self, clips: Packed, rate_hz: int) -> Array:
        from .energy_kernels import padded_rows, segment_energies

        lengths = clips.lengths
        sizes = 512 * -(-(lengths + _RINGING_SAMPLES) // 512)
        energies = np.empty((len(clips), self.segments, len(self.band_edges_hz)))
        for size in set(sizes.tolist()):
            alike, gains = np.flatnonzero(sizes == size), _filter_gains(self.band_edges_hz, size)
            step = _ROW_GROUP * max(1, _TRANSFORM_SAMPLES // (_ROW_GROUP * size))
            for own in (alike[first : first + step] for first in range(0, len(alike), step)):
                rows = len(own) + -len(own) % _ROW_GROUP
                signals = padded_rows(clips.frames, clips.offsets, own, rows, size)
                # NumPy stays in float32 only when it scales, and scipy.fft takes 0.3 s to import.
                spectra = np.fft.rfft(signals, norm="ortho")[:, None] * gains
                filtered = np.fft.irfft(spectra, norm="ortho")
                energies[own] = segment_energies(filtered, lengths[own], self.segments)
        peaks = np.maximum(energies[:, :, :1].max(axis=1, keepdims=True), 1e-30)
        return np.asarray((energies / peaks) ** self.exponent, np.float32)


@lru_cache(maxsize=64)
def _filter_gains(edges_hz: tuple[float, ...], size: int) -> Array:
    """``(1 + bands, bins)``: Butterworth band-pass magnitudes, all behind the wide band's."""
    hz = np.maximum(np.fft.rfftfreq(size, 1 / RATE_HZ), 1e-3)

    def band(low: float, high: float) -> Array:
        detuning = (hz**2 - low * high) / (hz * (high - low))
        return np.asarray((1 + detuning ** (2 * _FILTER_ORDER)) ** -0.5)

    wide = band(*WIDE_BAND_HZ)
    return np.array([wide, *(wide * band(*edges) for edges in pairwise(edges_hz))], np.float32)
