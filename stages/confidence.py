"""How sure a system is of its best word, and the threshold below which a clip is turned away."""

import math
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .decision import REJECTED, ConfidenceKind, Decisions

DECIMALS = 6
"""Confidences are rounded as they are written, so that a file of them gives the same decisions."""


class Verdicts(NamedTuple):
    """For each clip: its answer and its best word, as indices or ``REJECTED``, and a confidence."""

    predicted: Array
    top_word: Array
    confidence: Array


def judge(decisions: Decisions, kind: ConfidenceKind, threshold: float | None) -> Verdicts:
    """Add confidences to the decisions, and reject the clips that do not exceed a threshold."""
    decided = decisions.margin > 0
    sureness = np.where(decided, confidences(decisions.scores, kind), np.nan)
    passes = True if threshold is None else sureness > threshold
    top_word = np.where(decided, decisions.scores.argmin(axis=1), REJECTED)
    return Verdicts(np.where(passes, decisions.predicted, REJECTED), top_word, sureness)


def confidences(scores: Array, kind: ConfidenceKind) -> Array:
    """For each row of ``(clips, words)`` scores, a number that rises with the best word's fit.

    With ``others`` for the mean score of the other ranked words, which serve as a cohort:

    - ``gap`` is ``others - best``. It suits any costs, wherever their zero lies.
    - ``ratio`` is ``(others - best) / (|others| + |best|)``. It suits distances, where a voice or
      channel scales every cost. Costs of both signs would always give 1.
    - ``absolute`` is ``-best``. It suits log posteriors, and serves if no other word is ranked.

    Without any ranked word it is NaN.
    """
    best, others, counts = _best_and_others(scores)
    alone = (kind == "absolute") | (counts < 2)
    return np.where(alone, -best, _lead(others, best, kind)).round(DECIMALS) + 0.0


def doubts(scores: Array, truth: Array, kind: ConfidenceKind) -> Array:
    """For each clip, how surely its scores contradict its label; NaN if the label is unranked.

    Where another word wins, it is that word's lead over the label. Where the label wins, it is
    minus the label's lead over the mean of the others, which is what a swapped label would get.
    """
    own = np.where(truth >= 0, scores[np.arange(len(scores)), truth], np.inf)
    own = np.where(np.isfinite(own), own, np.nan)
    best, others, _ = _best_and_others(scores)
    rival = np.where(own > best, best, others)
    return _lead(own, rival, kind)


def fewest_negatives(far: float) -> int:
    """How many clips of other words it takes to set a threshold for a false-accept rate."""
    return math.ceil(1 / far - 1e-9) - 1


def threshold_for(negatives: Array, far: float) -> float:
    """The confidence that a clip must exceed, from those of clips that say other words.

    A new clip of their kind exceeds the k-th highest of n with a chance of k / (n + 1), and k is
    the largest that keeps this within ``far``. With too few clips, it is the highest of them.
    """
    # A clip that got no word at all counts, below every other.
    highest_first = np.sort(np.where(np.isnan(negatives), -np.inf, negatives))[::-1]
    return float(highest_first[max(1, math.floor(far * (len(negatives) + 1) + 1e-9)) - 1])


def _best_and_others(scores: Array) -> tuple[Array, Array, Array]:
    """Each row's best score, the mean of its other ranked words, and how many words it ranks."""
    ranked = np.isfinite(scores)
    counts = ranked.sum(axis=1)
    best = np.where(counts > 0, scores.min(axis=1), np.nan).astype(np.float64)
    # A running sum, whose rounding does not depend on the number of rows.
    totals = np.where(ranked, scores, 0).cumsum(axis=1, dtype=np.float64)[:, -1]
    return best, (totals - best) / np.where(counts > 1, counts - 1, np.nan), counts


def _lead(higher: Array, lower: Array, kind: ConfidenceKind) -> Array:
    scale = np.maximum(np.abs(higher) + np.abs(lower), 1e-300) if kind == "ratio" else 1
    return np.asarray((higher - lower) / scale)
