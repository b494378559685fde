"""A list of the words that a recogniser may answer with."""

import os
import re

from ...stages.errors import InputError
from ...stages.limits import MAX_VOCABULARY
from ..locations import Location
from ..tables import MissingColumnError, header_key, read_sheets, read_table
from ..text import clean_label, decode_text, read_content
from .manifest import WORD_HEADERS

_COLUMNS = {"word": ("words", "vocabulary", *WORD_HEADERS)}
_NO_WORD = re.compile(r'[\s,;"]*|sep=.?')
_SYMBOL = re.compile(r"<.*>|\[.*\]|#\d+|#nonterm.*|![A-Za-z_]+|SIL|SPN|NSN")
_TABLE_NAME = re.compile(r"\.(csv|tsv|jsonl?|xlsx)(\.gz)?$", re.IGNORECASE)


def read_word_list(location: Location, encoding: str | None = None) -> tuple[str, ...]:
    """The different words in the file's order: one word or phrase a line, or a table's column.

    "Word", "text" and "label" are words too, so a list of one column has a header only if it is
    named as a table (``.csv``, ``.tsv``, ``.xlsx``).
    """
    where = os.fspath(location)
    data = read_content(location)
    if data.startswith(b"PK\x03\x04"):
        rows = next(iter(read_sheets(data, where)), [])
        lines = ["\t".join(cells) for _, cells in rows]
    else:
        lines = decode_text(data, where, encoding).split("\n")
    entries = [(n, line.strip()) for n, line in enumerate(lines, 1) if not _NO_WORD.fullmatch(line)]
    if len(entries) > 4 * MAX_VOCABULARY:
        raise _too_many(where, len(entries))
    words = _symbols(where, entries)
    if words is None:
        words = _table_column(where, entries, encoding)
    if words is None:
        start = _after_header(entries) if _TABLE_NAME.search(where) else 0
        words = [_entry(text, f"{where}, line {number}") for number, text in entries[start:]]
    distinct = tuple(word for word in dict.fromkeys(map(clean_label, words)) if word)
    if not distinct:
        raise InputError(f"{where} holds no words. Write one word or phrase on each line.")
    if len(distinct) > MAX_VOCABULARY:
        raise _too_many(where, len(distinct))
    return distinct


def _too_many(where: str, count: int) -> InputError:
    return InputError(f"{where} lists {count:,} words, over the limit of {MAX_VOCABULARY:,}.")


def _symbols(where: str, entries: list[tuple[int, str]]) -> list[str] | None:
    """The words of a symbol table such as Kaldi's ``words.txt``, without its own symbols."""
    rows = [text.split() for _, text in entries]
    if len(rows) < 2 or not all(len(row) == 2 and row[1].isdecimal() for row in rows):
        return None
    words = [word for word, _ in rows]
    if len(set(words)) < len(words):
        return None  # Phrases, such as "line 1" and "line 2".
    numbers = sorted(int(number[:12]) for _, number in rows)
    in_a_row = numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(rows)))
    if not (in_a_row or any(map(_SYMBOL.fullmatch, words))):
        raise InputError(
            f"{where}, line {entries[0][0]}: every line ends in a number, as {entries[0][1]!r} "
            "does. Remove the numbers if they are counts, or put each phrase in quotes."
        )
    return [word for word in words if not _SYMBOL.fullmatch(word)]


def _after_header(entries: list[tuple[int, str]]) -> int:
    """Where one column's words start. A title above a header is a phrase, or stands apart."""
    for at, (_, text) in reversed(list(enumerate(entries[:4]))):
        if header_key(text) in ("word", *_COLUMNS["word"]):
            is_set_off = at > 0 and entries[at][0] > entries[at - 1][0] + 1
            if at == 0 or (at == 1 and is_set_off) or all(" " in t for _, t in entries[:at]):
                return at + 1
    return 0


def _table_column(
    where: str, entries: list[tuple[int, str]], encoding: str | None
) -> list[str] | None:
    """The words of a file that has several columns and a header, or is JSON."""
    if not any(re.search(r"[,;\t|{]", text) for _, text in entries[:50]):
        return None
    try:
        table = read_table(where, _COLUMNS, encoding=encoding)
    except MissingColumnError:
        if entries[0][1].startswith(("{", "[")):
            raise
        return None
    except InputError:
        if _TABLE_NAME.search(where):
            raise
        return None
    is_table = len(table.columns) > 1 or entries[0][1].startswith(("{", "["))
    return table.columns["word"] if is_table else None


def _entry(text: str, place: str) -> str:
    text = text.strip(",; \t")
    if re.fullmatch(r'"([^"]|"")*"', text):
        return text[1:-1].replace('""', '"')
    if text.startswith('"') and text.count('"') == 1:
        raise InputError(f"{place}: a quotation mark is opened and not closed.")
    # A comma that a space follows is a phrase's own.
    if re.search(r"[\t;]|,\S", text):
        raise InputError(
            f"{place}: {text[:60]!r} looks like several columns. Head the column of words "
            "'word', or write one word or phrase on each line (in quotes if it holds a separator)."
        )
    return text
