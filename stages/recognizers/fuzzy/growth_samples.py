"""The regions of training clips, each with the obstruents that the reference has in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...alignment import PhoneTimes
from ...arrays import Array, offsets_from
from ...packing import Packed
from ...ragged import first_peaks, owners, rows_between, runs_within, tuples_of, unrolled
from .describer import AFTER, BEFORE, BETWEEN, Describer, Positions, Regions
from .front_end import SHIFT_MS
from .grown import ANY_ANCHOR, LONGEST_SEQUENCE, STATES_PER_LABEL, frame_symbols, reach
from .references import PL, PS, RC, RS, UC, describe_phones


class Key(NamedTuple):
    """What an automaton stands for."""

    region: int
    context: int
    sequence: tuple[int, ...] | None
    """None for all the sequences without an automaton of their own."""


@dataclass(frozen=True)
class Samples:
    """Regions of training clips. The first two arrays have a row for each frame that is read."""

    symbols: Array
    states: Array
    """Each frame's state by the phone times, for the first estimate."""
    lengths: Array
    """Each region's number of frames."""
    anchors: Array
    """The reference's label for the region's anchor."""
    anchor_frames: Array
    """That anchor's length, with any others in the same resonant."""
    missed: Array

    @staticmethod
    def joined(parts: Sequence["Samples"]) -> "Samples":
        return Samples(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    def take(self, chosen: Sequence[int]) -> "Samples":
        own, offsets = np.array(chosen, int), offsets_from(self.lengths)
        rows = rows_between(offsets[own], offsets[own + 1])
        symbols, states, *others = vars(self).values()
        return Samples(symbols[rows], states[rows], *(column[own] for column in others))


def reference_rows(times: PhoneTimes, first_s: Array) -> tuple[Array, Array]:
    """Rows of (label, start, stop) in each clip's frames, and how many each clip has.

    A stop's closure is its first half.
    """
    strings = times.strings()
    described = {s: describe_phones([times.names[n] for n in s]) for s in set(strings)}
    counts = np.array([len(described[string]) for string in strings])
    flat = [value for string in strings for row in described[string] for value in row]
    (labels, firsts, lasts), (clips, places) = (
        np.array(flat, int).reshape(-1, 3).T,
        unrolled(counts),
    )
    starts, stops = (
        np.rint((at_s[times.offsets[clips] + phones] - first_s[clips]) * 1000 / SHIFT_MS).astype(
            int
        )
        for at_s, phones in ((times.starts_s, firsts), (times.ends_s, lasts))
    )
    bursts = np.flatnonzero(((labels == PL) | (labels == PS)) & (places > 0))
    bursts = bursts[labels[bursts - 1] == UC]
    starts[bursts] = stops[bursts - 1] = (starts[bursts] + stops[bursts]) // 2
    return np.column_stack([labels, starts, stops]), counts


def samples_of(
    describer: Describer, clips: Packed, references: Array, counts: Array
) -> tuple[list[Key], Samples]:
    """The regions of the clips that have both an anchor and a resonant in ``reference_rows``."""
    inputs, offsets = describer.inputs(clips), clips.offsets
    totals = describer.totals(inputs, offsets)
    anchors, regions = describer.first_stage(inputs, offsets, totals)
    own = owners(offsets_from(counts))
    references = references + np.outer(offsets[own], (0, 1, 1))
    is_resonant = (references[:, 0] == RS) | (references[:, 0] == RC)
    resonant_counts = np.bincount(own[is_resonant], minlength=len(clips))
    usable = (resonant_counts > 0) & (np.bincount(regions.clips) > 1)
    chosen = np.flatnonzero(usable[regions.clips])
    is_obstruent = ~is_resonant & usable[own]
    obstruents, homes = _at_home(references[is_obstruent], own[is_obstruent], anchors, regions)
    firsts = np.append(homes.searchsorted(chosen), len(homes))
    starts, stops = _anchor_spans(anchors, regions, homes, chosen)
    edges = offsets_from(resonant_counts)
    near = edges[regions.clips[chosen]], edges[regions.clips[chosen] + 1]
    labels = _most_overlapped(references[is_resonant], near, starts, stops)
    kinds, wanted = regions.kinds[chosen], tuples_of(obstruents[:, 0], firsts)
    is_split = (kinds == BETWEEN) & (firsts[1:] == firsts[:-1])
    heard = _heard(describer.second_stage(totals, regions, chosen[~is_split]), chosen, kinds)
    missed = is_split | np.array([a != b for a, b in zip(heard, wanted, strict=True)], bool)
    begins, ends = (frames[chosen] for frames in reach(regions, offsets))
    symbols = frame_symbols(clips.frames, inputs)[rows_between(begins, ends)]
    states = _even_states(obstruents, firsts, begins, ends)
    sequences = (sequence if len(sequence) <= LONGEST_SEQUENCE else None for sequence in wanted)
    keys = map(Key, kinds.tolist(), np.where(is_split, ANY_ANCHOR, labels).tolist(), sequences)
    return list(keys), Samples(symbols, states, ends - begins, labels, stops - starts, missed)


def _at_home(
    obstruents: Array, clips: Array, anchors: Positions, regions: Regions
) -> tuple[Array, Array]:
    """The obstruents in the order of their regions, and those regions."""
    # Complex numbers sort by their real part first, so one search serves every clip.
    middles = regions.clips[anchors.homes] + 1j * (anchors.starts + anchors.stops)
    homes = middles.searchsorted(clips + 1j * (obstruents[:, 1] + obstruents[:, 2])) + clips
    order = homes.argsort(kind="stable")
    return obstruents[order], homes[order]


def _anchor_spans(
    anchors: Positions, regions: Regions, homes: Array, chosen: Array
) -> tuple[Array, Array]:
    """Where the anchor of each chosen region starts and stops.

    Anchors with no obstruent between them are one resonant that the network has split.
    """
    divides = regions.kinds == BEFORE
    divides[homes] = True
    begins = divides[anchors.homes - 1]
    edges = np.append(begins.nonzero(), len(begins))
    resonants = begins.cumsum()[anchors.homes.searchsorted(chosen)] - 1
    return anchors.starts[edges[resonants]], anchors.stops[edges[resonants + 1] - 1]


def _most_overlapped(
    resonants: Array, near: tuple[Array, Array], starts: Array, stops: Array
) -> Array:
    """For each span, the label of the resonant in its range of rows that overlaps it most."""
    if not len(starts):
        return starts
    first, last = near
    own, at = unrolled(last - first)
    rows = resonants[first[own] + at]
    overlaps = np.minimum(rows[:, 2], stops[own]) - np.maximum(rows[:, 1], starts[own])
    return np.asarray(resonants[first + first_peaks(overlaps, last - first), 0])


def _heard(found: Positions, chosen: Array, kinds: Array) -> list[tuple[int, ...]]:
    """The labels that were found in each chosen region, without the silence round the word."""
    labels, homes = found.degrees.argmax(axis=1), chosen.searchsorted(found.homes)
    regions = np.arange(len(chosen) + 1)
    runs = runs_within(labels, homes.searchsorted(regions))[:-1]
    labels, homes = labels[runs], homes[runs]
    firsts, rows = homes.searchsorted(regions), np.arange(len(runs))
    opens = (kinds[homes] == BEFORE) & (rows == firsts[homes])
    closes = (kinds[homes] == AFTER) & (rows == firsts[homes + 1] - 1)
    kept = (labels != UC) | ~(opens | closes)
    return tuples_of(labels[kept], offsets_from(kept)[firsts])


def _even_states(obstruents: Array, firsts: Array, starts: Array, stops: Array) -> Array:
    """Each frame's state, when each part of a region is shared evenly among its states.

    Region ``r`` is read from ``starts[r]`` to ``stops[r]``, and has the ``obstruents`` from
    ``firsts[r]`` on. Its parts are those, and the frames before and after them.
    """
    counts, offsets = np.diff(firsts), offsets_from(stops - starts)
    own, part = unrolled(counts + 2)
    rows = np.vstack([obstruents, [0, 0, 0]])
    ends = np.where(counts > 0, rows[firsts[1:] - 1, 2], (starts + stops) // 2)
    cuts = np.where(
        part > counts[own], ends[own], rows[np.minimum(firsts[own] + part - 1, len(obstruents)), 1]
    )
    cuts = np.where(part > 0, cuts.clip(starts[own], stops[own]) - starts[own], 0) + offsets[own]
    lengths = np.diff(np.maximum.accumulate(cuts), append=offsets[-1])
    piece, at = unrolled(lengths)
    return np.asarray(STATES_PER_LABEL * (part[piece] * lengths[piece] + at) // lengths[piece])
