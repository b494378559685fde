import numpy as np

from wordbench.stages.features.lda import discriminant_axes


def test_the_discriminant_prefers_separation_to_variance():
    random = np.random.default_rng(0)
    classes = [random.normal([0, side], [5, 0.2], (400, 2)) for side in (-1, 1)]
    frames, sums = np.vstack(classes), np.array([part.sum(axis=0) for part in classes])
    first = discriminant_axes(frames.T @ frames, sums, np.array([400, 400]), 1e-3)[:, 0]
    assert abs(first[1]) > 50 * abs(first[0])
