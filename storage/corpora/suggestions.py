"""What to tell someone whose folder is in no known layout."""

import posixpath
import re
import shlex
from collections import Counter

from ...stages.errors import InputError
from ..text import printable
from .checks import some
from .fields import split_name
from .place import Place, stem

_MANIFEST = "list the clips in a manifest with the columns path, speaker and word"
_LISTING = re.compile(r".*(\.(csv|tsv|xlsx|jsonl)(\.gz)?|/wav\.scp)", re.IGNORECASE)
_SEPARATOR = re.compile(r"([_ -])")


def unrecognized(place: Place) -> InputError:
    """An error that shows each reading of the paths with its ``--pattern``. None is chosen."""
    listings = [printable(place.source(n)) for n in place.files if _LISTING.fullmatch(n)]
    listed = f"If one of these lists the clips, name it as the corpus: {some(listings)}."
    if not place.audio:
        remedy = listed if listings else "Check the path."
        return InputError(f"The corpus {place.folder} holds no audio files. {remedy}")
    readings = _readings([printable(name) for name in place.audio])
    if readings:
        lines = [f"The paths in {place.folder} can be read in two ways. Choose one:", *readings]
        lines.append(f"If neither is right, write another pattern, or {_MANIFEST}.")
    else:
        lines = [
            f"The paths in {place.folder}, such as {printable(place.audio[0])}, do not show both a "
            f"word and a speaker. Give a --pattern such as '{{speaker}}/{{word}}_{{take}}.wav', "
            f"or {_MANIFEST}."
        ]
    return InputError("\n".join([*lines, listed] if listings else lines))


def _parts(name: str, split_file: bool) -> list[str]:
    """Fields at the even places and the separators between them at the odd ones."""
    *folders, file = re.split("(/)", stem(name))
    return [*folders, *(_SEPARATOR.split(file) if split_file else [file])]


def _readings(names: list[str]) -> list[str]:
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
    if len(candidates) < 2:
        return []
    first, second = sorted(candidates[:2])
    if fields[-1] == "*" and all(value.isdigit() for value in values[-1]):
        fields[-1] = "{take}"
    separators = [*shape, posixpath.splitext(names[0])[1]]
    readings = []
    for speaker, word in ((first, second), (second, first)):
        fields[speaker], fields[word] = "{speaker}", "{word}"
        pattern = "".join(field + mark for field, mark in zip(fields, separators, strict=True))
        readings.append(
            f"  --pattern {shlex.quote(pattern)}  gives speakers {some(values[speaker])}; "
            f"words {some(values[word])}"
        )
    return readings
