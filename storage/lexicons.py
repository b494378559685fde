"""Pronunciation dictionaries: CMUdict, Kaldi, IPA, and tables with a header."""

import csv
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..stages.errors import InputError
from .locations import Location
from .tables import MissingColumnError, Table, header_key, parse_number, read_table
from .text import clean_label, read_lines

_ALTERNATE = re.compile(r"(?<=.)\(\d+\)$")
_DECIMAL = re.compile(r"(\d+\.\d*|\.\d+)([eE][+-]?\d+)?|\d+[eE][+-]?\d+")
_BRACKETED = re.compile(r"/([^/]+)/|\[([^\]]+)\]")
_COLUMNS = {
    "word": (
        "words",
        "orthography",
        "spelling",
        "ortho",
        "grapheme",
        "graphemes",
        "headword",
        "token",
    ),
    "phones": (
        *("ipa", "phonemes", "pronunciation", "pronunciations", "pron", "arpabet", "phon"),
        *(
            "phonetic",
            "phonetics",
            "phoneme",
            "transcription",
            "ipa_transcription",
            "sampa",
            "xsampa",
        ),
    ),
    "probability": ("prob",),
}
_MARK = re.compile(r"<.*>|\[.*\]|\{.*\}|\+\+.*|!.+|sil|sp|silence|sent-(start|end)", re.IGNORECASE)
_NOISE_PHONE = re.compile(r"(spn|nsn)(_[BIES])?|\+.+\+|<.+>", re.IGNORECASE)
_PAUSE = re.compile(r"(sil[be]?|sp)(_[BIES])?", re.IGNORECASE)
_MARK_PHONE = re.compile(r"(lau|noi|brh|cgh|oov|unk|noise|laughter|garbage)(_S)?", re.IGNORECASE)


class Transcript(NamedTuple):
    """One pronunciation as the file writes it."""

    symbols: tuple[str, ...]
    line: int
    probability: float = 1.0


@dataclass(frozen=True)
class LexiconFile:
    location: str
    entries: Mapping[str, Sequence[Transcript]]
    """Each word's alternates, the likeliest first."""
    spaced: bool
    """Whether spaces part the phones, and not only the words of a phrase."""
    noises: frozenset[str] = frozenset()
    """The entries that stand for silence or noise, such as ``<unk> spn``, in lower case."""
    warnings: Sequence[str] = ()


class _Row(NamedTuple):
    line: int
    word: str
    cells: list[str]
    """What follows the word, column by column."""
    probability: float | None = None


def read_lexicon(location: Location, encoding: str | None = None) -> LexiconFile:
    """A word and its phones on each line. A tab or a comma after the word lets it hold spaces."""
    where = os.fspath(location)
    warnings: list[str] = []
    table = _table(where, encoding)
    rows = (
        _plain_rows(where, encoding, warnings) if table is None else _headed_rows(table, warnings)
    )
    # A whole number is a weight where every line starts with one, and otherwise a vowel of SAMPA.
    numbered = all(re.match(r"[\d.]", "".join(row.cells)) for row in rows)
    weights = re.compile(r"\d+" if len(rows) > 2 else "[01]") if numbered else None
    entries: dict[str, list[Transcript]] = {}
    noises = set()
    for row in rows:
        word = clean_label(_ALTERNATE.sub("", row.word))
        found = [own for cell in row.cells for own in _transcripts(cell, row, weights)]
        if all(_is_noise(word, own.symbols) for own in found) and (found or _MARK.fullmatch(word)):
            noises.add(word.casefold())
        elif found:
            entries.setdefault(word, []).extend(found)
        else:
            raise InputError(
                f"{where}, line {row.line}: {row.word!r} has no pronunciation. A lexicon has a "
                "word and its phones on each line, such as 'zero Z IH1 R OW0'; a plain list of "
                "words goes to --vocabulary."
            )
    if not entries:
        raise InputError(f"{where} holds no pronunciations. Write a word and its phones a line.")
    symbols = [
        symbol for variants in list(entries.values())[:2000] for symbol in variants[0].symbols
    ]
    # Phrases in an unspaced file have spaces too, but their symbols are as long as words.
    letters = sum(letter.isalpha() for symbol in symbols for letter in symbol)
    spaced = len(symbols) > min(len(entries), 2000) and letters < 2.5 * len(symbols)
    if not spaced and table is None:
        _check_one_column(where, entries)
    for variants in entries.values():
        if len(variants) > 1:
            variants.sort(key=lambda variant: -variant.probability)
        for at, variant in enumerate(variants if spaced else ()):
            # HTK ends each word in a short pause.
            if len(variant.symbols) > 1 and _PAUSE.fullmatch(variant.symbols[-1]):
                variants[at] = variant._replace(symbols=variant.symbols[:-1])
    noises -= {word.casefold() for word in entries} if noises else set()
    return LexiconFile(where, entries, spaced, frozenset(noises), warnings)


def _check_one_column(where: str, entries: Mapping[str, Sequence[Transcript]]) -> None:
    """Where spaces part only words, a word's pronunciation should hold none."""
    longer = [
        word for word, own in entries.items() if len(own[0].symbols) > len(re.split("[ _-]", word))
    ]
    if len(longer) == len(entries) > 1:
        first = entries[longer[0]][0]
        rest = " ".join(first.symbols)
        raise InputError(
            f"{where}, line {first.line}: {longer[0]!r} is followed by {rest!r}, and every line "
            "seems to have such further columns. Part them with tabs, under a header "
            "that calls them 'word', 'pronunciation' and what else they are."
        )


def _is_noise(word: str, symbols: Sequence[str]) -> bool:
    """``sil`` alone decides nothing: it is also the IPA of French "cil"."""
    if all(map(_NOISE_PHONE.fullmatch, symbols)):
        return True
    quiet = (_PAUSE.fullmatch(symbol) or _MARK_PHONE.fullmatch(symbol) for symbol in symbols)
    return all(quiet) and (_MARK.fullmatch(word) is not None or symbols[0].isupper())


def _table(where: str, encoding: str | None) -> Table | None:
    try:
        return read_table(where, _COLUMNS, required=("word", "phones"), encoding=encoding)
    except MissingColumnError:
        if where.lower().endswith((".xlsx", ".jsonl", ".json")):
            raise
    except InputError:
        # Under a header of two columns, a line may go on with further alternates.
        lines = (line for line in read_lines(where, encoding) if line.strip())
        if len(re.split("[,\t]", next(lines, ""))) > 2:
            raise
    return None


def _headed_rows(table: Table, warnings: list[str]) -> list[_Row]:
    if others := [repr(table.headers[name]) for name in table.columns if name not in _COLUMNS]:
        warnings.append(
            f"The pronunciations of {table.location} are those under {table.headers['phones']!r}. "
            f"It also has {', '.join(others)}, which no system uses."
        )
    columns = (table.lines, *map(table.column, _COLUMNS))
    return [
        _Row(line, word, [phones.partition(" #")[0]], parse_number(probability))
        for line, word, phones, probability in zip(*columns, strict=True)
        if word and not _is_comment(word)
    ]


def _is_comment(line: str) -> bool:
    return line.startswith((";;;", "# ")) or line == "#"


def _plain_rows(where: str, encoding: str | None, warnings: list[str]) -> list[_Row]:
    """Rows of a file without a header, whose further columns must be phones or alternates."""
    is_csv = where.lower().removesuffix(".gz").endswith(".csv")
    rows = list(_split_lines(read_lines(where, encoding), is_csv))
    if rows and _is_header(rows[0]):
        names = " ".join(rows.pop(0).cells).split()
        if len(names) > 1 and header_key("".join(names)) not in map(header_key, _COLUMNS["phones"]):
            raise InputError(
                f"{where} has several columns with only spaces between them, so the end of a "
                "pronunciation cannot be told. Part the columns with tabs."
            )
    wide = [row for row in rows if len(row.cells) > 1]
    if all(_BRACKETED.fullmatch(cell) for row in wide for cell in row.cells):
        return rows
    # HTK puts what to print for a word in square brackets before its phones.
    cells = (cell for row in wide for cell in row.cells[row.cells[0].startswith("[") :])
    if all(map(_is_one_phone, cells)) or all(_is_htk(row.cells) for row in wide):
        return [row._replace(cells=[" ".join(row.cells)]) for row in rows]
    line, word, (one, other, *_), _ = wide[0]
    place = f"{where}, line {line}: {word!r} has both {one!r} and {other!r}"
    if not is_csv or len(wide) == len(rows):
        raise InputError(
            f"{place}. Add a header that calls the columns 'word', 'pronunciation' and what else "
            "they are, or give each alternate a line of its own."
        )
    warnings.append(
        f"{place}, which are read as alternates. If they are not, add a header that calls the "
        "columns 'word', 'pronunciation' and what else they are."
    )
    return rows


def _split_lines(lines: Sequence[str], is_csv: bool) -> Iterator[_Row]:
    for number, line in enumerate(lines, 1):
        line = line.partition(" #")[0].strip()
        if not line.strip(",;") or _is_comment(line):
            continue
        if "\t" in line:
            cells = line.split("\t")
        elif is_csv and re.search("[,;]", line):
            delimiter = ";" if ";" in line.partition(",")[0] else ","
            cells = next(csv.reader([line[:65536]], delimiter=delimiter, skipinitialspace=True))
        else:
            cells = line.split(None, 1)
        word, rest = cells[0].strip(), [cell.strip() for cell in cells[1:] if cell.strip()]
        numbers = []
        while len(rest) > 1 and (rest[0] == "1" or _DECIMAL.fullmatch(rest[0])):
            numbers.append(float(rest.pop(0)))
        yield _Row(number, word, rest, *numbers[:1])


def _is_header(row: _Row) -> bool:
    first = "".join(row.cells[:1]).split()[:1]
    known = header_key(row.word) in ("word", *_COLUMNS["word"])
    return known and header_key("".join(first)) in ("phones", *_COLUMNS["phones"])


def _is_one_phone(cell: str) -> bool:
    letters = sum(unicodedata.category(letter) in ("Ll", "Lu") for letter in cell)
    return " " not in cell and letters <= 2 and len(cell) <= 5 and not re.fullmatch(r"\d\d+", cell)


def _is_htk(cells: Sequence[str]) -> bool:
    return len(cells) == 2 and cells[0].startswith("[") and " " in cells[1]


def _transcripts(cell: str, row: _Row, weights: re.Pattern[str] | None) -> list[Transcript]:
    if cell.startswith(("/", "[")) and _BRACKETED.sub("", cell).strip(" ,;~\t") == "":
        texts = [slashed or square for slashed, square in _BRACKETED.findall(cell)]
    else:
        texts = (cell.partition("]")[2] if cell.startswith("[") else cell).split(",")
    found = []
    for text in texts:
        symbols = text.split()
        numbers = [] if row.probability is None else [row.probability]
        while symbols and symbols[0][0] in "0123456789.":
            if not (_DECIMAL.fullmatch(symbols[0]) or (weights and weights.fullmatch(symbols[0]))):
                break
            numbers.append(float(symbols.pop(0)))
        if symbols:
            found.append(Transcript(tuple(symbols), row.line, *numbers[:1]))
    return found
