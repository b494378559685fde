import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.clustering.kmeans import Clustering, cluster, partition
from wordbench.stages.matching import Warping, warped_average
from wordbench.stages.packing import Packed
from wordbench.stages.recognizers.dtw.spaces import FixedLength, WarpingSpace


class Line:
    """Numbers under the absolute difference, counting the comparisons made."""

    compared = 0

    def pairwise(self, patterns):
        return self.distances(patterns, patterns)

    def distances(self, patterns, centres):
        self.compared += len(patterns) * len(centres)
        return np.abs(np.subtract.outer(np.array(patterns, float), np.array(centres, float)))

    def averages(self, patterns, assignment, centres):
        return [np.mean(np.array(patterns)[assignment == index]) for index in range(len(centres))]


def centres(points, **settings):
    return sorted(cluster(points, Line(), Clustering(**settings)).centres)


@pytest.mark.parametrize(("centre", "expected"), [("medoid", 2), ("minimax", 6), ("average", 4.2)])
def test_each_kind_of_centre(centre, expected):
    assert centres([0, 1, 2, 6, 12], count=1, centre=centre) == pytest.approx([expected])


def test_separate_groups_are_found():
    assert centres([0, 1, 2, 50, 51, 52, 100, 101, 102], count=3) == [1, 51, 101]


def test_a_small_cluster_is_merged_into_the_nearest_other():
    points = [0, 1, 2, 3, 50, 51, 52, 53, 98]
    assert centres(points, count=3) == [1.5, 51.5, 98]
    assert centres(points, count=3, clips_each=3) == pytest.approx([1.5, 304 / 5])
    assert centres([0, 99], clips_each=3) == [49.5]


def test_splitting_by_the_largest_distance_isolates_an_outlier():
    points = [0, 0, 0, 0, 0, 0, 0, 9, 100, 100, 100, 106, 106, 106]
    assert centres(points, count=3, split="largest") == [0, 9, 103]
    assert centres(points, count=3, split="average") == pytest.approx([9 / 8, 100, 106])


def test_a_threshold_decides_the_count():
    points = [0, 1, 2, 50, 51, 52, 100, 101, 102]
    counts = [len(centres(points, count=8, split="largest", threshold=t)) for t in (3, 60, 200)]
    assert counts == [3, 2, 1]
    assert len(centres(points, count=8, split="largest", threshold=200, min_count=2)) == 2


def test_identical_patterns_are_not_split_and_count_0_keeps_all():
    assert centres([4] * 20, count=5) == [4]
    assert len(centres(list(range(20)), count=0)) == 20


@given(st.integers(2, 40), st.integers(1, 8), st.integers(0, 999))
def test_the_partition_is_stable(size, count, seed):
    points = np.random.default_rng(seed).normal(size=(size, 2))
    distances = np.square(points[:, None] - points).sum(axis=2)
    heads, assignment = partition(distances, Clustering(count=count))
    assert len(set(heads)) == min(size, count)
    for index in range(size):
        assert distances[index, heads[assignment[index]]] == min(distances[index, heads])
    for number, head in enumerate(heads):
        totals = distances[assignment == number].sum(axis=0)
        assert totals[head] == pytest.approx(totals[assignment == number].min())


def test_the_cost_is_linear_above_the_sample():
    def compared(size):
        space = Line()
        cluster(list(np.random.default_rng(0).normal(size=size)), space, Clustering(sample=50))
        return space.compared

    assert compared(3000) - compared(2000) == compared(2000) - compared(1000) == 12 * 1000


def test_clips_without_a_path_between_them_go_to_different_clusters():
    random = np.random.default_rng(0)
    patterns = [random.normal(size=(n, 3)).astype(np.float32) for n in (5, 6, 5, 40, 44, 42)]
    found = cluster(patterns, WarpingSpace(Warping(step="itakura")), Clustering(count=2))
    assert len(set(found.assignment[:3])) == len(set(found.assignment[3:])) == 1
    assert found.assignment[0] != found.assignment[3]


def test_fixed_length_patterns_average_their_share_of_the_clip():
    frames = np.array([[0], [3], [6]], np.float32)
    assert FixedLength(frames=2).patterns(Packed.of([frames]))[0].ravel() == pytest.approx([1, 5])


@given(st.lists(st.integers(1, 12), min_size=2, max_size=6), st.integers(1, 7), st.integers(0, 99))
def test_comparison_without_warping_agrees_with_the_slow_twin(lengths, frames, seed):
    random = np.random.default_rng(seed)
    clips, space = [random.normal(size=(n, 3)) for n in lengths], FixedLength(frames=frames)
    expected = np.array([c.repeat(frames, 0).reshape(frames, -1, 3).mean(axis=1) for c in clips])
    patterns = space.patterns(Packed.of(clips))
    np.testing.assert_allclose(list(patterns), expected, atol=1e-5)
    squares = np.square(expected[:, None] - expected).sum(axis=(2, 3)) / frames
    np.testing.assert_allclose(space.pairwise(patterns), squares, atol=1e-4)


@given(st.integers(1, 50), st.sampled_from(["symmetric2", "itakura"]), st.integers(0, 99))
def test_averaging_all_clusters_at_once_is_averaging_each(size, step, seed):
    random, warping = np.random.default_rng(seed), Warping(step=step)
    clips = Packed.of([random.normal(size=(n, 3)) for n in random.integers(1, 15, size + 3)])
    centres, patterns, assignment = clips[:3], clips[3:], random.integers(3, size=size)
    for index, found in enumerate(WarpingSpace(warping).averages(patterns, assignment, centres)):
        members = [patterns[member] for member in np.flatnonzero(assignment == index)]
        np.testing.assert_allclose(
            found, warped_average(members, centres[index], warping), atol=1e-5
        )


def test_few_clips_are_averaged_into_fewer_templates():
    points = [0, 1, 2, 3, 10, 11, 12, 13]
    assert [centres(points, clips_each=n) for n in (4, 5, 20)] == [[1.5, 11.5], [6.5], [6.5]]
