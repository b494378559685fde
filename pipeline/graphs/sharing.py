"""Finding the training clips that many folds have in common.

Some estimates use only a sample of each word's clips. If it is drawn from clips that a group of
folds all train on, they can share the estimate, and none of them learns from a test clip.
"""

from collections.abc import Container, Sequence

import numpy as np

from ...stages.arrays import Array
from ..data.protocols import Fold
from ..data.recordings import Recordings
from .systems import SystemPlanner
from .training import CommonClips

GROUPS = 8
"""When each fold leaves a speaker out, a group's folds then have seven in eight in common."""
FEWEST_FOLDS = 2 * GROUPS


def share_training(planner: SystemPlanner, folds: Sequence[Fold]) -> None:
    """Tell each fold's training part what it has in common with the others in its group."""
    if len(folds) < FEWEST_FOLDS:
        return
    for first in range(GROUPS):
        # Not neighbours, because speakers with neighbouring names often share a sex or an accent.
        parts = [planner.training_part(fold.train) for fold in folds[first::GROUPS]]
        common = _in_all([part.recordings for part in parts])
        if not len(common):
            continue
        shared = planner.training_part(common)
        for part in parts:
            if part.rate_hz == shared.rate_hz:
                fewest = _fewest_clips(common, part.recordings, planner.vocabulary.index)
                part.common = CommonClips(shared, fewest)


def _in_all(parts: Sequence[Recordings]) -> Recordings:
    common = parts[0]
    for other in parts[1:]:
        common = common.pick(np.isin(_places(common), _places(other)))
    return common


def _places(recordings: Recordings) -> Array:
    return np.asarray(recordings.column("chunk").astype(np.int64) << 32 | recordings.column("row"))


def _fewest_clips(common: Recordings, whole: Recordings, candidates: Container[str]) -> int:
    """The fewest clips that ``common`` has of any candidate word that ``whole`` trains on."""
    counts = dict(
        zip(common.labels("word"), np.bincount(common.numbers("word")).tolist(), strict=True)
    )
    return min(
        (counts.get(word, 0) for word in whole.labels("word") if word in candidates), default=0
    )
