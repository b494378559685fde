"""Which tiers of a TextGrid hold words, and whose they are, going by the tiers' names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...stages.errors import InputError
from .fields import some

# Kinds of tier that hold words, the best first. `tx` is the text tier of ELAN and Toolbox.
_WORDS = (
    *("words?|wrd|wd", "ort(?:-mau)?|ortho(?:graphy)?", "labels?|items?|targets?|tokens?"),
    "text|txt|tx|trs|transcript(?:ion)?|utterances?|utt|sentences?",
)
_OTHERS = (
    r"phon\w*|segments?|syll\w*|tones?|vowels?|notes?|comments?|gloss(?:es)?|translation|ipa|mau"
    r"|kan(?:-mau)?|ref|id|ft|mb|morph\w*|ge|gl|ps|pos|nt|ph"
)
_KIND = "|".join((*_WORDS, _OTHERS))
_NAMES = [
    re.compile(form, re.IGNORECASE)
    for form in (
        f"(?P<kind>{_KIND})(?P<speaker>)",
        r"(?P<kind>.+?)\s*@\s*(?P<speaker>.+)",
        f"(?P<speaker>.+) - (?P<kind>{_KIND})",
        f"(?P<kind>{_KIND}) - (?P<speaker>.+)",
        f"(?P<speaker>.+?)[ _:.-]+(?P<kind>{_KIND})",
        rf"(?P<kind>{_KIND})[ _:.(\[-]+(?P<speaker>.+?)[)\]]?",
    )
]
_STATED_FORMS = 4
"""The forms after these may be a tier's description, such as ``words_corrected``."""


class WordTier(NamedTuple):
    tier: str
    name: str
    """What may be the speaker; empty if the tier's name has no such part."""
    is_speaker: bool
    """Whether the form of the tier's name says that it is."""


def word_tiers(tiers: Sequence[str], source: str) -> list[WordTier]:
    """For each speaker the best kind of tier, or else the tiers of no known kind."""
    read = [(tier, *_parts(tier)) for tier in tiers]
    ranked = [(_rank(kind), WordTier(tier, name, stated)) for tier, kind, name, stated in read]
    usable = [(rank, tier) for rank, tier in ranked if rank is not None]
    if tiers and not usable:
        raise InputError(
            f"{source} has no tier of words, only {some([repr(tier) for tier in tiers])}. "
            "Name the tier that holds them 'words'."
        )
    best: dict[str, int] = {}
    for rank, tier in usable:
        best[tier.name] = min(rank, best.get(tier.name, rank))
    top = min(best.values(), default=0)
    plain = best.get("") == top
    chosen = [
        tier
        for rank, tier in usable
        if rank == best[tier.name] and (tier.is_speaker or rank == top)
        if tier.is_speaker or not (plain and tier.name)
    ]
    for name in {
        tier.name for tier in chosen if tier.is_speaker and best[tier.name] == len(_WORDS)
    }:
        rivals = {_unrepeated(tier.tier) for tier in chosen if tier.name == name}
        if len(rivals) > 1:
            raise InputError(
                f"{source}: any of {some(sorted(map(repr, rivals)))} could hold the words. Name "
                f"that tier 'words@{name}'."
            )
    return chosen


def _unrepeated(tier: str) -> str:
    """Without the number that tells apart tiers of one name."""
    return re.sub(r" \(\d+\)$", "", tier)


def _parts(tier: str) -> tuple[str, str, bool]:
    """The tier's kind and name, and whether that name is surely a speaker's."""
    tier = _unrepeated(tier)
    for at, form in enumerate(_NAMES):
        if match := form.fullmatch(tier):
            kind, name = match["kind"], match["speaker"]
            if re.fullmatch(_KIND, name, re.IGNORECASE) and "@" in tier:
                kind, name = name, kind
            return kind, name, bool(name) and at < _STATED_FORMS
    return "", tier, False


def _rank(kind: str) -> int | None:
    """0 for the best kind of words, last for an unknown kind, and None for a tier of others."""
    if re.fullmatch(_OTHERS, kind, re.IGNORECASE):
        return None
    known = (at for at, names in enumerate(_WORDS) if re.fullmatch(names, kind, re.IGNORECASE))
    return next(known, len(_WORDS))
