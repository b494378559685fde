from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.recognizers.coarse.compiler import (
    References,
)
from wordbench.stages.recognizers.coarse.dictionary import StringDictionary, Warp

seeds = st.integers(0, 2**32 - 1)


def plain_itakura(distances, string, warp, free_ends):
    count, silence = distances.shape[1], distances[-1]

    def outside(costs):
        return costs.sum() if free_ends or not len(costs) else np.inf

    @cache
    def onward(t, j, stayed):
        variants = [outside(silence[t + 1 :]) if j == len(string) - 1 else np.inf]
        for step, cost in ((0, warp.stay_cost), (1, 0), (2, warp.skip_cost)):
            if t + 1 < count and j + step < len(string) and not (stayed and step == 0):
                variants.append(cost + onward(t + 1, j + step, step == 0))
        return distances[string[j], t] + min(variants)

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

    def costs_of(clips):
        return dictionary.costs(np.hstack(clips), np.cumsum([0, *(c.shape[1] for c in clips)]))

    costs = costs_of(clips)
    assert costs == pytest.approx(np.reshape(plain, (4, 4, 2)).min(axis=2))
    assert (costs_of(clips * 30) == np.tile(costs, (30, 1))).all()
