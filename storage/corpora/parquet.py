"""A Parquet file, or a folder of them, as the Hugging Face Hub serves data sets."""

import posixpath
from dataclasses import replace

from ...stages.errors import InputError
from .. import archives, locations
from ..tables import table_of
from .corpus import Corpus
from .fields import some, split_in
from .manifest import COLUMNS, REQUIRED, table_corpus
from .place import Place, SourceFinder
from .shards import Shard, joined, shards_corpus


def read_parquet(place: Place) -> Corpus | None:
    """Files named for splits give the split. One without embedded audio is read as a manifest."""
    if place.file:
        names = [place.file] if archives.kind_of(place.location) == "Parquet" else []
    else:
        names = [name for name in place.files if name.lower().endswith(".parquet")]
        # Beside files of audio or features, a Parquet file may be about anything.
        has_clips = place.audio or any(name.endswith(".npy") for name in place.files)
        names = [n for n in names if not has_clips or n.endswith("metadata.parquet")]
    if not names:
        return None
    _refuse_rivals(place, names)
    parts, shards, unused = [], [], set()
    for name in names:
        location = place.source(name)
        columns, paths, others = archives.read_columns(location)
        unused.update(others)
        if paths is None:
            parts.append(_manifest(place, name, columns))
        else:
            shards.append(Shard(name, location, columns, paths, _sources(location, paths)))
    corpus = joined(
        [*parts, *([shards_corpus(place.location, "Parquet", shards)] if shards else [])]
    )
    warnings = list(corpus.warnings)
    if unused:
        warnings.append(
            f"Columns of lists or further files are not used: {some(sorted(map(repr, unused)))}."
        )
    if shards and corpus.clips and all(clip.word.isdecimal() for clip in corpus.clips):
        warnings.append(
            f"The words of {place.location} are numbers, such as {corpus.clips[0].word}. If those "
            "stand for classes whose names the metadata lacks, only template systems can use them."
        )
    return replace(corpus, warnings=tuple(warnings))


def _refuse_rivals(place: Place, names: list[str]) -> None:
    """A repository keeps each configuration, such as a language or a version, in a folder."""
    folders = sorted(
        {
            "/".join(part for part in name.split("/")[:-1] if not split_in(part))
            for name in names
            if "=" not in name
        }
    )
    if len(folders) > 1:
        raise InputError(
            f"{place.folder} holds Parquet files in several folders ({some(folders)}), which may "
            "be versions of one corpus. Name the folder to read."
        )


def _sources(location: str, paths: list[str]) -> list[str]:
    """A row without embedded audio may still name a file."""
    embedded, finder = (
        archives.open_archive(location, afresh=True).index.rows,
        SourceFinder(locations.parent(location)),
    )
    return [
        locations.in_archive(location, str(row))
        if str(row) in embedded
        else path and finder.find(path)
        for row, path in enumerate(paths, 1)
    ]


def _manifest(place: Place, name: str, columns: dict[str, list[str]]) -> Corpus:
    table, folder = (
        table_of(place.source(name), columns, COLUMNS, REQUIRED),
        posixpath.dirname(name),
    )
    files: dict[str, list[str]] = {
        column: [cell and posixpath.join(folder, cell) for cell in table.columns[column]]
        for column in ("path", "features")
        if column in table.columns
    }
    if "split" not in table.columns and "path" in files:
        files["split"] = [split_in(name) or split_in(posixpath.dirname(f)) for f in files["path"]]
    table = replace(table, columns=table.columns | files)
    return table_corpus(table, place.location, "Parquet", SourceFinder(place.folder))
