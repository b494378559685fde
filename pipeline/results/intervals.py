"""Confidence intervals for accuracies. Every run needs them, so they use NumPy alone."""

import math
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...stages.arrays import Array

CONFIDENCE = 0.95
RESAMPLES = 2000
_DRAWS_AT_ONCE = 1 << 19


class Interval(NamedTuple):
    low: float
    high: float


def wilson(correct: int, clips: int, confidence: float = CONFIDENCE) -> Interval:
    """Wilson's score interval for independent clips."""
    z = _normal_quantile(confidence)
    centre = (correct + z * z / 2) / (clips + z * z)
    reach = z * math.sqrt(correct * (clips - correct) / clips + z * z / 4) / (clips + z * z)
    return Interval(centre - reach if correct else 0.0, centre + reach if correct < clips else 1.0)


def accuracy_interval(correct: Array, clips: Array, seed: int) -> Interval:
    """For the pooled accuracy, from each speaker's counts. Never narrower than Wilson's."""
    pooled = wilson(int(correct.sum()), int(clips.sum()))
    low, high = speaker_bootstrap(correct, clips, seed)
    return Interval(max(0.0, min(low, pooled.low)), min(1.0, max(high, pooled.high)))


def difference_interval(
    gained: Array, lost: Array, clips: Array, seed: int, confidence: float = CONFIDENCE
) -> Interval:
    """For a paired difference in accuracy, from each speaker's clips gained and lost.

    Never narrower than Agresti and Min's interval, which takes the clips as independent.
    """
    more, fewer, total = int(gained.sum()) + 0.5, int(lost.sum()) + 0.5, int(clips.sum()) + 2
    centre = (more - fewer) / total
    reach = _normal_quantile(confidence) * math.sqrt(more + fewer - total * centre**2) / total
    low, high = speaker_bootstrap(gained - lost, clips, seed, confidence)
    return Interval(max(-1.0, min(low, centre - reach)), min(1.0, max(high, centre + reach)))


def speaker_bootstrap(
    counts: Array, clips: Array, seed: int, confidence: float = CONFIDENCE
) -> Interval:
    """The percentile interval of ``sum(counts) / sum(clips)`` over resampled speakers, stretched.

    A plain percentile interval is too short for few speakers, by the factor that parts Student's
    interval from the normal one with the uncorrected variance. Both arms are stretched by it.
    """
    speakers, estimate = len(clips), float(counts.sum() / clips.sum())
    if speakers < 2:
        return Interval(estimate, estimate)
    # A higher confidence reaches further into the tails, and needs more draws to see them.
    resamples = min(round(RESAMPLES * (1 - CONFIDENCE) / (1 - confidence)), 10 * RESAMPLES)
    generator, block = np.random.default_rng(seed), max(1, _DRAWS_AT_ONCE // speakers)
    ratios = []
    for start in range(0, resamples, block):
        drawn = generator.integers(speakers, size=(min(block, resamples - start), speakers))
        ratios.append(counts[drawn].sum(axis=1) / clips[drawn].sum(axis=1))
    ordered = np.sort(np.concatenate(ratios))
    tail = int((1 - confidence) / 2 * resamples)
    stretch = student_quantile(confidence, speakers - 1) / _normal_quantile(confidence)
    stretch *= math.sqrt(speakers / (speakers - 1))
    low, high = (estimate + stretch * (float(ordered[at]) - estimate) for at in (tail, -1 - tail))
    return Interval(low, high)


@cache
def student_quantile(confidence: float, freedom: int) -> float:
    """The t for which ``P(|T| < t)`` is ``confidence``.

    With ``t = sqrt(freedom) tan(a)``, the density of ``a`` is ``cos(a) ** (freedom - 1)``.
    """
    angles = np.linspace(0, min(math.pi / 2, 12 / math.sqrt(freedom)), 20001)
    density = np.cos(angles) ** (freedom - 1)
    mass = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    return math.sqrt(freedom) * math.tan(np.interp(confidence * mass[-1], mass, angles))


@cache
def _normal_quantile(confidence: float) -> float:
    return NormalDist().inv_cdf((1 + confidence) / 2)
