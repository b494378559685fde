"""Syllabification by sonority and the longest onset."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from .phones import phone


class Syllable(NamedTuple):
    """Positions in a string of phones: the onset is ``start:nucleus``, the coda follows it."""

    start: int
    nucleus: int
    stop: int


def syllabify(phones: Sequence[str], word_starts: Sequence[int] = ()) -> list[Syllable]:
    """Syllables that cover all the phones and cross no word boundary.

    Each vowel is a nucleus; in a word without one, the most sonorous phone is.
    """
    syllables: list[Syllable] = []
    for first, last in pairwise([0, *word_starts, len(phones)]):
        if first == last:
            continue
        nuclei = [at for at in range(first, last) if phone(phones[at]).is_vowel]
        nuclei = nuclei or [max(range(first, last), key=lambda at: phone(phones[at]).sonority)]
        cuts = [b - _onset_length(tuple(phones[a + 1 : b])) for a, b in pairwise(nuclei)]
        syllables += map(Syllable, [first, *cuts], nuclei, [*cuts, last])
    return syllables


@lru_cache(maxsize=1 << 14)
def _onset_length(cluster: tuple[str, ...]) -> int:
    """How many of the consonants between two vowels go with the second."""
    if not cluster or cluster[-1] == "ŋ":
        return 0
    length = 1
    if len(cluster) > 1:
        outer, inner = phone(cluster[-2]), phone(cluster[-1])
        rises = inner.sonority >= 4 and (outer.sonority <= 2 or inner.base == "j")
        blocked = outer.place == "alveolar" and outer.manner == "plosive" and inner.base == "l"
        length += rises and not blocked and outer.sonority < inner.sonority
    if len(cluster) > length and cluster[-length - 1] == "s":
        length += phone(cluster[-length]).konuma == "burst"
    return length
