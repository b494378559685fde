"""Writing exported files into a folder of the user's, without harming what else is there."""

import json
import os
from collections.abc import Mapping

from ..stages.errors import InputError
from . import locations
from .locations import remove_file
from .store import digest, visible_names

LEDGER = ".wordbench-export"
"""The hash of each file that was exported here."""


def write_export(folder: str, files: Mapping[str, str]) -> None:
    """Write the files in place of earlier exports of their kind that nobody has changed since."""
    present = visible_names(folder)
    ledger_path = locations.join(folder, LEDGER)
    try:
        ledger = dict(json.loads(locations.read_bytes(ledger_path)))
    except (FileNotFoundError, ValueError, TypeError):
        ledger = {}
    data = {name: text.encode(errors="backslashreplace") for name, text in files.items()}
    held = {
        name: digest(locations.read_bytes(locations.join(folder, name)))
        for name in present
        if name in ledger or name in data
    }
    for name in data.keys() & held.keys():
        if held[name] not in (ledger.get(name), digest(data[name])):
            raise InputError(
                f"{locations.join(folder, name)} exists, and is not as wordbench exported it: "
                "move it, or give --out another folder."
            )
    kinds = {os.path.splitext(name)[1] for name in data}
    for name in held.keys() - data.keys():
        if held[name] == ledger[name] and os.path.splitext(name)[1] in kinds:
            remove_file(locations.join(folder, name))
            del ledger[name]
    for name, content in data.items():
        locations.write_bytes(locations.join(folder, name), content)
        ledger[name] = digest(content)
    locations.write_bytes(ledger_path, json.dumps(ledger).encode())
