import numpy as np
import pytest

from support.speech import hiss, joined, tone
from wordbench.stages.features.noise import mix


def quiet(duration_s, seed=0):
    return hiss(duration_s, 0.0005, seed)


@pytest.mark.parametrize("silence_s", [0.1, 2.0])
def test_noise_is_scaled_to_the_speech_not_to_the_whole_clip(silence_s):
    clean = joined(quiet(silence_s), tone(400, 0.5), quiet(silence_s))
    added = mix(clean, joined(hiss(0.7, 0.2, 5)), 10, seed=1).samples - clean.samples
    assert 10 * np.log10(0.3**2 / 2 / added.var()) == pytest.approx(10, abs=0.5)


def test_the_stretch_of_noise_follows_the_seed():
    clean, noise = joined(quiet(0.2), tone(400, 0.3), quiet(0.2)), joined(hiss(5, 0.2))
    first, again, other = (mix(clean, noise, 10, seed).samples for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
