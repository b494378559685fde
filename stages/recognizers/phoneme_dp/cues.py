"""What segmentation looks at: energy, its tilt to either end, and how fast the spectrum moves."""

from enum import IntEnum

import numpy as np

from ...arrays import Array, Frames
from ...jit import helper, kernel

ENERGY, LOW, HIGH, CHANGE = range(4)
"""The columns of ``frame_cues``. The first three decide the primary segmentation."""
_DB = 10 / np.log(10)


class Motion(IntEnum):
    """The kinds of voiced frame in the secondary segmentation."""

    STATIONARY = 0
    QUASI_STATIONARY = 1
    TRANSIENT = 2
    LONG_TRANSIENT = 3
    DIP = 4


@kernel
def frame_cues(spectra: Frames, offsets: Array) -> Array:
    """``(frames, 4)`` in decibels, from natural logarithms of band energies.

    They are the energy under the clip's peak, the shares of the lowest and the highest quarter of
    the bands, and the root-mean-square change of the bands from the frame before to the next.
    """
    cues = np.empty((len(spectra), 4), np.float32)
    for clip in range(len(offsets) - 1):
        own = slice(offsets[clip], offsets[clip + 1])
        _fill_cues(spectra[own], cues[own])
    return cues


@helper
def _fill_cues(spectra: Frames, cues: Array) -> None:
    count, bands = spectra.shape
    quarter = max(1, bands // 4)
    for at in range(count):
        before, after = spectra[max(at - 1, 0)], spectra[min(at + 1, count - 1)]
        total, low, high, change = 0.0, 0.0, 0.0, 0.0
        for band in range(bands):
            power = np.exp(spectra[at, band])
            total += power
            low += power if band < quarter else 0.0
            high += power if band >= bands - quarter else 0.0
            change += (after[band] - before[band]) ** 2
        cues[at, ENERGY] = _DB * np.log(total)
        cues[at, LOW] = _DB * np.log(low / total)
        cues[at, HIGH] = _DB * np.log(high / total)
        cues[at, CHANGE] = _DB * np.sqrt(change / bands) * (0.5 if 0 < at < count - 1 else 1.0)
    peak = -np.inf
    for at in range(count):
        peak = max(peak, cues[at, ENERGY])
    for at in range(count):
        cues[at, ENERGY] -= peak


@kernel
def frame_motions(
    cues: Array,
    voiced: Array,
    offsets: Array,
    stationary: float,
    transient: float,
    long: int,
    dip_db: float,
) -> Array:
    """A ``Motion`` for each voiced frame, and -1 for the others.

    A transient of ``long`` frames is a long one. A dip lies ``dip_db`` under a peak on both sides.
    """
    motions = np.full(len(cues), -1)
    for clip in range(len(offsets) - 1):
        own = slice(offsets[clip], offsets[clip + 1])
        _mark_changes(cues[own], voiced[own], stationary, transient, long, motions[own])
        _mark_dips(cues[own], voiced[own], dip_db, motions[own])
    return motions


@helper
def _mark_changes(
    cues: Array, voiced: Array, stationary: float, transient: float, long: int, motions: Array
) -> None:
    count, run = len(cues), 0
    for at in range(count):
        change = cues[at, CHANGE]
        run = run + 1 if voiced[at] and change > transient else 0
        if run >= long:
            for inside in range(at - run + 1, at + 1):
                motions[inside] = Motion.LONG_TRANSIENT.value
        elif run:
            motions[at] = Motion.TRANSIENT.value
        elif voiced[at]:
            steady = change <= stationary
            motions[at] = Motion.STATIONARY.value if steady else Motion.QUASI_STATIONARY.value


@helper
def _mark_dips(cues: Array, voiced: Array, dip_db: float, motions: Array) -> None:
    count = len(cues)
    earlier, later = np.empty(count), -np.inf
    for at in range(count):
        earlier[at] = max(earlier[at - 1] if at else -np.inf, cues[at, ENERGY])
        earlier[at] = earlier[at] if voiced[at] else -np.inf
    for at in range(count - 1, -1, -1):
        later = max(later, cues[at, ENERGY]) if voiced[at] else -np.inf
        if voiced[at] and cues[at, ENERGY] <= min(earlier[at], later) - dip_db:
            motions[at] = Motion.DIP.value
