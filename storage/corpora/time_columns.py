"""The columns of a table that cut long recordings, under the headers that editors give them."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from ...stages.errors import InputError
from ...stages.limits import MAX_CLIP_S
from .. import locations
from ..tables import Table, header_key, parse_number
from .fields import check_order, parse_time, some

Span: TypeAlias = tuple[float | None, float | None]
_Times: TypeAlias = list[float | None]

_ROLES = {
    "start": "start|begin|beginning|beg|onset|xmin|tmin|from",
    "end": "end|ending|stop|finish|xmax|tmax|to|until",
    "offset": "offset",
    "duration": "duration|dur|length|len|delta",
}
_UNITS = {
    "s": "hhmmssms|ssmsec|seconds?|secs?|s",
    "ms": "milliseconds?|millis|msecs?|ms",
    "us": "microseconds?|usecs?|us",
    "samples": "samples?|samps?|sampsamples|samplesamples",
    "frames": "frames?|pal|ntsc",
}
_PER_SECOND = {"s": 1, "ms": 1000, "us": 1_000_000}
_FILLER = "(?:time|timestamp|t|word|segment|seg|clip|utterance|utt|interval|in|at|pos|index|idx)*"
_ROLE = "|".join(f"(?P<{role}>{names})" for role, names in _ROLES.items())
_ANY_UNIT = "|".join(_UNITS.values())
_HEADER = re.compile(
    f"{_FILLER}(?P<before>samples?|frames?)?(?:{_ROLE}){_FILLER}(?P<after>{_ANY_UNIT})?"
)
_NUMBERED_PAIRS = (("t0", "t1"), ("t1", "t2"), ("in", "out"), ("time1", "time2"))
_TIME_LIKE = re.compile(r"start|begin|onset|(?<![a-z])(end|stop|time)|[tx]m(in|ax)", re.IGNORECASE)
_RATE_HEADERS = ("samplerate", "samplingrate", "sr", "fs", "ratehz")
_RAVEN_OFFSET = "fileoffsets"
_AGREEMENT_S = 0.002


class Cuts(NamedTuple):
    spans: Sequence[Span]
    columns: set[str]
    """The columns that hold times, and are therefore no groups."""
    warnings: list[str]


class _Column(NamedTuple):
    name: str
    unit: str


def read_cuts(table: Table, free: Sequence[str], source_of: Callable[[int], str]) -> Cuts:
    """Each row's start and end in seconds, from those of the ``free`` columns that give them."""
    found = _by_role(table, free)
    # "Offset" is the end beside an onset, as phoneticians have it, and otherwise the start.
    if "offset" in found and not ("start" in found and "end" in found):
        found["end" if "start" in found else "start"] = found.pop("offset")
    used = {column.name for columns in found.values() for column in columns}
    if "start" not in found and "end" not in found:
        # The length of a whole file cuts nothing, and a word's length may be a group.
        used = {name for name in used if "dur" in header_key(name)}
        unused = [name for name in free if name not in used]
        return Cuts([(None, None)] * len(table), used, _unused_times(table, unused))
    if "start" not in found or not ("end" in found or "duration" in found):
        has, lacks = ("start", "'end' or 'duration'") if "start" in found else ("end", "'start'")
        raise InputError(
            f"{table.location} has {has} times but no column headed {lacks}. Add one, or rename "
            f"the column {found[has][0].name!r} if it does not cut the recordings."
        )
    reader, warnings = _Reader(table, source_of), list[str]()
    starts = reader.times(found["start"], "start", warnings)
    if "end" in found:
        ends = reader.times(found["end"], "end", warnings)
    else:
        ends = _added(starts, reader.times(found["duration"], "duration", warnings))
    for row, (start_s, end_s) in enumerate(zip(starts, ends, strict=True)):
        if (start_s is None) != (end_s is None):
            raise InputError(
                f"{table.place(row)}: only one of start and end. Give both, or neither."
            )
        check_order(start_s, end_s, table.place(row))
    _check_unit(table, found["start"][0], starts, ends)
    # Raven counts its times through a whole series of files, and gives the start in each apart.
    if raven := [_Column(name, "s") for name in free if header_key(name) == _RAVEN_OFFSET]:
        lengths = _added([None if start is None else -start for start in starts], ends)
        starts = reader.times(raven, "offset", warnings)
        ends = _added(starts, lengths)
        used.add(raven[0].name)
    return Cuts(list(zip(starts, ends, strict=True)), used, warnings)


def uncut(table: Table, free: Sequence[str]) -> Cuts:
    """For rows that hold their own audio, which has been cut already."""
    found = _by_role(table, free)
    times = [column.name for role in ("start", "end") for column in found.get(role, ())]
    lengths = {name for name in free if "dur" in header_key(name)}
    warning = (
        f"{table.location} has times ({some(list(map(repr, times)))}), but each row's audio is "
        "used whole. To cut recordings, list them in a manifest."
    )
    return Cuts([(None, None)] * len(table), {*times, *lengths}, [warning] if times else [])


def _by_role(table: Table, free: Sequence[str]) -> dict[str, list[_Column]]:
    """For each role its columns, the plainest header and the finest unit first."""
    found: dict[str, list[_Column]] = {}
    for name in free:
        match = _HEADER.fullmatch(header_key(name))
        if match is None:
            continue
        role = next(role for role in _ROLES if match[role])
        written = match["after"] or match["before"] or "s"
        unit = next(unit for unit, names in _UNITS.items() if re.fullmatch(names, written))
        if match[role] not in ("from", "to", "length", "len") or _is_numeric(table.columns[name]):
            found.setdefault(role, []).append(_Column(name, unit))
    keys = {header_key(name): name for name in free}
    for pair in _NUMBERED_PAIRS:
        present = all(key in keys and _is_numeric(table.columns[keys[key]]) for key in pair)
        if present and not found.keys() & {"start", "end"}:
            found["start"], found["end"] = ([_Column(keys[key], "s")] for key in pair)
    order = list(_UNITS)
    for role, columns in found.items():
        columns.sort(key=lambda c: (header_key(c.name) != role, order.index(c.unit)))
    return found


class _Reader:
    def __init__(self, table: Table, source_of: Callable[[int], str]) -> None:
        self._table = table
        self._source_of = source_of
        self._rates_hz: dict[str, int] = {}
        self._stated = next((n for n in table.columns if header_key(n) in _RATE_HEADERS), "")

    def times(self, columns: Sequence[_Column], role: str, warnings: list[str]) -> _Times:
        """From the first column. ELAN writes each time in several units, which should agree."""
        first, *others = columns
        times = self._seconds(first, role)
        for other in (column for column in others if column.unit in _PER_SECOND):
            pairs = zip(times, self._seconds(other, role), strict=True)
            if any(abs((a or 0) - (b or 0)) > _AGREEMENT_S for a, b in pairs):
                warnings.append(
                    f"{self._table.location} has {role} times under both {first.name!r} and "
                    f"{other.name!r}, and they differ. Those under {first.name!r} are used."
                )
        return times

    def _seconds(self, column: _Column, role: str) -> _Times:
        table = self._table
        if column.unit == "frames":
            raise InputError(
                f"{table.location}: {column.name!r} counts frames, whose length is not known. Give "
                f"seconds, or head the column {role}_sample if it counts samples."
            )
        return [
            parse_time(cell, table.place(row), role)
            / (_PER_SECOND.get(column.unit) or self._rate_hz(row))
            if cell
            else None
            for row, cell in enumerate(table.columns[column.name])
        ]

    def _rate_hz(self, row: int) -> float:
        if stated := self._stated and parse_number(self._table.columns[self._stated][row]):
            return stated
        source = self._source_of(row)
        if source not in self._rates_hz:
            self._rates_hz[source] = _file_rate_hz(source, self._table.place(row))
        return self._rates_hz[source]


def _file_rate_hz(source: str, place: str) -> int:
    import soundfile

    system, path = locations.filesystem(source)
    try:
        with system.open(path, "rb") as file:
            return int(soundfile.info(file).samplerate)
    except (OSError, TypeError, soundfile.SoundFileError):
        raise InputError(
            f"{place}: the times count samples, but the rate of {source} cannot be read. Check "
            "the file, or add a column sample_rate."
        ) from None


def _added(starts: _Times, lengths: _Times) -> _Times:
    return [
        None if length is None else round((start or 0) + length, 9)
        for start, length in zip(starts, lengths, strict=True)
    ]


def _check_unit(table: Table, column: _Column, starts: _Times, ends: _Times) -> None:
    spans = [(start or 0, end) for start, end in zip(starts, ends, strict=True) if end is not None]
    too_long = all(end - start > MAX_CLIP_S and end.is_integer() for start, end in spans)
    if len(spans) > 1 and too_long and column.unit == "s":
        raise InputError(
            f"{table.place(0)}: read as seconds, every clip lasts over {MAX_CLIP_S:g} s. Head the "
            "columns start_ms and end_ms, or start_sample and end_sample."
        )


def _is_numeric(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells[:200] if cell]
    return bool(filled) and all(re.fullmatch(r"[\d:]*[.,]?\d+", cell) for cell in filled)


def _unused_times(table: Table, free: Sequence[str]) -> list[str]:
    """A warning about columns that look like times by their headers, or by their values."""
    numeric = [name for name in free if _is_numeric(table.columns[name])]
    suspects = dict.fromkeys(name for name in numeric if _TIME_LIKE.search(name))
    for first, second in pairwise(free):
        if first in numeric and second in numeric:
            cells = zip(table.columns[first][:200], table.columns[second], strict=False)
            pairs = [(parse_number(a) or 0, parse_number(b) or 0) for a, b in cells]
            if all(0 < b - a < 10 for a, b in pairs) and any(b % 1 for _, b in pairs):
                suspects |= dict.fromkeys((first, second))
    if not suspects:
        return []
    return [
        f"{table.location} has columns that look like times ({some(list(map(repr, suspects)))}), "
        "but whole files are used. To cut them, head two columns start and end."
    ]
