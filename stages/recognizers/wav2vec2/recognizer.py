"""A CTC model as a recogniser of a closed vocabulary, or as it transcribes off the shelf."""

from collections.abc import Sequence
from typing import ClassVar

from pydantic import Field

from ...arrays import Arrays
from ...errors import InputError
from ...pretrained.by_spelling import SpellingRecognizer
from ...pretrained.settings import WAV2VEC2, Pretrained
from ...recognizer import Matcher
from ...training import Context
from ...vocabulary import Vocabulary
from .alphabet import Alphabet


class CtcModel(Pretrained):
    """The pretrained model, and where it runs."""

    families: ClassVar[tuple[str, ...]] = WAV2VEC2

    model: str = Field("facebook/wav2vec2-base-960h", min_length=1)
    """A name on the Hugging Face hub, or a folder, of a model with a CTC head over letters."""


class Wav2Vec2(SpellingRecognizer):
    """A word's cost is the negative log probability of its letters under CTC."""

    # CTC takes the frames as independent, which makes it about twice too sure.
    fusion_weight: ClassVar[float] = 0.5

    encoder: CtcModel = CtcModel()

    def matcher(self, model: Arrays, context: Context) -> Matcher:
        from ...pretrained.runtime import load
        from ...pretrained.wav2vec2_encoder import Wav2Vec2Encoder
        from .matchers import FreeMatcher, LetterMatcher

        alphabet = Alphabet(self.encoder.checkpoint())
        kind = FreeMatcher if self.decoding.mode == "free" else LetterMatcher
        return kind(load(self.encoder, Wav2Vec2Encoder, None), alphabet, context.vocabulary)

    def vocabulary_warnings(self, vocabulary: Vocabulary) -> Sequence[str]:
        alphabet, language = Alphabet(self.encoder.checkpoint()), vocabulary.language
        lost = [word for word in vocabulary.words if not alphabet.spell(word, language)]
        if not lost:
            return []
        letters = sorted({letter for word in lost for letter in alphabet.lacking(word, language)})
        problem = (
            f"The alphabet of {self.encoder.model} cannot spell {len(lost):,} of the "
            f"{len(vocabulary):,} words, such as {lost[0]} (it lacks {' '.join(letters[:12])})"
        )
        if len(lost) == len(vocabulary):
            raise InputError(f"{problem}: give encoder.model a model of that language.")
        return [f"{problem}, so it never answers with them."]
