"""What every front end is."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
import soxr
from pydantic import Field

from ..arrays import Audio, Frames
from ..settings import Settings

HIGHEST_AUTO_RATE_HZ = 16000


@dataclass(frozen=True)
class Features:
    """A clip's frames, and the time in the clip at which the first one starts."""

    frames: Frames
    onset_s: float = 0.0


NO_SPEECH = Features(np.zeros((0, 0), np.float32))


class FrontEnd(Settings):
    """Turns one clip into frames. Nothing here is fitted, so folds share the result."""

    @abstractmethod
    def extract(self, audio: Audio) -> Features:
        """Analyse a clip of any sampling rate; ``NO_SPEECH`` when it holds none."""

    def extract_batch(self, clips: Sequence[Audio]) -> list[Features]:
        """``extract`` for each clip. Override it where many clips at once are faster.

        A clip's frames must be the same to the bit, whatever else is in the batch.
        """
        return [self.extract(audio) for audio in clips]

    def at_rate(self, lowest_rate_hz: int) -> Self:
        """These settings, with whatever follows the training audio's rate decided."""
        return self


class ResamplingFrontEnd(FrontEnd):
    """A front end that analyses every clip at one rate."""

    rate_hz: Annotated[int, Field(ge=4000, le=96000)] | Literal["auto"] = "auto"
    """Audio is resampled to this rate; "auto" is the lowest training rate, up to 16000."""

    def at_rate(self, lowest_rate_hz: int) -> Self:
        return self.model_copy(update={"rate_hz": self.analysis_rate_hz(lowest_rate_hz)})

    def analysis_rate_hz(self, lowest_rate_hz: int) -> int:
        return min(lowest_rate_hz, HIGHEST_AUTO_RATE_HZ) if self.rate_hz == "auto" else self.rate_hz


def resample(audio: Audio, rate_hz: int) -> Audio:
    if audio.rate_hz == rate_hz:
        return audio
    return Audio(soxr.resample(audio.samples, audio.rate_hz, rate_hz), rate_hz)
