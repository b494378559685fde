"""What the layouts that are told by their file names have in common."""

import re

from ..text import clean_label, printable
from .corpus import Clip, Corpus, Skipped
from .place import Place


def read_named_files(
    place: Place, layout: str, expression: re.Pattern[str], shape: str
) -> Corpus | None:
    """The corpus, if most audio files match ``expression`` with its ``word`` and ``speaker``."""
    if place.file:
        return None
    matches = [expression.fullmatch(name) for name in place.audio]
    if 2 * matches.count(None) >= len(matches):
        return None
    clips, skipped = [], []
    for name, match in zip(place.audio, matches, strict=True):
        speaker, word = map(clean_label, match.group("speaker", "word")) if match else ("", "")
        if speaker and word:
            clips.append(Clip(printable(name), place.source(name), speaker, word))
        else:
            skipped.append(Skipped(printable(name), f"not named {shape} as the other files are"))
    return Corpus(place.location, layout, tuple(clips), tuple(skipped))
