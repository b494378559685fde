"""Pruned search against exhaustive search."""

import itertools

import numpy as np
import pytest

from wordbench.stages.errors import InputError
from wordbench.stages.matching import TemplateBank, Warping
from wordbench.stages.matching.pruning import RoundedTemplates, search
from wordbench.stages.matching.sequences import join, lay_out
from wordbench.stages.simd import HAS_BYTE_PRODUCTS

needs_byte_products = pytest.mark.skipif(not HAS_BYTE_PRODUCTS, reason="the processor lacks VNNI")


def takes(rng, words, dims=10):
    """Noisy, unevenly stretched takes of a few fixed shapes."""
    shapes = np.random.default_rng(0).normal(size=(words.max() + 1, 8, dims))
    stretched = [shapes[word][np.sort(rng.integers(0, 8, rng.integers(5, 24)))] for word in words]
    return [(clip + 2 * rng.normal(size=clip.shape)).astype(np.float32) for clip in stretched]


def assert_same_leaders(pruned, full, words, neighbours, depth):
    kept = np.isfinite(pruned)
    np.testing.assert_array_equal(pruned[kept], full[kept])
    for k, row in itertools.product(range(1, neighbours + 1), range(len(full))):
        found, expected = (
            [np.sort(d[row][(words == w) & np.isfinite(d[row])])[:k] for w in np.unique(words)]
            for d in (pruned, full)
        )
        assert list(map(len, found)) == list(map(len, expected))
        scores, true_scores = (
            np.array([lowest.mean() if len(lowest) else np.inf for lowest in side])
            for side in (found, expected)
        )
        assert (scores >= true_scores).all()
        for word in np.flatnonzero(true_scores <= np.sort(true_scores)[:depth][-1]):
            np.testing.assert_array_equal(found[word], expected[word])


@pytest.mark.parametrize("seed", range(20))
def test_search_is_exact_for_any_valid_bounds(seed):
    rng = np.random.default_rng(seed)
    words = rng.choice([0, 3, 4, 7, 9], 60, p=[0.02, 0.08, 0.2, 0.3, 0.4])
    # Few distinct values make ties.
    full = rng.integers(0, 25, (12, 60)).astype(np.float32)
    full[rng.random(full.shape) < rng.random((12, 1))] = np.inf
    looseness = rng.choice([0, 3, 10], (2, *full.shape)).astype(np.float32)
    lower, upper = np.maximum(full - looseness[0], 0), full + looseness[1]
    neighbours, depth = rng.integers(1, 5), rng.integers(1, 7)
    pruned = search(lower, upper, words, neighbours, depth, lambda m: np.where(m, full, np.inf))
    assert_same_leaders(pruned, full, words, neighbours, depth)


@needs_byte_products
@pytest.mark.parametrize(
    "warping",
    [
        Warping(),
        Warping(metric="cosine", relax=2, normalize=False),
        Warping(step="itakura", metric="euclidean", band=0.3),
    ],
    ids=lambda warping: warping.metric,
)
def test_bounds_hold_even_for_strange_frames(warping):
    rng = np.random.default_rng(1)
    usual = takes(rng, np.arange(40) % 4)
    strange = [usual[0], usual[1] * 50, usual[2] * 1e9, usual[3] * 1e-6, usual[4] * 0, usual[5][:0]]
    queries = takes(rng, np.arange(6)) + strange
    for templates in (usual, usual + strange[4:], usual + strange, strange[4:]):
        bank = lay_out(*join(templates, "Template"), "Template", warping.metric)
        laid_out = lay_out(*join(queries, "Query"), "Query", warping.metric, bank.origin)
        lower, upper = RoundedTemplates(bank, warping).bounds(laid_out, None)
        exact = TemplateBank(templates, warping).distances(queries)
        assert (lower <= exact).all()
        assert (exact <= upper).all()
        np.testing.assert_array_equal(np.isfinite(lower), np.isfinite(exact))


@pytest.mark.parametrize(("neighbours", "depth"), [(1, 1), (3, 2), (2, 99)])
def test_nearest_finds_the_leaders_whatever_the_batch(neighbours, depth):
    rng = np.random.default_rng(2)
    words = rng.integers(0, 5, 400)
    bank, queries = TemplateBank(takes(rng, words), Warping()), takes(rng, np.arange(20) % 5)
    queries[7] = queries[7][:0]
    for wanted in (np.ones((20, 400), bool), (rng.random((20, 5)) < 0.6)[:, words]):
        pruned = bank.nearest(queries, words, neighbours, depth, wanted)
        assert_same_leaders(pruned, bank.distances(queries, wanted), words, neighbours, depth)
        alone = bank.nearest(queries[:1], words, neighbours, depth, wanted[:1])
        np.testing.assert_array_equal(alone, pruned[:1])
        assert not HAS_BYTE_PRODUCTS or np.isfinite(pruned).mean() < 0.2
    assert bank.nearest([], words, neighbours, depth).shape == (0, 400)


def test_a_small_bank_is_searched_in_full():
    rng, words = np.random.default_rng(3), np.arange(24) % 2
    bank, queries = TemplateBank(takes(rng, words), Warping()), takes(rng, words[:3])
    np.testing.assert_array_equal(bank.nearest(queries, words, 1, 1), bank.distances(queries))


def test_bad_arguments_are_named():
    clips = [np.ones((3, 2))] * 2
    bank = TemplateBank(clips, Warping())
    with pytest.raises(InputError, match="each of the 2 templates"):
        bank.nearest(clips, [0], 1, 1)
    with pytest.raises(InputError, match="depth=0"):
        bank.nearest(clips, [0, 1], 1, 0)
