"""Coarse segments, context rules and subsegments (Lagger and Waibel, section 2)."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from ...alignment import run_edges
from ...arrays import Array, Frames, offsets_from
from ...packing import Packed
from ...ragged import unrolled
from ...settings import Settings
from .compiler import FRICATIVE, FRONT, NASAL, PLOSIVE, SILENT, VOCALIC

UNDEFINED = -1


class Run(NamedTuple):
    """Frames of one class."""

    label: int
    start: int
    stop: int


@dataclass(frozen=True)
class Subsegments:
    """A batch of clips as the matcher sees them."""

    centres: Array
    """The middle frame of each, among the frames of all the clips."""
    scores: Array
    """Hard: one byte each, the class. Soft: ``(subsegments, 8)`` mean log odds."""
    offsets: Array
    """Where each clip's subsegments start."""


class Segmenter(Settings):
    """How the frames' class probabilities become subsegments."""

    scores: Literal["hard", "soft"] = "soft"
    """Give a subsegment one class by the rules below, as in the paper, or keep all eight scores."""
    subsegment_ms: float = Field(30.0, ge=10, le=200)
    """The average length of a subsegment, in clips and in the dictionary."""
    clear_lead: float = Field(0.2, ge=0, le=1)
    """A frame is given a class only if that class is more probable than the next by this much.
    Otherwise it is undefined."""
    shortest_ms: float = Field(15.0, ge=0)
    """A segment shorter than this is undefined too, unless it is a plosive."""
    transition_ms: float = Field(30.0, ge=0)
    """An undefined stretch up to this long is shared between its neighbours. A longer one takes its
    most probable class."""
    final_ms: float = Field(40.0, ge=0)
    """A nasal or fricative at the end of the clip is dropped if it is shorter than this."""

    def subsegments(self, probabilities: Packed, shift_ms: float) -> Subsegments:
        offsets = probabilities.offsets
        starts, lengths, labels = offsets[:-1], probabilities.lengths, None
        if self.scores == "hard":
            runs = [
                (label, first + start, stop - start)
                for first, clip in zip(starts.tolist(), probabilities, strict=True)
                for label, start, stop in self.segments(clip, shift_ms)
            ]
            labels, starts, lengths = np.array(runs).T
        counts = np.rint(lengths * shift_ms / self.subsegment_ms).clip(1, lengths).astype(int)
        run, piece = unrolled(counts)
        firsts, lasts = (starts[run] + p * lengths[run] // counts[run] for p in (piece, piece + 1))
        centres = (firsts + lasts) // 2
        if labels is not None:
            return Subsegments(centres, labels[run].astype(np.uint8), firsts.searchsorted(offsets))
        frames = probabilities.frames
        odds = np.add.reduceat(np.log(frames / (1 - frames)), firsts)
        return Subsegments(centres, odds / (lasts - firsts)[:, None], offsets_from(counts))

    def segments(self, probabilities: Frames, shift_ms: float) -> list[Run]:
        """The clip's segments after every rule, without the silence round them."""
        labels = clear_classes(probabilities, self.clear_lead)
        for label, start, stop in runs_of(labels):
            if label != PLOSIVE and (stop - start) * shift_ms < self.shortest_ms:
                labels[start:stop] = UNDEFINED
        for label, start, stop in runs_of(labels):
            if label != UNDEFINED:
                continue
            sides = [labels[at] for at in (start - 1, stop) if 0 <= at < len(labels)]
            if sides and (stop - start) * shift_ms <= self.transition_ms:
                middle = (start + stop) // 2
                labels[start:middle], labels[middle:stop] = sides[0], sides[-1]
            else:
                mean = probabilities[start:stop].mean(axis=0, keepdims=True)
                labels[start:stop] = clear_classes(mean, 0)
        runs = _without_silent_ends(runs_of(labels))
        label, start, stop = runs[-1]
        spurious = label in (NASAL, FRICATIVE) and (stop - start) * shift_ms < self.final_ms
        return _without_silent_ends(runs[:-1]) if spurious and len(runs) > 1 else runs


def clear_classes(probabilities: Frames, lead: float) -> Array:
    """Each frame's class where one leads clearly. A vocalic frame of no clear kind stays so."""

    def leader(scores: Frames, first: int, otherwise: int) -> Array:
        ranked = np.sort(scores, axis=1)
        return np.where(ranked[:, -1] - ranked[:, -2] >= lead, first + scores.argmax(1), otherwise)

    broad = leader(probabilities[:, :FRONT], 0, UNDEFINED)
    return np.where(broad == VOCALIC, leader(probabilities[:, FRONT:], FRONT, VOCALIC), broad)


def runs_of(labels: Array) -> list[Run]:
    edges = run_edges(labels).tolist()
    return list(map(Run, labels[edges[:-1]].tolist(), edges, edges[1:]))


def _without_silent_ends(runs: list[Run]) -> list[Run]:
    sounding = [at for at, run in enumerate(runs) if run.label != SILENT]
    return runs[sounding[0] : sounding[-1] + 1] if sounding else runs
