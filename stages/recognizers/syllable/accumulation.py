"""The sufficient statistics of one pass of Viterbi training, accumulated clip by clip."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ...arrays import Array, Arrays, Frames
from .block_gaussians import block_pairs
from .labelling import Labelled
from .parameters import INDEPENDENT, HmmParameters
from .state_tying import PAUSE_STATES, TiedStates
from .states import Scorer, StateTable
from .units import FORMS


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

    def __init__(
        self, model: Arrays, clips: Sequence[Labelled], block: int, independent: bool
    ) -> None:
        tying, self._block = TiedStates(model), block
        units = list(dict.fromkeys(unit for clip in clips for unit in clip.units))
        self._numbers = {unit: number for number, unit in enumerate(units)}
        known = np.array([tying.unit_numbers[unit.name] for unit in units])
        forms = np.array([unit.form for unit in units])
        self.table = StateTable(tying, tying.unit_terms[known], forms)
        trained = "term_vectors" in model
        self.scorer = Scorer(self.table, HmmParameters.of(model)) if trained else None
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

    def add(
        self, clip: Labelled, frames: Frames, unadapted: Frames, weight: float, pinned: str
    ) -> Array:
        """Align a clip and add it to the sums. Gives each frame's row in the table."""
        from .gaussian_kernels import add_rows, expanded

        table, products = self.table, expanded(frames, self._block)
        units = np.array([self._numbers[unit] for unit in clip.units])
        chain, shapes = table.rows_of(units), table.tying.shapes[table.bases[units]]
        path = np.zeros(0, np.int64)
        if self.scorer is None:
            # The pause's components start as bands of loudness.
            components = np.digitize(frames[:, 0], np.linspace(-1.6, 0, PAUSE_STATES - 1))
        else:
            costs, components = self.scorer.chain_costs(frames, products, chain)
            if pinned != "nothing":
                bounds = clip.bounds(shapes, table.sizes[units], pinned == "syllables")
                path = self.scorer.path(costs, chain, bounds)
            path = path if len(path) else self.scorer.path(costs, chain)
        path = path if len(path) else clip.even_path(shapes)
        rows = chain[path]
        states, terms = table.states[rows], table.term_rows(rows)
        transitions = (states[:-1], table.forms[rows[:-1]], np.diff(path).clip(0, 2))
        components = np.where(states == 0, components, 0)
        terms[:, 0] += components
        for sums, own in ((self.sums, frames), (self.independent_sums, unadapted)):
            if sums is not None:
                products = products if own is frames else expanded(own, self._block)
                np.add.at(sums.transitions, transitions, weight)
                np.add.at(sums.unit_frames, self._counted[rows] + components, np.float32(weight))
                add_rows(sums.term_sums, terms, own, weight)
                add_rows(sums.state_moments, (states + components)[:, None], products, weight)
        return np.asarray(rows)
