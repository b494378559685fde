"""The record of the run that is writing a run folder, which keeps a second run out.

The record is JSON in the folder's file ``.wordbench-run``. Its run rewrites it every few seconds,
so a killed run frees the folder by itself, and ``wordbench status`` can answer from the folder.
"""

import contextlib
import json
import socket
import time
from collections.abc import Iterator, Mapping
from typing import Any

from ..stages.errors import InputError
from . import locations

CLAIM = ".wordbench-run"
"""Marks a folder as wordbench's own from the start of its first run, before there are results."""
RECORD_FORMAT = 1
REFRESH_S = 2.0
EXPIRY_S = 60.0
"""A run whose record is older than this counts as dead."""
ACTIVE = ("waiting", "running")
_TURN = ".wordbench-turn"
_TURN_WAIT_S = 10.0


def read_record(folder: str) -> dict[str, Any]:
    """Read a folder's record. It is empty if no run has left one."""
    try:
        record = json.loads(locations.read_bytes(locations.join(folder, CLAIM)))
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    known = isinstance(record, dict) and record.get("format") == RECORD_FORMAT
    return dict(record) if known else {}


def write_record(folder: str, record: Mapping[str, Any]) -> None:
    """Replace a folder's record, and note the time in it. An empty record leaves an empty file."""
    text = json.dumps({**record, "format": RECORD_FORMAT, "updated": time.time()}) if record else ""
    locations.write_bytes(locations.join(folder, CLAIM), text.encode())


def is_alive(record: Mapping[str, Any]) -> bool:
    """Whether the record belongs to a run that has neither ended nor died."""
    if record.get("state") not in ACTIVE or time.time() - record["updated"] > EXPIRY_S:
        return False
    if record.get("host") != socket.gethostname():
        return True
    import psutil

    try:
        return bool(psutil.Process(record["pid"]).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)


def refuse_if_taken(folder: str, run: str = "") -> None:
    """Raise if a living run other than ``run`` is writing the folder."""
    record = read_record(folder)
    if record.get("id") != run and is_alive(record):
        process = f", process {record['pid']}" if "pid" in record else ""
        raise InputError(
            f"Run {record['id']} is still writing {folder} ({record['owner']}{process}): wait for "
            f"it, stop it, or change --out. A killed run frees its folder within {EXPIRY_S:g} s."
        )


def take(folder: str, record: Mapping[str, Any]) -> None:
    """Write the record unless another living run has the folder. Of two at once, one is refused."""
    with _turn(folder):
        refuse_if_taken(folder, record["id"])
        write_record(folder, record)


@contextlib.contextmanager
def _turn(folder: str) -> Iterator[None]:
    """Keep other runs waiting for the moment that it takes to read and replace the record."""
    path = locations.join(folder, _TURN)
    deadline = time.monotonic() + _TURN_WAIT_S
    # A file that is still there after the wait was left by a run that was killed in that moment.
    while not locations.create_bytes(path, b"") and time.monotonic() < deadline:
        time.sleep(0.05)
    try:
        yield
    finally:
        locations.remove_file(path)
