import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the neural extra")

from wordbench.stages.pretrained import layers  # noqa: E402


def operands(seed, rows, inputs, outputs):
    random = np.random.default_rng(seed)
    x = random.normal(random.normal(), 1, (rows, inputs)) * random.uniform(0.1, 9, (rows, 1))
    parts = (x, random.normal(size=(outputs, inputs)), random.normal(size=outputs))
    return [part.astype(np.float32) for part in parts]


def product(precision, x, weight, bias):
    linear = layers.Arithmetic("cpu", precision).linear(torch.tensor(weight), torch.tensor(bias))
    return linear(torch.tensor(x)).numpy()


def on_levels(x, weight):
    """Operands that 8 bits hold exactly, so that no value lies between two levels."""
    low, step = x.min(1, keepdims=True), np.ptp(x, axis=1, keepdims=True) / 255
    scale = np.abs(weight).max(1, keepdims=True) / 127
    return low + step * np.round((x - low) / step), scale * np.round(weight / scale)


@pytest.mark.parametrize("native", sorted({False, layers.HAS_BYTE_PRODUCTS}))
@pytest.mark.parametrize("seed", range(12))
def test_the_product_of_bytes_agrees_with_its_slow_twin(seed, native, monkeypatch):
    monkeypatch.setattr(layers, "HAS_BYTE_PRODUCTS", native)
    x, weight, bias = operands(seed, *np.random.default_rng(seed).integers(2, (20, 90, 150)))
    rounded_x, rounded_weight = on_levels(x, weight)
    expected = rounded_x.astype(float) @ rounded_weight.T + bias
    np.testing.assert_allclose(product("int8", x, weight, bias), expected, atol=1e-3)
    assert np.abs(x @ weight.T + bias - expected).max() > 0.01


def test_a_constant_row_and_an_unused_output_stay_finite():
    x, weight, bias = operands(0, 3, 16, 5)
    x[0], x[1], weight[2] = 0, -2.5, 0
    expected = x @ weight.T + bias
    np.testing.assert_allclose(product("int8", x, weight, bias)[:2], expected[:2], atol=0.2)
    assert product("int8", x[None], weight, bias).shape == (1, 3, 5)


def test_a_processor_without_bfloat16_rounds_alike(monkeypatch):
    x, weight, bias = operands(0, 40, 64, 40)
    native = product("bfloat16", x, weight, bias)
    monkeypatch.setattr(layers, "has_bfloat16", lambda: False)
    assert (native == product("bfloat16", x, weight, bias)).mean() > 0.99
    assert (native == x @ weight.T + bias).mean() < 0.01
