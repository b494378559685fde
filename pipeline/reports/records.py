"""A result as rows of plain values, for CSV files and data frames."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from ..results.breakdowns import groups_of
from ..results.intervals import accuracy_interval
from ..results.open_set import SpeakerRates
from ..results.result import Cost, Evaluation, RunResult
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
    return (*_WHOSE, *swept, *figures, "low", "high", *Cost._fields), (
        (
            *(e.system, e.condition, *map(e.swept.get, swept)),
            *(getattr(e, name) for name in figures),
            *e.interval,
            *(e.cost or [None] * len(Cost._fields)),
        )
        for e in result.evaluations
    )


def speakers(result: RunResult) -> Records:
    def rows(e: Evaluation) -> Iterator[Sequence[Any]]:
        clips, accuracies = e.speaker_clips, e.per_speaker
        rates = e.open_set.per_speaker if e.open_set else {}
        for name, interval in e.speaker_intervals.items():
            yield (
                *(e.system, e.condition, name, clips[name]),
                *(e.per_episode(counts[name]) for counts in (e.tally.correct, e.tally.rejected)),
                *(round(share, 6) for share in (accuracies[name], *interval)),
                *(rates.get(name, SpeakerRates(0, None, 0, None)) if e.open_set else ()),
            )

    header = (*_WHOSE, "speaker", "clips", "correct", "rejected", "accuracy", "low", "high")
    further = SpeakerRates._fields if result.best.open_set else ()
    return (*header, *further), (row for e in result.evaluations for row in rows(e))


def words(result: RunResult) -> Records:
    return (*_WHOSE, "word", "clips", "correct", "rejected", "accuracy"), (
        (
            e.system,
            e.condition,
            word,
            n,
            right[word],
            e.per_episode(e.tally.confusions[word, ""]),
            right[word] / n,
        )
        for e in result.evaluations
        for right in [e.word_correct]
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
                round(g.clips.sum()),
            ),
            *(g.accuracy, *accuracy_interval(g.correct, g.clips, e.seed)),
        )
        for e in result.evaluations
        for column, members in groups_of(result, e).items()
        for g in members
    )


def predictions(result: RunResult) -> Records:
    # The last column is the episode, which only a run under ``shots`` has.
    width = len(Prediction._fields) - (not result.best.predictions.clips[0].episode)
    return (*_WHOSE, *Prediction._fields[:width]), (
        (e.system, e.condition, *row[:width]) for e in result.evaluations for row in e.predictions
    )


def suspects(result: RunResult) -> Records:
    return ("path", "speaker", "word", "heard", "score"), (
        (s.path, s.speaker, s.word, s.heard, s.score) for s in result.suspects
    )


RECORDS: dict[str, Callable[[RunResult], Records]] = {
    table.__name__: table for table in (systems, speakers, words, groups, predictions, suspects)
}
