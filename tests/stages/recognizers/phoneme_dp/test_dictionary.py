import numpy as np
import pytest
from scipy.stats import multivariate_normal

from wordbench.stages.moments import class_moments
from wordbench.stages.recognizers.phoneme_dp.adaptation import Learning
from wordbench.stages.recognizers.phoneme_dp.bayes import Discriminants, FullGaussians
from wordbench.stages.recognizers.phoneme_dp.dictionary import Dictionary
from wordbench.stages.recognizers.phoneme_dp.phoneme_set import PhonemeSet
from wordbench.stages.recognizers.phoneme_dp.rules import Segments
from wordbench.stages.recognizers.phoneme_dp.similarity import Similarity, with_asymmetry
from wordbench.stages.recognizers.phoneme_dp.word_matching import Entries, WordMatching
from wordbench.stages.vocabulary import Pronunciation, Vocabulary

TABLE_1 = np.array(
    [
        [100, 36, 51, 69, 75, 51, 55, 58],
        [36, 100, 83, 73, 56, 72, 74, 85],
        [51, 83, 100, 74, 80, 81, 83, 89],
        [69, 73, 74, 100, 69, 59, 69, 74],
        [75, 56, 80, 69, 100, 64, 65, 75],
        [61, 82, 91, 69, 74, 100, 92, 86],
        [65, 84, 93, 79, 75, 92, 100, 88],
        [68, 95, 99, 84, 85, 86, 88, 100],
    ]
)
VOICED = ["a", "i", "u", "e", "o", "m", "n", "ŋ"]


def test_table_1_follows_from_symmetric_distances():
    phoneme_set = PhonemeSet([*VOICED, "p", "t", "k"])
    distances = np.zeros((12, 12))
    distances[1:9, 1:9] = 0.03 * (100 - (TABLE_1 + TABLE_1.T) / 2)
    matrix = Similarity(confusion_weight=0).matrix(
        phoneme_set, distances, np.eye(12), np.ones(12, bool)
    )
    assert matrix[1:9, 1:9] == pytest.approx(TABLE_1, abs=0.5)
    assert list(matrix[-1]) == [5] * 9 + [100] * 3


def test_semivowels_gain_against_vowels_and_vowels_lose_nothing_against_them():
    assert with_asymmetry(np.zeros((3, 3)), PhonemeSet(["i", "j"]), 5)[1:, 1:].tolist() == [
        [0, 0],
        [5, 0],
    ]


def test_unvoiced_pairs_come_from_confusions_and_unheard_phonemes_borrow():
    phoneme_set = PhonemeSet(["s", "t", "a", "ʃ"])
    confusions = np.diag([9.0, 100, 100, 100, 0])
    confusions[1, 2] = 20
    trained = np.array([True, True, True, True, False])
    matrix = Similarity().matrix(phoneme_set, np.ones((5, 5)), confusions, trained)
    assert matrix[1, 1] == 100 > matrix[1, 2] > matrix[2, 1] == matrix[1, 3] == 5
    assert list(matrix[4]) == list(matrix[1])


def two_classes():
    random = np.random.default_rng(0)
    frames = [random.normal(0, 1, (9000, 2)), random.normal((3, 0), 2, (3000, 2))]
    moments = class_moments(np.concatenate(frames), np.repeat([0, 1], [9000, 3000]), 3)
    return FullGaussians.fitted(moments, 0)


def test_bhattacharyya_distance_of_known_gaussians():
    distances = two_classes().bhattacharyya()
    assert distances[0, 1] == pytest.approx(9 / 2.5 / 8 + np.log(2.5 / 2), rel=0.05)
    assert distances == pytest.approx(distances.T)


def test_discriminants_are_bayes_rule():
    points = np.float32([[0, 0], [1.5, 1], [3, -1]])
    scores = Discriminants(two_classes(), 1)(points)
    odds = multivariate_normal((0, 0), 1).logpdf(points) + np.log(3)
    odds -= multivariate_normal((3, 0), 4).logpdf(points)
    assert scores[:, 0] - scores[:, 1] == pytest.approx(odds, abs=0.15)
    assert scores[:, 2].max() < -1e5


@pytest.mark.parametrize(
    ("phones", "entry"),
    [
        ("n i", "n i"),
        ("s a ɴ", "s a/ɴ(0.85) ɴ"),
        ("h a tɕ i", "h a +sil/tɕ(1) tɕ -i/tɕ(1)"),
        ("ɾ o k ɯ", "ɾ o +sil/k(1) k -ɯ/*(1)"),
        ("ɡ o", "ɡ/*(0.85) o"),
        ("j o", "j/o(0.95) o"),
        ("eɪ t", "eɪ -eɪ>/eɪ(0.95) +sil/eɪ>(0.85) +t/eɪ>(0.85)"),
        ("a k k o", "a +sil/k(1) k o"),
    ],
)
def test_entries_are_built_by_rule(phones, entry):
    elements = Dictionary().elements(Pronunciation(tuple(phones.split())))
    assert " ".join(map(str, elements)) == entry


@pytest.mark.parametrize("phones", [("k", "ɯː"), ("k", "ɯ", "ɯ")])
def test_long_and_doubled_vowels_are_elongated(phones):
    assert [e.elongated for e in Dictionary().elements(Pronunciation(phones))] == [False, True]


def likelihoods(heard, duration_ms, short_list=None):
    variants = {"mi": ["mi"], "no": ["no", "nu"]}
    lexicon = {
        word: tuple(Pronunciation(tuple(variant), durations_ms=(100, 100)) for variant in own)
        for word, own in variants.items()
    }
    phoneme_set, similarity = (
        PhonemeSet(VOICED),
        np.pad(TABLE_1, ((1, 1), (1, 0)), constant_values=5),
    )
    entries = Entries(
        Vocabulary(tuple(variants), lexicon),
        phoneme_set,
        Dictionary(),
        WordMatching(),
        similarity,
        np.array([0.5, 1.5]),
    )
    first = np.array([phoneme_set.number[name] for name in heard])
    ones = np.ones(len(first))
    segments = Segments(
        first, first, ones, None, None, ones * duration_ms / len(first), np.array([0, len(first)])
    )
    return list(entries.likelihoods(segments, None if short_list is None else short_list[None])[0])


def test_a_words_likelihood_is_its_best_entrys_mean_similarity():
    assert likelihoods("nu", 200) == [(92 + 83) / 2, 100]
    assert likelihoods("nu", 200, np.array([True, False])) == [87.5, -np.inf]


@pytest.mark.parametrize(
    ("duration_ms", "expected"), [(50, 90), (100, 100), (300, 100), (1200, 80)]
)
def test_restriction_6_lowers_the_score_outside_the_duration_range(duration_ms, expected):
    assert likelihoods("mi", duration_ms)[0] == pytest.approx(expected)


def test_vowel_learning_equals_the_papers_recursion_and_moves_the_consonants():
    phoneme_set = PhonemeSet(["a", "i", "n", "s"])
    random = np.random.default_rng(0)
    common, samples = random.normal(size=(5, 3)), random.normal(2, 1, (7, 3))
    mean = common[1]
    for number, sample in enumerate(samples, 1):
        mean = ((10 + number - 1) * mean + sample) / (10 + number)
    sums, counts = np.zeros((5, 3)), np.zeros(5)
    sums[1], counts[1] = samples.sum(axis=0), len(samples)
    expected = common.copy()
    expected[[1, 3]] += mean - common[1]
    assert Learning().means(common, sums, counts, phoneme_set) == pytest.approx(expected)


def test_discriminants_match_a_plain_twin_and_no_frame_depends_on_another():
    random = np.random.default_rng(0)
    whiteners = np.triu(random.uniform(0.1, 1, (19, 5, 5)))
    gaussians = FullGaussians(np.ones(19), random.normal(size=(19, 5)), whiteners)
    frames, scored = random.normal(size=(21, 5)).astype(np.float32), Discriminants(gaussians, 0)
    white = np.einsum("fci,cij->fcj", frames[:, None] - gaussians.means, whiteners)
    plain = np.linalg.slogdet(whiteners)[1] - 0.5 * np.square(white).sum(axis=2)
    assert scored(frames) == pytest.approx(plain, abs=1e-4)
    assert (scored(frames) == np.vstack([scored(frame[None]) for frame in frames])).all()
