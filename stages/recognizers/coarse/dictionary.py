"""Matching a clip's subsegments with a compiled dictionary (Lagger and Waibel, section 4)."""

from itertools import pairwise

import numpy as np
from pydantic import Field

from ...arrays import Array
from ...ragged import owners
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

    def costs(self, distances: Array, offsets: Array) -> Array:
        """``(clips, words)`` mean costs of a subsegment.

        ``distances`` is ``(symbols, subsegments)`` for the clips end to end, the last row being
        that of silence.
        """
        from .itakura import string_costs

        edges = offsets + np.arange(len(offsets))
        lanes, before, after = self._in_lanes(distances, offsets, edges)
        cuts, groups = np.flatnonzero(np.diff(edges[1:] // _LANES, prepend=-1)).tolist(), []
        for first, last in pairwise([*cuts, len(offsets) - 1]):
            own = slice(edges[first], edges[last])
            clips = (
                lanes[:, own].copy(),
                before[own],
                after[own],
                edges[first : last + 1] - own.start,
            )
            costs = string_costs(*clips, self._strings, self._penalties)
            groups.append(np.minimum.reduceat(costs.T[:, self._unsorted], self._firsts, axis=1))
        return np.asarray(np.concatenate(groups) / np.diff(offsets)[:, None], np.float32)

    def _in_lanes(self, distances: Array, offsets: Array, edges: Array) -> tuple[Array, ...]:
        """The kernel's ``distances``, ``before`` and ``after``."""
        lanes = np.full((len(distances), edges[-1]), np.inf, np.float32)
        columns = np.arange(offsets[-1]) + owners(offsets) + 1
        lanes[:, columns] = _quantized(distances)
        silence = np.zeros(edges[-1])
        silence[columns] = lanes[-1, columns] if self._free_ends else 1
        totals, clips = silence.cumsum(), owners(edges)
        outside = np.array([totals - totals[edges[clips]], totals[edges[clips + 1] - 1] - totals])
        if not self._free_ends:
            outside[outside > 0] = np.inf
        return lanes, *outside.astype(np.float32)


def _quantized(costs: Array) -> Array:
    return np.asarray(np.rint(costs / _QUANTUM) * _QUANTUM, np.float32)
