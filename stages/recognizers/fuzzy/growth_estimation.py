"""Estimating the grown automata from the regions of the training clips."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array, offsets_from
from ...lazy import LazyModule
from ...moments import map_smoothed
from .describer import AFTER, BEFORE, BETWEEN
from .grown import (
    ALPHABETS,
    ANY_ANCHOR,
    DEFERS,
    LONGEST_SEQUENCE,
    MOST_STATES,
    GrownNetwork,
    state_count,
)
from .growth_samples import Key, Samples
from .references import RC, RS
from .slots import exact

if TYPE_CHECKING:
    from . import grown_kernels
else:
    grown_kernels = LazyModule(".grown_kernels", __package__)

_PASSES = 3
# Corrective training: its passes, its step, and the lead that an automaton should have.
_CORRECTIONS, _STEP, _MARGIN = 4, 1 / 32, 20
_FEW = 30
_PRIOR_FRAMES = 20
_PRIOR_TRANSITIONS = 0.1
_LEAST_ANCHORS = 5
_LEAST_VARIANCE = 0.01


def estimated(
    chosen: dict[Key, Samples], samples: Samples, members: dict[Key, list[int]], seed: int
) -> GrownNetwork:
    """An automaton for each ``chosen`` sequence. ``members`` has all that training met."""
    return _corrected(_fitted(chosen, _clusters(samples, members)), chosen, seed)


def _clusters(samples: Samples, members: dict[Key, list[int]]) -> Array:
    """``GrownNetwork.clusters``: midway between the two mean log lengths, or zeros if unknown."""
    fitted = np.zeros((2, 2))
    for row, region in enumerate((BETWEEN, AFTER)):
        keys = (key for key in members if key.region == region and key.context != ANY_ANCHOR)
        own = np.array([at for key in keys for at in members[key]], int)
        logs = np.log(samples.anchor_frames[own])
        single, cluster = (logs[samples.anchors[own] == label] for label in (RS, RC))
        if min(len(single), len(cluster)) >= _LEAST_ANCHORS and cluster.mean() > single.mean():
            variance = (single.var() + cluster.var()) / 2 + _LEAST_VARIANCE
            gap = cluster.mean() - single.mean()
            fitted[row] = single.mean() + gap / 2, gap / variance
    return fitted


def _fitted(chosen: dict[Key, Samples], clusters: Array) -> GrownNetwork:
    regions, contexts = np.array([key[:2] for key in chosen], int).reshape(-1, 2).T
    lengths = np.array([DEFERS if k.sequence is None else len(k.sequence) for k in chosen], int)
    sequences = np.zeros((len(chosen), LONGEST_SEQUENCE), int)
    transitions = np.zeros((len(chosen), MOST_STATES + 1, MOST_STATES + 1))
    readings = np.zeros((len(chosen), MOST_STATES, sum(ALPHABETS)))
    anchor_lengths = np.zeros((len(chosen), 2))
    for region in set(regions.tolist()):
        everything = Samples.joined([own for key, own in chosen.items() if key.region == region])
        overall = 1 + np.bincount(everything.symbols.ravel(), minlength=sum(ALPHABETS))
        usual = _length_moments(everything) / len(everything.lengths)
        for row, (key, samples) in enumerate(chosen.items()):
            if key.region != region:
                continue
            sequences[row, : max(lengths[row], 0)] = key.sequence or ()
            transitions[row], readings[row] = _trained(
                samples, state_count(lengths[[row]]), overall
            )
            count = len(samples.lengths)
            transitions[row, -1] += exact(np.log((count + 1) / len(everything.lengths)))
            mean, square = map_smoothed(_length_moments(samples), np.array(count), usual, 2)
            anchor_lengths[row] = mean, square - mean**2 + _LEAST_VARIANCE
    return GrownNetwork(
        regions, contexts, anchor_lengths, lengths, sequences, transitions, readings, clusters
    )


def _length_moments(samples: Samples) -> Array:
    logs = np.log(samples.anchor_frames)
    return np.array([logs.sum(), logs @ logs])


def _trained(samples: Samples, size: Array, overall: Array) -> tuple[Array, Array]:
    """An automaton's transitions and readings by Viterbi training, smoothed to ``overall``."""
    end, states, offsets = MOST_STATES, samples.states, offsets_from(samples.lengths)
    allowed = np.triu(np.ones((end + 1, end + 1)))
    allowed[end], allowed[:, size[0] : end] = 1, 0
    prior = _PRIOR_FRAMES * overall / overall[: ALPHABETS[0]].sum()
    for remaining in reversed(range(_PASSES)):
        sources = np.append(end, states)[:-1]
        sources[offsets[:-1]] = end
        moves = np.append(sources * (end + 1) + states, states[offsets[1:] - 1] * (end + 1) + end)
        steps = _PRIOR_TRANSITIONS * allowed + _counted(moves, allowed.shape)
        seen = prior + _counted(states[:, None] * len(prior) + samples.symbols, (end, len(prior)))
        transitions = exact(np.log(np.maximum(steps / steps.sum(axis=1, keepdims=True), 1e-300)))
        readings = exact(np.log(seen / seen[:, : ALPHABETS[0]].sum(axis=1, keepdims=True)))
        if remaining:
            tables = (size, transitions[None], readings[None])
            applies = np.ones((len(samples.lengths), 1), bool)
            states = grown_kernels.read_regions(samples.symbols, offsets, tables, applies)[1][
                0
            ].astype(int)
    return transitions, readings


def _counted(cells: Array, shape: tuple[int, ...]) -> Array:
    return np.bincount(cells.ravel(), minlength=shape[0] * shape[1]).reshape(shape)


def _corrected(network: GrownNetwork, chosen: dict[Key, Samples], seed: int) -> GrownNetwork:
    """Corrective training by the averaged perceptron rule.

    Where a rival reads a region about as well as the region's own automaton does, the rival's
    readings are lowered and the own ones raised.
    """
    mean, groups = network.readings.copy(), list(chosen.values())
    for region in set(network.regions.tolist()):
        rows = np.flatnonzero(network.regions == region)
        samples = Samples.joined([groups[row] for row in rows])
        counts = np.array([len(groups[row].lengths) for row in rows])
        wanted = np.arange(len(rows)).repeat(counts)
        # Rare sequences are drawn more often, so that the training words' frequencies count less.
        weights = (counts[wanted] + _FEW) ** -1.0
        draws, shares = _CORRECTIONS * len(wanted), weights / weights.sum()
        order = np.random.default_rng(seed).choice(len(wanted), draws, p=shares)
        biases = np.zeros((len(wanted), len(rows)))
        if region != BEFORE:
            biases += network.length_scores(samples.anchor_frames)[:, rows]
        biases[np.arange(len(wanted)), wanted] -= _MARGIN
        automata = (state_count(network.lengths[rows]), network.transitions[rows], mean[rows])
        offsets = offsets_from(samples.lengths)
        mean[rows] = grown_kernels.correct_readings(
            samples.symbols, offsets, automata, wanted, biases, order, _STEP
        )
    return replace(network, readings=exact(mean))
