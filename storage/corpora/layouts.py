"""The registry of layouts, and the function that picks among them."""

import os
from collections.abc import Callable

from ...stages.errors import InputError
from .. import locations
from ..locations import Location
from .annotated import read_annotated
from .audio_folder import read_audio_folder
from .audiomnist import read_audiomnist
from .checks import checked
from .common_voice import read_common_voice
from .corpus import Corpus
from .fsdd import read_fsdd
from .kaldi import read_kaldi
from .lhotse import read_lhotse
from .manifest import read_folder_manifest, read_manifest
from .mswc import read_mswc
from .pattern import read_pattern
from .place import Place
from .speakers import SpeakerLabels
from .speech_commands import read_speech_commands
from .suggestions import unrecognized
from .transcribed import read_transcribed
from .word_folders import read_word_folders

LAYOUTS: tuple[Callable[[Place], Corpus | None], ...] = (
    read_folder_manifest,
    read_kaldi,
    read_lhotse,
    read_common_voice,
    read_mswc,
    read_audio_folder,
    read_speech_commands,
    read_audiomnist,
    read_fsdd,
    read_annotated,
    read_transcribed,
    read_word_folders,
    read_manifest,
)
"""Tried in order. Each returns None for a place that is not in its layout."""
_PATTERN_LAYOUTS = (read_annotated, read_transcribed, read_pattern)


def read_corpus(
    location: Location,
    *,
    pattern: str | None = None,
    encoding: str | None = None,
    speaker_labels: SpeakerLabels = "auto",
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
        layouts = LAYOUTS if place.pattern is None else _PATTERN_LAYOUTS
        corpus = next(filter(None, (read(place) for read in layouts)), None)
        if corpus is None:
            raise unrecognized(place)
    except OSError as error:
        raise InputError(
            f"{error.filename or where} cannot be read: {error.strerror or error}."
        ) from error
    corpus = checked(corpus, speaker_labels)
    if not corpus.clips:
        cause = "".join(f" ({first.path}: {first.reason})" for first in corpus.skipped[:1])
        raise InputError(f"The corpus {os.fspath(location)} holds no clips{cause}.")
    return corpus
