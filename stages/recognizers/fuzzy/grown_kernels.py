"""Running and correcting the grown automata, over all the regions of a batch.

``automata`` is (each one's number of states, transitions, readings), as in ``GrownNetwork``. Region
``r`` has the rows ``offsets[r] : offsets[r + 1]`` of ``symbols``.
"""

import numpy as np

from ...arrays import Array
from ...jit import helper, kernel


@helper
def _best_route(
    symbols: Array, size: int, transitions: Array, readings: Array, states: Array
) -> float:
    """One automaton's log possibility for these frames. Its states are written to ``states``."""
    count, end = len(symbols), len(readings)
    # State ``end`` is the start at time 0, and the end after the last frame.
    scores, sources = np.zeros((count + 2, end + 1)), np.zeros((count + 2, end + 1), np.int8)
    for time in range(1, count + 2):
        for state in range(size) if time <= count else range(end, end + 1):
            best, came = -np.inf, 0
            for source in range(end, end + 1) if time == 1 else range(min(state + 1, size)):
                score = scores[time - 1, source] + transitions[source, state]
                if score > best:
                    best, came = score, source
            for column in range(symbols.shape[1] if time <= count else 0):
                best += readings[state, symbols[time - 1, column]]
            scores[time, state], sources[time, state] = best, came
    state = end
    for time in range(count + 1, 1, -1):
        state = states[time - 2] = sources[time, state]
    return float(scores[count + 1, end])


@kernel
def read_regions(
    symbols: Array, offsets: Array, automata: tuple[Array, ...], applies: Array
) -> tuple[Array, Array]:
    """``(regions, automata)`` log possibilities, and ``(automata, frames)`` states.

    An automaton reads a region only where it ``applies``, and scores minus infinity elsewhere.
    """
    sizes, transitions, readings = automata
    totals, states = np.full(applies.shape, -np.inf), np.zeros((len(sizes), len(symbols)), np.int8)
    for region in range(len(applies)):
        own = slice(offsets[region], offsets[region + 1])
        for at in range(len(sizes)):
            if applies[region, at]:
                totals[region, at] = _best_route(
                    symbols[own], sizes[at], transitions[at], readings[at], states[at, own]
                )
    return totals, states


@kernel
def correct_readings(
    symbols: Array,
    offsets: Array,
    automata: tuple[Array, ...],
    wanted: Array,
    biases: Array,
    order: Array,
    step: float,
) -> Array:
    """The mean of the readings while the perceptron rule changes them, one region after another.

    Where the best automaton, with its ``(regions, automata)`` bias, is not the region's ``wanted``
    one, the readings on its route are lowered by ``step`` and those on the wanted one's raised.
    """
    sizes, transitions, readings = automata
    mean = readings.copy()
    for done in range(len(order)):
        region = order[done]
        own = symbols[offsets[region] : offsets[region + 1]]
        states, rival, best = np.zeros((len(sizes), len(own)), np.int8), 0, -np.inf
        for at in range(len(sizes)):
            score = _best_route(own, sizes[at], transitions[at], readings[at], states[at])
            if score + biases[region, at] > best:
                rival, best = at, score + biases[region, at]
        for at, change in ((wanted[region], step), (rival, -step)):
            for time in range(len(own) if rival != wanted[region] else 0):
                for column in range(own.shape[1]):
                    cell = (at, states[at, time], own[time, column])
                    readings[cell] += change
                    mean[cell] += change * (1 - done / len(order))
    return mean
