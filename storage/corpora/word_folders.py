"""A folder for each word, with files whose names say nothing: ``yes/001.wav``."""

import posixpath
import re
from collections import Counter
from collections.abc import Sequence

from ..text import clean_label, printable
from .corpus import Clip, Corpus, Skipped
from .fields import bare, some, split_name
from .place import Place, stem

_PERSON = re.compile(
    r"(s|sp|spk|spkr|speaker|p|person|participant|subj|subject|talker|user|voice|[mf])[ _-]?\d+",
    re.IGNORECASE,
)
_FILLERS = frozenset(("take", "rec", "recording", "new", "sample", "clip", "audio", "copy", "of"))


def read_word_folders(place: Place) -> Corpus | None:
    """Only where no other part of the paths could be a label, so that nothing is chosen.

    Folders named ``train``, ``dev`` or ``test`` above the words give the split.
    """
    if place.file:
        return None
    names = [name for name in place.audio if "/" in name]
    if 2 * len(names) <= len(place.audio):
        return None
    folders = [name.split("/")[:-1] for name in names]
    words = [clean_label(parts[-1]) for parts in folders]
    above = {tuple(part for part in parts[:-1] if not split_name(part)) for parts in folders}
    distinct = sorted(set(words))
    if len(distinct) < 2 or len(above) > 1 or not all(distinct):
        return None
    if all(split_name(word) or _PERSON.fullmatch(word) for word in distinct):
        return None
    if _names_hold_labels(names, words):
        return None
    splits = [next(filter(None, map(split_name, reversed(parts[:-1]))), "") for parts in folders]
    clips = [
        Clip(printable(name), place.source(name), "", word, split=split)
        for name, word, split in zip(names, words, splits, strict=True)
    ]
    outside = [printable(name) for name in place.audio if "/" not in name]
    warning = (
        f"The folders are taken for words: {some([repr(word) for word in distinct])}. If they are "
        "speakers, give a --pattern such as '{speaker}/{word}.wav'."
    )
    skipped = tuple(Skipped(name, "is in no word's folder") for name in outside)
    return Corpus(place.location, "word folders", tuple(clips), skipped, (warning,))


def _names_hold_labels(names: Sequence[str], words: Sequence[str]) -> bool:
    """Whether most file names have a part that recurs across folders as a label would.

    Such a part is neither the folder's name, nor in every name, nor the running number.
    """
    parts = [_parts(name, word) for name, word in zip(names, words, strict=True)]
    counts = Counter(part for own in parts for part in own)
    in_folders = {(part, word) for own, word in zip(parts, words, strict=True) for part in own}
    spread = Counter(part for part, _ in in_folders)
    labels = {part for part, count in counts.items() if spread[part] > 1 and count < len(names)}
    return 2 * sum(not labels.isdisjoint(own) for own in parts) > len(names)


def _parts(name: str, word: str) -> set[str]:
    text = stem(posixpath.basename(name)).casefold()
    text = re.sub(r"\d{4}-?\d\d-?\d\d([ _t-]*\d\d([.:_-]?\d\d){1,2})?", " ", text)  # A date.
    own = {bare(part) for part in (word, *re.split(r"[\W_]+", word))}
    parts = [part for part in re.split(r"[\W_]+", re.sub(r"\d+\W*$", "", text)) if part]
    return {part for part in parts if part not in _FILLERS and bare(part) not in own}
