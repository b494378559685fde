"""The optimiser: orthogonalised momentum (Muon) for the inner matrices, Adam for the rest."""

import numpy as np

from ...arrays import Array, Arrays

MOMENTUM = 0.9
VARIANCE_MEMORY = 0.99
WEIGHT_DECAY = 0.1
ORTHOGONALIZED = ("input", "hidden")
# The quintic whose repeated use drives every singular value towards 1 (Jordan et al., 2024).
_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
_ITERATIONS = 4


class Optimizer:
    """Changes ``weights`` in place."""

    def __init__(self, weights: Arrays) -> None:
        self._weights = weights
        self._momenta = {name: np.zeros_like(array) for name, array in weights.items()}
        self._variances = {name: np.zeros_like(array) for name, array in weights.items()}
        self._steps = 0

    def step(self, gradients: Arrays, rate: float) -> None:
        self._steps += 1
        for name, gradient in gradients.items():
            weights, momentum = self._weights[name], self._momenta[name]
            momentum += (1 - MOMENTUM) * (gradient - momentum)
            if name in ORTHOGONALIZED:
                # Scaled to the size of an Adam step, so that one rate serves both.
                change = orthogonalized(momentum) * (0.2 * max(weights.shape[-2:]) ** 0.5)
            else:
                variance = self._variances[name]
                variance += (1 - VARIANCE_MEMORY) * (gradient * gradient - variance)
                unbiased = (1 - VARIANCE_MEMORY**self._steps) ** 0.5 / (1 - MOMENTUM**self._steps)
                change = unbiased * momentum / (np.sqrt(variance) + 1e-8)
            weights *= 1 - rate * WEIGHT_DECAY
            weights -= rate * change


def orthogonalized(matrices: Array) -> Array:
    """Tall matrices with their singular vectors kept and their singular values near 1."""
    linear, cubic, quintic = _NEWTON_SCHULZ
    size = np.sqrt(np.square(matrices).sum(axis=(-2, -1), keepdims=True))
    matrices = matrices / (size + 1e-12)
    identity = np.eye(matrices.shape[-1], dtype=matrices.dtype)
    for _ in range(_ITERATIONS):
        gram = matrices.swapaxes(-2, -1) @ matrices
        matrices = matrices @ (linear * identity + cubic * gram + quintic * (gram @ gram))
    return np.asarray(matrices)
