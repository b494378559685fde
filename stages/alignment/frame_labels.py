"""Labels of frames, gathered into runs and given their times."""

from collections.abc import Iterable

import numpy as np

from ..arrays import Array
from ..vocabulary import PhoneTime


def run_edges(labels: Array) -> Array:
    """Where each run of equal labels starts, followed by the number of labels."""
    return np.concatenate([[0], np.flatnonzero(labels[1:] != labels[:-1]) + 1, [len(labels)]])


def timed(runs: Iterable[tuple[int, int, str]], first_s: float, shift_s: float) -> list[PhoneTime]:
    """Runs of (start, stop, label) in frames as times; ``first_s`` is the first frame's centre."""
    origin_s = first_s - shift_s / 2
    return [PhoneTime(origin_s + a * shift_s, origin_s + b * shift_s, name) for a, b, name in runs]
