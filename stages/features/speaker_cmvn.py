"""A speaker's mean and variance, estimated apart from the words that they happened to say.

Plain per-speaker CMVN subtracts the mean of a speaker's frames. If those hold only a few of the
words, that is mostly the words' own mean, and subtracting it removes what tells them from the
others. So the speaker's moments are compared with those that the same words have in training.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array, Arrays

PRIOR_FRAMES = 200
"""The weight of the global mean and variance as the MAP prior of a speaker's own."""
EVEN_MIX = 0.07
"""At this squared distance between a speaker's shares of the words and the training part's, half
of the difference is allowed for. A smaller one is mostly made of the first pass's errors."""
UNKNOWN_WORD_WEIGHT = 20.0
"""How steeply the estimate gives way to the prior when words without moments dominate it."""
_LEAST_VARIANCE = 0.05


@dataclass(frozen=True)
class WordMoments:
    """The mean and variance of each word's training frames, after global CMVN."""

    words: Array
    """Rising indices into the vocabulary. Words without training clips are left out."""
    shares: Array
    """Each word's share of the training frames."""
    moments: Array
    """``(words, 2, dims)``: the mean and the mean square."""

    @classmethod
    def fitted(cls, words: Array, sums: Array, frames: int, mean: Array, deviation: Array) -> Self:
        """From each word's ``(3, dims)`` count, sum and sum of squares, out of so many frames."""
        moments = _normalized(sums, mean, deviation).astype(np.float32)
        return cls(words, sums[:, 0, 0] / frames, moments)

    @classmethod
    def of(cls, model: Arrays) -> Self | None:
        """Those of a model, which has them only if it was trained to adapt."""
        if "cmvn_words" not in model:
            return None
        return cls(model["cmvn_words"], model["cmvn_shares"], model["cmvn_moments"])

    def arrays(self) -> Arrays:
        return {"cmvn_words": self.words, "cmvn_shares": self.shares, "cmvn_moments": self.moments}


@dataclass(frozen=True)
class Spoken:
    """What some speakers said, as one row for each clip or group of clips."""

    speakers: Array
    words: Array
    """Indices into the vocabulary; -1 where the word is not known."""
    frames: Array
    vocabulary_size: int


def speaker_cmvn(
    sums: Array,
    spoken: Spoken,
    known: WordMoments | None,
    mean: Array,
    deviation: Array,
    tolerance: float = 0.0,
) -> tuple[Array, Array]:
    """Each speaker's mean and deviation, as if they had said the training part's mix of words.

    Args:
        sums: ``(speakers, 3, dims)``: the count, sum and sum of squares of their frames.
        spoken: The words in those frames: true ones in training, and recognised ones in test.
        known: The words' moments, if the model has them.
        mean: The global mean.
        deviation: The global standard deviation.
        tolerance: The words are hardly allowed for while the bias that they would cause is smaller
            than this. The bias is the squared distance of their shares from the training part's,
            times the squared weight of the speaker's frames against the prior.

    Returns:
        Two float32 arrays of shape ``(speakers, dims)``.
    """
    counts = sums[:, 0, :1]
    own_mean, own_square = _normalized(sums, mean, deviation).swapaxes(0, 1)
    words, excess = _excess_shares(spoken, known, counts)
    allowance = unevenness(excess)[:, None]
    if tolerance:
        bias = np.square(excess * counts / (counts + PRIOR_FRAMES)).sum(axis=1, keepdims=True)
        allowance *= bias**3 / (bias**3 + tolerance**3)

    # After global CMVN the training part's mix has the mean 0 and the mean square 1.
    expected_mean, expected_square = np.zeros_like(own_mean), np.ones_like(own_mean)
    if known is not None:
        has_moments = np.isin(words, known.words)
        weights = allowance * excess[:, has_moments]
        expected_mean += weights @ known.moments[:, 0]
        expected_square += weights @ (known.moments[:, 1] - 1)
        excess = excess[:, ~has_moments]
    expected_variance = np.maximum(expected_square - expected_mean**2, _LEAST_VARIANCE)
    variance = np.maximum(own_square - own_mean**2, 0) / expected_variance
    offset = own_mean - np.sqrt(variance) * expected_mean

    doubt = UNKNOWN_WORD_WEIGHT * allowance * np.square(excess).sum(axis=1, keepdims=True)
    trust = counts / (counts * (1 + doubt) + PRIOR_FRAMES)
    variance = trust * variance + (1 - trust) * (1 + trust * offset**2)
    return (
        (mean + deviation * trust * offset).astype(np.float32),
        (deviation * np.sqrt(variance)).astype(np.float32),
    )


def unevenness(excess: Array) -> Array:
    """From 0 for the usual mix of words to 1 for a few of them, given each word's excess share."""
    distance = np.square(excess).sum(axis=-1)
    return np.asarray(distance**2 / (distance**2 + EVEN_MIX**2))


def _normalized(sums: Array, mean: Array, deviation: Array) -> Array:
    """``(n, 3, dims)`` sums as ``(n, 2, dims)`` means and mean squares after global CMVN."""
    first, second = (sums[:, 1:] / np.maximum(sums[:, :1], 1)).swapaxes(0, 1)
    offset = (first - mean) / deviation
    variance = (second - first**2) / np.square(deviation, dtype=np.float64)
    return np.stack([offset, variance + offset**2], axis=1)


def _excess_shares(spoken: Spoken, known: WordMoments | None, counts: Array) -> tuple[Array, Array]:
    """Words, and ``(speakers, words)``: how much more of each was said than training's share."""
    heard = spoken.words >= 0
    if known is None:
        words = np.arange(spoken.vocabulary_size)
        usual = np.full(len(words), 1 / max(len(words), 1))
    else:
        words = np.union1d(known.words, spoken.words[heard])
        usual = np.zeros(len(words))
        usual[np.searchsorted(words, known.words)] = known.shares
    shares = np.zeros((len(counts), len(words)))
    cells = spoken.speakers[heard], np.searchsorted(words, spoken.words[heard])
    np.add.at(shares, cells, spoken.frames[heard])
    shares /= np.maximum(counts, 1)
    return words, shares - shares.sum(axis=1, keepdims=True) * usual
