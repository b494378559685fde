"""How a word begins: its first zero-crossing rate, and how sharply its energy rises."""

import numpy as np
from pydantic import Field

from ...arrays import Audio, kernel_input
from ...features.endpoints import BLOCK_MS, Endpoints
from ...features.front_end import NO_SPEECH, Features, FrontEnd
from .front_end import RATE_HZ

# The rise is over once the energy is this near its peak.
_RISEN_DB = 10.0


class InitialCues(FrontEnd):
    """One frame a clip: zero crossings a second at its start, and the rise time in ms."""

    initial_ms: float = Field(50.0, ge=BLOCK_MS, le=1000)
    """Zero crossings are counted over this much of the word's start."""
    endpoints: Endpoints = Endpoints(margin_ms=0)

    def extract(self, audio: Audio) -> Features:
        from ...features.endpoint_search import contours

        speech = self.endpoints.find(audio, RATE_HZ)
        if speech is None:
            return NO_SPEECH
        samples = kernel_input(speech.audio.samples)
        energy_db, crossings = contours(samples, RATE_HZ * BLOCK_MS // 1000, RATE_HZ)
        rate = crossings[: round(self.initial_ms / BLOCK_MS)].mean()
        rise_ms = BLOCK_MS * np.argmax(energy_db >= energy_db.max() - _RISEN_DB)
        return Features(np.array([[rate, rise_ms]], np.float32), speech.onset_s)
