"""The settings of ``whisper``."""

from typing import ClassVar

from pydantic import Field

from ...pretrained.by_spelling import SpellingDecoding
from ...pretrained.settings import WHISPER, Pretrained


class WhisperModel(Pretrained):
    """The pretrained model, and where it runs."""

    families: ClassVar[tuple[str, ...]] = WHISPER


class WhisperDecoding(SpellingDecoding):
    """How the decoder's probabilities become a ranking."""

    context_s: float = Field(12.0, ge=0, le=30)
    """The model attends to stored silence after the clip, up to this length of input."""
    prior_weight: float = Field(0.4, ge=0, le=1)
    """The share of a word's score for faint noise that is taken off, as the model's bias."""
    beam: float = Field(8.0, gt=0)
    """A spelling is followed while it is within this many nats of the best word."""
    width: int = Field(24, ge=1)
    """The most tokens that the decoder reads in one pass."""
    most_tokens: int = Field(96, ge=1)
    """The search for one clip stops after about this many tokens."""
