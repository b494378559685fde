"""Finding audio files, and noticing when they change."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any

from ...stages.errors import InputError
from .. import locations
from ..corpora.place import is_audio_name
from ..faults import read_patiently
from ..locations import Location
from .sources import NO_SUCH_PATH

_MISSING, _DENIED = "missing", "denied"
OUT_OF_REACH = (_MISSING, _DENIED)
"""The stamps of a file that does not exist, and of one that this user may not read."""
_READABLE_BY_ALL = 0o444
_VERSION_FIELDS = ("ETag", "etag", "md5Hash", "LastModified", "mtime", "updated", "created")


def find_audio(location: Location) -> list[str]:
    """List the audio files under a folder, or the one file named, as sorted absolute paths."""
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
    """Give each source a short string that changes whenever the file does. No file is opened."""
    listings: dict[str, dict[str, dict[str, Any]]] = {}
    stamps = {}
    for source in dict.fromkeys(sources):
        if locations.is_url(source):
            folder, _, name = source.rpartition("/")
            if folder not in listings:
                listings[folder] = read_patiently(folder, partial(locations.list_details, folder))
            stamps[source] = _remote_stamp(listings[folder].get(name))
        else:
            stamps[source] = read_patiently(source, partial(_local_stamp, source))
    return [stamps[source] for source in sources]


def _local_stamp(path: str) -> str:
    try:
        status = os.stat(path)
    except ValueError:
        return _MISSING
    except PermissionError:
        return _DENIED
    except OSError as error:
        if error.errno not in NO_SUCH_PATH:
            raise
        return _MISSING
    if status.st_mode & _READABLE_BY_ALL != _READABLE_BY_ALL and not os.access(path, os.R_OK):
        return _DENIED
    # The change time catches a copy that keeps both the size and the modification time.
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def _remote_stamp(details: dict[str, Any] | None) -> str:
    if details is None:
        return _MISSING
    version = next((details[field] for field in _VERSION_FIELDS if details.get(field)), None)
    # Where a filesystem cannot say that a file is unchanged, it counts as changed.
    return f"{details.get('size')}:{version or os.urandom(8).hex()}"
