"""Training the network on frames whose classes are known, or guessed."""

from functools import lru_cache

import numpy as np

from ...arrays import Arrays, Frames
from ...features.spectra import cosine_basis
from ...packing import Packed
from .augmentation import DB, Labelled, Perturbation
from .input_kernels import centred_clips
from .optimizer import Optimizer
from .settings import Network
from .tdnn import Pass, stacked_product

LABEL_SMOOTHING = 0.05
FLOOR_DB = 60.0
LOUD_DB = 15.0
TYPICAL_SWING_DB = 10.0
FADING_TERMS = 6


def network_input(clips: Packed, mean_removal: float, cepstra: int, parts: int = 1) -> Packed:
    """Smoothed log band energies around 0, less a share of each clip's mean spectrum.

    ``parts`` is as for ``Pass``.
    """
    frames = centred_clips(clips.frames, clips.offsets, mean_removal, FLOOR_DB * DB, LOUD_DB * DB)
    return Packed(
        stacked_product(frames, _smoother(frames.shape[1], cepstra), parts), clips.offsets
    )


@lru_cache(maxsize=32)
def _smoother(bands: int, cepstra: int) -> Frames:
    basis = cosine_basis(bands, bands)
    kept = np.clip(0.5 + (cepstra - np.arange(bands)) / FADING_TERMS, 0, 1)
    return np.asarray((basis * kept) @ basis.T / (TYPICAL_SWING_DB * DB), np.float32)


def fit_weights(
    weights: Arrays,
    labelled: Labelled,
    mean_removal: float,
    network: Network,
    perturbation: Perturbation,
    random: np.random.Generator,
) -> Arrays:
    """New weights after cross-entropy training on the clips."""
    weights = {name: array.copy() for name, array in weights.items()}
    optimizer = Optimizer(weights)
    clips = labelled.clips
    size = min(network.batch, len(clips))
    updates = min(network.updates, network.max_epochs * len(clips) // size)
    epochs = -(-updates * size // len(clips))
    order = np.concatenate([random.permutation(len(clips)) for _ in range(epochs)])
    for update in range(updates):
        batch, classes = perturbation(labelled, order[update * size : (update + 1) * size], random)
        inputs = network_input(batch, mean_removal, network.cepstra)
        perturbation.mask_clips(inputs, random)
        run = Pass(weights, inputs)
        targets = classes[run.centres]
        gradient = np.exp(run.log_posteriors)
        gradient -= LABEL_SMOOTHING / gradient.shape[1]
        gradient[np.arange(len(targets)), targets] -= 1 - LABEL_SMOOTHING
        gradient /= len(targets)
        progress = (update + 0.5) / updates
        optimizer.step(run.gradients(gradient), network.rate * min(20 * progress, 1 - progress))
    return weights
