"""The pictures of an error: its alignment with a word, and its segments over a spectrogram."""

import base64
import struct
import zlib
from collections.abc import Sequence

import numpy as np

from ...stages.arrays import Array, Audio, evenly_spaced
from ...stages.features.mel import Mel
from ...stages.recognizer import Alignment
from ...stages.vocabulary import PhoneTime
from ..results.result import AlignmentPicture, Segment

PIXELS = 96
_SHADES = 32
_NEAR, _FAR = np.array([16, 58, 110]), np.array([244, 247, 251])
_PALETTE = (_NEAR + np.linspace(0, 1, _SHADES)[:, None] ** 0.6 * (_FAR - _NEAR)).astype(np.uint8)
_SPECTRA = Mel(kind="filterbank", bands=40, deltas=0, frame_shift_ms=5, floor_db=60)
_MOST_SPECTRA = 200
_MARGIN_S = 0.05


def segments_in_view(segments: Sequence[PhoneTime], audio: Audio) -> tuple[list[Segment], Audio]:
    """The stretch of sound round the segments, and where each one lies in it."""
    start_s = max(min(segment.start_s for segment in segments) - _MARGIN_S, 0)
    end_s = max(segment.end_s for segment in segments) + _MARGIN_S
    samples = audio.samples[round(start_s * audio.rate_hz) : round(end_s * audio.rate_hz)]
    shown = Audio(samples, audio.rate_hz)

    def share(time_s: float) -> float:
        return round(float(np.clip((time_s - start_s) / shown.duration_s, 0, 1)), 3)

    return [Segment(share(s.start_s), share(s.end_s), s.phone) for s in segments], shown


def spectrogram(audio: Audio) -> str:
    """A mel spectrogram as a PNG in base 64, in which strong bands are dark."""
    levels = _SPECTRA.analyze(audio)
    levels = levels[evenly_spaced(len(levels), _MOST_SPECTRA)].T[::-1]
    depths = (levels.max() - levels) / max(float(np.ptp(levels)), 1e-6)
    return _png(np.rint(depths**1.6 * (_SHADES - 1)))


def alignment_picture(word: str, alignment: Alignment) -> AlignmentPicture:
    costs = alignment.frame_costs
    width, height = (min(size, PIXELS) for size in costs.shape)
    across = np.arange(width) * costs.shape[0] // width
    up = np.arange(height) * costs.shape[1] // height
    shown = costs[across[:, None], up].T[::-1]
    # Shades follow the order of the costs, so that any method's scale gives a readable picture.
    shades = np.searchsorted(np.sort(shown, axis=None), shown) * _SHADES // shown.size
    steps = np.asarray(alignment.path) * (width, height) // costs.shape
    path = list(dict.fromkeys((x, height - 1 - y) for x, y in steps.tolist()))
    return AlignmentPicture(word, _png(shades), width, height, path)


def _png(shades: Array) -> str:
    def chunk(kind: bytes, data: bytes) -> bytes:
        checksum = zlib.crc32(kind + data)
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", checksum)

    rows = np.zeros((len(shades), 1 + shades.shape[1]), np.uint8)
    rows[:, 1:] = shades  # Each row starts with its filter, 0.
    header = struct.pack(">IIBBBBB", shades.shape[1], shades.shape[0], 8, 3, 0, 0, 0)
    chunks = (
        chunk(b"IHDR", header),
        chunk(b"PLTE", _PALETTE.tobytes()),
        chunk(b"IDAT", zlib.compress(rows.tobytes())),
        chunk(b"IEND", b""),
    )
    return base64.b64encode(b"\x89PNG\r\n\x1a\n" + b"".join(chunks)).decode()
