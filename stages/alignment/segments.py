"""The phones of a batch of clips in frames: by Viterbi alignment, by rule, or from labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Arrays, kernel_input, offsets_from
from ..packing import Packed
from ..ragged import owners, runs_within, unrolled
from ..vocabulary import Vocabulary
from .phone_graph import STATES, phone_graphs, phone_numbers

_QUIET_SHARE = 0.25


class Segments(NamedTuple):
    """A row for each phone. A clip's rows are in the order of time."""

    clips: Array
    phones: Array
    """As in ``phone_numbers``."""
    starts: Array
    stops: Array

    def share_evenly(self, offsets: Array, states: Array) -> None:
        """Cut each phone in three, and write its frames' rows of the model into ``states``."""
        lengths = np.maximum(self.stops - self.starts, 0)
        own, at = unrolled(lengths)
        thirds = (2 * at + 1) * STATES // (2 * lengths[own])
        states[(offsets[self.clips] + self.starts)[own] + at] = self.phones[own] * STATES + thirds


def aligned(
    model: Arrays, clips: Packed, labels: Sequence[str], vocabulary: Vocabulary
) -> tuple[Segments, Array]:
    """The clips' segments, and each frame's row in the model.

    Before the first pass, and in a clip that is too short for any path, the rule places them.
    """
    if "aligner_means" not in model:
        return _by_rule(clips, labels, np.arange(len(clips)), vocabulary)
    from .viterbi import best_paths

    distinct = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    graphs = phone_graphs(distinct, vocabulary)
    gaussians = tuple(
        kernel_input(model[name], model[name].dtype)
        for name in ("aligner_means", "aligner_precisions", "aligner_constants")
    )
    own_graphs = np.array([distinct[label] for label in labels])
    nodes, states = best_paths(clips.frames, clips.offsets, own_graphs, gaussians, tuple(graphs))
    edges = runs_within(nodes, clips.offsets)
    own = clips.offsets.searchsorted(edges[:-1], "right") - 1
    first = clips.offsets[own]
    found = Segments(own, states[edges[:-1]] // STATES, edges[:-1] - first, edges[1:] - first)
    pathless = own[found.phones < 0]
    if not len(pathless):
        return found, states
    ruled, ruled_states = _by_rule(clips, labels, pathless, vocabulary)
    joined = np.hstack([np.array(found)[:, found.phones >= 0], ruled])
    in_order = joined[:, joined[0].argsort(kind="stable")]
    return Segments(*in_order), np.maximum(states, ruled_states)


def _by_rule(
    clips: Packed, labels: Sequence[str], chosen: Array, vocabulary: Vocabulary
) -> tuple[Segments, Array]:
    """The flat start: quiet ends are silence, and phones share the rest by their durations."""
    numbers = phone_numbers(vocabulary.phones)
    first, last = (ends[chosen] for ends in _loud_spans(clips))
    variants = [vocabulary.lexicon[labels[clip]][0] for clip in chosen.tolist()]
    counts = np.array([len(variant.phones) for variant in variants]) + 2
    # A row for each clip, with the silence to either side of its phones.
    inside = np.arange(counts.max() - 2) < counts[:, None] - 2
    phones, durations = np.zeros((len(chosen), counts.max()), int), np.zeros(inside.shape)
    phones[:, 1:-1][inside] = [numbers[name] for variant in variants for name in variant.phones]
    durations[inside] = [ms for v in variants for ms in v.durations_ms or [1] * len(v.phones)]
    reached = np.pad(durations.cumsum(axis=1), ((0, 0), (1, 0)))
    cuts = np.zeros((len(chosen), counts.max() + 1), int)
    cuts[:, 1:-1] = np.rint(first[:, None] + (last - first)[:, None] * reached / reached[:, -1:])
    cuts[np.arange(len(chosen)), counts] = clips.lengths[chosen]
    own, at = unrolled(counts)
    rows = np.array([chosen[own], phones[own, at], cuts[own, at], cuts[own, at + 1]])
    found = Segments(*rows[:, (rows[3] > rows[2]) | (rows[1] > 0)])
    states = np.full(len(clips.frames), -1)
    found.share_evenly(clips.offsets, states)
    return found, states


def _loud_spans(clips: Packed) -> tuple[Array, Array]:
    """Each clip's first loud frame, and the one after its last."""
    energy, starts = clips.frames[:, 0], clips.offsets[:-1]
    least, most = np.minimum.reduceat(energy, starts), np.maximum.reduceat(energy, starts)
    is_loud = energy >= (least + _QUIET_SHARE * (most - least))[owners(clips.offsets)]
    loud, firsts = is_loud.nonzero()[0], offsets_from(is_loud)[clips.offsets]
    return loud[firsts[:-1]] - starts, loud[firsts[1:] - 1] + 1 - starts
