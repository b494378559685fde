"""Training the network on frames whose classes are known, or guessed."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from ...arrays import Array, Arrays, Frames
from ...packing import Packed
from ...settings import Settings
from .augmentation import DB, Perturbation
from .optimizer import Optimizer
from .tdnn import Pass

LABEL_SMOOTHING = 0.05
FLOOR_DB = 60.0
LOUD_DB = 15.0
TYPICAL_SWING_DB = 10.0
FADING_TERMS = 6


class Network(Settings):
    """The size and training of the time-delay neural networks (TDNN)."""

    states: int = Field(8, ge=1, le=50)
    """Each word is a left-to-right HMM of this many states. All words share one silence state."""
    mean_removal: tuple[Annotated[float, Field(ge=0, le=1)], ...] = Field((1.0, 0.0), min_length=1)
    """One network is trained for each value, with that share of a clip's mean spectrum subtracted
    from its input."""
    cepstra: int = Field(14, ge=1)
    """The input is liftered to about this many cepstral coefficients, which hides the pitch."""
    width: int = Field(96, ge=8, le=2048)
    """The number of units in each layer."""
    layers: int = Field(4, ge=1, le=24)
    """The number of convolutions. Each spans three frames, 20, 40 and 80 ms apart in turn."""
    updates: int = Field(1500, ge=1)
    """Each network takes this many gradient steps, unless max_epochs comes first. This sets the
    training time."""
    max_epochs: int = Field(150, ge=1)
    """Training makes at most this many passes over the clips."""
    batch: int = Field(16, ge=1)
    """The number of clips in a minibatch."""
    rate: float = Field(0.025, gt=0, le=1)
    """The peak learning rate, which then decays linearly to 0."""
    sample: int = Field(1000, ge=1)
    """Training uses at most this many clips of each word."""


def network_input(clips: Packed, mean_removal: float, cepstra: int) -> Packed:
    """Smoothed log band energies around 0, less a share of each clip's mean spectrum."""
    from .input_kernels import centred_clips

    frames = centred_clips(clips.frames, clips.offsets, mean_removal, FLOOR_DB * DB, LOUD_DB * DB)
    return Packed(frames @ _smoother(frames.shape[1], cepstra), clips.offsets)


@lru_cache(maxsize=32)
def _smoother(bands: int, cepstra: int) -> Frames:
    from ...features.spectra import cosine_basis

    basis = cosine_basis(bands, bands)
    kept = np.clip(0.5 + (cepstra - np.arange(bands)) / FADING_TERMS, 0, 1)
    return np.asarray((basis * kept) @ basis.T / (TYPICAL_SWING_DB * DB), np.float32)


def fit_weights(
    weights: Arrays,
    clips: Sequence[tuple[Frames, Array]],
    mean_removal: float,
    network: Network,
    perturbation: Perturbation,
    random: np.random.Generator,
) -> Arrays:
    """New weights after cross-entropy training on (frames, class of each frame) pairs."""
    weights = {name: array.copy() for name, array in weights.items()}
    optimizer = Optimizer(weights)
    size = min(network.batch, len(clips))
    updates = min(network.updates, network.max_epochs * len(clips) // size)
    epochs = -(-updates * size // len(clips))
    order = np.concatenate([random.permutation(len(clips)) for _ in range(epochs)])
    for update in range(updates):
        batch, classes = perturbation([clips[i] for i in order[update * size :][:size]], random)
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
