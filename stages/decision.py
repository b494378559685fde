"""From costs to a word: K nearest neighbours, with rejection."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from pydantic import Field

from .arrays import Array
from .settings import Settings

REJECTED = -1
ConfidenceKind: TypeAlias = Literal["gap", "ratio", "absolute"]
"""How a confidence is made from costs; ``confidence.confidences`` defines each."""


@dataclass(frozen=True)
class Decisions:
    scores: Array
    """``(clips, words)``: lower is better, and infinite for a word that was not ranked."""
    predicted: Array
    """A word index for each clip, or ``REJECTED``."""
    margin: Array
    """From 0, a tie between the two best words, to 1, no rival."""


class Decision(Settings):
    """The decision rule: K nearest neighbours, with optional rejection."""

    k: int = Field(1, ge=1, le=256)
    """A word's score is the mean of its k lowest costs, or of all of them if it has fewer."""
    first_pass_margin: float = Field(0.0, ge=0, le=1)
    """If this is above 0, the nearest neighbour decides whenever it wins by this margin, and the k
    nearest settle only the other clips."""
    reject_margin: float = Field(0.0, ge=0, le=1)
    """A clip is rejected when the best word wins by a smaller margin than this. The margin is
    (second - best) / (|second| + |best|)."""
    confidence: Literal["auto", "gap", "ratio", "absolute"] = "auto"
    """The confidence is the best word's lead over the others' mean cost (gap), that lead as a share
    of the costs (ratio), or the best cost alone (absolute). With "auto" the method chooses."""

    def identity(self) -> list[Any]:
        """The kind of confidence changes no score, so stored results do not depend on it."""
        name, version, fields = super().identity()
        del fields["confidence"]
        return [name, version, fields]

    def decide(self, costs: Array) -> Decisions:
        """Choose a word for each clip.

        A clip is rejected when no word has a path, or when the best two tie exactly: the order of
        the vocabulary is no evidence.

        Args:
            costs: ``(clips, words, n)`` costs, each word's in rising order.

        Returns:
            Every word's score, and each clip's chosen word and margin.
        """
        scores = _mean_of_lowest(costs, self.k)
        if self.first_pass_margin > 0:
            nearest = costs[:, :, 0]
            clear = _margin(nearest) >= self.first_pass_margin
            scores = np.where(clear[:, None], nearest, scores)
        margin = _margin(scores)
        accepted = (margin > 0) & (margin >= self.reject_margin)
        return Decisions(scores, np.where(accepted, scores.argmin(axis=1), REJECTED), margin)


def _mean_of_lowest(costs: Array, k: int) -> Array:
    lowest = costs[:, :, :k]
    present = np.isfinite(lowest)
    # Added one by one, so that the rounding does not depend on the array's shape.
    total = np.zeros(lowest.shape[:2], np.float64)
    for position in range(lowest.shape[2]):
        total += np.where(present[:, :, position], lowest[:, :, position], 0)
    count = present.sum(axis=2)
    return np.asarray(np.where(count > 0, total / np.maximum(count, 1), np.inf))


def _margin(scores: Array) -> Array:
    padded = np.pad(scores.astype(np.float64), ((0, 0), (0, 1)), constant_values=np.inf)
    best, second = np.partition(padded, 1, axis=1)[:, :2].T
    margin: Array = np.isfinite(best).astype(np.float64)
    both = np.isfinite(second)
    best, second = best[both], second[both]
    margin[both] = (second - best) / np.maximum(np.abs(second) + np.abs(best), 1e-300)
    return margin


def ranks(scores: Array, truth: Array) -> Array:
    """The true word's rank in each row, from 1, ties counted against it; 0 if it has none.

    ``truth`` holds word indices, and -1 for a word that is no candidate.
    """
    own = np.where(truth >= 0, scores[np.arange(len(scores)), truth], np.inf)
    return np.where(np.isfinite(own), (scores <= own[:, None]).sum(axis=1), 0)


def short_lists(scores: Array, keep: int) -> Array:
    """Bool ``(clips, words)``: the ``keep`` best ranked words, ties going to the earlier one."""
    kept = np.zeros(scores.shape, bool)
    np.put_along_axis(kept, np.argsort(scores, axis=1, kind="stable")[:, :keep], True, axis=1)
    return np.asarray(kept & np.isfinite(scores))
