"""Opening the file that holds a clip, and telling the file's own defects from passing faults."""

import contextlib
import errno
import os
import stat
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

from ...stages.errors import InputError
from .. import locations
from ..archives import DamagedMember
from ..faults import PassingFault, cause_of
from . import containers
from .containers import BadFileError, Circumstance

NO_SUCH_PATH = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.ENAMETOOLONG, errno.EINVAL)
"""The errors that mean that a path leads to no file."""


@dataclass(frozen=True)
class Unreadable:
    """Stands for a clip that cannot be used. The reason follows the clip's name in a message."""

    reason: str
    circumstance: Circumstance = ""
    """Set when the reason lies with this machine, so that another one might read the clip."""

    @classmethod
    def of(cls, error: BadFileError) -> "Unreadable":
        return cls(str(error), error.circumstance)


@contextlib.contextmanager
def open_source(source: str) -> Iterator[tuple[BinaryIO, bytes, int]]:
    """Open a file, and give it with its first bytes and its size.

    What is wrong with the file itself is a ``BadFileError``. A fault of the disk or the network is
    an ``OSError`` or a ``PassingFault``, also when it strikes inside the ``with`` block.
    """
    remote = locations.is_url(source)
    try:
        with _open_remote(source) if remote else _open_local(source) as file:
            head = file.read(containers.HEAD_BYTES)
            containers.check_not_placeholder(head)
            yield file, head, file.seek(0, os.SEEK_END)
    except (BadFileError, InputError, PassingFault, OSError):
        raise
    except Exception as error:
        if not remote:
            raise
        # The errors of remote filesystems have no common class.
        raise PassingFault(cause_of(error)) from error


class WatchedFile:
    """A file for soundfile's callbacks, which would swallow its errors and see an early end.

    It keeps the first error, and raises it when the ``with`` block ends. It also hides the file's
    name, from which soundfile would guess a format.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._error: BaseException | None = None

    def __enter__(self) -> "WatchedFile":
        return self

    def __exit__(self, *_: object) -> None:
        if self._error is not None:
            raise self._error from None

    def read(self, count: int) -> bytes:
        if self._error is None:
            try:
                return self._file.read(count)
            except BaseException as error:
                self._error = error
        return b""

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._position(lambda: self._file.seek(offset, whence))

    def tell(self) -> int:
        return self._position(self._file.tell)

    def _position(self, move: Callable[[], int]) -> int:
        try:
            return move()
        except BaseException as error:
            # A damaged header can send libsndfile to an impossible place, which is no fault.
            impossible = isinstance(error, ValueError | OverflowError) or (
                isinstance(error, OSError) and error.errno in (errno.EINVAL, errno.EOVERFLOW)
            )
            if self._error is None and not impossible:
                self._error = error
            return -1


def _open_remote(source: str) -> BinaryIO:
    system, path = locations.filesystem(source)
    try:
        file: BinaryIO = system.open(path, "rb")
    except (FileNotFoundError, NotADirectoryError):
        raise BadFileError(f"file not found: {source}", "access") from None
    except IsADirectoryError:
        raise BadFileError("a folder or device, not a file") from None
    except DamagedMember as error:
        raise BadFileError(error.reason) from None
    except OSError:
        system.invalidate_cache(path)  # The next attempt must ask the server again.
        raise
    return file


def _open_local(source: str) -> BinaryIO:
    try:
        if not stat.S_ISREG(os.stat(source).st_mode):
            raise BadFileError("a folder or device, not a file")
        return open(source, "rb", buffering=0)
    except (FileNotFoundError, NotADirectoryError):
        link = " (a broken link)" if os.path.islink(source) else ""
        raise BadFileError(f"file not found{link}: {source}", "access") from None
    except ValueError as error:
        raise BadFileError(f"cannot be opened: {error}", "access") from None
    except OSError as error:
        if not isinstance(error, PermissionError) and error.errno not in NO_SUCH_PATH:
            raise
        raise BadFileError(f"cannot be opened: {cause_of(error)}", "access") from None
