"""Praat TextGrids, in the long and the short text form."""

import math
import os
import re
from typing import NamedTuple

from ..stages.errors import InputError
from .locations import Location
from .text import clean_label, decode_text, read_content

# The two forms hold the same strings, numbers and flags in the same order. The long one adds
# words such as "xmin =" and "item [1]:", which match no group here.
_TOKEN = re.compile(
    r'"(?P<text>(?:[^"]|"")*+)"|<(?P<flag>\w+)>|![^\n]*|\[[^\]\n]*\]'
    r"|(?<![^\s=])(?P<number>[+-]?(?:\d++[.,]?\d*+|\.\d++)(?:[eE][+-]?\d+)?)(?!\S)"
)


class TierInterval(NamedTuple):
    start_s: float
    end_s: float
    label: str


def read_textgrid(location: Location, encoding: str | None = None) -> dict[str, list[TierInterval]]:
    """The interval tiers by name, in the file's order, unlabelled intervals included.

    Point tiers are left out. A second tier with the name ``x`` is called ``x (2)``.
    """
    where = os.fspath(location)
    data = read_content(location)
    if data.startswith(b"ooBinaryFile"):
        raise InputError(f"{where} is a binary TextGrid. In Praat, choose 'Save as text file'.")
    tokens = _Tokens(decode_text(data, where, encoding), where)
    if not (tokens.text().startswith("ooTextFile") and tokens.text() == "TextGrid"):
        raise InputError(f"{where} is not a TextGrid. In Praat, choose 'Save as text file'.")
    tokens.number(), tokens.number()
    tiers: dict[str, list[TierInterval]] = {}
    for _ in range(tokens.count() if tokens.take("flag") == "exists" else 0):
        kind = tokens.text()
        if kind not in ("IntervalTier", "TextTier"):
            raise tokens.error(f"expected a tier, found {kind[:40]!r}")
        name = unique = clean_label(tokens.text())
        tokens.number(), tokens.number()
        if kind == "TextTier":
            for _ in range(tokens.count()):
                tokens.number(), tokens.text()
            continue
        copies = 1
        while unique in tiers:
            copies += 1
            unique = f"{name} ({copies})"
        tiers[unique] = [_interval(tokens) for _ in range(tokens.count())]
    tokens.finish()
    return tiers


class _Tokens:
    def __init__(self, text: str, where: str) -> None:
        self._text, self._where, self._at = text, where, 0
        self._matches = (match for match in _TOKEN.finditer(text) if match.lastgroup)

    def error(self, cause: str) -> InputError:
        line = self._text.count("\n", 0, self._at) + 1
        return InputError(
            f"{self._where}, line {line}: {cause}. Open the TextGrid in Praat and save it again."
        )

    def take(self, kind: str) -> str:
        match = next(self._matches, None)
        self._at = match.start() if match else len(self._text.rstrip())
        if match is None:
            raise self.error(f"the file ends where a {kind} should follow")
        if match.lastgroup != kind:
            raise self.error(f"expected a {kind}, found {match.group()[:40]!r}")
        return match.group(kind)

    def text(self) -> str:
        return self.take("text").replace('""', '"')

    def number(self) -> float:
        value = float(self.take("number").replace(",", "."))
        if not math.isfinite(value):
            raise self.error("a number is far too large")
        return value

    def count(self) -> int:
        value = self.number()
        if value < 0 or not value.is_integer():
            raise self.error(f"{value:g} is not a count")
        return int(value)

    def finish(self) -> None:
        if match := next(self._matches, None):
            self._at = match.start()
            raise self.error("there are more intervals or tiers than its sizes say")


def _interval(tokens: _Tokens) -> TierInterval:
    interval = TierInterval(tokens.number(), tokens.number(), clean_label(tokens.text()))
    if interval.end_s < interval.start_s:
        raise tokens.error(f"an interval runs from {interval.start_s:g} to {interval.end_s:g} s")
    return interval
