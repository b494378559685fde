"""Writing files so that no reader sees a part of one, and removing them."""

import contextlib
import errno
import glob
import os
import re
import shutil
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from ..faults import despite_disk_faults
from ..requests import map_requests
from .paths import Location, absolute, filesystem, fresh_filesystem, is_on_s3, is_url
from .reading import exists

Content: TypeAlias = bytes | memoryview

_REPLACE_PAUSES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)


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
        system, path = fresh_filesystem(folder)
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
    if files and is_on_s3(files[0]) and not any(map(glob.has_magic, files)):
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
