"""Exact pruning: a quick sweep over rounded frames shows which pairs can matter.

Rounding moves a frame by a known distance, so by the triangle inequality the rounded pair's total
brackets the true one, typically within a few percent. Only the pairs whose brackets reach a word's
nearest few need the float32 sweep.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Array, Frames
from ..jit import kernel
from ..simd import HAS_BYTE_PRODUCTS, LANES
from .blocks import plan_all, plan_wanted, sweep_plan
from .sequences import Sequences
from .warping import Warping

_EPSILON = float(np.finfo(np.float32).eps)
# Below these the rounded sweep, or the share of pairs that survive it, saves nothing.
_FEWEST_DIMS = 8
_FEWEST_TEMPLATES_A_NEIGHBOUR = 16
# Beyond this a frame's byte products could overflow 32 bits.
_MOST_DIMS = 16384


def pruning_pays(templates: Sequences, words: int, neighbours: int) -> bool:
    """Decided by the bank alone, so that a query's row does not depend on the other queries."""
    enough = len(templates.by_length()) >= _FEWEST_TEMPLATES_A_NEIGHBOUR * neighbours * words > 0
    return HAS_BYTE_PRODUCTS and enough and _FEWEST_DIMS <= templates.dims <= _MOST_DIMS


class RoundedTemplates:
    """Templates with one byte a dimension, which bracket a query's distances."""

    def __init__(self, templates: Sequences, warping: Warping) -> None:
        self._warping = warping
        values = templates.frames[:, :-1]
        smallest_peak = templates.dims**-0.5 if warping.metric == "cosine" else 1e-12
        self._unit = max(float(values.max()), -float(values.min()), smallest_peak) / 127
        self._templates, self._shifts, self._squares = self._round(templates, as_query=False)

    @np.errstate(over="ignore", invalid="ignore")
    def bounds(self, queries: Sequences, wanted: Array | None) -> tuple[Array, Array]:
        """Lower and upper bounds on each pair's distance; both inf if unwanted or without a path.

        The work is done in units of one rounding step, and scaled at the end.
        """
        warping, templates = self._warping, self._templates
        rounded, shifts, squares = self._round(queries, as_query=True)
        plan = plan_all(rounded, templates) if wanted is None else plan_wanted(templates, wanted)
        rooted = warping.metric == "euclidean"
        totals = sweep_plan(rounded, templates, plan, warping, "byteroot" if rooted else "bytes")

        # No path's weights add up to more than this, so bounds on a cell bound the mean.
        weights = queries.path_weights(templates, warping.symmetric)
        shift = shifts[:, None] + self._shifts
        # Half norms are rounded up, which adds at most 2 to a cell's squared distance.
        if rooted:
            mean = totals * np.float32(np.sqrt(2)) / weights
            lower, upper = mean - shift - np.float32(np.sqrt(2)), mean + shift
            scale = self._unit
        else:
            root = np.sqrt(2 * totals / weights)
            cancellation = 2 * (queries.dims + 2) * _EPSILON * (squares[:, None] + self._squares)
            lower = np.maximum(root - shift, 0) ** 2 - 2 - cancellation
            upper = (root + shift) ** 2 + cancellation
            scale = self._unit**2 / (2 if warping.metric == "cosine" else 1)
        # Both sweeps also round as they add.
        slack = 2 * _EPSILON * (weights + (queries.dims + 16))
        factor = np.float32(scale) if warping.normalize else np.float32(scale) * weights
        # A query far outside the templates' range can overflow; its bounds are then 0 and inf.
        lower = np.where(totals < np.inf, np.fmax(lower, 0), np.inf)
        return lower * (1 - slack) * factor, upper * (1 + slack) * factor

    def _round(self, sequences: Sequences, as_query: bool) -> tuple[Sequences, Array, Array]:
        """The rounded sequences, and each one's largest shift and largest squared length."""
        packed = np.zeros((len(sequences.frames) + LANES, (sequences.dims + 3) // 4 + 1), np.int32)
        shifts, squares = np.zeros((2, len(sequences)), np.float32)
        arrays = packed.view(np.uint8), packed, shifts, squares
        _round_frames(sequences.frames, sequences.spans, 1 / self._unit, as_query, *arrays)
        return replace(sequences, frames=packed.view(np.float32)), shifts, squares


@kernel
def _round_frames(
    frames: Frames,
    spans: Array,
    gain: float,
    as_query: bool,
    as_bytes: Array,
    as_ints: Array,
    shifts: Array,
    squares: Array,
) -> None:
    """The processor multiplies unsigned by signed bytes, so store ``t + 128`` and ``-q``.

    Their product is ``-q·t - 128 Σq``, and the query's half norm carries the correction.
    """
    dims = frames.shape[1] - 1
    for index in range(len(spans)):
        for frame in range(spans[index, 0], spans[index, 0] + spans[index, 1]):
            source, target = frames[frame], as_bytes[frame]
            shift, length, square, total = 0.0, 0.0, 0.0, 0.0
            for dim in range(dims):
                value = source[dim] * gain
                level = np.rint(127.0 if value > 127 else -127.0 if value < -127 else value)
                target[dim] = np.int32(-level if as_query else level + 128)
                shift += (value - level) ** 2
                length += value * value
                square += level * level
                total += level
            stated = 2 * source[dims] * gain * gain
            if length == 0:
                # Under the cosine metric a zero frame still has a half norm.
                square = stated
            as_ints[frame, -1] = np.ceil(square / 2) + (128 * total if as_query else 0)
            shifts[index] = max(shifts[index], np.sqrt(shift))
            squares[index] = max(squares[index], stated)


def search(
    lower: Array,
    upper: Array,
    words: Array,
    neighbours: int,
    depth: int,
    measure: Callable[[Array], Array],
) -> Array:
    """The distances that can matter, given ``(queries, templates)`` bounds, which it tightens.

    ``measure`` computes the pairs in a mask. Each word's likeliest templates go first, which gives
    every word a score. Then a word that may be among the best ``depth`` gets every other template
    that may be among its nearest.
    """
    labels = np.unique(words, return_inverse=True)[1]
    last_place = _smallest(lower, labels, neighbours)[:, :, -1].take(labels, axis=1)
    likeliest = (lower <= last_place) & np.isfinite(lower)
    distances = measure(likeliest)
    for bounds in (lower, upper):
        np.copyto(bounds, distances, where=likeliest)

    least, most = _smallest(lower, labels, neighbours), _smallest(upper, labels, neighbours)
    # A word with fewer than k finite distances may be scored on those it has, or as inf. Taking
    # the kinder for its best case and the harsher for its worst is right either way.
    finite = np.isfinite(least)
    best_case = np.where(finite, least, 0).cumsum(axis=2) / np.maximum(finite.cumsum(axis=2), 1)
    worst_case = most.cumsum(axis=2) / np.arange(1, neighbours + 1)
    bar = np.sort(worst_case, axis=1)[:, :depth][:, -1:]
    # The margin covers a caller who rounds the means differently.
    may_lead = (best_case <= bar * (1 + 4 * neighbours * _EPSILON)).any(axis=2)
    reach = np.where(may_lead, most[:, :, -1], -np.inf).take(labels, axis=1)
    rest = measure((lower <= reach) & np.isfinite(lower) & ~likeliest)
    return np.where(likeliest, distances, rest)


def _smallest(values: Array, labels: Array, count: int) -> Array:
    """Each word's ``count`` smallest values as ``(queries, words, count)``, padded with inf."""
    sizes = np.bincount(labels)
    order, firsts = np.argsort(labels, kind="stable"), np.cumsum(sizes) - sizes
    smallest = np.full((len(values), len(sizes), count), np.inf, np.float32)
    for size in np.unique(sizes):
        alike = np.flatnonzero(sizes == size)
        columns = order[firsts[alike, None] + np.arange(size)]
        smallest[:, alike, :size] = np.sort(values.take(columns, axis=1))[..., :count]
    return smallest
