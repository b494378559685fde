import numpy as np

from wordbench.stages.decision import REJECTED, Decision, ranks, short_lists

INF = np.inf


def decide(costs, **settings):
    return Decision(**settings).decide(np.array([costs], np.float32)).predicted[0]


def test_k_nearest_neighbours_outvote_one_close_template():
    costs = [[1, 9], [2, 3]]
    assert (decide(costs, k=1), decide(costs, k=2)) == (0, 1)


def test_a_word_with_fewer_templates_uses_those_it_has():
    assert decide([[2, INF], [2, 3]], k=2) == 0


def test_no_path_and_an_exact_tie_are_no_decision():
    assert decide([[INF], [INF]]) == decide([[4], [4], [5]]) == REJECTED
    assert decide([[INF], [7]]) == 1


def test_rejection_by_margin():
    assert decide([[9], [11]], reject_margin=0.09) == 0
    assert decide([[9], [11]], reject_margin=0.11) == REJECTED


def test_the_first_pass_decides_only_clear_cases():
    assert decide([[1, 9], [2, 3]], k=2, first_pass_margin=0.3) == 0
    assert decide([[1, 9], [2, 3]], k=2, first_pass_margin=0.4) == 1


def test_ties_count_against_the_true_word():
    scores = np.array([[1, 1, 2, INF]] * 4)
    assert ranks(scores, np.array([0, 2, 3, -1])).tolist() == [2, 3, 0, 0]


def test_short_lists_hold_only_ranked_words():
    kept = short_lists(np.array([[3, 1, 2], [INF, INF, 5]]), 2)
    assert kept.tolist() == [[False, True, True], [False, False, True]]
