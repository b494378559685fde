"""Matching a clip's subsegments with a compiled dictionary (Lagger and Waibel, section 4)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from pydantic import Field

from ...arrays import Array, offsets_of
from ...settings import Settings
from .compiler import References

# Costs are multiples of this, so their sums are exact in whichever vector lane they are added.
_QUANTUM = 1 / 64
# As many subsegments as keep the rows of a word in the processor's nearest cache.
_LANES = 256


class Warp(Settings):
    """Itakura's path, on which a word lasts from half to twice its time in the dictionary."""

    stay_cost: float = Field(1.0, ge=0, le=1000)
    """The penalty for matching two subsegments of the clip with one subsegment of the word."""
    skip_cost: float = Field(1.0, ge=0, le=1000)
    """The penalty for each subsegment of the word that the path skips."""


class StringDictionary:
    """Compiled pronunciations, sorted so that the kernel can share their prefixes.

    With ``free_ends`` silence may take the ends of a clip; otherwise the word must span it.
    """

    def __init__(self, references: References, warp: Warp, free_ends: bool) -> None:
        symbols, offsets = references.symbols, references.offsets
        keys = [symbols[start:stop].tobytes() for start, stop in pairwise(offsets.tolist())]
        order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
        self._strings = (symbols, offsets[order], offsets[order + 1])
        self._unsorted = np.argsort(order)
        self._firsts = np.flatnonzero(np.diff(references.words, prepend=-1))
        self._free_ends = free_ends
        self._penalties = _quantized(np.array([warp.stay_cost, warp.skip_cost]))

    def costs(self, clips: Sequence[Array]) -> Array:
        """``(clips, words)`` mean costs of a subsegment.

        Each clip is ``(symbols, subsegments)`` distances, the last row being that of silence.
        """
        lengths = np.array([clip.shape[1] for clip in clips])
        cuts = np.flatnonzero(np.diff(np.cumsum(lengths + 1) // _LANES, prepend=-1))
        groups = [self._together(clips[a:b]) for a, b in pairwise([*cuts, len(clips)])]
        return np.asarray(np.concatenate(groups) / lengths[:, None], np.float32)

    def _together(self, clips: Sequence[Array]) -> Array:
        from .itakura import string_costs

        edges = offsets_of(clip.shape[1] + 1 for clip in clips)
        distances = np.full((len(clips[0]), edges[-1]), np.inf, np.float32)
        before, after = np.zeros((2, edges[-1]), np.float32)
        for clip, (start, stop) in zip(clips, pairwise(edges), strict=True):
            distances[:, start + 1 : stop] = _quantized(clip)
            silence = distances[-1, start + 1 : stop] + (0 if self._free_ends else np.inf)
            before[start + 1 : stop] = np.cumsum(silence)
            after[start : stop - 1] = np.cumsum(silence[::-1])[::-1]
        costs = string_costs(distances, before, after, edges, self._strings, self._penalties)
        return np.minimum.reduceat(costs.T[:, self._unsorted], self._firsts, axis=1)


def _quantized(costs: Array) -> Array:
    return np.asarray(np.rint(costs / _QUANTUM) * _QUANTUM, np.float32)
