"""Run folders: claiming one, and writing and reading its files."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from ..stages.errors import InputError
from . import locations
from .formats import check_format
from .locations import remove_file
from .run_records import CLAIM, read_record, refuse_if_taken
from .store import visible_names

RUN_FORMAT = 2
RESULTS = "results.json"
OPTIONAL = ("experiment.toml", "groups.csv", "exhibits.json", "suspects.csv")
"""The files that only some runs have."""

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


@dataclass(frozen=True)
class RunFolder:
    location: str
    run: str = ""
    """The id of the run that holds the folder, if one does."""

    @classmethod
    def claim(cls, location: str, run: str = "") -> "RunFolder":
        """Take a new, empty or earlier run folder, which no living run but ``run`` may be writing.

        Nothing in the folder changes until ``write``.
        """
        folder = cls(locations.absolute(location))
        names = visible_names(folder.location)
        if RESULTS in names:
            folder.read_results()
        elif names and not locations.exists(folder.path(CLAIM)):
            raise InputError(
                f"{location} holds files that wordbench did not write (such as {min(names)}): "
                "give --out a new or empty folder."
            )
        refuse_if_taken(folder.location, run)
        locations.create_bytes(folder.path(CLAIM), b"")
        return folder

    def path(self, name: str) -> str:
        return locations.join(self.location, name)

    def write(
        self, files: Mapping[str, bytes | Iterable[bytes]], results: Mapping[str, Any]
    ) -> None:
        """Write the files, and last of all the results that mark the run as complete.

        A long file can be given as an iterable of blocks, which are written as they come.
        """
        holder = read_record(self.location).get("id")
        if self.run and holder != self.run and locations.exists(self.path(CLAIM)):
            raise InputError(
                f"Another run took {self.location} while this one was suspended or cut off. Give "
                "the command again with another --out; its work is in the store."
            )
        earlier = self.read_results().get("files", ()) if self.is_finished() else ()
        stale = [name for name in OPTIONAL if name in earlier and name not in files]
        # Should this be cut short, the earlier results must not vouch for a mix of files.
        for name in (*stale, RESULTS):
            remove_file(self.path(name))
        for name, data in files.items():
            if isinstance(data, bytes):
                locations.write_bytes(self.path(name), data)
            else:
                locations.write_blocks(self.path(name), data)
        document = {"wordbench_run_format": RUN_FORMAT, "files": list(files), **results}
        locations.write_bytes(self.path(RESULTS), (_json(document) + "\n").encode())
        if holder and not self.run:
            locations.write_bytes(self.path(CLAIM), b"")  # That record is of an earlier run.

    def is_finished(self) -> bool:
        return locations.is_folder(self.location) and locations.exists(self.path(RESULTS))

    def read_results(self) -> dict[str, Any]:
        if not self.is_finished():
            raise InputError(f"{self.location} has no {RESULTS}: is it a finished run's folder?")
        try:
            results: dict[str, Any] = json.loads(self.read(RESULTS))
            found = results["wordbench_run_format"]
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self.path(RESULTS)} is damaged or was not written by wordbench: "
                "name another folder."
            ) from None
        check_format(found, RUN_FORMAT, f"The run folder {self.location}")
        return results

    def read(self, name: str) -> bytes:
        try:
            return locations.read_bytes(self.path(name))
        except FileNotFoundError:
            raise InputError(
                f"{self.path(name)} is missing: restore it, or run the experiment again."
            ) from None

    def rows(self, name: str) -> Iterator[list[str]]:
        """Read back a table that ``csv_bytes`` wrote, header first, with its text unchanged."""
        lines = io.TextIOWrapper(io.BytesIO(self.read(name)), "utf-8-sig", newline="")
        for row in csv.reader(lines):
            yield [unguarded(cell) if cell[:1] == "'" else cell for cell in row]


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Format plain CSV, for a table that is read back as input."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(chain([header], rows))
    return text.getvalue()


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """Format UTF-8 CSV in which no text can be taken for a formula.

    Text that starts with ``=``, ``+``, ``-``, ``@``, a tab or a return, after any number of
    apostrophes, gets one more apostrophe in front.
    """
    return b"".join(csv_blocks(header, rows))


def csv_blocks(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Iterator[bytes]:
    """Yield what ``csv_bytes`` returns, a few thousand rows at a time."""
    rest = chain([header], rows)
    while block := list(islice(rest, 4096)):
        cells = _Cells()
        lines = [
            ",".join([cells[v] if type(v) is str else "" if v is None else str(v) for v in row])
            for row in block
        ]
        yield "\n".join([*lines, ""]).encode(errors="backslashreplace")


def unguarded(cell: str) -> str:
    """Recover the text that ``csv_bytes`` was given for a cell."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


class _Cells(dict[str, str]):
    """Turns each text into a cell once. The csv module would leave a lone return unquoted."""

    def __missing__(self, text: str) -> str:
        cell = f"'{text}" if _FORMULA.match(text) else text
        if _NEEDS_QUOTES.search(cell):
            cell = '"' + cell.replace('"', '""') + '"'
        self[text] = cell
        return cell


def _json(value: Any, depth: int = 0) -> str:
    """Format JSON with a line for each figure of each evaluation, and no deeper than that."""
    indent = "\n" + " " * depth
    if isinstance(value, Mapping) and depth in (0, 2):
        items = [f"{json.dumps(name)}: {_json(item, depth + 1)}" for name, item in value.items()]
        return "{" + ",".join(f"{indent} {item}" for item in items) + indent + "}"
    if isinstance(value, list) and value and isinstance(value[0], Mapping) and depth == 1:
        return "[" + ",".join(f"{indent} {_json(item, 2)}" for item in value) + indent + "]"
    return json.dumps(value, separators=(",", ":"), default=str)
