"""CMU PocketSphinx, written as any plug-in would be."""

from collections.abc import Sequence
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ...arrays import Array, Arrays, Audio, Frames
from ...decision import ConfidenceKind
from ...features.front_end import Features
from ...features.waveform import Waveform
from ...phonetics.phones import nearest, phone
from ...phonetics.transcription import from_arpabet
from ...simple_recognizer import SimpleRecognizer
from ...training import Context
from .decoder import Decoders

MODEL_RATE_HZ = 16000
_PHONES = (
    "AA AE AH0 AH1 AO AW AY B CH D DH EH ER0 ER1 EY F G HH IH IY JH K L M N NG OW OY P R S SH T TH "
    "UH UW V W Y Z ZH"
)


class WidebandSamples(Waveform):
    """Samples for a wideband model; narrowband clips are interpolated linearly."""

    def extract(self, audio: Audio) -> Features:
        if audio.rate_hz < self.rate_hz:
            # A clean resampler leaves the upper bands empty, which the model has never heard. The
            # mirror image that this one leaks into them is nearer to speech.
            times = np.arange(0, len(audio.samples), audio.rate_hz / self.rate_hz)
            samples = np.interp(times, np.arange(len(audio.samples)), audio.samples)
            audio = Audio(samples.astype(np.float32), self.rate_hz)
        return super().extract(audio)


class PocketSphinx(SimpleRecognizer):
    """PocketSphinx's US English HMMs, under a grammar of one word. It gives only its best word."""

    version: ClassVar[int] = 2
    compatible_since: ClassVar[int | None] = 1
    confidence_kind: ClassVar[ConfidenceKind] = "absolute"
    needs_lexicon: ClassVar[bool] = True
    needs_training: ClassVar[bool] = False
    takes_any_features: ClassVar[bool] = False
    thread_safe: ClassVar[bool] = True

    features: WidebandSamples = WidebandSamples(rate_hz=MODEL_RATE_HZ)
    beam: float = Field(1e-48, gt=0, lt=1)
    """The beam width: paths less likely than the best by this factor are pruned. A smaller value is
    slower."""
    word_beam: float = Field(7e-29, gt=0, lt=1)
    """The beam width that is applied at the ends of words."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if find_spec("pocketsphinx") is None:
            raise ValueError("PocketSphinx is not installed: pip install 'wordbench[pocketsphinx]'")
        if self.features.rate_hz != MODEL_RATE_HZ:
            raise ValueError(f"its model needs features.rate_hz to be {MODEL_RATE_HZ}")
        return self

    def identity(self) -> list[Any]:
        return [*super().identity(), _release()]

    def warnings(self, rate_hz: int) -> Sequence[str]:
        if rate_hz >= MODEL_RATE_HZ:
            return ()
        return [f"PocketSphinx was trained on 16 kHz speech, and some clips have {rate_hz:,} Hz."]

    def load(self, model: Arrays, context: Context) -> Decoders:
        vocabulary = context.vocabulary
        pronunciations = [
            [" ".join(map(_model_phone, variant.phones)) for variant in vocabulary.lexicon[word]]
            for word in vocabulary.words
        ]
        return Decoders(pronunciations, self.beam, self.word_beam)

    def costs(self, model: Decoders, frames: Frames) -> Array:
        return _costs(model, frames, None)

    def costs_among(self, model: Decoders, frames: Frames, wanted: Array) -> Array:
        return _costs(model, frames, np.flatnonzero(wanted).tolist())


def _costs(decoders: Decoders, frames: Frames, words: Sequence[int] | None) -> Array:
    costs = np.full(decoders.word_count, np.inf, np.float32)
    if words is None or words:
        pcm = np.clip(np.rint(frames[:, 0] * 32768), -32768, 32767).astype(np.int16)
        if (heard := decoders.decode(pcm.tobytes(), words)) is not None:
            costs[heard[0]] = heard[1]
    return costs


@cache
def _release() -> str:
    return metadata.version("pocketsphinx")


@cache
def _model_phone(name: str) -> str:
    """The model's phone for one of the pipeline's, or two for a diphthong that it lacks."""
    own = {from_arpabet([symbol]).phones[0]: symbol.rstrip("01") for symbol in _PHONES.split()}
    own["ɾ"], own["əʊ"] = "T", "OW"
    parts = phone(name).parts if phone(name).base not in own else ()
    return " ".join(own[nearest(part, own)] for part in parts or [name])
