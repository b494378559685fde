"""The warning that a recogniser could tell speakers or words apart by their bandwidth alone."""

import statistics
from collections.abc import Sequence
from typing import Literal

import numpy as np

from ..common.messages import counted, listed
from .recordings import Recordings

NARROWER = 0.8
"""A bandwidth under this share of the widest differs from it; 44.1 and 48 kHz count as alike."""


def bandwidth_warnings(corpora: Sequence[Recordings]) -> list[str]:
    """Warn of speakers and words whose median bandwidth is narrower than the others'."""
    if len(np.unique(np.concatenate([own.column("bandwidth_hz") for own in corpora]))) < 2:
        return []
    warnings = []
    nouns: tuple[Literal["speaker", "word"], ...] = ("speaker", "word")
    for noun in nouns:
        by_label: dict[str, list[int]] = {}
        for own in corpora:
            numbers = own.numbers(noun)
            in_order = own.column("bandwidth_hz")[np.argsort(numbers)]
            groups = np.split(in_order, np.cumsum(np.bincount(numbers))[:-1])
            for label, values in zip(own.labels(noun), groups, strict=False):
                by_label.setdefault(label, []).extend(values.tolist())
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
