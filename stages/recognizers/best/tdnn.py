"""The time-delay network: a strided input layer, residual dilated convolutions, and a softmax.

It is NumPy and Numba because a deep-learning library would be many times the size of the rest of
the installation, for a model of a few hundred thousand weights. Clips lie end to end in one
matrix, and no layer looks across the border between two of them.
"""

import numpy as np

from ...arrays import Array, Arrays
from ...packing import Packed
from .layer_kernels import activate, add_gradient, input_windows

INPUT_REACH = 2
STRIDE = 2
"""Input frames to an output frame."""
_GAPS = [np.array([-gap, 0, gap]) for gap in (1, 2, 4)]
_NO_GAPS = np.array([0])


def initial_weights(
    bands: int, width: int, layers: int, classes: int, random: np.random.Generator
) -> Arrays:
    def drawn(*shape: int, gain: float) -> Array:
        return random.normal(0, gain / np.sqrt(shape[-2]), shape).astype(np.float32)

    return {
        "input": drawn((2 * INPUT_REACH + 1) * bands, width, gain=1),
        "hidden": drawn(layers, 3 * width, width, gain=0.7),
        "output": drawn(width, classes, gain=0.1),
        "biases": np.zeros((layers + 1, width), np.float32),
        "output_bias": np.zeros(classes, np.float32),
    }


class Pass:
    """One run of the network over some clips.

    They may be several ``parts`` of equal size, and each part's result is then the same to the bit
    as if it had been run alone.
    """

    def __init__(self, weights: Arrays, clips: Packed, parts: int = 1) -> None:
        self._weights = weights
        windows = input_windows(clips.frames, clips.offsets, INPUT_REACH, STRIDE)
        self._inputs, self.offsets = windows[:2]
        self.centres = windows[2]
        """For each output frame, the input frame at its centre."""
        self._layers: list[tuple[Array, Array, Array, Array]] = []
        change = stacked_product(self._inputs, weights["input"], parts)
        hidden = np.zeros(change.shape, change.dtype)
        for layer, matrix in enumerate([*weights["hidden"], weights["output"]]):
            gaps = _GAPS[layer % len(_GAPS)] if layer < len(weights["hidden"]) else _NO_GAPS
            bias = weights["biases"][layer]
            normalized, scales, taps = activate(hidden, change, bias, gaps, self.offsets)
            change = stacked_product(taps.reshape(len(taps), -1), matrix, parts)
            self._layers.append((normalized, scales, taps, gaps))
        logits = change + weights["output_bias"]
        logits -= logits.max(axis=1, keepdims=True)
        self.log_posteriors: Array = logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))
        """``(output frames of all clips, classes)``."""

    def gradients(self, logit_gradient: Array) -> Arrays:
        """A loss's gradient for every weight, from its gradient for the logits."""
        weights = self._weights
        found = {name: np.empty_like(weights[name]) for name in ("hidden", "output", "biases")}
        matrices, of_matrices = ([*own["hidden"], own["output"]] for own in (weights, found))
        first = self._layers[0][0]
        of_hidden, of_change = np.zeros(first.shape, first.dtype), logit_gradient
        for layer, (normalized, scales, taps, gaps) in reversed(list(enumerate(self._layers))):
            np.matmul(taps.reshape(len(taps), -1).T, of_change, out=of_matrices[layer])
            of_taps = (of_change @ matrices[layer].T).reshape(taps.shape)
            found["biases"][layer] = add_gradient(
                of_hidden, of_taps, normalized, scales, gaps, self.offsets
            )
            of_change = of_hidden
        found["input"] = self._inputs.T @ of_hidden
        found["output_bias"] = logit_gradient.sum(axis=0)
        return found


def stacked_product(rows: Array, matrix: Array, parts: int) -> Array:
    """``rows @ matrix``, as a separate product for each of that many equal parts of the rows."""
    if parts == 1:
        return np.asarray(rows @ matrix)
    return np.asarray(rows.reshape(parts, -1, len(matrix)) @ matrix).reshape(len(rows), -1)
