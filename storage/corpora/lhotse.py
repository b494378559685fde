"""lhotse manifests: recordings with supervisions, or cuts that hold both."""

import re
from collections.abc import Iterator
from typing import Any

from ...stages.errors import InputError
from ..tables import json_records
from ..text import clean_label, read_text
from .corpus import Clip, Corpus, Skipped
from .fields import check_order, parse_time, split_name
from .place import Place, RecipeFinder
from .shell_pipelines import converted_file

_NAME = re.compile(r"(.*?)(recordings|supervisions|cuts)(.*)\.jsonl?(\.gz)?")
_Record = dict[str, Any]


def read_lhotse(place: Place) -> Corpus | None:
    """A clip for each supervision. ``train``, ``dev`` or ``test`` in a file's name is its split."""
    named = {m[0]: m for name in place.names if (m := _NAME.fullmatch(name))}
    if place.file:
        chosen = named.get(place.file)
        if chosen is None:
            return None
        wanted = ("cuts",) if chosen[2] == "cuts" else ("recordings", "supervisions")
        part = chosen.group(1, 3)
        named = {n: m for n, m in named.items() if m.group(1, 3) == part and m[2] in wanted}
    parts: dict[tuple[str, str], dict[str, str]] = {}
    for name, match in named.items():
        parts.setdefault((match[1], match[3]), {}).setdefault(match[2], name)
    pairs = {part: f for part, f in parts.items() if "recordings" in f and "supervisions" in f}
    finder = RecipeFinder(place.folder)
    found: list[Clip | Skipped] = []
    for part, files in (pairs or parts).items():
        split = next(filter(None, map(split_name, re.split(r"[\W_]", " ".join(part)))), "")
        if pairs:
            found += _from_pair(place, files, split, finder)
        elif "cuts" in files:
            found += _from_cuts(place, files["cuts"], split, finder)
    if not found and not pairs:
        # A table of ours may well be called recordings.jsonl.
        return None
    if any(isinstance(item, Clip) and item.speaker for item in found):
        found = [_with_speaker(item) for item in found]
    clips = tuple(item for item in found if isinstance(item, Clip))
    skipped = tuple(item for item in found if isinstance(item, Skipped))
    return Corpus(place.location, "lhotse", clips, skipped)


def _with_speaker(item: Clip | Skipped) -> Clip | Skipped:
    nameless = isinstance(item, Clip) and not item.speaker
    return Skipped(item.path, "its supervision gives no speaker") if nameless else item


def _records(place: Place, name: str) -> Iterator[tuple[str, _Record]]:
    source = place.source(name)
    for line, record in json_records(read_text(source, place.encoding), source):
        yield f"{source}, line {line}", record


def _field(record: Any, key: str, kind: type, where: str) -> Any:
    value = record.get(key) if isinstance(record, dict) else None
    if not isinstance(value, kind):
        raise InputError(f"{where}: {key!r} is missing, or is not as lhotse writes it.")
    return value


def _time(record: _Record, key: str, where: str) -> float:
    return parse_time(_field(record, key, str, where), where, key)


def _from_pair(
    place: Place, files: dict[str, str], split: str, finder: RecipeFinder
) -> Iterator[Clip | Skipped]:
    recordings: dict[str, tuple[str, _Record]] = {}
    for where, record in _records(place, files["recordings"]):
        name = _field(record, "id", str, where)
        if recordings.setdefault(name, (where, record))[1] != record:
            raise InputError(f"{where}: a different recording has the id {name!r} too. Keep one.")
    for where, supervision in _records(place, files["supervisions"]):
        name = _field(supervision, "recording_id", str, where)
        if name in recordings:
            yield _clip(supervision, where, recordings[name], 0.0, split, finder)
        else:
            reason = f"its recording {name} is not in {files['recordings']}"
            yield Skipped(clean_label(_field(supervision, "id", str, where)), reason)


def _from_cuts(
    place: Place, name: str, split: str, finder: RecipeFinder
) -> Iterator[Clip | Skipped]:
    for where, cut in _records(place, name):
        if "supervisions" not in cut and "tracks" not in cut:
            return
        if "recording" not in cut:
            raise InputError(
                f"{where}: this cut is mixed, padded or without a recording. "
                "Give the recordings and supervisions that it was made from."
            )
        recording = where, _field(cut, "recording", dict, where)
        supervisions = _field(cut, "supervisions", list, where)
        if not supervisions:
            yield Skipped(clean_label(_field(cut, "id", str, where)), f"{where} has no supervision")
        for supervision in supervisions:
            yield _clip(supervision, where, recording, _time(cut, "start", where), split, finder)


def _clip(
    supervision: _Record,
    where: str,
    recording: tuple[str, _Record],
    offset_s: float,
    split: str,
    finder: RecipeFinder,
) -> Clip | Skipped:
    name = clean_label(_field(supervision, "id", str, where))
    labels = {
        key: clean_label(value)
        for key in ("text", "speaker", "gender", "language")
        if isinstance(value := supervision.get(key), str)
    }
    word, speaker = labels.pop("text", ""), labels.pop("speaker", "")
    if not word:
        return Skipped(name, f"{where} gives no text")
    start = _field(supervision, "start", str, where)
    # In a cut, a supervision's start is counted from the cut's, and may lie before it.
    sign = -1 if offset_s and start.startswith("-") else 1
    start_s = offset_s + sign * parse_time(start[1:] if sign < 0 else start, where, "start")
    start_s = round(max(start_s, 0.0), 9)
    end_s = round(start_s + _time(supervision, "duration", where), 9)
    check_order(start_s, end_s, where)
    written, channel = _audio(*recording, supervision.get("channel", "0"))
    return Clip(name, finder.find(written), speaker, word, start_s, end_s, channel, split, labels)


def _audio(where: str, recording: _Record, channel: Any) -> tuple[str, int | None]:
    """The file that holds one of a recording's channels, and the channel's place in that file."""
    transforms = _field(recording, "transforms", list, where) if recording.get("transforms") else []
    for transform in transforms:
        if (name := _field(transform, "name", str, where)) != "Resample":
            raise InputError(
                f"{where}: the recording is changed by {name!r} as lhotse loads it. "
                "Save the changed audio to files, or give the manifests from before the change."
            )
    channels = channel if isinstance(channel, list) else [channel]
    for source in _field(recording, "sources", list, where):
        held = _field(source, "channels", list, where)
        if not channels or channels[0] not in held:
            continue
        kind, written = _field(source, "type", str, where), _field(source, "source", str, where)
        position = held.index(channels[0]) + 1 if len(held) > 1 and len(channels) == 1 else None
        if kind == "command":
            written, picked = converted_file(written, where)
            return written, picked or position
        if kind not in ("file", "url"):
            raise InputError(f"{where}: audio of type {kind!r} is not in a file. Save it to one.")
        return written, position
    raise InputError(f"{where}: no source holds channel {channel}, which a supervision names.")
