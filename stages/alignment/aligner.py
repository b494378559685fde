"""Forced alignment with monophone HMMs, trained from a flat start on the training part."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from ..arrays import Array, Arrays
from ..columns import Columns, ColumnStep
from ..features.endpoints import Endpoints
from ..features.front_end import FrontEnd
from ..features.mel import Mel
from ..moments import map_smoothed
from ..phonetics.phones import harmonized, phone
from ..settings import Settings
from ..training import FEATURES, Context, Example, Statistics, Step
from ..vocabulary import PhoneTime, Vocabulary
from .phone_graph import STATES, phone_numbers
from .phone_times import PhoneTimes
from .segments import Segments, aligned

ALIGNMENT = "alignment"
"""The aligner's stream. The names of its arrays in a model start with ``aligner_``."""

_MEL = Mel(
    rate_hz="auto",
    frame_length_ms=20,
    floor_db=60,
    deltas=1,
    endpoints=Endpoints(range_db=35, margin_ms=80),
)
_SHIFT_S = _MEL.frame_shift_ms / 1000
# A frame stands for the middle of its window.
_LEAD_S = (_MEL.frame_length_ms - _MEL.frame_shift_ms) / 2000
_PRIOR_FRAMES = 10


class Aligner(Settings):
    """Phone times for training: the corpus's own, or else from forced alignment."""

    passes: int = Field(4, ge=0, le=50)
    """The number of passes of Viterbi training after the flat start."""
    corpus_times: bool = True
    """Use the corpus's phone times for the clips that have them."""

    def front_end(self, rate_hz: int) -> FrontEnd:
        """What a recogniser's ``front_ends`` gives under the name ``ALIGNMENT``."""
        return _MEL.at_rate(rate_hz)

    def front_ends(self, features: FrontEnd, rate_hz: int) -> dict[str, FrontEnd]:
        """The streams of a recogniser that has one front end of its own."""
        return {FEATURES: features.at_rate(rate_hz), ALIGNMENT: self.front_end(rate_hz)}

    def steps(self) -> list[Step]:
        return [TrainAligner(corpus_times=self.corpus_times)] * (self.passes + 1)

    def phone_times(
        self, model: Arrays, example: Example, context: Context
    ) -> tuple[PhoneTime, ...]:
        """The example's phones and pauses in order, in seconds from the start of its clip.

        Time that they do not cover is silence. A step that calls this must follow ``steps`` and
        list ``ALIGNMENT`` among its streams. Only a label that the lexicon lacks gives none.
        """
        return self.batch_times(model, Columns.of([example], tuple(example.streams)), context)[0]

    def batch_times(self, model: Arrays, clips: Columns, context: Context) -> PhoneTimes:
        """``phone_times`` of every clip. The names start with those of ``phone_numbers``."""
        vocabulary = context.vocabulary
        given = _given_times(clips, vocabulary, self.corpus_times)
        columns = [given.clips, given.phones, given.starts_s, given.ends_s]
        rest = _without_times(given).tolist()
        if rest := [at for at in rest if clips.words[at] in vocabulary.lexicon]:
            own = clips.take(np.array(rest))
            found, _ = aligned(model, own.streams[ALIGNMENT], own.words, vocabulary)
            origins_s = own.annotated.onsets_s[ALIGNMENT][found.clips] + _LEAD_S
            times_s = (origins_s + frames * _SHIFT_S for frames in (found.starts, found.stops))
            further = (np.array(rest)[found.clips], found.phones, *times_s)
            columns = list(map(np.concatenate, zip(columns, further, strict=True)))
        order = columns[0].argsort(kind="stable")
        owners, phones, starts_s, ends_s = (column[order] for column in columns)
        offsets = owners.searchsorted(np.arange(len(clips) + 1))
        return PhoneTimes(given.names, phones, starts_s, ends_s, offsets)


def without_aligner(model: Arrays) -> Arrays:
    """The model without the aligner's HMMs, which only training needs."""
    return {name: array for name, array in model.items() if not name.startswith("aligner_")}


class TrainAligner(ColumnStep):
    """One pass of Viterbi training: each phone is an HMM of three diagonal Gaussian states."""

    stage: ClassVar[str] = "align"
    needs_annotations: ClassVar[bool] = True

    corpus_times: bool

    def streams(self) -> tuple[str, ...]:
        return (ALIGNMENT,)

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        from ..features.projection_kernels import grouped_sums

        if not clips:
            return Statistics()
        vocabulary, packed = context.vocabulary, clips.streams[ALIGNMENT]
        count = len(phone_numbers(vocabulary.phones)) * STATES
        # Frames of no known phone go to one more state, which is then dropped.
        states = np.full(len(packed.frames), count)
        given = _given_times(clips, vocabulary, self.corpus_times)
        rest = _without_times(given)
        if len(rest):
            own = clips.take(rest)
            is_aligned = (given.offsets[1:] == given.offsets[:-1]).repeat(packed.lengths)
            states[is_aligned] = aligned(model, own.streams[ALIGNMENT], own.words, vocabulary)[1]
        if len(rest) < len(clips):
            _labelled(given, clips, vocabulary).share_evenly(packed.offsets, states)
        sums = grouped_sums(packed.frames, np.arange(len(states) + 1), states, count + 1)[:count]
        return Statistics({"counts": sums[:, 0, 0], "sums": sums[:, 1], "squares": sums[:, 2]})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        """MAP-smooth each state towards its manner of articulation, and that towards all speech."""
        names = list(phone_numbers(context.vocabulary.phones))
        counts = statistics.sums["counts"][:, None]
        sums, squares = statistics.sums["sums"], statistics.sums["squares"]
        total = max(counts.sum(), 1)
        manners = np.repeat([f"{phone(n).manner} {phone(n).voiced}" for n in names], STATES)
        alike = (manners[:, None] == manners).astype(np.float64)
        broad = map_smoothed(alike @ sums, alike @ counts, sums.sum(axis=0) / total, 1)
        means = map_smoothed(sums, counts, broad, _PRIOR_FRAMES)
        scatter = np.maximum(squares - 2 * means * sums + counts * means**2, 0)
        pooled = scatter.sum(axis=0) / total + 1e-4
        variances = map_smoothed(scatter, counts, pooled, 5 * _PRIOR_FRAMES)
        if "aligner_means" not in model:
            # A flat start's own variances would let the worst-placed phones swallow the rest.
            variances = np.broadcast_to(pooled, variances.shape)
        variances = np.maximum(variances, 0.1 * pooled)
        return model | {
            "aligner_means": means.astype(np.float32),
            "aligner_precisions": np.ascontiguousarray(1 / variances, np.float32),
            "aligner_constants": 0.5 * np.log(variances).sum(axis=1),
        }


def _given_times(clips: Columns, vocabulary: Vocabulary, wanted: bool) -> PhoneTimes:
    """The corpus's own times, if they are ``wanted``, with the lexicon's names for their phones."""
    given = PhoneTimes.of(clips.annotated.phone_times if wanted else [()] * len(clips))
    numbers = dict(phone_numbers(vocabulary.phones))
    spellings = (harmonized(name, vocabulary.phones) for name in given.names)
    renumbered = np.array([numbers.setdefault(name, len(numbers)) for name in spellings])
    return replace(given, names=tuple(numbers), phones=renumbered[given.phones])


def _without_times(times: PhoneTimes) -> Array:
    return np.flatnonzero(times.offsets[1:] == times.offsets[:-1])


def _labelled(times: PhoneTimes, clips: Columns, vocabulary: Vocabulary) -> Segments:
    """The frames of those of the phones that the lexicon uses."""
    known = times.phones < len(phone_numbers(vocabulary.phones))
    own = times.clips[known]
    origins_s = clips.annotated.onsets_s[ALIGNMENT][own] + _LEAD_S
    lengths = clips.streams[ALIGNMENT].lengths[own]
    starts, stops = (
        np.rint((at_s[known] - origins_s) / _SHIFT_S).clip(0, lengths).astype(int)
        for at_s in (times.starts_s, times.ends_s)
    )
    return Segments(own, times.phones[known], starts, stops)
