"""The heuristics: which unvoiced sound a stretch is, and how a noisy string is rewritten."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...alignment import run_edges
from ...arrays import Array
from ...vocabulary import Vocabulary
from .phoneme_set import Group, PhonemeSet, Unvoiced, phonemes_of

BURST_MS = 40
AFFRICATE_MS = 100
SEMIVOWEL_MS = 80
ABRUPT_DB = 4.0
HISS_DB = -5.0
"""A sibilant has more than this share of its energy in the highest quarter of the bands."""
_SILENCE = 0


@dataclass(frozen=True)
class Segments:
    """A recognised string. Segment ``j`` is the frames ``edges[j]:edges[j + 1]``."""

    first: Array
    second: Array
    confidence: Array
    """Of the first candidate, from 0.5 to 1."""
    edges: Array
    durations_ms: Array


def unvoiced_candidates(
    group: int, duration_ms: float, after_silence: bool, onset_db: float, high_db: float
) -> tuple[Unvoiced, Unvoiced]:
    """The likeliest class of an unvoiced stretch, and the next.

    ``onset_db`` is the spectral change at its start, and ``high_db`` its share of high bands.
    """
    hisses = high_db > HISS_DB
    released = after_silence or onset_db > ABRUPT_DB
    if duration_ms <= BURST_MS:
        return Unvoiced.PLOSIVE, Unvoiced.AFFRICATE if hisses else Unvoiced.BREATH
    if group == Group.UNVOICED_NONFRICATIVE:
        pair = (Unvoiced.PLOSIVE, Unvoiced.BREATH)
        return pair if released else (pair[1], pair[0])
    if released and duration_ms <= AFFRICATE_MS:
        return Unvoiced.AFFRICATE, Unvoiced.SIBILANT if hisses else Unvoiced.PLOSIVE
    pair = (Unvoiced.SIBILANT, Unvoiced.BREATH)
    return pair if hisses else (pair[1], pair[0])


def allowed_pairs(vocabulary: Vocabulary, phoneme_set: PhonemeSet) -> Array:
    """Bool, square: which phoneme follows which in the lexicon. The last index is either end.

    Silence surrounds a word, and may come before an unvoiced plosive or affricate.
    """
    allowed = np.zeros((len(phoneme_set) + 1,) * 2, bool)
    numbers = {
        name: [phoneme_set.number[p] for p in phonemes_of(name)] for name in vocabulary.phones
    }
    pairs: set[tuple[int, int]] = set()
    for variants in vocabulary.lexicon.values():
        for variant in variants:
            pairs.update(pairwise([-1, *(n for name in variant.phones for n in numbers[name]), -1]))
    for before, after in pairs:
        allowed[before, after] = True
        if -1 in (before, after) or phoneme_set.is_stop[after]:
            allowed[before, _SILENCE] = allowed[_SILENCE, after] = True
    return allowed


def smoothed(labels: Array, scores: Array, shortest: int, phoneme_set: PhonemeSet) -> Array:
    """Frame labels without runs under ``shortest``, bursts apart, the shortest going first.

    A run takes the label of the neighbour that fits it better, so ``a b a`` becomes ``a``.
    """
    labels = labels.copy()
    while len(edges := run_edges(labels)) > 2:
        lengths = np.diff(edges)
        lengths[phoneme_set.unvoiced[labels[edges[:-1]]] == Unvoiced.PLOSIVE] = shortest
        run = int(lengths.argmin())
        if lengths[run] >= shortest:
            break
        start, stop = edges[run : run + 2]
        neighbours = labels[[at for at in (start - 1, stop) if 0 <= at < len(labels)]]
        labels[start:stop] = neighbours[scores[start:stop, neighbours].sum(axis=0).argmax()]
    return labels


def rewritten(
    segments: Segments, phoneme_set: PhonemeSet, semivowels: bool, kept_silence_ms: float = np.inf
) -> Segments:
    """Drop the silence around the word, and with ``semivowels`` find those among the vowels.

    Silence that lasts longer than ``kept_silence_ms`` stays.
    """
    sounding = np.flatnonzero(
        (segments.first != _SILENCE) | (segments.durations_ms > kept_silence_ms)
    )
    start, stop = (sounding[0], sounding[-1] + 1) if len(sounding) else (0, len(segments.first))
    first, second, confidence, durations_ms = (
        values[start:stop].copy()
        for values in (segments.first, segments.second, segments.confidence, segments.durations_ms)
    )
    for at in range(len(first) - 1) if semivowels else ():
        glide = _semivowel(first[at], first[at + 1], phoneme_set)
        if glide is not None and durations_ms[at] <= SEMIVOWEL_MS:
            first[at], second[at], confidence[at] = glide, first[at], 0.5
    return Segments(first, second, confidence, segments.edges[start : stop + 1], durations_ms)


def _semivowel(phoneme: int, following: int, phoneme_set: PhonemeSet) -> int | None:
    """A close vowel before a more open one is /j/ at the front, and /w/ at the back."""
    own, later = phoneme_set.sounds[phoneme], phoneme_set.sounds[following]
    if not (own.is_vowel and later.is_vowel) or own.height > 2 or own.place == "central":
        return None
    if later.height <= own.height and later.place == own.place:
        return None
    return phoneme_set.number.get("j" if own.place == "front" else "w")
