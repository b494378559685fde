"""Growing the network on made-up amplitudes, in which a weak /f/ is no strident to begin with."""

from dataclasses import replace
from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.alignment import ALIGNMENT, Aligner, PhoneTimes
from wordbench.stages.packing import Packed
from wordbench.stages.recognizers.fuzzy.automata import Automata
from wordbench.stages.recognizers.fuzzy.describer import Describer
from wordbench.stages.recognizers.fuzzy.front_end import FIRST_CENTRE_S, parameters
from wordbench.stages.recognizers.fuzzy.grown import describer_of
from wordbench.stages.recognizers.fuzzy.grown_kernels import correct_readings, read_regions
from wordbench.stages.recognizers.fuzzy.growth import GrowNetwork, Growth
from wordbench.stages.recognizers.fuzzy.growth_samples import Samples, reference_rows, samples_of
from wordbench.stages.recognizers.fuzzy.memberships import first_edges
from wordbench.stages.recognizers.fuzzy.references import LABELS
from wordbench.stages.sampling import MOST_GATHERED_CLIPS
from wordbench.stages.training import FEATURES, Context, Example
from wordbench.stages.vocabulary import PhoneTime, Vocabulary

LEVELS_DB = {"a": (0, -1, -45), "n": (-2, -3, -50), "f": (-22, -23, -50), "sil": (-50, -51, -62)}
FRAMES = {"a": 18, "n": 16, "f": 10, "sil": 6}
GIVEN = {"edges": first_edges()}


def said(word, seed):
    random, names = np.random.default_rng(seed), ["sil", *word, "sil"]
    lengths = [FRAMES[name] + random.integers(-2, 3) for name in names]
    tracks = np.repeat([LEVELS_DB[name] for name in names], lengths, axis=0)
    frames = parameters(
        tracks + random.normal(0, 0.3, (len(tracks), 1)), np.array([0, len(tracks)])
    )
    cuts = 0.009 + np.cumsum([0, *lengths]) / 100
    times = tuple(map(PhoneTime, cuts, cuts[1:], names))
    return Example({FEATURES: frames, ALIGNMENT: frames}, word, 0, phone_times=times)


def grown(words, **settings):
    step = GrowNetwork(
        aligner=Aligner(), automata=Automata(), growth=Growth(automata=9, **settings)
    )
    examples = [said(word, seed) for seed, word in enumerate(words * 12)]
    context = Context(Vocabulary(words), 16000, 1)
    return step.update(GIVEN, step.collect(GIVEN, examples, context), context)


def heard(model, word):
    clips = Packed.of([said(word, 99).streams[FEATURES]])
    description = describer_of(Automata(), model).describe_frames(clips)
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

    automata, applies = (sizes, transitions, readings), np.ones((1, 2), bool)
    (totals,), states = read_regions(symbols, np.array([0, count]), automata, applies)
    for automaton, size in enumerate(sizes):
        routes = combinations_with_replacement(range(size), count)
        best = max(score(automaton, route) for route in routes)
        assert [totals[automaton], score(automaton, states[automaton])] == pytest.approx([best] * 2)


@given(st.integers(0, 2**32 - 1))
def test_corrective_training_matches_a_plain_twin(seed):
    random, sizes = np.random.default_rng(seed), np.array([4, 2, 3])
    transitions, readings = random.normal(size=(3, 5, 5)), random.normal(size=(3, 4, 6))
    offsets = np.cumsum([0, *random.integers(1, 6, 4)])
    symbols, wanted = random.integers(6, size=(offsets[-1], 2)), random.integers(3, size=4)
    biases, order = random.normal(size=(4, 3)), random.integers(4, size=12)
    automata = (sizes, transitions, readings.copy())
    found = correct_readings(symbols, offsets, automata, wanted, biases, order, 0.25)
    mean, automata = readings.copy(), (sizes, transitions, readings)
    for done, region in enumerate(order):
        own = symbols[offsets[region] : offsets[region + 1]]
        scores, states = read_regions(own, np.array([0, len(own)]), automata, np.ones((1, 3), bool))
        for at, step in ((wanted[region], 0.25), ((scores + biases[region]).argmax(), -0.25)):
            np.add.at(readings[at], (states[at, :, None], own), step)
            np.add.at(mean[at], (states[at, :, None], own), step * (1 - done / 12))
    assert found == pytest.approx(mean)


@pytest.mark.parametrize("grows", [False, True])
def test_a_batch_is_described_as_its_clips_are(grows):
    describer = describer_of(Automata(), grown(("af", "an", "fan", "afa")) if grows else GIVEN)
    words = ("afa", "f", "", "fanfaf", "a", "ff")
    clips = [said(word, seed).streams[FEATURES] for seed, word in enumerate(words)]
    clips += [clips[0][10:30], clips[0][10:11], clips[0][12:]]
    for found, clip in zip(describer.describe_frames(Packed.of(clips)), clips, strict=True):
        alone = describer.describe_frames(Packed.of([clip]))
        assert np.array_equal(found.spans, alone.spans)
        assert np.array_equal(found.possibilities, alone.possibilities)


def test_the_samples_of_a_batch_are_those_of_its_clips():
    describer = Describer(Automata(), first_edges())

    def sampled(examples):
        times = PhoneTimes.of([example.phone_times for example in examples])
        references = reference_rows(times, np.full(len(examples), FIRST_CENTRE_S))
        return samples_of(
            describer, Packed.of([e.streams[FEATURES] for e in examples]), *references
        )

    examples = [said(word, 0) for word in ("", "fafa", "f", "an", "af", "")]
    keys, samples = sampled(examples)
    own_keys, own = zip(*(sampled([example]) for example in examples), strict=True)
    assert keys == [key for some in own_keys for key in some]
    assert [len(key.sequence) for key in keys] == [1, 1, 0, 0, 0, 0, 1]
    for name, column in vars(Samples.joined(own)).items():
        assert np.array_equal(column, getattr(samples, name))


def test_a_batch_of_a_large_training_part_passes_on_only_its_share():
    step = GrowNetwork(aligner=Aligner(), automata=Automata(), growth=Growth(automata=9))
    seeds = np.random.default_rng(0).integers(2**60, size=400).tolist()
    example = said("af", 0)
    context = Context(Vocabulary(("af",)), 16000, 1, clip_count=10 * MOST_GATHERED_CLIPS)
    rows = step.collect(GIVEN, [replace(example, seed=seed) for seed in seeds], context).rows
    assert 25 < len(rows["sizes"]) < 55
