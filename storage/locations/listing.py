"""What folders hold, and the version of each file. A run lists a remote folder only once."""

import contextlib
import os
import posixpath
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from .paths import Location, absolute, fresh_filesystem, is_url

_VERSION_FIELDS = ("ETag", "etag", "md5Hash", "LastModified", "mtime", "updated", "created")

_listings: ContextVar[dict[str, dict[str, str]] | None] = ContextVar("listings", default=None)


@contextlib.contextmanager
def listing_once() -> Iterator[None]:
    """Inside the block, remember what remote folders hold, so that none is listed twice."""
    token = _listings.set({} if _listings.get() is None else _listings.get())
    try:
        yield
    finally:
        _listings.reset(token)


def version(location: Location) -> str:
    """Give a text that changes whenever a file does."""
    if is_url(location):
        system, path = fresh_filesystem(location)
        return _version(system.info(path))
    status = os.stat(location)
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def list_details(folder: Location) -> dict[str, dict[str, Any]]:
    """Ask fsspec for the details of each name in a folder. An absent folder has no names."""
    system, path = fresh_filesystem(folder)
    try:
        entries = system.ls(path, detail=True)
    except (FileNotFoundError, NotADirectoryError):
        return {}
    return {posixpath.basename(entry["name"].rstrip("/")): entry for entry in entries}


def list_versions(folder: Location) -> dict[str, str]:
    """Give each name in a remote folder with a text that changes whenever that file does.

    The text is empty for a subfolder. An absent folder has no names.
    """
    known = _listings.get()
    if known is not None and absolute(folder) in known:
        return known[absolute(folder)]
    versions = {name: _version(details) for name, details in list_details(folder).items()}
    if known is not None:
        known[absolute(folder)] = versions
    return versions


def list_names(folder: Location) -> list[str]:
    """List the names directly in a folder, sorted. An absent folder has none."""
    if is_url(folder):
        return sorted(list_versions(folder))
    try:
        return sorted(os.listdir(absolute(folder)))
    except (FileNotFoundError, NotADirectoryError):
        return []


def list_files(folder: Location) -> list[str]:
    """List every file under a folder, relative to it with ``/``, sorted.

    Hidden files and folders (``._*``, ``.DS_Store``, ``.git``) are left out. Links are followed,
    except those that lead back to a folder above them.
    """
    if is_url(folder):
        names = _list_remote_files(absolute(folder))
        return sorted(name for name in names if not any(map(_is_hidden, name.split("/"))))
    files: list[str] = []
    pending: list[tuple[str, str, tuple[str, ...]]] = [(absolute(folder), "", ())]
    while pending:
        path, prefix, above = pending.pop()
        real = os.path.realpath(path)
        if real in above:
            continue
        with os.scandir(path) as entries:
            for entry in entries:
                if _is_hidden(entry.name):
                    continue
                if entry.is_dir():
                    pending.append((entry.path, f"{prefix}{entry.name}/", (*above, real)))
                else:
                    files.append(prefix + entry.name)
    return sorted(files)


def _version(details: dict[str, Any]) -> str:
    if details.get("type") == "directory":
        return ""
    version = next((details[field] for field in _VERSION_FIELDS if details.get(field)), None)
    # Where a filesystem cannot say that a file is unchanged, it counts as changed.
    return f"{details.get('size')}:{version or os.urandom(8).hex()}"


def _list_remote_files(folder: str) -> list[str]:
    """List a whole tree in one pass, and remember each of its folders."""
    known = _listings.get()
    if known is not None and known.get(folder) and all(known[folder].values()):
        return list(known[folder])
    system, path = fresh_filesystem(folder)
    start = len(path.rstrip("/")) + 1
    names = []
    listings: dict[str, dict[str, str]] = {}
    for found, details in system.find(path, detail=True).items():
        if (name := found[start:]) and not name.endswith("/"):
            names.append(name)
            version = _version(details)
            while name:
                name, _, last = name.rpartition("/")
                listings.setdefault(f"{folder}/{name}".rstrip("/"), {})[last] = version
                version = ""
    if known is not None:
        known.update(listings)
    return names


def _is_hidden(entry: str) -> bool:
    return entry.startswith(".") or entry == "__MACOSX"
