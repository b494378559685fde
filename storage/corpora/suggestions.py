"""What to tell someone whose folder is in no known layout."""

import posixpath
import re
import shlex
from collections import Counter

from ...stages.errors import InputError
from ..archives.kinds import foreign, is_tar_name
from ..text import printable
from .fields import some, split_name
from .place import Place, stem
from .speakers import TAKE

_MANIFEST = "list the clips in a manifest with the columns path, word and, if known, speaker"
_LISTING = re.compile(r".*(\.(csv|tsv|xlsx|jsonl)(\.gz)?|/wav\.scp)", re.IGNORECASE)
_SEPARATOR = re.compile(r"([_ -])")


def unrecognized(place: Place) -> InputError:
    """An error that shows each reading of the paths with its ``--pattern``. None is chosen."""
    listings = [printable(place.source(n)) for n in place.files if _LISTING.fullmatch(n)]
    listed = f"If one of these lists the clips, name it as the corpus: {some(listings)}."
    if not place.audio:
        remedy = listed if listings else "Check the path."
        if archives := [name for name in place.files if is_tar_name(name) or name.endswith(".zip")]:
            remedy = f"Name one of its archives as the corpus: {some(archives)}."
        elif other := next((f"{n} {foreign(n)}" for n in place.files if foreign(n)), ""):
            remedy = f"Its file {printable(other)}"
        return InputError(f"The corpus {place.folder} holds no audio files. {remedy}")
    readings, nameless = _readings([printable(name) for name in place.audio])
    if readings:
        lines = [f"The paths in {place.folder} can be read in two ways. Choose one:", *readings]
        lines.append(f"If neither is right, write another pattern, or {_MANIFEST}.")
    else:
        lines = [
            f"The paths in {place.folder}, such as {printable(place.audio[0])}, do not show both a "
            f"word and a speaker. Give a --pattern such as '{{speaker}}/{{word}}_{{take}}.wav', "
            f"or {_MANIFEST}."
        ]
    if nameless:
        lines += ["If the paths name nobody, as when one person said everything:", *nameless]
    return InputError("\n".join([*lines, listed] if listings else lines))


def _parts(name: str, split_file: bool) -> list[str]:
    """Fields at the even places and the separators between them at the odd ones."""
    *folders, file = re.split("(/)", stem(name))
    return [*folders, *(_SEPARATOR.split(file) if split_file else [file])]


def _readings(names: list[str]) -> tuple[list[str], list[str]]:
    """Lines that offer patterns with a speaker, and lines that offer patterns without."""
    for split_file in (True, False):
        paths = [_parts(name, split_file) for name in names]
        shape, count = Counter(tuple(parts[1::2]) for parts in paths).most_common(1)[0]
        if 2 * count > len(paths):
            break
    rows = [parts[::2] for parts in paths if tuple(parts[1::2]) == shape]
    columns = list(zip(*rows, strict=True))
    values = [sorted(set(column)) for column in columns]
    fields = ["*"] * len(columns)
    candidates = []
    for at, column in enumerate(columns):
        if all(map(split_name, values[at])):
            fields[at] = "{split}"
        elif column not in columns[:at]:
            candidates.append(at)
    # A field that never changes, or is new in every path, is the last choice for a label.
    candidates.sort(key=lambda at: (len(values[at]) == 1, len(values[at]) == len(rows)))
    numbered = [at for at in candidates if all(map(TAKE.fullmatch, values[at]))]
    if fields[-1] == "*" and all(value.isdigit() for value in values[-1]):
        fields[-1] = "{take}"
    separators = [*shape, posixpath.splitext(names[0])[1]]

    def reading(word: int, speaker: int | None = None) -> str:
        named = {word: "{word}", speaker: "{speaker}"}
        pattern = "".join(named.get(at, fields[at]) + mark for at, mark in enumerate(separators))
        speakers = "unknown speakers" if speaker is None else f"speakers {some(values[speaker])}"
        line = f"  --pattern {shlex.quote(pattern)}  gives {speakers}; words {some(values[word])}"
        if speaker in numbered:
            line += " (only if these numbers are people: take numbers would flatter the result)"
        return line

    chosen = sorted(candidates[:2])
    words = [at for at in chosen if len(values[at]) > 1 and at not in numbered]
    if len(chosen) < 2:
        return [], [reading(at) for at in words]
    first, second = chosen
    doubtful = any(at in numbered or len(values[at]) == len(rows) for at in chosen)
    nameless = [reading(at) for at in words] if doubtful else []
    return [reading(second, first), reading(first, second)], nameless
