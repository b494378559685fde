import numpy as np
import pytest

from wordbench.stages.confidence import confidences, doubts, fewest_negatives, threshold_for

INF, NAN = np.inf, np.nan


def test_confidences_and_doubts_worked_out_on_paper():
    scores = np.array([[1, 2, 4, INF], [10, 20, 40, INF], [INF, 3, INF, INF], [INF] * 4])
    np.testing.assert_array_equal(confidences(scores, "ratio"), [0.5, 0.5, -3, NAN])
    np.testing.assert_array_equal(confidences(scores, "absolute"), [-1, -10, -3, NAN])
    np.testing.assert_array_equal(confidences(scores - 2, "gap")[:2], [2, 20])
    truth = np.array([0, 2, 1, -1])
    np.testing.assert_allclose(doubts(scores, truth, "ratio"), [-0.5, 0.6, NAN, NAN])
    np.testing.assert_allclose(doubts(scores, truth, "absolute"), [-2, 30, NAN, NAN])


@pytest.mark.parametrize("count", [19, 59, 399])
def test_a_threshold_lets_in_the_rate_that_it_was_set_for(count):
    draws = np.random.default_rng(0).random((3000, count))
    rates = [1 - threshold_for(negatives, 0.05) for negatives in draws]
    assert np.mean(rates) == pytest.approx(0.05, abs=0.003)


def test_few_negatives_and_those_without_an_answer():
    assert (fewest_negatives(0.05), fewest_negatives(0.01)) == (19, 99)
    assert threshold_for(np.array([0.1, 0.7, NAN]), 0.01) == 0.7
    assert threshold_for(np.array([0.7, *[NAN] * 98]), 0.05) == -INF
