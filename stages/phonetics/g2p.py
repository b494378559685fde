"""Pronunciations from spelling: eSpeak NG's rules, with its notation put into plain IPA."""

import re
import unicodedata
from functools import cache

from ..vocabulary import Pronunciation
from . import espeak
from .transcription import from_ipa

_LANGUAGE_SWITCH = re.compile(r"\([a-z0-9-]+\)")
_LETTER = re.compile(r"\(en\).*l[ˈˌ]?[ɛe]\u031e?tə")
# Where eSpeak NG has no IPA for a phone it prints its own ASCII name.
_ASCII = str.maketrans(
    {"?": "ʔ", "A": "ɑ", "E": "ɛ", "I": "ɪ", "N": "ŋ", "O": "ɔ", "S": "ʃ", "U": "ʊ", "X": "χ"}
    | {"Z": "ʒ", "T": "θ", "D": "ð", "R": "r", "L": "l", "Φ": "ɸ", "`": "ʼ", ";": "ʲ", "@": "ə"}
    | dict.fromkeys('"#[^!%&*/~=')
)
# Pairs of a pattern and its replacement in one symbol, by language.
_TONAL = ((r"(?<=[^ˈˌ])ɜ$", ""), ("nɡ", "ŋ"))
_RULES = {
    "": ((r"^([ptkc]|t[sʃɕ]\.?)h", r"\1ʰ"), (r"ts\.", "ʈʂ"), (r"s\.", "ʂ")),
    # Dictionaries of English write phonemes where eSpeak NG writes what is heard.
    "en": (("ː", ""), ("[ɾʔ]", "t"), ("r", "ɹ"), ("ɐ", "ə"), ("\u0303", "n"), ("o(?!ʊ)", "ɔ")),
    "en-us": (("ɜɹ?", "ɝ"),),
    "ar": (("([st])\u032a", r"\1ˤ"),),
    "ja": ((r"(.[\u031eᵝ]?)\1", r"\1ː"), ("u\u0303|ũ", "ɴ")),
    "cmn": (
        *_TONAL,
        (r"i[.\u032a]", "ɨ"),
        ("ər", "ɚ"),
        ("i(?=[aɑoɛə])", "j"),
        ("(?<![aɑo])u(?=[aoeə])", "w"),
        ("y(?=[æɛəi])", "ɥ"),
    ),
    "yue": (*_TONAL, ("c", "tsʰ"), ("z", "ts"), ("oe", "œ"), ("eo", "ɵ"), ("yu", "y")),
    **dict.fromkeys(("hak", "vi", "th", "shn", "my"), _TONAL),
}


def from_spelling(text: str, language: str) -> Pronunciation:
    """How eSpeak NG would say ``text``; no phones if it would say nothing."""
    symbols = espeak.transcribe(text, language)
    return from_ipa(_plain(symbol, language.lower().replace("_", "-")) for symbol in symbols)


def is_spelled_out(text: str, language: str) -> bool:
    """Whether eSpeak NG cannot read the script, and says "Chinese letter" or the like."""
    if language.lower().startswith("en"):
        return any(c.isalpha() and "LATIN" not in unicodedata.name(c, "LATIN") for c in text)
    return bool(_LETTER.search("".join(espeak.transcribe(text, language))))


@cache
def _plain(symbol: str, language: str) -> str:
    symbol = _LANGUAGE_SWITCH.sub("", symbol)
    family = language.partition("-")[0]
    variety = "en-us" if language.startswith("en-us") else None
    for key in ("", {"zh": "cmn"}.get(family, family), variety):
        for pattern, replacement in _RULES.get(key, ()) if key is not None else ():
            symbol = re.sub(pattern, replacement, symbol)
    return symbol.translate(_ASCII)
