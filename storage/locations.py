"""Local paths and fsspec URLs behind one set of functions.

Local paths never touch fsspec: it is slow to import, and takes ``[`` and ``*`` for wildcards.
"""

import contextlib
import os
import posixpath
import re
from typing import Any, TypeAlias

from ..stages.errors import InputError

Location: TypeAlias = str | os.PathLike[str]

# Two letters at least, since ``C://`` is a drive.
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+)://")
_FILE_SCHEME = "file://"


def is_url(location: Location) -> bool:
    """Whether fsspec is needed to reach it. A ``file://`` URL counts as a local path."""
    text = os.fspath(location)
    return _SCHEME.match(text) is not None and not text.startswith(_FILE_SCHEME)


def absolute(location: Location) -> str:
    """The form that means the same in any working directory."""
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


def parent(location: Location) -> str:
    """The absolute location of the folder that holds it."""
    text = absolute(location)
    if not is_url(text):
        return os.path.dirname(text)
    scheme, _, rest = text.partition("://")
    return f"{scheme}://{posixpath.dirname(rest)}"


def name(location: Location) -> str:
    """The last part, with its extension."""
    return os.path.basename(absolute(location))


def filesystem(location: Location) -> tuple[Any, str]:
    """The fsspec filesystem that holds a location, and its path there."""
    import fsspec

    text = absolute(location)
    if not is_url(text):
        return fsspec.filesystem("file"), text
    scheme = text.partition("://")[0]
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


def _fresh(location: Location) -> tuple[Any, str]:
    # fsspec remembers listings for the life of the process, and other processes write too.
    system, path = filesystem(location)
    system.invalidate_cache(path)
    return system, path


def exists(location: Location) -> bool:
    if not is_url(location):
        return os.path.exists(absolute(location))
    system, path = _fresh(location)
    return bool(system.exists(path))


def is_folder(location: Location) -> bool:
    if not is_url(location):
        return os.path.isdir(absolute(location))
    system, path = _fresh(location)
    return bool(system.isdir(path))


def read_bytes(location: Location) -> bytes:
    """A file's content. Raises ``OSError`` (``FileNotFoundError`` when it is absent)."""
    if not is_url(location):
        with open(absolute(location), "rb") as file:
            return file.read()
    system, path = filesystem(location)
    return bytes(system.cat_file(path))


def write_bytes(location: Location, data: bytes) -> None:
    """Write a file, and the folders above it. A reader sees the old content or all the new."""
    if is_url(location):
        system, path = filesystem(location)
        system.pipe_file(path, data)
        return
    path = absolute(location)
    folder = os.path.dirname(path)
    os.makedirs(folder, exist_ok=True)
    partial = os.path.join(folder, f".{os.urandom(8).hex()}.partial")
    try:
        with open(partial, "xb") as file:
            file.write(data)
        os.replace(partial, path)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(partial)
        raise


def list_details(folder: Location) -> dict[str, dict[str, Any]]:
    """fsspec's details of each entry of a folder, by name. An absent folder has none."""
    system, path = _fresh(folder)
    try:
        entries = system.ls(path, detail=True)
    except (FileNotFoundError, NotADirectoryError):
        return {}
    return {posixpath.basename(entry["name"].rstrip("/")): entry for entry in entries}


def list_names(folder: Location) -> list[str]:
    """The names directly in a folder, sorted. An absent folder has none."""
    if is_url(folder):
        return sorted(list_details(folder))
    try:
        return sorted(os.listdir(absolute(folder)))
    except (FileNotFoundError, NotADirectoryError):
        return []


def _is_hidden(entry: str) -> bool:
    return entry.startswith(".") or entry == "__MACOSX"


def list_files(folder: Location) -> list[str]:
    """Every file under a folder, relative to it with ``/``, sorted.

    Hidden files and folders (``._*``, ``.DS_Store``, ``.git``) are left out. Links are followed,
    except those that lead back to a folder above them.
    """
    if is_url(folder):
        system, path = _fresh(folder)
        start = len(path.rstrip("/")) + 1
        names = (found[start:] for found in system.find(path) if not found.endswith("/"))
        return sorted(n for n in names if n and not any(map(_is_hidden, n.split("/"))))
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
