"""Phone times that come with a corpus: HTK ``.lab``, TIMIT ``.phn`` and Praat TextGrids."""

import errno
import os
import re
from collections.abc import Sequence

from ..stages.errors import InputError
from ..stages.vocabulary import PhoneTime
from . import locations
from .corpora.corpus import Clip
from .faults import read_patiently
from .requests import map_requests
from .text import read_lines
from .textgrid import read_textgrid

_EXTENSIONS = (".phn", ".lab", ".textgrid")
_PHONE_TIER = re.compile(r"(?:(.*) - )?(?:phones?|phonemes?|phon|segments?|mau)", re.IGNORECASE)
_TIME = re.compile(r"\d+(\.\d*)?")
_UNLISTABLE = (errno.EACCES, errno.EPERM, errno.ELOOP, errno.ENAMETOOLONG, errno.EINVAL)
_HTK_UNITS_PER_S = 1e7
_TIMIT_RATE_HZ = 16000


def find_label_files(sources: Sequence[str]) -> dict[str, list[str]]:
    """Find the label files beside audio files, under the same name. Each folder is listed once."""
    folders = list(set(map(os.path.dirname, sources)))
    beside = dict(zip(folders, map_requests(_label_files_in, folders), strict=True))
    found: dict[str, list[str]] = {}
    for source in sources if any(beside.values()) else ():
        folder, name = os.path.split(source)
        if beside[folder] and (files := beside[folder].get(os.path.splitext(name)[0])):
            found[source] = files
    return found


class PhoneTimeReader:
    """Reads clips' phone times, with their labels as written. Each file is read once."""

    def __init__(self) -> None:
        self._tiers: dict[str, dict[str, list[PhoneTime]]] = {}

    def read(self, clip: Clip, location: str, rate_hz: int) -> list[PhoneTime]:
        """The phones inside the clip, timed from its start; none if the file holds no phones."""
        if location not in self._tiers:
            self._tiers[location] = _read_tiers(location, rate_hz)
        tiers = self._tiers[location]
        spans = next(iter(tiers.values())) if len(tiers) == 1 else tiers.get(clip.speaker, [])
        start_s, end_s = clip.start_s or 0.0, clip.end_s or float("inf")
        return [
            PhoneTime(max(s.start_s, start_s) - start_s, min(s.end_s, end_s) - start_s, s.phone)
            for s in spans
            if min(s.end_s, end_s) - max(s.start_s, start_s) > 1e-4
        ]


def _label_files_in(folder: str) -> dict[str, list[str]]:
    def attempt() -> list[str]:
        try:
            return locations.list_names(folder)
        except OSError as error:
            # Any other fault may pass, and must not make the labels go missing without a word.
            if locations.is_url(folder) or error.errno not in _UNLISTABLE:
                raise
            return []

    names = [name for name in read_patiently(folder, attempt) if name.lower().endswith(_EXTENSIONS)]
    files: dict[str, list[str]] = {}
    for name in sorted(names, key=lambda n: _EXTENSIONS.index(n[n.rindex(".") :].lower())):
        files.setdefault(name[: name.rindex(".")], []).append(locations.join(folder, name))
    return files


def _read_tiers(location: str, rate_hz: int) -> dict[str, list[PhoneTime]]:
    """Tiers of phones by the speaker that they name, if any."""
    if location.lower().endswith(".textgrid"):
        return {
            match[1] or "": [PhoneTime(*interval) for interval in intervals]
            for name, intervals in read_textgrid(location).items()
            if (match := _PHONE_TIER.fullmatch(name))
        }
    rows = [(n, cells) for n, line in enumerate(read_lines(location), 1) if (cells := line.split())]
    if header := next((at + 1 for at, (_, cells) in enumerate(rows) if cells == ["#"]), 0):
        # Festival's form: after a header, each line has an end time, a colour and a label.
        ends = [(n, cells[0], cells[-1]) for n, cells in rows[header:]]
        starts = ["0", *(end for _, end, _ in ends)]
        rows = [
            (n, [start, end, label]) for start, (n, end, label) in zip(starts, ends, strict=False)
        ]
    # A .lab file may be a transcript without times, as forced aligners take them.
    if not rows or len(rows[0][1]) < 3 or not all(map(_TIME.fullmatch, rows[0][1][:2])):
        return {}
    rows = [(number, cells) for number, cells in rows if cells != ["."]]
    reached = 0.0
    for number, cells in rows:
        timed = len(cells) >= 3 and all(map(_TIME.fullmatch, cells[:2]))
        if not timed or not reached <= float(cells[0]) <= float(cells[1]):
            raise InputError(
                f"{location}, line {number}: expected a start, an end and a phone, in the order "
                f"of time, but found {' '.join(cells)[:40]!r}."
            )
        reached = float(cells[0])
    units: float = rate_hz or _TIMIT_RATE_HZ
    if location.lower().endswith(".lab"):
        in_seconds = any("." in cells[1] for _, cells in rows) and reached < 1e5
        units = 1 if in_seconds else _HTK_UNITS_PER_S
    return {"": [PhoneTime(float(c[0]) / units, float(c[1]) / units, c[2]) for _, c in rows]}
