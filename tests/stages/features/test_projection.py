import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.speech import fit
from wordbench.stages.features.projection import Projection, Standardize
from wordbench.stages.training import Context, Example
from wordbench.stages.vocabulary import Vocabulary


@given(st.integers(1, 9), st.integers(0, 3), st.integers(0, 99))
def test_projection_agrees_with_the_slow_twin(count, reach, seed):
    random = np.random.default_rng(seed)
    frames, mean, matrix = (
        random.normal(size=shape).astype(np.float32)
        for shape in [(count, 3), 3, (3 * (2 * reach + 1), 2)]
    )
    edged = np.pad((frames - mean) / 2, ((reach, reach), (0, 0)), mode="edge")
    expected = np.array([edged[row : row + 2 * reach + 1].ravel() @ matrix for row in range(count)])
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    projection = Projection(mean, np.full(3, 2, np.float32), matrix, unit_length=True)
    np.testing.assert_allclose(projection(frames), expected, atol=1e-4)


def test_standardizing_survives_a_constant_dimension():
    frames = np.random.default_rng(0).normal([5, 7], [3, 0], (500, 2)).astype(np.float32)
    examples = [Example({"features": half}, "a", 0) for half in np.split(frames, 2)]
    scaled = Projection.of(fit([Standardize()], examples, Context(Vocabulary(("a",)), 8000, 1)))
    assert scaled(frames).mean(axis=0) == pytest.approx([0, 0], abs=1e-5)
    assert scaled(frames).std(axis=0) == pytest.approx([1, 0], abs=1e-5)


@given(st.lists(st.integers(1, 20), min_size=1, max_size=5), st.integers(1, 40), st.integers(0, 99))
def test_a_batch_gives_each_clip_the_bits_that_it_gets_alone(lengths, width, seed):
    random = np.random.default_rng(seed)
    clips = [random.normal(size=(length, 7)).astype(np.float32) for length in lengths]
    means, matrix = random.normal(size=(len(clips), 7)), random.normal(size=(21, width))
    together = Projection(means, np.ones(7), matrix, unit_length=True).batch(clips)
    for clip, mean, found in zip(clips, means, together, strict=True):
        assert found.tobytes() == Projection(mean, np.ones(7), matrix, True)(clip).tobytes()
