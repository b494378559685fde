"""The warning that a recogniser could tell speakers or words apart by their bandwidth alone."""

import statistics
from collections.abc import Sequence

from ..common.messages import counted, listed
from .recordings import Recording

NARROWER = 0.8
"""A bandwidth under this share of the widest differs from it; 44.1 and 48 kHz count as alike."""


def bandwidth_warnings(recordings: Sequence[Recording]) -> list[str]:
    """Warnings by the median bandwidth of each speaker and word."""
    if len({recording.bandwidth_hz for recording in recordings}) < 2:
        return []
    warnings = []
    for noun in ("speaker", "word"):
        by_label: dict[str, list[int]] = {}
        for recording in recordings:
            by_label.setdefault(getattr(recording.clip, noun), []).append(recording.bandwidth_hz)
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
