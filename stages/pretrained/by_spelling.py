"""What the recognisers share that know words from their spelling, through a pretrained model."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal

from ..decision import ConfidenceKind
from ..features.front_end import FrontEnd
from ..features.waveform import Waveform
from ..recognizer import Recognizer
from ..settings import Settings
from ..training import FEATURES, Step
from .settings import Pretrained
from .speech import RATE_HZ, SpeechSamples


class SpellingDecoding(Settings):
    """How the model's probabilities become a ranking."""

    mode: Literal["vocabulary", "free"] = "vocabulary"
    """Score every word of the vocabulary, or transcribe freely and look the normalised text up."""


class SpellingRecognizer(Recognizer):
    """It reads a clip's samples, and has nothing to train."""

    needs_training: ClassVar[bool] = False
    needs_language: ClassVar[bool] = True
    confidence_kind: ClassVar[ConfidenceKind] = "absolute"
    clips_per_task: ClassVar[int | None] = 32

    encoder: Pretrained
    features: SpeechSamples = SpeechSamples()
    decoding: SpellingDecoding = SpellingDecoding()

    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        free = self.decoding.mode == "free"
        return {FEATURES: Waveform(rate_hz=RATE_HZ) if free else self.features}

    def training_steps(self, adapt: bool) -> Sequence[Step]:
        return []
