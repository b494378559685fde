"""Speech Commands: ``yes/0a7c2a8d_nohash_0.wav``, with lists of its test and validation clips."""

import re
from dataclasses import replace

from ..text import read_lines
from .corpus import Corpus
from .named_files import read_named_files
from .place import Place, stem

_NAME = re.compile(r"(?:.*/)?(?P<word>[^/]+)/(?P<speaker>[^/]+)_nohash_\d+\.\w+")
_LISTS = {"validation_list.txt": "dev", "testing_list.txt": "test"}


def read_speech_commands(place: Place) -> Corpus | None:
    """Where the official testing list is there, a clip on neither list is for training."""
    corpus = read_named_files(place, "Speech Commands", _NAME, "{word}/{speaker}_nohash_{take}")
    if corpus is None:
        return None
    lists = [name for name in place.files if name.rpartition("/")[2] in _LISTS]
    if not any(name.endswith("testing_list.txt") for name in lists):
        return corpus
    splits: dict[str, str] = {}
    warnings = []
    present = {_key(clip.path) for clip in corpus.clips}
    for name in sorted(lists, reverse=True):
        lines = [line.strip() for line in read_lines(place.source(name), place.encoding)]
        listed = [_key(line) for line in lines if line]
        splits |= dict.fromkeys(listed, _LISTS[name.rpartition("/")[2]])
        if listed and present.isdisjoint(listed):
            warnings.append(
                f"{place.source(name)} names no clip that is there: it has {listed[0]}, and the "
                f"clips have names such as {corpus.clips[0].path}."
            )
    clips = (replace(clip, split=splits.get(_key(clip.path), "train")) for clip in corpus.clips)
    return replace(corpus, clips=tuple(clips), warnings=tuple(warnings))


def _key(path: str) -> str:
    """The word's folder and the name, which still hold after a move or a conversion."""
    return stem("/".join(re.split(r"[/\\]+", path.strip('"'))[-2:]))
