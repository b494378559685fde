import numpy as np
import pytest

from wordbench.stages.packing import Packed
from wordbench.stages.recognizers.coarse.compiler import (
    CLASSES,
)
from wordbench.stages.recognizers.coarse.segmenter import Segmenter

HARD = Segmenter(scores="hard")


def probabilities(*stretches):
    """Frames of 10 ms, from pairs of the classes that fire and a count."""
    rows = [
        [0.9 if name in firing.split() else 0.05 for name in CLASSES] for firing, _ in stretches
    ]
    return np.repeat(rows, [count for _, count in stretches], axis=0)


FRONT, NASAL = "vocalic front", "vocalic nasal"


@pytest.mark.parametrize(
    ("heard", "found"),
    [
        ([("silence", 5), ("fricative", 6), (FRONT, 9), ("silence", 4)], "fricative:6 front:9"),
        ([(FRONT, 4), ("", 2), (FRONT, 4)], "front:10"),
        ([("fricative", 4), ("fricative plosive", 2), (FRONT, 4)], "fricative:5 front:5"),
        ([(FRONT, 4), ("fricative plosive", 5), (FRONT, 4)], "front:4 fricative:5 front:4"),
        ([("vocalic front back", 6)], "vocalic:6"),
        ([(FRONT, 4), (NASAL, 1), (FRONT, 4)], "front:9"),
        ([("plosive", 1), (FRONT, 4)], "plosive:1 front:4"),
        ([(FRONT, 9), (NASAL, 3), ("silence", 5)], "front:9"),
        ([(FRONT, 9), ("silence", 3), ("fricative", 3)], "front:9"),
        ([(FRONT, 9), (NASAL, 4)], "front:9 nasal:4"),
        ([("silence", 3)], "silence:3"),
    ],
)
def test_segmentation_and_its_context_rules(heard, found):
    runs = HARD.segments(probabilities(*heard), 10)
    assert " ".join(f"{CLASSES[r.label]}:{r.stop - r.start}" for r in runs) == found


def test_subsegments_last_about_30_ms_and_take_one_byte():
    frames = Packed.of([probabilities(("plosive", 1), (FRONT, 13), ("fricative", 6))])
    hard = HARD.subsegments(frames, 10).scores
    assert hard.dtype == np.uint8
    assert [CLASSES[c] for c in hard] == ["plosive", *["front"] * 4, *["fricative"] * 2]
    soft = Segmenter().subsegments(frames, 10).scores
    assert soft.shape == (7, 8)
    assert soft[-1, :2] == pytest.approx([np.log(0.05 / 0.95), np.log(9)])


@pytest.mark.parametrize("segmenter", [HARD, Segmenter()])
def test_a_batch_is_cut_as_its_clips_are(segmenter):
    random = np.random.default_rng(0)
    clips = Packed.of([random.uniform(0.01, 0.99, (n, 8)).repeat(3, 0)[1:] for n in (9, 1, 14)])
    batch = segmenter.subsegments(clips, 10)
    for at, clip in enumerate(clips):
        alone, own = (
            segmenter.subsegments(Packed.of([clip]), 10),
            slice(*batch.offsets[at : at + 2]),
        )
        assert np.array_equal(batch.scores[own], alone.scores)
        assert np.array_equal(batch.centres[own], alone.centres + clips.offsets[at])
