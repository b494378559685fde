"""Whisper as a recogniser of a closed vocabulary, or as it transcribes off the shelf."""

import unicodedata
from collections.abc import Sequence
from typing import ClassVar

from ...arrays import Arrays
from ...features.endpoints import Endpoints
from ...pretrained.by_spelling import SpellingRecognizer
from ...pretrained.speech import SpeechSamples
from ...recognizer import Matcher
from ...training import Context
from ...vocabulary import Vocabulary
from .settings import WhisperDecoding, WhisperModel
from .tokens import Tokens


class Whisper(SpellingRecognizer):
    """A word's cost is the negative log probability that the decoder writes it."""

    fusion_weight: ClassVar[float] = 1.0

    encoder: WhisperModel = WhisperModel()
    # A narrower margin can cut into a weak fricative, which Whisper then hears as a stop.
    features: SpeechSamples = SpeechSamples(endpoints=Endpoints(margin_ms=400))
    decoding: WhisperDecoding = WhisperDecoding()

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
