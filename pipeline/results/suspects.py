"""Suspect labels: clips that systems which never trained on them surely hear as another word."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...stages.arrays import Array
from .tally import Predictions

LEAST_SCORE = 0.35
MOST_SUSPECTS = 10_000
MOST_BEHIND = 0.05
"""A system that is this much less accurate than the best one has no say."""
LEAST_ACCURACY = 0.8
"""Below this, a system's own confident errors would swamp the list."""


class Suspect(NamedTuple):
    path: str
    speaker: str
    word: str
    heard: str
    score: float
    """By how much another word beats the label. A right answer usually leads the others by 1."""
    wav: str = ""
    """Its sound in base 64, for the first few in a run that writes a report with recordings."""


def find_suspects(judges: Sequence[tuple[Predictions, Array]]) -> list[Suspect]:
    """The suspects, surest first, from each system's predictions and ``confidence.doubts``."""
    episodes = judges[0][0].episodes
    accuracies = [(doubts < 0).sum() / max(np.isfinite(doubts).sum(), 1) for _, doubts in judges]
    bar = max(LEAST_ACCURACY, max(accuracies) - MOST_BEHIND)
    scores = [
        doubts.reshape(episodes, -1) / -np.median(doubts[doubts < 0])
        for (_, doubts), accuracy in zip(judges, accuracies, strict=True)
        if accuracy >= bar
    ]
    if not scores:
        return []
    mean = np.nan_to_num(np.concatenate(scores)).mean(axis=0)
    predictions, suspects = judges[int(np.argmax(accuracies))][0], []
    for row in np.argsort(-mean, kind="stable")[: min(MOST_SUSPECTS, (mean >= LEAST_SCORE).sum())]:
        clip, heard = predictions.clips[row], predictions.top_words[row :: len(mean)]
        word = max(heard, key=heard.count)
        if word not in ("", clip.word):
            suspects.append(
                Suspect(clip.path, clip.speaker, clip.word, word, round(float(mean[row]), 3))
            )
    return suspects
