"""Learning a speaker's vowels without labels (Sakai and Nakagawa, section 3)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from ...arrays import Array
from ...moments import map_smoothed
from ...ragged import owners
from ...settings import Settings
from .bayes import Discriminants
from .phoneme_set import PhonemeSet
from .word_matching import Entries

if TYPE_CHECKING:
    from .transcriber import Analysis, Transcriber


class Learning(Settings):
    """How a speaker's patterns are learned under ``--adapt``."""

    alpha: float = Field(10.0, gt=0)
    """The weight, in samples, of the MAP prior that smooths a speaker's vowel towards the speaker-
    independent mean."""
    min_confidence: float = Field(0.6, ge=0, le=1)
    """A vowel segment gives a sample only if it was recognised with at least
    this confidence."""
    sample: Literal["frame", "part"] = "frame"
    """A vowel segment's sample is its steadiest frame, or the mean of its steady part."""
    min_samples: int = Field(0, ge=0)
    """A speaker with fewer samples keeps the common patterns, since a few samples mostly confirm
    the errors of the clips that they come from."""
    min_words: float = Field(0.0, ge=0)
    """So does a speaker whose clips are recognised as fewer different words than this, or than
    half of the vocabulary. The words are counted by the inverse of their summed squared shares."""
    check_word: bool = True
    """Take a sample only if its vowel occurs in the word that the clip is recognised as."""
    consonant_share: float = Field(1.0, ge=0, le=1)
    """Voiced consonants move by this share of the vowels' mean shift."""
    shared_shift: bool = False
    """Move the priors of the vowels by that shift too, so that vowels which the speaker has not
    said keep their place among those that the speaker has."""
    passes: int = Field(1, ge=1, le=20)
    """The number of times that the speaker's clips are recognised and learned from."""

    def speaker(
        self, analyses: Sequence["Analysis"], transcriber: "Transcriber", entries: Entries
    ) -> Discriminants:
        """The patterns of the speaker whose clips these analyses hold."""
        common = transcriber.gaussians.means
        speaker = transcriber.discriminants(common)
        if self.min_words and not self._are_varied(analyses, transcriber, entries):
            return speaker
        for _ in range(self.passes):
            sums, counts = np.zeros_like(common), np.zeros(len(common))
            for clips in analyses:
                for vowel, sample in self._samples(clips, transcriber, speaker, entries):
                    sums[vowel] += sample
                    counts[vowel] += 1
            if counts.sum() < self.min_samples:
                break
            speaker = transcriber.discriminants(
                self.means(common, sums, counts, transcriber.phoneme_set)
            )
        return speaker

    def means(self, common: Array, sums: Array, counts: Array, phoneme_set: PhonemeSet) -> Array:
        """``(alpha m + sum of samples) / (alpha + N)``, and consonants that follow the vowels."""
        if self.shared_shift:
            # A vowel counts once however often it was said, and one more vowel does not move.
            weights = counts / (counts + self.alpha)
            shift = weights @ (sums / np.maximum(counts, 1)[:, None] - common) / (weights.sum() + 1)
            shares = phoneme_set.is_vowel + self.consonant_share * phoneme_set.is_voiced_consonant
            return map_smoothed(sums, counts[:, None], common + np.outer(shares, shift), self.alpha)
        means = map_smoothed(sums, counts[:, None], common, self.alpha)
        learned = counts > 0
        if learned.any():
            shift = (means - common)[learned].mean(axis=0)
            means[phoneme_set.is_voiced_consonant] += self.consonant_share * shift
        return np.asarray(means)

    def _are_varied(
        self, analyses: Sequence["Analysis"], transcriber: "Transcriber", entries: Entries
    ) -> bool:
        """The vowels of a few words say as much about those words as about the speaker."""
        likelihoods = np.vstack([entries.likelihoods(transcriber.transcribe(a)) for a in analyses])
        shares = np.bincount(likelihoods.argmax(axis=1)) / len(likelihoods)
        return bool(1 / (shares @ shares) >= min(self.min_words, likelihoods.shape[1] / 2))

    def _samples(
        self,
        clips: "Analysis",
        transcriber: "Transcriber",
        speaker: Discriminants,
        entries: Entries,
    ) -> list[tuple[int, Array]]:
        from .cues import CHANGE, Motion

        segments = transcriber.transcribe(clips, speaker)
        usable = transcriber.phoneme_set.is_vowel[segments.first]
        usable &= segments.confidence >= self.min_confidence
        if self.check_word:
            words = entries.likelihoods(segments).argmax(axis=1)
            expected = np.zeros((len(words), len(transcriber.phoneme_set)), bool)
            for own, word in zip(expected, words.tolist(), strict=True):
                own[entries.phonemes(word)] = True
            usable &= expected[owners(segments.offsets), segments.first]
        samples = []
        for at in np.flatnonzero(usable):
            start, stop = segments.starts[at], segments.stops[at]
            steadiest = start + clips.cues[start:stop, CHANGE].argmin()
            if clips.motions[steadiest] != Motion.STATIONARY:
                continue
            rows = np.array([steadiest])
            if self.sample == "part":
                steady = (Motion.STATIONARY, Motion.QUASI_STATIONARY)
                rows = start + np.flatnonzero(np.isin(clips.motions[start:stop], steady))
            samples.append((segments.first[at], clips.vectors[rows].mean(axis=0)))
        return samples
