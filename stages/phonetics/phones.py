"""The table of phones: ``phones.tsv`` gives each one's features and every method's class for it.

A phone's name is a row's IPA symbol, followed by any of ``MARKS`` in that order.
"""

import csv
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib import resources

SILENCE = "sil"
NASALIZED, LONG = "\u0303", "ː"
MARKS = f"{NASALIZED}ʲʷˤʼʰ{LONG}"
"""Nasalised, palatalised, labialised, pharyngealised, ejective, aspirated, long."""

SONORITY = {
    "silence": 0,
    "plosive": 1,
    "affricate": 1,
    "fricative": 2,
    "nasal": 3,
    "trill": 4,
    "tap": 4,
    "lateral": 4,
    "approximant": 4,
    "glide": 5,
    "vowel": 6,
}
_PLACES = (
    *("bilabial", "labiodental", "dental", "alveolar", "postalveolar", "retroflex", "palatal"),
    *("velar", "uvular", "pharyngeal", "glottal"),
)
_BACKNESS = {"front": 0, "central": 1, "back": 2}
_LENGTHENING = 1.7


@dataclass(frozen=True)
class Phone:
    """One row of the table. A text that does not apply to the phone is empty."""

    name: str
    base: str
    """The name without its marks."""
    arpabet: tuple[str, ...]
    manner: str
    """A key of ``SONORITY``."""
    place: str
    """For a vowel: front, central or back."""
    voiced: bool
    height: int
    """For a vowel: from 0, close, to 6, open."""
    rounded: bool
    parts: tuple[str, ...]
    """The two phones of a diphthong or an affricate."""
    duration_ms: float
    """Its length in a stressed syllable, before any rule of context."""
    like: tuple[str, ...]
    """What other transcribers write for the same sound, the likeliest first."""
    lagger: tuple[tuple[str, ...], ...]
    """Coarse classes in the order of time, each with its alternates: silence, fricative, plosive,
    nasal, front, back or r. The last four are the vocalic ones."""
    konuma: str
    """Where the discriminative frame lies: burst, voicing-end, release, end or begin."""
    sakai: str
    """silence, unvoiced-nonfricative, unvoiced-nonplosive or voiced."""
    wiezlak: str
    """RS, SS, PL, PS, OC, VF, AR or UC. The ninth class, RC, is a run of resonants."""
    ching: str
    """As a word's initial: nasal, glottal, plosive, fricative or vowel."""

    @property
    def is_vowel(self) -> bool:
        return self.manner == "vowel"

    @property
    def sonority(self) -> int:
        return SONORITY[self.manner]


@cache
def table() -> Mapping[str, Phone]:
    """The phones without marks, by name."""
    text = resources.files(__package__).joinpath("phones.tsv").read_text("utf-8")
    rows = csv.DictReader(text.splitlines(), delimiter="\t")
    phones = (_from_row({k: "" if v == "-" else v for k, v in row.items()}) for row in rows)
    return {entry.name: entry for entry in phones}


@cache
def phone(name: str) -> Phone:
    """The phone of a ``Pronunciation`` or a ``PhoneTime``, with or without marks."""
    plain = table()[name.rstrip(MARKS)]
    stretch = _LENGTHENING if LONG in name else 1
    return replace(plain, name=name, duration_ms=plain.duration_ms * stretch)


def harmonized(name: str, inventory: Collection[str]) -> str:
    """The inventory's spelling of the same sound, or ``name`` if it has none."""
    own = phone(name)
    likes = (other + length for other in own.like for length in ("", LONG))
    spellings = (name, name.removesuffix(LONG), own.base, own.base + LONG, *likes)
    return next((spelling for spelling in spellings if spelling in inventory), name)


def nearest(name: str, inventory: Collection[str]) -> str:
    """The phone of a non-empty inventory that can best stand in for ``name``."""
    same = harmonized(name, inventory)
    if same in inventory:
        return same
    return min(inventory, key=lambda other: (distance(name, other), other))


def distance(first: str, second: str) -> float:
    """How unlike two phones are by their features: about 1 for each that differs."""
    one, two = phone(first), phone(second)
    apart = 0.1 * (first != second) + 0.2 * (one.base != two.base)
    if one.is_vowel and two.is_vowel:
        ends = (phone(p.parts[-1]) if p.parts else p for p in (one, two))
        return apart + (_vowel_distance(one, two) + _vowel_distance(*ends)) / 2
    apart += (one.manner != two.manner) + 0.7 * abs(one.sonority - two.sonority)
    apart += one.voiced != two.voiced
    if one.place in _PLACES and two.place in _PLACES:
        return apart + min(1.2, 0.3 * abs(_PLACES.index(one.place) - _PLACES.index(two.place)))
    return apart + 3


def _vowel_distance(one: Phone, two: Phone) -> float:
    backness = abs(_BACKNESS[one.place] - _BACKNESS[two.place])
    return 0.4 * abs(one.height - two.height) + 0.7 * backness + 0.4 * (one.rounded != two.rounded)


def _from_row(row: Mapping[str, str]) -> Phone:
    return Phone(
        name=row["ipa"],
        base=row["ipa"],
        arpabet=tuple(row["arpabet"].split()),
        manner=row["manner"],
        place=row["place"],
        voiced=row["voiced"] == "yes",
        height=int(row["height"] or 0),
        rounded=row["rounded"] == "yes",
        parts=tuple(row["parts"].split()),
        duration_ms=float(row["duration_ms"]),
        like=tuple(row["like"].split()),
        lagger=tuple(tuple(part.split("|")) for part in row["lagger"].split()),
        konuma=row["konuma"],
        sakai=row["sakai"],
        wiezlak=row["wiezlak"],
        ching=row["ching"],
    )
