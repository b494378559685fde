"""Further views of an evaluation: groups, curves and paired differences."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...stages.arrays import Array
from .intervals import CONFIDENCE, Interval, difference_interval, with_draws
from .result import Evaluation, RunResult

MOST_GROUP_VALUES = 60
"""A manifest column with more values than this is taken for an identifier, not a grouping."""
MOST_DETAILED = 12
CURVE_POINTS = 120


@dataclass(frozen=True)
class Group:
    value: str
    clips: Array
    """For each of the group's speakers, as is ``correct``."""
    correct: Array

    @property
    def accuracy(self) -> float:
        return float(self.correct.sum() / self.clips.sum())


def groups_of(result: RunResult, evaluation: Evaluation) -> dict[str, list[Group]]:
    """For each manifest column that parts the test clips, its groups by name."""
    found = {}
    clips = evaluation.predictions.clips
    for column, values in result.groups.items():
        if len(set(values.values())) > MOST_GROUP_VALUES:
            continue
        keys = [(values.get(clip.path, ""), clip.speaker) for clip in clips]
        right = Counter(keys[row] for row in np.flatnonzero(evaluation.predictions.correct))
        counts: dict[str, list[tuple[int, int]]] = {}
        for key, count in sorted(Counter(keys).items()):
            counts.setdefault(key[0], []).append((count, right[key]))
        if len(counts) > 1:
            found[column] = [
                Group(value, *np.array(rows).T / evaluation.episodes)
                for value, rows in counts.items()
            ]
    return found


def detailed(result: RunResult) -> list[Evaluation]:
    """The evaluations that a report shows in full: the best of each system, then the rest."""
    leaders: dict[str, Evaluation] = {}
    for evaluation in sorted(result.under(result.best.condition), key=lambda e: -e.accuracy):
        leaders.setdefault(evaluation.family or evaluation.system, evaluation)
    names = {leader.system for leader in leaders.values()}
    rest = sorted(result.evaluations, key=lambda e: e.system not in names)
    return list({id(e): e for e in (*leaders.values(), *rest)}.values())[:MOST_DETAILED]


def rank_curve(ranks: Mapping[int, int], words: int) -> list[tuple[float, float]]:
    """(depth, share of clips with the true word that high), at depths spaced by ratio."""
    counts = np.zeros(max(words, *ranks) + 1)
    counts[list(ranks)] = list(ranks.values())
    included = (np.cumsum(counts) - counts[0]) / counts.sum()
    depths = sorted(set(np.geomspace(1, words, CURVE_POINTS).round().astype(int).tolist()))
    return [(depth, float(included[depth])) for depth in depths]


def rejection_curve(evaluation: Evaluation) -> list[tuple[float, float, float]]:
    """(share rejected, errors among the rest, least margin accepted) as that margin rises."""
    predictions = evaluation.predictions
    accepted = np.array([bool(word) for word in predictions.predicted])
    accepted &= ~np.isnan(predictions.margins)
    order = np.argsort(predictions.margins[accepted], kind="stable")
    margins, wrong = predictions.margins[accepted][order], ~predictions.correct[accepted][order]
    if not len(margins):
        return []
    errors_from = np.cumsum(wrong[::-1])[::-1]
    # No threshold can part equal margins.
    spaced = np.arange(CURVE_POINTS) * len(margins) // CURVE_POINTS
    points = []
    for cut in sorted(set(np.searchsorted(margins, margins[spaced]).tolist())):
        kept = len(margins) - cut
        points.append((1 - kept / len(predictions), errors_from[cut] / kept, float(margins[cut])))
    return points


def paired_counts(
    first: Evaluation, second: Evaluation, among: Array | None = None
) -> tuple[Array, Array, Array]:
    """By speaker: clips that only ``first`` got right, those only ``second`` did, and all.

    They are means over any episodes. ``among`` marks the test clips that count.
    """
    one, other = _paired(first, second, among)
    names = np.array([clip.speaker for clip in first.predictions.clips[: first.clips]])
    speakers = np.unique(names if among is None else names[among], return_inverse=True)[1]
    gained, lost = ((a & ~b).mean(axis=0) for a, b in ((one, other), (other, one)))
    return np.bincount(speakers, gained), np.bincount(speakers, lost), np.bincount(speakers)


def paired_interval(
    first: Evaluation,
    second: Evaluation,
    confidence: float = CONFIDENCE,
    among: Array | None = None,
) -> Interval:
    """The interval of the first's accuracy less the second's, over speakers and any draws."""
    one, other = _paired(first, second, among)
    by_episode = one.mean(axis=1) - other.mean(axis=1)
    interval = difference_interval(*paired_counts(first, second, among), first.seed, confidence)
    return with_draws(interval, float(by_episode.mean()), by_episode, confidence, lowest=-1)


def _paired(first: Evaluation, second: Evaluation, among: Array | None) -> list[Array]:
    """``(episodes, clips)`` of right answers. A run without episodes is the same in each."""
    right = (e.predictions.correct.reshape(e.episodes, -1) for e in (first, second))
    return [own if among is None else own[:, among] for own in np.broadcast_arrays(*right)]
