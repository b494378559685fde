from itertools import groupby, pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages import ragged
from wordbench.stages.arrays import offsets_from
from wordbench.stages.features.spectra import stack
from wordbench.stages.packing import Packed

pieces = st.lists(st.lists(st.integers(0, 2), min_size=1, max_size=6), min_size=1, max_size=5)


@given(pieces)
def test_each_function_does_to_every_piece_what_a_loop_would(pieces):
    values, lengths = np.concatenate(pieces), np.array(list(map(len, pieces)))
    offsets = offsets_from(lengths)
    assert ragged.tuples_of(values, offsets) == list(map(tuple, pieces))
    places = [(own, at) for own, piece in enumerate(pieces) for at in range(len(piece))]
    assert list(zip(*ragged.unrolled(lengths), strict=True)) == places
    runs = [len(list(run)) for piece in pieces for _, run in groupby(piece)]
    assert np.diff(ragged.runs_within(values, offsets)).tolist() == runs
    assert ragged.first_peaks(values, lengths).tolist() == list(map(np.argmax, pieces))
    kept = ragged.without_quiet_ends(values > 0, offsets)
    trimmed = [values[a:b][kept[a:b]].tolist() for a, b in pairwise(offsets)]
    assert trimmed == [np.trim_zeros(piece) or piece for piece in pieces]
    drawn = [
        start + row
        for seed, (start, stop) in enumerate(pairwise(offsets))
        for row in np.random.default_rng(seed).permutation(stop - start)[:3]
    ]
    assert ragged.drawn_rows(range(len(pieces)), offsets, 3).tolist() == drawn


@given(pieces)
def test_stacks_and_products_never_reach_into_another_clip(pieces):
    random = np.random.default_rng(0)
    clips = Packed.of([random.normal(size=(len(piece), 40)) for piece in pieces])
    assert (ragged.stacked_rows(clips, 2, 2) == np.vstack([stack(c, 2, 2) for c in clips])).all()
    matrix = random.normal(size=(40, 9)).astype(np.float32)
    products = ragged.products_by_piece(clips.frames, clips.offsets, matrix)
    assert (products == np.vstack([clip.dot(matrix) for clip in clips])).all()


def test_groups_cover_the_batch_and_close_once_they_are_full():
    clips = [range(length) for length in (3, 3, 9, 1, 1)]
    assert list(ragged.in_groups(clips, 5)) == [slice(0, 2), slice(2, 3), slice(3, 5)]
