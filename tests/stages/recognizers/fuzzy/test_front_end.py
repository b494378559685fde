import numpy as np
import pytest

from support.speech import hiss, joined, tone
from wordbench.stages.arrays import Audio
from wordbench.stages.recognizers.fuzzy.front_end import DAO, DHL, Amplitudes, parameters
from wordbench.stages.recognizers.fuzzy.recognizer import FuzzySegments


def test_the_seven_parameters_of_equation_4():
    tracks = np.array([[-50, -52, -60], [0, -2, -40], [-10, -30, -12]])
    assert parameters(np.vstack([tracks + 9, tracks]), np.array([0, 3, 6]))[5].tolist() == [
        40,
        22,
        48,
        10,
        28,
        -2,
        18,
    ]


@pytest.mark.parametrize(("rate_hz", "high_hz"), [(16000, 6000), (8000, 3000)])
def test_the_tracks_follow_their_bands_at_any_gain(rate_hz, high_hz):
    quiet = hiss(0.1, 1e-4, rate_hz=rate_hz)
    tones = (tone(hz, 0.2, rate_hz=rate_hz) for hz in (300, high_hz))
    audio = joined(quiet, *tones, quiet, rate_hz=rate_hz)
    frames = Amplitudes().extract(audio).frames
    assert frames[12, DHL] < -30 and frames[32, DHL] > 30
    assert frames[[12, 32], DAO] == pytest.approx(0, abs=0.5)
    softer = Amplitudes().extract(Audio(audio.samples / 8, rate_hz)).frames
    assert softer == pytest.approx(frames, abs=0.01)


def test_narrow_audio_is_named_with_the_band_that_it_gets():
    assert not FuzzySegments().warnings(16000)
    assert not FuzzySegments().warnings(44100)
    (warning,) = FuzzySegments().warnings(8000)
    assert "16 kHz" in warning and "2,250 to 4,000 Hz" in warning
