"""The registry of layouts, and the function that picks among them."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import NoReturn

from ...stages.errors import InputError
from .. import locations
from ..archives import kind_of
from ..locations import Location
from .annotated import read_annotated
from .audio_folder import read_audio_folder
from .audiomnist import read_audiomnist
from .checks import checked
from .common_voice import read_common_voice
from .corpus import Corpus
from .feature_set import read_feature_set
from .fsdd import read_fsdd
from .kaldi import read_kaldi
from .lhotse import read_lhotse
from .manifest import read_folder_manifest, read_manifest
from .mswc import read_mswc
from .packed import left_out, top_folder
from .parquet import read_parquet
from .pattern import read_pattern
from .place import Place
from .speakers import SpeakerLabels
from .speech_commands import read_speech_commands
from .suggestions import unrecognized
from .transcribed import read_transcribed
from .webdataset import read_webdataset, shard_names
from .word_folders import read_word_folders

LAYOUTS: tuple[Callable[[Place], Corpus | None], ...] = (
    read_feature_set,
    read_folder_manifest,
    read_kaldi,
    read_lhotse,
    read_common_voice,
    read_mswc,
    read_parquet,
    read_webdataset,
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
_PATTERN_LAYOUTS = (
    read_feature_set,
    read_parquet,
    read_webdataset,
    read_annotated,
    read_transcribed,
    read_pattern,
)


def read_corpus(
    location: Location,
    *,
    pattern: str | None = None,
    encoding: str | None = None,
    speaker_labels: SpeakerLabels = "auto",
) -> Corpus:
    """List the clips of a folder, manifest or archive in a stable order, and decode no audio."""
    where = locations.absolute(location)
    try:
        if locations.is_folder(where):
            corpus = _read(Place(where, None, pattern, encoding))
        elif locations.exists(where) or shard_names(locations.name(where)):
            corpus = _read_file(where, pattern, encoding)
        else:
            raise InputError(f"The corpus {os.fspath(location)} does not exist. Check the path.")
    except OSError as error:
        raise InputError(
            f"{error.filename or where} cannot be read: {error.strerror or error}."
        ) from error
    corpus = checked(corpus, speaker_labels)
    if not corpus.clips:
        cause = "".join(f" ({first.path}: {first.reason})" for first in corpus.skipped[:1])
        raise InputError(f"The corpus {os.fspath(location)} holds no clips{cause}.")
    return corpus


def _read(place: Place) -> Corpus:
    layouts = LAYOUTS if place.pattern is None else _PATTERN_LAYOUTS
    corpus = next(filter(None, (read(place) for read in layouts)), None)
    if corpus is None:
        raise unrecognized(place)
    return corpus


def _read_file(where: str, pattern: str | None, encoding: str | None) -> Corpus:
    # One --pattern covers the training and the test corpus, and a manifest needs none.
    place = Place(locations.parent(where), locations.name(where), None, encoding)
    if not locations.exists(where):
        return read_webdataset(place) or _no_shards(where)
    if (kind := kind_of(where)) not in ("ZIP", "tar"):
        return _read(place)
    if pattern is None and (shard := read_webdataset(place)):
        return shard
    corpus = _read(Place(top_folder(where), None, pattern, encoding))
    layout, skipped = f"{corpus.layout}, in a {kind} archive", corpus.skipped + left_out(where)
    return replace(corpus, location=where, layout=layout, skipped=skipped)


def _no_shards(where: str) -> NoReturn:
    raise InputError(
        f"{where} are not WebDataset shards, in which each KEY.wav has a KEY.json, KEY.txt or "
        "KEY.cls. Name one archive, or unpack them into one folder."
    )
