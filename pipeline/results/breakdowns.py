"""Further views of an evaluation: groups, curves and paired differences."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...stages.arrays import Array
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
            found[column] = [Group(value, *np.array(rows).T) for value, rows in counts.items()]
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


def paired_counts(first: Evaluation, second: Evaluation) -> tuple[Array, Array, Array]:
    """By speaker: clips that only ``first`` got right, those only ``second`` did, and all."""
    numbers = {name: number for number, name in enumerate(sorted(first.tally.clips))}
    speakers = np.array([numbers[clip.speaker] for clip in first.predictions.clips])
    one, other = first.predictions.correct, second.predictions.correct
    return (
        np.bincount(speakers[one & ~other], minlength=len(numbers)),
        np.bincount(speakers[other & ~one], minlength=len(numbers)),
        np.bincount(speakers),
    )
