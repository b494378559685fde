"""The Montreal Forced Aligner's layout: a ``.lab`` or ``.txt`` with the words beside each clip."""

import posixpath
import re

from ..requests import map_requests
from ..text import clean_label, printable, read_text
from .corpus import Clip, Corpus, Skipped
from .fields import shared_folders, some, split_in, split_name
from .pattern import Pattern
from .place import Place, stem

_TIMED = re.compile(r"^\s*(\d+\.?\d*\s+\d+\.?\d*\s+\S*[^\d\s]|#\s*$)", re.MULTILINE)
_TIMIT = re.compile(r"\s*\d+ \d+ (\S+ .*)\s*")


def read_transcribed(place: Place) -> Corpus | None:
    """The speaker is the folder, unless a ``--pattern`` without ``{word}`` says otherwise."""
    pattern = Pattern(place.pattern, needs=()) if place.pattern else None
    if place.file or (pattern and "word" in pattern.names):
        return None
    pairs = _pairs(place)
    if 2 * len(pairs) <= len(place.audio):
        return None
    texts = map_requests(lambda name: _words(place, name), list(pairs.values()))
    words = {audio: text for audio, text in zip(pairs, texts, strict=True) if text is not None}
    if 2 * len(words) <= len(place.audio):
        return None
    fields = pattern.fields(place.audio) if pattern else _from_folders(place.audio)
    named = any(own.get("speaker") for own in fields)
    clips, skipped = [], []
    for audio, own in zip(place.audio, fields, strict=True):
        speaker, split = own.pop("speaker", ""), split_name(own.pop("split", ""))
        if not words.get(audio):
            reason = "has no .lab or .txt file with its words beside it"
            skipped.append(Skipped(printable(audio), reason))
        elif named and not speaker:
            reason = f"does not fit the pattern {place.pattern}" if pattern else "is in no folder"
            skipped.append(Skipped(printable(audio), reason))
        else:
            source = place.source(audio)
            clips.append(
                Clip(printable(audio), source, speaker, words[audio], split=split, groups=own)
            )
    warnings = []
    if named and not pattern:
        speakers = some([repr(name) for name in dict.fromkeys(clip.speaker for clip in clips)])
        warnings.append(
            f"Speakers are taken from the names of the folders: {speakers}. If that is wrong, give "
            "a --pattern such as '{speaker}_*.wav'."
        )
    layout = "transcripts beside clips"
    return Corpus(place.location, layout, tuple(clips), tuple(skipped), tuple(warnings))


def _pairs(place: Place) -> dict[str, str]:
    """Each clip's transcript. As in the aligner, a ``.lab`` comes before a ``.txt``."""
    beside = {
        stem(name): name
        for extension in (".txt", ".lab")
        for name in place.files
        if name.lower().endswith(extension)
    }
    found = ((audio, beside.get(stem(audio)) or beside.get(audio)) for audio in place.audio)
    return {audio: name for audio, name in found if name}


def _words(place: Place, name: str) -> str | None:
    """None for a file of phone times. TIMIT's transcripts start with their span in samples."""
    text = read_text(place.source(name), place.encoding)
    if name.lower().endswith(".txt") and (timit := _TIMIT.fullmatch(text)):
        text = timit[1]
    return None if _TIMED.search(text) else clean_label(text)


def _from_folders(names: list[str]) -> list[dict[str, str]]:
    """Each clip's speaker and split. A single folder names nobody."""
    paths = [[part for part in name.split("/")[:-1] if not split_name(part)] for name in names]
    own = {parts[-1] for parts in paths if parts}
    # A name that recurs, as in anna/day1 and ben/day1, is no person: the highest folder is.
    repeated = len(own) < len({tuple(parts) for parts in paths if parts})
    shared = len(shared_folders(paths)) if repeated else None
    speakers = [parts[shared:][:1] if repeated else parts[-1:] for parts in paths]
    if len({tuple(speaker) for speaker in speakers}) < 2:
        speakers = [[]] * len(names)
    return [
        {"speaker": clean_label("".join(speaker)), "split": split_in(posixpath.dirname(name))}
        for name, speaker in zip(names, speakers, strict=True)
    ]
