import numpy as np
import pytest

from support.speech import hiss, joined, tone
from wordbench.stages.recognizers.coarse.front_end import LinearSpectra
from wordbench.stages.recognizers.etp.front_end import Profiles
from wordbench.stages.recognizers.etp.initial_cues import InitialCues
from wordbench.stages.recognizers.fuzzy.front_end import Amplitudes


def clip(seed):
    """Every fifth is silent, and every seventh has another rate and a hundredth of the level."""
    random, rate_hz = np.random.default_rng(seed), 8000 if seed % 7 else 16000
    quiet = hiss(0.1, 1e-4, seed, rate_hz)
    sound = tone(random.uniform(200, 3000), random.uniform(0.1, 0.4), rate_hz=rate_hz)
    level = (seed % 5 > 0) * (1 if seed % 7 else 0.01)
    return joined(level * np.concatenate([quiet, sound, quiet]), rate_hz=rate_hz)


@pytest.mark.parametrize("front_end", [Profiles(), InitialCues(), LinearSpectra(), Amplitudes()])
def test_a_clip_gets_the_same_bits_in_any_batch(front_end):
    clips = [clip(seed) for seed in range(50)]
    batch = front_end.extract_batch(clips)
    assert sum(len(found.frames) > 0 for found in batch) == 40
    for found, audio in zip(batch, clips, strict=True):
        alone = front_end.extract(audio)
        assert np.array_equal(found.frames, alone.frames) and found.onset_s == alone.onset_s
