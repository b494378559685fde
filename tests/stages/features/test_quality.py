import numpy as np
import pytest
import soxr

from wordbench.stages.arrays import Audio
from wordbench.stages.features.quality import bandwidth_hz, bandwidths_hz, is_clipped, peak_db


def noise(rate_hz, level=0.1):
    """A second of noise whose spectrum falls by 6 dB an octave, as speech roughly does."""
    white = np.random.default_rng(0).normal(size=rate_hz)
    sloped = np.convolve(white, 0.9 ** np.arange(64), "same")
    return (level * sloped / np.abs(sloped).max()).astype(np.float32)


@pytest.mark.parametrize("rate_hz", [8000, 11025, 16000, 96000])
def test_full_band_sound_reaches_half_its_rate(rate_hz):
    assert bandwidth_hz(Audio(noise(rate_hz), rate_hz)) == rate_hz // 2


@pytest.mark.parametrize(("recorded_hz", "expected_hz"), [(8000, 4000), (11025, 5500)])
@pytest.mark.parametrize("rate_hz", [16000, 44100])
def test_resampling_does_not_hide_a_narrow_band(recorded_hz, expected_hz, rate_hz):
    samples = np.round(soxr.resample(noise(recorded_hz), recorded_hz, rate_hz) * 32768) / 32768
    assert bandwidth_hz(Audio(samples, rate_hz)) == expected_hz


def test_a_whistle_silence_and_a_click_have_no_edge():
    whistle = noise(16000, 0.001) + np.sin(2 * np.pi * 3500 / 16000 * np.arange(16000)) / 2
    for samples in (whistle, np.zeros(8000), np.ones(5)):
        assert bandwidth_hz(Audio(samples.astype(np.float32), 16000)) == 8000


def test_clipping_is_seen_at_any_usual_level():
    clipped = np.clip(noise(16000, 2), -1, 1)
    assert is_clipped(Audio(clipped, 16000))
    assert is_clipped(Audio(clipped / 2, 16000))
    assert not is_clipped(Audio(noise(16000, 1), 16000))
    assert not is_clipped(Audio(np.zeros(100, np.float32), 16000))


def test_peak_level():
    assert peak_db(Audio(noise(8000, 0.01), 8000)) == pytest.approx(-40, abs=1e-4)
    assert peak_db(Audio(np.zeros(9, np.float32), 8000)) == -np.inf


def test_each_clip_of_a_batch_has_its_own_bandwidth():
    narrow = np.round(soxr.resample(noise(8000), 8000, 16000) * 32768) / 32768
    clips = [noise(16000), narrow, narrow[:300], narrow[:3000]]
    assert bandwidths_hz(9 * clips, 16000) == 9 * [8000, 4000, 8000, 4000]
