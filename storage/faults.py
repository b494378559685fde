"""Faults of a disk, a network or a machine, which say nothing about the file being read.

Such a fault may pass, so it is never stored as a verdict on a clip. The work is tried again, and
if the fault stays, the run stops with its cause.
"""

import errno
import time
from collections.abc import Callable
from typing import TypeVar

PAUSES_S = (0.2, 1.0, 3.0)
"""The wait before each further attempt."""

# What a network filesystem or a failing disk reports for a file that is in good order.
_PASSING = frozenset(
    getattr(errno, name)
    for name in ("EIO", "ESTALE", "ETIMEDOUT", "EAGAIN", "ENOTCONN", "EHOSTDOWN", "EREMOTEIO")
    if hasattr(errno, name)
)

Value = TypeVar("Value")


class PassingFault(Exception):
    """One attempt failed for a reason outside the file. The message is that reason."""


class ReadFailure(RuntimeError):
    """A file could not be read in any attempt, for a reason outside the file."""


def read_patiently(location: str, attempt: Callable[[], Value]) -> Value:
    """Return ``attempt()``, which is repeated while it raises ``PassingFault`` or ``OSError``."""
    pauses_s = iter(PAUSES_S)
    while True:
        try:
            return attempt()
        except (PassingFault, OSError) as fault:
            if (pause_s := next(pauses_s, None)) is None:
                raise ReadFailure(
                    f"{location} could not be read in {len(PAUSES_S) + 1} attempts: "
                    f"{cause_of(fault)}. Nothing was skipped or stored because of this, so give "
                    "the same command again once the cause is mended."
                ) from fault
        time.sleep(pause_s)


def despite_disk_faults(attempt: Callable[[], Value]) -> Value:
    """Return ``attempt()``, repeated on errors such as EIO and ESTALE. The last one is raised."""
    for pause_s in PAUSES_S:
        try:
            return attempt()
        except OSError as error:
            if error.errno not in _PASSING:
                raise
        time.sleep(pause_s)
    return attempt()


def cause_of(error: BaseException) -> str:
    """Describe an error in a phrase without a full stop."""
    said = str(getattr(error, "strerror", None) or error).rstrip(".")
    if said and isinstance(error, PassingFault | OSError):
        return said
    return f"{type(error).__name__}: {said}" if said else type(error).__name__
