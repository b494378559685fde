"""The fsspec filesystem behind ``archive://FILE!/MEMBER``."""

import errno
import os
from typing import IO, Any

from fsspec import AbstractFileSystem

from .. import locations
from .archive import Archive, open_archive


class ArchiveFileSystem(AbstractFileSystem):  # type: ignore[misc]
    """Read-only. A member's version is that of its archive."""

    protocol = locations.ARCHIVE

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        return _details(*_find(path), path.rstrip("/"))

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[Any]:
        archive, folder = _find(path)
        if folder not in archive.folders:
            raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), path)
        entries = [
            _details(archive, f"{folder}/{name}".lstrip("/"), f"{path.rstrip('/')}/{name}")
            for name in sorted(archive.folders[folder])
        ]
        return entries if detail else [entry["name"] for entry in entries]

    def open(self, path: str, mode: str = "rb", **_: Any) -> IO[bytes]:
        if mode != "rb":
            raise PermissionError(errno.EROFS, "Nothing is written into an archive", path)
        archive, name = _find(path)
        if name not in archive.index.rows:
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
        return archive.open(name)

    def cat_file(self, path: str, **_: Any) -> bytes:
        with self.open(path) as file:
            return file.read()


def _find(path: str) -> tuple[Archive, str]:
    location, name = locations.split_member(f"{locations.ARCHIVE}://{path}")
    if name is not None:
        archive = open_archive(location)
        if name in archive.index.rows or name in archive.folders:
            return archive, name
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)


def _details(archive: Archive, name: str, path: str) -> dict[str, Any]:
    if name in archive.folders:
        return {"name": path, "type": "directory", "size": 0}
    return {"name": path, "type": "file", "size": archive.size(name), "etag": archive.stamp}
