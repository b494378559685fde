"""The loops over a batch's phones and frames, beside plain twins that take one clip."""

from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.arrays import offsets_from
from wordbench.stages.recognizers.syllable.label_kernels import (
    SLACK_FRAMES,
    between_pauses,
    even_paths,
    pinned_bounds,
)
from wordbench.stages.recognizers.syllable.landmarks import change_tracks, discriminative_frames
from wordbench.stages.recognizers.syllable.viterbi import best_chain_path, improve_paths

seeds = st.integers(0, 2**32 - 1)


def plain_pauses(spoken, length):
    phones, cuts = [0], [0]
    for phone, *span in spoken:
        start, stop = (min(max(frame, cuts[-1]), length) for frame in span)
        if phones[-1] == 0:
            cuts[-1] = start if phone else stop
        if phone or phones[-1]:
            phones, cuts = [*phones, phone], [*cuts, stop]
    if phones[-1]:
        phones, cuts = [*phones, 0], [*cuts, 0]
    return (phones, [*cuts[:-1], length]) if len(phones) > 1 else ([], [])


@given(seeds)
def test_pauses_surround_each_clip_and_merge(seed):
    random = np.random.default_rng(seed)
    offsets, lengths = offsets_from(random.integers(0, 6, 4)), random.integers(1, 20, 4)
    rows = random.integers([[0], [-2], [-2]], [[3], [24], [24]], (3, offsets[-1]))
    phones, stops, firsts = between_pauses(*rows, offsets, lengths)
    for clip, (a, b) in enumerate(pairwise(firsts)):
        spoken = rows[:, offsets[clip] : offsets[clip + 1]].T.tolist()
        assert (phones[a:b].tolist(), stops[a:b].tolist()) == plain_pauses(spoken, lengths[clip])


def plain_path(cuts, anchors, shapes):
    path, first, taken = [0] * cuts[-1], 0, 0
    for at, (warped, lead, trail, last) in enumerate(shapes.tolist()):
        start, stop = max(cuts[at], taken), cuts[at + 1]
        parts = [(start, stop, warped)]
        if trail:
            begin, taken = anchors[at] - lead, anchors[at] + trail
            parts = [(start, begin, warped), (begin, taken, lead + trail), (taken, stop, last)]
        for begin, end, states in parts:
            for frame in range(max(begin, 0), min(end, cuts[-1])):
                share = (frame - begin + 0.5) * states // (end - begin)
                path[frame] = first + share - (states == 0)
            first += states
    return path


def plain_bounds(cuts, anchors, shapes, heads):
    firsts = offsets_from(shapes.sum(axis=1))
    bounds = np.tile([0, firsts[-1] - 1], (cuts[-1], 1))
    for head in np.flatnonzero(heads):
        earlier = bounds[: max(cuts[head] - SLACK_FRAMES - shapes[head, 1], 0), 1]
        np.minimum(earlier, firsts[head] - 1, out=earlier)
        bounds[cuts[head] + SLACK_FRAMES :, 0] = firsts[head]
    for at in np.flatnonzero(anchors >= 0):
        bounds[anchors[at]] = firsts[at] + shapes[at, 0] + shapes[at, 1]
    return bounds


def laid_out(clips):
    """The kernels' paths and bounds for clips of (cuts, anchors, shapes, heads)."""
    cuts, *others = zip(*clips, strict=True)
    anchors, shapes, heads = map(np.concatenate, others)
    starts, stops = (np.concatenate([c[part] for c in cuts]) for part in (np.s_[:-1], np.s_[1:]))
    offsets, edges = (np.cumsum([0, *(f(c) for c in cuts)]) for f in (lambda c: len(c) - 1, max))
    layout = (anchors, offsets, shapes, edges)
    return even_paths(starts, stops, *layout), pinned_bounds(starts, heads, *layout)


@given(seeds)
def test_even_paths_and_pinned_bounds_match_plain_twins(seed):
    random, clips = np.random.default_rng(seed), []
    for count in random.integers(1, 6, 3):
        cuts = np.append(0, np.cumsum(random.integers(0, 7, count)) + 1)
        anchored = random.random(count) < 0.5
        shapes = random.integers([1, 0, 1, 0], 4, (count, 4))
        shapes[~anchored, 1:] = 0
        anchors = np.where(anchored, random.integers(cuts[-1], size=count), -1)
        clips.append((cuts, anchors, shapes, random.random(count) < 0.5))
    paths, bounds = laid_out(clips)
    assert paths.tolist() == [state for clip in clips for state in plain_path(*clip[:3])]
    assert (bounds == np.vstack([plain_bounds(*clip) for clip in clips])).all()


def test_training_averages_the_window_unwarped_and_pins_its_frame():
    shapes = np.array([[1, 0, 0, 0], [2, 1, 3, 0], [2, 0, 0, 0], [1, 0, 0, 0]])
    clip = (np.array([0, 5, 11, 17, 20]), np.array([-1, 10, -1, -1]), shapes)
    path, loose = laid_out([(*clip, np.zeros(4, bool))])
    _, held = laid_out([(*clip, np.array([True, True, False, True]))])
    assert path.tolist() == [0] * 5 + [1, 1, 2, 2] + [3, 4, 5, 6] + [7, 7, 8, 8] + [9] * 3
    assert loose.tolist() == [[0, 9]] * 10 + [[4, 4]] + [[0, 9]] * 9
    assert held[[1, 8, 10, 19]].tolist() == [[0, 0], [1, 8], [4, 4], [9, 9]]
    assert ((held[:, 0] <= path) & (path <= held[:, 1])).all()


@given(seeds, st.booleans())
def test_each_clip_takes_its_bounded_path_or_its_free_one_or_keeps_its_own(seed, pinned):
    random = np.random.default_rng(seed)
    edges, firsts = offsets_from(random.integers(1, 9, 4)), offsets_from(random.integers(3, 7, 4))
    transitions = random.random((firsts[-1], 3), np.float32)
    skippable, is_pause = random.random((2, firsts[-1])) < 0.4
    pauses = random.random(edges[-1], np.float32)
    tables, bounds, expected = [], [], []
    for (a, b), (first, last) in zip(pairwise(edges), pairwise(firsts), strict=True):
        tables.append(random.random((b - a, last - first), np.float32))
        costs = np.where(is_pause[first:last], pauses[a:b, None], tables[-1])
        free = np.tile([0, last - first - 1], (b - a, 1))
        bounds.append(free.copy())
        bounds[-1][random.integers(b - a)] = random.integers(last - first)
        moves = (transitions[first:last], skippable[first:last])
        tried = (best_chain_path(costs, *moves, held) for held in [bounds[-1]] * pinned + [free])
        expected += next((path.tolist() for path in tried if len(path)), [-1] * (b - a))
    paths, held = np.full(edges[-1], -1), np.vstack(bounds)[: None if pinned else 0]
    flat = np.concatenate([table.ravel() for table in tables])
    improve_paths(flat, pauses, edges, (firsts, transitions, skippable, is_pause), held, paths)
    assert paths.tolist() == expected


def test_discriminative_frames_stay_in_their_clip():
    loudness = np.array([50, 0, 0, 0, 0, 0, 5, 9, 9, 9, 9, 9, 9, 9, 9, 99], np.float32)
    colour = np.array([50, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 4, 4, 4, 99], np.float32)
    tracks = change_tracks(np.column_stack([loudness, colour]), loudness, np.array([0, 1, 15, 16]))

    def found(start, stop):
        spans = [np.full(5, value) for value in (start, stop, 1, 14)]
        return discriminative_frames(np.arange(5), *spans[:2], tracks, *spans[2:]).tolist()

    assert found(1, 9) == [5, 5, 10, 8, 1]
    assert found(14, 14) == [12, 13, 13, 13, 13]
