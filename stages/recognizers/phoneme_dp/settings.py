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
    """Always 0: patterns.context takes the place of derivatives."""


class Patterns(Settings):
    """The Gaussian reference pattern of each phoneme."""

    parts: int = Field(3, ge=1, le=5)
    """Patterns a phoneme, for equal parts of its time; the paper has one."""
    context: int = Field(2, ge=0, le=5)
    """Spectra joined to either side of each, from every second frame; the paper has none."""
    dims: int = Field(32, ge=0)
    """Discriminant dimensions to keep of these; 0 keeps the spectra as they are."""
    pooling: float = Field(0.3, ge=0, le=1)
    """The share of each covariance that is common to all phonemes."""
    prior_weight: float = Field(1.0, ge=0, le=10)
    """How much a phoneme's frequency in training counts in Bayes' rule."""
    closure_db: float = Field(30.0, gt=0)
    """Frames of an unvoiced plosive or affricate this far under the peak train silence."""


class Segmentation(Settings):
    """How frames become segments."""

    boundaries: Literal["likelihood", "rules"] = "likelihood"
    """Cut where the likeliest phoneme changes, or only where group or stationarity does."""
    bayes: Literal["all", "voiced"] = "all"
    """Who has a pattern. With "voiced", rules alone find unvoiced sounds and semivowels."""
    firmness: float = Field(1.0, ge=0, le=1000)
    """The log likelihood that a phoneme loses in each frame for going against a rule."""
    switch_cost: float = Field(5.0, ge=0)
    """The log likelihood that a further segment must gain."""
    phonotactic_cost: float = Field(25.0, ge=0)
    """What it must gain besides, if its phoneme never follows the last one in the lexicon."""
    stationary_db: float = Field(2.0, ge=0)
    """A voiced frame whose bands move less than this in 10 ms is stationary."""
    transient_db: float = Field(4.0, ge=0)
    """One whose bands move more is transient; between the two it is quasi-stationary."""
    long_transient_ms: float = Field(50.0, gt=0)
    """A transient this long is a voiced consonant."""
    dip_db: float = Field(6.0, gt=0)
    """So are voiced frames this far under a peak on both sides."""
    vowel_rejection: float = Field(0.0, ge=0)
    """A steady frame is no vowel only if a consonant's log likelihood is higher by this."""
    shortest_ms: float = Field(30.0, ge=0)
    """A shorter segment joins a neighbour, unless it is a burst."""
    temperature: float = Field(2.0, gt=0)
    """The lead in log likelihood a frame at which the first candidate's confidence is 0.73."""
