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
