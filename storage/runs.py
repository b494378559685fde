"""Run folders: claiming one, and writing its files."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..stages.errors import InputError
from . import locations
from .formats import check_format
from .store import visible_names

RUN_FORMAT = 1
RESULTS = "results.json"
# Marks a folder as wordbench's own from the start of its first run, before there are results.
CLAIM = ".wordbench-run"


@dataclass(frozen=True)
class RunFolder:
    location: str

    @classmethod
    def claim(cls, location: str) -> "RunFolder":
        """Take a new, empty or earlier run folder. Nothing in it changes until ``write``."""
        folder = cls(locations.absolute(location))
        names = visible_names(folder.location)
        if RESULTS in names:
            folder.read_results()
        elif names and not locations.exists(folder.path(CLAIM)):
            raise InputError(
                f"{location} holds files that wordbench did not write (such as {min(names)}): "
                "give --out a new or empty folder."
            )
        locations.write_bytes(folder.path(CLAIM), b"")
        return folder

    def path(self, name: str) -> str:
        return locations.join(self.location, name)

    def write(self, files: Mapping[str, str], results: Mapping[str, Any]) -> None:
        """Write text files, and last of all the results that mark the run as complete."""
        for name, text in files.items():
            locations.write_bytes(self.path(name), text.encode(errors="backslashreplace"))
        document = {"wordbench_run_format": RUN_FORMAT, **results}
        locations.write_bytes(self.path(RESULTS), json.dumps(document, indent=1).encode())

    def read_results(self) -> dict[str, Any]:
        try:
            results: dict[str, Any] = json.loads(locations.read_bytes(self.path(RESULTS)))
            found = results["wordbench_run_format"]
        except FileNotFoundError:
            raise InputError(f"{self.location} has no {RESULTS}: is it a finished run?") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self.path(RESULTS)} is damaged or was not written by wordbench: "
                "name another folder."
            ) from None
        check_format(found, RUN_FORMAT, f"The run folder {self.location}")
        return results


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue()
