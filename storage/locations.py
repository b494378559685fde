"""Local paths and fsspec URLs behind one set of functions.

Local paths never touch fsspec: it is slow to import, and takes ``[`` and ``*`` for wildcards.
"""

import contextlib
import errno
import glob
import os
import posixpath
import re
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from importlib import import_module
from typing import Any, TypeAlias
from urllib.parse import unquote

from ..stages.errors import InputError
from .faults import despite_disk_faults
from .requests import map_requests

Location: TypeAlias = str | os.PathLike[str]
Content: TypeAlias = bytes | memoryview

# Two letters at least, since ``C://`` is a drive.
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+)://")
_FILE_SCHEME = "file://"
ARCHIVE = "archive"
"""The scheme of a member of an archive, as in ``archive:///data/words.zip!/yes/1.wav``."""
_REPLACE_PAUSES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)
_VERSION_FIELDS = ("ETag", "etag", "md5Hash", "LastModified", "mtime", "updated", "created")

_listings: ContextVar[dict[str, dict[str, str]] | None] = ContextVar("listings", default=None)


def is_url(location: Location) -> bool:
    """Whether fsspec is needed to reach a location. A ``file://`` URL counts as a local path."""
    text = os.fspath(location)
    return _SCHEME.match(text) is not None and not text.startswith(_FILE_SCHEME)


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
        module = import_module(".archives.filesystem", __package__)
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
    if not _is_on_s3(location):
        return bool(system.isdir(path))
    try:
        return bool(system.info(path)["type"] == "directory")  # s3fs's isdir lists all of it.
    except FileNotFoundError:
        return False


def _is_on_s3(location: Location) -> bool:
    return os.fspath(location).startswith(("s3://", "s3a://"))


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


def version(location: Location) -> str:
    """Give a text that changes whenever a file does."""
    if is_url(location):
        system, path = _fresh(location)
        return _version(system.info(path))
    status = os.stat(location)
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def write_bytes(location: Location, data: Content) -> None:
    """Write a file, and the folders above it. A reader sees the old content or all the new."""
    if is_url(location):
        system, path = filesystem(location)
        system.pipe_file(path, bytes(data))
    else:
        despite_disk_faults(lambda: _write_local(absolute(location), [data], _replace))


def write_blocks(location: Location, blocks: Iterable[bytes]) -> None:
    """Write a file as ``write_bytes`` does, without ever holding all its content in memory."""
    if not is_url(location):
        _write_local(absolute(location), blocks, _replace)
        return
    system, path = filesystem(location)
    with system.open(path, "wb") as file:
        for block in blocks:
            file.write(block)


def create_bytes(location: Location, data: Content) -> bool:
    """Write a file unless it exists, and say whether this call wrote it.

    Of several writers exactly one succeeds, where the filesystem has hard links or conditional
    writes. Elsewhere a writer only looks first, so two that start at one instant may both write.
    """
    try:
        if is_url(location):
            _create_remote(location, data)
        else:
            despite_disk_faults(lambda: _write_local(absolute(location), [data], _link))
    except FileExistsError:
        return False
    return True


def remove_file(location: Location) -> None:
    """Remove a file if it exists."""
    with contextlib.suppress(FileNotFoundError):
        if is_url(location):
            system, path = filesystem(location)
            system.rm_file(path)
        else:
            os.unlink(location)


def remove_tree(folder: str) -> None:
    """Remove a folder with all that it holds. A link to a folder is removed, and not followed."""
    if is_url(folder):
        system, path = _fresh(folder)
        remove_files([f"{folder}{file[len(path) :]}" for file in system.find(path)])
    elif os.path.islink(folder):
        os.unlink(folder)
    else:
        shutil.rmtree(folder)


def remove_partial_files(folder: str) -> None:
    """Remove what killed writers left under a folder. At a URL they leave nothing."""
    for above, _, names in () if is_url(folder) else os.walk(folder):
        for leftover in filter(re.compile(r"\.[0-9a-f]{16}\.partial").fullmatch, names):
            remove_file(os.path.join(above, leftover))


def remove_files(files: Sequence[str]) -> None:
    """Remove those of the files that exist. S3 takes up to a thousand in one request."""
    if files and _is_on_s3(files[0]) and not any(map(glob.has_magic, files)):
        filesystem(files[0])[0].rm(list(files))
        # Such a request hides a refusal, which one for a single file reports.
        if not exists(files[0]):
            return
    list(map_requests(remove_file, files))


def _create_remote(location: Location, data: Content) -> None:
    system, path = filesystem(location)
    try:
        system.pipe_file(path, bytes(data), mode="create")
    except FileExistsError:
        raise
    except Exception:
        # Some services lack conditional writes, and others report a lost race in their own way.
        if exists(location):
            raise FileExistsError(path) from None
        system.pipe_file(path, bytes(data))


def _write_local(path: str, blocks: Iterable[Content], publish: Callable[[str, str], None]) -> None:
    folder = os.path.dirname(path)
    if not os.path.isdir(folder):
        try:
            os.makedirs(folder, exist_ok=True)
        except FileExistsError as error:
            raise NotADirectoryError(errno.ENOTDIR, "Not a directory", error.filename) from None
    partial = os.path.join(folder, f".{os.urandom(8).hex()}.partial")
    try:
        with open(partial, "xb") as file:
            file.writelines(blocks)
        publish(partial, path)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(partial)


def _replace(partial: str, path: str) -> None:
    """Windows refuses to replace a file for as long as a reader or a virus scanner has it open."""
    for pause_s in _REPLACE_PAUSES_S:
        with contextlib.suppress(PermissionError):
            os.replace(partial, path)
            return
        time.sleep(pause_s)
    os.replace(partial, path)


def _link(partial: str, path: str) -> None:
    try:
        os.link(partial, path)
    except FileExistsError:
        raise
    except OSError:
        # FAT and some network filesystems have no hard links.
        if os.path.lexists(path):
            raise FileExistsError(path) from None
        _replace(partial, path)


@contextlib.contextmanager
def listing_once() -> Iterator[None]:
    """Inside the block, remember what remote folders hold, so that none is listed twice."""
    token = _listings.set({} if _listings.get() is None else _listings.get())
    try:
        yield
    finally:
        _listings.reset(token)


def list_versions(folder: Location) -> dict[str, str]:
    """Give each name in a remote folder with a text that changes whenever that file does.

    The text is empty for a subfolder. An absent folder has no names.
    """
    known = _listings.get()
    if known is not None and absolute(folder) in known:
        return known[absolute(folder)]
    system, path = _fresh(folder)
    try:
        entries = system.ls(path, detail=True)
    except (FileNotFoundError, NotADirectoryError):
        entries = []
    versions = {posixpath.basename(entry["name"].rstrip("/")): _version(entry) for entry in entries}
    if known is not None:
        known[absolute(folder)] = versions
    return versions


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
    system, path = _fresh(folder)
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


def list_names(folder: Location) -> list[str]:
    """List the names directly in a folder, sorted. An absent folder has none."""
    if is_url(folder):
        return sorted(list_versions(folder))
    try:
        return sorted(os.listdir(absolute(folder)))
    except (FileNotFoundError, NotADirectoryError):
        return []


def _is_hidden(entry: str) -> bool:
    return entry.startswith(".") or entry == "__MACOSX"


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
