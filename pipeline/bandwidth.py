"""The warning that a recogniser could tell speakers or words apart by their bandwidth alone."""

import statistics
from collections.abc import Iterable

from ..storage.corpora import Clip
from .phrases import counted, listed

NARROWER = 0.8
"""A bandwidth under this share of the widest differs from it; 44.1 and 48 kHz count as alike."""


def bandwidth_warnings(measured: Iterable[tuple[Clip, int]]) -> list[str]:
    """Warnings from each clip's bandwidth in hertz, by the median of each speaker and word."""
    pairs = [(clip, hz) for clip, hz in measured if hz]
    if len({hz for _, hz in pairs}) < 2:
        return []
    warnings = []
    for noun in ("speaker", "word"):
        by_label: dict[str, list[int]] = {}
        for clip, hz in pairs:
            by_label.setdefault(getattr(clip, noun), []).append(hz)
        medians = {label: statistics.median_high(values) for label, values in by_label.items()}
        widest = max(medians.values())
        narrow = sorted((hz, label) for label, hz in medians.items() if hz < NARROWER * widest)
        if narrow:
            shown = listed([f"{label} {hz / 1000:.3g} kHz" for hz, label in narrow])
            warnings.append(
                f"Bandwidth differs by {noun}: it reaches {widest / 1000:.3g} kHz, but less for "
                f"{counted(len(narrow), noun)} ({shown}). A system that analyses more than the "
                f"lowest {narrow[0][0] / 1000:.3g} kHz also measures the recording equipment."
            )
    return warnings
