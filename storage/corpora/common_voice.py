"""A Common Voice release: ``clips/``, and TSV files of client ids, paths and sentences."""

from dataclasses import replace

from ..tables import MissingColumnError, Table, read_table
from .corpus import Corpus
from .manifest import table_corpus
from .place import Place, SourceFinder, is_audio_name

_COLUMNS = {"path": (), "speaker": ("client_id",), "word": ("sentence",)}
_GROUPS = ("age", "gender", "accent", "accents", "variant", "locale")
_SPLITS = ("train", "dev", "test")


class _ClipsFinder(SourceFinder):
    def find(self, written: str) -> str:
        # The first releases leave the extension out.
        name = written if is_audio_name(written) else f"{written}.mp3"
        return super().find(name.removeprefix("clips/"))


def read_common_voice(place: Place) -> Corpus | None:
    """One TSV file, or a folder's validated clips with the splits of its three lists."""
    if "clips" not in place.names:
        return None
    if place.file:
        table = _table(place, place.file) if place.file.lower().endswith(".tsv") else None
        return None if table is None else _corpus(place, table)
    lists = {
        split: table
        for split in (*_SPLITS, "validated")
        if f"{split}.tsv" in place.names and (table := _table(place, f"{split}.tsv")) is not None
    }
    if not lists:
        return None
    validated = lists.pop("validated", None)
    parts = [_corpus(place, table, split) for split, table in lists.items()]
    if validated is not None:
        in_splits = {clip.source for part in parts for clip in part.clips}
        rest = _corpus(place, validated)
        parts.append(replace(rest, clips=tuple(c for c in rest.clips if c.source not in in_splits)))
    clips = tuple(clip for part in parts for clip in part.clips)
    skipped = tuple({s.path: s for part in parts for s in part.skipped}.values())
    return Corpus(place.location, "Common Voice", clips, skipped)


def _table(place: Place, name: str) -> Table | None:
    try:
        source = place.source(name)
        table = read_table(source, _COLUMNS, required=list(_COLUMNS), encoding=place.encoding)
    except MissingColumnError:
        return None
    return table if table.headers["speaker"].lower() == "client_id" else None


def _corpus(place: Place, table: Table, split: str = "") -> Corpus:
    # Votes and sentence ids would make meaningless groups.
    kept = (*_COLUMNS, *_GROUPS, "split")
    columns = {name: cells for name, cells in table.columns.items() if name in kept}
    if split:
        columns["split"] = [split] * len(table)
    finder = _ClipsFinder(place.source("clips"))
    return table_corpus(replace(table, columns=columns), place.location, "Common Voice", finder)
