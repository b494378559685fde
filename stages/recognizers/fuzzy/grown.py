"""Describing clips with the automata that were grown on training clips (Więźlak, section 4.2).

A grown automaton reads a whole region between anchors, and outputs one sequence of obstruents. Its
states run from left to right: two for the frames before the sequence, two for each of its labels,
and two for the frames after it. It applies in the context of one kind of anchor, RS or RC: the one
that the region follows, or before the first anchor that one. Possibilities compose by max-product,
so they are kept as logarithms.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from ...arrays import Array, Arrays, Frames, offsets_from
from ...packing import Packed
from ...ragged import owners, rows_between, unrolled
from .automata import INPUTS, Automata
from .describer import BEFORE, BETWEEN, Describer, Descriptions, Positions, Regions, tidied
from .front_end import DAO
from .memberships import TERMS
from .references import LABELS, RC, RS, UC
from .slots import exact

STATES_PER_LABEL = 2
LONGEST_SEQUENCE = 5
MOST_STATES = STATES_PER_LABEL * (LONGEST_SEQUENCE + 2)
DEFERS = -1
"""The length of the automaton that stands for every sequence without an automaton of its own."""
ANY_ANCHOR = -1
"""The context of that automaton, and of the one that finds nothing between two anchors."""

# The edge of an anchor shows how the sound beside it starts or ends.
_REACH_FRAMES = 6

_LEVELS_DB = np.arange(8, 48, 8)
_GRADED, _GRADES = [TERMS.index(term) for term in "rsu"], 5
ALPHABETS = (len(TERMS) ** 2, 3, len(_LEVELS_DB) + 1, *[_GRADES] * len(_GRADED))
"""How many values each of a frame's symbols has."""
# Neighbouring frames, and the symbols of one frame, repeat each other's evidence.
_REDUNDANCY = 20
_LEAST_POSSIBILITY = 0.05


def frame_symbols(frames: Frames, inputs: Array) -> Array:
    """For each frame: its two best terms, any rise or dip of AO, its level, and graded r, s, u.

    The symbols are numbered one after another, as columns of ``GrownNetwork.readings``.
    """
    first, second = np.argsort(-inputs[: len(TERMS)], axis=0, kind="stable")[:2]
    rise, dip = (inputs[INPUTS.index(name)] >= 0.5 for name in ("rise", "dip"))
    level = np.searchsorted(_LEVELS_DB, frames[:, DAO])
    grades = np.minimum(inputs[_GRADED] * _GRADES, _GRADES - 1).astype(int)
    symbols = np.column_stack([first * len(TERMS) + second, np.where(rise, 2, dip), level, *grades])
    return np.asarray(symbols + np.cumsum([0, *ALPHABETS[:-1]]))


@dataclass(frozen=True)
class GrownNetwork:
    """The grown automata, one to a row. A model stores each field with ``grown_`` in front."""

    regions: Array
    """Where each automaton applies."""
    contexts: Array
    """The label of its anchor, or ``ANY_ANCHOR``."""
    anchor_lengths: Array
    """``(automata, 2)``: the mean and the variance of the logarithm of that anchor's frames."""
    lengths: Array
    """How many labels it outputs, or ``DEFERS``."""
    sequences: Array
    """``(automata, LONGEST_SEQUENCE)``: those labels."""
    transitions: Array
    """``(automata, from, to)``. The last row is for the start, and the last column for the end."""
    readings: Array
    """``(automata, states, symbols)``: how possible each symbol is in each state."""
    clusters: Array
    """For the inner anchors and for the last: the logarithm of the length in frames at which an
    anchor turns from RS to RC, and the slope of the log odds there."""

    @classmethod
    def of(cls, model: Arrays) -> Self:
        return cls(*(model[f"grown_{field.name}"] for field in fields(cls)))

    def length_scores(self, anchor_frames: Array) -> Array:
        """``(anchors, automata)``: how well each length suits each, on the scale of readings."""
        mean, variance = self.anchor_lengths.T
        distances = (np.log(anchor_frames)[:, None] - mean) ** 2 / variance + np.log(variance)
        return exact(-0.5 * _REDUNDANCY * distances)

    def arrays(self) -> Arrays:
        return {f"grown_{name}": array for name, array in vars(self).items()}


def reach(regions: Regions, offsets: Array) -> tuple[Array, Array]:
    """The frames that an automaton reads: its region, and the edges of the anchors beside it."""
    starts = np.maximum(regions.starts - _REACH_FRAMES, offsets[regions.clips])
    return starts, np.minimum(regions.stops + _REACH_FRAMES, offsets[regions.clips + 1])


def state_count(lengths: Array) -> Array:
    return np.asarray(STATES_PER_LABEL * (np.maximum(lengths, 0) + 2))


class _Readings(NamedTuple):
    """What the automata make of each region of a batch."""

    scores: Array
    """``(regions, automata)``, and minus infinity where an automaton does not apply."""
    places: Array
    """``(automata, frames read)``: the place in the sequence; outside it, -1 or its length."""
    offsets: Array
    """Where each region's frames start among those read."""
    firsts: Array
    """Where they start among the batch's."""


class GrownDescriber(Describer):
    """Reads each region with the grown automata, and with the given ones where those defer."""

    def __init__(self, automata: Automata, edges: Array, network: GrownNetwork) -> None:
        super().__init__(automata, edges)
        self._grown = grown = _with_last_resort(network)
        self._tables = (state_count(grown.lengths), grown.transitions, grown.readings)

    def describe_frames(self, clips: Packed) -> Descriptions:
        inputs, offsets = self.inputs(clips), clips.offsets
        totals = self.totals(inputs, offsets)
        anchors, regions = self.first_stage(inputs, offsets, totals)
        readings = self._read(frame_symbols(clips.frames, inputs), offsets, anchors, regions)
        # Where nothing lies between two anchors, they are one.
        joins = (regions.kinds == BETWEEN) & (self._grown.lengths[readings.scores.argmax(1)] == 0)
        lasts = np.flatnonzero(~joins[anchors.homes])
        firsts = np.append(0, lasts + 1)[:-1]
        opening = anchors.homes[firsts] - 1
        anchors = Positions(
            anchors.homes[lasts],
            anchors.starts[firsts],
            anchors.stops[lasts],
            anchors.degrees[lasts],
        )
        before = np.where(regions.kinds[opening] == BEFORE, opening, -1)
        anchors = self._labelled(anchors, before, regions.kinds, readings.scores)
        labels = anchors.degrees.argmax(axis=1)
        regions.follows[anchors.homes] = labels
        contexts = regions.follows.copy()
        contexts[before[before >= 0]] = labels[before >= 0]
        best = self._in_context(readings.scores, contexts[:, None]).argmax(axis=1)
        defers = self._grown.lengths[best] == DEFERS
        given = self.second_stage(totals, regions, np.flatnonzero(defers & ~joins))
        counts = np.where(defers | joins, 0, self._grown.lengths[best])
        grown = self._positions(readings, best, counts, offsets[regions.clips + 1])
        return tidied(anchors, [given, grown], regions, offsets)

    def _read(
        self, symbols: Array, offsets: Array, anchors: Positions, regions: Regions
    ) -> _Readings:
        """A clip without an anchor is left to the given automata."""
        from .grown_kernels import read_regions

        anchored = np.zeros(len(regions.kinds), bool)
        anchored[anchors.homes] = anchored[anchors.homes - 1] = True
        applies = anchored[:, None] & (regions.kinds[:, None] == self._grown.regions)
        starts, stops = reach(regions, offsets)
        edges = offsets_from(stops - starts)
        scores, states = read_regions(
            symbols[rows_between(starts, stops)], edges, self._tables, applies
        )
        return _Readings(scores, states // STATES_PER_LABEL - 1, edges, starts)

    def _labelled(
        self, anchors: Positions, before: Array, kinds: Array, scores: Array
    ) -> Positions:
        """The anchors as RS or RC. Each one's length is added to the ``scores`` after it.

        ``before`` has the region before each clip's first anchor, and -1 for the other anchors.
        """
        grown, after, frames = self._grown, anchors.homes, anchors.stops - anchors.starts
        fits = grown.length_scores(frames)
        fits[(kinds[after, None] == BETWEEN) & (grown.lengths == 0)] = -np.inf
        scores[after] += fits
        boundary, slope = grown.clusters[(kinds[after] != BETWEEN).astype(int)].T
        odds = slope * (np.log(frames) - boundary)
        totals = np.zeros((2, len(after)))
        for total, label, by_length in zip(totals, (RS, RC), (-odds, odds), strict=True):
            later, earlier = (self._in_context(scores[own], label) for own in (after, before))
            for best in (later.max(axis=1), np.where(before < 0, 0, earlier.max(axis=1))):
                total += np.where(best > -np.inf, best, 0) / _REDUNDANCY
            by_network = np.log(np.maximum(anchors.degrees[:, label], 1e-3))
            unread = np.where(slope != 0, np.minimum(by_length, 0), by_network)
            total += np.where(grown.lengths[later.argmax(axis=1)] == DEFERS, unread, 0)
        degrees = np.zeros((len(after), len(LABELS)))
        degrees[:, [RS, RC]] = np.exp(totals - totals.max(axis=0)).T
        return anchors._replace(degrees=degrees * (degrees >= _LEAST_POSSIBILITY))

    def _in_context(self, scores: Array, anchor_labels: Array | int) -> Array:
        contexts = self._grown.contexts
        return np.where((contexts == anchor_labels) | (contexts == ANY_ANCHOR), scores, -np.inf)

    def _positions(self, readings: _Readings, best: Array, counts: Array, ends: Array) -> Positions:
        """The first ``counts`` labels of each region's best automaton, with those of its rivals.

        ``ends`` has the frame after the last of each region's clip.
        """
        grown, (scores, places, offsets, firsts) = self._grown, readings
        homes, place = unrolled(counts)
        # Places rise within a region, so one search finds where they all change.
        regions = owners(offsets)
        rising = MOST_STATES * regions + places[best[regions], np.arange(len(regions))]
        starts, stops = (rising.searchsorted(MOST_STATES * homes + p) for p in (place, place + 1))
        behind = np.minimum(scores[homes] - scores[homes, best[homes], None], 0)
        possible = 0.99 * np.exp(behind / _REDUNDANCY)
        is_rival = (possible >= _LEAST_POSSIBILITY) & (grown.lengths != DEFERS)
        at, rival = np.nonzero(is_rival & (stops > starts)[:, None])
        theirs = places[rival, (starts + stops)[at] // 2]
        inside = (theirs >= 0) & (theirs < grown.lengths[rival])
        labels = np.where(inside, grown.sequences[rival, theirs * inside], UC)
        degrees = np.zeros((len(homes), len(LABELS)))
        np.maximum.at(degrees.ravel(), at * len(LABELS) + labels, possible[at, rival])
        degrees[np.arange(len(homes)), grown.sequences[best[homes], place]] = 1
        # A label whose states were skipped is still output, on the nearest frame.
        origins = (firsts - offsets[:-1])[homes]
        starts = np.minimum(origins + starts, ends[homes] - 1)
        return Positions(homes, starts, np.maximum(origins + stops, starts + 1), degrees)


def _with_last_resort(network: GrownNetwork) -> GrownNetwork:
    """With a first automaton that reads no region and defers, which wins where no other applies."""
    fills = {"regions": -1, "lengths": DEFERS, "anchor_lengths": 1}
    padded = {
        name: np.insert(array, 0, fills.get(name, 0), axis=0)
        for name, array in vars(network).items()
        if name != "clusters"
    }
    return GrownNetwork(**padded, clusters=network.clusters)


def describer_of(automata: Automata, model: Arrays) -> Describer:
    """The describer of a trained model, with the automata that it has grown, if any."""
    if "grown_regions" in model:
        return GrownDescriber(automata, model["edges"], GrownNetwork.of(model))
    return Describer(automata, model["edges"])
