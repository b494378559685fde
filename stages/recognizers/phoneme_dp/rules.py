"""The heuristics: which unvoiced sound a stretch is, and how a noisy string is rewritten."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...arrays import Array, offsets_from
from ...ragged import owners, without_quiet_ends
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
    """The strings of several clips. Clip ``i`` has the rows ``offsets[i] : offsets[i + 1]``."""

    first: Array
    second: Array
    confidence: Array
    """Of the first candidate, from 0.5 to 1."""
    starts: Array
    stops: Array
    """Frames are counted through all the clips."""
    durations_ms: Array
    offsets: Array

    def totals_ms(self) -> Array:
        """How long each clip's string lasts."""
        return np.add.reduceat(self.durations_ms, self.offsets[:-1])


def unvoiced_candidates(
    groups: Array, durations_ms: Array, after_silence: Array, onsets_db: Array, highs_db: Array
) -> Array:
    """``(2, stretches)``: the likeliest ``Unvoiced`` class of each stretch, and the next.

    ``onsets_db`` is the spectral change at its start, and ``highs_db`` its share of high bands.
    """
    plosive, affricate, sibilant, breath = map(int, Unvoiced)
    hisses, released = highs_db > HISS_DB, after_silence | (onsets_db > ABRUPT_DB)
    # The first rule that applies decides: its test chooses between its two pairs.
    rules = (
        (durations_ms <= BURST_MS, hisses, (plosive, affricate), (plosive, breath)),
        (groups == Group.UNVOICED_NONFRICATIVE, released, (plosive, breath), (breath, plosive)),
        (
            released & (durations_ms <= AFFRICATE_MS),
            hisses,
            (affricate, sibilant),
            (affricate, plosive),
        ),
        (np.ones_like(hisses), hisses, (sibilant, breath), (breath, sibilant)),
    )
    applies, tests, if_so, if_not = map(np.array, zip(*rules, strict=True))
    rule = applies.argmax(axis=0)
    return np.asarray(np.where(rule.choose(tests), if_so[rule].T, if_not[rule].T))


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


def rewritten(
    segments: Segments, phoneme_set: PhonemeSet, semivowels: bool, kept_silence_ms: float = np.inf
) -> Segments:
    """Drop the silence around each word, and with ``semivowels`` find those among the vowels.

    Silence that lasts longer than ``kept_silence_ms`` stays.
    """
    sounding = (segments.first != _SILENCE) | (segments.durations_ms > kept_silence_ms)
    kept = without_quiet_ends(sounding, segments.offsets)
    first, second, confidence, starts, stops, durations_ms = (
        values[kept] for name, values in vars(segments).items() if name != "offsets"
    )
    if semivowels:
        clips, is_vowel = owners(segments.offsets)[kept], phoneme_set.is_vowel[first]
        pairs = is_vowel[:-1] & is_vowel[1:] & (clips[:-1] == clips[1:])
        for at in np.flatnonzero(pairs & (durations_ms[:-1] <= SEMIVOWEL_MS)).tolist():
            if (glide := _semivowel(first[at], first[at + 1], phoneme_set)) is not None:
                first[at], second[at], confidence[at] = glide, first[at], 0.5
    offsets = offsets_from(kept)[segments.offsets]
    return Segments(first, second, confidence, starts, stops, durations_ms, offsets)


def _semivowel(phoneme: int, following: int, phoneme_set: PhonemeSet) -> int | None:
    """A close vowel before a more open one is /j/ at the front, and /w/ at the back."""
    own, later = phoneme_set.sounds[phoneme], phoneme_set.sounds[following]
    if not (own.is_vowel and later.is_vowel) or own.height > 2 or own.place == "central":
        return None
    if later.height <= own.height and later.place == own.place:
        return None
    return phoneme_set.number.get("j" if own.place == "front" else "w")
