"""Short-time spectra and filter banks, in float32.

No rounding depends on which other clips are analysed in the same call.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..arrays import Array, Frames, offsets_of
from ..packing import Packed

# The transform takes rows in groups that fill a vector, and any that are left over by other code.
_ROW_GROUP = 16


def samples_in(duration_ms: float, rate_hz: int) -> int:
    return max(1, round(duration_ms * rate_hz / 1000))


def fft_size(frame_length: int) -> int:
    return 1 << (frame_length - 1).bit_length()


def complex_spectra(
    clips: Sequence[Array], frame_length: int, frame_shift: int, preemphasis: float
) -> tuple[Array, Array]:
    """The spectra of several clips' Hamming-windowed frames, and the offsets of their rows.

    Lengths are in samples. Frame ``i`` starts at sample ``i * frame_shift``, and a clip shorter
    than a frame gives one.
    """
    from . import frame_kernels

    packed = Packed.of(clips)
    rows = offsets_of(1 + max(n - frame_length, 0) // frame_shift for n in packed.lengths.tolist())
    count = int(rows[-1])
    frames = np.zeros((count + -count % _ROW_GROUP, fft_size(frame_length)), np.float32)
    frame_kernels.window_frames(
        packed.frames, packed.offsets, rows, _window(frame_length), frame_shift, preemphasis, frames
    )
    # NumPy stays in float32 only when it scales, and scipy.fft takes 0.3 s to import.
    return np.fft.rfft(frames, norm="forward")[:count], rows


@lru_cache(maxsize=32)
def _window(length: int) -> Array:
    """The Hamming window, times the power of two that the transform divides by."""
    return (np.hamming(length) * fft_size(length)).astype(np.float32)


def hz_to_mel(frequency_hz: Array | float) -> Array:
    return np.asarray(2595 * np.log10(1 + np.asarray(frequency_hz) / 700))


def triangular_filters(edges_hz: Array, size: int, rate_hz: int) -> Frames:
    """``(size / 2 + 1, len(edges_hz) - 2)`` weights; filter ``k`` peaks at ``edges_hz[k + 1]``."""
    bins_hz = np.fft.rfftfreq(size, 1 / rate_hz)[:, None]
    low, centre, high = edges_hz[:-2], edges_hz[1:-1], edges_hz[2:]
    slopes = np.minimum((bins_hz - low) / (centre - low), (high - bins_hz) / (high - centre))
    return np.asarray(np.maximum(slopes, 0), np.float32)


def mel_filters(bands: int, low_hz: float, high_hz: float, size: int, rate_hz: int) -> Frames:
    mels = np.linspace(hz_to_mel(low_hz), hz_to_mel(high_hz), bands + 2)
    return triangular_filters(700 * (10 ** (mels / 2595) - 1), size, rate_hz)


@lru_cache(maxsize=32)
def cosine_basis(bands: int, coefficients: int) -> Frames:
    """``(bands, coefficients)``: the orthonormal DCT-II."""
    orders = np.arange(coefficients)
    basis = np.cos(np.pi / bands * np.outer(np.arange(bands) + 0.5, orders))
    return np.asarray(basis * np.sqrt(np.where(orders, 2, 1) / bands), np.float32)


def stack(frames: Frames, reach: int, stride: int = 1) -> Frames:
    """Join each frame with ``reach`` neighbours to either side, ``stride`` apart.

    The clip's first and last frames are repeated beyond its ends.
    """
    if reach == 0:
        return frames
    rows = np.arange(len(frames))[:, None] + stride * np.arange(-reach, reach + 1)
    width = (2 * reach + 1) * frames.shape[1]
    return frames.take(rows, axis=0, mode="clip").reshape(len(rows), width)
