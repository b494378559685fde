"""Choosing which of a new speaker's clips to learn from, and as which words."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from ...arrays import Array, Frames
from ...matching.warping import Warping
from ...settings import Settings

SPREADING_PASSES = 10
OWN_SHARE = 0.2
PENALTY_PASSES = 30
TEMPERATURE = 0.3
PRIOR_CLIPS = 2
FADING_COVERAGE = (0.4, 0.7)
"""The class-balance penalty is off and whole at these shares of the vocabulary, measured by the
perplexity of the guesses. An accent that hides one or two words in ten leaves it whole."""


class SelfTraining(Settings):
    """Self-training under --adapt: the networks are fine-tuned on the speaker's own clips, with
    pseudo-labels."""

    rounds: int = Field(3, ge=0, le=20)
    """Pseudo-labelling and fine-tuning are repeated at most this many times, and only once if the
    speaker has under three takes a word. 0 turns self-training off."""
    epochs: int = Field(3, ge=1)
    """Each round makes this many passes over the chosen clips."""
    rate: float = Field(0.005, gt=0, le=1)
    """The peak learning rate of fine-tuning."""
    share: float = Field(0.7, gt=0, le=1)
    """This share of the clips that are labelled as each word is used, the most confident first."""
    neighbours: int = Field(10, ge=0)
    """A clip's costs are pooled with those of at most this many similar clips, and of fewer when
    the speaker has few takes a word."""
    evenness: float = Field(0.4, ge=0, le=2)
    """The weight of a class-balance penalty, which favours words that the speaker seems hardly to
    have said."""
    sample: int = Field(1000, ge=1)
    """Self-training uses at most this many clips of a speaker."""


def similar_clips(patterns: Sequence[Frames], count: int) -> Array:
    """``(clips, count)``: each clip's nearest other clips."""
    from ...matching import pairwise_distances

    if count == 0:
        return np.zeros((len(patterns), 0), np.intp)
    distances = pairwise_distances(patterns, Warping())
    np.fill_diagonal(distances, np.inf)
    return np.argsort(distances, axis=1, kind="stable")[:, :count]


def word_posteriors(costs: Array, similar: Array, evenness: float = 0.0) -> Array:
    """Each clip's posterior for each word, from finite costs, pooled with similar clips.

    One speaker's takes of a word resemble each other far more than they resemble the training
    speakers', so a clip that is misheard alone is often put right by its neighbours.

    An accent can make all takes of one word pass narrowly for another. So a word pays a
    class-balance penalty of ``evenness`` times the logarithm of how often it is guessed. That is
    enough to turn narrow guesses towards a word that is missing, but not clear ones. The penalty
    fades as the guesses gather on a few words, because the speaker then never said the others.
    """
    pooled = costs
    for _ in range(SPREADING_PASSES if similar.size else 0):
        pooled = OWN_SHARE * costs + (1 - OWN_SHARE) * pooled[similar].mean(axis=1)
    guessed = np.unique(pooled.argmin(axis=1), return_counts=True)[1] / len(costs)
    coverage = np.exp(-guessed @ np.log(guessed)) / costs.shape[1]
    evenness *= float(np.interp(coverage, FADING_COVERAGE, (0, 1)))
    penalty = np.zeros(costs.shape[1])
    for _ in range(PENALTY_PASSES):
        charged = pooled + penalty
        shares = np.exp((charged.min(axis=1, keepdims=True) - charged) / TEMPERATURE)
        shares /= shares.sum(axis=1, keepdims=True)
        penalty += 0.2 * (evenness * np.log(shares.sum(axis=0) + PRIOR_CLIPS) - penalty)
    return np.asarray(shares)


def most_confident(posteriors: Array, share: float) -> list[tuple[int, int]]:
    """(clip, word) pairs. Choosing word by word keeps easy words from crowding out hard ones."""
    guesses = posteriors.argmax(axis=1)
    chosen = []
    for word in np.unique(guesses).tolist():
        clips = np.flatnonzero(guesses == word)
        order = clips[np.argsort(-posteriors[clips, word], kind="stable")]
        chosen += [(clip, word) for clip in order[: max(1, round(share * len(order)))].tolist()]
    return chosen
