"""Intact mono 16-bit WAV files with the usual 44-byte header, read without libsndfile.

Most clips are such files, and for them opening libsndfile, under its process-wide lock, costs more
than everything else together. Whatever is in doubt is left to the general reader.
"""

import os
import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...stages import limits
from ...stages.arrays import Array, offsets_of
from .. import locations
from ..corpora.corpus import Clip

_MOST_BYTES = 1 << 22
_HEADER = struct.Struct("<4s4x16sI4x8sI")
_MONO_16_BIT = (b"RIFF", b"WAVEfmt \x10\0\0\0\x01\0\x01\0", b"\x02\0\x10\0data")
# Opening a named pipe must not wait for a writer, and Windows must not translate line ends.
_FLAGS = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)


class PlainClips(NamedTuple):
    pcm: Array
    """The 16-bit samples of all the clips, end to end."""
    offsets: Array
    rate_hz: int


def read_plain_clips(clips: Sequence[Clip]) -> PlainClips | None:
    """Read the clips if each is the whole of such a file, and all have one rate."""
    pieces, rates_hz = [], set()
    for clip in clips:
        whole = clip.start_s is None and clip.end_s is None
        if not whole or (found := read_plain_wav(clip.source, limits.MAX_CLIP_S)) is None:
            return None
        pieces.append(found[0])
        rates_hz.add(found[1])
    if len(rates_hz) != 1:
        return None
    pcm = np.frombuffer(b"".join(pieces), "<i2").astype(np.int16)
    return PlainClips(pcm, offsets_of(map(len, pieces)) // 2, rates_hz.pop())


def read_plain_wav(source: str, max_s: float) -> tuple[bytes, int] | None:
    """Give such a file's little-endian samples and its rate. Any other file gives None."""
    if not source.endswith((".wav", ".WAV")) or locations.is_url(source):
        return None
    try:
        file = os.open(source, _FLAGS)
        try:
            riff, kind, rate_hz, sample, length = _HEADER.unpack(os.read(file, _HEADER.size))
            if (
                (riff, kind, sample) != _MONO_16_BIT
                or not limits.MIN_RATE_HZ <= rate_hz <= limits.MAX_RATE_HZ
                or not 0 < length // 2 <= max_s * rate_hz
                or length % 2
                or length > _MOST_BYTES
            ):
                return None
            data = os.read(file, length)
        finally:
            os.close(file)
    except (OSError, ValueError, struct.error):
        return None
    return (data, rate_hz) if len(data) == length else None
