"""A clip as pretrained models take it: its speech alone, at 16 kHz and one level."""

import numpy as np

from ..arrays import Array, Audio
from ..features.endpoints import Endpoints
from ..features.front_end import NO_SPEECH, Features, FrontEnd

RATE_HZ = 16000
FRAME_SAMPLES = 320
"""Whisper and the wav2vec2 family both give a frame every 20 ms."""
PEAK = 0.5
# oneDNN compiles its products anew for each number of frames, so few numbers are allowed.
_LENGTH_STEP = 4 * FRAME_SAMPLES


class SpeechSamples(FrontEnd):
    """The samples between the clip's endpoints, at 16 kHz and one peak level."""

    endpoints: Endpoints = Endpoints(margin_ms=120)

    @property
    def frame_shift_ms(self) -> float:
        return 1000 / RATE_HZ

    def extract(self, audio: Audio) -> Features:
        speech = self.endpoints.find(audio, RATE_HZ)
        if speech is None:
            return NO_SPEECH
        samples = speech.audio.samples - speech.audio.samples.mean()
        return Features(
            samples[:, None] * (PEAK / max(np.abs(samples).max(), 1e-9)), speech.onset_s
        )


def padded(samples: Array, before_s: float, after_s: float, least_s: float = 0.0) -> Array:
    """The samples between zeros. How many depends on nothing but the clip's own length."""
    before = round(before_s * RATE_HZ)
    total = max(before + len(samples) + round(after_s * RATE_HZ), round(least_s * RATE_HZ))
    return np.pad(samples.ravel(), (before, total + -total % _LENGTH_STEP - before - len(samples)))
