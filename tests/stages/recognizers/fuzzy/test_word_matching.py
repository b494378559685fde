from functools import cache
from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.packing import Packed
from wordbench.stages.recognizers.fuzzy.describer import Descriptions
from wordbench.stages.recognizers.fuzzy.references import LABELS
from wordbench.stages.recognizers.fuzzy.slot_kernels import aligned_sums, reference_costs
from wordbench.stages.recognizers.fuzzy.slots import SlotCosts, SlotStatistics, exact
from wordbench.stages.recognizers.fuzzy.word_matching import DescriptionMatching

seeds = st.integers(0, 2**32 - 1)


def test_the_deterministic_form_reads_only_the_first_label():
    possibilities = np.array([[{"SS": 0.6, "VF": 0.2}.get(name, 0) for name in LABELS]])
    description = Descriptions(np.array([[0, 4]]), possibilities, np.arange(2), np.arange(1))
    frames = Packed.of([np.zeros((4, 7))])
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


@given(seeds)
def test_training_adds_each_clip_to_the_slots_of_its_cheapest_alignment(seed):
    random, offsets = np.random.default_rng(seed), np.array([0, 3, 6, 11])
    edges, references = (
        np.cumsum([0, *random.integers(1, 4, 3)]),
        np.array([[0, 1], [1, 3], [1, 3]]),
    )
    labels, contours = random.random((edges[-1], len(LABELS))), random.normal(size=(edges[-1], 2))
    segments = SlotStatistics.of_segments(labels, contours).table
    costs = SlotCosts(
        random.random(11), random.random((11, len(LABELS))), random.normal(size=(11, 16))
    )
    plain = np.zeros((11, 16))
    for (start, stop), (first, last) in zip(pairwise(edges), references, strict=True):
        takes, found = exact(costs.takes(segments[start:stop])), []
        for slots in (range(offsets[r], offsets[r + 1]) for r in range(first, last)):
            for taken in map(list, combinations_with_replacement(slots, stop - start)):
                if all(taken.count(position) < 2 for position in slots[1::2]):
                    passed = [slot for slot in slots if slot in slots[::2] or slot not in taken]
                    cost = takes[taken, range(len(taken))].sum() + costs.passes[passed].sum()
                    found.append((cost, taken, list(slots)))
        _, taken, visited = min(found)
        np.add.at(plain, taken, segments[start:stop])
        plain[visited, 0] += 1
    found = aligned_sums(tuple(vars(costs).values()), offsets, segments, edges, references)
    assert found == pytest.approx(plain)
