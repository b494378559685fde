"""Choosing which of a new speaker's clips to learn from, and as which words."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from ...arrays import Array, Frames
from ...matching.warping import Warping
from ...settings import Settings

SPREADING_PASSES = 10
OWN_SHARE = 0.2
TOLL_PASSES = 30
TEMPERATURE = 0.3
PRIOR_CLIPS = 2


class SelfTraining(Settings):
    """Under --adapt: further training on the speaker's own clips, with guessed words."""

    rounds: int = Field(3, ge=0, le=20)
    """The most rounds of guessing words and training; one under three takes a word, 0 for none."""
    epochs: int = Field(3, ge=1)
    """Passes over the chosen clips in each round."""
    rate: float = Field(0.005, gt=0, le=1)
    """The highest learning rate."""
    share: float = Field(0.7, gt=0, le=1)
    """Of the clips guessed to be each word, this share is chosen, the surest first."""
    neighbours: int = Field(10, ge=0)
    """The most similar clips that vote on a guess; fewer when the speaker has few a word."""
    evenness: float = Field(0.4, ge=0, le=2)
    """How far guesses lean towards words that the speaker seems hardly to have said."""
    sample: int = Field(1000, ge=1)
    """The most clips of a speaker to learn from."""


def similar_clips(patterns: Sequence[Frames], count: int) -> Array:
    """``(clips, count)``: each clip's nearest other clips."""
    from ...matching import pairwise_distances

    if count == 0:
        return np.zeros((len(patterns), 0), np.intp)
    distances = pairwise_distances(patterns, Warping())
    np.fill_diagonal(distances, np.inf)
    return np.argsort(distances, axis=1, kind="stable")[:, :count]


def beliefs(costs: Array, similar: Array, evenness: float = 0.0) -> Array:
    """Each clip's probability for each word, from finite costs, pooled with similar clips.

    One speaker's takes of a word resemble each other far more than they resemble the training
    speakers', so a clip that is misheard alone is often put right by its neighbours.

    An accent can make all takes of one word pass narrowly for another. So a word pays
    ``evenness`` times the logarithm of how often it is guessed: enough to turn narrow guesses
    towards a word that is missing, but not clear ones.
    """
    pooled = costs
    for _ in range(SPREADING_PASSES if similar.size else 0):
        pooled = OWN_SHARE * costs + (1 - OWN_SHARE) * pooled[similar].mean(axis=1)
    toll = np.zeros(costs.shape[1])
    for _ in range(TOLL_PASSES):
        charged = pooled + toll
        shares = np.exp((charged.min(axis=1, keepdims=True) - charged) / TEMPERATURE)
        shares /= shares.sum(axis=1, keepdims=True)
        toll += 0.2 * (evenness * np.log(shares.sum(axis=0) + PRIOR_CLIPS) - toll)
    return np.asarray(shares)


def surest(probabilities: Array, share: float) -> list[tuple[int, int]]:
    """(clip, word) pairs. Choosing word by word keeps easy words from crowding out hard ones."""
    guesses = probabilities.argmax(axis=1)
    chosen = []
    for word in np.unique(guesses).tolist():
        clips = np.flatnonzero(guesses == word)
        order = clips[np.argsort(-probabilities[clips, word], kind="stable")]
        chosen += [(clip, word) for clip in order[: max(1, round(share * len(order)))].tolist()]
    return chosen
