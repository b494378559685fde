"""Mel-frequency cepstra and log filter-bank energies."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from ..arrays import Audio, Frames
from .endpoints import Endpoints
from .front_end import NO_SPEECH, Features, FrontEnd, ResamplingFrontEnd


class Mel(ResamplingFrontEnd):
    """Mel-frequency cepstral coefficients (MFCC), or log mel filter-bank energies."""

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

    def analyze(self, audio: Audio) -> Frames:
        """The frames of the whole of ``audio``, at its own rate."""
        from . import spectra

        length = spectra.samples_in(self.frame_length_ms, audio.rate_hz)
        shift = spectra.samples_in(self.frame_shift_ms, audio.rate_hz)
        filters = spectra.mel_filters(
            self.bands, self.low_hz, 0.475 * audio.rate_hz, spectra.fft_size(length), audio.rate_hz
        )
        powers = spectra.power_spectra(audio.samples, length, shift, self.preemphasis)
        frames = spectra.log_relative(powers @ filters, self.floor_db)
        if self.kind == "mfcc":
            frames = frames @ spectra.cosine_basis(self.bands, self.coefficients)
        return spectra.with_deltas(frames, self.deltas) if self.deltas else frames


def _mel_unless_given(value: object) -> FrontEnd:
    return value if isinstance(value, FrontEnd) else Mel.model_validate(value)


MelUnlessGiven: TypeAlias = Annotated[SerializeAsAny[FrontEnd], BeforeValidator(_mel_unless_given)]
"""A recogniser's field that reads a table as ``Mel`` settings, and takes any ready front end."""
