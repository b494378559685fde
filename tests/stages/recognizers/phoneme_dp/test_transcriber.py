from itertools import groupby, pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.alignment import run_edges
from wordbench.stages.recognizers.phoneme_dp import cues, rules
from wordbench.stages.recognizers.phoneme_dp.cues import Motion
from wordbench.stages.recognizers.phoneme_dp.phoneme_set import Group, PhonemeSet, Unvoiced
from wordbench.stages.recognizers.phoneme_dp.smoothing import (
    absorb_short_runs,
    run_sums,
    smoothest_labels,
)
from wordbench.stages.vocabulary import Pronunciation, Vocabulary

INVENTORY = PhonemeSet(["a", "i", "u", "j", "w", "n", "t", "s"])


def numbers(text):
    return np.array([INVENTORY.number[name] for name in text.split()])


def names(labels):
    return " ".join(INVENTORY.names[label] for label in labels)


@given(st.integers(0, 999), st.integers(3, 12))
def test_cues_match_a_plain_twin(seed, count):
    spectra = np.random.default_rng(seed).uniform(-9, 0, (count, 20)).astype(np.float32)
    powers, decibels = np.exp(spectra), 10 / np.log(10) * spectra
    total = powers.sum(axis=1)
    shares = [total / total.max(), powers[:, :5].sum(1) / total, powers[:, 15:].sum(1) / total]
    change = np.sqrt(np.square(np.gradient(decibels, axis=0)).mean(axis=1))
    expected = np.column_stack([*(10 * np.log10(shares)), change])
    found = cues.frame_cues(np.vstack([spectra[:2] + 9, spectra]), np.array([0, 2, 2 + count]))
    assert found[2:] == pytest.approx(expected, abs=1e-3)


def test_secondary_segmentation():
    change = [9, 1, 3, 5, 1, 5, 5, 5, 1, 1, 1, 1, 1]
    energy = [0, 0, 0, 0, 0, 0, 0, 0, 0, -7, 0, -9, 0]
    table = np.zeros((len(change), 4), np.float32)
    table[:, cues.CHANGE], table[:, cues.ENERGY] = change, energy
    voiced = np.array([False] + [True] * 11 + [False])
    steady, quasi, short, long, dip = Motion
    expected = [-1, steady, quasi, short, steady, long, long, long, steady, dip, steady, steady, -1]
    assert list(cues.frame_motions(table, voiced, np.array([0, 13]), 2.0, 4.0, 3, 6.0)) == expected
    # Neither a transient nor a dip reaches into the next clip.
    expected[5:8], expected[9] = [short] * 3, steady
    found = cues.frame_motions(table, voiced, np.array([0, 7, 9, 13]), 2.0, 4.0, 3, 6.0)
    assert list(found) == expected


@given(st.integers(0, 999), st.integers(1, 6), st.integers(1, 2))
def test_smoothing_finds_the_best_of_all_labellings(seed, count, parts):
    random = np.random.default_rng(seed)
    scores, costs = random.normal(size=(count, 3, parts)), random.uniform(0, 1, (4, 4))

    def worth(labels):
        runs = [(label, len(list(run))) for label, run in groupby(labels)]
        total, at = -sum(costs[pair] for pair in pairwise([3, *(r[0] for r in runs), 3])), 0
        for label, length in runs:
            own, at = scores[at : at + length, label], at + length
            cuts = range(1, length) if min(parts, count) == 2 else [length]
            total += max((own[:cut, 0].sum() + own[cut:, -1].sum() for cut in cuts), default=-99)
        return total

    best = max(product(range(3), repeat=count), key=worth)
    twice = smoothest_labels(np.vstack([scores, scores]), count * np.arange(3), costs)
    assert tuple(twice) == best * 2


NONFRICATIVE, NONPLOSIVE = Group.UNVOICED_NONFRICATIVE, Group.UNVOICED_NONPLOSIVE


@pytest.mark.parametrize(
    ("stretch", "expected"),
    [
        ((NONPLOSIVE, 30, False, 1, -1), Unvoiced.PLOSIVE),
        ((NONFRICATIVE, 70, True, 1, -9), Unvoiced.PLOSIVE),
        ((NONFRICATIVE, 70, False, 6, -9), Unvoiced.PLOSIVE),
        ((NONFRICATIVE, 70, False, 1, -9), Unvoiced.BREATH),
        ((NONPLOSIVE, 80, True, 1, -1), Unvoiced.AFFRICATE),
        ((NONPLOSIVE, 80, False, 1, -1), Unvoiced.SIBILANT),
        ((NONPLOSIVE, 150, True, 1, -1), Unvoiced.SIBILANT),
        ((NONPLOSIVE, 150, False, 1, -9), Unvoiced.BREATH),
    ],
)
def test_rules_for_unvoiced_sounds(stretch, expected):
    first, second = rules.unvoiced_candidates(*(np.array([value]) for value in stretch))
    assert first == expected != second


def test_short_runs_join_the_neighbour_that_fits_and_bursts_stay():
    labels = numbers("t a a a n a a a u i i i")
    scores = np.zeros((len(labels), len(INVENTORY)))
    scores[8, INVENTORY.number["i"]] = 1
    absorb_short_runs(labels, np.array([0, 12]), scores, 3, INVENTORY.unvoiced == Unvoiced.PLOSIVE)
    assert names(labels) == "t a a a a a a a i i i i"


def test_run_sums_match_numpy():
    scores, edges = np.random.default_rng(0).normal(size=(9, 4)), np.array([0, 1, 5, 9])
    assert run_sums(scores, edges) == pytest.approx(np.add.reduceat(scores, edges[:-1]))


def plain_absorption(labels, scores, shortest, exempt):
    labels = labels.copy()
    while len(edges := run_edges(labels)) > 2:
        lengths = np.where(exempt[labels[edges[:-1]]], shortest, np.diff(edges))
        if lengths.min() >= shortest:
            break
        start, stop = edges[lengths.argmin() :][:2]
        neighbours = labels[[at for at in (start - 1, stop) if 0 <= at < len(labels)]]
        labels[start:stop] = neighbours[scores[start:stop, neighbours].sum(axis=0).argmax()]
    return labels


@given(st.integers(0, 999), st.integers(0, 5))
def test_absorbing_short_runs_matches_a_plain_twin(seed, shortest):
    random, exempt = np.random.default_rng(seed), np.arange(4) == 0
    offsets = np.cumsum([0, *random.integers(1, 12, 4)])
    labels, scores = random.integers(4, size=offsets[-1]), random.normal(size=(offsets[-1], 4))
    plain = [
        plain_absorption(labels[a:b], scores[a:b], shortest, exempt) for a, b in pairwise(offsets)
    ]
    absorb_short_runs(labels, offsets, scores, shortest, exempt)
    assert (labels == np.concatenate(plain)).all()


@pytest.mark.parametrize(
    ("heard", "duration_ms", "expected"),
    [
        ("sil i a sil t sil", 60, "j a sil t"),
        ("u a", 60, "w a"),
        ("i a", 120, "i a"),
        ("a i n", 60, "a i n"),
        ("sil", 60, "sil"),
    ],
)
def test_rewriting(heard, duration_ms, expected):
    first = numbers(f"{heard} {heard}")
    ones, starts, offsets = (
        np.ones(len(first)),
        np.arange(len(first)),
        np.arange(3) * len(first) // 2,
    )
    segments = rules.Segments(first, first, ones, starts, starts + 1, duration_ms * ones, offsets)
    result = rules.rewritten(segments, INVENTORY, semivowels=True)
    assert [names(result.first[a:b]) for a, b in pairwise(result.offsets)] == [expected] * 2
    assert len(result.starts) == len(result.durations_ms) == len(result.first)


def test_allowed_pairs_come_from_the_lexicon():
    vocabulary = Vocabulary(("nat",), {"nat": (Pronunciation(("n", "a", "t")),)})
    labels = [*INVENTORY.names, "#"]
    pairs = {
        f"{labels[a]}-{labels[b]}"
        for a, b in np.argwhere(rules.allowed_pairs(vocabulary, INVENTORY))
    }
    assert pairs == set("#-n n-a a-t t-# #-sil sil-n a-sil sil-t t-sil sil-#".split())  # noqa: SIM905
