"""The states of a list of units, ready for dynamic programming."""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from ...arrays import Array, Frames, offsets_of
from .block_gaussians import BlockGaussians, mixture_costs
from .parameters import HmmParameters
from .products import padded
from .state_tying import PAUSE_STATES, TiedStates
from .viterbi import best_chain_path


class StateTable:
    """Row ``first[u] + k`` is state ``k`` of unit ``u``. A pause has one row for its mixture.

    A row costs what its base's state does, plus ``slopes[row] @ padded(frame, 1)``: moving a
    mean changes a Gaussian's cost by no more than that.
    """

    def __init__(self, tying: TiedStates, terms: Array, forms: Array) -> None:
        self.tying = tying
        self.bases = tying.term_bases[terms[:, 0]]
        self.sizes = np.where(self.bases == 0, 1, tying.sizes[self.bases])
        self.first = offsets_of(self.sizes)
        self.units = np.repeat(np.arange(len(terms)), self.sizes)
        self.places = np.arange(self.first[-1]) - self.first[self.units]
        self.states = (tying.first_states[self.bases[self.units]] + self.places).astype(np.int32)
        """Each row's state among the bases'; 0 is the pause."""
        self.forms = forms[self.units]
        self.skippable = ~tying.windowed[self.states] & (self.states > 0)
        self._starts = np.where(terms >= 0, tying.first_rows[terms], -1).astype(np.int32)

    def term_rows(self, rows: Array) -> Array:
        """``(rows, terms)``: the vectors that add up to each row's mean, or -1."""
        starts = self._starts[self.units[rows]]
        return np.where(starts >= 0, starts + self.places[rows, None], -1)

    def rows_of(self, units: Sequence[int] | Array) -> Array:
        """The rows of these units, one after another."""
        sizes = self.sizes[units]
        ends = np.cumsum(sizes)
        return np.asarray(np.repeat(self.first[units] - ends + sizes, sizes) + np.arange(ends[-1]))


class Scorer:
    """A ``StateTable`` with a trained model's numbers. Costs are in nats."""

    def __init__(self, table: StateTable, hmms: HmmParameters) -> None:
        self.table = table
        tying = table.tying
        self._vectors = np.vstack([hmms.term_vectors, np.zeros_like(hmms.term_vectors[:1])])
        self.gaussians = BlockGaussians(hmms.state_means, hmms.covariances, int(hmms.block))
        self.prior_costs = hmms.prior_costs
        self.pause_costs = self.prior_costs[:PAUSE_STATES] - mixture_costs(
            np.zeros((1, PAUSE_STATES), np.float32), self.prior_costs[:PAUSE_STATES]
        )
        self.transitions = np.ascontiguousarray(hmms.move_costs[table.states, table.forms])
        """``(rows, 3)``: the costs of ``STAY``, ``STEP`` and ``SKIP`` out of each row."""
        dims = self._vectors.shape[1]
        self.slopes = padded(np.broadcast_to(0, (len(table.states), dims)), 0)
        order = np.argsort(table.states, kind="stable")
        cuts = np.searchsorted(table.states[order], np.arange(tying.state_count + 1))
        for state in np.flatnonzero(np.diff(cuts)[1:]) + 1:
            rows = order[cuts[state] : cuts[state + 1]]
            centre = self.gaussians.means[state]
            shifts = self.means(rows) - centre
            pulls = shifts @ self.gaussians.precisions[state]
            self.slopes[rows, :dims] = -pulls
            self.slopes[rows, dims] = (pulls * (0.5 * shifts + centre)).sum(axis=1)

    def means(self, rows: Array) -> Array:
        """As trained, before any ``moved``."""
        return np.asarray(self._vectors[self.table.term_rows(rows)].sum(axis=1))

    def moved(self, shifts: Array) -> Self:
        """With the means of each base's state moved by its row of ``shifts``."""
        moved = copy(self)
        moved.gaussians = self.gaussians.moved(shifts)
        moved.slopes, dims = self.slopes.copy(), shifts.shape[1]
        along = np.einsum("rd,rd->r", self.slopes[:, :dims], shifts[self.table.states])
        moved.slopes[:, dims] -= along
        return moved

    def chain_costs(self, frames: Frames, expanded: Frames, rows: Array) -> tuple[Frames, Array]:
        """``(frames, rows)`` costs, and for each frame the pause's likeliest component."""
        states = self.table.states[rows]
        costs = self.gaussians.costs(expanded, states)
        costs += padded(frames, 1) @ self.slopes[rows].T
        pauses = self.gaussians.costs(expanded, slice(PAUSE_STATES)) + self.pause_costs
        costs[:, states == 0] = pauses.min(axis=1, keepdims=True)
        return costs, pauses.argmin(axis=1)

    def path(self, costs: Frames, rows: Array, bounds: Array | None = None) -> Array:
        """Each frame's position in ``rows``, which start and end with a pause; empty if none."""
        if bounds is None:
            bounds = np.tile([0, len(rows) - 1], (len(costs), 1))
        return best_chain_path(costs, self.transitions[rows], self.table.skippable[rows], bounds)
