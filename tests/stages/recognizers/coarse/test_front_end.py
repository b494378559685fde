import pytest

from support.speech import hiss, joined, tone
from wordbench.stages.recognizers.coarse.front_end import LinearSpectra


@pytest.mark.parametrize(("rate_hz", "high_hz"), [(16000, 6400), (8000, 3800)])
def test_54_linear_and_8_logarithmic_coefficients_every_3_ms(rate_hz, high_hz):
    quiet = hiss(0.2, 1e-4, rate_hz=rate_hz)
    audio = joined(quiet, tone(20 * high_hz / 55, 0.3, rate_hz=rate_hz), quiet, rate_hz=rate_hz)
    frames = LinearSpectra(frame_shift_ms=3).extract(audio).frames
    assert frames.shape[1] == 62
    assert (frames.max(axis=1) > -1).sum() == pytest.approx(100, abs=4)
    assert frames[len(frames) // 2, :54].argmax() == 19
    assert frames[len(frames) // 2, 54:].argmax() in (5, 6)
