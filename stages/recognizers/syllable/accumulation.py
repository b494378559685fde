"""The sufficient statistics of one pass of Viterbi training, accumulated for many clips at once."""

from copy import deepcopy
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Self

import numpy as np

from ...arrays import Array, Arrays, Frames, offsets_from
from ...lazy import LazyModule
from ...packing import Packed
from ...ragged import in_groups, owners
from .block_gaussians import block_pairs
from .labelling import Labelled
from .parameters import INDEPENDENT, HmmParameters
from .state_tying import PAUSE_STATES, TiedStates
from .states import Scorer, StateTable
from .units import FORMS

if TYPE_CHECKING:
    from . import gaussian_kernels, label_kernels
else:
    gaussian_kernels = LazyModule(".gaussian_kernels", __package__)
    label_kernels = LazyModule(".label_kernels", __package__)

_LOUDNESS_BANDS = np.linspace(-1.6, 0, PAUSE_STATES - 1)


@dataclass(frozen=True)
class PassSums:
    """Sums over frames, each frame with its speaker's weight."""

    unit_frames: Array
    """The number of frames in each state of each unit, in the order of ``first_unit_states``."""
    term_sums: Array
    """``(rows, dims)``: the sum of the frames in each state of each term."""
    state_moments: Array
    """``(states, pairs + dims + 1)``: the sums of the frames' ``block_pairs``, the frames and 1."""
    transitions: Array
    """``(states, forms, 3)``: how often a path stayed in a state, stepped on, and skipped."""

    @classmethod
    def of(cls, sums: Arrays, prefix: str = "") -> Self:
        return cls(*(sums[prefix + field.name] for field in fields(cls)))


class Accumulator:
    """The states of one batch's units, and the sums that its clips add to."""

    def __init__(self, model: Arrays, clips: Labelled, block: int, independent: bool) -> None:
        tying, self._block = TiedStates(model), block
        units = clips.units
        known = np.array([tying.unit_numbers[unit.name] for unit in units])
        forms = np.array([unit.form for unit in units])
        self.table = StateTable(tying, tying.unit_terms[known], forms)
        trained = "term_vectors" in model
        self.scorer = Scorer(self.table, HmmParameters.of(model)) if trained else None
        self._clips = clips
        self._counted = tying.first_unit_states[known][self.table.units] + self.table.places
        dims, states = len(model["mean"]), tying.state_count
        self.sums = PassSums(
            unit_frames=np.zeros(tying.first_unit_states[-1], np.float32),
            term_sums=np.zeros((tying.first_rows[-1], dims), np.float32),
            state_moments=np.zeros((states, len(block_pairs(dims, block)[0]) + dims + 1)),
            transitions=np.zeros((states, FORMS, 3)),
        )
        self.independent_sums = deepcopy(self.sums) if independent else None
        """The same alignments' sums over frames without any speaker's normalisation."""

    def arrays(self) -> Arrays:
        independent = vars(self.independent_sums) if self.independent_sums else {}
        return vars(self.sums) | {INDEPENDENT + name: sums for name, sums in independent.items()}

    def add(self, frames: Packed, unadapted: Packed, weights: Array, pinned: str) -> Array:
        """Align the clips and add them to the sums. Gives each frame's row in the table."""
        table, clips, edges = self.table, self._clips, frames.offsets
        chains = table.rows_of(clips.numbers)
        firsts = offsets_from(table.sizes[clips.numbers])[clips.offsets]
        paths, bounds = self._by_phone_times(edges, pinned)
        own_clips, rows = owners(edges), np.empty_like(paths)
        for group in in_groups(frames):
            ends, own = (
                slice(group.start, group.stop + 1),
                slice(edges[group.start], edges[group.stop]),
            )
            some = Packed(frames.frames[own], edges[ends] - own.start)
            products = gaussian_kernels.expanded(some.frames, self._block)
            if self.scorer is None:
                # The pause's components start as bands of loudness.
                components = np.digitize(some.frames[:, 0], _LOUDNESS_BANDS)
            else:
                components = self.scorer.align(
                    some, products, chains, firsts[ends], bounds[own], paths[own]
                )
            rows[own] = chains[firsts[own_clips[own]] + paths[own]]
            found = (rows[own], components, weights[own_clips[own]].astype(np.float32))
            self._add_frames(self.sums, some.frames, products, *found)
            if self.independent_sums:
                raw = unadapted.frames[own]
                self._add_frames(
                    self.independent_sums, raw, gaussian_kernels.expanded(raw, self._block), *found
                )
        moving = np.flatnonzero(own_clips[1:] == own_clips[:-1])
        moves = (table.states * FORMS + table.forms)[rows[moving]] * 3 + np.diff(paths)[
            moving
        ].clip(0, 2)
        counts = np.bincount(moves, weights[own_clips[moving]], self.sums.transitions.size)
        for sums in filter(None, (self.sums, self.independent_sums)):
            sums.transitions[:] += counts.reshape(sums.transitions.shape)
        return rows

    def _by_phone_times(self, edges: Array, pinned: str) -> tuple[Array, Array]:
        """The paths without warping, and the bounds on better ones, which may be empty."""
        table, clips = self.table, self._clips
        shapes = table.tying.shapes[table.bases].astype(np.int64)
        shapes[table.bases == 0, 0] = 1
        layout = (clips.anchors, clips.offsets, shapes[clips.numbers], edges)
        paths = label_kernels.even_paths(clips.starts, clips.stops, *layout)
        if self.scorer is None or pinned == "nothing":
            return paths, np.zeros((0, 2), np.int64)
        heads = np.array([pinned == "syllables" and unit.place == 0 for unit in clips.units])
        return paths, label_kernels.pinned_bounds(clips.starts, heads[clips.numbers], *layout)

    def _add_frames(
        self,
        sums: PassSums,
        frames: Frames,
        products: Frames,
        rows: Array,
        components: Array,
        weights: Array,
    ) -> None:
        states, terms = self.table.states[rows], self.table.term_rows(rows)
        components = np.where(states == 0, components, 0)
        terms[:, 0] += components
        counted, ones = self._counted[rows] + components, np.ones((len(rows), 1), np.float32)
        gaussian_kernels.add_rows(
            sums.unit_frames.reshape(-1, 1), counted.reshape(-1, 1), ones, weights
        )
        gaussian_kernels.add_rows(sums.term_sums, terms, frames, weights)
        gaussian_kernels.add_rows(
            sums.state_moments, (states + components).reshape(-1, 1), products, weights
        )
