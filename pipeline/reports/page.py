"""report.html: one page that needs no other file. Every list on it is bounded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import resources
from itertools import islice
from typing import Any, NamedTuple

import jinja2

from ..common.messages import counted
from ..results.breakdowns import detailed, groups_of, paired_interval
from ..results.intervals import Interval, accuracy_interval, wilson
from ..results.result import LARGE_VOCABULARY, ErrorExample, Evaluation, RunResult
from ..results.tally import Prediction
from . import figures, keywords, overview, svg, tables, wording
from .result_table import ResultTable
from .template_cache import TemplateCache

SHOWN_ROWS = 15
"""Of a long list of speakers or words; a list of up to twice as many is shown whole."""
FOLDED_ROWS = 2500
"""The most that follow them, folded away."""
MOST_SYSTEMS = 60
MOST_TABLE_ROWS = 200
MOST_GROUP_COLUMNS = 12
MATRIX_WORDS = 40
TOP_CONFUSIONS = 10
EXPERIMENT_CHARACTERS = 100_000


class Row(NamedTuple):
    """A speaker, a word or a group."""

    name: str
    clips: int
    accuracy: float
    interval: Interval
    other: str
    """One more figure, which depends on the kind of row."""


@dataclass(frozen=True)
class Listing:
    """The worst rows, and those that follow them."""

    shown: Sequence[Row]
    folded: Sequence[Row]
    total: int


@dataclass(frozen=True)
class Detail:
    """All that the page shows of one evaluation."""

    name: str
    evaluation: Evaluation
    speakers: Listing
    spread: svg.Figure | None
    groups: Mapping[str, Sequence[Row]]
    words: Listing
    matrix: Sequence[str]
    """The columns of the confusion matrix; none for too many words."""
    confusions: ResultTable
    curves: Sequence[svg.Figure]
    exhibits: Sequence[tuple[ErrorExample, Prediction]]
    false_accepts: Sequence[tuple[ErrorExample, Prediction]]
    open_set: Sequence[ResultTable]
    """What gets in, and the rates speaker by speaker."""


def render_page(result: RunResult) -> str:
    clean = sorted(result.under(result.best.condition), key=lambda e: -e.accuracy)
    shown = detailed(result)
    others = [tables.preselection_table(result), tables.measure_table(result)]
    if result.vocabulary_size >= LARGE_VOCABULARY:
        others.insert(0, tables.rank_table(result))
    return (
        _environment()
        .get_template("report.html")
        .render(
            result=result,
            best=result.best,
            rivals=[(e, _behind(clean[0], e)) for e in clean[:MOST_SYSTEMS]],
            rival_count=len(clean),
            verdict=overview.verdict(result),
            costs=overview.cost_table(result),
            against_time=overview.cost_figures(result),
            grid=overview.speaker_grid(result),
            readings=keywords.open_set_tables(result),
            open_set_notes=keywords.open_set_notes(result),
            trade_offs=keywords.det_figures(result),
            learning=keywords.learning_figures(result),
            levelling=keywords.learning_sentences(result),
            sweeps=figures.sweep_figures(result),
            noises=figures.noise_figures(result),
            noise_table=_noise_table(result, clean[: tables.MOST_COLUMNS]),
            others=[table for table in others if table.rows],
            details=[_detail(result, e, FOLDED_ROWS * 4 // max(len(shown), 4)) for e in shown],
            experiment=result.experiment[:EXPERIMENT_CHARACTERS],
        )
    )


def render_summary(result: RunResult) -> str:
    """A fragment for a notebook, which brings its own style."""
    template = _environment().get_template("summary.html")
    return template.render(result=result, tables=tables.result_tables(result))


@cache
def _environment() -> jinja2.Environment:
    def read(name: str) -> str:
        return (resources.files(__package__) / name).read_text(encoding="utf-8")

    options: dict[str, Any] = {
        "autoescape": True,
        "undefined": jinja2.StrictUndefined,
        "trim_blocks": True,
        "lstrip_blocks": True,
        "optimized": False,
    }
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(read), bytecode_cache=TemplateCache(options), **options
    )
    environment.filters.update(
        percent=wording.percent,
        span=wording.span,
        counted=counted,
        grouped=wording.number,
        rate_name=wording.rate_name,
    )
    environment.globals.update(
        scope=wording.scope,
        interval_of=wording.interval_of,
        lacks_interval=wording.lacks_interval,
        two_speakers=wording.TWO_SPEAKERS,
        whisker_axis=svg.whisker_axis,
        whisker=svg.whisker,
        most_rows=MOST_TABLE_ROWS,
    )
    return environment


def _behind(best: Evaluation, other: Evaluation) -> str:
    if other is best:
        return ""
    interval = paired_interval(other, best)
    low, high = map(wording.points, interval)
    return f"{wording.points(other.accuracy - best.accuracy)} ({low} to {high})"


def _noise_table(result: RunResult, systems: Sequence[Evaluation]) -> ResultTable:
    accuracies = {(e.system, e.condition): e.accuracy for e in result.evaluations}
    rows = [
        (condition, *(wording.percent(accuracies.get((e.system, condition))) for e in systems))
        for condition in result.conditions
    ]
    return ResultTable("Accuracy by condition", ("Condition", *(e.system for e in systems)), rows)


def _detail(result: RunResult, evaluation: Evaluation, most_rows: int) -> Detail:
    tally, word_clips = evaluation.tally, evaluation.word_clips
    rejected = {s: wording.number(evaluation.per_episode(n)) for s, n in tally.rejected.items()}
    correct = {s: evaluation.per_episode(tally.correct[s]) for s in tally.clips}
    speakers = _listing(evaluation.speaker_clips, correct, rejected, "0", most_rows)
    confusions = evaluation.confusions
    rivals = {word: f"{answer} ({count:,})" for word, answer, count in reversed(confusions)}
    top = [(word, answer, f"{count:,}") for word, answer, count in confusions[:TOP_CONFUSIONS]]
    paths = {exhibit.path for exhibit in evaluation.exhibits}
    errors = {
        clip.path: evaluation.predictions[row]
        for row, clip in enumerate(evaluation.predictions.clips[: evaluation.clips])
        if clip.path in paths
    }
    unknown = {clip.word for clip in evaluation.predictions.clips if not clip.known}
    examples = [(exhibit, errors[exhibit.path]) for exhibit in evaluation.exhibits]
    own = evaluation.open_set
    said = [word for word in word_clips if word not in unknown]
    columns = [*said, *sorted({answer for _, answer, _ in confusions} - set(said))]
    return Detail(
        name=wording.label(result, evaluation),
        evaluation=evaluation,
        speakers=speakers,
        spread=figures.speaker_figure(evaluation) if speakers.folded else None,
        groups=_groups(result, evaluation),
        words=_listing(word_clips, evaluation.word_correct, rivals, "", most_rows),
        matrix=columns if len({*columns, *word_clips}) <= MATRIX_WORDS else [],
        confusions=ResultTable("Commonest confusions", ("Said", "Recognised", "Clips"), top, 2),
        curves=figures.curve_figures(evaluation),
        exhibits=[pair for pair in examples if pair[1].word not in unknown],
        false_accepts=[pair for pair in examples if pair[1].word in unknown],
        open_set=[keywords.intruder_table(own), keywords.speaker_rate_table(own)] if own else [],
    )


def _listing(
    clips: Mapping[str, int],
    correct: Mapping[str, float],
    other: Mapping[str, str],
    blank: str,
    most: int,
) -> Listing:
    names = sorted(clips, key=lambda name: (correct[name] / clips[name], -clips[name], name))
    rows = [
        Row(name, n, correct[name] / n, wilson(correct[name], n), other.get(name, blank))
        for name in names[: SHOWN_ROWS + most]
        for n in [clips[name]]
    ]
    shown = len(rows) if len(rows) <= 2 * SHOWN_ROWS else SHOWN_ROWS
    return Listing(rows[:shown], rows[shown:], len(names))


def _groups(result: RunResult, evaluation: Evaluation) -> dict[str, list[Row]]:
    return {
        column: [
            Row(
                group.value or "(not given)",
                round(group.clips.sum()),
                group.accuracy,
                accuracy_interval(group.correct, group.clips, evaluation.seed),
                f"{len(group.clips):,}" if evaluation.has_speakers else "",
            )
            for group in sorted(groups, key=lambda group: group.accuracy)
        ]
        for column, groups in islice(groups_of(result, evaluation).items(), MOST_GROUP_COLUMNS)
    }
