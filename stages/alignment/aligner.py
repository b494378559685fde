"""Forced alignment with monophone HMMs, trained from a flat start on the training part."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from ..arrays import Array, Arrays, Frames, kernel_input
from ..features.endpoints import Endpoints
from ..features.front_end import FrontEnd
from ..features.mel import Mel
from ..moments import map_smoothed
from ..phonetics.phones import SILENCE, harmonized, phone
from ..settings import Settings
from ..training import Context, Example, Statistics, Step
from ..vocabulary import PhoneTime, Vocabulary
from .frame_labels import run_edges
from .phone_graph import build_phone_graph

ALIGNMENT = "alignment"
"""The aligner's stream. The names of its arrays in a model start with ``aligner_``."""

_FEATURES = Mel(
    rate_hz="auto",
    frame_length_ms=20,
    floor_db=60,
    deltas=1,
    endpoints=Endpoints(range_db=35, margin_ms=80),
)
_SHIFT_S = _FEATURES.frame_shift_ms / 1000
# A frame stands for the middle of its window.
_LEAD_S = (_FEATURES.frame_length_ms - _FEATURES.frame_shift_ms) / 2000
_STATES = 3
_PRIOR_FRAMES = 10
_QUIET_SHARE = 0.25


class Segment(NamedTuple):
    """A phone of an aligned clip, in frames of the aligner's stream."""

    phone: str
    start: int
    stop: int


class Aligner(Settings):
    """Phone times for training: the corpus's own, or else from forced alignment."""

    passes: int = Field(4, ge=0, le=50)
    """The number of passes of Viterbi training after the flat start."""
    corpus_times: bool = True
    """Use the corpus's phone times for the clips that have them."""

    def front_end(self, rate_hz: int) -> FrontEnd:
        """What a recogniser's ``front_ends`` gives under the name ``ALIGNMENT``."""
        return _FEATURES.at_rate(rate_hz)

    def steps(self) -> list[Step]:
        return [TrainAligner(corpus_times=self.corpus_times)] * (self.passes + 1)

    def phone_times(
        self, model: Arrays, example: Example, context: Context
    ) -> tuple[PhoneTime, ...]:
        """The example's phones and pauses in order, in seconds from the start of its clip.

        Time that they do not cover is silence. A step that calls this must follow ``steps`` and
        list ``ALIGNMENT`` among its streams. Only a label that the lexicon lacks gives none.
        """
        vocabulary = context.vocabulary
        if self.corpus_times and example.phone_times:
            return tuple(
                PhoneTime(time.start_s, time.end_s, harmonized(time.phone, vocabulary.phones))
                for time in example.phone_times
            )
        if example.word not in vocabulary.lexicon:
            return ()
        segments, _ = _aligned(model, example, vocabulary, _numbers(vocabulary))
        origin_s = example.onsets_s.get(ALIGNMENT, 0.0) + _LEAD_S
        return tuple(
            PhoneTime(origin_s + start * _SHIFT_S, origin_s + stop * _SHIFT_S, name)
            for name, start, stop in segments
        )


def without_aligner(model: Arrays) -> Arrays:
    """The model without the aligner's HMMs, which only training needs."""
    return {name: array for name, array in model.items() if not name.startswith("aligner_")}


class TrainAligner(Step):
    """One pass of Viterbi training: each phone is an HMM of three diagonal Gaussian states."""

    stage: ClassVar[str] = "align"

    corpus_times: bool

    def streams(self) -> tuple[str, ...]:
        return (ALIGNMENT,)

    def collect(self, model: Arrays, examples: Sequence[Example], context: Context) -> Statistics:
        from scipy import sparse

        if not examples:
            return Statistics()
        numbers = _numbers(context.vocabulary)
        rows = np.concatenate(
            [
                _rows(_labelled(example, numbers), len(example.streams[ALIGNMENT]), numbers)
                if self.corpus_times and example.phone_times
                else _aligned(model, example, context.vocabulary, numbers)[1]
                for example in examples
            ]
        )
        frames = np.concatenate([e.streams[ALIGNMENT] for e in examples], dtype=np.float64)
        known = np.flatnonzero(rows >= 0)
        shape = (len(numbers) * _STATES, len(frames))
        member = sparse.csr_array((np.ones(len(known)), (rows[known], known)), shape)
        sums = {"counts": member.sum(axis=1), "sums": member @ frames}
        return Statistics(sums | {"squares": member @ np.square(frames)})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        """MAP-smooth each state towards its manner of articulation, and that towards all speech."""
        names = list(_numbers(context.vocabulary))
        counts = statistics.sums["counts"][:, None]
        sums, squares = statistics.sums["sums"], statistics.sums["squares"]
        total = max(counts.sum(), 1)
        manners = np.repeat([f"{phone(n).manner} {phone(n).voiced}" for n in names], _STATES)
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


def _numbers(vocabulary: Vocabulary) -> dict[str, int]:
    return {name: number for number, name in enumerate((SILENCE, *vocabulary.phones))}


def _aligned(
    model: Arrays, example: Example, vocabulary: Vocabulary, numbers: dict[str, int]
) -> tuple[list[Segment], Array]:
    """The clip's segments, and each frame's row in the model."""
    from .viterbi import best_path

    frames = kernel_input(example.streams[ALIGNMENT])
    if "aligner_means" in model:
        graph = build_phone_graph(vocabulary.word_by_word(example.word), numbers)
        means, precisions, constants = (
            kernel_input(model[name], model[name].dtype)
            for name in ("aligner_means", "aligner_precisions", "aligner_constants")
        )
        path = best_path(
            frames,
            means,
            precisions,
            constants,
            graph.phones,
            graph.entry_costs,
            graph.sources,
        )
        if len(path):
            nodes = path // _STATES
            cuts = run_edges(nodes).tolist()
            names = (graph.names[node] for node in nodes[cuts[:-1]].tolist())
            segments = list(map(Segment, names, cuts, cuts[1:]))
            return segments, graph.phones[nodes] * _STATES + path % _STATES
    segments = _by_rule(frames, vocabulary, example.word)
    return segments, _rows(segments, len(frames), numbers)


def _by_rule(frames: Frames, vocabulary: Vocabulary, label: str) -> list[Segment]:
    """The flat start: quiet ends are silence, and phones share the rest by their durations."""
    variant = vocabulary.lexicon[label][0]
    energy = frames[:, 0]
    loud = np.flatnonzero(energy >= energy.min() + _QUIET_SHARE * np.ptp(energy))
    first, last = int(loud[0]), int(loud[-1]) + 1
    reached = np.cumsum([0, *(variant.durations_ms or [1] * len(variant.phones))])
    cuts = [0, *np.rint(first + (last - first) * reached / reached[-1]).astype(int).tolist()]
    segments = map(Segment, (SILENCE, *variant.phones, SILENCE), cuts, [*cuts[1:], len(frames)])
    return [s for s in segments if s.stop > s.start or s.phone != SILENCE]


def _labelled(example: Example, numbers: dict[str, int]) -> list[Segment]:
    origin_s = example.onsets_s.get(ALIGNMENT, 0.0) + _LEAD_S
    count = len(example.streams[ALIGNMENT])

    def frame(time_s: float) -> int:
        return min(max(round((time_s - origin_s) / _SHIFT_S), 0), count)

    return [
        Segment(harmonized(time.phone, numbers), frame(time.start_s), frame(time.end_s))
        for time in example.phone_times
    ]


def _rows(segments: Sequence[Segment], count: int, numbers: dict[str, int]) -> Array:
    """Each segment in three equal parts; -1 for frames of no known phone."""
    rows = [-1] * count
    for name, start, stop in segments:
        if name in numbers:
            first, length = numbers[name] * _STATES, stop - start
            rows[start:stop] = (
                first + (2 * at + 1) * _STATES // (2 * length) for at in range(length)
            )
    return np.array(rows)
