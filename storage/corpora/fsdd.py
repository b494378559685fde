"""The Free Spoken Digit Dataset: ``7_jackson_32.wav``."""

import re

from .corpus import Corpus
from .named_files import read_named_files
from .place import Place

# With anything but a digit first, or a number second, the order of the fields would be a guess.
_NAME = re.compile(r"(?:.*/)?(?P<word>\d)_(?!\d+_)(?P<speaker>[^_/]+)_\d+\.\w+")


def read_fsdd(place: Place) -> Corpus | None:
    return read_named_files(place, "FSDD", _NAME, "{word}_{speaker}_{take}")
