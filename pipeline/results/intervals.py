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


def wilson(correct: float, clips: float, confidence: float = CONFIDENCE) -> Interval:
    """Wilson's score interval for independent clips."""
    z = _normal_quantile(confidence)
    centre = (correct + z * z / 2) / (clips + z * z)
    reach = z * math.sqrt(max(correct * (clips - correct), 0) / clips + z * z / 4) / (clips + z * z)
    return Interval(centre - reach if correct else 0.0, centre + reach if correct < clips else 1.0)


def accuracy_interval(correct: Array, clips: Array, seed: int) -> Interval:
    """For the pooled accuracy, from each speaker's counts. Never narrower than Wilson's."""
    pooled = wilson(float(correct.sum()), float(clips.sum()))
    return widest(speaker_bootstrap(correct, clips, seed), pooled)


def widest(one: Interval, other: Interval) -> Interval:
    """The interval of a share that holds both."""
    return Interval(max(0.0, min(one.low, other.low)), min(1.0, max(one.high, other.high)))


def with_draws(
    interval: Interval,
    estimate: float,
    episodes: Array,
    confidence: float = CONFIDENCE,
    lowest: float = 0.0,
) -> Interval:
    """An interval over speakers, widened for the luck of drawing the training examples.

    ``episodes`` holds the figure in each draw. They are tested on the same clips, so they add
    nothing to the speakers' evidence. Student's interval of their mean is added in quadrature.
    """
    if len(episodes) < 2:
        return interval
    reach = student_quantile(confidence, len(episodes) - 1) * float(episodes.std(ddof=1))
    reach /= math.sqrt(len(episodes))
    low, high = (math.hypot(end - estimate, reach) for end in interval)
    return Interval(max(lowest, estimate - low), min(1.0, estimate + high))


def difference_interval(
    gained: Array, lost: Array, clips: Array, seed: int, confidence: float = CONFIDENCE
) -> Interval:
    """For a paired difference in accuracy, from each speaker's clips gained and lost.

    Never narrower than Agresti and Min's interval, which takes the clips as independent.
    """
    more, fewer, total = float(gained.sum()) + 0.5, float(lost.sum()) + 0.5, float(clips.sum()) + 2
    centre = (more - fewer) / total
    reach = _normal_quantile(confidence) * math.sqrt(more + fewer - total * centre**2) / total
    low, high = speaker_bootstrap(gained - lost, clips, seed, confidence)
    return Interval(max(-1.0, min(low, centre - reach)), min(1.0, max(high, centre + reach)))


def speaker_bootstrap(
    counts: Array, clips: Array, seed: int, confidence: float = CONFIDENCE
) -> Interval:
    """The interval of ``sum(counts) / sum(clips)`` over resampled speakers."""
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
    return resampled_interval(estimate, np.concatenate(ratios), speakers, confidence)


def speaker_draws(speakers: int, resamples: int, seed: int) -> Array:
    """``(resamples, speakers)``: how often each speaker is drawn in each resample."""
    return np.random.default_rng(seed).multinomial(
        speakers, np.full(speakers, 1 / speakers), resamples
    )


def resampled_interval(
    estimate: float, figures: Array, speakers: int, confidence: float
) -> Interval:
    """The percentile interval of a figure's values over resampled speakers, stretched.

    A plain percentile interval is too short for few speakers, by the factor that parts Student's
    interval from the normal one with the uncorrected variance. Both arms are stretched by it.
    """
    if speakers < 2:
        return Interval(estimate, estimate)
    ordered = np.sort(figures)
    tail = int((1 - confidence) / 2 * len(figures))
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
