"""One pass over a container, which gives its members in the order in which they lie."""

import io
import lzma
import posixpath
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import IO, Any, NamedTuple, Self

from ...stages import limits
from ...stages.errors import InputError
from .kinds import decompressed

DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError)
"""What the standard library raises for bytes that are not as they should be."""
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)


class Member(NamedTuple):
    name: str
    size: int
    open: Callable[[], IO[bytes]] | None
    """It works until the next member is asked for. None for what is not a plain file."""
    offset: int = 0
    """Where a plain tar file holds its bytes, or its place in a ZIP file's directory."""
    link: str = ""
    """The member that it stands for, if it is a link."""


@dataclass(frozen=True)
class Allowance:
    """How much a container may unpack to."""

    location: str
    packed_bytes: int

    def check(self, unpacked_bytes: int, members: int = 0) -> None:
        most = max(limits.MAX_UNPACKED_RATIO * self.packed_bytes, limits.ALWAYS_UNPACKED_BYTES)
        most = min(most, limits.MAX_UNPACKED_BYTES)
        if unpacked_bytes > most:
            raise InputError(
                f"{self.location} unpacks to {unpacked_bytes / 1e6:,.0f} MB or more, and the limit "
                f"for a file of its size is {most / 1e6:,.0f} MB. If you trust it, unpack it and "
                "name the folder."
            )
        if members > limits.MAX_MEMBERS:
            raise InputError(
                f"{self.location} has more than the limit of {limits.MAX_MEMBERS:,} files. "
                "Split it into shards."
            )


def plain_name(name: str) -> str:
    """A member's path from the top of its archive; empty if it leads outside."""
    path = posixpath.normpath(name.replace("\\", "/").lstrip("/"))
    return "" if path == "." or path.split("/")[0] == ".." else path


def zip_members(archive: zipfile.ZipFile, allowance: Allowance) -> Iterator[Member]:
    entries = archive.infolist()
    allowance.check(sum(entry.file_size for entry in entries), len(entries))
    for place, entry in sorted(enumerate(entries), key=lambda pair: pair[1].header_offset):
        name = _zip_name(entry)
        if name.endswith(("/", "\\")):
            continue
        if entry.flag_bits & _ENCRYPTED or entry.compress_type not in _ZIP_METHODS:
            cause = "encrypted" if entry.flag_bits & _ENCRYPTED else "packed by a rare method"
            raise InputError(
                f"{allowance.location}: {name} is {cause}. Unpack the archive, and name the folder."
            )
        if stat.S_ISLNK(entry.external_attr >> 16):
            with archive.open(entry) as file:
                target = file.read(4096).decode(errors="surrogateescape")
            yield Member(name, 0, None, link=_beside(name, target))
        else:
            yield Member(name, entry.file_size, partial(archive.open, entry), place)


def _zip_name(entry: zipfile.ZipInfo) -> str:
    """Many programs write UTF-8 names without saying so, which then pass for code page 437."""
    if not entry.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):
            return entry.filename.encode("cp437").decode()
    return entry.filename


def tar_members(file: IO[bytes], allowance: Allowance, in_place: bool) -> Iterator[Member]:
    """With ``in_place``, the file is not compressed, and the members' bytes may be passed over."""
    content: Any = file if in_place else _Limited(decompressed(file), allowance)
    options: dict[str, Any] = {"tarinfo": _StrictHeader, "ignore_zeros": True, "encoding": "utf-8"}
    mode: Any = "r:" if in_place else "r|"
    archive: Any
    with tarfile.open(fileobj=content, mode=mode, bufsize=1 << 16, **options) as archive:
        total = count = 0
        while entry := archive.next():
            archive.members.clear()  # It would keep a record of every member.
            total, count = total + entry.size, count + 1
            allowance.check(total, count)
            if entry.isreg() and not entry.issparse():
                opener = partial(archive.extractfile, entry)
                yield Member(entry.name, entry.size, opener, entry.offset_data)
            elif entry.issym():
                yield Member(entry.name, 0, None, link=_beside(entry.name, entry.linkname))
            elif not entry.isdir():
                yield Member(entry.name, 0, None, link=entry.linkname)


def _beside(name: str, target: str) -> str:
    return "" if target.startswith("/") else posixpath.join(posixpath.dirname(name), target)


class _StrictHeader(tarfile.TarInfo):
    """tarfile takes a damaged header, or a download cut between two members, for the end."""

    @classmethod
    def fromtarfile(cls, archive: Any) -> Self:
        try:
            header = super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            # The class of the error is the only sign of the zeros that end an archive.
            if type(error).__name__ == "EOFHeaderError":
                archive.has_ended = True
            elif not getattr(archive, "has_ended", False):
                raise tarfile.ReadError(f"{error} at byte {archive.offset:,}") from None
            raise
        archive.has_ended = False
        return header


class _Limited(io.RawIOBase):
    """Stops a stream that unpacks to too much, whatever its headers say."""

    def __init__(self, file: IO[bytes], allowance: Allowance) -> None:
        self._file, self._allowance, self._count = file, allowance, 0

    def read(self, size: int = -1) -> bytes:
        try:
            data = self._file.read(size)
        except OSError as error:
            # gzip and bz2 report damage as an OSError that the system did not raise.
            if error.errno is None and type(error).__name__ in ("OSError", "BadGzipFile"):
                raise tarfile.ReadError(str(error)) from error
            raise
        self._count += len(data)
        self._allowance.check(self._count)
        return data
