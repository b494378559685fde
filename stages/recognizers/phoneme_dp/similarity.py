"""The phoneme similarity matrix of Sakai and Nakagawa, section 4-1."""

from typing import Literal

import numpy as np
from pydantic import Field

from ...arrays import Array
from ...settings import Settings
from .phoneme_set import PhonemeSet, Unvoiced

LEAST, MOST = 5.0, 100.0
# Every pair is taken to have been confused for this share of the commonest outcome.
_RAREST = 0.002


class Similarity(Settings):
    """How alike a dictionary phoneme and a recognised one are, from 5 to 100."""

    confusion_weight: float = Field(0.8, ge=0, le=1)
    """The share of two voiced phonemes' similarity that comes from the confusion matrix. The rest
    comes from their Bhattacharyya distance."""
    asymmetry: float = Field(5.0, ge=0, le=100)
    """This is added when a voiced consonant is heard as a vowel, and subtracted when a vowel is
    heard as a voiced consonant."""
    voiced_mean: float = Field(73.6, ge=LEAST, lt=MOST)
    """The linear map from Bhattacharyya distances gives different voiced phonemes this mean
    similarity. The legible part of the paper's Table 1 has 73.6."""
    counted: Literal["frames", "segments"] = "frames"
    """The confusion matrix counts every frame, or each spoken phoneme once, with the segment that
    holds most of it. Frames near a boundary make neighbouring phonemes look alike."""

    def matrix(
        self, phoneme_set: PhonemeSet, distances: Array, confusions: Array, trained: Array
    ) -> Array:
        """``(phonemes + 1, phonemes)``: a row for each in the dictionary, the last for ``BURST``.

        ``confusions[i, j]`` counts how often ``i`` was recognised as ``j``. A phoneme that is not
        ``trained`` has the row of the one most like it.
        """
        voiced = phoneme_set.is_voiced & trained
        pairs = np.outer(voiced, voiced)
        others = distances[pairs & ~np.eye(len(pairs), dtype=bool)]
        slope = (MOST - self.voiced_mean) / max(others.mean() if len(others) else 1, 1e-9)
        acoustic = with_asymmetry(MOST - slope * distances, phoneme_set, self.asymmetry)
        observed = from_confusions(confusions)
        blended = self.confusion_weight * observed + (1 - self.confusion_weight) * acoustic
        matrix = np.clip(np.where(pairs, blended, observed), LEAST, MOST)
        np.fill_diagonal(matrix, MOST)
        burst = np.where(phoneme_set.unvoiced == Unvoiced.PLOSIVE, MOST, LEAST)
        return np.vstack([matrix[phoneme_set.stand_ins(trained)], burst])


def with_asymmetry(symmetric: Array, phoneme_set: PhonemeSet, amount: float) -> Array:
    """Consonants are more often heard as vowels than the reverse; semivowels only ever gain."""
    gains = np.outer(phoneme_set.is_voiced_consonant, phoneme_set.is_vowel)
    losses = np.outer(phoneme_set.is_vowel, phoneme_set.is_voiced_consonant & ~phoneme_set.is_glide)
    return np.asarray(symmetric + amount * gains - amount * losses)


def from_confusions(confusions: Array) -> Array:
    """100 for each row's commonest outcome, falling with the logarithm of the count to 5."""
    shares = confusions / np.maximum(confusions.max(axis=1, keepdims=True), 1e-9)
    return np.asarray(LEAST + (MOST - LEAST) * np.log1p(shares / _RAREST) / np.log1p(1 / _RAREST))
