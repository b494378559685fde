import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.features.products import in_lanes, multiply


@given(st.integers(1, 20), st.integers(1, 9), st.integers(1, 12), st.integers(1, 40))
def test_overlapping_rows_agree_with_the_slow_twin(rows, stride, depth, width):
    random = np.random.default_rng(rows)
    values = random.normal(size=(rows - 1) * stride + depth).astype(np.float32)
    matrix, out = random.normal(size=(depth, width)), np.empty((rows, width), np.float32)
    multiply(values, stride, in_lanes(matrix), out)
    expected = [values[row * stride :][:depth] @ matrix for row in range(rows)]
    np.testing.assert_allclose(out, expected, atol=1e-4)
