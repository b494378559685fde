import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.speech import hiss, joined, spoken, tone
from wordbench.stages.arrays import Audio
from wordbench.stages.features.mel import Mel
from wordbench.stages.packing import Packed, PackedAudio


def slow_mfcc(samples, settings):
    """The textbook steps at 8 kHz, a frame and a filter at a time, in float64."""
    samples = samples.astype(float)
    samples = samples - settings.preemphasis * np.concatenate([samples[:1], samples[:-1]])
    samples = np.pad(samples, (0, max(0, 200 - len(samples))))
    low, high = (2595 * np.log10(1 + hz / 700) for hz in (settings.low_hz, 3800))
    edges = 700 * (10 ** (np.linspace(low, high, settings.bands + 2) / 2595) - 1)
    rows = []
    for start in range(0, len(samples) - 199, 80):
        power = np.abs(np.fft.rfft(samples[start : start + 200] * np.hamming(200), 256)) ** 2
        bins_hz = np.arange(129) * 8000 / 256
        shapes = (np.interp(bins_hz, edges[k : k + 3], [0, 1, 0]) for k in range(settings.bands))
        rows.append([power @ shape for shape in shapes])
    frames = np.log(np.array(rows) / np.max(rows) + 10 ** (-settings.floor_db / 10))
    if settings.kind == "mfcc":
        bands, orders = settings.bands, np.arange(settings.coefficients)
        basis = np.cos(np.pi * np.outer(np.arange(bands) + 0.5, orders) / bands)
        frames = frames @ basis * np.where(orders, 2 / bands, 1 / bands) ** 0.5
    blocks = [frames]
    for _ in range(settings.deltas):
        edged = np.pad(blocks[-1], ((2, 2), (0, 0)), mode="edge")
        blocks.append((edged[3:-1] - edged[1:-3] + 2 * (edged[4:] - edged[:-4])) / 10)
    return np.hstack(blocks)


@given(
    st.integers(50, 2000),
    st.sampled_from(["mfcc", "filterbank"]),
    st.integers(0, 2),
    st.integers(0, 99),
)
def test_agrees_with_the_slow_twin(length, kind, deltas, seed):
    samples = hiss(length / 8000, 0.1, seed) + tone(700, length / 8000)
    settings = Mel(kind=kind, deltas=deltas)
    frames = settings.analyze(Audio(samples, 8000))
    assert frames.dtype == np.float32
    np.testing.assert_allclose(frames, slow_mfcc(samples, settings), atol=2e-3)


def test_the_recording_level_does_not_matter():
    audio = spoken("seven")
    faint = Audio(audio.samples / 1024, audio.rate_hz)
    np.testing.assert_allclose(Mel().extract(faint).frames, Mel().extract(audio).frames, atol=1e-3)


def test_digital_silence_inside_a_word_stays_finite():
    frames = Mel().extract(joined(tone(400, 0.2), np.zeros(800), tone(900, 0.2))).frames
    assert len(frames) > 40
    assert np.isfinite(frames).all()


def test_an_automatic_rate_follows_the_training_audio():
    auto = Mel(rate_hz="auto")
    assert [auto.at_rate(rate).rate_hz for rate in (8000, 48000)] == [8000, 16000]


def test_a_batch_gives_each_clip_the_bits_that_it_gets_alone():
    random = np.random.default_rng(0)
    clips = [
        joined(hiss(0.1, 0.001, n), tone(300 + 90 * n, length), np.zeros(n % 3 * 200), rate_hz=rate)
        for n, (length, rate) in enumerate(
            zip(random.uniform(0.05, 2, 24), [8000, 8000, 22050] * 8, strict=True)
        )
    ]
    clips[3:3] = [joined(np.zeros(900)), joined(hiss(0.5, 0.1)), joined(np.ones(1))]
    for settings in (Mel(), Mel(rate_hz=8000, kind="filterbank", deltas=2)):
        together = settings.extract_batch(clips)
        assert [len(found.frames) > 0 for found in together[2:7]] == [1, 0, 0, 0, 1]
        for audio, found in zip(clips, together, strict=True):
            alone = settings.extract(audio)
            assert (found.frames.tobytes(), found.onset_s) == (
                alone.frames.tobytes(),
                alone.onset_s,
            )


def test_a_batch_does_not_go_round_a_subclass():
    class Halved(Mel):
        def analyze(self, audio):
            return super().analyze(audio)[::2]

    audio = joined(hiss(0.1, 0.001), tone(400, 0.3))
    np.testing.assert_array_equal(
        Halved().extract_batch([audio])[0].frames, Mel().extract(audio).frames[::2]
    )


@pytest.mark.parametrize("rate_hz", [8000, 16000])
@pytest.mark.parametrize("shortest", [1, 900])
def test_packed_audio_gives_the_frames_of_single_clips(rate_hz, shortest):
    word = joined(hiss(0.2, 0.001), tone(400, 0.3), hiss(0.1, 0.001)).samples
    padded = [np.pad(word + 0.01, ends) for ends in ((700, 0), (0, 33), (2, 2))]
    clips = [word, *padded, np.zeros(shortest), hiss(0.5, 0.1), word[900:]]
    audio, settings = PackedAudio(Packed.of(clips), 8000), Mel(rate_hz=rate_hz)
    before, together = audio.samples.frames.copy(), settings.extract_batch(audio)
    assert [len(found.frames) > 0 for found in together] == [1, 1, 1, 1, 0, 0, 1]
    assert [(found.frames.tobytes(), found.onset_s) for found in together] == [
        (found.frames.tobytes(), found.onset_s) for found in map(settings.extract, audio)
    ]
    np.testing.assert_array_equal(audio.samples.frames, before)
