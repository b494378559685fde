"""What every front end is."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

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
        """Analyse one clip.

        Args:
            audio: The clip, at any sampling rate.

        Returns:
            Its ``(frames, dims)`` features, or ``NO_SPEECH`` when it holds no speech.
        """

    def extract_batch(self, clips: Sequence[Audio]) -> list[Features]:
        """Analyse many clips. Override it where that is faster than one at a time.

        Args:
            clips: The clips, which may differ in length and in sampling rate.

        Returns:
            What ``extract`` gives for each. A clip's frames must be the same to the bit, whatever
            else is in the batch.
        """
        return [self.extract(audio) for audio in clips]

    def shared_pass(self) -> Any:
        """Return JSON data that is equal for front ends that one pass over the audio can serve.

        A run hands such front ends to ``extract_together``. None means that nothing is shared.
        """
        return None

    def extract_together(
        self, front_ends: Sequence[Self], clips: Sequence[Audio]
    ) -> list[list[Features]]:
        """Return ``extract_batch`` of each front end. All have this one's ``shared_pass``."""
        return [front_end.extract_batch(clips) for front_end in front_ends]

    def at_rate(self, lowest_rate_hz: int) -> Self:
        """Decide the settings that follow the sampling rate of the training audio.

        Args:
            lowest_rate_hz: The lowest sampling rate among the training clips.

        Returns:
            The front end that analyses both the training clips and the test clips.
        """
        return self


class ResamplingFrontEnd(FrontEnd):
    """A front end that analyses every clip at one rate."""

    rate_hz: Annotated[int, Field(ge=4000, le=96000)] | Literal["auto"] = "auto"
    """Audio is resampled to this rate. "auto" is the lowest rate among the training clips, up to
    16000."""

    def at_rate(self, lowest_rate_hz: int) -> Self:
        return self.model_copy(update={"rate_hz": self.analysis_rate_hz(lowest_rate_hz)})

    def analysis_rate_hz(self, lowest_rate_hz: int) -> int:
        return min(lowest_rate_hz, HIGHEST_AUTO_RATE_HZ) if self.rate_hz == "auto" else self.rate_hz


def resample(audio: Audio, rate_hz: int) -> Audio:
    if audio.rate_hz == rate_hz:
        return audio
    return Audio(soxr.resample(audio.samples, audio.rate_hz, rate_hz), rate_hz)
