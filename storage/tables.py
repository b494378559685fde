"""Tables as people save them: CSV, TSV, JSON Lines and xlsx. Every cell stays text."""

import csv
import io
import json
import math
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..stages.errors import InputError
from ..stages.limits import MAX_TEXT_BYTES
from .locations import Location
from .text import clean_label, decode_text, printable, read_content

Synonyms: TypeAlias = Mapping[str, Sequence[str]]
"""For each column that the caller knows, the other headers that mean it, best first."""
Required: TypeAlias = Sequence[str | tuple[str, ...]]
"""Columns that must be there. A tuple asks for any one of its members."""
_Row: TypeAlias = tuple[int, Sequence[str]]

_DELIMITERS = ",\t;|"
_TITLE_LINES = 50
_SHARED_CELLS = 100_000
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


class MissingColumnError(InputError):
    """The file can be read, but no row of it is the header that was asked for."""


@dataclass(frozen=True)
class Table:
    """Stripped cells by column. Known columns go by the caller's names, others by their header."""

    location: str
    columns: dict[str, list[str]]
    lines: list[int]
    """The line of the file (or the row of the sheet) on which each row starts, from 1."""
    headers: dict[str, str]
    """Each column's header as the file spells it."""

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        """``FILE, line N``, to start a message with."""
        return f"{self.location}, line {self.lines[row]}"

    def column(self, name: str) -> list[str]:
        """A column's cells, all empty if the table lacks it."""
        return self.columns.get(name) or [""] * len(self)


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point or comma and no thousands mark, else None."""
    if not _NUMBER.fullmatch(text):
        return None
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def header_key(header: str) -> str:
    """A header without its case, spaces and punctuation: ``Speaker ID`` is ``speaker_id``."""
    return "".join(filter(str.isalnum, header.casefold()))


def read_table(
    location: Location,
    columns: Synonyms,
    *,
    required: Required = (),
    encoding: str | None = None,
) -> Table:
    """Read a table, whose kind is told from its content.

    The header is the first row that holds the ``required`` columns (with none required, any known
    column), so a title above it does no harm. Empty rows and repeats of the header are left out.
    """
    where = os.fspath(location)
    data = read_content(location)
    header = _Header(where, columns, required)
    if data.startswith(b"PK\x03\x04"):
        return header.find(read_sheets(data, where))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{where} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    text = decode_text(data, where, encoding)
    if re.match(r'\s*(\[\s*)?\{\s*"', text) or where.lower().endswith((".jsonl", ".jsonl.gz")):
        return header.find([_json_rows(json_records(text, where))])
    return _delimited(text, header)


def table_of(
    location: str, cells: Mapping[str, Sequence[str]], columns: Synonyms, required: Required = ()
) -> Table:
    """Make a table of cells that are given by header. Its rows count as lines, from 1."""
    header = _Header(location, columns, required)
    if header.missing(list(cells)):
        raise MissingColumnError(
            f"{location} has nothing headed {header.missing(list(cells))[0][0]!r}, only "
            f"{', '.join(map(repr, list(cells)[:20])) or 'audio'}. Write it again with that name."
        )
    return header.table((0, list(cells)), enumerate(zip(*cells.values(), strict=True), 1))


def json_records(text: str, where: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """The objects of JSON Lines or of a JSON array, with their lines. Numbers stay text."""
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
    between = re.compile(r"[\s,\[\]]*")
    at, counted, line = 0, 0, 1
    while (gap := between.match(text, at)) and (at := gap.end()) < len(text):
        line += text.count("\n", counted, at)
        counted = at
        try:
            record, at = decoder.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", "nested too deeply")
            raise InputError(f"{where}, line {line}: not valid JSON ({cause}).") from None
        if not isinstance(record, dict):
            raise InputError(f"{where}, line {line}: expected a JSON object, in braces.")
        yield line, record


def _json_rows(records: Iterable[tuple[int, dict[str, Any]]]) -> list[_Row]:
    def cell(value: Any) -> str:
        if value is None:
            return ""
        return printable(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))

    listed = list(records)
    keys = list(dict.fromkeys(key for _, record in listed for key in record))
    rows = [(line, [cell(record.get(key)) for key in keys]) for line, record in listed]
    return [(1, keys), *rows]


def read_sheets(data: bytes, where: str) -> list[list[_Row]]:
    """The numbered rows of each visible sheet of an xlsx workbook, as the sheet shows them."""
    import zipfile

    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_TEXT_BYTES >> 20:,} MB")
        sheets: list[list[_Row]] = []
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    # Some programs record a wrong size, which would cut the sheet short.
                    sheet.reset_dimensions()
                    rows = enumerate(sheet.iter_rows(), 1)
                    sheets.append([(n, [_shown(cell) for cell in row]) for n, row in rows])
    # openpyxl lets the errors of its zip and XML layers through, of many types.
    except Exception as error:
        raise InputError(
            f"{where} is not a readable .xlsx workbook ({error}). "
            "Unpack it if it is an archive, or save it as CSV."
        ) from error
    return sheets


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and value == int(value):
        # The format 000 is how a sheet shows the number 7 as speaker 007.
        padded = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(padded.end() if padded else 0)
    return str(value)


@dataclass(frozen=True)
class _Header:
    """The header that a caller asks for."""

    where: str
    synonyms: Synonyms
    required: Required

    def positions(self, cells: Sequence[str]) -> dict[str, int]:
        keys = [header_key(cell) for cell in cells]
        found: dict[str, int] = {}
        for name, others in self.synonyms.items():
            for key in map(header_key, (name, *others)):
                if key in keys and keys.index(key) not in found.values():
                    found[name] = keys.index(key)
                    break
        return found

    def missing(self, cells: Sequence[str]) -> list[tuple[str, ...]]:
        found = self.positions(cells)
        needs = self.required or [tuple(self.synonyms)]
        choices = [(need,) if isinstance(need, str) else need for need in needs]
        return [names for names in choices if not any(name in found for name in names)]

    def find(self, sheets: Sequence[list[_Row]]) -> Table:
        """The table of the one sheet that has this header."""
        tables = []
        for rows in sheets:
            for index, (_, cells) in enumerate(rows[:_TITLE_LINES]):
                if not self.missing(cells):
                    tables.append(self.table(rows[index], rows[index + 1 :]))
                    break
        if len(tables) > 1:
            raise InputError(
                f"{self.where} has {len(tables)} sheets that could be the table. "
                "Keep one, or join them."
            )
        if not tables:
            raise self.not_found([row for rows in sheets for row in rows[:_TITLE_LINES]])
        return tables[0]

    def not_found(self, rows: Sequence[_Row]) -> InputError:
        rows = [row for row in rows if any(cell.strip() for cell in row[1])]
        if not rows:
            return MissingColumnError(f"{self.where} is empty.")
        line, cells = min(rows, key=lambda row: (len(self.missing(row[1])), -len(row[1]), row[0]))
        name = self.missing(cells)[0][0]
        others = ", ".join(self.synonyms.get(name, ())[:4])
        seen = ", ".join(repr(cell.strip()[:30]) for cell in cells[:10])
        return MissingColumnError(
            f"{self.where}, line {line}: no column is headed {name!r}"
            f"{f' (or {others})' if others else ''}; the row holds {seen}. "
            "Add a header row, or rename the column."
        )

    def table(self, header: _Row, body: Iterable[_Row]) -> Table:
        spelt = [clean_label(cell) for cell in header[1]]
        while not spelt[-1]:
            spelt.pop()
        known = self.positions(spelt)
        width = len(spelt)
        lines: list[int] = []
        by_column: list[list[str]] = [[] for _ in spelt]
        # Most columns repeat a few labels, and a million rows should not each have their own copy.
        alike: dict[str, str] = {}
        for line, raw in body:
            cells = list(map(str.strip, raw))
            if len(cells) != width:
                if any(cells[width:]):
                    raise InputError(
                        f"{self.where}, line {line}: {len(cells)} cells under {width} headers. "
                        "Put quotes round a cell that holds the separator (a decimal comma too), "
                        "or give the last column a header."
                    )
                cells = (cells + [""] * width)[:width]
            if any(cells) and cells != spelt:
                lines.append(line)
                if len(alike) > _SHARED_CELLS:
                    alike.clear()
                for values, cell in zip(by_column, cells, strict=True):
                    values.append(alike.setdefault(cell, cell))
        names = {at: name for name, at in known.items()}
        keys = [header_key(cell) for cell in spelt]
        columns: dict[str, list[str]] = {}
        headers = {}
        for at, cell in enumerate(spelt):
            values = by_column[at]
            first = keys.index(keys[at])
            if first != at and first in names and values != columns[names[first]]:
                raise InputError(
                    f"{self.where}, line {header[0]}: two columns are headed {cell!r}, "
                    "and they differ. Rename or remove one."
                )
            if cell and not (first != at and first in names):
                name = names.get(at, cell)
                if at not in names and (name in columns or name in self.synonyms):
                    name = f"{name} (column {at + 1})"
                columns[name], headers[name] = values, cell
        table = Table(self.where, columns, lines, headers)
        for name in known:
            if "\n" in "".join(columns[name]):
                row = next(i for i, value in enumerate(columns[name]) if "\n" in value)
                raise InputError(
                    f"{table.place(row)}: the {name} runs over several lines. "
                    "Look for a stray quotation mark or line break."
                )
        return table


def _delimited(text: str, header: _Header) -> Table:
    lines = _LINE.findall(text)
    tried: list[_Row] = []
    filled = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    for (number, line), _ in zip(filled, range(_TITLE_LINES), strict=False):
        splits = [(_split(line[:65536], delimiter), delimiter) for delimiter in _DELIMITERS]
        splits.sort(key=lambda split: (-len(header.positions(split[0])), -len(split[0])))
        cells, delimiter = splits[0]
        if not header.missing(cells):
            return header.table((number, cells), _body(lines, number, delimiter, header.where))
        tried.append((number, cells))
    raise header.not_found(tried)


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True), [])


def _body(lines: list[str], skip: int, delimiter: str, where: str) -> Iterator[_Row]:
    body = lines[skip:]
    if delimiter == "\t" and not _is_well_quoted(body, delimiter):
        # Tab-separated files, Common Voice's among them, often take no notice of quotation marks.
        yield from ((n, line.split("\t")) for n, line in enumerate(body, skip + 1))
        return
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            spans = reader.line_num > done + 1 or (cells and cells[-1].endswith("\n"))
            if spans and not _is_well_quoted(body[done : reader.line_num], delimiter):
                raise csv.Error
            yield skip + done + 1, cells
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f"{where}, line {skip + done + 1}: a quotation mark is opened and not closed, "
            "or a cell is far too long."
        ) from None


def _is_well_quoted(lines: list[str], delimiter: str) -> bool:
    try:
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        # Two stray marks can pair off, and hide the rows between them in one cell.
        return not any("\n" in cell and "\t" in cell for row in rows for cell in row)
    except csv.Error:
        return False
