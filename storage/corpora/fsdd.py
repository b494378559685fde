"""The Free Spoken Digit Dataset: ``7_jackson_32.wav``."""

import re
from dataclasses import replace

from .corpus import Corpus
from .named_files import read_named_files
from .place import Place

# With anything but a number first, or a number second, the order of the fields would be a guess.
_NAME = re.compile(r"(?:.*/)?(?P<word>0|[1-9]\d?)_(?!\d+_)(?P<speaker>[^_/]+)_\d+\.\w+")
_NOBODYS_NAMES = frozenset(
    ("zero", "one", "two", "three", "yes", "no", "up", "down", "left", "right", "on", "off", "stop")
)


def read_fsdd(place: Place) -> Corpus | None:
    """``3_yes_1.wav``, by speaker 3, has the same shape, so the labels are looked at too."""
    corpus = read_named_files(place, "FSDD", _NAME, "{word}_{speaker}_{take}")
    if corpus is None or len({c.speaker.lower() for c in corpus.clips} & _NOBODYS_NAMES) > 1:
        return None
    if not corpus.clips or any(clip.word == "0" for clip in corpus.clips):
        return corpus
    clip = corpus.clips[0]
    warning = (
        f"{clip.path} is read as the word {clip.word!r} by {clip.speaker!r}. If the number is the "
        "speaker, give --pattern '{speaker}_{word}_{take}.wav'."
    )
    return replace(corpus, warnings=(warning,))
