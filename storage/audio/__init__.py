"""Reading sound, and features computed elsewhere."""

from .files import find_audio, source_stamps
from .precomputed import read_features
from .reading import READER_VERSION, Unreadable, read_audio, read_clips, reader_identity

__all__ = [
    "READER_VERSION",
    "Unreadable",
    "find_audio",
    "read_audio",
    "read_clips",
    "read_features",
    "reader_identity",
    "source_stamps",
]
