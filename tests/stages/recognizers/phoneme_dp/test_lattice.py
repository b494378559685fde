from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.recognizers.phoneme_dp.lattice import element_similarity, fill_lattice

VOWEL, CONSONANT, PLUS, ELONGATED = (3, 0, 0), (2, 0, 0), (2, 1, 0), (3, 0, 1)
NO_PATH = -np.inf


def lattice(local, kinds, durations_ms=None):
    local = np.array(local, float)
    durations_ms = np.array(durations_ms or [50] * local.shape[1], float)
    elements = np.array([(0, 0, *kind) for kind in kinds])
    totals, starred = np.empty_like(local), np.empty_like(local)
    fill_lattice(local, elements, durations_ms, (250.0, 100.0), totals, starred)
    return totals


def as_printed(local, kinds, durations_ms):
    """Section 4-3, term by term, counting from 1."""

    def mean(i, j, n):
        widest, _, elongated = kinds[i - 1]
        span_ms = sum(durations_ms[j - n : j])
        barred = (n == 3 and not elongated and span_ms > 250) or (
            n == 1 and elongated and span_ms <= 100
        )
        return NO_PATH if n > min(j, widest) or barred else np.mean(local[i - 1][j - n : j])

    @cache
    def terms(i, j):
        return [
            star(i - 1, j) + mean(i, j, 1),
            total(i - 1, j - 1) + mean(i, j, 1),
            star(i - 1, j - 1) + mean(i, j, 2),
            total(i - 1, j - 2) + mean(i, j, 2),
            star(i - 1, j - 2) + mean(i, j, 3),
            total(i - 1, j - 3) + mean(i, j, 3),
        ]

    def total(i, j):
        if j < 1:
            return NO_PATH
        return max(mean(1, j, j), 0) if i == 1 else max(terms(i, j))

    def star(i, j):
        return total(i, j) if j < 1 or i == 1 or kinds[i - 1][1] else max(terms(i, j)[1:])

    return [[total(i + 1, j + 1) for j in range(len(durations_ms))] for i in range(len(kinds))]


@given(
    st.lists(st.sampled_from([VOWEL, CONSONANT, PLUS, ELONGATED]), min_size=1, max_size=6),
    st.lists(st.integers(20, 160), min_size=1, max_size=9),
    st.integers(0, 999),
)
def test_the_kernel_follows_l1_to_l6(kinds, durations_ms, seed):
    local = np.random.default_rng(seed).uniform(5, 100, (len(kinds), len(durations_ms)))
    expected = np.array(as_printed(local, kinds, durations_ms))
    assert lattice(local, kinds, durations_ms) == pytest.approx(expected)


def test_boundary_conditions():
    local = [[90, 60, 30, 99, 99]]
    assert list(lattice(local, [VOWEL])[0]) == [90, 75, 60, 0, 0]
    assert list(lattice(local, [CONSONANT])[0]) == [90, 75, 0, 0, 0]


def test_restrictions_1_and_2_three_segments_a_vowel_and_two_a_consonant():
    local = [[100, 0, 0, 0, 0], [0, 100, 100, 100, 100]]
    assert list(lattice(local, [CONSONANT, VOWEL])[1, 2:]) == [200, 200, 150]
    assert list(lattice(local, [CONSONANT, CONSONANT])[1, 2:]) == [200, 150, 100]


def test_restriction_3_three_elements_share_a_segment_only_across_a_plus():
    local = [[100], [80], [60]]
    assert list(lattice(local, [CONSONANT, CONSONANT, VOWEL])[:, 0]) == [100, 180, NO_PATH]
    assert lattice(local, [CONSONANT, PLUS, VOWEL])[2, 0] == 240


def test_restriction_4_three_long_segments_need_an_elongated_vowel():
    local = [[90, 90, 90]]
    assert lattice(local, [VOWEL], [80, 80, 90])[0, 2] == 90
    assert lattice(local, [VOWEL], [80, 80, 100])[0, 2] == 0
    assert lattice(local, [ELONGATED], [80, 80, 100])[0, 2] == 90


def test_restriction_5_an_elongated_vowel_needs_more_than_one_short_segment():
    local = [[100, 0], [0, 100]]
    assert lattice(local, [CONSONANT, ELONGATED], [50, 110])[1, 1] == 200
    assert lattice(local, [CONSONANT, ELONGATED], [50, 100])[1, 1] == 150


A, I, U, E = range(4)  # noqa: E741
TABLE_1 = np.array([[100, 36, 51, 69], [36, 100, 83, 73], [51, 83, 100, 74], [69, 73, 74, 100.0]])


@pytest.mark.parametrize(
    ("element", "segment", "expected"),
    [
        ((A, A, 0.0), (E, I, 0.6), 69),
        ((A, I, 0.9), (U, A, 0.9), 0.9 * 83),
        ((A, A, 0.0), (E, A, 0.6), 0.6 * 69 + 0.4 * 100),
        ((A, I, 0.9), (U, I, 0.6), 0.9 * (0.6 * 83 + 0.4 * 100)),
    ],
)
def test_each_line_of_the_element_similarity(element, segment, expected):
    assert element_similarity(TABLE_1, *element, *segment) == pytest.approx(expected)
