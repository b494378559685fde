"""The two-stage description of clips: anchors, then what lies round them (Więźlak, 4.2).

A batch is described at once. Its clips lie end to end, and frames are counted through them all.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...arrays import Array, Frames, kernel_input, offsets_from, offsets_of
from ...lazy import LazyModule
from ...packing import Packed
from ...ragged import owners, runs_within, stacked_rows, without_quiet_ends
from .automata import INPUTS, REGIONS, Automata
from .front_end import AO, SHIFT_MS
from .memberships import TERMS, memberships, possibilities
from .references import LABELS, NN, UC

if TYPE_CHECKING:
    from . import automaton_kernels
else:
    automaton_kernels = LazyModule(".automaton_kernels", __package__)

MOST_LABELS = 3
GROUP_FRAMES = 1 << 14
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


@dataclass(frozen=True)
class Descriptions(Description):
    """The strings of a batch. Clip ``i`` has the positions ``offsets[i] : offsets[i + 1]``."""

    offsets: Array
    first_frames: Array

    def __iter__(self) -> Iterator[Description]:
        """Each clip's own description, with frames counted from its first."""
        for first, (a, b) in zip(self.first_frames, pairwise(self.offsets), strict=True):
            yield Description(self.spans[a:b] - first, self.possibilities[a:b])


class Positions(NamedTuple):
    """Segments in frames, and their possibilities of each label."""

    homes: Array
    """The region that each lies in. An anchor has the region that follows it."""
    starts: Array
    stops: Array
    degrees: Array


class Regions(NamedTuple):
    """The frames before each clip's first anchor, between two, and after its last."""

    clips: Array
    kinds: Array
    starts: Array
    stops: Array
    follows: Array
    """The label of the segment before each."""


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

    def inputs(self, clips: Packed) -> Array:
        """``(inputs, frames)``: the six terms, and two more from the overall amplitude."""
        level = clips.frames[:, AO]
        shifted = stacked_rows(Packed(level[:, None], clips.offsets), _DIP_FRAMES, 1).T.copy()
        sides = np.minimum(shifted[:_DIP_FRAMES].max(axis=0), shifted[-_DIP_FRAMES:].max(axis=0))
        dip = (sides - level) / self._settings.dip_db
        rise = (level - shifted[_DIP_FRAMES - _RISE_FRAMES]) / self._settings.rise_db
        terms = possibilities(memberships(clips.frames, self._edges))
        return np.vstack([terms, np.clip(np.array([dip, rise]) - 0.5, 0, 1)])

    def in_groups(self, clips: Sequence[Frames]) -> Iterator[tuple[Packed, Descriptions]]:
        """Describe many clips at a time, but few enough to bound the memory that it takes."""
        groups = Packed.of(clips).groups(GROUP_FRAMES) if len(clips) else ()
        return ((group, self.describe_frames(group)) for group in groups)

    def describe_frames(self, clips: Packed) -> Descriptions:
        return self.describe(self.inputs(clips), clips.offsets)

    def describe(self, inputs: Array, offsets: Array) -> Descriptions:
        totals = self.totals(inputs, offsets)
        anchors, regions = self.first_stage(inputs, offsets, totals)
        found = self.second_stage(totals, regions, np.arange(len(regions.clips)))
        return tidied(anchors, [found], regions, offsets)

    def totals(self, inputs: Array, offsets: Array) -> Array:
        """The ``running_sums`` of each path's degree in each frame."""
        return automaton_kernels.running_sums(
            automaton_kernels.path_degrees(self._limits, kernel_input(inputs, np.float64)), offsets
        )

    def first_stage(
        self, inputs: Array, offsets: Array, totals: Array
    ) -> tuple[Positions, Regions]:
        """The anchors, and the regions round them, of which each clip has one more."""
        # Equation 11 names each frame by its most possible term.
        resonant = (inputs[: len(TERMS)].argmax(axis=0) == 0) & (inputs[INPUTS.index("dip")] < 0.5)
        edges = runs_within(resonant, offsets)
        runs = np.column_stack([edges[:-1], edges[1:]])[resonant[edges[:-1]]]
        clips = offsets.searchsorted(runs[:, 0], "right") - 1
        contexts = np.full((len(runs), 2), (ANCHOR, UC))
        degrees = self._degrees(totals, np.hstack([contexts, runs + clips[:, None]]))
        kept = degrees.any(axis=1)
        (starts, stops), clips, degrees = runs[kept].T, clips[kept], degrees[kept]
        firsts = offsets_from(np.bincount(clips, minlength=len(offsets) - 1) + 1)
        own, after = owners(firsts), np.arange(len(clips)) + clips + 1
        kinds, follows = np.full(len(own), BETWEEN), np.full(len(own), UC)
        regions = Regions(own, kinds, offsets[own], offsets[own + 1], follows)
        kinds[firsts[1:] - 1], kinds[firsts[:-1]] = AFTER, BEFORE
        regions.starts[after], regions.stops[after - 1] = stops, starts
        follows[after] = degrees.argmax(axis=1)
        return Positions(after, starts, stops, degrees), regions

    def second_stage(self, totals: Array, regions: Regions, chosen: Array) -> Positions:
        """The segments with which the automata cover the ``chosen`` regions."""
        clips, kinds, starts, stops, follows = (column[chosen] for column in regions)
        spans = np.column_stack([kinds, follows, starts + clips, stops + clips])
        margin = 10.0**-_DIGITS if self._settings.exact_ties else 0.0
        cost = self._settings.segment_cost
        found, homes = automaton_kernels.cover_spans(
            totals, self._network, spans, _LONGEST_FRAMES, cost, margin
        )
        starts, stops = found[:, 2:].T - clips[homes]
        return Positions(chosen[homes], starts, stops, self._degrees(totals, found))

    def _degrees(self, totals: Array, spans: Array) -> Array:
        degrees = automaton_kernels.label_spans(totals, self._network, spans)
        return degrees.round(_DIGITS) if self._settings.exact_ties else degrees


def tidied(
    anchors: Positions, others: Sequence[Positions], regions: Regions, offsets: Array
) -> Descriptions:
    """Merges like neighbours, drops silent ends and keeps each position's best three labels."""
    found = [anchors, *others]
    is_empty = np.ones(len(offsets) - 1, bool)
    for positions in found:
        is_empty[regions.clips[positions.homes]] = False
    empty = np.flatnonzero(is_empty)
    unclassified = np.eye(len(LABELS))[[NN] * len(empty)]
    found.append(
        Positions(
            regions.clips.searchsorted(empty), offsets[empty], offsets[empty + 1], unclassified
        )
    )
    joined = Positions(*map(np.concatenate, zip(*found, strict=True)))
    order = joined.homes.argsort(kind="stable")
    homes, starts, stops, degrees = (column[order] for column in joined)
    firsts = regions.clips[homes].searchsorted(np.arange(len(offsets)))
    is_anchor = np.zeros(offsets[-1], bool)
    is_anchor[anchors.starts] = True
    edges = runs_within(degrees.argmax(axis=1), np.append(firsts, is_anchor[starts].nonzero()))
    table, firsts = np.maximum.reduceat(degrees, edges[:-1]), edges.searchsorted(firsts)
    np.put_along_axis(table, np.argsort(-table, axis=1, kind="stable")[:, MOST_LABELS:], 0, axis=1)
    kept = without_quiet_ends(table.argmax(axis=1) != UC, firsts)
    spans = np.column_stack([starts[edges[:-1]], stops[edges[1:] - 1]])
    return Descriptions(spans[kept], table[kept], offsets_from(kept)[firsts], offsets[:-1])
