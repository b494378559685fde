"""Phone durations by rule, for words said on their own."""

from collections.abc import Sequence
from dataclasses import replace

from ..vocabulary import Pronunciation
from .phones import phone
from .syllabification import syllabify

# Rules stretch or squeeze only the part of a phone above this share of its own length.
_INCOMPRESSIBLE = 0.4
_FINAL_VOWEL, _FINAL_CONSONANT = 1.9, 1.5
_IN_LONGER_WORD = 0.8
_BY_STRESS = {0: 0.55, 1: 1.0, 2: 0.8}
_BEFORE_UNVOICED, _BEFORE_VOICED = 0.7, 1.2
_IN_CLUSTER = 0.7


def with_durations(variant: Pronunciation) -> Pronunciation:
    return replace(variant, durations_ms=durations_ms(variant.phones, variant.stress))


def durations_ms(phones: Sequence[str], stress: Sequence[int] = ()) -> tuple[float, ...]:
    """Each phone's own length, changed by stress, clusters, voicing and the end of the word."""
    entries = [phone(name) for name in phones]
    syllables = syllabify(phones)
    lengths = []
    for start, nucleus, stop in syllables:
        is_last = stop == len(phones)
        for at in range(start, stop):
            if at == nucleus:
                factor = _BY_STRESS[stress[at]] if stress else 1.0
                factor *= _IN_LONGER_WORD if len(syllables) > 1 else 1
                factor *= _FINAL_VOWEL if is_last else 1
                if at + 1 < stop and entries[at + 1].sonority <= 2:
                    factor *= _BEFORE_VOICED if entries[at + 1].voiced else _BEFORE_UNVOICED
            else:
                factor = _FINAL_CONSONANT if is_last and at > nucleus else 1.0
                neighbours = entries[max(at - 1, 0) : at] + entries[at + 1 : at + 2]
                factor *= 1 if all(other.is_vowel for other in neighbours) else _IN_CLUSTER
            share = _INCOMPRESSIBLE + (1 - _INCOMPRESSIBLE) * factor
            lengths.append(float(round(entries[at].duration_ms * share)))
    return tuple(lengths)
