"""Measures of how a clip was recorded: its bandwidth, level and clipping."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..arrays import Array, Audio

QUIET_DB = -40.0
"""A clip whose peak is this far below full scale is very quiet."""

_BIN_HZ = 62.5
_FRAMES = 32
_CLIPS_AT_ONCE = 16
_EDGE_BINS = 8
_EDGE_DB = 25.0
# Speech itself falls steeply below this range; above it, most lossy coders cut off.
_EDGE_RANGE_HZ = (3000, 7000)


def bandwidth_hz(audio: Audio) -> int:
    """Half the rate, or where the spectrum ends if the sound was once sampled more slowly.

    The end is the lowest frequency at which the mean spectrum round the loudest sample drops by
    25 dB within 500 Hz and stays down. It is given to the nearest 500 Hz.
    """
    return bandwidths_hz([audio.samples], audio.rate_hz)[0]


def bandwidths_hz(clips: Sequence[Array], rate_hz: int) -> list[int]:
    """``bandwidth_hz`` for the samples of many clips of one rate."""
    nyquist_hz = rate_hz // 2
    if nyquist_hz <= 4000:
        return [nyquist_hz] * len(clips)
    found, listed = [], list(clips)
    for first in range(0, len(listed), _CLIPS_AT_ONCE):
        power = _mean_spectra(listed[first : first + _CLIPS_AT_ONCE], round(rate_hz / _BIN_HZ))
        above = np.maximum.accumulate(power[:, ::-1], axis=1)[:, ::-1]
        low, high = (round(hz / _BIN_HZ) for hz in _EDGE_RANGE_HZ)
        bins = np.arange(low, min(high, power.shape[1] - 2 * _EDGE_BINS))
        # The lesser of two neighbouring bands, so that a hum or a whistle is not taken for an edge.
        below = np.minimum(power[:, bins - _EDGE_BINS], power[:, bins - 2 * _EDGE_BINS])
        edges = below > above[:, bins] * 10 ** (_EDGE_DB / 10)
        found += [
            500 * round((low + own.index(True)) * _BIN_HZ / 500) if True in own else nyquist_hz
            for own in edges.tolist()
        ]
    return found


def _mean_spectra(clips: Sequence[Array], size: int) -> Array:
    """Each clip's power round its loudest sample, up to a factor; zeros if it is too short."""
    frames = np.zeros((len(clips), _FRAMES * size), np.float32)
    for row, samples in enumerate(clips):
        length = min(len(samples) // size, _FRAMES) * size
        if length >= 2 * size:
            start = min(max(int(samples.argmax()) - length // 2, 0), len(samples) - length)
            frames[row, :length] = samples[start : start + length]
    spectra = np.fft.rfft(frames.reshape(len(clips), _FRAMES, size) * _window(size))
    return np.asarray((np.abs(spectra) ** 2).sum(axis=1))


@lru_cache(maxsize=16)
def _window(size: int) -> Array:
    return np.kaiser(size, 12).astype(np.float32)


def peak_db(audio: Audio) -> float:
    """The largest sample against full scale; minus infinity for digital silence."""
    peak = float(np.abs(audio.samples).max())
    return 20 * math.log10(peak) if peak else -math.inf


def is_clipped(audio: Audio) -> bool:
    """Whether ten samples, and one in a thousand, lie at full scale or on a flat top.

    A flat top counts from a quarter of full scale, since clipped sound is often turned down later.
    """
    samples = audio.samples
    top, bottom = (min(max(0.999 * float(s.max()), 0.25), 0.99) for s in (samples, -samples))
    count = np.count_nonzero((samples >= top) | (samples <= -bottom))
    return bool(count >= max(10, len(samples) / 1000))
