"""Labels of frames: taken from phone times, and gathered into runs."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Array
from ..vocabulary import PhoneTime


def frame_phones(times: Sequence[PhoneTime], first_s: float, shift_s: float, count: int) -> Array:
    """For each frame its position in ``times``, or -1; ``first_s`` is the first one's centre."""
    if not times:
        return np.full(count, -1)
    centres = first_s + shift_s * np.arange(count)
    starts, ends = np.array([(time.start_s, time.end_s) for time in times]).T
    at = np.searchsorted(starts, centres, side="right") - 1
    return np.where((at >= 0) & (centres < ends[at] + 1e-6), at, -1)


def run_edges(labels: Array) -> Array:
    """Where each run of equal labels starts, followed by the number of labels."""
    return np.concatenate([[0], np.flatnonzero(labels[1:] != labels[:-1]) + 1, [len(labels)]])


def timed(runs: Iterable[tuple[int, int, str]], first_s: float, shift_s: float) -> list[PhoneTime]:
    """Runs of (start, stop, label) in frames as times; ``first_s`` is the first frame's centre."""
    origin_s = first_s - shift_s / 2
    return [PhoneTime(origin_s + a * shift_s, origin_s + b * shift_s, name) for a, b, name in runs]
