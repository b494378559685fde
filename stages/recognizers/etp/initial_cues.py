"""How a word begins: its first zero-crossing rate, and how sharply its energy rises."""

from collections.abc import Sequence

from pydantic import Field

from ...arrays import Array, Audio
from ...features.endpoints import BLOCK_MS, Endpoints
from ...features.front_end import Features, FrontEnd
from ...features.speech_batches import analyzed_speech
from ...packing import Packed
from .front_end import RATE_HZ


class InitialCues(FrontEnd):
    """One frame a clip: zero crossings a second at its start, and the rise time in ms."""

    initial_ms: float = Field(50.0, ge=BLOCK_MS, le=1000)
    """Zero crossings are counted over this much of the word's start."""
    endpoints: Endpoints = Endpoints(margin_ms=0)

    def extract(self, audio: Audio) -> Features:
        return self.extract_batch([audio])[0]

    def extract_batch(self, clips: Sequence[Audio]) -> list[Features]:
        return analyzed_speech(clips, self.endpoints, lambda _: RATE_HZ, self._analyzed)

    def _analyzed(self, clips: Packed, rate_hz: int) -> Array:
        from .cue_kernels import initial_cues

        blocks = round(self.initial_ms / BLOCK_MS)
        return initial_cues(clips.frames, clips.offsets, rate_hz, blocks)
