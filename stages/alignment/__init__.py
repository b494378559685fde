"""Where each phone lies in a training clip: from the corpus, or by forced alignment."""

from .aligner import ALIGNMENT, Aligner, without_aligner
from .frame_labels import frame_phones, run_edges, timed

__all__ = ["ALIGNMENT", "Aligner", "frame_phones", "run_edges", "timed", "without_aligner"]
