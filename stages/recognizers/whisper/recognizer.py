"""Whisper as a recogniser of a closed vocabulary, or as it transcribes off the shelf."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import ClassVar

from ...arrays import Arrays
from ...decision import ConfidenceKind
from ...features.front_end import FrontEnd
from ...features.waveform import Waveform
from ...pretrained.speech import RATE_HZ, SpeechSamples
from ...recognizer import Matcher, Recognizer
from ...training import FEATURES, Context, Step
from ...vocabulary import Vocabulary
from .settings import WhisperDecoding, WhisperModel
from .tokens import Tokens


class Whisper(Recognizer):
    """A word's cost is the negative log probability that the decoder writes it."""

    needs_training: ClassVar[bool] = False
    needs_language: ClassVar[bool] = True
    confidence_kind: ClassVar[ConfidenceKind] = "absolute"
    fusion_weight: ClassVar[float] = 1.0

    encoder: WhisperModel = WhisperModel()
    features: SpeechSamples = SpeechSamples()
    decoding: WhisperDecoding = WhisperDecoding()

    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        free = self.decoding.mode == "free"
        return {FEATURES: Waveform(rate_hz=RATE_HZ) if free else self.features}

    def training_steps(self, adapt: bool) -> Sequence[Step]:
        return []

    def matcher(self, model: Arrays, context: Context) -> Matcher:
        from ...pretrained.runtime import load
        from .matchers import FreeMatcher, SpellingMatcher
        from .network import WhisperNetwork

        tokens = Tokens(self.encoder.checkpoint(), context.vocabulary.language)
        network = load(self.encoder, WhisperNetwork)
        if self.decoding.mode == "free":
            return FreeMatcher(network, tokens, context.vocabulary)
        return SpellingMatcher(network, tokens, context.vocabulary, self.decoding)

    def vocabulary_warnings(self, vocabulary: Vocabulary) -> Sequence[str]:
        Tokens(self.encoder.checkpoint(), vocabulary.language)  # Refuses an unknown language.
        foreign = [word for word in vocabulary.words if not all(map(_is_latin, word))]
        if foreign and vocabulary.language.lower().partition("-")[0] == "en":
            return [
                f"Whisper is told to hear English, but labels such as {foreign[0]} are in another "
                "alphabet: give --language."
            ]
        return []


def _is_latin(letter: str) -> bool:
    return not letter.isalpha() or "LATIN" in unicodedata.name(letter, "")
