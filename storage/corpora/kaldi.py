"""A Kaldi data directory: ``wav.scp``, ``text``, ``utt2spk`` and perhaps ``segments``."""

import re
from typing import NamedTuple

from ...stages.errors import InputError
from ..tables import parse_number
from ..text import clean_label, read_lines
from .corpus import Clip, Corpus, Skipped
from .fields import check_order, parse_time, some
from .place import Place, RecipeFinder
from .shell_pipelines import converted_file

_GROUP_FILE = re.compile(r"(spk|utt)2(gender|age|accent|dialect|lang|category)")


class _Entry(NamedTuple):
    value: str
    place: str


def read_kaldi(place: Place) -> Corpus | None:
    """Clips go by their utterance ids, in sorted order."""
    if place.file not in (None, "wav.scp") or "wav.scp" not in place.names:
        return None
    warnings: list[str] = []

    def table(name: str) -> dict[str, _Entry]:
        if name not in place.names:
            raise InputError(
                f"{place.folder} has a wav.scp but no {name}. "
                "A Kaldi data directory needs wav.scp and text."
            )
        return _read_entries(place.source(name), place.encoding, warnings)

    recordings, texts = table("wav.scp"), table("text")
    if "utt2spk" not in place.names and "spk2utt" in place.names:
        speakers = {u: s for s, entry in table("spk2utt").items() for u in entry.value.split()}
    else:
        entries = table("utt2spk") if "utt2spk" in place.names else {}
        speakers = {utterance: entry.value for utterance, entry in entries.items()}
    segments = table("segments") if "segments" in place.names else None
    groups = [(m[1], m[2], table(n)) for n in place.names if (m := _GROUP_FILE.fullmatch(n))]
    finder = RecipeFinder(place.folder)
    files: dict[str, tuple[str, int | None]] = {}
    clips, skipped = [], []
    listed = recordings if segments is None else segments
    for utterance in sorted({*listed, *texts, *speakers}):
        word = clean_label(texts[utterance].value) if utterance in texts else ""
        speaker = clean_label(speakers.get(utterance, ""))
        if utterance not in listed or not word or (speakers and not speaker):
            audio = "wav.scp" if segments is None else "segments"
            lacking = audio if utterance not in listed else "utt2spk" if word else "text"
            skipped.append(Skipped(utterance, f"has no entry in {lacking}"))
            continue
        recording, start_s, end_s, channel = (
            (utterance, None, None, None) if segments is None else _segment(segments[utterance])
        )
        if recording not in recordings:
            skipped.append(Skipped(utterance, f"its recording {recording} is not in wav.scp"))
            continue
        if recording not in files:
            written, picked = _recording(recordings[recording])
            files[recording] = finder.find(written), picked
        source, picked = files[recording]
        named = {
            group: entry.value
            for owner, group, entries in groups
            if (entry := entries.get(speaker if owner == "spk" else utterance))
        }
        channel = picked or channel
        clips.append(Clip(utterance, source, speaker, word, start_s, end_s, channel, "", named))
    return Corpus(place.folder, "Kaldi", tuple(clips), tuple(skipped), tuple(warnings))


def _read_entries(source: str, encoding: str | None, warnings: list[str]) -> dict[str, _Entry]:
    entries: dict[str, _Entry] = {}
    repeats = []
    for number, line in enumerate(read_lines(source, encoding), 1):
        if not line.strip():
            continue
        key, value = [*line.split(None, 1), ""][:2]
        entry = _Entry(value.strip(), f"{source}, line {number}")
        first = entries.setdefault(key, entry)
        if first.value != entry.value:
            raise InputError(
                f"{entry.place}: {key} is {entry.value!r} here and {first.value!r} on line "
                f"{first.place.rpartition(' ')[2]}. Keep one."
            )
        if first is not entry:
            repeats.append(f"{key} (line {number})")
    if repeats:
        warnings.append(f"{source} repeats entries, which count once: {some(repeats)}.")
    return entries


def _segment(entry: _Entry) -> tuple[str, float, float | None, int | None]:
    """An end of -1 is the recording's end; a fifth field is a channel, counted from 0."""
    fields = entry.value.split()
    if len(fields) < 3 or not re.fullmatch(r"\d{0,3}", " ".join(fields[3:])):
        raise InputError(
            f"{entry.place}: expected an utterance, a recording, a start and an end, "
            f"found {entry.value[:80]!r} after the utterance."
        )
    start_s = parse_time(fields[1], entry.place, "start")
    end_s = None if parse_number(fields[2]) == -1 else parse_time(fields[2], entry.place, "end")
    check_order(start_s, end_s, entry.place)
    return fields[0], start_s, end_s, int(fields[3]) + 1 if fields[3:] else None


def _recording(entry: _Entry) -> tuple[str, int | None]:
    if entry.value.endswith("|"):
        return converted_file(entry.value, entry.place)
    if not entry.value or re.search(r"\.ark:\d+$", entry.value):
        raise InputError(
            f"{entry.place}: {entry.value!r} is not an audio file. Write each recording to a "
            "file of its own (Kaldi's wav-copy does this), and list those."
        )
    return entry.value, None
