"""The job that sets a fold's threshold for ``--far``, from its training part alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...stages.arrays import Array
from ...stages.confidence import confidences, fewest_negatives, threshold_for
from ...stages.decision import ConfidenceKind
from ...stages.errors import InputError
from ...storage.store import Entry, digest
from ..config.systems import System
from ..data.holdout import sample, says
from ..data.protocols import Fold
from ..data.recordings import Recordings
from ..results.open_set import Threshold, is_noise
from ..runtime.jobs import Job
from ..runtime.workspace import Workspace
from .matching import StoredScores
from .systems import SystemPlanner, Trial

MOST_NEGATIVES = 2000
MOST_TURNS = 5
"""Keywords are held out in this many groups at most, each at the price of one more model."""


@dataclass(frozen=True)
class _Negatives:
    """One batch's scores, the rows that count, and the words that are to seem unknown."""

    scores: StoredScores
    rows: Array
    hidden: tuple[int, ...]


class ThresholdPlanner:
    """Episodes share their negatives, so that a system without training scores those once."""

    def __init__(self, planner: SystemPlanner, far: float) -> None:
        self._planner, self._far = planner, far
        self._most = max(MOST_NEGATIVES, 20 * fewest_negatives(far))
        self._sample, self._without = cache(self._sample_of), cache(_without)

    def job(self, system: System, fold: Fold) -> Job:
        planner, negatives, needs = self._planner, [], []
        assert fold.others is not None
        speech = tuple(word for word in fold.others.labels("word") if not is_noise(word))
        for train, scored, hidden in self._turns(system, fold, speech):
            batches = planner.test_batches(scored, system.adapt)
            trial = Trial(planner.training_part(train), batches)
            columns = tuple(planner.vocabulary.index[word] for word in hidden)
            for batch, costs in zip(
                batches, planner.costs(system, trial, "calibrate"), strict=True
            ):
                counted = says(batch.recordings, hidden or speech)
                negatives.append(_Negatives(costs.scores, np.flatnonzero(counted), columns))
                needs.append(costs.job)
        named = [[own.scores.identity(), own.rows.tolist(), own.hidden] for own in negatives]
        arguments = (negatives, self._far, system.confidence_kind)
        key = f"models/{digest('threshold', named, *arguments[1:])}"
        return Job("calibrate", key, _set_threshold, arguments, needs, stored=True)

    def _turns(
        self, system: System, fold: Fold, speech: tuple[str, ...]
    ) -> Iterator[tuple[Recordings, Recordings, tuple[str, ...]]]:
        """The clips to train on, the clips to score, and the keywords held out among those."""
        assert fold.keywords is not None and fold.others is not None
        mixed_with = fold.keywords if system.adapt else None
        count = int(says(fold.others, speech).sum())
        words = [
            word for word in fold.keywords.labels("word") if word in self._planner.vocabulary.index
        ]
        # A confidence that compares words needs two keywords to remain.
        can_hold_out = len(words) >= (2 if system.confidence_kind == "absolute" else 3)
        if count >= fewest_negatives(self._far) or (count and not can_hold_out):
            yield fold.train, self._sample(fold.others, speech, self._most, mixed_with), ()
        elif can_hold_out:
            turns = min(MOST_TURNS, len(words))
            for hidden in (tuple(words[turn::turns]) for turn in range(turns)):
                scored = self._sample(fold.keywords, hidden, self._most // turns, mixed_with)
                yield self._without(fold.train, hidden), scored, hidden
        else:
            raise InputError(
                f"The fold {fold.name} has no training clip of another word, and too few keywords "
                "to hold one out, so no threshold can be set: add recordings of other words."
            )

    def _sample_of(
        self, clips: Recordings, words: tuple[str, ...], most: int, mixed_with: Recordings | None
    ) -> Recordings:
        """Clips of the words. Under adaptation their speakers' keywords come too, as in a test."""
        chosen = sample(clips.pick(says(clips, set(words))), most)
        if mixed_with is None:
            return chosen
        beside = np.isin(mixed_with.column("speaker"), chosen.column("speaker"))
        keywords = mixed_with.pick(beside & ~says(mixed_with, set(words)))
        return chosen.joined(sample(keywords, 2 * most))


def read_threshold(workspace: Workspace, key: str, fold: str, episode: int) -> Threshold:
    arrays = workspace.read(key).arrays
    facts = (float(arrays["threshold"]), int(arrays["negatives"]), bool(arrays["held_out"]))
    return Threshold(fold, episode, *facts)


def threshold_warnings(far: float | None, thresholds: Sequence[Threshold]) -> list[str]:
    """What the user should know of thresholds that had too little to go on."""
    fewest = min((threshold.negatives for threshold in thresholds), default=None)
    if far is None or fewest is None or fewest >= fewest_negatives(far):
        return []
    return [
        f"A threshold for {100 * far:g}% false accepts takes {fewest_negatives(far):,} training "
        f"clips of other words, and one was set on {fewest:,}: expect about "
        f"{1 / (fewest + 1):.0%}, or record more of them."
    ]


def _without(train: Recordings, words: tuple[str, ...]) -> Recordings:
    return train.pick(~says(train, set(words)))


def _set_threshold(
    workspace: Workspace, negatives: Sequence[_Negatives], far: float, kind: ConfidenceKind
) -> Entry:
    found = []
    for batch in negatives:
        scores = batch.scores.scores(workspace)[batch.rows]
        scores[:, list(batch.hidden)] = np.inf
        found.append(confidences(scores, kind))
    every = np.concatenate(found)
    facts = {"negatives": len(every), "held_out": int(bool(negatives[0].hidden))}
    facts_as_arrays = {name: np.array(value) for name, value in facts.items()}
    return Entry({"threshold": np.array(threshold_for(every, far)), **facts_as_arrays})
