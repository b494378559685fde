"""The two-stage description of a clip: anchors, then what lies round them (Więźlak, 4.2)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Frames, offsets_of
from .automata import INPUTS, REGIONS, Automata
from .front_end import AO, SHIFT_MS
from .memberships import TERMS, memberships, possibilities
from .references import LABELS, NN, UC

MOST_LABELS = 3
ANCHOR, BEFORE, BETWEEN, AFTER = range(len(REGIONS))
# Longer sounds are found in pieces, which then merge.
_LONGEST_FRAMES = 30
_TABULATED_FRAMES = 200
# Possibilities that agree to this many digits are equal.
_DIGITS = 9
_DIP_FRAMES, _RISE_FRAMES = 3, 2


@dataclass(frozen=True)
class Description:
    """A string of positions, each with up to three labels."""

    spans: Array
    """``(positions, 2)``: start and stop, in frames."""
    possibilities: Array
    """``(positions, labels)``."""


class Position(NamedTuple):
    """A segment in frames, and its possibility of each label."""

    start: int
    stop: int
    degrees: Array


class Region(NamedTuple):
    """The frames before the first anchor, between two, or after the last."""

    kind: int
    start: int
    stop: int
    follows: int
    """The label of the segment before it."""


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

    def describe_frames(self, frames: Frames) -> Description:
        return self.describe(self.inputs(frames))

    def describe(self, inputs: Array) -> Description:
        totals = self.totals(inputs)
        anchors, regions = self.first_stage(inputs, totals)
        found = self.second_stage(totals, regions[0])
        for anchor, region in zip(anchors, regions[1:], strict=True):
            found += [anchor, *self.second_stage(totals, region)]
        nothing = Position(0, inputs.shape[1], np.eye(len(LABELS))[NN])
        return tidied(found or [nothing], {anchor.start for anchor in anchors})

    def totals(self, inputs: Array) -> Array:
        """``(paths, frames + 1)``: the running sum of each path's degree in each frame."""
        totals = np.zeros((len(self._limits), inputs.shape[1] + 1))
        np.cumsum(np.minimum(self._limits[:, :, None], inputs).max(axis=1), 1, out=totals[:, 1:])
        return totals

    def first_stage(self, inputs: Array, totals: Array) -> tuple[list[Position], list[Region]]:
        """The anchors, and the regions round them, of which there is one more."""
        # Equation 11 names each frame by its most possible term.
        resonant = (inputs[: len(TERMS)].argmax(axis=0) == 0) & (inputs[INPUTS.index("dip")] < 0.5)
        runs = np.flatnonzero(np.diff(resonant, prepend=False, append=False)).reshape(-1, 2)
        anchors = [
            Position(start, stop, degrees)
            for start, stop in runs.tolist()
            if (degrees := self._degrees(totals, ANCHOR, UC, start, stop)).any()
        ]
        stops = [*(anchor.start for anchor in anchors), inputs.shape[1]]
        regions = [Region(BEFORE, 0, stops[0], UC)]
        for anchor, stop in zip(anchors, stops[1:], strict=True):
            kind = AFTER if anchor is anchors[-1] else BETWEEN
            regions.append(Region(kind, anchor.stop, stop, int(anchor.degrees.argmax())))
        return anchors, regions

    def second_stage(self, totals: Array, region: Region) -> list[Position]:
        """The segments with which the automata cover a region."""
        from .automaton_kernels import cover

        (kind, first, end, before), network = region, self._network
        cost, found = self._settings.segment_cost, []
        margin = 10.0**-_DIGITS if self._settings.exact_ties else 0.0
        segments = cover(totals, network, kind, before, first, end, _LONGEST_FRAMES, cost, margin)
        for start, stop, label in segments.tolist():
            found.append(Position(start, stop, self._degrees(totals, kind, before, start, stop)))
            before = label
        return found

    def _degrees(self, totals: Array, kind: int, before: int, start: int, stop: int) -> Array:
        from .automaton_kernels import label_span

        degrees = label_span(totals, self._network, kind, before, start, stop)
        return degrees.round(_DIGITS) if self._settings.exact_ties else degrees


def tidied(found: list[Position], anchor_starts: set[int]) -> Description:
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
