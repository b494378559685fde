"""WebDataset shards: tar files in which ``KEY.wav`` has its labels in ``KEY.json`` or the like."""

import json
import re
from collections.abc import Mapping

from ...stages.errors import InputError
from .. import archives, locations
from ..archives.kinds import is_tar_name
from ..tables import header_key, json_records
from ..text import clean_label, decode_text, printable
from .corpus import Corpus, Skipped
from .manifest import COLUMNS
from .place import Place, is_audio_name
from .shards import Shard, shards_corpus

_RANGE = re.compile(r"\{(\d{1,9})\.\.(\d{1,9})\}")
_MOST_SHARDS = 100_000
_KEY = re.compile(r"((?:.*/)?[^./]+)\.([^/]+)")
_WORD_KEYS = frozenset(map(header_key, ("word", *COLUMNS["word"])))
_LABEL_KEYS = _WORD_KEYS | set(map(header_key, ("speaker", "gender", *COLUMNS["speaker"])))


def shard_names(name: str) -> list[str]:
    """The names that ``words-{000..009}.tar`` stands for; none for a name without a range."""
    found = _RANGE.search(name)
    if found is None or not is_tar_name(name):
        return []
    numbers = range(int(found[1]), int(found[2]) + 1)[:_MOST_SHARDS]
    return [f"{name[: found.start()]}{n:0{len(found[1])}}{name[found.end() :]}" for n in numbers]


def read_webdataset(place: Place) -> Corpus | None:
    """One shard, a range of them, or a folder of them. Shards named for splits give the split."""
    if place.file:
        names = shard_names(place.file)
        names = names or ([place.file] if archives.kind_of(place.location) == "tar" else [])
    else:
        names = [] if place.audio else list(filter(is_tar_name, place.files))
    if not names or not _is_shard(place.source(names[0]), alone=names == [place.file]):
        return None
    shards = [_shard(name, place.source(name), place.encoding) for name in names]
    return shards_corpus(place.location, "WebDataset", shards)


def _samples(location: str) -> dict[str, dict[str, str]]:
    """Each key's members by their extensions."""
    samples: dict[str, dict[str, str]] = {}
    for name in archives.open_archive(location, afresh=True).index.rows:
        if (match := _KEY.fullmatch(name)) and not name.startswith("__MACOSX/"):
            samples.setdefault(match[1], {})[match[2].lower()] = name
    return samples


def _audio(members: Mapping[str, str]) -> str:
    return next(filter(is_audio_name, members.values()), "")


def _is_label(extension: str) -> bool:
    key = header_key(extension.removesuffix(".txt"))
    return extension.endswith(("json", "txt")) or key == "cls" or key in _LABEL_KEYS


def _is_shard(location: str, alone: bool) -> bool:
    samples = {key: own for key, own in _samples(location).items() if _audio(own)}
    labels = [set(filter(_is_label, own)) for own in samples.values()]
    # One archive of clips with text files is read as a folder, where those may be timed labels.
    if alone and all(own <= {"txt"} for own in labels):
        return False
    names = archives.open_archive(location).index.rows
    if any(re.search(r"(^|/)(manifest\.\w+|metadata\.(csv|jsonl)|wav\.scp)$", n) for n in names):
        return False
    return 2 * sum(map(bool, labels)) > len(labels)


def _shard(name: str, location: str, encoding: str | None) -> Shard:
    archive = archives.open_archive(location, afresh=True)
    skipped = [Skipped(printable(member), why) for member, why in archive.index.left_out]
    rows, paths, sources = [], [], []
    for key, members in _samples(location).items():
        if not (audio := _audio(members)):
            skipped.append(Skipped(printable(key), f"has no audio in {name}"))
            continue
        row: dict[str, str] = {}
        for extension in filter(_is_label, members):
            where = f"{location}: {members[extension]}"
            with archive.open(members[extension]) as file:
                text = decode_text(file.read(), where, encoding)
            if extension.endswith("json"):
                row |= _fields(text, where)
            else:
                row[extension if extension == "txt" else extension.removesuffix(".txt")] = (
                    clean_label(text)
                )
        # A word from the JSON comes before a text, and a text before a class number.
        for extension in ("txt", "cls"):
            words = [value for field, value in row.items() if header_key(field) in _WORD_KEYS]
            if extension in row and not any(word and not word.isdecimal() for word in words):
                row["word"] = row.get("word") or row[extension]
            row.pop(extension, None)
        rows.append(row)
        paths.append(printable(audio))
        sources.append(locations.in_archive(location, audio))
    if not rows:
        raise InputError(f"{location} holds no audio, unlike the other shards. Move it away.")
    fields = dict.fromkeys(field for row in rows for field in row)
    columns = {field: [row.get(field, "") for row in rows] for field in fields}
    return Shard(name, location, columns, paths, sources, skipped)


def _fields(text: str, where: str) -> dict[str, str]:
    record = next((record for _, record in json_records(text, where)), {})
    return {
        field: printable(value if isinstance(value, str) else json.dumps(value))
        for field, value in record.items()
        if value is not None
    }
