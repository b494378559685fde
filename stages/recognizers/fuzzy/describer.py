"""The two-stage description of a clip: anchors, then what lies round them (Więźlak, 4.2)."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Frames, offsets_of
from .automata import INPUTS, REGIONS, Automata
from .front_end import AO, SHIFT_MS
from .memberships import memberships, possibilities
from .references import LABELS, NN, UC

MOST_LABELS = 3
_ANCHOR, _BEFORE, _BETWEEN, _AFTER = range(len(REGIONS))
# Longer sounds are found in pieces, which then merge.
_LONGEST_FRAMES = 30
_TABULATED_FRAMES = 200
_DIP_FRAMES, _RISE_FRAMES = 3, 2


@dataclass(frozen=True)
class Description:
    """A string of positions, each with up to three labels."""

    spans: Array
    """``(positions, 2)``: start and stop, in frames."""
    possibilities: Array
    """``(positions, labels)``."""


class Describer:
    """The network with fitted membership functions, laid out for the kernels."""

    def __init__(self, automata: Automata, edges: Array) -> None:
        self._settings, self._edges = automata, edges
        machines = [machine for _, machine in automata.network]
        paths = [p for machine in machines for p in sorted(machine.paths, key=lambda p: p.states)]
        self._limits = np.array([[path.on.get(name, 0) for name in INPUTS] for path in paths])
        lengths_ms = SHIFT_MS * np.arange(_TABULATED_FRAMES)
        self._network = (
            np.array([path.length_degrees(lengths_ms) for path in paths]),
            np.array([(row, *path.states) for row, path in enumerate(paths)]),
            offsets_of(len(machine.paths) for machine in machines),
            np.array([LABELS.index(machine.label) for machine in machines]),
            np.array([[region in machine.where for region in REGIONS] for machine in machines]),
            np.array([[label in (m.follows or LABELS) for label in LABELS] for m in machines]),
        )

    def inputs(self, frames: Frames) -> Array:
        """``(inputs, frames)``: the six terms, and two more from the overall amplitude."""
        level, count = frames[:, AO], len(frames)
        padded = level.take(np.arange(-_DIP_FRAMES, count + _DIP_FRAMES), mode="clip")
        shifted = np.array([padded[at : at + count] for at in range(2 * _DIP_FRAMES + 1)])
        sides = np.minimum(shifted[:_DIP_FRAMES].max(axis=0), shifted[-_DIP_FRAMES:].max(axis=0))
        dip = (sides - level) / self._settings.dip_db
        rise = (level - shifted[_DIP_FRAMES - _RISE_FRAMES]) / self._settings.rise_db
        terms = possibilities(memberships(frames, self._edges))
        return np.vstack([terms, np.clip(np.array([dip, rise]) - 0.5, 0, 1)])

    def describe(self, inputs: Array) -> Description:
        from .automaton_kernels import cover, label_span

        count, network = inputs.shape[1], self._network
        totals = np.zeros((len(self._limits), count + 1))
        np.cumsum(np.minimum(self._limits[:, :, None], inputs).max(axis=1), 1, out=totals[:, 1:])
        # Equation 11 names each frame by its most possible term.
        resonant = (inputs[:6].argmax(axis=0) == 0) & (inputs[INPUTS.index("dip")] < 0.5)
        runs = np.flatnonzero(np.diff(resonant, prepend=False, append=False)).reshape(-1, 2)
        anchors = [
            (start, stop, degrees)
            for start, stop in runs.tolist()
            if (degrees := label_span(totals, network, _ANCHOR, UC, start, stop)).any()
        ]
        found, first, before, cost = [], 0, UC, self._settings.segment_cost
        for anchor in (*anchors, None):
            region = _BEFORE if first == 0 else _BETWEEN if anchor else _AFTER
            end = anchor[0] if anchor else count
            segments = cover(totals, network, region, before, first, end, _LONGEST_FRAMES, cost)
            for start, stop, label in segments.tolist():
                found.append(
                    (start, stop, label_span(totals, network, region, before, start, stop))
                )
                before = label
            if anchor:
                found.append(anchor)
                first, before = anchor[1], int(anchor[2].argmax())
        return _tidied(found or [(0, count, np.eye(len(LABELS))[NN])], {a[0] for a in anchors})


def _tidied(found: list[tuple[int, int, Array]], anchor_starts: set[int]) -> Description:
    """Merges like neighbours, drops silent ends and keeps each position's best three labels."""
    spans: list[list[int]] = []
    rows: list[Array] = []
    for start, stop, degrees in found:
        if rows and start not in anchor_starts and rows[-1].argmax() == degrees.argmax():
            spans[-1][1], rows[-1] = stop, np.maximum(rows[-1], degrees)
        else:
            spans.append([start, stop])
            rows.append(degrees)
    table = np.array(rows)
    np.put_along_axis(table, np.argsort(-table, axis=1, kind="stable")[:, MOST_LABELS:], 0, axis=1)
    sounding = np.flatnonzero(table.argmax(axis=1) != UC)
    kept = slice(sounding[0], sounding[-1] + 1) if len(sounding) else slice(None)
    return Description(np.array(spans)[kept], table[kept])
