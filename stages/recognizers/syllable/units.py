"""A syllable as a row of units, and the smaller contexts that each unit backs off to."""

from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

from ...phonetics.phones import SILENCE, phone
from ...phonetics.syllabification import syllabify

STAY, STEP, SKIP = range(3)
"""The transitions out of an HMM state, each numbered by how many states it advances."""
HEAD, TAIL = 1, 2
FORMS = 4
"""A form is the sum of ``HEAD`` in a word's first syllable and ``TAIL`` in its last."""


class Unit(NamedTuple):
    """One phone of one syllable. A neighbour that the model does not look at is empty."""

    phone: str
    anchored: bool
    """Whether it is the consonant before the vowel, which holds the discriminative frame."""
    form: int
    left: str
    right: str
    syllable: str
    place: int
    """Its position in the syllable."""

    @property
    def name(self) -> str:
        return "|".join(map(str, self))


PAUSE = Unit(SILENCE, False, 0, "", "", SILENCE, 0)
CONTEXTS = 8


def units_of(phones: Sequence[str], neighbours: bool) -> list[Unit]:
    """A unit for each phone. Each stretch between pauses counts as a word.

    With ``neighbours`` a unit also knows what lies outside its syllable.
    """
    units: list[Unit] = []
    for is_pause, run in groupby(phones, SILENCE.__eq__):
        word = list(run)
        if is_pause:
            units += [PAUSE] * len(word)
            continue
        padded = [SILENCE, *word, SILENCE]
        for start, nucleus, stop in syllabify(word):
            form = HEAD * (start == 0) + TAIL * (neighbours and stop == len(word))
            around = (padded[start], padded[stop + 1]) if neighbours else ("", "")
            units += syllable_units(word[start:stop], nucleus - start, form, *around)
    return units


def syllable_units(
    phones: Sequence[str], nucleus: int, form: int, before: str = "", after: str = ""
) -> list[Unit]:
    padded, syllable = [before, *phones, after], " ".join(phones)
    return [
        Unit(name, at == nucleus - 1, form, padded[at], padded[at + 2], syllable, at)
        for at, name in enumerate(phones)
    ]


def contexts_of(unit: Unit) -> tuple[str, ...]:
    """``CONTEXTS`` ever narrower descriptions of a unit, down to its syllable in its form."""
    if unit.phone == SILENCE:
        return ("",) * CONTEXTS
    syllable = f"{'head' if unit.form & HEAD else 'body'} {unit.syllable} {unit.place}"
    return (f"form {unit.form}", *_side("<", unit.left), *_side(">", unit.right), syllable)


@cache
def _side(sign: str, neighbour: str) -> tuple[str, str, str]:
    if not neighbour:
        return "", "", ""
    entry = phone(neighbour)
    manner = f"{entry.manner} {entry.voiced}"
    if entry.is_vowel:
        # Of a diphthong, the end that touches the unit.
        entry = phone(entry.parts[sign == "<"]) if entry.parts else entry
        return f"{sign}{manner}", f"{sign}{entry.place} {entry.height // 3}", f"{sign}/{neighbour}"
    place = entry.place.replace("labiodental", "bilabial")
    return f"{sign}{manner}", f"{sign}{place}" if place else "", f"{sign}/{neighbour}"
