from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.speech import hiss, joined, tone
from wordbench.stages.phonetics.transcription import from_arpabet
from wordbench.stages.recognizers.coarse.compiler import (
    CLASSES,
    Compiler,
    References,
    Timeline,
    class_sets,
    class_signs,
    expected_group_size,
    members,
)
from wordbench.stages.recognizers.coarse.dictionary import StringDictionary, Warp
from wordbench.stages.recognizers.coarse.distances import Distances, DistanceTable, stretches
from wordbench.stages.recognizers.coarse.front_end import LinearSpectra
from wordbench.stages.recognizers.coarse.perceptrons import (
    Perceptrons,
    principal_axes,
    probability_table,
)
from wordbench.stages.recognizers.coarse.relaxation import relax
from wordbench.stages.recognizers.coarse.segmenter import Segmenter
from wordbench.stages.vocabulary import PhoneTime, Pronunciation, Vocabulary

seeds = st.integers(0, 2**32 - 1)
HARD = Segmenter(scores="hard")
BY_CLASS = Compiler(symbols="classes", durations="rule")


def vocabulary_of(*words, ms=30.0):
    phones = [from_arpabet(word.split()).phones for word in words]
    ways = [(Pronunciation(own, durations_ms=(ms,) * len(own)),) for own in phones]
    return Vocabulary(words, dict(zip(words, ways, strict=True)))


def names(sets):
    return ["|".join(np.array(CLASSES)[row]) for row in members(np.asarray(sets))]


def bits(*classes):
    return sum(1 << CLASSES.index(name) for name in classes)


@pytest.mark.parametrize(("rate_hz", "high_hz"), [(16000, 6400), (8000, 3800)])
def test_54_linear_and_8_logarithmic_coefficients_every_3_ms(rate_hz, high_hz):
    quiet = hiss(0.2, 1e-4, rate_hz=rate_hz)
    audio = joined(quiet, tone(20 * high_hz / 55, 0.3, rate_hz=rate_hz), quiet, rate_hz=rate_hz)
    frames = LinearSpectra(frame_shift_ms=3).extract(audio).frames
    assert frames.shape[1] == 62
    assert (frames.max(axis=1) > -1).sum() == pytest.approx(100, abs=4)
    assert frames[len(frames) // 2, :54].argmax() == 19
    assert frames[len(frames) // 2, 54:].argmax() in (5, 6)


def test_three_frames_cover_15_ms_and_make_186_features():
    frames = np.repeat(np.arange(9, dtype=np.float32)[:, None], 62, axis=1)
    vectors = Perceptrons(spacing_ms=6).vectors(frames, LinearSpectra(frame_shift_ms=3))
    assert vectors.shape == (9, 186)
    assert vectors[4, ::62].tolist() == [2, 4, 6]


def test_principal_components_are_those_of_the_largest_eigenvalues():
    vectors = np.random.default_rng(0).normal(3, [1, 9, 0.1, 4], (2000, 4))
    lifted = np.column_stack([np.ones(2000), vectors])
    mean, axes = principal_axes(lifted.T @ lifted, 2)
    assert np.abs(axes).argmax(axis=0).tolist() == [1, 3]
    assert np.cov(((vectors - mean) @ axes).T, bias=True) == pytest.approx(np.eye(2), abs=1e-9)


@given(seeds)
def test_relaxation_is_the_plain_rule(seed):
    random = np.random.default_rng(seed)
    vectors, signs = random.normal(size=(12, 3)), random.integers(-1, 2, 12).astype(float)
    weights, history = np.zeros(3), []
    for rate in (1.0, 0.5):
        for y in vectors * signs[:, None]:
            if y.any() and weights @ y < 1:
                weights = weights + rate * (1 - weights @ y) / (y @ y) * y
            history.append(weights)
    assert relax(vectors, signs, np.array([1.0, 0.5])) == pytest.approx(np.mean(history[12:], 0))


def test_relaxation_separates_what_a_plane_can():
    points = np.random.default_rng(0).uniform(-1, 1, (300, 2))
    points = np.column_stack([points, np.ones(300)])
    points = points[np.abs(points @ [1, 2, 0.5]) > 0.1]
    signs = np.sign(points @ [1, 2, 0.5])
    assert (np.sign(points @ relax(points, signs, np.ones(30))) == signs).all()


@given(seeds)
def test_the_table_counts_the_root_n_nearest_neighbours(seed):
    random = np.random.default_rng(seed)
    outputs, inside, grid = random.normal(size=49), random.random(49) < 0.4, np.linspace(-3, 3, 9)
    plain = [(inside[np.argsort(np.abs(outputs - x))[:7]].sum() + 0.5) / 8 for x in grid]
    assert probability_table(outputs, inside, grid) == pytest.approx(plain)


def test_the_papers_taxonomy():
    stated = {"nasal": "M N NG", "front": "IY1 IH1 EH1", "back": "AA1 AO1 UW1 W L", "r": "R"}
    for name, phones in stated.items():
        assert {class_sets(p) for p in from_arpabet(phones.split()).phones} == {(bits(name),)}


def test_frames_train_their_class_and_vocalic_but_not_their_alternates():
    times = [PhoneTime(0.01, 0.03, "aɪ"), PhoneTime(0.03, 0.04, "ə"), PhoneTime(0.04, 0.05, "s")]
    sets = Timeline.of(times, 0.005, 0.01, 5).classes()
    assert names(sets) == ["silence", "back", "front", "front|back", "fricative"]
    signs = dict(zip(CLASSES, class_signs(sets).tolist(), strict=True))
    assert signs["vocalic"] == [-1, 1, 1, 1, -1]
    assert signs["front"] == [-1, -1, 1, 0, -1]


def probabilities(*stretches):
    """Frames of 10 ms, from pairs of the classes that fire and a count."""
    rows = [
        [0.9 if name in firing.split() else 0.05 for name in CLASSES] for firing, _ in stretches
    ]
    return np.repeat(rows, [count for _, count in stretches], axis=0)


FRONT, NASAL = "vocalic front", "vocalic nasal"


@pytest.mark.parametrize(
    ("heard", "found"),
    [
        ([("silence", 5), ("fricative", 6), (FRONT, 9), ("silence", 4)], "fricative:6 front:9"),
        ([(FRONT, 4), ("", 2), (FRONT, 4)], "front:10"),
        ([("fricative", 4), ("fricative plosive", 2), (FRONT, 4)], "fricative:5 front:5"),
        ([(FRONT, 4), ("fricative plosive", 5), (FRONT, 4)], "front:4 fricative:5 front:4"),
        ([("vocalic front back", 6)], "vocalic:6"),
        ([(FRONT, 4), (NASAL, 1), (FRONT, 4)], "front:9"),
        ([("plosive", 1), (FRONT, 4)], "plosive:1 front:4"),
        ([(FRONT, 9), (NASAL, 3), ("silence", 5)], "front:9"),
        ([(FRONT, 9), ("silence", 3), ("fricative", 3)], "front:9"),
        ([(FRONT, 9), (NASAL, 4)], "front:9 nasal:4"),
        ([("silence", 3)], "silence:3"),
    ],
)
def test_segmentation_and_its_context_rules(heard, found):
    runs = HARD.segments(probabilities(*heard), 10)
    assert " ".join(f"{CLASSES[r.label]}:{r.stop - r.start}" for r in runs) == found


def test_subsegments_last_about_30_ms_and_take_one_byte():
    frames = probabilities(("plosive", 1), (FRONT, 13), ("fricative", 6))
    hard = HARD.subsegments(frames, 10).scores
    assert hard.dtype == np.uint8
    assert [CLASSES[c] for c in hard] == ["plosive", *["front"] * 4, *["fricative"] * 2]
    soft = Segmenter().subsegments(frames, 10).scores
    assert soft.shape == (7, 8)
    assert soft[-1, :2] == pytest.approx([np.log(0.05 / 0.95), np.log(9)])


@pytest.mark.parametrize(
    ("word", "ms", "compiled"),
    [
        ("W AA1 L", 20, "back back"),
        ("AY1", 120, "back back front front"),
        ("ER1", 60, "front|back r"),
        ("AH0 V", 30, "front|back fricative|plosive"),
        ("T IY1", 5, "plosive front"),
    ],
)
def test_the_compiler_collapses_splits_and_gives_alternates(word, ms, compiled):
    vocabulary = vocabulary_of(word, ms=ms)
    references = BY_CLASS.compile(vocabulary, np.ones(len(vocabulary.phones)), 30)
    assert names(references.symbols) == compiled.split()


def test_words_do_not_collapse_into_each_other_and_phones_have_thirds():
    vocabulary = vocabulary_of("M", "N")
    assert BY_CLASS.compile(vocabulary, np.ones(2), 30).offsets.tolist() == [0, 1, 2]
    thirds = Compiler().compile(vocabulary, np.array([1, 6]), 30).symbols
    assert thirds.tolist() == [1, 3, 3, 4, 4, 5, 5]


def test_durations_follow_the_training_clips():
    totals = np.array([[3e6, 1e6], [1e6, 1e6], [0, 0]])
    assert stretches(totals, BY_CLASS) == pytest.approx([2, 2, 2], abs=0.01)
    assert stretches(totals, Compiler()) == pytest.approx([3, 1, 2], abs=0.01)


def test_expected_group_size_weighs_each_group_by_its_words():
    vocabulary = vocabulary_of("P IH1 N", "T EH1 N", "K IY1 N", "S AO1", "S AO1 L", "M IY1")
    assert expected_group_size(vocabulary) == (3**2 + 2**2 + 1, 6)


def test_vocalic_confusions_weigh_less_and_alternates_are_free():
    heard = np.column_stack([np.ones(8), np.eye(8)])
    counts = 10 + 990 * np.eye(8)
    moments = np.einsum("uc,ci,cj->uij", counts, heard, heard)
    settings = Distances(vocalic_weight=0.5, prior_count=1e-6)
    table = DistanceTable(moments, (), settings, BY_CLASS).distances(np.arange(8))
    far = np.log(100)
    assert table[bits("front")] / far == pytest.approx([1, 1, 1, 0.5, 0, 0.5, 0.5, 0.5], abs=1e-6)
    assert table[bits("fricative", "plosive")] / far == pytest.approx([1, 0, 0, 1, 1, 1, 1, 1])


def test_soft_distances_are_gaussian_and_an_unheard_phone_is_its_class():
    random = np.random.default_rng(0)
    samples = [random.normal(3 * np.eye(8)[c], 1 + c / 8, (200, 8)) for c in range(8)]
    lifted = [np.column_stack([np.ones(200), own]) for own in samples]
    moments = np.array([*(own.T @ own for own in lifted), *np.zeros((3, 9, 9))])
    scores, settings = random.normal(size=(5, 8)), Distances(prior_count=1e-6, limit=1000)
    found = DistanceTable(moments, ("m",), settings, Compiler()).distances(scores)

    def cost(name):
        own = samples[CLASSES.index(name)]
        covariance, apart = np.cov(own.T, bias=True) + 0.05 * np.eye(8), scores - own.mean(axis=0)
        squares = (apart @ np.linalg.inv(covariance) * apart).sum(axis=1)
        return (squares + np.linalg.slogdet(covariance)[1]) / 2

    assert found[1] - found[-1] == pytest.approx(cost("nasal") - cost("silence"), abs=1e-4)


def plain_itakura(distances, string, warp, free_ends):
    count, silence = distances.shape[1], distances[-1]

    def outside(costs):
        return costs.sum() if free_ends or not len(costs) else np.inf

    @cache
    def onward(t, j, stayed):
        ways = [outside(silence[t + 1 :]) if j == len(string) - 1 else np.inf]
        for step, cost in ((0, warp.stay_cost), (1, 0), (2, warp.skip_cost)):
            if t + 1 < count and j + step < len(string) and not (stayed and step == 0):
                ways.append(cost + onward(t + 1, j + step, step == 0))
        return distances[string[j], t] + min(ways)

    return min(outside(silence[:t]) + onward(t, 0, False) for t in range(count)) / count


@given(seeds, st.booleans())
def test_itakura_matches_a_plain_search_whatever_shares_the_lanes(seed, free_ends):
    random = np.random.default_rng(seed)
    warp = Warp(stay_cost=0.5, skip_cost=1.25)
    offsets = np.cumsum([0, *random.integers(1, 8, 8)])
    symbols = random.integers(0, 2, offsets[-1]).astype(np.uint16)
    dictionary = StringDictionary(References(symbols, offsets, np.arange(8) // 2), warp, free_ends)
    clips = [random.integers(0, 40, (3, n)) / 8 for n in random.integers(1, 10, 4)]
    plain = [
        [plain_itakura(c, symbols[a:b], warp, free_ends) for a, b in pairwise(offsets)]
        for c in clips
    ]
    costs = dictionary.costs(clips)
    assert costs == pytest.approx(np.reshape(plain, (4, 4, 2)).min(axis=2))
    assert (dictionary.costs(clips * 30) == np.tile(costs, (30, 1))).all()
