"""Estimating the grown automata from the regions of the training clips."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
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
from .references import RC, RS
from .slots import exact

_PASSES = 3
# Corrective training: its passes, its step, and the lead that an automaton should have.
_CORRECTIONS, _STEP, _MARGIN = 4, 1 / 32, 20
_FEW = 30
_PRIOR_FRAMES = 20
_PRIOR_TRANSITIONS = 0.1
_LEAST_ANCHORS = 5
_LEAST_VARIANCE = 0.01


@dataclass(frozen=True)
class Sample:
    """One region of one training clip."""

    symbols: Array
    states: Array
    """Each frame's state by the phone times, for the first estimate."""
    anchor: int
    """The reference's label for the region's anchor."""
    anchor_frames: int
    """That anchor's length, with any others in the same resonant."""
    missed: bool


class Key(NamedTuple):
    """What an automaton stands for."""

    region: int
    context: int
    sequence: tuple[int, ...] | None
    """None for all the sequences without an automaton of their own."""


def estimated(
    chosen: dict[Key, list[Sample]], every: dict[Key, list[Sample]], seed: int
) -> GrownNetwork:
    """An automaton for each of the ``chosen`` among ``every`` sequence that training met."""
    return _corrected(_fitted(chosen, _clusters(every)), chosen, seed)


def _clusters(samples: dict[Key, list[Sample]]) -> Array:
    """``GrownNetwork.clusters``: midway between the two mean log lengths, or zeros if unknown."""
    fitted = np.zeros((2, 2))
    for row, region in enumerate((BETWEEN, AFTER)):
        own = [
            s for k in samples if k.region == region and k.context != ANY_ANCHOR for s in samples[k]
        ]
        single, cluster = (
            np.log([s.anchor_frames for s in own if s.anchor == a]) for a in (RS, RC)
        )
        if min(len(single), len(cluster)) >= _LEAST_ANCHORS and cluster.mean() > single.mean():
            variance = (single.var() + cluster.var()) / 2 + _LEAST_VARIANCE
            gap = cluster.mean() - single.mean()
            fitted[row] = single.mean() + gap / 2, gap / variance
    return fitted


def _fitted(chosen: dict[Key, list[Sample]], clusters: Array) -> GrownNetwork:
    regions, contexts = np.array([key[:2] for key in chosen], int).reshape(-1, 2).T
    lengths = np.array([DEFERS if k.sequence is None else len(k.sequence) for k in chosen], int)
    sequences = np.zeros((len(chosen), LONGEST_SEQUENCE), int)
    transitions = np.zeros((len(chosen), MOST_STATES + 1, MOST_STATES + 1))
    readings = np.zeros((len(chosen), MOST_STATES, sum(ALPHABETS)))
    anchor_lengths = np.zeros((len(chosen), 2))
    for region in set(regions.tolist()):
        everything = [s for key, own in chosen.items() if key.region == region for s in own]
        seen = np.concatenate([sample.symbols.ravel() for sample in everything])
        overall = 1 + np.bincount(seen, minlength=sum(ALPHABETS))
        usual = _length_moments(everything) / len(everything)
        for row, (key, samples) in enumerate(chosen.items()):
            if key.region != region:
                continue
            sequences[row, : max(lengths[row], 0)] = key.sequence or ()
            transitions[row], readings[row] = _trained(
                samples, state_count(lengths[[row]]), overall
            )
            transitions[row, -1] += exact(np.log((len(samples) + 1) / len(everything)))
            mean, square = map_smoothed(_length_moments(samples), np.array(len(samples)), usual, 2)
            anchor_lengths[row] = mean, square - mean**2 + _LEAST_VARIANCE
    return GrownNetwork(
        regions, contexts, anchor_lengths, lengths, sequences, transitions, readings, clusters
    )


def _length_moments(samples: Sequence[Sample]) -> Array:
    logs = np.log([sample.anchor_frames for sample in samples])
    return np.array([logs.sum(), logs @ logs])


def _trained(samples: Sequence[Sample], size: Array, overall: Array) -> tuple[Array, Array]:
    """An automaton's transitions and readings by Viterbi training, smoothed to ``overall``."""
    from .automaton_kernels import read_region

    end, paths = MOST_STATES, [sample.states for sample in samples]
    allowed = np.triu(np.ones((end + 1, end + 1)))
    allowed[end], allowed[:, size[0] : end] = 1, 0
    prior = _PRIOR_FRAMES * overall / overall[: ALPHABETS[0]].sum()
    for remaining in reversed(range(_PASSES)):
        steps, seen = _PRIOR_TRANSITIONS * allowed, np.tile(prior, (end, 1))
        for sample, path in zip(samples, paths, strict=True):
            np.add.at(steps, (np.append(end, path), np.append(path, end)), 1)
            np.add.at(seen, (path[:, None], sample.symbols), 1)
        transitions = exact(np.log(np.maximum(steps / steps.sum(axis=1, keepdims=True), 1e-300)))
        readings = exact(np.log(seen / seen[:, : ALPHABETS[0]].sum(axis=1, keepdims=True)))
        if remaining:
            tables = (size, transitions[None], readings[None])
            paths = [read_region(sample.symbols, *tables)[1][0] for sample in samples]
    return transitions, readings


def _corrected(network: GrownNetwork, chosen: dict[Key, list[Sample]], seed: int) -> GrownNetwork:
    """Corrective training by the averaged perceptron rule.

    Where a rival reads a region about as well as the region's own automaton does, the rival's
    readings are lowered and the own ones raised.
    """
    from .automaton_kernels import read_region

    mean = network.readings.copy()
    for region in set(network.regions.tolist()):
        rows = np.flatnonzero(network.regions == region)
        sizes, transitions = state_count(network.lengths[rows]), network.transitions[rows]
        readings, groups = network.readings[rows], list(chosen.values())
        samples = [(own, sample) for own, row in enumerate(rows) for sample in groups[row]]
        # Rare sequences are drawn more often, so that the training words' frequencies count less.
        weights = np.array([len(groups[rows[own]]) + _FEW for own, _ in samples]) ** -1.0
        count, shares = _CORRECTIONS * len(samples), weights / weights.sum()
        order = np.random.default_rng(seed).choice(len(samples), count, p=shares)
        for done, (own, sample) in enumerate(samples[at] for at in order):
            scores, states = read_region(sample.symbols, sizes, transitions, readings)
            if region != BEFORE:
                scores += network.length_scores(rows, sample.anchor_frames)
            scores[own] -= _MARGIN
            if (rival := int(scores.argmax())) != own:
                for automaton, step in ((own, _STEP), (rival, -_STEP)):
                    cells = (states[automaton, :, None], sample.symbols)
                    np.add.at(readings[automaton], cells, step)
                    np.add.at(mean[rows[automaton]], cells, step * (1 - done / len(order)))
    return replace(network, readings=exact(mean))
