"""Phone strings as a tree of syllable models, and their posterior-normalised costs in a clip."""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import Self

import numpy as np
from pydantic import Field

from ...arrays import Array, Arrays, Frames
from ...packing import Packed
from ...ragged import products_by_piece
from ...settings import Settings
from . import beam
from .block_gaussians import mixture_costs
from .parameters import HmmParameters
from .prefix_tree import build_tree
from .state_tying import PAUSE_STATES, TiedStates
from .states import Scorer, StateTable
from .units import PAUSE, Unit


class Spotting(Settings):
    """The search for a word anywhere in a clip."""

    beam: float = Field(200.0, gt=0)
    """A path is pruned when it falls this many nats behind the best."""
    max_active: int = Field(1500, ge=1)
    """Histogram pruning keeps at most about this many branches of the tree active."""
    outside_cost: float = Field(15.0, ge=0)
    """The penalty for each frame of speech outside the word. At 0 a score is the plain posterior
    ratio. A high value allows only silence there, which fixes the word's endpoints."""


class Spotter:
    def __init__(
        self,
        model: Arrays,
        entries: Iterable[tuple[int, Sequence[Unit]]],
        count: int,
        settings: Spotting,
        prefix: str = "",
    ) -> None:
        """``entries`` gives the units of ``count`` words, in order, once for each variant.

        ``prefix`` chooses among the model's sets of HMMs.
        """
        tying = TiedStates(model)
        # Units whose contexts the model cannot tell apart are one, and share their branches.
        distinct: dict[tuple[int, ...], int] = {}
        numbers: dict[Unit, int] = {}

        def number(unit: Unit) -> int:
            if unit not in numbers:
                key = (unit.form, *tying.terms_of(unit))
                numbers[unit] = distinct.setdefault(key, len(distinct))
            return numbers[unit]

        number(PAUSE)
        self._endings = [(word, [number(unit) for unit in units]) for word, units in entries]
        keys = np.array(list(distinct))
        self.scorer = Scorer(
            StateTable(tying, keys[:, 1:], keys[:, 0]), HmmParameters.of(model, prefix)
        )
        self.tree = build_tree(self._endings, self.scorer.table.first)
        self._count, self._settings = count, settings
        self._outside_costs = self.scorer.prior_costs.copy()
        self._outside_costs[PAUSE_STATES:] += settings.outside_cost

    def moved(self, shifts: Array) -> Self:
        moved = copy(self)
        moved.scorer = self.scorer.moved(shifts)
        return moved

    def search(self) -> beam.TreeSearch:
        scorer, table = self.scorer, self.scorer.table
        rows = beam.Rows(table.states, scorer.slopes, scorer.transitions, table.skippable)
        return beam.TreeSearch(self.tree, rows, self._count)

    def normalized(self, clips: Packed) -> Frames:
        """``-log(p(frame | state) / p(frame))`` for each base's state, with the pause as state 0.

        By Bayes' theorem that is the posterior over the prior, so that sums over different
        stretches of a clip can be compared.
        """
        gaussians = self.scorer.gaussians
        costs = products_by_piece(
            gaussians.expand(clips.frames), clips.offsets, gaussians.weights.T
        )
        outside = mixture_costs(costs, self._outside_costs)
        costs[:, 0] = mixture_costs(costs[:, :PAUSE_STATES], self.scorer.pause_costs)
        costs -= outside[:, None]
        return costs

    def limits(self, frames: int, slack: int | None = None) -> beam.Limits:
        """A word starts and ends anywhere, or within ``slack`` frames of the two ends."""
        slack = frames if slack is None else slack
        settings = self._settings
        return beam.Limits(settings.beam, settings.max_active, slack, frames - 1 - slack)

    def align(self, frames: Frames, word: int) -> tuple[Array, Frames, Array] | None:
        """A word's best variant between two pauses: its rows, their costs, and the path."""
        scorer, found, lowest = self.scorer, None, np.inf
        expanded = scorer.gaussians.expand(frames)
        outside = mixture_costs(scorer.gaussians.costs(expanded), self._outside_costs)
        for ending in range(*np.searchsorted(self.tree.ending_words, [word, word + 1])):
            rows = scorer.table.rows_of([0, *self._endings[ending][1], 0])
            costs = scorer.chain_costs(frames, expanded, rows) - outside[:, None]
            costs[:, [0, -1]] = 0
            path = scorer.path(costs, rows)
            if len(path):
                transitions = scorer.transitions[rows[path[:-1]], np.diff(path)]
                cost = costs[np.arange(len(path)), path].sum() + transitions.sum()
                if cost < lowest:
                    found, lowest = (rows, costs, path), cost
        return found
