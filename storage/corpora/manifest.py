"""A table with a row for each clip."""

import re
from functools import cache

from ...stages.errors import InputError
from ..archives import refuse_foreign
from ..tables import Required, Table, header_key, read_table
from ..text import clean_label
from .corpus import Clip, Corpus, Skipped
from .fields import parse_channel, segment_name, some, split_name
from .place import Place, SourceFinder, is_audio_name
from .time_columns import read_cuts, uncut

PATH_HEADERS = (
    *("file", "filename", "filepath", "audio", "audio_path", "audio_file", "audio_filepath"),
    *("wav", "wav_path", "wav_file", "wav_filename", "recording", "clip", "audio_filename"),
    *("begin_file", "begin_path", "sound_file", "media_file"),
)
SPEAKER_HEADERS = (
    *("speaker_id", "spk", "spk_id", "spkr", "speaker_name", "talker", "client_id"),
    *("participant", "participant_id", "subject", "subject_id", "talker_id", "person", "person_id"),
)
WORD_HEADERS = (
    *("text", "transcript", "transcription", "sentence", "label", "keyword", "command"),
    *("annotation", "wrd"),
)
COLUMNS = {
    "path": PATH_HEADERS,
    "features": ("feature", "features_path", "feature_path", "feats"),
    "speaker": SPEAKER_HEADERS,
    "word": ("words", *WORD_HEADERS),
    "channel": (),
    "split": ("partition", "subset", "set"),
    "synthetic": (),
}
REQUIRED = (("path", "features"), "word")
_NAMES = re.compile(r"manifest\.(csv|tsv|jsonl|xlsx)(\.gz)?", re.IGNORECASE)
_YES, _NO = ("true", "yes", "1"), ("false", "no", "0", "")


def read_manifest(place: Place) -> Corpus | None:
    """The table that the user named."""
    if place.file is None:
        return None
    if is_audio_name(place.file):
        raise InputError(
            f"{place.location} is one audio file. A corpus is a folder of them, or a manifest."
        )
    refuse_foreign(place.location)
    return _read(place, place.file)


def read_folder_manifest(place: Place) -> Corpus | None:
    """The ``manifest.csv`` of the folder that the user named."""
    found = [] if place.file else [name for name in place.names if _NAMES.fullmatch(name)]
    if len(found) > 1:
        raise InputError(f"{place.folder} holds {' and '.join(found)}. Name the one to read.")
    return _read(place, found[0]) if found else None


def read_clip_table(source: str, encoding: str | None, required: Required = REQUIRED) -> Table:
    """A table whose columns go by a manifest's names."""
    return read_table(source, COLUMNS, required=required, encoding=encoding)


def _read(place: Place, name: str) -> Corpus:
    table = read_clip_table(place.source(name), place.encoding)
    return table_corpus(table, place.location, "manifest", SourceFinder(place.folder))


def table_corpus(
    table: Table, location: str, layout: str, finder: SourceFinder, cut: bool = True
) -> Corpus:
    """The clips of a manifest, in its order. Columns that are not ours become groups.

    Without ``cut``, each row has a clip of its own, and any times only say where it came from.
    """
    precomputed = "features" in table.columns
    files = table.column("features" if precomputed else "path")
    paths = table.column("path")
    speakers, words = _labels(table.column("speaker")), _labels(table.column("word"))
    splits = _splits(table)
    free = [name for name in table.columns if name not in COLUMNS]
    spans, times, warnings = (
        read_cuts(table, free, lambda row: finder.find(files[row])) if cut else uncut(table, free)
    )
    groups = {name: _labels(table.columns[name]) for name in free if name not in times}
    if any(table.column("split")) and not any(splits):
        groups[table.headers["split"]] = _labels(table.columns["split"])
    channels = table.column("channel")
    named = any(speakers)
    if groups and "speaker" not in table.columns:
        warnings.append(
            f"{table.location} has no column headed 'speaker'. If one of "
            f"{some(list(map(repr, groups)))} names the speakers, head it so."
        )

    @cache
    def shared_groups(*values: str) -> dict[str, str]:
        """Rows with equal values share one table, which saves a large corpus much memory."""
        return {name: value for name, value in zip(groups, values, strict=True) if value}

    clips, skipped = [], []
    for row, file in enumerate(files):
        start_s, end_s = spans[row]
        path = segment_name((paths[row] or file).replace("\\", "/"), start_s, end_s)
        if not (file and words[row] and (speakers[row] or not named)):
            lacking = "path" if not file else "word" if not words[row] else "speaker"
            reason = f"{table.place(row)} gives no {lacking}"
            skipped.append(Skipped(path or f"line {table.lines[row]}", reason))
            continue
        if precomputed and not paths[row] and (start_s or end_s):
            raise InputError(
                f"{table.place(row)}: times cannot cut a file of features, whose frame rate is "
                "not known. Save each clip's features in a file of its own."
            )
        if precomputed:
            start_s = end_s = None
        if "\0" in file:
            raise InputError(f"{table.place(row)}: {file!r} cannot be a path.")
        clips.append(
            Clip(
                path,
                finder.find(file),
                speakers[row],
                words[row],
                start_s,
                end_s,
                parse_channel(channels[row], table.place(row)) if channels[row] else None,
                splits[row],
                shared_groups(*[cells[row] for cells in groups.values()]),
                table.lines[row],
            )
        )
    return Corpus(
        location,
        layout,
        tuple(clips),
        tuple(skipped),
        tuple(warnings),
        precomputed=precomputed,
        synthetic=_is_synthetic(table),
        listing=table.location,
    )


def _labels(cells: list[str]) -> list[str]:
    cleaned = {cell: clean_label(cell) for cell in set(cells)}
    return [cleaned[cell] for cell in cells]


def _splits(table: Table) -> list[str]:
    cells = table.column("split")
    names = {cell: split_name(cell) for cell in dict.fromkeys(cells)}
    unknown = [cell for cell, name in names.items() if cell and not name]
    # A column headed "set" may well be about something else.
    if unknown and (any(names.values()) or header_key(table.headers["split"]) == "split"):
        raise InputError(
            f"{table.place(cells.index(unknown[0]))}: {unknown[0]!r} is not a split. "
            "Write train, dev or test, or rename the column."
        )
    return [names[cell] for cell in cells]


def _is_synthetic(table: Table) -> bool:
    cells = table.column("synthetic")
    for cell in dict.fromkeys(cells):
        if cell.lower() not in _YES + _NO:
            raise InputError(
                f"{table.place(cells.index(cell))}: synthetic is {cell!r}. Write true or false."
            )
    return any(cell.lower() in _YES for cell in set(cells))
