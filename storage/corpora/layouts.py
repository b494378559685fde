"""The registry of layouts, and the function that picks among them."""

import os
from collections.abc import Callable

from ...stages.errors import InputError
from .. import locations
from ..locations import Location
from .checks import checked
from .corpus import Corpus
from .fsdd import read_fsdd
from .manifest import read_manifest
from .pattern import read_pattern
from .place import Place
from .speech_commands import read_speech_commands

LAYOUTS: tuple[Callable[[Place], Corpus | None], ...] = (
    read_pattern,
    read_manifest,
    read_speech_commands,
    read_fsdd,
)
"""Tried in order. Each returns None for a place that is not in its layout."""


def read_corpus(
    location: Location, *, pattern: str | None = None, encoding: str | None = None
) -> Corpus:
    """List the clips of a folder or a manifest, in a stable order, without opening any audio."""
    where = locations.absolute(location)
    try:
        if locations.is_folder(where):
            place = Place(where, None, pattern, encoding)
        elif locations.exists(where):
            # One --pattern covers the training and the test corpus, and a manifest needs none.
            place = Place(locations.parent(where), locations.name(where), None, encoding)
        else:
            raise InputError(f"The corpus {os.fspath(location)} does not exist. Check the path.")
        corpus = next(filter(None, (read(place) for read in LAYOUTS)), None)
        if corpus is None:
            raise InputError(f"The layout of {where} is not recognised. Give --pattern.")
    except OSError as error:
        raise InputError(
            f"{error.filename or where} cannot be read: {error.strerror or error}."
        ) from error
    corpus = checked(corpus)
    if not corpus.clips:
        cause = "".join(f" ({first.path}: {first.reason})" for first in corpus.skipped[:1])
        raise InputError(f"The corpus {os.fspath(location)} holds no clips{cause}.")
    return corpus
