"""What a worker must have in common with the client, and finding out whether it has.

Each ``problem`` function runs on the worker and gives the end of a sentence, or nothing.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

from ...cluster.errors import ClusterError
from ...storage import locations
from ...storage.locations import remove_file
from ...storage.store import USAGE, Store, digest

_FOLDERS = ("cluster", "pipeline", "stages", "storage")
_SOURCES = (".py", ".toml", ".tsv", ".txt")
_LIBRARIES = ("numba", "numpy", "scipy", "soundfile", "soxr")


@cache
def installation() -> str:
    """Name this installation by its version and a hash of its code, which may have been edited.

    The answer is kept, because a process goes on running what it has imported.
    """
    top = Path(__file__).parents[2]
    files = sorted(
        (file.relative_to(top).as_posix(), digest(file.read_bytes().replace(b"\r\n", b"\n")))
        for folder in _FOLDERS
        for file in (top / folder).rglob("[!.]*")
        if file.suffix in _SOURCES
    )
    return f"{_version('wordbench')} (code {digest(files)[:8]})"


def libraries() -> dict[str, str]:
    return {name: _version(name) for name in _LIBRARIES}


def installation_problem(expected: str) -> str:
    if installation() == expected:
        return ""
    return (
        f"has wordbench {installation()}, and this machine {expected}. Install the same one there "
        "and restart it."
    )


def library_problem(expected: Mapping[str, str]) -> str:
    return ", ".join(
        f"{name} {found} in place of {expected[name]}"
        for name, found in libraries().items()
        if found != expected[name]
    )


def file_problem(files: Sequence[str]) -> str:
    for file in files:
        if not is_readable(file):
            return (
                f"cannot read {file}. Put it on a filesystem that every worker has at the same "
                "path, or on S3."
            )
    return ""


def is_readable(location: str) -> bool:
    archive, member = locations.split_member(location)
    if member is not None:
        return is_readable(archive)
    if not locations.is_url(location):
        return os.access(location, os.R_OK)
    try:
        return locations.exists(location)
    except Exception:
        return False


@dataclass(frozen=True)
class Expected:
    installation: str
    store: Store
    lease: str
    """A file that the client has just written: a folder of the same name elsewhere lacks it."""

    def problem(self) -> str:
        if problem := installation_problem(self.installation):
            return problem
        try:
            locations.read_bytes(self.store.path(self.lease))
            probe = f"{USAGE}/{os.urandom(16).hex()}.used"
            self.store.put(probe, b"[]")
            remove_file(self.store.path(probe))
        except FileNotFoundError:
            return (
                f"does not see the store {self.store.location}. Give --store a folder that every "
                "worker has at the same path, or an s3:// URL."
            )
        except Exception as error:
            reason = getattr(error, "strerror", None) or error
            return f"cannot use the store {self.store.location}: {reason}"
        return ""


def refuse(problems: Mapping[str, str]) -> None:
    """Raise for the first of the problems, which are by worker, and name who else has one."""
    if problems:
        (name, problem), *others = problems.items()
        names = ", the ".join(other for other, _ in others[:3])
        more = f" and {len(others) - 3} more" if len(others) > 3 else ""
        raise ClusterError(
            f"The {name} {problem}" + (f" Also unfit: the {names}{more}." if others else "")
        )


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
