from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.recognizers.fuzzy.describer import Description
from wordbench.stages.recognizers.fuzzy.references import LABELS
from wordbench.stages.recognizers.fuzzy.slot_kernels import assign, reference_costs
from wordbench.stages.recognizers.fuzzy.slots import SlotStatistics
from wordbench.stages.recognizers.fuzzy.word_matching import DescriptionMatching

seeds = st.integers(0, 2**32 - 1)


def test_the_deterministic_form_reads_only_the_first_label():
    possibilities = np.array([[{"SS": 0.6, "VF": 0.2}.get(name, 0) for name in LABELS]])
    description, frames = Description(np.array([[0, 4]]), possibilities), np.zeros((4, 7))
    for form, expected in (("deterministic", [1, 0]), ("fuzzy", [0.75, 0.25])):
        heard = SlotStatistics(DescriptionMatching(form=form).observations(description, frames))
        assert heard.labels[0, [LABELS.index("SS"), LABELS.index("VF")]] == pytest.approx(expected)


@given(seeds)
def test_matching_finds_the_cheapest_alignment(seed):
    random = np.random.default_rng(seed)
    count, offsets = random.integers(1, 6), np.array([0, 3, 10])
    takes, passes = random.normal(1, 1, (10, count)), random.random(10)

    @cache
    def plain(slot, t, first, stop):
        if slot == stop:
            return 0 if t == count else np.inf
        after = slot + (slot - first) % 2
        taking = takes[slot, t] + plain(after, t + 1, first, stop) if t < count else np.inf
        return min(taking, passes[slot] + plain(slot + 1, t, first, stop))

    costs = reference_costs(takes, passes, np.arange(10), offsets)
    assert costs == pytest.approx([plain(0, 0, 0, 3), plain(3, 0, 3, 10)])
    taken, visits = assign(takes, passes, offsets, np.array([0, count]))
    passed = [s for s in np.flatnonzero(visits) if s not in taken or s in (0, 2, 3, 5, 7, 9)]
    assert takes[taken, range(count)].sum() + passes[passed].sum() == pytest.approx(costs.min())
