"""Correctness of recognition and of description for each class (Więźlak, section 5)."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...arrays import Array
from ...recognizer import Measures
from ...vocabulary import PhoneTime
from .describer import Description
from .front_end import FRAME_MS, SHIFT_MS
from .references import LABELS, NN, RC, RS, describe_phones

TOLERANCE_S = 0.02
_GROUPS = {"resonants": [RS, RC]} | {LABELS[label]: [label] for label in range(NN)}


def correctness(clips: Iterable[tuple[Description, float, Sequence[PhoneTime]]]) -> Measures:
    """From each clip's description, the time of its first frame, and its phone times.

    Recognition is the share of a class's reference segments that were found, and description the
    share of its output segments that were right. A pair must overlap, give or take 20 ms, and no
    segment counts twice. With all labels, a position that is right by a lesser label counts as
    output of that class, and no longer of its first.
    """
    counts = np.zeros((2, len(_GROUPS), 3), int)
    for description, onset_s, times in clips:
        references = describe_phones([time.phone for time in times])
        labels = np.array([reference.label for reference in references])
        truth = np.array([(times[r.first].start_s, times[r.last].end_s) for r in references])
        spans = onset_s + (description.spans * SHIFT_MS + (FRAME_MS - SHIFT_MS) / 2) / 1000
        overlaps = (truth[:, :1] < spans[:, 1] + TOLERANCE_S) & (
            spans[:, 0] - TOLERANCE_S < truth[:, 1:]
        )
        first = description.possibilities.argmax(axis=1)
        read = first.copy()
        partners = _paired(overlaps & (labels[:, None] == first), np.full(len(first), -1))
        partners = _paired(overlaps & (description.possibilities.T[labels] > 0), partners)
        read[partners >= 0] = labels[partners[partners >= 0]]
        for case, output in enumerate((first, read)):
            for group, members in enumerate(_GROUPS.values()):
                wanted, given = np.isin(labels, members), np.isin(output, members)
                right = _paired(overlaps[wanted][:, given], np.full(given.sum(), -1)) >= 0
                counts[case, group] += right.sum(), wanted.sum(), given.sum()
    return {
        f"{name} {coefficient}, {case} %": (int(counts[c, g, 0]), int(counts[c, g, total]))
        for g, name in enumerate(_GROUPS)
        for c, case in enumerate(("first label", "all labels"))
        for total, coefficient in ((1, "recognition"), (2, "description"))
        if counts[c, g, total]
    }


def _paired(allowed: Array, partners: Array) -> Array:
    """For each column its row, or -1: each row that is still free takes the first free column."""
    partners, taken = partners.copy(), set(partners.tolist())
    for row, column in np.argwhere(allowed).tolist():
        if row not in taken and partners[column] < 0:
            partners[column] = row
            taken.add(row)
    return partners
