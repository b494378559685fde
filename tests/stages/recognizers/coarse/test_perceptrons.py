import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.packing import Packed
from wordbench.stages.recognizers.coarse.front_end import LinearSpectra
from wordbench.stages.recognizers.coarse.perceptrons import (
    Perceptrons,
    principal_axes,
    probability_table,
)
from wordbench.stages.recognizers.coarse.relaxation import relax

seeds = st.integers(0, 2**32 - 1)


def test_three_frames_cover_15_ms_and_make_186_features():
    frames = np.repeat(np.arange(9, dtype=np.float32)[:, None], 62, axis=1)
    vectors = Perceptrons(spacing_ms=6).vectors(
        Packed.of([frames]), LinearSpectra(frame_shift_ms=3)
    )
    assert vectors.shape == (9, 186)
    assert vectors[4, ::62].tolist() == [2, 4, 6]


def test_principal_components_are_those_of_the_largest_eigenvalues():
    vectors = np.random.default_rng(0).normal(3, [1, 9, 0.1, 4], (2000, 4))
    lifted = np.column_stack([np.ones(2000), vectors])
    mean, axes = principal_axes(lifted.T @ lifted, 2)
    assert np.abs(axes).argmax(axis=0).tolist() == [1, 3]
    assert np.cov(((vectors - mean) @ axes).T, bias=True) == pytest.approx(np.eye(2), abs=1e-9)


@given(seeds)
def test_relaxation_is_the_plain_rule(seed):
    random = np.random.default_rng(seed)
    vectors, signs = random.normal(size=(12, 3)), random.integers(-1, 2, 12).astype(float)
    weights, history = np.zeros(3), []
    for rate in (1.0, 0.5):
        for y in vectors * signs[:, None]:
            if y.any() and weights @ y < 1:
                weights = weights + rate * (1 - weights @ y) / (y @ y) * y
            history.append(weights)
    assert relax(vectors, signs, np.array([1.0, 0.5])) == pytest.approx(np.mean(history[12:], 0))


def test_relaxation_separates_what_a_plane_can():
    points = np.random.default_rng(0).uniform(-1, 1, (300, 2))
    points = np.column_stack([points, np.ones(300)])
    points = points[np.abs(points @ [1, 2, 0.5]) > 0.1]
    signs = np.sign(points @ [1, 2, 0.5])
    assert (np.sign(points @ relax(points, signs, np.ones(30))) == signs).all()


@given(seeds)
def test_the_table_counts_the_root_n_nearest_neighbours(seed):
    random = np.random.default_rng(seed)
    outputs, inside, grid = random.normal(size=49), random.random(49) < 0.4, np.linspace(-3, 3, 9)
    plain = [(inside[np.argsort(np.abs(outputs - x))[:7]].sum() + 0.5) / 8 for x in grid]
    assert probability_table(outputs, inside, grid) == pytest.approx(plain)
