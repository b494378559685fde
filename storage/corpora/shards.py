"""Several files that make one corpus, such as Parquet files or WebDataset shards."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..tables import table_of
from .corpus import Corpus, Skipped
from .fields import split_in
from .manifest import COLUMNS, table_corpus
from .place import SourceFinder

_NO_FILES = {
    name: others for name, others in COLUMNS.items() if name not in ("path", "features", "channel")
}


class Shard(NamedTuple):
    name: str
    """Its path within the corpus, which may be named for a split."""
    location: str
    columns: Mapping[str, Sequence[str]]
    paths: Sequence[str]
    """Each row's name; empty where it has none."""
    sources: Sequence[str]
    """Each row's audio; empty where it has none."""
    skipped: Sequence[Skipped] = ()


class _KnownSources(SourceFinder):
    def __init__(self, sources: Mapping[str, str]) -> None:
        self._sources = sources

    def find(self, written: str) -> str:
        return self._sources[written]


def shards_corpus(location: str, layout: str, shards: Sequence[Shard]) -> Corpus:
    """The rows of all shards, read as those of a manifest are.

    A clip whose name is missing or is not its alone is named after its shard and row as well.
    """
    uses = Counter(path for shard in shards for path in shard.paths)
    parts = []
    for shard in shards:
        paths = [
            path if path and uses[path] == 1 else f"{shard.name}#{row}/{path}".rstrip("/")
            for row, path in enumerate(shard.paths, 1)
        ]
        table = table_of(shard.location, shard.columns, _NO_FILES, required=("word",))
        rows = [line - 1 for line in table.lines]
        columns = {
            name: cells
            for name, cells in table.columns.items()
            if name not in ("path", "features", "channel", *COLUMNS["path"])
        }
        columns["path"] = [paths[row] if shard.sources[row] else "" for row in rows]
        if not any(table.column("split")):
            columns["split"] = [split_in(shard.name)] * len(rows)
        finder = _KnownSources(dict(zip(paths, shard.sources, strict=True)))
        part = table_corpus(replace(table, columns=columns), location, layout, finder, cut=False)
        blank = sorted(set(range(len(paths))) - set(rows))
        unlabelled = (Skipped(paths[row], "has no labels") for row in blank)
        parts.append(replace(part, skipped=(*shard.skipped, *part.skipped, *unlabelled)))
    return joined(parts)


def joined(parts: Sequence[Corpus]) -> Corpus:
    """One corpus of several listings. If any names its speakers, all must."""
    clips = [clip for part in parts for clip in part.clips]
    skipped = [entry for part in parts for entry in part.skipped]
    if any(clip.speaker for clip in clips):
        skipped += [Skipped(c.path, "its listing gives no speaker") for c in clips if not c.speaker]
        clips = [clip for clip in clips if clip.speaker]
    # Each listing would repeat the same warning under its own name.
    warnings = {w.replace(part.listing, ""): w for part in reversed(parts) for w in part.warnings}
    return replace(
        parts[0],
        clips=tuple(clips),
        skipped=tuple(skipped),
        warnings=tuple(warnings.values()),
        synthetic=any(part.synthetic for part in parts),
    )
