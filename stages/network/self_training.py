"""Choosing which of a new speaker's clips to learn from, and as which words."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from ..arrays import Array, Frames
from ..matching.warping import Warping
from ..settings import Settings

SPREADING_PASSES = 10
OWN_SHARE = 0.2


class SelfTraining(Settings):
    """Under --adapt: further training on the speaker's own clips, with guessed words."""

    rounds: int = Field(3, ge=0, le=20)
    """How often words are guessed and the network trained again; 0 turns it off."""
    epochs: int = Field(3, ge=1)
    """Passes over the chosen clips in each round."""
    rate: float = Field(0.005, gt=0, le=1)
    """The highest learning rate."""
    share: float = Field(0.7, gt=0, le=1)
    """Of the clips guessed to be each word, this share is chosen, the surest first."""
    neighbours: int = Field(10, ge=0)
    """The most similar clips that vote on a guess; fewer when the speaker has few a word."""
    sample: int = Field(1000, ge=1)
    """The most clips of a speaker to learn from."""


def similar_clips(patterns: Sequence[Frames], count: int) -> Array:
    """``(clips, count)``: each clip's nearest other clips."""
    from ..matching import pairwise_distances

    if count == 0:
        return np.zeros((len(patterns), 0), np.intp)
    distances = pairwise_distances(patterns, Warping())
    np.fill_diagonal(distances, np.inf)
    return np.argsort(distances, axis=1, kind="stable")[:, :count]


def beliefs(costs: Array, similar: Array) -> Array:
    """Each clip's probability for each word, from finite costs, pooled with similar clips.

    One speaker's takes of a word resemble each other far more than they resemble the training
    speakers', so a clip that is misheard alone is often put right by its neighbours.
    """
    own = np.exp(costs.min(axis=1, keepdims=True) - costs)
    own /= own.sum(axis=1, keepdims=True)
    pooled = own
    for _ in range(SPREADING_PASSES if similar.size else 0):
        pooled = OWN_SHARE * own + (1 - OWN_SHARE) * pooled[similar].mean(axis=1)
    return np.asarray(pooled)


def surest(probabilities: Array, share: float) -> list[tuple[int, int]]:
    """(clip, word) pairs. Choosing word by word keeps easy words from crowding out hard ones."""
    guesses = probabilities.argmax(axis=1)
    chosen = []
    for word in np.unique(guesses).tolist():
        clips = np.flatnonzero(guesses == word)
        order = clips[np.argsort(-probabilities[clips, word], kind="stable")]
        chosen += [(clip, word) for clip in order[: max(1, round(share * len(order)))].tolist()]
    return chosen
