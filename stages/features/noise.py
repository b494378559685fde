"""Adding recorded noise at a stated signal-to-noise ratio."""

import numpy as np

from ..arrays import Audio
from .endpoints import Endpoints


def mix(clean: Audio, noise: Audio, snr_db: float, seed: int) -> Audio:
    """Add a stretch of ``noise``, which has the clip's rate, chosen by ``seed``.

    Both powers are measured over the clip's speech, so silence around the word does not change
    the ratio. Noise shorter than the clip is repeated. A clip without speech is left as it is.
    """
    speech = Endpoints(margin_ms=0).find(clean)
    if speech is None:
        return clean
    start = round(speech.onset_s * clean.rate_hz)
    spoken = slice(start, start + len(speech.audio.samples))
    # Only sounding samples may start the speech part, or a pause in the noise could cover it.
    sounding = np.flatnonzero(noise.samples) if not noise.samples.all() else None
    choice = np.random.default_rng(seed).integers(
        len(noise.samples if sounding is None else sounding)
    )
    first = (choice if sounding is None else sounding[choice]) - start
    stretch = noise.samples.take(np.arange(first, first + len(clean.samples)), mode="wrap")
    speech_power = np.square(speech.audio.samples, dtype=np.float64).mean()
    noise_power = np.square(stretch[spoken], dtype=np.float64).mean()
    gain = np.sqrt(speech_power / noise_power * 10 ** (-snr_db / 10))
    return Audio(clean.samples + np.float32(gain) * stretch, clean.rate_hz)
