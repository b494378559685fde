"""Growing the network on made-up amplitudes, in which a weak /f/ is no strident to begin with."""

from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.alignment import Aligner
from wordbench.stages.recognizers.fuzzy.automata import Automata
from wordbench.stages.recognizers.fuzzy.automaton_kernels import read_region
from wordbench.stages.recognizers.fuzzy.front_end import parameters
from wordbench.stages.recognizers.fuzzy.grown import describer_of
from wordbench.stages.recognizers.fuzzy.growth import GrowNetwork, Growth
from wordbench.stages.recognizers.fuzzy.memberships import first_edges
from wordbench.stages.recognizers.fuzzy.references import LABELS
from wordbench.stages.training import FEATURES, Context, Example
from wordbench.stages.vocabulary import PhoneTime, Vocabulary

LEVELS_DB = {"a": (0, -1, -45), "n": (-2, -3, -50), "f": (-22, -23, -50), "sil": (-50, -51, -62)}
FRAMES = {"a": 18, "n": 16, "f": 10, "sil": 6}
GIVEN = {"edges": first_edges()}


def said(word, seed):
    random, names = np.random.default_rng(seed), ["sil", *word, "sil"]
    lengths = [FRAMES[name] + random.integers(-2, 3) for name in names]
    tracks = np.repeat([LEVELS_DB[name] for name in names], lengths, axis=0)
    frames = parameters(tracks + random.normal(0, 0.3, (len(tracks), 1)))
    cuts = 0.009 + np.cumsum([0, *lengths]) / 100
    times = tuple(map(PhoneTime, cuts, cuts[1:], names))
    return Example({FEATURES: frames}, word, 0, phone_times=times)


def grown(words, **settings):
    step = GrowNetwork(
        aligner=Aligner(), automata=Automata(), growth=Growth(automata=9, **settings)
    )
    examples = [said(word, seed) for seed, word in enumerate(words * 12)]
    context = Context(Vocabulary(words), 16000, 1)
    return step.update(GIVEN, step.collect(GIVEN, examples, context), context)


def heard(model, word):
    description = describer_of(Automata(), model).describe_frames(said(word, 99).streams[FEATURES])
    return " ".join(LABELS[label] for label in description.possibilities.argmax(axis=1))


def test_a_sequence_that_the_network_misses_gets_an_automaton():
    assert heard(GIVEN, "af") == "RC OC"
    model = grown(("af", "an", "fan"))
    assert [heard(model, word) for word in ("af", "an", "fan")] == ["RS SS", "RC", "SS RC"]


def test_without_misses_only_the_lengths_of_rs_and_rc_are_fitted():
    model = grown(("af", "an"), min_misses=100)
    assert not len(model["grown_regions"])
    assert (heard(GIVEN, "a"), heard(model, "a"), heard(model, "an")) == ("RC", "RS", "RC")


@given(st.integers(0, 2**32 - 1), st.integers(0, 4))
def test_a_grown_automaton_takes_its_best_route(seed, count):
    random = np.random.default_rng(seed)
    transitions, readings = random.normal(size=(2, 5, 5)), random.normal(size=(2, 4, 6))
    sizes, symbols = np.array([4, 2]), random.integers(6, size=(count, 2))

    def score(automaton, states):
        steps = sum(transitions[automaton, a, b] for a, b in pairwise([4, *states, 4]))
        return steps + sum(readings[automaton, s, symbols[t]].sum() for t, s in enumerate(states))

    totals, states = read_region(symbols, sizes, transitions, readings)
    for automaton, size in enumerate(sizes):
        routes = combinations_with_replacement(range(size), count)
        best = max(score(automaton, route) for route in routes)
        assert [totals[automaton], score(automaton, states[automaton])] == pytest.approx([best] * 2)
