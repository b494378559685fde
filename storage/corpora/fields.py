"""The values that several layouts share: labels, times, channels, splits and segments."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import takewhile

from ...stages.errors import InputError
from ..tables import parse_number

_SHOWN = 3
_SPLITS = {
    **dict.fromkeys(("train", "training", "trn"), "train"),
    **dict.fromkeys(("dev", "devel", "development", "val", "valid", "validation"), "dev"),
    **dict.fromkeys(("test", "testing", "tst", "eval", "evaluation"), "test"),
}
_CHANNELS = {"a": 1, "l": 1, "left": 1, "b": 2, "r": 2, "right": 2}
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,4}):([0-5]?\d(?:[.,]\d+)?)")


def some(items: Sequence[str], separator: str = ", ") -> str:
    """The first few items, and a count of the rest."""
    rest = f" and {len(items) - _SHOWN:,} more" if len(items) > _SHOWN else ""
    return separator.join(items[:_SHOWN]) + rest


def bare(label: str) -> str:
    """A label without what typing it may vary: case, width, spaces and punctuation."""
    folded = unicodedata.normalize("NFKC", label.replace("ʼ", "").replace("´", "")).casefold()
    return "".join(c for c in folded if not unicodedata.category(c).startswith(("P", "Z", "Cf")))


def shared_folders(paths: Sequence[Sequence[str]]) -> list[str]:
    """The folders that all the paths, given as lists of names, start with."""
    levels = takewhile(lambda names: len(set(names)) == 1, zip(*paths, strict=False))
    return [names[0] for names in levels]


def split_name(text: str) -> str:
    """``train``, ``dev`` or ``test`` for their usual spellings, and empty for anything else."""
    return _SPLITS.get(text.lower(), "")


def split_in(path: str) -> str:
    """The split that a part of a path is named for, as in ``data/train-00001``; the last counts."""
    return next(filter(None, map(split_name, reversed(re.split(r"[\W\d_]+", path)))), "")


def parse_time(text: str, place: str, what: str) -> float:
    """A time that is not negative, from ``1.5``, ``1,5`` or ``0:01.5``."""
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = clock.groups("0")
        return 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))
    value = parse_number(text)
    if value is None or value < 0:
        raise InputError(
            f"{place}: the {what} {text!r} is not a time. Give seconds, such as 1.25, with no "
            "unit and no thousands separator."
        )
    return value


def parse_channel(text: str, place: str) -> int:
    """A channel counted from 1, from its number or from A, B, left or right."""
    if re.fullmatch(r"[1-9]\d{0,3}", text):
        return int(text)
    if text.lower() not in _CHANNELS:
        raise InputError(
            f"{place}: {text!r} is not a channel. Count channels from 1, or write left or right; "
            "rename the column if it means something else."
        )
    return _CHANNELS[text.lower()]


def check_order(start_s: float | None, end_s: float | None, place: str) -> None:
    if end_s is not None and end_s <= (start_s or 0):
        raise InputError(
            f"{place}: the segment ends at {end_s:g} s, which is not after its start at "
            f"{start_s or 0:g} s."
        )


def segment_name(path: str, start_s: float | None, end_s: float | None) -> str:
    """``rec.wav#1.20-1.85``, with more decimals where the times have them."""

    def show(seconds: float) -> str:
        text = f"{seconds:.6f}"
        return text[:-4] + text[-4:].rstrip("0")

    if start_s is None and end_s is None:
        return path
    return f"{path}#{show(start_s or 0)}-{'' if end_s is None else show(end_s)}"
