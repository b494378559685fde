"""Words by clip, as other tools write them: tables, sclite's trn and Kaldi's text."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple
from urllib.parse import unquote

from ..stages.errors import InputError
from .locations import Location
from .runs import unguarded
from .tables import MissingColumnError, Synonyms, Table, read_table
from .text import clean_label, read_lines

PREDICTION_COLUMNS: Synonyms = {
    "path": ("id", "utt", "utt_id", "utterance", "utterance_id", "file", "filename", "clip"),
    "predicted": (
        "prediction",
        "pred",
        "hypothesis",
        "hyp",
        "pred_text",
        "recognized",
        "recognised",
    ),
    "word": ("reference", "ref", "truth", "label", "text", "target"),
    "speaker": ("speaker_id", "spk", "talker"),
    **dict.fromkeys(("system", "condition", "fold", "rank", "margin"), ()),
}

_TRN_LINE = re.compile(r"(.*)\(([^()\s]+)(?:\s+-?[\d.]+)?\)")
_TABLE_NAME = re.compile(r"\.(csv|tsv|jsonl?|xlsx)(\.gz)?$", re.IGNORECASE)
_TRN_NAME = re.compile(r"\.trn(\.gz)?$", re.IGNORECASE)
# sclite reads brackets, braces and slashes as syntax, and cuts an id at a hyphen or underscore.
_UNSAFE = {
    "word": re.compile(r"[^\w'.+-]|^-|-$"),
    "speaker": re.compile(r"[^a-z0-9.]"),
    "path": re.compile(r"[^A-Za-z0-9._/-]"),
}


class Line(NamedTuple):
    """What a file says about one clip. Whatever it does not say is empty."""

    place: str
    path: str
    text: str
    speaker: str = ""
    word: str = ""
    """The true word, where a table of predictions also gives it."""
    system: str = ""
    condition: str = ""
    fold: str = ""
    rank: str = ""
    margin: str = ""


def is_table_name(location: Location) -> bool:
    return _TABLE_NAME.search(os.fspath(location)) is not None


def read_predictions(location: Location, encoding: str | None = None) -> list[Line]:
    """A table with a column of predictions, or else a transcript."""
    try:
        table = read_table(
            location, PREDICTION_COLUMNS, required=("path", "predicted"), encoding=encoding
        )
    except MissingColumnError:
        if is_table_name(location):
            raise
        return read_transcript(location, encoding)
    return _table_lines(table)


def read_transcript(location: Location, encoding: str | None = None) -> list[Line]:
    """Lines of ``words (speaker-id)`` or of ``id words``. A trn id's ``%XX`` are decoded."""
    where = os.fspath(location)
    rows = [
        (f"{where}, line {number}", text)
        for number, line in enumerate(read_lines(location, encoding), 1)
        if (text := line.strip()) and not text.startswith(";;")
    ]
    if not rows:
        raise InputError(f"{where} is empty.")
    found = [_TRN_LINE.fullmatch(text) for _, text in rows]
    if not (_TRN_NAME.search(where) or 2 * sum(map(bool, found)) > len(found)):
        split = [(place, *text.split(maxsplit=1), "") for place, text in rows]
        return [Line(row[0], row[1], clean_label(row[2])) for row in split]
    lines = []
    for (place, text), match in zip(rows, found, strict=True):
        if match is None:
            raise InputError(f"{place}: {text[:40]!r} should end in its id, as in `yes (ann-1)`.")
        speaker = match[2].split("-" if "-" in match[2] else "_")[0]
        lines.append(
            Line(place, unquote(match[2]), clean_label(unquote(match[1])), unquote(speaker))
        )
    return lines


def trn_tokens(names: Collection[str], kind: str) -> dict[str, str]:
    """For each word, speaker or path, one token that sclite takes as it is.

    Unsafe characters become ``%XX``. sclite ignores case, so capitals do too in names that
    differ only by them.
    """

    def escaped(found: re.Match[str]) -> str:
        return "".join(f"%{byte:02x}" for byte in found[0].encode(errors="backslashreplace"))

    alike = Counter(name.lower() for name in names)
    strict = re.compile(f"{_UNSAFE[kind].pattern}|[^a-z0-9]")
    return {n: (strict if alike[n.lower()] > 1 else _UNSAFE[kind]).sub(escaped, n) for n in names}


def trn_text(lines: Iterable[tuple[str, str]]) -> str:
    """From pairs of word and id, both as tokens."""
    return "".join(f"{word} ({name})\n".lstrip() for word, name in lines)


def _table_lines(table: Table) -> list[Line]:
    def labels(name: str) -> list[str]:
        return [clean_label(unguarded(cell)) for cell in table.column(name)]

    if not len(table):
        raise InputError(f"{table.location} holds no predictions.")
    places = [table.place(row) for row in range(len(table))]
    paths = map(unguarded, table.column("path"))
    columns = map(labels, ("predicted", *Line._fields[3:]))
    return [Line(*row) for row in zip(places, paths, *columns, strict=True)]
