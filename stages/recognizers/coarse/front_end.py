"""Spectra in linear and in logarithmic bands (Lagger and Waibel, section 2)."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from pydantic import Field

from ...arrays import Array, Audio, Frames
from ...features.endpoints import Endpoints
from ...features.front_end import Features, ResamplingFrontEnd
from ...features.speech_batches import analyzed_speech, log_band_energies
from ...packing import Packed

_LOWEST_LOG_HZ = 100.0


class LinearSpectra(ResamplingFrontEnd):
    """Log energies in bands of equal width, and then in a few bands of equal ratio."""

    frame_length_ms: float = Field(20.0, ge=10, le=200)
    """The length of the Hamming window."""
    frame_shift_ms: float = Field(10.0, ge=1, le=30)
    """The time from one frame to the next. The paper's is 3 ms."""
    preemphasis: float = Field(0.97, ge=0, le=1)
    """The share of the previous sample that is subtracted from each."""
    high_hz: float = Field(6400.0, ge=1000)
    """Both sets of bands end at this frequency, or at 95% of half the sampling rate if that is
    lower."""
    linear_bands: int = Field(54, ge=1, le=128)
    """The number of bands of equal width, which start at 0 Hz."""
    log_bands: int = Field(8, ge=0, le=32)
    """The number of logarithmically spaced bands, which start at 100 Hz."""
    floor_db: float = Field(85.0, gt=0, le=200)
    """Band energies level off this far below the clip's strongest."""
    endpoints: Endpoints = Endpoints(range_db=40, margin_ms=80)

    @property
    def first_centre_s(self) -> float:
        """The time from the start of the first frame to its centre."""
        return self.frame_length_ms / 2000

    def extract(self, audio: Audio) -> Features:
        return self.extract_batch([audio])[0]

    def extract_batch(self, clips: Sequence[Audio]) -> list[Features]:
        return analyzed_speech(clips, self.endpoints, self.analysis_rate_hz, self._analyzed)

    def _analyzed(self, clips: Sequence[Array], rate_hz: int) -> Packed:
        from ...features import spectra

        length = spectra.samples_in(self.frame_length_ms, rate_hz)
        shift = spectra.samples_in(self.frame_shift_ms, rate_hz)
        high_hz = min(self.high_hz, 0.475 * rate_hz)
        filters = _filters(
            self.linear_bands, self.log_bands, high_hz, spectra.fft_size(length), rate_hz
        )
        return log_band_energies(clips, length, shift, self.preemphasis, filters, self.floor_db)


@lru_cache(maxsize=8)
def _filters(linear: int, logarithmic: int, high_hz: float, size: int, rate_hz: int) -> Frames:
    from ...features.spectra import triangular_filters

    scales = (
        np.linspace(0, high_hz, linear + 2),
        np.geomspace(_LOWEST_LOG_HZ, high_hz, logarithmic + 2),
    )
    return np.hstack([triangular_filters(edges, size, rate_hz) for edges in scales])
