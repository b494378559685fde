import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.recognizers.fuzzy.automata import Automata, Transition
from wordbench.stages.recognizers.fuzzy.automaton_kernels import accept
from wordbench.stages.recognizers.fuzzy.recognizer import FuzzySegments

seeds = st.integers(0, 2**32 - 1)


def test_a_length_has_a_trapezoid_or_an_open_end():
    lengths = np.array([10, 20, 30, 50, 70, 90])
    closed = Transition(states=(0, 1), on={"r": 1}, ms=(10, 30, 50, 90))
    assert closed.length_degrees(lengths).tolist() == [0, 0.5, 1, 1, 0.5, 0]
    step = Transition(states=(0, 1), on={"r": 1}, ms=(30, 30))
    assert step.length_degrees(lengths).tolist() == [0, 0, 1, 1, 1, 1]


@given(seeds)
def test_an_automaton_is_max_min_over_its_routes(seed):
    random = np.random.default_rng(seed)
    paths = np.array([(0, 0, 1), (1, 0, 2), (2, 1, 2), (3, 1, 3), (4, 2, 3)])
    degrees, lengths = random.random((5, 9)), random.random((5, 5))

    def plain(state, start, stop):
        routes = [
            min(
                degrees[row, start:end].mean(),
                lengths[row, min(end - start, 4)],
                plain(to, end, stop),
            )
            for row, source, to in paths
            for end in range(start + 1, stop + 1)
            if source == state
        ]
        return max(routes, default=float(state == 3 and start == stop))

    totals = np.pad(degrees.cumsum(axis=1), ((0, 0), (1, 0)))
    found = accept(totals, lengths, paths, 2, 7, np.empty((4, 8)))
    assert found == pytest.approx([plain(0, 2, stop) for stop in range(2, 10)])


def test_a_file_changes_one_setting_of_a_built_in_automaton(tmp_path):
    (tmp_path / "mine.toml").write_text("[apical-r]\nwhere = []")
    settings = FuzzySegments(automata={"file": str(tmp_path / "mine.toml")})
    changed, built_in = dict(settings.automata.network), dict(Automata().network)
    assert changed == built_in | {"apical-r": built_in["apical-r"].model_copy(update={"where": ()})}
