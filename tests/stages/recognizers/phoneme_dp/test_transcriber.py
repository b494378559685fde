from itertools import groupby, pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.recognizers.phoneme_dp import cues, rules
from wordbench.stages.recognizers.phoneme_dp.cues import Motion
from wordbench.stages.recognizers.phoneme_dp.phoneme_set import Group, PhonemeSet, Unvoiced
from wordbench.stages.recognizers.phoneme_dp.smoothing import smoothest_labels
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
    assert cues.frame_cues(spectra) == pytest.approx(expected, abs=1e-3)


def test_secondary_segmentation():
    change = [9, 1, 3, 5, 1, 5, 5, 5, 1, 1, 1, 1, 1]
    energy = [0, 0, 0, 0, 0, 0, 0, 0, 0, -7, 0, -9, 0]
    table = np.zeros((len(change), 4), np.float32)
    table[:, cues.CHANGE], table[:, cues.ENERGY] = change, energy
    voiced = np.array([False] + [True] * 11 + [False])
    steady, quasi, short, long, dip = Motion
    expected = [-1, steady, quasi, short, steady, long, long, long, steady, dip, steady, steady, -1]
    assert list(cues.frame_motions(table, voiced, 2.0, 4.0, 3, 6.0)) == expected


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
    assert tuple(smoothest_labels(scores, costs)) == best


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
    first, second = rules.unvoiced_candidates(*stretch)
    assert first == expected != second


def test_short_runs_join_the_neighbour_that_fits_and_bursts_stay():
    labels = numbers("t a a a n a a a u i i i")
    scores = np.zeros((len(labels), len(INVENTORY)))
    scores[8, INVENTORY.number["i"]] = 1
    assert names(rules.smoothed(labels, scores, 3, INVENTORY)) == "t a a a a a a a i i i i"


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
    first = numbers(heard)
    ones = np.ones(len(first))
    segments = rules.Segments(first, first, ones, np.arange(len(first) + 1), duration_ms * ones)
    result = rules.rewritten(segments, INVENTORY, semivowels=True)
    assert names(result.first) == expected
    assert len(result.edges) == len(result.durations_ms) + 1 == len(result.first) + 1


def test_allowed_pairs_come_from_the_lexicon():
    vocabulary = Vocabulary(("nat",), {"nat": (Pronunciation(("n", "a", "t")),)})
    labels = [*INVENTORY.names, "#"]
    pairs = {
        f"{labels[a]}-{labels[b]}"
        for a, b in np.argwhere(rules.allowed_pairs(vocabulary, INVENTORY))
    }
    assert pairs == set("#-n n-a a-t t-# #-sil sil-n a-sil sil-t t-sil sil-#".split())  # noqa: SIM905
