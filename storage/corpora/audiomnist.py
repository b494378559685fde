"""AudioMNIST: ``01/0_01_0.wav``, with facts about each speaker in ``audioMNIST_meta.txt``."""

import re
from dataclasses import replace

from ..tables import json_records
from ..text import clean_label, read_text
from .corpus import Corpus
from .named_files import read_named_files
from .place import Place

_NAME = re.compile(r"(?:.*/)?(?P<speaker>\d+)/(?P<word>\d)_(?P=speaker)_\d+\.\w+")
_GROUPS = ("gender", "accent", "native speaker")


def read_audiomnist(place: Place) -> Corpus | None:
    corpus = read_named_files(place, "AudioMNIST", _NAME, "{speaker}/{word}_{speaker}_{take}")
    if corpus is None:
        return None
    groups: dict[str, dict[str, str]] = {}
    for name in place.files:
        if name.lower().endswith("audiomnist_meta.txt"):
            source = place.source(name)
            for _, speakers in json_records(read_text(source, place.encoding), source):
                groups |= {speaker: _groups(facts) for speaker, facts in speakers.items()}
    clips = (replace(clip, groups=groups.get(clip.speaker, {})) for clip in corpus.clips)
    return replace(corpus, clips=tuple(clips))


def _groups(facts: object) -> dict[str, str]:
    # Case is not kept, since the file is free-form about it.
    known = facts if isinstance(facts, dict) else {}
    return {key: clean_label(str(known[key])).lower() for key in _GROUPS if key in known}
