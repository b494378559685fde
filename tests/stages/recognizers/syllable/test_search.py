import numpy as np
import pytest

from wordbench.stages.packing import Packed
from wordbench.stages.recognizers.syllable.beam import Limits, Rows, TreeSearch
from wordbench.stages.recognizers.syllable.prefix_tree import build_tree
from wordbench.stages.recognizers.syllable.products import padded
from wordbench.stages.recognizers.syllable.viterbi import best_chain_path

DIMS, STATES, FRAMES = 19, 5, 24


class Task:
    """Random units, words made of them, and a clip."""

    def __init__(self, seed, words, units=6):
        random = np.random.default_rng(seed)
        self.first = np.append(0, np.cumsum(random.integers(2, 5, units)))
        rows = self.first[-1]
        self.transitions = random.uniform(0, 2, (rows, 3)).astype(np.float32)
        self.skippable = random.random(rows) < 0.7
        self.transitions[~self.skippable, 0] = np.inf
        states = random.integers(STATES, size=rows).astype(np.int32)
        slopes, constants = random.normal(0, 0.5, (rows, DIMS)), random.normal(size=rows)
        self.frames = random.normal(size=(FRAMES, DIMS)).astype(np.float32)
        self.shared = random.normal(size=(FRAMES, STATES)).astype(np.float32)
        self.costs = self.shared[:, states] + self.frames @ slopes.T + constants
        self.endings = [
            (word, random.integers(units, size=random.integers(1, 5)).tolist())
            for word in range(words)
            for _ in range(1 + word % 2)
        ]
        table = Rows(states, padded(slopes, constants), self.transitions, self.skippable)
        self.search = TreeSearch(build_tree(self.endings, self.first), table, words)

    def rows(self, units):
        return [row for unit in units for row in range(*self.first[unit : unit + 2])]

    def plain_cost(self, units, last_start, first_end):
        rows, best, reached = self.rows(units), np.inf, {}
        for time, costs in enumerate(self.costs):
            arrivals = [(0, 0.0)] * (time <= last_start) + [
                (at + jump, cost + self.transitions[rows[at], jump])
                for at, cost in reached.items()
                for jump in range(min(3, len(rows) - at))
                if jump < 2 or self.skippable[rows[at + 1]]
            ]
            reached = {}
            for at, cost in arrivals:
                reached[at] = min(reached.get(at, np.inf), cost + costs[rows[at]])
            if time >= first_end:
                best = min(best, reached.get(len(rows) - 1, np.inf))
        return best

    def found(self, limits, wanted=None):
        """The costs of the clip, after the search of another that wanted other words."""
        clips = Packed.of([self.frames[:3], self.frames])
        wanted = None if wanted is None else np.array([~wanted, wanted])
        return self.search.word_costs(
            clips, np.vstack([self.shared[:3], self.shared]), limits, wanted
        )[1]


@pytest.mark.parametrize("ends", [(FRAMES, 0), (3, FRAMES - 4), (0, FRAMES - 1)])
@pytest.mark.parametrize("seed", range(5))
def test_the_tree_equals_each_word_searched_alone(seed, ends):
    task, expected = Task(seed, 20), np.full(20, np.inf)
    for word, units in task.endings:
        expected[word] = min(expected[word], task.plain_cost(units, *ends))
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(task.found(Limits(1e9, 10**6, *ends)), expected, atol=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_the_chain_equals_spotting_when_its_pauses_are_free(seed):
    task = Task(seed, 1)
    units = task.endings[0][1]
    rows = task.rows(units)
    costs = np.pad(task.costs[:, rows], ((0, 0), (1, 1))).astype(np.float32)
    transitions = np.pad(task.transitions[rows], ((1, 1), (0, 0)))
    transitions[-2, 1] = 0
    bounds = np.tile([0, len(rows) + 1], (FRAMES, 1))
    path = best_chain_path(costs, transitions, np.pad(task.skippable[rows], 1), bounds)
    total = costs[np.arange(FRAMES), path].sum() + transitions[path[:-1], np.diff(path)].sum()
    assert total == pytest.approx(task.plain_cost(units, FRAMES, 0), abs=1e-3)


def test_the_chain_keeps_to_its_bounds():
    costs, transitions = np.zeros((6, 5), np.float32), np.zeros((5, 3), np.float32)
    bounds, skippable = np.tile([0, 4], (6, 1)), np.zeros(5, bool)
    bounds[4] = 2
    assert best_chain_path(costs, transitions, skippable, bounds)[4:].tolist() == [2, 3]
    bounds[5] = 1
    assert len(best_chain_path(costs, transitions, skippable, bounds)) == 0


def test_short_lists_and_the_beam_save_work():
    task, exact = Task(0, 2000, units=30), Limits(1e9, 10**6, FRAMES, 0)

    def run(limits, wanted=None):
        task.search.visits = 0
        return task.found(limits, wanted), task.search.visits

    everything, visits = run(exact)
    wanted = np.arange(2000) % 10 == 0
    listed, fewer = run(exact, wanted)
    np.testing.assert_array_equal(listed, np.where(wanted, everything, np.inf))
    assert fewer < visits / 5
    for limits in (exact._replace(beam=20.0), exact._replace(max_active=500)):
        pruned, fewer = run(limits)
        assert fewer < visits / 2
        assert (pruned >= everything).all() and pruned.min() == everything.min()
