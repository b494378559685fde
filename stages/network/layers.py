"""The network: a strided input layer, residual dilated convolutions, and a softmax.

It is plain NumPy because a deep-learning library would be many times the size of the rest of
the installation, for a model of a few hundred thousand weights. Clips lie end to end in one
matrix, and no layer looks across the border between two of them.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..arrays import Array, Arrays, Frames

INPUT_REACH = 2
STRIDE = 2
"""Input frames to an output frame."""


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


class _Activation:
    """Root-mean-square normalisation and a rectifier, with what their gradient needs."""

    def __init__(self, hidden: Array) -> None:
        squares = np.einsum("fw,fw->f", hidden, hidden)[:, None]
        self.scale = 1 / np.sqrt(squares / hidden.shape[1] + 1e-6)
        self.normalized = hidden * self.scale
        self.value: Array = np.maximum(self.normalized, 0)

    def backward(self, gradient: Array) -> Array:
        gradient = gradient * (self.normalized > 0)
        along = np.einsum("fw,fw->f", gradient, self.normalized)[:, None] / gradient.shape[1]
        gradient -= self.normalized * along
        gradient *= self.scale
        return np.asarray(gradient)


class Pass:
    """One run of the network over some clips."""

    def __init__(self, weights: Arrays, clips: Sequence[Frames]) -> None:
        self._weights = weights
        inputs = [_windows(clip) for clip in clips]
        self._inputs = np.concatenate(inputs)
        lengths = [len(rows) for rows in inputs]
        self.offsets = np.cumsum([0, *lengths])
        self._position = np.arange(len(self._inputs)) - np.repeat(self.offsets[:-1], lengths)
        self._layers: list[tuple[_Activation, Array]] = []
        hidden = self._inputs @ weights["input"] + weights["biases"][0]
        for layer, matrix in enumerate(weights["hidden"]):
            activation = _Activation(hidden)
            taps = self._taps(activation.value, _dilation(layer))
            hidden += taps @ matrix
            hidden += weights["biases"][layer + 1]
            self._layers.append((activation, taps))
        self._last = _Activation(hidden)
        logits = self._last.value @ weights["output"] + weights["output_bias"]
        logits -= logits.max(axis=1, keepdims=True)
        self.log_posteriors: Array = logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))
        """``(output frames of all clips, classes)``."""

    def by_clip(self) -> list[Array]:
        return [self.log_posteriors[start:stop] for start, stop in pairwise(self.offsets)]

    def gradients(self, logit_gradient: Array) -> Arrays:
        """A loss's gradient for every weight, from its gradient for the logits."""
        weights = self._weights
        found = {name: np.empty_like(weights[name]) for name in ("hidden", "biases")}
        found["output"] = self._last.value.T @ logit_gradient
        found["output_bias"] = logit_gradient.sum(axis=0)
        gradient = self._last.backward(logit_gradient @ weights["output"].T)
        for layer, (activation, taps) in reversed(list(enumerate(self._layers))):
            np.matmul(taps.T, gradient, out=found["hidden"][layer])
            found["biases"][layer + 1] = gradient.sum(axis=0)
            spread = gradient @ weights["hidden"][layer].T
            gradient += activation.backward(self._untapped(spread, _dilation(layer)))
        found["input"] = self._inputs.T @ gradient
        found["biases"][0] = gradient.sum(axis=0)
        return found

    def _taps(self, values: Array, dilation: int) -> Array:
        """Each frame between those ``dilation`` before and after it, or zeros past its clip."""
        taps = np.empty((len(values), 3, values.shape[1]), values.dtype)
        taps[dilation:, 0], taps[:, 1] = values[:-dilation], values
        taps[:-dilation, 2] = values[dilation:]
        self._clear_borders(taps, dilation)
        return taps.reshape(len(values), -1)

    def _untapped(self, spread: Array, dilation: int) -> Array:
        taps = spread.reshape(len(spread), 3, -1)
        self._clear_borders(taps, dilation)
        gradient = taps[:, 1].copy()
        gradient[:-dilation] += taps[dilation:, 0]
        gradient[dilation:] += taps[:-dilation, 2]
        return gradient

    def _clear_borders(self, taps: Array, dilation: int) -> None:
        early = np.flatnonzero(self._position < dilation)
        taps[early, 0] = 0
        taps[early[early >= dilation] - dilation, 2] = 0
        taps[-dilation:, 2] = 0


def _windows(clip: Frames) -> Frames:
    """Every ``STRIDE``-th frame joined with its neighbours, the clip's ends repeated."""
    rows = np.arange(0, len(clip), STRIDE)[:, None] + np.arange(-INPUT_REACH, INPUT_REACH + 1)
    return clip.take(rows, axis=0, mode="clip").reshape(len(rows), -1)


def _dilation(layer: int) -> int:
    return 1 << (layer % 3)
