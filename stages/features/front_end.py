"""What every front end is."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
import soxr

from ..arrays import Audio, Frames
from ..settings import Settings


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

    def at_rate(self, lowest_rate_hz: int) -> Self:
        """These settings, with whatever follows the training audio's rate decided."""
        return self


def resample(audio: Audio, rate_hz: int) -> Audio:
    if audio.rate_hz == rate_hz:
        return audio
    return Audio(soxr.resample(audio.samples, audio.rate_hz, rate_hz), rate_hz)
