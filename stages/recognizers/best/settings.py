"""The settings of the networks, and of how their costs join those of the templates."""

from typing import Annotated

from pydantic import Field

from ...settings import Settings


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


class Fusion(Settings):
    """How the costs of the networks and of the templates are combined."""

    templates: float = Field(3.0, ge=0)
    """The weight of the DTW distance, beside the networks' negative log posterior per frame."""
    neighbours: int = Field(2, ge=1)
    """A word's DTW distance is the mean over this many of its nearest templates."""
    half_trust_clips: float = Field(10.0, ge=0)
    """The networks' weight is n / (n + this), where n is the mean number of training clips of a
    word."""
    warp: float = Field(0.05, ge=0, le=0.4)
    """Posteriors are averaged over the test clip and two copies whose frequency axis is warped this
    far up and down (test-time VTLP)."""
