"""A Zarr data set of features, as ``wordbench features`` or a few lines of xarray write one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...stages.errors import InputError
from .. import locations
from ..feature_sets import layout
from ..feature_sets.layout import BY_STREAM, MAIN, FeatureSet, of_stream
from ..tables import header_key
from ..text import clean_label
from .corpus import NO_GROUPS, Clip, Corpus, Skipped
from .fields import some, split_name
from .manifest import SPEAKER_HEADERS, WORD_HEADERS
from .place import Place

if TYPE_CHECKING:
    from ...stages.arrays import Array
    from ..feature_sets.reading import Reader

_LABELS = {
    "path": ("path", "clip", "file", "id"),
    "speaker": ("speaker", *SPEAKER_HEADERS),
    "word": ("word", *WORD_HEADERS),
    "split": ("split",),
    "skipped": ("skipped",),
}
_OF_SOUND = ("sound", "checksum", "bandwidth_hz", "phone_times")


def read_feature_set(place: Place) -> Corpus | None:
    """A clip for each row. Its ``line`` is its row, counted from 1."""
    names = set() if place.file else set(place.names)
    has_frames = MAIN in names and locations.exists(place.source(f"{MAIN}/{layout.METADATA}"))
    if not (has_frames or names & {layout.METADATA, layout.UNFINISHED, ".zgroup"}):
        return None
    location = place.folder
    if (archive := locations.split_member(location))[1] is not None:
        raise InputError(f"{archive[0]} holds a Zarr data set. Unpack it, and name the folder.")
    if layout.UNFINISHED in names:
        raise InputError(
            f"The data set {location} is unfinished. If nothing is still writing it, give the "
            "same `wordbench features` command again, which does only the rest."
        )
    if (group := layout.read_group(location)) is None:
        raise layout.damaged(location, f"its {layout.METADATA} is missing")
    from ..feature_sets.reading import Reader

    reader, attributes = Reader(location, group["arrays"]), group["attributes"]
    lacking = [name for name in (MAIN, "length") if name not in reader.arrays]
    labels = {} if lacking else _label_columns(reader)
    if lacking or "word" not in labels:
        raise InputError(
            f"{location} is a Zarr group without the array {(lacking or ['word'])[0]!r}. A data "
            "set has frames(frame, dim), and start, length, path, speaker and word by clip."
        )
    streams = _streams(reader, attributes)
    columns = _columns(reader, streams)
    found = FeatureSet(
        location, attributes, streams, columns, tuple(reader.files), reader.description()
    )
    corpus = _corpus(reader, labels, {*columns, *labels.values(), "clip"})
    return replace(corpus, feature_set=found, synthetic=attributes.get("synthetic") is True)


def _label_columns(reader: "Reader") -> dict[str, str]:
    by_clip = {header_key(name): name for name in reader.by_clip()}
    for name in _LABELS:
        if name in reader.arrays and name not in by_clip:
            raise layout.damaged(reader.location, f"{name} does not have one value for each clip")
    found = {
        label: next((by_clip[key] for key in map(header_key, headers) if key in by_clip), "")
        for label, headers in _LABELS.items()
    }
    return {label: name for label, name in found.items() if name}


def _streams(reader: "Reader", attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Front ends count only while the data set still has all that wordbench wrote about them."""
    described = {
        name: array.attrs["front_end"]
        for name, array in reader.arrays.items()
        if name.startswith(MAIN) and isinstance(array.attrs.get("front_end"), dict)
        if {"name", "version", "settings"} <= array.attrs["front_end"].keys()
    }
    whole = {"sound", "checksum"} <= set(reader.by_clip()) and MAIN in described
    if not (whole and isinstance(attributes.get("rate_hz"), int)):
        return {MAIN: None}
    return {MAIN: described.pop(MAIN), **described}


def _columns(reader: "Reader", streams: Mapping[str, Any]) -> dict[str, "Array"]:
    columns: dict[str, Array] = {}
    present = reader.by_clip()
    for stream in streams:
        reader.check_frames(stream)
        start, length, onset = (of_stream(stream, name) for name in BY_STREAM)
        columns[start], columns[length] = reader.spans(stream)
        if onset in present and streams[stream]:
            columns[onset] = reader.column(onset)
    if streams[MAIN]:
        columns |= {name: reader.column(name) for name in _OF_SOUND if name in present}
        columns["sound"] = columns["sound"].astype(object).astype(bytes)
    return columns


def _corpus(reader: "Reader", names: Mapping[str, str], taken: set[str]) -> Corpus:
    location, count = reader.location, reader.arrays["length"].shape[0]
    cells = {
        label: reader.texts(names[label]) if label in names else [""] * count for label in _LABELS
    }
    paths = [path or str(row) for row, path in enumerate(cells["path"])]
    cleaned = {text: clean_label(text) for text in {*cells["speaker"], *cells["word"]}}
    if unknown := sorted(text for text in set(cells["split"]) if text and not split_name(text)):
        raise InputError(f"{location}: {unknown[0]!r} is not a split. Write train, dev or test.")
    others = [n for n in reader.by_clip() if n not in taken and n not in (*BY_STREAM, *_OF_SOUND)]
    headers = [str(reader.arrays[name].attrs.get("header", name)) for name in others]
    values = zip(*map(reader.texts, others), strict=True) if others else [()] * count
    groups: dict[tuple[str, ...], Mapping[str, str]] = {(): NO_GROUPS}
    named = any(cleaned[text] for text in set(cells["speaker"]))
    clips, skipped = [], []
    rows = zip(
        paths,
        cells["speaker"],
        cells["word"],
        cells["split"],
        cells["skipped"],
        values,
        strict=True,
    )
    for line, (path, who, said, split, reason, own) in enumerate(rows, 1):
        speaker, word = cleaned[who], cleaned[said]
        if reason or not word or (named and not speaker):
            skipped.append(Skipped(path, reason or f"has no {'speaker' if word else 'word'}"))
            continue
        if own not in groups:
            groups[own] = {name: text for name, text in zip(headers, own, strict=True) if text}
        clip = Clip(
            path, location, speaker, word, None, None, None, split_name(split), groups[own], line
        )
        clips.append(clip)
    warnings = []
    if headers and "speaker" not in names:
        warnings.append(
            f"{location} has no array 'speaker'. If one of {some(list(map(repr, headers)))} names "
            "the speakers, call it so."
        )
    about = (tuple(clips), tuple(skipped), tuple(warnings))
    return Corpus(location, "Zarr data set", *about, precomputed=True)
