"""Whether a file or folder is there, and what a file holds."""

import os

from ..faults import despite_disk_faults
from .paths import Location, absolute, filesystem, fresh_filesystem, is_on_s3, is_url


def exists(location: Location) -> bool:
    if not is_url(location):
        return os.path.exists(absolute(location))
    system, path = fresh_filesystem(location)
    return bool(system.exists(path))


def is_folder(location: Location) -> bool:
    if not is_url(location):
        return os.path.isdir(absolute(location))
    system, path = fresh_filesystem(location)
    if not is_on_s3(location):
        return bool(system.isdir(path))
    try:
        return bool(system.info(path)["type"] == "directory")  # s3fs's isdir lists all of it.
    except FileNotFoundError:
        return False


def read_bytes(location: Location) -> bytes:
    """Read a whole file. Raises ``OSError``, or ``FileNotFoundError`` when it is absent."""
    if is_url(location):
        system, path = filesystem(location)
        return bytes(system.cat_file(path))

    def attempt() -> bytes:
        with open(absolute(location), "rb", buffering=0) as file:
            return file.read()

    return despite_disk_faults(attempt)


def read_range(location: Location, start: int, count: int) -> bytes:
    """Read ``count`` bytes of a file, or as many as it has, from the offset ``start``."""
    if is_url(location):
        system, path = filesystem(location)
        return bytes(system.cat_file(path, start=start, end=start + count))
    with open(location, "rb") as file:
        file.seek(start)
        return file.read(count)
