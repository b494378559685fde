"""Finding audio files, and noticing when they change."""

import os
from collections.abc import Sequence
from typing import Any

from ...stages.errors import InputError
from .. import locations
from ..corpora.place import is_audio_name
from ..locations import Location

_VERSION_FIELDS = ("ETag", "etag", "md5Hash", "LastModified", "mtime", "updated", "created")


def find_audio(location: Location) -> list[str]:
    """The file itself, or the audio files under a folder: absolute and sorted."""
    root = locations.absolute(location)
    if not locations.is_folder(root):
        if not locations.exists(root):
            raise InputError(f"{os.fspath(location)} does not exist. Check the path.")
        return [root]
    found = [locations.join(root, n) for n in locations.list_files(root) if is_audio_name(n)]
    if not found:
        raise InputError(f"{os.fspath(location)} holds no audio files. Check the path.")
    return found


def source_stamps(sources: Sequence[str]) -> list[str]:
    """For each source, a short string that changes whenever the file does; no file is opened."""
    listings: dict[str, dict[str, dict[str, Any]]] = {}
    stamps = {}
    for source in dict.fromkeys(sources):
        if locations.is_url(source):
            folder, _, name = source.rpartition("/")
            if folder not in listings:
                listings[folder] = locations.list_details(folder)
            stamps[source] = _remote_stamp(listings[folder].get(name))
        else:
            stamps[source] = _local_stamp(source)
    return [stamps[source] for source in sources]


def _local_stamp(path: str) -> str:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return "missing"
    # The change time catches a copy that keeps both the size and the modification time.
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def _remote_stamp(details: dict[str, Any] | None) -> str:
    if details is None:
        return "missing"
    version = next((details[field] for field in _VERSION_FIELDS if details.get(field)), None)
    # Where a filesystem cannot say that a file is unchanged, it counts as changed.
    return f"{details.get('size')}:{version or os.urandom(8).hex()}"
