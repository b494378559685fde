"""Where each phone lies in a training clip: from the corpus, or by forced alignment."""

from .aligner import ALIGNMENT, Aligner, without_aligner
from .frame_labels import run_edges, timed
from .phone_times import PhoneTimes

__all__ = [
    "ALIGNMENT",
    "Aligner",
    "PhoneTimes",
    "run_edges",
    "timed",
    "without_aligner",
]
