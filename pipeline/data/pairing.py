"""Which clip of the reference each line of a recogniser's output is about."""

import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property

from ...stages.errors import InputError
from ...storage.corpora import Clip, Corpus
from ...storage.corpora.fields import shared_folders, split_name
from ...storage.corpora.place import is_audio_name, stem
from ...storage.transcripts import Line
from ..common.messages import counted, listed

_MOST_OVERLAPPING = 16


class Pairing:
    """Finds clips by name, by the file that holds them, or by a time in a long recording."""

    def __init__(self, reference: Corpus) -> None:
        self._reference = reference
        self._by_path = {clip.path: clip for clip in reference.clips}
        self._speakers = {clip.speaker or "unknown" for clip in reference.clips}
        self._labels = self._speakers | {clip.word for clip in reference.clips}

    def pair(self, lines: Sequence[Line], system: str) -> tuple[dict[str, Line], list[str]]:
        """Each clip's line by its path, and sentences about what has no partner."""
        found: dict[str, list[Line]] = {}
        unknown: dict[str, None] = {}
        for line in lines:
            clip = self._clip(line)
            if clip is None:
                at = (
                    f" at {line.start_s:g} s"
                    if self._recordings.find(line.path) and line.start_s
                    else ""
                )
                unknown[line.path + at] = None
                continue
            own = found.setdefault(clip.path, [])
            if own and not (line.is_token and own[0].path == line.path):
                raise InputError(
                    f"{line.place}: {line.path} already has a prediction ({own[0].place}); "
                    "keep one, or tell them apart in a column called system."
                )
            own.append(line)
        if not found:
            raise InputError(
                f"{lines[0].place}: neither {lines[0].path} nor any other clip is in "
                f"{self._reference.location}, whose clips have names such as {min(self._by_path)}. "
                "Name the same folders, or none."
            )
        problems = []
        if missing := sorted(self._by_path.keys() - found.keys()):
            problems.append(
                f"{system} has no prediction for {counted(len(missing), 'clip')} "
                f"({listed(missing, 3)}); each counts as an error."
            )
        if unknown:
            problems.append(
                f"The reference lacks {counted(len(unknown), 'clip')} that {system} predicts "
                f"({listed(list(unknown), 3)}), so those are not counted."
            )
        return {path: _joined(own) for path, own in found.items()}, problems

    def _clip(self, line: Line) -> Clip | None:
        if line.path in self._by_path:
            return self._by_path[line.path]
        names = self._paths.find(line.path) or self._after_speaker(line.path)
        clips = [self._by_path[name] for name in names]
        if not clips:
            recordings = self._recordings.find(line.path)
            clips = [clip for source in recordings for clip in self._at(source, line)]
        clips = [clip for clip in clips if not self._contradicts(line.path, clip)]
        if len(clips) > 1:
            raise InputError(
                f"{line.place}: {line.path} could be several clips "
                f"({listed([clip.path for clip in clips], 3)}); give its folder or its whole name."
            )
        return clips[0] if clips else None

    def _after_speaker(self, name: str) -> list[str]:
        """The clips that a trn id such as ``ann-yes/1.wav`` names."""
        return [
            path
            for at, letter in enumerate(name)
            if letter == "-" and name[:at] in self._speakers
            for path in self._paths.find(name[at + 1 :])
            if (self._by_path[path].speaker or "unknown") == name[:at]
        ]

    def _contradicts(self, name: str, clip: Clip) -> bool:
        """Whether the name's folder is another clip's word or speaker, and none of this clip's."""
        folder = _parts(name)[-2:-1]
        own = {clip.word, clip.speaker, *_parts(clip.path)[:-1], *_parts(clip.source)[-2:-1]}
        return bool(folder) and folder[0] in self._labels and folder[0] not in own

    def _at(self, source: str, line: Line) -> list[Clip]:
        """The clips of a recording that hold the middle of the line's stretch of time."""
        clips = self._by_source[source]
        if line.start_s is None or line.end_s is None:
            return clips
        middle = (line.start_s + line.end_s) / 2
        begun = bisect_right(clips, middle, key=lambda clip: clip.start_s or 0)
        return [
            clip
            for clip in clips[max(0, begun - _MOST_OVERLAPPING) : begun]
            if (clip.end_s is None or middle < clip.end_s)
            and (None in (clip.channel, line.channel) or clip.channel == line.channel)
        ]

    @cached_property
    def _by_source(self) -> dict[str, list[Clip]]:
        by_source: dict[str, list[Clip]] = {}
        for clip in sorted(self._reference.clips, key=lambda clip: clip.start_s or 0):
            # Where the clip's name is its file's, the name has had the last word.
            if not clip.source.endswith(clip.path.rpartition("/")[2]) or "/" not in clip.path:
                by_source.setdefault(clip.source, []).append(clip)
        return by_source

    @cached_property
    def _paths(self) -> "_Names":
        return _Names(self._by_path)

    @cached_property
    def _recordings(self) -> "_Names":
        return _Names(self._by_source)


class _Names:
    """Paths, found by any name that ends as they do and names no other folder.

    Audio extensions do not count. Nor does the root that all absolute paths share, since a corpus
    may have moved; a file's own folder always does.
    """

    def __init__(self, paths: Iterable[str]) -> None:
        split = {path: _parts(path) for path in paths}
        absolute = [parts[:-2] for path, parts in split.items() if _is_absolute(path)]
        root = shared_folders(absolute)
        while root and split_name(root[-1]):
            root.pop()
        self._whole: dict[str, list[str]] = {}
        self._ends: dict[str, list[str]] = {}
        for path, parts in split.items():
            own = parts[len(root) :] if _is_absolute(path) else parts
            self._whole.setdefault("/".join(own), []).append(path)
            for at in range(1, len(own)):
                self._ends.setdefault("/".join(own[at:]), []).append(path)
        self._folders = {name.partition("/")[0] for name in self._whole if "/" in name}

    def find(self, name: str) -> list[str]:
        parts = _parts(name)
        for at in range(len(parts)):
            end = "/".join(parts[at:])
            found = self._whole.get(end) or (None if at else self._ends.get(end))
            if found and not (at and "/" not in end and parts[at - 1] in self._folders):
                # The extension decides only between files that differ in nothing else.
                extension = name[name.rfind(".") :]
                same = [path for path in found if path.endswith(extension)]
                return same if same and len(set(map(stem, found))) == 1 else found
        return []


def _is_absolute(path: str) -> bool:
    return path.startswith(("/", "\\", "~", "..")) or ":" in path.partition("/")[0]


def _parts(path: str) -> list[str]:
    path = unicodedata.normalize("NFC", path).replace("\\", "/")
    is_file = is_audio_name(path) or path.endswith(".npy")
    return [part for part in (stem(path) if is_file else path).split("/") if part not in ("", ".")]


def _joined(lines: list[Line]) -> Line:
    if len(lines) == 1:
        return lines[0]
    words = (line.text for line in sorted(lines, key=lambda line: line.start_s or 0))
    return lines[0]._replace(text=" ".join(filter(None, words)))
