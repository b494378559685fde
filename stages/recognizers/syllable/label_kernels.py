"""The loops over a batch's phones: their frames, and what those mean for a path.

Clip ``i`` has the phones from ``offsets[i]`` on, and the frames from ``edges[i]`` on.
A phone starts where the one before it stops, and its frames are counted from its clip's first.
"""

import numpy as np

from ...arrays import Array
from ...jit import kernel

# Phone times are estimates, so a syllable may start this far from them.
SLACK_FRAMES = 2


@kernel
def between_pauses(
    phones: Array, starts: Array, stops: Array, offsets: Array, lengths: Array
) -> tuple[Array, Array, Array]:
    """The phones, stops and offsets of clips that start and end with a pause, which is phone 0.

    Pauses that meet are one. A clip that is all pause keeps no phone.
    """
    room = len(phones) + 2 * len(lengths)
    kept, cuts = np.zeros(room, np.int64), np.zeros(room, np.int64)
    firsts = np.zeros(len(offsets), np.int64)
    for clip in range(len(lengths)):
        last = firsts[clip]
        kept[last], cuts[last] = 0, 0
        for at in range(offsets[clip], offsets[clip + 1]):
            start = min(max(starts[at], cuts[last]), lengths[clip])
            stop = min(max(stops[at], cuts[last]), lengths[clip])
            if kept[last] == 0:
                cuts[last] = start if phones[at] else stop
            if phones[at] or kept[last]:
                last += 1
                kept[last], cuts[last] = phones[at], stop
        if kept[last]:
            last += 1
        kept[last], cuts[last] = 0, lengths[clip]
        firsts[clip + 1] = last + 1 if last > firsts[clip] else last
    return kept[: firsts[-1]], cuts[: firsts[-1]], firsts


@kernel
def even_paths(
    starts: Array, stops: Array, anchors: Array, offsets: Array, shapes: Array, edges: Array
) -> Array:
    """Each frame's state along its clip's units, without warping.

    ``shapes`` has each unit's four numbers of states, as in ``TiedStates``, but 1 for a pause.
    """
    paths = np.zeros(edges[-1], np.int64)
    for clip in range(len(edges) - 1):
        path, first, taken = paths[edges[clip] : edges[clip + 1]], 0, 0
        for at in range(offsets[clip], offsets[clip + 1]):
            lead, trail, start = shapes[at, 1], shapes[at, 2], max(starts[at], taken)
            cuts = (start, stops[at], stops[at], stops[at])
            if trail:
                taken = anchors[at] + trail
                cuts = (start, anchors[at] - lead, taken, stops[at])
            counts = (shapes[at, 0], lead + trail, shapes[at, 3])
            for part in range(3):
                begin, end, states = cuts[part], cuts[part + 1], counts[part]
                for frame in range(max(begin, 0), min(end, len(path))):
                    share = (2 * (frame - begin) + 1) * states // (2 * (end - begin))
                    path[frame] = first + share - (states == 0)
                first += states
    return paths


@kernel
def pinned_bounds(
    starts: Array, heads: Array, anchors: Array, offsets: Array, shapes: Array, edges: Array
) -> Array:
    """``(frames, 2)``: the first and last state that each frame may take.

    Discriminative frames are pinned, and so is the start of each unit that ``heads`` marks.
    """
    every = np.zeros((edges[-1], 2), np.int64)
    firsts = np.zeros(len(shapes) + 1, np.int64)
    for at in range(len(shapes)):
        firsts[at + 1] = firsts[at] + shapes[at, 0] + shapes[at, 1] + shapes[at, 2] + shapes[at, 3]
    for clip in range(len(edges) - 1):
        bounds, origin = every[edges[clip] : edges[clip + 1]], firsts[offsets[clip]]
        for frame in range(len(bounds)):
            bounds[frame, 1] = firsts[offsets[clip + 1]] - origin - 1
        for at in range(offsets[clip], offsets[clip + 1]):
            if heads[at]:
                # The frames of a window may reach back past the syllable's start.
                for frame in range(starts[at] - SLACK_FRAMES - shapes[at, 1]):
                    bounds[frame, 1] = min(bounds[frame, 1], firsts[at] - origin - 1)
                for frame in range(starts[at] + SLACK_FRAMES, len(bounds)):
                    bounds[frame, 0] = firsts[at] - origin
        for at in range(offsets[clip], offsets[clip + 1]):
            if anchors[at] >= 0 and shapes[at, 2]:
                state = firsts[at] - origin + shapes[at, 0] + shapes[at, 1]
                bounds[anchors[at], 0], bounds[anchors[at], 1] = state, state
    return every
