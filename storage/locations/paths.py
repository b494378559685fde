"""The names of local paths and URLs, and the filesystem that holds each."""

import os
import posixpath
import re
from importlib import import_module
from typing import Any, TypeAlias
from urllib.parse import unquote

from ...stages.errors import InputError

Location: TypeAlias = str | os.PathLike[str]

# Two letters at least, since ``C://`` is a drive.
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+)://")
_FILE_SCHEME = "file://"
ARCHIVE = "archive"
"""The scheme of a member of an archive, as in ``archive:///data/words.zip!/yes/1.wav``."""


def is_url(location: Location) -> bool:
    """Whether fsspec is needed to reach a location. A ``file://`` URL counts as a local path."""
    text = os.fspath(location)
    return "://" in text and _SCHEME.match(text) is not None and not text.startswith(_FILE_SCHEME)


def is_on_s3(location: Location) -> bool:
    return os.fspath(location).startswith(("s3://", "s3a://"))


def absolute(location: Location) -> str:
    """Return the form of a location that means the same in any working directory."""
    text = os.fspath(location)
    if "\0" in text:
        raise InputError(f"{text!r} cannot be a path: it holds a null character.")
    if is_url(text):
        scheme, _, rest = text.partition("://")
        return f"{scheme}://{rest.rstrip('/')}"
    text = text.removeprefix(_FILE_SCHEME)
    if "\\" in text and not os.path.lexists(text):
        text = text.replace("\\", "/")  # Written on Windows.
    return os.path.abspath(os.path.expanduser(text))


def join(location: Location, *parts: str) -> str:
    """Append relative parts. A part that is itself absolute, or a URL, starts afresh."""
    text = os.fspath(location)
    for part in parts:
        if is_url(part) or os.path.isabs(part) or part.startswith(_FILE_SCHEME):
            text = absolute(part)
        elif is_url(text):
            scheme, _, rest = text.partition("://")
            text = f"{scheme}://{posixpath.normpath(posixpath.join(rest, part))}"
        else:
            text = os.path.join(text, part)
    return text


def anchored(location: str, folder: str) -> str:
    """Make a location absolute, taking a relative one from ``folder``."""
    return absolute(join(folder, os.path.expanduser(location)))


def parent(location: Location) -> str:
    """Return the absolute location of the folder that holds a location."""
    text = absolute(location)
    if not is_url(text):
        return os.path.dirname(text)
    scheme, _, rest = text.partition("://")
    return f"{scheme}://{posixpath.dirname(rest)}"


def name(location: Location) -> str:
    """Return the last part of a location, with its extension."""
    return os.path.basename(absolute(location))


def in_archive(archive: str, member: str) -> str:
    """Return the URL of a member or a folder in the archive at an absolute location."""
    holder = archive.replace("%", "%25").replace("!", "%21").replace("://", ":%2F%2F", 1)
    return f"{ARCHIVE}://{holder}!/{member}".rstrip("/")


def split_member(location: str) -> tuple[str, str | None]:
    """Undo ``in_archive``. Any other location comes back as it is, with None for the member."""
    holder, mark, member = location.removeprefix(f"{ARCHIVE}://").partition("!")
    if not (mark and location.startswith(f"{ARCHIVE}://")):
        return location, None
    return unquote(holder), member.strip("/")


def filesystem(location: Location) -> tuple[Any, str]:
    """Return the fsspec filesystem that holds a location, and its path there."""
    import fsspec

    text = absolute(location)
    if not is_url(text):
        return fsspec.filesystem("file"), text
    scheme = text.partition("://")[0]
    if scheme == ARCHIVE:
        # Named as text, because the archives' code is built on this module.
        module = import_module("..archives.filesystem", __package__)
        return module.ArchiveFileSystem(), text.partition("://")[2]
    try:
        system, path = fsspec.core.url_to_fs(text)
    except ImportError as error:
        if scheme in ("s3", "s3a"):
            raise InputError(
                f"{text} is on S3, which needs the s3 extra: pip install 'wordbench[s3]'."
            ) from error
        raise InputError(f"{text} needs a package that is not installed: {error}") from error
    except ValueError as error:
        raise InputError(
            f"{text} cannot be reached ({error}). Give a local path or a URL such as s3://."
        ) from error
    return system, path


def fresh_filesystem(location: Location) -> tuple[Any, str]:
    """Give ``filesystem`` without the listings that fsspec keeps, since other processes write."""
    system, path = filesystem(location)
    system.invalidate_cache(path)
    return system, path
