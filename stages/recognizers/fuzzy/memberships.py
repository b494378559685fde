"""Fuzzy naming of 10 ms frames (Więźlak, section 4.1)."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from ...alignment import ALIGNMENT, Aligner
from ...arrays import Array, Arrays, Frames
from ...columns import Columns, ColumnStep
from ...ragged import drawn_rows
from ...sampling import thinned
from ...settings import Settings
from ...training import FEATURES, Context, Statistics
from .front_end import AO, DAO, DHA, DHL, DLP, FIRST_CENTRE_S, HP, LP, SHIFT_MS
from .references import OC, RS, SS, UC, VF, label_of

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
_COLUMNS, _DIRECTIONS, _CENTRES = np.array(list(EDGES.values())).T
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


def memberships(frames: Frames, edges: Array, which: slice = slice(None)) -> Array:
    """``(edges, frames)``: how far each frame has climbed each ramp."""
    slopes = (_DIRECTIONS[which] / edges[which, 1]).astype(np.float32)
    above = frames.T[_COLUMNS[which]] - edges[which, :1]
    return np.asarray(np.clip(0.5 + above * slopes[:, None], 0, 1))


def possibilities(degrees: Array) -> Array:
    """``(6, frames)`` for ``TERMS``, from ``memberships``: definitions 2 to 7."""
    l_dao, l_dlp, l_dhl, h_dhl, h_dha, l_ao, l_lp, l_hp, h_hp = degrees[:_FIRST_MEDIUM]
    m_dao, m_dlp = np.minimum(degrees[_FIRST_MEDIUM::2], degrees[_FIRST_MEDIUM + 1 :: 2])
    r = _bounded_product(l_dao, np.maximum(l_dlp, l_dhl))
    s = np.minimum(h_dhl, h_dha)
    u = np.minimum(np.minimum(l_ao, l_lp), l_hp)
    o = np.minimum(1 - np.maximum(s, u), _bounded_product(m_dao, m_dlp))
    v = np.minimum(np.minimum(m_dlp, h_hp), 1 - o)
    terms = np.array([r, o, u, s, v, r])
    terms[-1] = 1 - terms.max(axis=0)
    return terms


def _bounded_product(first: Array, second: Array) -> Array:
    return np.asarray(np.maximum(first + second - 1, 0))


def in_order(edges: Array) -> bool:
    """Whether each "medium" reaches 1, which its rising ramp must do before the other falls."""
    centres, widths = edges[_FIRST_MEDIUM:].T
    return bool((centres[::2] + widths[::2] / 2 <= centres[1::2] - widths[1::2] / 2).all())


def fit_edges(frames: Frames, terms: Array, balance: float) -> Array:
    """Move one centre or width at a time while the squared error of the description falls."""
    targets = (terms == np.arange(len(TERMS) - 1)[:, None]).astype(np.float32)
    weights = (np.bincount(terms)[terms] ** -balance).astype(np.float32)
    frames, edges = np.asfortranarray(frames), first_edges()
    degrees = memberships(frames, edges)

    def error() -> float:
        return float((np.square(possibilities(degrees)[:-1] - targets) @ weights).sum())

    def move(edge: int, column: int, step: float) -> None:
        edges[edge, column] += step
        degrees[edge] = memberships(frames, edges, slice(edge, edge + 1))[0]

    least = error()
    for size_db in (4, 4, 4, 2, 2, 1, 1):
        for edge, column in np.ndindex(edges.shape):
            for step in (size_db * (1 + column), -size_db * (1 + column)):
                if column and edges[edge, column] + step < _LEAST_WIDTH_DB:
                    continue
                move(edge, column, step)
                if in_order(edges) and (tried := error()) < least:
                    least = tried
                    break
                move(edge, column, -step)
    return edges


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
