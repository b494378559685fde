"""The front end of a recogniser that does its own analysis."""

from pydantic import Field

from ..arrays import Audio
from .front_end import NO_SPEECH, Features, FrontEnd, resample


class Waveform(FrontEnd):
    """The samples themselves, as frames of one dimension."""

    rate_hz: int = Field(16000, ge=4000, le=96000)
    """Audio is resampled to this rate."""

    @property
    def frame_shift_ms(self) -> float:
        return 1000 / self.rate_hz

    def extract(self, audio: Audio) -> Features:
        if not audio.samples.any():
            return NO_SPEECH
        return Features(resample(audio, self.rate_hz).samples[:, None])
