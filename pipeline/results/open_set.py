"""Open-set figures: how many keywords get through, and how much else gets in with them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...stages.arrays import Array
from .intervals import (
    CONFIDENCE,
    Interval,
    accuracy_interval,
    resampled_interval,
    speaker_draws,
    widest,
    wilson,
    with_draws,
)
from .tally import Predictions, TestClip

USUAL_RATES = (0.01, 0.05)
"""The false-accept rates at which papers give their figures."""
FIRM_FALSE_ACCEPTS = 10
"""A rate that fewer false accepts than this decide is reported as uncertain."""
_LEAST_ACCEPTED = 0.25
_MOST_THRESHOLDS = 600
_MOST_SPEAKERS = 300
_RESAMPLES = 1000
_NOISE = re.compile(
    r"[_<\[]*(sil|silence|noise|nsn|background|background[ _-]noise|non[ _-]?speech)[_>\]]*",
    re.IGNORECASE,
)


def is_noise(label: str) -> bool:
    """Whether a label outside the vocabulary stands for no speech at all, as ``_silence_`` does."""
    return bool(_NOISE.fullmatch(label))


class Threshold(NamedTuple):
    """The confidence that a fold's test clips had to exceed, and what it was set on."""

    fold: str
    episode: int
    value: float
    negatives: int
    held_out_keywords: bool
    """Whether keywords stood in for other words, for lack of those in training."""


class Rate(NamedTuple):
    """A share from 0 to 1, and its 95% interval."""

    value: float
    interval: Interval


class SpeakerRates(NamedTuple):
    """One speaker's clips, and the shares of them that the deployed threshold let through."""

    keyword_clips: int
    keywords_accepted: float | None
    other_clips: int
    false_accepts: float | None


@dataclass(frozen=True, repr=False)
class OpenSet:
    """The figures of an evaluation under ``open_set``. Each is a mean over any episodes.

    ``keywords_at``, ``equal_error_rate`` and ``area_under_curve`` follow the papers, and set the
    threshold on the test clips. The others are those of ``predicted``, as it would be deployed.
    False accepts are counted on other speech, or on noise where there is nothing else.
    """

    predictions: Predictions
    seed: int
    far: float | None = None
    """The false-accept rate that the thresholds aimed at; None for predictions made elsewhere."""
    thresholds: Sequence[Threshold] = ()

    @property
    def episodes(self) -> int:
        return self.predictions.episodes

    @property
    def keyword_clips(self) -> int:
        return int(self._keywords.sum())

    @property
    def other_clips(self) -> int:
        return int(self._speech.sum())

    @property
    def noise_clips(self) -> int:
        return int(self._noise.sum())

    @property
    def negatives(self) -> int:
        """The clips that false accepts are counted on."""
        return self.other_clips or self.noise_clips

    @cached_property
    def noise_labels(self) -> list[str]:
        return sorted(
            {self.predictions.clips[row].word for row in np.flatnonzero(self._noise).tolist()}
        )

    @cached_property
    def keywords_accepted(self) -> Rate | None:
        """The keyword clips that were right and accepted."""
        return self._share(self._by_episode(self.predictions.correct), self._keywords)

    @cached_property
    def false_accepts(self) -> Rate | None:
        """The clips of other speech that were taken for a keyword."""
        return self._share(self._accepted, self._speech)

    @cached_property
    def noise_accepts(self) -> Rate | None:
        return self._share(self._accepted, self._noise)

    def keywords_at(self, far: float) -> Rate | None:
        """The keyword clips right and accepted when at most ``far`` of the negatives get in.

        It is None where there are too few negatives for even one to get in at that rate.
        """
        if far * self.negatives < 1 - 1e-9 or not self.keyword_clips:
            return None
        return self._rate(self._curves_at(far)[0], self.keyword_clips)

    def keywords_over(self, other: "OpenSet", far: float) -> Rate | None:
        """``keywords_at(far)`` less that of another system on the same clips, speakers paired."""
        if self.keywords_at(far) is None:
            return None
        samples = self._curves_at(far)[0] - replace(other, seed=self.seed)._curves_at(far)[0]
        value, *drawn = samples.mean(axis=0).tolist()
        interval = resampled_interval(value, np.array(drawn), self._unit_count, CONFIDENCE)
        return Rate(value, with_draws(interval, value, samples[:, 0], lowest=-1))

    @cached_property
    def equal_error_rate(self) -> Rate | None:
        """Where as many keywords are turned away as negatives let in, whatever word is heard."""
        return self._overall(1)

    @cached_property
    def area_under_curve(self) -> Rate | None:
        """The chance that a keyword clip gets a higher confidence than a negative."""
        return self._overall(2)

    def det_curve(self, rates: Array) -> Array:
        """The share of keyword clips turned away at each false-accept rate."""
        misses = []
        for confidences in self._confidences:
            negatives = np.sort(confidences[self._negative])[::-1]
            allowed = np.floor(rates * len(negatives) + 1e-9).astype(int)
            thresholds = np.append(negatives, -np.inf)[allowed]
            keywords = np.sort(confidences[self._keywords])
            misses.append(np.searchsorted(keywords, thresholds, "right") / len(keywords))
        return np.asarray(np.mean(misses, axis=0))

    @cached_property
    def per_speaker(self) -> dict[str, SpeakerRates]:
        def counted(hits: Array, among: Array) -> list[tuple[int, float | None]]:
            clips = np.bincount(numbers, among).tolist()
            shares = np.bincount(numbers, hits.mean(axis=0) * among).tolist()
            return [
                (int(n), share / n if n else None) for n, share in zip(clips, shares, strict=True)
            ]

        names, numbers = self._speakers
        keywords = counted(self._by_episode(self.predictions.correct), self._keywords)
        rows = zip(names, keywords, counted(self._accepted, self._speech), strict=True)
        return {name: SpeakerRates(*a, *b) for name, a, b in rows if name and (a[0] or b[0])}

    @cached_property
    def intruders(self) -> list[tuple[str, str, float, int]]:
        """(word, the keyword it is most taken for, clips let in, clips), the commonest first."""
        taken: dict[str, Counter[str]] = {}
        for clip, answer in zip(self.predictions.clips, self.predictions.predicted, strict=True):
            if not clip.known:
                taken.setdefault(clip.word, Counter())[answer] += 1
        rows = [
            (
                word,
                wrong.most_common(1)[0][0],
                wrong.total() / self.episodes,
                own.total() // self.episodes,
            )
            for word, own in taken.items()
            if (wrong := own - Counter({"": own[""]}))
        ]
        return sorted(rows, key=lambda row: (-row[2], row[0]))

    def warnings(self, system: str) -> list[str]:
        """What the user should know if the confidences part the clips badly."""
        given = self._confidences[np.isfinite(self._confidences)]
        if len(given) >= 10 and np.unique(given, return_counts=True)[1].max() > len(given) / 2:
            return [
                f"Most confidences of {system} are equal, so a threshold can hardly part its "
                "keywords from other words."
            ]
        heard = self._heard[:, self._keywords]
        accepted = heard & self._accepted[:, self._keywords]
        if self.far is None or accepted.sum() >= _LEAST_ACCEPTED * heard.sum():
            return []
        return [
            f"The threshold of {system} turns away most of the keywords that it recognises, "
            "because it must keep out other words that fit as well. Raise --far, or choose "
            "keywords that sound less like the words that get in."
        ]

    @property
    def _unit_count(self) -> int:
        return int(self._units.max()) + 1

    def _by_episode(self, column: Array) -> Array:
        return column.reshape(self.episodes, -1)

    @cached_property
    def _first_episode(self) -> Sequence[TestClip]:
        return self.predictions.clips[: len(self.predictions) // self.episodes]

    @cached_property
    def _keywords(self) -> Array:
        return np.array([clip.known for clip in self._first_episode])

    @cached_property
    def _noise(self) -> Array:
        labels = set(filter(is_noise, {clip.word for clip in self._first_episode}))
        return np.asarray(
            np.array([clip.word in labels for clip in self._first_episode]) & ~self._keywords
        )

    @property
    def _speech(self) -> Array:
        return np.asarray(~self._keywords & ~self._noise)

    @property
    def _negative(self) -> Array:
        return self._speech if self.other_clips else self._noise

    @cached_property
    def _accepted(self) -> Array:
        return self._by_episode(np.array(list(map(bool, self.predictions.predicted))))

    @cached_property
    def _heard(self) -> Array:
        """Whether the best word was right, before any rejection."""
        pairs = zip(self.predictions.clips, self.predictions.top_words, strict=True)
        return self._by_episode(np.array([clip.word == word for clip, word in pairs]))

    @cached_property
    def _confidences(self) -> Array:
        given = self._by_episode(self.predictions.confidences)
        return np.where(np.isnan(given), -np.inf, given)

    @cached_property
    def _speakers(self) -> tuple[list[str], Array]:
        names, numbers = np.unique(
            [clip.speaker for clip in self._first_episode], return_inverse=True
        )
        return names.tolist(), numbers

    @cached_property
    def _units(self) -> Array:
        """What is resampled: speakers, in groups if they are very many, or else groups of clips."""
        speaking = self._keywords | self._negative
        numbers = self._speakers[1]
        if len(set(numbers[speaking].tolist())) < 2:
            numbers = np.arange(len(numbers))
        units = np.zeros(len(numbers), int)
        units[speaking] = np.unique(numbers[speaking], return_inverse=True)[1] % _MOST_SPEAKERS
        return units

    @cached_property
    def _draws(self) -> Array:
        """``(1 + draws, units)``: how often each unit counts, first as it is and then resampled."""
        drawn = speaker_draws(self._unit_count, _RESAMPLES, self.seed)
        return np.vstack([np.ones(drawn.shape[1]), drawn])

    def _share(self, hits: Array, among: Array) -> Rate | None:
        if not among.any():
            return None
        speakers = np.unique(self._speakers[1][among], return_inverse=True)[1]
        counts = np.bincount(speakers, hits[:, among].mean(axis=0))
        value, shares = float(hits[:, among].mean()), hits[:, among].mean(axis=1)
        interval = accuracy_interval(counts, np.bincount(speakers), self.seed)
        return Rate(value, with_draws(interval, value, shares))

    def _overall(self, which: int) -> Rate | None:
        if not (self.negatives and self.keyword_clips):
            return None
        fewer = min(self.negatives, self.keyword_clips)
        return self._rate(self._curves_at(USUAL_RATES[-1])[which], fewer)

    def _rate(self, samples: Array, clips: int) -> Rate:
        value, *drawn = samples.mean(axis=0).tolist()
        interval = resampled_interval(value, np.array(drawn), self._unit_count, CONFIDENCE)
        interval = widest(interval, wilson(value * clips, clips))
        return Rate(value, with_draws(interval, value, samples[:, 0]))

    @cached_property
    def _curves(self) -> dict[float, Array]:
        return {}

    def _curves_at(self, far: float) -> Array:
        """``(3, episodes, draws)``: keywords at ``far``, the equal error rate and the area."""
        if far not in self._curves:
            figures = [
                self._figures(far, *own) for own in zip(self._confidences, self._heard, strict=True)
            ]
            self._curves[far] = np.stack(figures, axis=1)
        return self._curves[far]

    def _figures(self, far: float, confidences: Array, right: Array) -> Array:
        """One episode's three figures for each draw of speakers, with its threshold set anew."""
        negatives = np.sort(confidences[self._negative])[::-1]
        spaced = np.geomspace(1, len(negatives), _MOST_THRESHOLDS).round().astype(int) - 1
        ranks = spaced if len(negatives) > _MOST_THRESHOLDS else np.arange(len(negatives))
        exact = min(int(far * len(negatives) + 1e-9), len(negatives) - 1)
        chosen = negatives[[*ranks, exact]]
        # Just above and just below each negative, so that ties fall on a slope of the curve.
        thresholds = np.unique([*chosen, *np.nextafter(chosen, -np.inf), -np.inf])[::-1]
        first = np.searchsorted(-thresholds, -confidences, "right")

        def passing(hits: Array, among: Array) -> Array:
            counts = np.zeros((self._unit_count, len(thresholds) + 1))
            np.add.at(counts, (self._units[hits], first[hits]), 1)
            clips = self._draws @ np.bincount(self._units[among], minlength=len(counts))
            return np.asarray(self._draws @ counts.cumsum(axis=1) / np.maximum(clips, 1)[:, None])

        # The last column lets in even the clips that got no word, which ends the curve at (1, 1).
        false, true = (passing(among, among) for among in (self._negative, self._keywords))
        rows, last = np.arange(len(false)), (false[:, :-1] <= far + 1e-12).sum(axis=1) - 1
        at_far = passing(self._keywords & right, self._keywords)[rows, last]
        false, true = (np.pad(shares, ((0, 0), (1, 0))) for shares in (false, true))
        crossings = [np.interp(1, f + t, f) for f, t in zip(false, true, strict=True)]
        return np.array([at_far, crossings, np.trapezoid(true, false)])
