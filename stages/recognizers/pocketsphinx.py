"""CMU PocketSphinx, written as any plug-in would be."""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ..arrays import Array, Arrays, Audio, Frames
from ..features.front_end import Features
from ..features.waveform import Waveform
from ..phonetics.phones import nearest, phone
from ..phonetics.transcription import from_arpabet
from ..simple_recognizer import SimpleRecognizer
from ..training import Context
from ..vocabulary import Vocabulary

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
    absolute_costs: ClassVar[bool] = True
    needs_lexicon: ClassVar[bool] = True
    needs_training: ClassVar[bool] = False
    takes_any_features: ClassVar[bool] = False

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

    def load(self, model: Arrays, context: Context) -> "_Decoder":
        return _Decoder(context.vocabulary, self.beam, self.word_beam)

    def costs(self, model: "_Decoder", frames: Frames) -> Array:
        return model.costs(frames[:, 0], None)

    def costs_among(self, model: "_Decoder", frames: Frames, wanted: Array) -> Array:
        return model.costs(frames[:, 0], np.flatnonzero(wanted).tolist())


class _Decoder:
    """Words go by their number, so that any label will do."""

    def __init__(self, vocabulary: Vocabulary, beam: float, word_beam: float) -> None:
        from pocketsphinx import Decoder

        beams = {"beam": beam, "pbeam": beam, "wbeam": word_beam}
        self._decoder = Decoder(lm=None, dict=None, bestpath=False, loglevel="FATAL", **beams)
        self._count = len(vocabulary)
        self._has_whole_grammar = False
        for number, word in enumerate(vocabulary.words):
            pronunciations = (
                " ".join(map(_model_phone, p.phones)) for p in vocabulary.lexicon[word]
            )
            for variant, phones in enumerate(dict.fromkeys(pronunciations), 1):
                name = f"w{number}" if variant == 1 else f"w{number}({variant})"
                self._decoder.add_word(name, phones, False)

    def costs(self, samples: Array, words: Sequence[int] | None) -> Array:
        costs = np.full(self._count, np.inf, np.float32)
        if words is not None and not words:
            return costs
        if words is not None or not self._has_whole_grammar:
            self._listen_for(range(self._count) if words is None else words)
            self._has_whole_grammar = words is None
        # Its noise estimate and cepstral mean would otherwise carry over from the last clip.
        self._decoder.reinit_feat()
        self._decoder.start_utt()
        pcm = np.clip(np.rint(samples * 32768), -32768, 32767).astype(np.int16)
        self._decoder.process_raw(pcm.tobytes(), full_utt=True)
        self._decoder.end_utt()
        best = self._decoder.hyp()
        if best is not None and best.hypstr:
            # Relative to each frame's best senone, like a goodness of pronunciation.
            costs[int(best.hypstr[1:])] = (
                -math.log(max(best.score, 1e-300)) / self._decoder.n_frames()
            )
        return costs

    def _listen_for(self, words: Iterable[int]) -> None:
        grammar = self._decoder.create_fsg("words", 0, 1, [(0, 1, 1.0, f"w{n}") for n in words])
        self._decoder.add_fsg("words", grammar)
        self._decoder.activate_search("words")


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
