import numpy as np
import pytest

from support.speech import hiss, joined, tone
from wordbench.stages.arrays import Audio
from wordbench.stages.features.endpoints import Endpoints


def span_s(audio, **settings):
    speech = Endpoints(margin_ms=0, **settings).find(audio)
    return speech.onset_s, speech.onset_s + speech.audio.duration_s


def quiet(duration_s, seed=0):
    return hiss(duration_s, 0.0005, seed)


@pytest.mark.parametrize("background", [0.0001, 0.003, 0.04])
def test_finds_the_word_over_any_background(background):
    word = np.concatenate([np.zeros(3200), tone(400, 0.3), np.zeros(4000)])
    assert span_s(joined(word + hiss(1.2, background))) == pytest.approx((0.4, 0.7), abs=0.03)


def test_a_distant_click_is_left_out_even_when_it_is_loudest():
    audio = joined(quiet(0.1), hiss(0.005, 0.6), quiet(0.5), tone(400, 0.3), quiet(0.3))
    assert span_s(audio) == pytest.approx((0.605, 0.905), abs=0.03)


def test_a_closure_does_not_end_the_word():
    audio = joined(quiet(0.3), tone(400, 0.2), quiet(0.1), hiss(0.05, 0.03), quiet(0.3))
    assert span_s(audio) == pytest.approx((0.3, 0.65), abs=0.03)


def test_a_second_syllable_is_kept_after_a_long_pause():
    audio = joined(quiet(0.3), tone(400, 0.2), quiet(0.5), tone(500, 0.2, 0.2), quiet(0.3))
    assert span_s(audio) == pytest.approx((0.3, 1.2), abs=0.03)


def test_zero_crossings_recover_a_weak_fricative_but_not_a_hum():
    def start_s(onset):
        return span_s(joined(quiet(0.3), onset, tone(400, 0.3), quiet(0.3)))[0]

    assert start_s(hiss(0.1, 0.004)) == pytest.approx(0.3, abs=0.02)
    assert start_s(tone(200, 0.1, 0.006)) == pytest.approx(0.4, abs=0.02)


def test_an_offset_does_not_defeat_it():
    audio = joined(quiet(0.3), tone(400, 0.3, 0.02), quiet(0.3))
    assert span_s(Audio(audio.samples + np.float32(0.05), 8000)) == span_s(audio)


def test_digital_silence_around_a_clip_changes_nothing():
    clip = np.concatenate([quiet(0.2), tone(400, 0.3), quiet(0.2, 1)])
    bare = Endpoints().find(joined(clip))
    padded = Endpoints().find(joined(np.zeros(777), clip, np.zeros(1234)))
    np.testing.assert_allclose(bare.audio.samples, padded.audio.samples, atol=1e-4)
    assert padded.onset_s == pytest.approx(bare.onset_s + 777 / 8000)


@pytest.mark.parametrize("samples", [np.zeros(8000), np.zeros(0), np.ones(1), hiss(1, 0.1)])
def test_silence_and_steady_noise_hold_no_speech(samples):
    assert Endpoints().find(joined(samples)) is None
