"""The states of a list of units, ready for dynamic programming."""

from collections.abc import Sequence
from copy import copy
from itertools import pairwise
from typing import Self

import numpy as np

from ...arrays import Array, Frames, offsets_from, offsets_of
from ...packing import Packed
from ...ragged import products_by_piece
from .block_gaussians import BlockGaussians, mixture_costs
from .parameters import HmmParameters
from .products import padded
from .state_tying import PAUSE_STATES, TiedStates
from .viterbi import best_chain_path, improve_paths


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
        self._vectors = np.vstack([hmms.term_vectors, np.zeros_like(hmms.term_vectors[:1])])
        self.gaussians = BlockGaussians(hmms.state_means, hmms.covariances, int(hmms.block))
        self.prior_costs = hmms.prior_costs
        self.pause_costs = self.prior_costs[:PAUSE_STATES] - mixture_costs(
            np.zeros((1, PAUSE_STATES), np.float32), self.prior_costs[:PAUSE_STATES]
        )
        self.transitions = np.ascontiguousarray(hmms.move_costs[table.states, table.forms])
        """``(rows, 3)``: the costs of ``STAY``, ``STEP`` and ``SKIP`` out of each row."""
        self.slopes = self._slopes()

    def _slopes(self) -> Frames:
        states, dims = self.table.states, self._vectors.shape[1]
        order = np.argsort(states, kind="stable")
        order = order[states[order] > 0]
        centres = self.gaussians.means[states[order]]
        shifts = self.means(order) - centres
        pulls = np.empty_like(shifts)
        cuts = states[order].searchsorted(np.arange(self.table.tying.state_count + 1)).tolist()
        for state, (start, stop) in enumerate(pairwise(cuts)):
            if start < stop:
                shifts[start:stop].dot(self.gaussians.precisions[state], pulls[start:stop])
        slopes = padded(np.broadcast_to(0, (len(states), dims)), 0)
        slopes[order, :dims] = -pulls
        slopes[order, dims] = (pulls * (0.5 * shifts + centres)).sum(axis=1)
        return slopes

    def means(self, rows: Array) -> Array:
        """As trained, before any ``moved``."""
        first, *others = self.table.term_rows(rows).T
        means = self._vectors.take(first, axis=0)
        for terms in others:
            means += self._vectors.take(terms, axis=0)
        return np.asarray(means)

    def moved(self, shifts: Array) -> Self:
        """With the means of each base's state moved by its row of ``shifts``."""
        moved = copy(self)
        moved.gaussians = self.gaussians.moved(shifts)
        moved.slopes, dims = self.slopes.copy(), shifts.shape[1]
        along = np.einsum("rd,rd->r", self.slopes[:, :dims], shifts[self.table.states])
        moved.slopes[:, dims] -= along
        return moved

    def chain_costs(self, frames: Frames, expanded: Frames, rows: Array) -> Frames:
        """``(frames, rows)`` costs. A pause costs what its likeliest component does."""
        states = self.table.states[rows]
        costs = self.gaussians.costs(expanded, states)
        costs += padded(frames, 1) @ self.slopes[rows].T
        pauses = self.gaussians.costs(expanded, slice(PAUSE_STATES)) + self.pause_costs
        costs[:, states == 0] = pauses.min(axis=1, keepdims=True)
        return costs

    def path(self, costs: Frames, rows: Array) -> Array:
        """Each frame's position in ``rows``, which start and end with a pause; empty if none."""
        bounds = np.tile([0, len(rows) - 1], (len(costs), 1))
        return best_chain_path(costs, self.transitions[rows], self.table.skippable[rows], bounds)

    def align(
        self,
        clips: Packed,
        expanded: Frames,
        chains: Array,
        firsts: Array,
        bounds: Array,
        paths: Array,
    ) -> Array:
        """Write each clip's ``path`` into ``paths``, and give each frame's likeliest pause.

        Clip ``i`` is aligned with the rows ``chains[firsts[i] : firsts[i + 1]]``. It stays within
        ``bounds`` if there are any and it can, and without a path it keeps what ``paths`` held.
        """
        rows, firsts = chains[firsts[0] : firsts[-1]], firsts - firsts[0]
        states, weights = self.table.states[rows], self.gaussians.weights
        own_weights, slopes = weights.take(states, axis=0).T, self.slopes.take(rows, axis=0).T
        frames, cells = padded(clips.frames, 1), offsets_from(clips.lengths * np.diff(firsts))
        costs, shifts = np.empty((2, cells[-1]), np.float32)
        spans = (pairwise(offsets.tolist()) for offsets in (clips.offsets, firsts, cells))
        for (start, stop), (first, last), (a, b) in zip(*spans, strict=True):
            expanded[start:stop].dot(
                own_weights[:, first:last], costs[a:b].reshape(stop - start, -1)
            )
            frames[start:stop].dot(slopes[:, first:last], shifts[a:b].reshape(stop - start, -1))
        costs += shifts
        pauses = products_by_piece(expanded, clips.offsets, weights[:PAUSE_STATES].T)
        pauses += self.pause_costs
        components = pauses.argmin(axis=1)
        tables = (firsts, self.transitions[rows], self.table.skippable[rows], states == 0)
        least = pauses[np.arange(len(pauses)), components]
        improve_paths(costs, least, clips.offsets, tables, bounds, paths)
        return np.asarray(components)
