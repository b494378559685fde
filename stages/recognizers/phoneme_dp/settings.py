"""The settings of phoneme recognition."""

from typing import Literal

from pydantic import Field

from ...features.mel import Mel
from ...settings import Settings


class FilterBank(Mel):
    """The short-time spectra."""

    kind: Literal["filterbank"] = "filterbank"
    """Segmentation reads the bands themselves, so cepstra will not do."""
    bands: int = Field(20, ge=4, le=64)
    """The number of channels."""
    deltas: Literal[0] = 0
    """This is always 0, because patterns.context takes the place of derivatives."""


class Patterns(Settings):
    """The Gaussian reference pattern of each phoneme."""

    parts: int = Field(3, ge=1, le=5)
    """The number of Gaussians for each phoneme, one for each equal part of its duration. The paper
    has one."""
    context: int = Field(2, ge=0, le=5)
    """The number of frames that are stacked on either side of each frame, taking every second one.
    The paper stacks none."""
    dims: int = Field(32, ge=0)
    """The number of LDA dimensions that are kept of the stacked frames. With 0, there is no LDA."""
    pooling: float = Field(0.3, ge=0, le=1)
    """The share of each covariance that is taken from the pooled covariance of all phonemes."""
    prior_weight: float = Field(1.0, ge=0, le=10)
    """The weight of a phoneme's log prior, its frequency in training, in Bayes' rule."""
    closure_db: float = Field(30.0, gt=0)
    """Frames of an unvoiced plosive or affricate this far under the peak train silence."""


class Segmentation(Settings):
    """How frames become segments."""

    boundaries: Literal["likelihood", "rules"] = "likelihood"
    """Segments end wherever the likeliest phoneme changes ("likelihood"), or only where the group
    or the stationarity changes ("rules")."""
    bayes: Literal["all", "voiced"] = "all"
    """Which phonemes are recognised by their Gaussians. With "voiced", rules alone find the
    unvoiced sounds and the semivowels."""
    firmness: float = Field(1.0, ge=0, le=1000)
    """The log likelihood that a phoneme loses in each frame for going against a rule."""
    switch_cost: float = Field(5.0, ge=0)
    """The insertion penalty: the log likelihood that a further segment must gain."""
    phonotactic_cost: float = Field(25.0, ge=0)
    """A further penalty for a phoneme that never follows the previous one in the lexicon."""
    stationary_db: float = Field(2.0, ge=0)
    """A voiced frame is stationary if its bands change by less than this in 10 ms."""
    transient_db: float = Field(4.0, ge=0)
    """A voiced frame is transient if its bands change by more than this in 10 ms. Between the two
    limits it is quasi-stationary."""
    long_transient_ms: float = Field(50.0, gt=0)
    """A transient that lasts this long is a cue for a voiced consonant."""
    dip_db: float = Field(6.0, gt=0)
    """Voiced frames that lie this far under an energy peak on both sides are a dip, which is a cue
    for a voiced consonant too."""
    vowel_rejection: float = Field(0.0, ge=0)
    """A steady frame is rejected as a vowel only if a consonant's log likelihood is higher by this
    much."""
    shortest_ms: float = Field(30.0, ge=0)
    """A segment shorter than this joins a neighbour, unless it is a burst."""
    temperature: float = Field(2.0, gt=0)
    """The first candidate's confidence is the logistic function of its lead in log likelihood per
    frame, divided by this."""
    longest_ms: float = Field(0.0, ge=0)
    """A voiced run that lasts longer than this is divided into equal segments, each with its own
    second candidate. With 0, none is divided."""
    edge_silence_ms: float = Field(0.0, ge=0)
    """Silence at either end stays in the string if it reaches further than this inside the
    endpoints, because it is then a weak fricative. With 0, it is always dropped."""
    consonant_cues: float = Field(0.5, ge=0, le=1)
    """In a long transient or a dip, a vowel loses this share of the firmness."""
