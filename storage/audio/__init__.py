"""Reading sound, and features computed elsewhere."""

from .ffmpeg import has_ffmpeg
from .files import OUT_OF_REACH, find_audio, source_stamps
from .plain_wav import read_plain_clips
from .precomputed import read_features
from .reading import READER_VERSION, centred, read_audio, read_clips, read_raw_clips
from .sources import Unreadable

__all__ = [
    "OUT_OF_REACH",
    "READER_VERSION",
    "Unreadable",
    "centred",
    "find_audio",
    "has_ffmpeg",
    "read_audio",
    "read_clips",
    "read_features",
    "read_plain_clips",
    "read_raw_clips",
    "source_stamps",
]
