"""The silence that follows a clip in Whisper's input, computed once for all clips.

Whisper was trained on 30 s, and makes more errors when its input ends soon after the word. But the
states of the silence hardly depend on the word before it. So they are taken from one pass over a
synthetic vowel, and each clip's frames attend to them as if they were its own.
"""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ..arrays import Array
from .speech import PEAK, RATE_HZ, padded

PEAK_LEVEL = 0.9
"""The log mel power to which every clip's loudest cell is brought. Whisper's floor lies a fixed
range below that cell, so the silence then has one level."""
# One frame stands for this many, from the first that is well clear of the vowel.
_STRIDE, _FIRST = 4, 30
KEPT = slice(_FIRST, None, _STRIDE)


class Memory(NamedTuple):
    """What a layer attends to."""

    pairs: Tensor
    """``(2, heads, positions, head width)``: the keys and the values."""
    mask: Tensor | None = None
    """Which positions each query sees, or what is added to their attention logits."""


class Silence(NamedTuple):
    """The ``KEPT`` frames of the reference sound."""

    memories: list[Tensor]
    """Their keys and values in each layer."""
    outputs: Tensor
    """Their outputs of the last layer."""


def followed(own: Memory, silence: Tensor) -> Memory:
    """A clip's keys and values, and then those of the silence from where the clip ends."""
    frames = own.pairs.shape[2]
    pairs = torch.cat([own.pairs, silence[:, :, len(range(frames)[KEPT]) :]], dim=2)
    weights = pairs.new_zeros(1, pairs.shape[2])
    weights[:, frames:] = math.log(_STRIDE)
    return Memory(pairs, weights)


def reference_sound(seconds: float) -> Array:
    """A neutral vowel, and silence up to that length."""
    return padded(neutral_vowel(), 0.1, 0.2, seconds)


def neutral_vowel() -> Array:
    """0.35 s of a uniform vocal tract's three formants, on a falling pitch and in faint noise."""
    count = round(0.35 * RATE_HZ)
    cycles = np.cumsum(np.linspace(140, 110, count)) / RATE_HZ
    pulses = np.diff(np.floor(cycles), prepend=0)
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(count))
    spectrum = np.fft.rfft(pulses)
    for formant_hz in (500, 1500, 2500):
        pole = 0.97 * np.exp(2j * np.pi * formant_hz / RATE_HZ)
        spectrum /= (1 - pole * delay) * (1 - pole.conjugate() * delay)
    vowel = np.fft.irfft(spectrum, count) * np.hanning(count)
    return np.asarray(PEAK * vowel / np.abs(vowel).max() + faint_noise(count))


def faint_noise(count: int) -> Array:
    return np.random.default_rng(0).normal(0, 0.003, count)
