"""A result as rows of plain values, for CSV files and data frames."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from ..results.breakdowns import groups_of
from ..results.intervals import accuracy_interval
from ..results.result import RunResult
from ..results.tally import Prediction

Records: TypeAlias = tuple[Sequence[str], Iterable[Sequence[Any]]]
"""A header and its rows."""

_WHOSE = ("system", "condition")


def systems(result: RunResult) -> Records:
    swept = list(dict.fromkeys(key for e in result.evaluations for key in e.swept))
    figures = (
        *("noise", "snr_db", "clips", "correct", "rejected", "speaker_mean", "speaker_spread"),
        *("mean_rank", "preselection_recall", "work_saved", "accuracy"),
    )
    return (*_WHOSE, *swept, *figures, "low", "high"), (
        (
            *(e.system, e.condition, *map(e.swept.get, swept)),
            *(getattr(e, name) for name in figures),
            *e.interval,
        )
        for e in result.evaluations
    )


def speakers(result: RunResult) -> Records:
    return (*_WHOSE, "speaker", "clips", "correct", "rejected", "accuracy", "low", "high"), (
        (
            *(e.system, e.condition, name, t.clips[name], t.correct[name], t.rejected[name]),
            *(round(share, 6) for share in (t.correct[name] / t.clips[name], *interval)),
        )
        for e in result.evaluations
        for t in [e.tally]
        for name, interval in e.speaker_intervals.items()
    )


def words(result: RunResult) -> Records:
    return (*_WHOSE, "word", "clips", "correct", "rejected", "accuracy"), (
        (e.system, e.condition, word, n, pairs[word, word], pairs[word, ""], pairs[word, word] / n)
        for e in result.evaluations
        for pairs in [e.tally.confusions]
        for word, n in e.word_clips.items()
    )


def groups(result: RunResult) -> Records:
    return (*_WHOSE, "column", "value", "speakers", "clips", "accuracy", "low", "high"), (
        (
            *(
                e.system,
                e.condition,
                column,
                g.value,
                len(g.clips) if e.has_speakers else None,
                int(g.clips.sum()),
            ),
            *(g.accuracy, *accuracy_interval(g.correct, g.clips, e.seed)),
        )
        for e in result.evaluations
        for column, members in groups_of(result, e).items()
        for g in members
    )


def predictions(result: RunResult) -> Records:
    return (*_WHOSE, *Prediction._fields), (
        (e.system, e.condition, *row) for e in result.evaluations for row in e.predictions
    )


RECORDS: dict[str, Callable[[RunResult], Records]] = {
    table.__name__: table for table in (systems, speakers, words, groups, predictions)
}
