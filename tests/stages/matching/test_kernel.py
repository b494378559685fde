"""The compiled kernel against the textbook recurrences, written out plainly."""

import itertools

import numpy as np
import pytest

from wordbench.stages.matching import (
    TemplateBank,
    Warping,
    distances_to_few,
    pairwise_distances,
    warp_paths,
    warped_average,
)

# A move is the cells that it adds: (query frames on, template frames on, weight) for each.
# Itakura's ban on two flat steps running becomes moves that end in one flat step.
MOVES = {
    "symmetric1": [[(1, 1, 1)], [(1, 0, 1)], [(0, 1, 1)]],
    "symmetric2": [[(1, 1, 2)], [(1, 0, 1)], [(0, 1, 1)]],
    "sakoe-chiba": [[(1, 1, 2)], [(1, 1, 2), (1, 0, 1)], [(1, 1, 2), (0, 1, 1)]],
    "asymmetric": [[(1, 1, 1)], [(1, 0, 1)], [(1, 2, 1)]],
    "itakura": [[(1, 1, 1)], [(1, 2, 1)], [(1, 1, 1), (1, 0, 1)], [(1, 2, 1), (1, 0, 1)]],
}
METRICS = ["sqeuclidean", "euclidean", "cosine"]


def frame_costs(query, template, warping):
    query, template = query.astype(float), template.astype(float)
    if warping.metric == "cosine":
        norms = np.outer(np.linalg.norm(query, axis=1), np.linalg.norm(template, axis=1))
        costs = 1 - query @ template.T / norms
    else:
        costs = ((query[:, None] - template) ** 2).sum(axis=2)
        costs = np.sqrt(costs) if warping.metric == "euclidean" else costs
    n, m = len(query) - 1, len(template) - 1
    i, j = np.indices(costs.shape)
    return np.where(abs(i * m - j * n) <= max(warping.band * (n * m), n, m), costs, np.inf)


def may_start(i, j, warping):
    return min(i, j) == 0 and max(i, j) <= warping.relax


def may_end(i, j, shape, warping):
    return may_start(shape[0] - 1 - i, shape[1] - 1 - j, warping)


def slow_total(costs, warping):
    """Push every move forwards from every cell; a path enters its first cell diagonally."""
    n, m = costs.shape
    costs = costs.tolist()
    best = {}
    for origin in itertools.product(range(-1, n), range(-1, m)):
        for move in MOVES[warping.step]:
            (i, j), total = origin, best.get(origin, np.inf)
            if move[0][:2] == (1, 1) and may_start(i + 1, j + 1, warping):
                total = 0.0
            if total == np.inf:
                continue
            for down, across, weight in move:
                i, j = i + down, j + across
                total += weight * costs[i][j] if i < n and j < m else np.inf
            if total < best.get((i, j), np.inf):
                best[i, j] = total
    ends = [total for (i, j), total in best.items() if may_end(i, j, (n, m), warping)]
    return min(ends, default=np.inf)


def slow_distance(query, template, warping):
    if len(query) == 0 or len(template) == 0:
        return np.inf
    total = slow_total(frame_costs(query, template, warping), warping)
    weight = len(query) + len(template) * warping.symmetric
    return total / weight if warping.normalize else total


def sequences(rng, count, dims, shortest=0, longest=18):
    lengths = rng.integers(shortest, longest + 1, count)
    return [rng.normal(size=(length, dims)).astype(np.float32) for length in lengths]


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("step", MOVES)
def test_distances_match_the_twin(step, metric):
    rng = np.random.default_rng([len(step), len(metric)])
    for band, relax in itertools.product([1.0, 0.3, 0.0], [0, 1, 5]):
        normalize = bool(rng.integers(2))
        warping = Warping(step=step, metric=metric, band=band, relax=relax, normalize=normalize)
        dims = rng.integers(2, 20)
        queries, templates = sequences(rng, 3, dims, 1), sequences(rng, 19, dims)
        expected = [[slow_distance(q, t, warping) for t in templates] for q in queries]
        bank = TemplateBank(templates, warping)
        # One query at a time keeps the templates in the lanes, so one variant is compiled.
        found = np.concatenate([bank.distances([query]) for query in queries])
        assert found.dtype == np.float32
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5, err_msg=repr(warping))


@pytest.mark.parametrize("step", MOVES)
def test_a_narrow_band_on_long_sequences_of_like_length(step):
    """Here the sweep skips most rows of each strip."""
    rng = np.random.default_rng(1)
    for relax, (low, high) in itertools.product([0, 7], [(20, 21), (36, 40), (70, 72)]):
        warping = Warping(step=step, band=0.08, relax=relax)
        query, templates = sequences(rng, 1, 3, 39, 39)[0], sequences(rng, 3, 3, low, high)
        expected = [slow_distance(query, template, warping) for template in templates]
        found = TemplateBank(templates, warping).distances([query])[0]
        np.testing.assert_allclose(found, expected, rtol=1e-4)


@pytest.mark.parametrize(
    "warping",
    [Warping(), Warping(step="sakoe-chiba", relax=2), Warping(step="itakura", band=0.2, relax=1)],
    ids=lambda warping: warping.step,
)
def test_a_pair_has_the_same_bits_however_it_is_reached(warping):
    rng = np.random.default_rng(2)
    queries, templates = sequences(rng, 90, 7, longest=30), sequences(rng, 21, 7, longest=30)
    bank = TemplateBank(templates, warping)
    together = bank.distances(queries)
    alone = np.concatenate([bank.distances([query]) for query in queries])
    np.testing.assert_array_equal(together, alone)
    for share in (0.0, 0.1, 0.8, 1.0):
        wanted = rng.random(together.shape) < share
        expected = np.where(wanted, together, np.inf)
        np.testing.assert_array_equal(bank.distances(queries, wanted), expected)
        np.testing.assert_array_equal(bank.distances(queries[:1], wanted[:1]), expected[:1])
    few = distances_to_few(queries, templates[:2], warping)
    np.testing.assert_allclose(few, together[:, :2], rtol=1e-5)


@pytest.mark.parametrize("step", ["symmetric2", "sakoe-chiba", "itakura"])
def test_pairwise_distances_match_the_twin(step):
    clips, warping = sequences(np.random.default_rng(3), 37, 4, longest=9), Warping(step=step)
    found = pairwise_distances(clips, warping)
    expected = [[slow_distance(q, t, warping) for t in clips] for q in clips]
    np.testing.assert_allclose(found, expected, rtol=1e-4)
    assert np.array_equal(found, found.T) == warping.symmetric


@pytest.mark.parametrize(
    ("step", "metric", "band"),
    [
        ("symmetric1", "cosine", 1.0),
        ("symmetric2", "sqeuclidean", 1.0),
        ("sakoe-chiba", "euclidean", 0.3),
        ("asymmetric", "sqeuclidean", 1.0),
        ("itakura", "sqeuclidean", 0.3),
    ],
)
def test_paths_are_legal_and_cheapest(step, metric, band):
    rng = np.random.default_rng(4)
    for relax, length in itertools.product([0, 3], [1, 8, 13]):
        warping = Warping(step=step, metric=metric, band=band, relax=relax)
        queries, template = sequences(rng, 20, 5), sequences(rng, 1, 5, length, length)[0]
        for query, path in zip(queries, warp_paths(queries, template, warping), strict=True):
            assert path.dtype == np.int32
            if slow_distance(query, template, warping) == np.inf:
                assert path.shape == (0, 2)
                continue
            costs = frame_costs(query, template, warping)
            assert may_start(*path[0], warping)
            assert may_end(*path[-1], costs.shape, warping)
            weights = {cell[:2]: cell[2] for move in MOVES[step] for cell in move}
            steps = [(1, 1), *map(tuple, np.diff(path, axis=0).tolist())]
            if step in ("itakura", "sakoe-chiba"):
                assert not any(0 in a and 0 in b for a, b in itertools.pairwise(steps))
            total = costs[tuple(path.T)] @ [weights[taken] for taken in steps]
            assert total == pytest.approx(slow_total(costs, warping), rel=1e-4, abs=1e-5)


def test_warped_average_is_the_mean_along_the_paths():
    rng = np.random.default_rng(5)
    clips, centre, warping = sequences(rng, 40, 6), sequences(rng, 1, 6, 11)[0], Warping()
    paths = warp_paths(clips, centre, warping)
    expected = [
        np.concatenate([c[p[p[:, 1] == j, 0]] for c, p in zip(clips, paths, strict=True)]).mean(0)
        for j in range(len(centre))
    ]
    average = warped_average(clips, centre, warping)
    assert average.dtype == np.float32
    np.testing.assert_allclose(average, expected, atol=1e-5)


def test_warped_average_keeps_the_frames_that_no_path_visits():
    centre = np.array([[0.0], [5.0], [10.0]])
    skips_the_middle, too_short = np.array([[1.0], [12.0]]), np.array([[99.0]])
    warping = Warping(step="asymmetric")
    average = warped_average([skips_the_middle, too_short], centre, warping)
    assert average.tolist() == [[1.0], [5.0], [12.0]]
    assert warped_average([], centre, warping).tolist() == centre.tolist()
