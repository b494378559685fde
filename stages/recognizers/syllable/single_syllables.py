"""Recognising single syllables between their labelled ends (Konuma et al., section 3.1.1)."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from ...alignment import Aligner
from ...arrays import Arrays
from ...columns import Columns
from ...packing import Packed
from ...phonetics.phones import SILENCE, phone
from ...phonetics.syllabification import syllabify
from ...recognizer import Measures
from ...training import FEATURES, Context, Example
from .labelling import Labeller
from .spotting import Spotter, Spotting
from .units import HEAD, Unit, syllable_units, units_of

SLACK_FRAMES = 3
"""A syllable may start and end this far to either side of its label."""


class _Syllable(NamedTuple):
    phones: tuple[str, ...]
    nucleus: int
    form: int

    @property
    def consonant(self) -> str:
        """The one before the vowel, if any."""
        return self.phones[self.nucleus - 1] if self.nucleus else ""


class SyllableTest:
    """Chooses among all the lexicon's syllables, in the form that the label's place calls for."""

    def __init__(
        self, model: Arrays, context: Context, labeller: Labeller, spotting: Spotting, prefix: str
    ) -> None:
        self._context = context
        self._labeller = labeller.model_copy(update={"aligner": Aligner(corpus_times=True)})
        variants = (
            variant for variants in context.vocabulary.lexicon.values() for variant in variants
        )
        found = {
            s[:2] for variant in variants for s, _, _ in _syllables(units_of(variant.phones, False))
        }
        self._candidates = [_Syllable(*s, form) for s in sorted(found) for form in (0, HEAD)]
        self._forms = np.array([candidate.form for candidate in self._candidates])
        entries = enumerate(syllable_units(*candidate) for candidate in self._candidates)
        self._spotter = Spotter(model, entries, len(self._candidates), spotting, prefix)

    def rates(
        self, examples: Sequence[Example], normalized: Callable[[Packed], Packed]
    ) -> Measures:
        spotter, searcher = self._spotter, self._spotter.search()
        right: Counter[str] = Counter()
        tried: Counter[str] = Counter()
        labelled = self._labeller.label({}, Columns.of(examples, (FEATURES,)), self._context)
        if labelled is None:
            return {}
        clips = normalized(labelled.clips.streams[FEATURES])
        for frames, own in zip(clips, starmap(slice, pairwise(labelled.offsets)), strict=True):
            shared = spotter.normalized(Packed.of([frames]))
            units = [labelled.units[number] for number in labelled.numbers[own]]
            for true, first, last in _syllables(units):
                start = max(labelled.starts[own][first] - SLACK_FRAMES, 0)
                span = slice(start, labelled.stops[own][last - 1] + SLACK_FRAMES)
                limits = spotter.limits(len(frames[span]), 2 * SLACK_FRAMES)
                wanted = (self._forms == true.form)[None]
                costs = searcher.word_costs(Packed.of([frames[span]]), shared[span], limits, wanted)
                heard = self._candidates[costs.argmin()] if costs.min() < np.inf else None
                for name, correct in _verdicts(true, heard):
                    right[name] += correct
                    tried[name] += 1
        return {f"{name} %": (right[name], tried[name]) for name in sorted(tried)}


def _syllables(units: Sequence[Unit]) -> Iterator[tuple[_Syllable, int, int]]:
    """Each syllable, with its range of units."""
    heads = [at for at, unit in enumerate(units) if unit.place == 0]
    for first, last in pairwise([*heads, len(units)]):
        phones = tuple(unit.phone for unit in units[first:last])
        if phones != (SILENCE,):
            nucleus = syllabify(phones)[0].nucleus
            yield _Syllable(phones, nucleus, units[first].form & HEAD), first, last


def _verdicts(true: _Syllable, heard: _Syllable | None) -> Iterator[tuple[str, bool]]:
    yield "syllable rate", heard == true
    yield (
        "vowel rate",
        heard is not None and heard.phones[heard.nucleus] == true.phones[true.nucleus],
    )
    if true.consonant:
        entry = phone(true.consonant)
        unvoiced = "unvoiced fricatives" if entry.manner == "fricative" else "unvoiced plosives"
        same = heard is not None and heard.consonant == true.consonant
        yield "consonant rate", same
        yield f"consonant rate, {'voiced' if entry.voiced else unvoiced}", same
