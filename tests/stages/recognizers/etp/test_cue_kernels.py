import numpy as np
import pytest

from wordbench.stages.features.endpoint_search import contours
from wordbench.stages.packing import Packed
from wordbench.stages.recognizers.etp.cue_kernels import RISEN_DB, initial_cues


def test_initial_cues_match_a_plain_twin():
    random = np.random.default_rng(0)
    lengths = random.integers(80, 2000, 20)
    clips = Packed.of([random.normal(size=n) * np.geomspace(0.01, 1, n) for n in lengths])
    for clip, cues in zip(clips, initial_cues(clips.frames, clips.offsets, 8000, 5), strict=True):
        energy_db, crossings = contours(clip, 80, 8000)
        rise_ms = 10 * np.argmax(energy_db >= energy_db.max() - RISEN_DB)
        assert cues[0] == pytest.approx([crossings[:5].mean(), rise_ms])
