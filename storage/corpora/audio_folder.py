"""A Hugging Face audio folder: ``metadata.csv`` beside the clips, or one in each split's folder."""

import posixpath
import re
from dataclasses import replace

from ...stages.errors import InputError
from ..tables import MissingColumnError, Table, header_key
from ..text import printable
from .corpus import Clip, Corpus, Skipped
from .fields import split_in
from .manifest import read_clip_table, table_corpus
from .place import Place, SourceFinder
from .shards import joined

_NAME = re.compile(r"(?:.*/)?metadata\.(csv|jsonl)")


def read_audio_folder(place: Place) -> Corpus | None:
    """Folders named for splits give the split. Without a column of words, folders give those."""
    if place.file:
        return None
    tables = {n: t for n in place.files if _NAME.fullmatch(n) and (t := _table(place, n))}
    folders = [posixpath.dirname(name) for name in tables]
    if len(set(folders)) < len(folders):
        raise InputError(f"{place.folder} holds {' and '.join(tables)}. Keep one in each folder.")
    parts = [_part(place, *pair) for pair in zip(folders, tables.values(), strict=True)]
    labelled = all("word" in table.columns for table in tables.values())
    if not parts or (not labelled and len({c.word for part in parts for c in part.clips}) < 2):
        return None
    corpus = joined(parts)
    clips, skipped, warnings = corpus.clips, list(corpus.skipped), list(corpus.warnings)
    listed = {clip.source for clip in clips} | {place.source(entry.path) for entry in skipped}
    unlisted = [printable(name) for name in place.audio if place.source(name) not in listed]
    skipped += [Skipped(name, "is in no metadata file") for name in unlisted]
    if clips and not labelled:
        warnings.append(
            "The metadata has no column of words, so the folders are taken for words, such as "
            f"{clips[0].word!r}. If that is wrong, head a column 'word'."
        )
    return replace(corpus, skipped=tuple(skipped), warnings=tuple(warnings))


def _table(place: Place, name: str) -> Table | None:
    try:
        table = read_clip_table(place.source(name), place.encoding, required=("path",))
    except MissingColumnError:
        return None
    is_hubs = header_key(table.headers["path"]) == "filename"
    return table if is_hubs or "word" in table.columns else None


def _part(place: Place, folder: str, table: Table) -> Corpus:
    files = [
        posixpath.join(folder, file.replace("\\", "/")) if file else ""
        for file in table.columns["path"]
    ]
    columns = table.columns | {"path": [file.removeprefix("./") for file in files]}
    if "word" not in columns:
        above = [posixpath.basename(posixpath.dirname(file)) for file in files]
        columns["word"] = ["" if split_in(name) else name for name in above]
    finder = SourceFinder(place.folder)
    part = table_corpus(replace(table, columns=columns), place.location, "audio folder", finder)
    return replace(part, clips=tuple(map(_with_split, part.clips)))


def _with_split(clip: Clip) -> Clip:
    folders = [name for name in clip.path.split("/")[:-1] if name != clip.word]
    return clip if clip.split else replace(clip, split=split_in("/".join(folders)))
