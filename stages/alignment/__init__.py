"""Where each phone lies in a training clip: from the corpus, or by forced alignment."""

from .aligner import ALIGNMENT, Aligner, frame_phones

__all__ = ["ALIGNMENT", "Aligner", "frame_phones"]
