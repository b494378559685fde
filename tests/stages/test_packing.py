import numpy as np

from wordbench.stages.packing import Packed


def test_clips_of_any_layout_come_back_as_float32():
    table = np.arange(24.0).reshape(6, 4)
    clips = [np.zeros((0, 0)), table[:2, ::2], table[2:, 2:].astype(np.float16), table[:0, :2]]
    packed = Packed.of(clips)
    assert packed.frames.dtype == np.float32
    assert packed.frames.flags.writeable
    assert [clip.tolist() for clip in packed] == [clip.tolist() for clip in clips]
    assert packed[-2].tolist() == clips[2].tolist()
    assert [clip.tolist() for clip in packed.take([2, 0, 1])] == [
        clips[n].tolist() for n in (2, 0, 1)
    ]
    assert packed[1:3].lengths.tolist() == [2, 4]


def test_cuts_groups_and_joins_agree_with_lists():
    random = np.random.default_rng(0)
    clips = [random.random((length, 3), np.float32) for length in (0, 4, 1, 0, 9, 2, 2, 0)]
    packed, listed = Packed.of(clips), [clip.tolist() for clip in clips]
    cut = packed.cut(np.array([5, 0, 7]), np.array([18, 2, 7]))
    assert [c.tolist() for c in cut] == [packed.frames[5:].tolist(), listed[1][:2], []]
    for size, counts in ((1, [2, 1, 2, 1, 1, 1]), (5, [3, 2, 3]), (99, [8])):
        groups = list(packed.groups(size))
        assert list(map(len, groups)) == counts
        assert [clip.tolist() for clip in Packed.joined(groups)] == listed
