"""Reading sound, and features computed elsewhere."""

from .ffmpeg import has_ffmpeg
from .files import OUT_OF_REACH, find_audio, source_stamps
from .precomputed import read_features
from .reading import READER_VERSION, read_audio, read_clips
from .sources import Unreadable

__all__ = [
    "OUT_OF_REACH",
    "READER_VERSION",
    "Unreadable",
    "find_audio",
    "has_ffmpeg",
    "read_audio",
    "read_clips",
    "read_features",
    "source_stamps",
]
