"""Mel-frequency cepstra and log filter-bank energies."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, ClassVar, Literal, Self, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from ..arrays import Array, Audio, Frames
from ..packing import Packed
from .endpoints import Endpoints
from .front_end import NO_SPEECH, Features, FrontEnd, ResamplingFrontEnd
from .speech_batches import analyzed_speech


class Mel(ResamplingFrontEnd):
    """Mel-frequency cepstral coefficients (MFCC), or log mel filter-bank energies."""

    version: ClassVar[int] = 2
    compatible_since: ClassVar[int | None] = 1

    kind: Literal["mfcc", "filterbank"] = "mfcc"
    """Whether frames hold cepstral coefficients or the log energies of the bands themselves."""
    frame_length_ms: float = Field(25.0, ge=2, le=200)
    """The length of the Hamming window."""
    frame_shift_ms: float = Field(10.0, ge=1, le=200)
    """The time from one frame to the next."""
    preemphasis: float = Field(0.97, ge=0, le=1)
    """The pre-emphasis coefficient: this share of the previous sample is subtracted from each."""
    bands: int = Field(24, ge=1, le=256)
    """The number of triangular mel filters."""
    low_hz: float = Field(100.0, ge=0, lt=1900)
    """The lower edge of the first filter. The last ends at 95% of half the rate."""
    floor_db: float = Field(50.0, gt=0, le=200)
    """Band energies are floored this many decibels below the clip's strongest."""
    coefficients: int = Field(13, ge=1)
    """The number of cepstral coefficients to keep, including c0."""
    deltas: int = Field(1, ge=0, le=2)
    """How many orders of time derivatives to append: 1 for deltas, 2 for delta-deltas too."""
    endpoints: Endpoints = Endpoints()

    @model_validator(mode="after")
    def _enough_bands(self) -> Self:
        if self.kind == "mfcc" and self.coefficients > self.bands:
            raise ValueError(f"{self.bands} bands cannot give {self.coefficients} coefficients")
        return self

    @property
    def first_centre_s(self) -> float:
        """The time from the start of the first frame to its centre."""
        return self.frame_length_ms / 2000

    def extract(self, audio: Audio) -> Features:
        rate_hz = self.analysis_rate_hz(audio.rate_hz)
        speech = self.endpoints.find(audio, rate_hz)
        if speech is None:
            return NO_SPEECH
        return Features(self.analyze(speech.audio), speech.onset_s)

    def extract_batch(self, clips: Sequence[Audio]) -> list[Features]:
        # A subclass may have its own way with one clip, which a batch must not go round.
        if (type(self).extract, type(self).analyze) != (Mel.extract, Mel.analyze):
            return super().extract_batch(clips)
        return analyzed_speech(clips, self.endpoints, self.analysis_rate_hz, self._analyzed)

    def analyze(self, audio: Audio) -> Frames:
        """The frames of the whole of ``audio``, at its own rate."""
        return self._analyzed([audio.samples], audio.rate_hz).frames

    def _analyzed(self, clips: Sequence[Array], rate_hz: int) -> Packed:
        from . import spectra
        from .frame_kernels import mel_frames

        length = spectra.samples_in(self.frame_length_ms, rate_hz)
        shift = spectra.samples_in(self.frame_shift_ms, rate_hz)
        cepstra = self.coefficients if self.kind == "mfcc" else 0
        filters, basis = _matrices(self.bands, cepstra, self.low_hz, length, rate_hz)
        values, rows = spectra.complex_spectra(clips, length, shift, self.preemphasis)
        floor, width = 10 ** (-self.floor_db / 10), cepstra or self.bands
        frames = np.zeros((len(values), width * (self.deltas + 1)), np.float32)
        mel_frames(values, rows, filters, self.bands, floor, basis, width, frames)
        return Packed(frames, rows)


@lru_cache(maxsize=32)
def _matrices(
    bands: int, cepstra: int, low_hz: float, length: int, rate_hz: int
) -> tuple[Array, Array]:
    """The filter bank and the DCT, or without ``cepstra`` the identity, laid out for the kernel."""
    from . import spectra
    from .products import in_lanes

    filters = spectra.mel_filters(bands, low_hz, 0.475 * rate_hz, spectra.fft_size(length), rate_hz)
    basis = spectra.cosine_basis(bands, cepstra) if cepstra else np.eye(bands)
    return in_lanes(filters), in_lanes(basis)


def _mel_unless_given(value: object) -> FrontEnd:
    return value if isinstance(value, FrontEnd) else Mel.model_validate(value)


MelUnlessGiven: TypeAlias = Annotated[SerializeAsAny[FrontEnd], BeforeValidator(_mel_unless_given)]
"""A recogniser's field that reads a table as ``Mel`` settings, and takes any ready front end."""
