"""The settings of ``whisper``."""

from typing import ClassVar, Literal

from pydantic import Field

from ...pretrained.settings import WHISPER, Pretrained
from ...settings import Settings


class WhisperModel(Pretrained):
    """The pretrained model, and where it runs."""

    families: ClassVar[tuple[str, ...]] = WHISPER


class WhisperDecoding(Settings):
    """How the decoder's probabilities become a ranking."""

    mode: Literal["vocabulary", "free"] = "vocabulary"
    """Score every word of the vocabulary, or transcribe freely and look the normalised text up."""
    context_s: float = Field(2.0, ge=0, le=30)
    """Shorter speech is padded with silence to this length. Free transcription takes 30 s."""
    prior_weight: float = Field(0.8, ge=0, le=1)
    """The share of a word's score for faint noise that is taken off, as the model's bias."""
    beam: float = Field(8.0, gt=0)
    """A spelling is followed while it is within this many nats of the best word."""
    width: int = Field(24, ge=1)
    """The most tokens that the decoder reads in one pass."""
    most_tokens: int = Field(96, ge=1)
    """The search for one clip stops after about this many tokens."""
