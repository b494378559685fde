"""Describing a clip with the automata that were grown on training clips (Więźlak, section 4.2).

A grown automaton reads a whole region between anchors, and outputs one sequence of obstruents. Its
states run from left to right: two for the frames before the sequence, two for each of its labels,
and two for the frames after it. It applies in the context of one kind of anchor, RS or RC: the one
that the region follows, or before the first anchor that one. Possibilities compose by max-product,
so they are kept as logarithms.
"""

from dataclasses import dataclass, fields
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ...arrays import Array, Arrays, Frames
from .automata import INPUTS, Automata
from .describer import AFTER, BEFORE, BETWEEN, Describer, Description, Position, Region, tidied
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

    def length_scores(self, automata: Array, anchor_frames: int) -> Array:
        """How well an anchor's length suits each of these automata, on the scale of readings."""
        mean, variance = self.anchor_lengths[automata].T
        distances = (np.log(anchor_frames) - mean) ** 2 / variance + np.log(variance)
        return exact(-0.5 * _REDUNDANCY * distances)

    def arrays(self) -> Arrays:
        return {f"grown_{name}": array for name, array in vars(self).items()}


def reach(region: Region, count: int) -> slice:
    """The frames that an automaton reads: its region, and the edges of the anchors beside it."""
    return slice(max(region.start - _REACH_FRAMES, 0), min(region.stop + _REACH_FRAMES, count))


def state_count(lengths: Array) -> Array:
    return np.asarray(STATES_PER_LABEL * (np.maximum(lengths, 0) + 2))


class _Reading(NamedTuple):
    """What the automata of one kind of region make of it."""

    region: Region
    automata: Array
    scores: Array
    places: Array
    """``(automata, frames)``: each frame's place in the sequence; outside it, -1 or its length."""


class GrownDescriber(Describer):
    """Reads each region with the grown automata, and with the given ones where those defer."""

    def __init__(self, automata: Automata, edges: Array, network: GrownNetwork) -> None:
        super().__init__(automata, edges)
        self._grown = network
        self._by_region = {}
        for region in (BEFORE, BETWEEN, AFTER):
            own = np.flatnonzero(network.regions == region)
            tables = (state_count(network.lengths[own]), network.transitions[own])
            self._by_region[region] = own, (*tables, network.readings[own])

    def describe_frames(self, frames: Frames) -> Description:
        inputs = self.inputs(frames)
        totals, symbols = self.totals(inputs), frame_symbols(frames, inputs)
        anchors, regions = self.first_stage(inputs, totals)
        if not anchors:
            return self.describe(inputs)
        readings = [self._read(symbols, region) for region in regions]
        found: list[Position] = []
        starts: set[int] = set()
        start = anchors[0].start
        for anchor, after in zip(anchors, readings[1:], strict=True):
            if self._joins(after):
                continue
            before = [] if starts else readings[:1]
            anchor, after = self._labelled(anchor._replace(start=start), after, before)
            label = int(anchor.degrees.argmax())
            for reading in before:
                found += self._positions(reading, label, totals)
            found += [anchor, *self._positions(after, label, totals)]
            starts.add(start)
            start = after.region.stop
        return tidied(found, starts)

    def _read(self, symbols: Array, region: Region) -> _Reading:
        from .automaton_kernels import read_region

        automata, tables = self._by_region[region.kind]
        scores, states = read_region(symbols[reach(region, len(symbols))], *tables)
        return _Reading(region, automata, scores, states // STATES_PER_LABEL - 1)

    def _joins(self, reading: _Reading) -> bool:
        """Whether nothing lies between two anchors, so that they are one."""
        if reading.region.kind != BETWEEN or not len(reading.automata):
            return False
        return bool(self._grown.lengths[reading.automata[reading.scores.argmax()]] == 0)

    def _labelled(
        self, anchor: Position, after: _Reading, before: list[_Reading]
    ) -> tuple[Position, _Reading]:
        """The anchor as RS or RC, and the reading after it with the anchor's length scored."""
        grown, length = self._grown, np.log(anchor.stop - anchor.start)
        fits = grown.length_scores(after.automata, anchor.stop - anchor.start)
        fits[(grown.lengths[after.automata] == 0) & (after.region.kind == BETWEEN)] = -np.inf
        after = after._replace(scores=after.scores + fits)
        boundary, slope = grown.clusters[int(after.region.kind != BETWEEN)]
        odds = slope * (length - boundary)
        scores = np.zeros(2)
        for at, (label, by_length) in enumerate(((RS, min(-odds, 0)), (RC, min(odds, 0)))):
            for reading in (r for r in (after, *before) if len(r.automata)):
                scores[at] += self._in_context(reading, label).max() / _REDUNDANCY
            if not len(after.automata) or self._best(after, label) is None:
                scores[at] += by_length if slope else np.log(max(anchor.degrees[label], 1e-3))
        degrees = np.zeros(len(LABELS))
        degrees[[RS, RC]] = np.exp(scores - scores.max())
        return anchor._replace(degrees=degrees * (degrees >= _LEAST_POSSIBILITY)), after

    def _in_context(self, reading: _Reading, anchor_label: int) -> Array:
        contexts = self._grown.contexts[reading.automata]
        applies = (contexts == anchor_label) | (contexts == ANY_ANCHOR)
        return np.where(applies, reading.scores, -np.inf)

    def _best(self, reading: _Reading, anchor_label: int) -> int | None:
        """The position of the best automaton among the reading's, or None if it defers."""
        if not len(reading.automata):
            return None
        best = int(self._in_context(reading, anchor_label).argmax())
        return None if self._grown.lengths[reading.automata[best]] == DEFERS else best

    def _positions(self, reading: _Reading, anchor_label: int, totals: Array) -> list[Position]:
        """The best automaton's sequence, with the labels that its rivals have in each position."""
        region, automata, scores, places = reading
        if (best := self._best(reading, anchor_label)) is None:
            follows = UC if region.kind == BEFORE else anchor_label
            return self.second_stage(totals, region._replace(follows=follows))
        lengths, sequences = self._grown.lengths[automata], self._grown.sequences[automata]
        possible = 0.99 * np.exp(np.minimum(scores - scores[best], 0) / _REDUNDANCY)
        rivals = np.flatnonzero((possible >= _LEAST_POSSIBILITY) & (lengths != DEFERS)).tolist()
        count, positions = totals.shape[1] - 1, []
        first = reach(region, count).start
        cuts = np.searchsorted(places[best], np.arange(lengths[best] + 1)).tolist()
        for place, (start, stop) in enumerate(pairwise(cuts)):
            degrees = np.zeros(len(LABELS))
            for rival in rivals if stop > start else ():
                theirs = places[rival, (start + stop) // 2]
                label = sequences[rival, theirs] if 0 <= theirs < lengths[rival] else UC
                degrees[label] = max(degrees[label], possible[rival])
            degrees[sequences[best, place]] = 1
            # A label whose states were skipped is still output, on the nearest frame.
            start = min(first + start, count - 1)
            positions.append(Position(start, max(first + stop, start + 1), degrees))
        return positions


def describer_of(automata: Automata, model: Arrays) -> Describer:
    """The describer of a trained model, with the automata that it has grown, if any."""
    if "grown_regions" in model:
        return GrownDescriber(automata, model["edges"], GrownNetwork.of(model))
    return Describer(automata, model["edges"])
