"""A CTC model as a recogniser of a closed vocabulary, or as it transcribes off the shelf."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal

from pydantic import Field

from ...arrays import Arrays
from ...decision import ConfidenceKind
from ...errors import InputError
from ...features.front_end import FrontEnd
from ...features.waveform import Waveform
from ...pretrained.settings import WAV2VEC2, Pretrained
from ...pretrained.speech import RATE_HZ, SpeechSamples
from ...recognizer import Matcher, Recognizer
from ...settings import Settings
from ...training import FEATURES, Context, Step
from ...vocabulary import Vocabulary
from .alphabet import Alphabet


class CtcModel(Pretrained):
    """The pretrained model, and where it runs."""

    families: ClassVar[tuple[str, ...]] = WAV2VEC2

    model: str = Field("facebook/wav2vec2-base-960h", min_length=1)
    """A name on the Hugging Face hub, or a folder, of a model with a CTC head over letters."""


class CtcDecoding(Settings):
    """How the letters' posteriors become a ranking."""

    mode: Literal["vocabulary", "free"] = "vocabulary"
    """Score every word of the vocabulary, or transcribe freely and look the normalised text up."""


class Wav2Vec2(Recognizer):
    """A word's cost is the negative log probability of its letters under CTC."""

    needs_training: ClassVar[bool] = False
    needs_language: ClassVar[bool] = True
    confidence_kind: ClassVar[ConfidenceKind] = "absolute"
    # CTC takes the frames as independent, which makes it about twice too sure.
    fusion_weight: ClassVar[float] = 0.5

    encoder: CtcModel = CtcModel()
    features: SpeechSamples = SpeechSamples()
    decoding: CtcDecoding = CtcDecoding()

    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        free = self.decoding.mode == "free"
        return {FEATURES: Waveform(rate_hz=RATE_HZ) if free else self.features}

    def training_steps(self, adapt: bool) -> Sequence[Step]:
        return []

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
