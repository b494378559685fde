"""The Multilingual Spoken Words Corpus: ``en_splits.csv``, with the sound under ``clips/``."""

import re
from dataclasses import replace

from ...stages.errors import InputError
from .. import locations
from ..tables import MissingColumnError, Table, read_table
from .corpus import Corpus
from .fields import some, split_in
from .manifest import table_corpus
from .place import Place, SourceFinder, stem
from .shards import joined

_COLUMNS = {
    "link": (),
    "path": ("file", "filename", "audio", "wav"),
    "word": (),
    "speaker": (),
    "split": ("set",),
}
_LIST = re.compile(r"(?:.*/)?([\w-]+)_(splits|train|dev|test)\.csv")


class _ClipsFinder(SourceFinder):
    def find(self, written: str) -> str:
        # The lists name Opus files, also in the edition that holds WAV files.
        forms = (written, f"{stem(written)}.wav")
        return super().find(next(filter(self.exists, forms), written))


def read_mswc(place: Place) -> Corpus | None:
    """The list that the user named, or a folder's list of all splits, or else its three lists."""
    if place.file:
        names = [place.file] if place.file.lower().endswith(".csv") else []
    else:
        names = [name for name in place.files if _LIST.fullmatch(name)]
        names = [name for name in names if name.endswith("_splits.csv")] or names
    tables = {name: table for name in names if (table := _table(place, name)) is not None}
    languages = sorted({match[1] for name in tables if (match := _LIST.fullmatch(name))})
    if len(languages) > 1:
        raise InputError(
            f"{place.folder} holds lists for several languages ({some(languages)}). Name one list."
        )
    parts = [_part(place, name, table, "".join(languages)) for name, table in tables.items()]
    return joined(parts) if parts else None


def _table(place: Place, name: str) -> Table | None:
    try:
        source = place.source(name)
        table = read_table(source, _COLUMNS, required=("link", "word"), encoding=place.encoding)
    except MissingColumnError:
        return None
    # A manifest may well have a link to each clip's origin.
    is_url = any("://" in link for link in table.columns["link"][:10])
    return None if is_url or "path" in table.columns else table


def _part(place: Place, name: str, table: Table, language: str) -> Corpus:
    columns = {"path" if key == "link" else key: cells for key, cells in table.columns.items()}
    if "split" not in columns and (split := split_in(locations.name(name))):
        columns["split"] = [split] * len(table)
    here = locations.parent(place.source(name))
    # The audio and the lists are separate downloads, which are unpacked side by side.
    tails = ("clips", f"{language}/clips", f"audio/{language}/clips")
    folders = [locations.join(here, up, tail) for up in (".", "..", "../..") for tail in tails]
    folder = next(filter(locations.is_folder, map(locations.absolute, folders)), here)
    table = replace(table, columns=columns)
    return table_corpus(table, place.location, "MSWC", _ClipsFinder(folder))
