"""What ``wordbench status`` shows of a run."""

import getpass
import secrets
import socket
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

ENDED = ("done", "failed", "cancelled")


@dataclass(frozen=True)
class Submission:
    """The state of one run, as a scheduler or the run's folder knows it."""

    id: str
    owner: str
    out: str
    submitted: float
    """In seconds since 1970, as is ``ended``."""
    state: str = "waiting"
    """``waiting`` for a worker, ``running``, ``cancelling``, or one of ``ENDED``."""
    stages: list[tuple[str, int, int]] = field(default_factory=list)
    """Each stage's name, finished tasks and planned tasks."""
    message: str = ""
    """The result, or the cause of failure."""
    notes: list[str] = field(default_factory=list)
    driver: str = ""
    starts: int = 0
    ended: float | None = None

    @classmethod
    def new(cls, out: str) -> Self:
        """Describe a run that this user starts now."""
        try:
            user = getpass.getuser()
        except (KeyError, OSError):
            user = "someone"
        return cls(secrets.token_hex(4), f"{user}@{socket.gethostname()}", out, time.time())

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> Self:
        """Read a record, ignoring any fields that a later release has added."""
        return cls(**{item.name: record[item.name] for item in fields(cls) if item.name in record})

    @property
    def stage(self) -> str:
        """The earliest stage with tasks left."""
        return next((name for name, done, planned in self.stages if done < planned), "")
