"""What each stored result took to compute, kept in its entry so that a cached run still knows.

Times are processor time of the task's own thread, which other work on the machine hardly moves.
They are no part of any key, and an entry of an earlier release has none.
"""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from ...stages.settings import Settings
from ..runtime.workspace import Workspace

SECONDS = "processor_s"
"""In features and costs, the time for one clip. In a model, that of all its steps."""
CLIPS = "training_clips"
SPENT = "spent"
"""In costs, the ``Spent`` of each model behind them, by the model's identity."""

_warm: set[type] = set()


class Spent(NamedTuple):
    """NaN stands for a time that is not known."""

    features_s: float
    matching_s: float
    training_s: float
    """Of the steps alone, without the features of the ``training_clips``."""
    training_clips: float
    model_bytes: float


class Stopwatch:
    def __init__(self) -> None:
        self._started = time.thread_time()

    def seconds(self, clips: int = 1) -> float:
        return (time.thread_time() - self._started) / max(clips, 1)


def is_cold(stage: Settings) -> bool:
    """Whether its next call may still import, compile or load, which is no cost of a clip."""
    return type(stage) not in _warm


def warmed(stage: Settings) -> None:
    _warm.add(type(stage))


def seconds_of(workspace: Workspace, keys: Iterable[str]) -> float:
    """The median time that those entries record."""
    found = [own for key in keys if (own := workspace.attributes(key).get(SECONDS)) is not None]
    return float(median(found)) if found else math.nan


def record(spent: Mapping[str, Spent]) -> dict[str, Any]:
    """The attributes of a costs entry. JSON has no NaN."""
    return {SPENT: {k: [None if math.isnan(x) else x for x in own] for k, own in spent.items()}}


def mean_record(records: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """One record from those of a batch's equal pieces."""
    spent = [own[SPENT] for own in records]
    means = {model: np.array([own[model] for own in spent], float).mean(0) for model in spent[0]}
    return record({model: Spent(*mean.tolist()) for model, mean in means.items()})


def spent_on(workspace: Workspace, keys: Sequence[str]) -> dict[str, Spent]:
    """What went into those costs entries. A model that several share counts once."""
    unknown = {"": [None] * len(Spent._fields)}
    return {
        model: Spent(*(math.nan if x is None else x for x in own))
        for key in keys
        for model, own in workspace.attributes(key).get(SPENT, unknown).items()
    }
