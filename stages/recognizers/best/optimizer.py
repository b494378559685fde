"""The optimiser: orthogonalised momentum (Muon) for the inner matrices, Adam for the rest."""

import numpy as np

from ...arrays import Array, Arrays
from .optimizer_kernels import adam_step, add_momentum, decayed_step, polynomial

MOMENTUM = 0.9
VARIANCE_MEMORY = 0.99
WEIGHT_DECAY = 0.1
ORTHOGONALIZED = ("input", "hidden")
# The quintic whose repeated use drives every singular value towards 1 (Jordan et al., 2024).
_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
_ITERATIONS = 4


class Optimizer:
    """Changes ``weights``, which are in C order and of one type, in place."""

    def __init__(self, weights: Arrays) -> None:
        self._weights = {name: array.ravel() for name, array in weights.items()}
        self._momenta = {name: np.zeros_like(array) for name, array in self._weights.items()}
        self._variances = {name: np.zeros_like(array) for name, array in self._weights.items()}
        self._type = np.result_type(*weights.values()).type
        self._steps = 0

    def step(self, gradients: Arrays, rate: float) -> None:
        self._steps += 1
        unbiased = (1 - VARIANCE_MEMORY**self._steps) ** 0.5 / (1 - MOMENTUM**self._steps)
        factors = np.array(
            [1 - MOMENTUM, 1 - VARIANCE_MEMORY, unbiased, 1e-8, 1 - rate * WEIGHT_DECAY, rate],
            self._type,
        )
        for name, gradient in gradients.items():
            weights, momentum = self._weights[name], self._momenta[name]
            if name in ORTHOGONALIZED:
                add_momentum(momentum, gradient.ravel(), factors[0])
                change = orthogonalized(momentum.reshape(gradient.shape))
                # Scaled to the size of an Adam step, so that one rate serves both.
                scale = self._type(0.2 * max(gradient.shape[-2:]) ** 0.5)
                decayed_step(weights, change.ravel(), scale, factors[4], factors[5])
            else:
                adam_step(weights, momentum, self._variances[name], gradient.ravel(), factors)


def orthogonalized(matrices: Array) -> Array:
    """Tall matrices with their singular vectors kept and their singular values near 1."""
    stack = matrices.reshape(-1, *matrices.shape[-2:])
    size = np.sqrt(np.add.reduce(np.square(stack), axis=(1, 2), keepdims=True))
    stack, terms = stack / (size + 1e-12), np.array(_NEWTON_SCHULZ, stack.dtype)
    for _ in range(_ITERATIONS):
        grams = stack.swapaxes(1, 2) @ stack
        polynomial(grams, grams @ grams, terms)
        stack = stack @ grams
    return np.asarray(stack.reshape(matrices.shape))
