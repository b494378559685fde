"""Pieces of sentences that messages share."""

import difflib
from collections.abc import Collection, Sequence


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(items: Sequence[str], most: int = 5) -> str:
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def closest(name: str, known: Collection[str], otherwise: str | None = None) -> str:
    """The end of a sentence about an unknown name: the likely one, or else the choice."""
    if likely := difflib.get_close_matches(name, list(known), n=1):
        return f"did you mean {likely[0]}?"
    return otherwise or f"choose from {listed(list(known), 20)}."
