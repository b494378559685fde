"""Reading sound, and features computed elsewhere."""

from .files import find_audio, source_stamps
from .precomputed import read_features
from .reading import READER_VERSION, Sound, Unreadable, read_audio, read_clips, read_sounds

__all__ = [
    "READER_VERSION",
    "Sound",
    "Unreadable",
    "find_audio",
    "read_audio",
    "read_clips",
    "read_features",
    "read_sounds",
    "source_stamps",
]
