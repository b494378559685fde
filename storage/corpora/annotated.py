"""Long recordings, cut by the TextGrid or the Audacity label file that goes with each."""

import posixpath
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

from ...stages.errors import InputError
from ..text import clean_label, printable, read_content, read_lines
from ..textgrid import TierInterval, read_textgrid
from .corpus import Clip, Corpus, Skipped
from .fields import check_order, parse_time, segment_name, some, split_name
from .pattern import Pattern
from .place import Place, stem
from .tiers import word_tiers

_ANNOTATION = re.compile(r"(.*?)(?:[._ -]labels?)?\.(?:textgrid|txt)", re.IGNORECASE)
_AUDACITY_LINE = re.compile(rb"[^\d\t]{0,4}\s*\d+[.,]?\d* *\t *\d+[.,]?\d*\s")
_SILENCES = frozenset(("sil", "sp", "<sil>", "<eps>", "<p:>", "silent", "#", "_"))


class _Tier(NamedTuple):
    audio: str
    name: str
    """What may be the speaker: a tier's name, or the part of it that is not its kind."""
    is_speaker: bool
    intervals: list[TierInterval]


def read_annotated(place: Place) -> Corpus | None:
    """A clip for each labelled interval. ``--pattern`` may say where the speaker is in a path."""
    if place.file and not place.file.lower().endswith((".textgrid", ".txt")):
        return None
    pattern = Pattern(place.pattern, needs=()) if place.pattern else None
    if pattern and ("word" in pattern.names or "speaker" not in pattern.names):
        return None
    pairs = _pair(place)
    if not pairs:
        if place.file and _is_textgrid(place.file):
            raise InputError(f"{place.location} has no recording of the same name beside it.")
        return None
    skipped = _unpaired(place, pairs)
    warnings: list[str] = []
    tiers = [tier for audio, name in pairs.items() for tier in _tiers(place, audio, name)]
    fields = _speakers(tiers, pattern, warnings)
    clips = []
    silences: Counter[str] = Counter()
    for tier, named in zip(tiers, fields, strict=True):
        audio = printable(tier.audio)
        speaker, split = named.pop("speaker", ""), split_name(named.pop("split", ""))
        if not speaker:
            skipped.append(Skipped(audio, f"does not fit the pattern {place.pattern}"))
        elif not any(label for _, _, label in tier.intervals):
            skipped.append(Skipped(audio, f"{printable(pairs[tier.audio])} labels no words"))
            continue
        for start_s, end_s, label in tier.intervals if speaker else ():
            path = segment_name(audio, start_s, end_s)
            if label in _SILENCES and _is_textgrid(pairs[tier.audio]):
                silences[label] += 1
            elif not label and not _is_textgrid(pairs[tier.audio]):
                skipped.append(Skipped(path, "a label with no text"))
            elif label and start_s == end_s:
                skipped.append(Skipped(path, f"{label!r} labels a point, not a stretch of sound"))
            elif label:
                source = place.source(tier.audio)
                clips.append(Clip(path, source, speaker, label, start_s, end_s, None, split, named))
    if silences:
        counts = [f"{label!r} ({count:,})" for label, count in silences.most_common()]
        warnings.append(f"These labels are taken for silence, not words: {some(counts)}.")
    kinds = {"TextGrid" if _is_textgrid(name) else "Audacity labels" for name in pairs.values()}
    layout = " and ".join(sorted(kinds))
    return Corpus(place.location, layout, tuple(clips), tuple(skipped), tuple(warnings))


def _is_textgrid(name: str) -> bool:
    return name.lower().endswith(".textgrid")


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _pair(place: Place) -> dict[str, str]:
    """Each recording's annotation: the one beside it, or else the only one of its name."""
    by_name: dict[str, list[str]] = {}
    candidates = [place.file] if place.file else sorted(place.files, key=_is_textgrid, reverse=True)
    for name in candidates:
        if match := _ANNOTATION.fullmatch(name):
            for base in {match.group(1), stem(name)}:
                by_name.setdefault(_key(posixpath.basename(base)), []).append(name)
    if not by_name:
        return {}
    keys = [_key(stem(posixpath.basename(audio))) for audio in place.audio]
    uses = Counter(keys)
    pairs: dict[str, str] = {}
    for audio, key in zip(place.audio, keys, strict=True):
        named = by_name.get(key, [])
        folder = posixpath.dirname(audio)
        found = [name for name in named if posixpath.dirname(name) == folder]
        if not found and len(named) == uses[key] == 1:
            found = named
        if found and (_is_textgrid(found[0]) or _is_audacity(place.source(found[0]))):
            pairs[audio] = found[0]
    shared = [name for name, count in Counter(pairs.values()).items() if count > 1]
    if shared:
        both = " and ".join(printable(audio) for audio in pairs if pairs[audio] == shared[0])
        raise InputError(f"{place.source(shared[0])} could go with {both}. Keep one of them.")
    return pairs


def _is_audacity(source: str) -> bool:
    return _AUDACITY_LINE.match(read_content(source)[:200].replace(b"\0", b"") + b"\n") is not None


def _unpaired(place: Place, pairs: dict[str, str]) -> list[Skipped]:
    if place.file:
        return []
    used = set(pairs.values())
    audio = [name for name in place.audio if name not in pairs]
    grids = [name for name in place.files if _is_textgrid(name) and name not in used]
    return [
        *(Skipped(printable(name), "has no TextGrid or label file of its name") for name in audio),
        *(Skipped(printable(name), "has no recording of its name") for name in grids),
    ]


def _tiers(place: Place, audio: str, name: str) -> list[_Tier]:
    if not _is_textgrid(name):
        return [_Tier(audio, "", False, _read_audacity(place.source(name), place.encoding))]
    grid = read_textgrid(place.source(name), place.encoding)
    grid = {tier: spans for tier, spans in grid.items() if any(span.label for span in spans)}
    found = word_tiers(list(grid), place.source(name))
    tiers = [_Tier(audio, own.name, own.is_speaker, grid[own.tier]) for own in found]
    return tiers or [_Tier(audio, "", False, [])]


def _read_audacity(source: str, encoding: str | None) -> list[TierInterval]:
    intervals = []
    for number, line in enumerate(read_lines(source, encoding), 1):
        # A line that starts with a backslash gives the frequencies of the label above it.
        if not line.strip() or line.startswith("\\"):
            continue
        place = f"{source}, line {number}"
        start, end, label = [*line.strip().split("\t", 2), "", ""][:3]
        start_s = parse_time(start.strip(), place, "start")
        end_s = parse_time(end.strip(), place, "end")
        if end_s != start_s:
            check_order(start_s, end_s, place)
        intervals.append(TierInterval(start_s, end_s, clean_label(label)))
    return intervals


def _speakers(
    tiers: list[_Tier], pattern: Pattern | None, warnings: list[str]
) -> list[dict[str, str]]:
    """Each tier's speaker and groups. A reading that the files do not spell out is stated."""
    if pattern:
        return pattern.fields([tier.audio for tier in tiers])
    # One name in every file is the name of a tier, not of a person.
    by_tier = len({tier.name for tier in tiers if tier.name and not tier.is_speaker}) > 1
    folders = [posixpath.dirname(tier.audio) for tier in tiers]
    by_folder = len(set(folders)) > 1 and not all(
        split_name(posixpath.basename(folder)) for folder in folders
    )
    speakers: list[str] = []
    guessed: dict[str, dict[str, None]] = {}
    for tier, folder in zip(tiers, folders, strict=True):
        if tier.name and (tier.is_speaker or by_tier):
            origin, speaker = "tiers", tier.name
        elif by_folder and folder:
            origin, speaker = "folders", clean_label(folder)
        else:
            origin, speaker = "recordings", clean_label(stem(posixpath.basename(tier.audio)))
        speakers.append(speaker)
        if not tier.is_speaker:
            guessed.setdefault(origin, {})[repr(speaker)] = None
    for origin, names in guessed.items():
        advice = "name the tier of words 'words' and " if origin == "tiers" else ""
        warnings.append(
            f"Speakers are taken from the names of the {origin}: {some(list(names))}. If that is "
            f"wrong, {advice}give a --pattern such as '{{speaker}}_*.wav'."
        )
    return [{"speaker": speaker} for speaker in speakers]
