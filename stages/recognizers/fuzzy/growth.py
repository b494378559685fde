"""Growing the network: an automaton for each sequence that it misses (Więźlak, section 4.2)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from ...alignment import ALIGNMENT, Aligner
from ...arrays import Array, Arrays, Frames, offsets_of
from ...settings import Settings
from ...training import FEATURES, Context, Example, Statistics, Step
from .automata import Automata
from .describer import AFTER, BEFORE, BETWEEN, Describer, Region
from .front_end import FIRST_CENTRE_S, SHIFT_MS
from .grown import (
    ANY_ANCHOR,
    LONGEST_SEQUENCE,
    STATES_PER_LABEL,
    frame_symbols,
    reach,
)
from .growth_estimation import Key, Sample, estimated
from .references import PL, PS, RC, RS, UC, describe_phones


class Growth(Settings):
    """How the network grows on the training clips."""

    automata: int = Field(0, ge=0, le=1000)
    """At most this many automata are added, one for each sequence of obstruents that the network
    misses, and the lengths of RS and RC are fitted. With 0, the network stays as it is given."""
    min_misses: int = Field(5, ge=1)
    """A sequence gets an automaton only if the network misses it in this many training clips."""
    clips: int = Field(2000, ge=1)
    """The network grows on at most this many clips, drawn at random."""


class GrowNetwork(Step):
    """Fits a ``GrownNetwork`` to a sample of the training clips and their reference segments."""

    stage: ClassVar[str] = "automata"
    batching: ClassVar[Literal["words"]] = "words"

    aligner: Aligner
    automata: Automata
    growth: Growth

    def streams(self) -> tuple[str, ...]:
        return (FEATURES, ALIGNMENT)

    def clips_per_word(self) -> int | None:
        return -(-self.growth.clips // 5)

    def collect(self, model: Arrays, examples: Sequence[Example], context: Context) -> Statistics:
        if not examples:
            return Statistics()
        frames = [example.streams[FEATURES] for example in examples]
        references = [self._references(model, example, context) for example in examples]
        sizes = np.array([list(map(len, frames)), list(map(len, references))]).T
        rows = {"frames": np.concatenate(frames), "references": np.concatenate(references)}
        return Statistics(rows=rows | {"sizes": sizes})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        rows, describer = statistics.rows, Describer(self.automata, model["edges"])
        frames, references = (
            np.split(rows[name], offsets_of(sizes)[1:-1])
            for name, sizes in zip(("frames", "references"), rows["sizes"].T, strict=True)
        )
        samples: dict[Key, list[Sample]] = defaultdict(list)
        for clip in np.random.default_rng(context.seed).permutation(len(frames))[
            : self.growth.clips
        ]:
            for key, sample in _samples(describer, frames[clip], references[clip]):
                samples[key].append(sample)
        return model | estimated(self._chosen(samples), samples, context.seed).arrays()

    def _references(self, model: Arrays, example: Example, context: Context) -> Array:
        """Rows of (label, start, stop) in frames. A stop's closure is its first half."""
        times = self.aligner.phone_times(model, example, context)
        first_s = example.onsets_s.get(FEATURES, 0.0) + FIRST_CENTRE_S
        found: list[list[int]] = []
        for label, first, last in describe_phones([time.phone for time in times]):
            start, stop = (
                round((at_s - first_s) * 1000 / SHIFT_MS)
                for at_s in (times[first].start_s, times[last].end_s)
            )
            if found and label in (PL, PS) and found[-1][0] == UC:
                start = found[-1][2] = (start + stop) // 2
            found.append([label, start, stop])
        return np.array(found, np.int64).reshape(-1, 3)

    def _chosen(self, samples: dict[Key, list[Sample]]) -> dict[Key, list[Sample]]:
        """The sequences that are missed most, and in their regions one automaton for the rest."""
        misses = Counter({key: sum(s.missed for s in own) for key, own in samples.items()})
        chosen = {
            key: samples[key]
            for key, count in misses.most_common(self.growth.automata)
            if count >= self.growth.min_misses and key.sequence is not None
        }
        for region in sorted({key.region for key in chosen}):
            rest = (
                own for key, own in samples.items() if key.region == region and key not in chosen
            )
            chosen[Key(region, ANY_ANCHOR, None)] = [
                _spread(sample) for own in rest for sample in own
            ]
        return chosen


def _spread(sample: Sample) -> Sample:
    count = len(sample.symbols)
    return replace(sample, states=np.arange(count) * 2 * STATES_PER_LABEL // max(count, 1))


def _samples(
    describer: Describer, frames: Frames, references: Array
) -> Iterator[tuple[Key, Sample]]:
    """A clip's regions, each with the obstruents of the reference that belong in it."""
    inputs = describer.inputs(frames)
    totals, symbols = describer.totals(inputs), frame_symbols(frames, inputs)
    anchors, regions = describer.first_stage(inputs, totals)
    is_resonant = (references[:, 0] == RS) | (references[:, 0] == RC)
    resonants, obstruents = references[is_resonant], references[~is_resonant]
    if not anchors or not len(resonants):
        return
    middles = np.array([anchor.start + anchor.stop for anchor in anchors]) / 2
    homes = np.searchsorted(middles, obstruents[:, 1:].mean(axis=1))
    # Anchors with no obstruent between them are one resonant that the network has split.
    groups = np.searchsorted(np.unique(homes), np.arange(len(anchors)), side="right")
    for home, region in enumerate(regions):
        own, group = obstruents[homes == home], np.flatnonzero(groups == groups[max(home - 1, 0)])
        start, stop = anchors[group[0]].start, anchors[group[-1]].stop
        overlaps = np.minimum(resonants[:, 2], stop) - np.maximum(resonants[:, 1], start)
        anchor, wanted = int(resonants[overlaps.argmax(), 0]), tuple(own[:, 0].tolist())
        is_split = region.kind == BETWEEN and not wanted
        missed = is_split or _heard(describer, totals, region) != wanted
        read = reach(region, len(frames))
        sample = Sample(symbols[read], _even_states(own, read), anchor, stop - start, missed)
        sequence = wanted if len(wanted) <= LONGEST_SEQUENCE else None
        yield Key(region.kind, ANY_ANCHOR if is_split else anchor, sequence), sample


def _heard(describer: Describer, totals: Array, region: Region) -> tuple[int, ...]:
    """The labels that the given automata find in a region, without the silence round the word."""
    found = (int(position.degrees.argmax()) for position in describer.second_stage(totals, region))
    labels = tuple(label for label, _ in groupby(found))
    if region.kind == BEFORE and labels[:1] == (UC,):
        return labels[1:]
    return labels[:-1] if region.kind == AFTER and labels[-1:] == (UC,) else labels


def _even_states(obstruents: Array, read: slice) -> Array:
    """Each frame's state, when each part of the region is shared evenly among its states."""
    end = obstruents[-1, 2] if len(obstruents) else (read.start + read.stop) // 2
    cuts = np.clip([read.start, *obstruents[:, 1], end, read.stop], read.start, read.stop)
    parts = enumerate(np.diff(np.maximum.accumulate(cuts)).tolist())
    states = [STATES_PER_LABEL * (part * n + at) // n for part, n in parts for at in range(n)]
    return np.array(states, np.int64)
