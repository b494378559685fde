"""A table of figures, as every kind of report takes it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..results.result import RunResult


@dataclass(frozen=True)
class ResultTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """The columns after these hold figures."""


def titled(result: RunResult, title: str) -> str:
    """The title, with what limits the figures under it."""
    limits = ["synthetic speech"] if result.synthetic else []
    limits += [] if result.speakers_known else ["not for new speakers"]
    return f"{title} ({', '.join(limits)})" if limits else title
