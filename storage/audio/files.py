"""Finding audio files, and noticing when they change."""

import os
from collections.abc import Sequence
from functools import partial

from ...stages.errors import InputError
from .. import locations
from ..corpora.place import is_audio_name
from ..faults import read_patiently
from ..locations import Location
from ..requests import map_requests
from .sources import NO_SUCH_PATH

_MISSING, _DENIED = "missing", "denied"
OUT_OF_REACH = (_MISSING, _DENIED)
"""The stamps of a file that does not exist, and of one that this user may not read."""
_READABLE_BY_ALL = 0o444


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
    distinct = dict.fromkeys(sources)
    remote = {source: source.rpartition("/") for source in distinct if locations.is_url(source)}
    folders = list({folder for folder, _, _ in remote.values()})
    listings = dict(zip(folders, map_requests(_listing, folders), strict=True))
    stamps = {
        url: listings[folder].get(name, _MISSING) for url, (folder, _, name) in remote.items()
    }
    local = [source for source in distinct if source not in remote]
    stamps.update(zip(local, map_requests(_patient_stamp, local), strict=True))
    return [stamps[source] for source in sources]


def _listing(folder: str) -> dict[str, str]:
    return read_patiently(folder, partial(locations.list_versions, folder))


def _patient_stamp(path: str) -> str:
    try:
        return _local_stamp(path)
    except OSError:
        return read_patiently(path, partial(_local_stamp, path))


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
