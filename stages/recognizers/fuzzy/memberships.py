"""Fuzzy naming of 10 ms frames (Więźlak, section 4.1)."""

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ...alignment import ALIGNMENT, Aligner
from ...arrays import Array, Arrays, Frames, kernel_input
from ...columns import Columns, ColumnStep
from ...lazy import LazyModule
from ...ragged import drawn_rows
from ...sampling import thinned
from ...settings import Settings
from ...training import FEATURES, Context, Statistics
from .front_end import AO, DAO, DHA, DHL, DLP, FIRST_CENTRE_S, HP, LP, SHIFT_MS
from .references import OC, RS, SS, UC, VF, label_of

if TYPE_CHECKING:
    from . import membership_kernels
else:
    membership_kernels = LazyModule(".membership_kernels", __package__)

TERMS = ("r", "o", "u", "s", "v", "n")
_TERM_OF_LABEL = {RS: 0, OC: 1, UC: 2, SS: 3, VF: 4}
_BATCH_FRAMES = 2048

# Each edge: its parameter, +1 if it rises or -1 if it falls, and its first centre in decibels.
# "Low" is a falling edge, "high" a rising one, and "medium" the lesser of one of each.
EDGES = {
    "low DAO": (DAO, -1, 18),
    "low DLP": (DLP, -1, 14),
    "low DHL": (DHL, -1, -35),
    "high DHL": (DHL, 1, -12),
    "high DHA": (DHA, 1, -18),
    "low AO": (AO, -1, 12),
    "low LP": (LP, -1, 14),
    "low HP": (HP, -1, 14),
    "high HP": (HP, 1, 20),
    "medium DAO, rising": (DAO, 1, 12),
    "medium DAO, falling": (DAO, -1, 35),
    "medium DLP, rising": (DLP, 1, 10),
    "medium DLP, falling": (DLP, -1, 35),
}
_COLUMNS, _DIRECTIONS, _CENTRES = zip(*EDGES.values(), strict=True)
_FIRST_MEDIUM = list(EDGES).index("medium DAO, rising")
_FIRST_WIDTH_DB, _LEAST_WIDTH_DB = 16, 4


class Memberships(Settings):
    """How the functions "low", "medium" and "high" are fitted."""

    frames: int = Field(4000, ge=100)
    """They are fitted on at most this many frames, drawn at random."""
    balance: float = Field(0.5, ge=0, le=1)
    """At 0 every frame has the same weight in the fit, and at 1 every class has."""


def first_edges() -> Array:
    """``(edges, 2)``: the centre and the width of each ramp, before fitting."""
    return np.column_stack([_CENTRES, np.full(len(EDGES), _FIRST_WIDTH_DB)]).astype(np.float32)


def memberships(frames: Frames, edges: Array) -> Array:
    """``(edges, frames)``: how far each frame has climbed each ramp."""
    columns, degrees = kernel_input(frames.T), np.empty((len(edges), len(frames)), np.float32)
    for edge, (centre, width) in enumerate(edges.tolist()):
        _climb(columns, edge, centre, width, degrees)
    return degrees


def _climb(columns: Array, edge: int, centre: float, width: float, degrees: Array) -> None:
    slope = np.float32(_DIRECTIONS[edge] / width)
    membership_kernels.climb(columns[_COLUMNS[edge]], np.float32(centre), slope, degrees[edge])


def possibilities(degrees: Array) -> Array:
    """``(6, frames)`` for ``TERMS``, from ``memberships``: definitions 2 to 7."""
    return membership_kernels.terms_of(degrees)


def in_order(edges: Sequence[Sequence[float]]) -> bool:
    """Whether each "medium" reaches 1, which its rising ramp must do before the other falls."""
    pairs = zip(edges[_FIRST_MEDIUM::2], edges[_FIRST_MEDIUM + 1 :: 2], strict=True)
    return all(up[0] + up[1] / 2 <= down[0] - down[1] / 2 for up, down in pairs)


def fit_edges(frames: Frames, terms: Array, balance: float) -> Array:
    """Move one centre or width at a time while the squared error of the description falls."""
    targets = (terms == np.arange(len(TERMS) - 1)[:, None]).astype(np.float32)
    weights = (np.bincount(terms)[terms] ** -balance).astype(np.float32)
    columns, edges = kernel_input(frames.T), first_edges().tolist()
    degrees = memberships(frames, first_edges())

    def error() -> float:
        misses = possibilities(degrees)[:-1]
        misses -= targets
        misses *= misses
        return float(np.add.reduce(misses.dot(weights)))

    def move(edge: int, column: int, step: float) -> None:
        edges[edge][column] += step
        _climb(columns, edge, edges[edge][0], edges[edge][1], degrees)

    least = error()
    for size_db in (4, 4, 4, 2, 2, 1, 1):
        for edge, column in product(range(len(edges)), range(2)):
            for step in (size_db * (1 + column), -size_db * (1 + column)):
                if column and edges[edge][column] + step < _LEAST_WIDTH_DB:
                    continue
                move(edge, column, step)
                if in_order(edges) and (tried := error()) < least:
                    least = tried
                    break
                move(edge, column, -step)
    return np.array(edges, np.float32)


class FitMemberships(ColumnStep):
    """Fits ``edges`` to the frames of the five stationary classes."""

    version: ClassVar[int] = 3
    compatible_since: ClassVar[int] = 1
    stage: ClassVar[str] = "memberships"
    needs_annotations: ClassVar[bool] = True

    aligner: Aligner
    memberships: Memberships

    def streams(self) -> tuple[str, ...]:
        return (FEATURES, ALIGNMENT)

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        frames_each = max(1, _BATCH_FRAMES // max(len(clips), 1))
        clips = thinned(clips, context, self.memberships.frames // 4)
        if not clips:
            return Statistics()
        packed = clips.streams[FEATURES]
        times = self.aligner.batch_times(model, clips, context)
        first_s = clips.annotated.onsets_s[FEATURES] + FIRST_CENTRE_S
        at, _ = times.at_frames(first_s, SHIFT_MS / 1000, packed.lengths)
        by_name = np.array([_TERM_OF_LABEL.get(label_of(name), -1) for name in times.names])
        terms = np.append(by_name[times.phones], _TERM_OF_LABEL[UC])[at]
        named, seeds = np.flatnonzero(terms >= 0), clips.annotated.seeds
        rows = named[drawn_rows(seeds, named.searchsorted(packed.offsets), frames_each)]
        return Statistics(rows={"frames": packed.frames[rows], "terms": terms[rows]})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        frames, terms = statistics.rows["frames"], statistics.rows["terms"]
        rows = np.random.default_rng(context.seed).permutation(len(terms))
        rows = rows[: self.memberships.frames]
        return model | {"edges": fit_edges(frames[rows], terms[rows], self.memberships.balance)}
