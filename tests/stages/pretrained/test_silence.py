import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the neural extra")

from support.speech import spoken  # noqa: E402
from wordbench.stages.pretrained import silence, whisper_encoder  # noqa: E402
from wordbench.stages.pretrained.encoder import Encoder  # noqa: E402
from wordbench.stages.pretrained.layers import Arithmetic  # noqa: E402
from wordbench.stages.recognizers.whisper.network import Decoding, WhisperNetwork  # noqa: E402


def test_stored_silence_stands_in_for_the_rest_of_a_long_input(tiny, monkeypatch):
    """With every frame kept, the start of the reference sound must give the whole one's states."""
    monkeypatch.setattr(silence, "_STRIDE", 1)
    for module in (silence, whisper_encoder):
        monkeypatch.setattr(module, "KEPT", slice(30, None))
    checkpoint = Encoder(model=tiny("whisper")).checkpoint()
    network, whole = WhisperNetwork(checkpoint, Arithmetic("cpu", "float32")), 4

    def states(seconds, context_s):
        samples = silence.reference_sound(seconds)
        (frames,) = network.encoder.layers(samples, [3], context_s)
        return frames[:30], Decoding(network, samples, context_s).read_prompt([1, 2, 3])

    for short, cut, long in zip(states(1, whole), states(1, 1), states(whole, whole), strict=True):
        np.testing.assert_allclose(short, long, atol=1e-4)
        assert (cut - long).abs().max() > 0.01


@pytest.mark.parametrize(("frames", "left"), [(7, 10), (31, 9), (43, 6), (99, 0)])
def test_a_kept_frame_counts_as_the_four_that_it_stands_for(frames, left):
    random = np.random.default_rng(frames)
    own, stored = (torch.tensor(random.normal(size=(2, 2, n, 8))) for n in (frames, 10))
    every = torch.cat([own, stored[:, :, 10 - left :].repeat(1, 1, 4, 1)], dim=2)
    np.testing.assert_allclose(
        whisper_encoder.attention(own[0], silence.followed(silence.Memory(own), stored)),
        whisper_encoder.attention(own[0], silence.Memory(every)),
    )


def test_a_context_changes_whisper_alone(tiny):
    audio = spoken("yellow")
    for family, changes in (("whisper", True), ("wav2vec2", False)):
        cut, long = (Encoder(model=tiny(family), context_s=s).extract(audio) for s in (0, 30))
        assert cut.frames.shape == long.frames.shape
        assert np.array_equal(cut.frames, long.frames) != changes
