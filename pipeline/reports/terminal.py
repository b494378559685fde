"""A result as tables in the terminal."""

from collections.abc import Sequence
from dataclasses import replace

from rich import box
from rich.console import Console
from rich.table import Table

from ..common.messages import counted
from ..results.result import LARGE_VOCABULARY, Evaluation, RunResult
from . import keywords, overview, tables
from .result_table import ResultTable
from .wording import TWO_SPEAKERS, lacks_interval, number, percent, scope, setting, span, visible

SPEAKER_ROWS = 12
SYSTEM_ROWS = 40
_WITHOUT_SPEAKERS = (
    "The same voices may be in training and test, which flatters a recogniser. For a figure on new "
    "speakers, name them in a manifest or with --pattern. If one person said everything, the "
    "figure holds for that person."
)


def console(stderr: bool = False) -> Console:
    """A console that prints labels as they are, not as markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def table(left: list[str], right: list[str]) -> Table:
    """A plain table with text columns, then number columns."""
    made = Table(
        box=box.SIMPLE_HEAD,
        padding=(0, 0, 0, 1),
        pad_edge=False,
        show_edge=False,
        caption_justify="right",
    )
    for header in left:
        made.add_column(header, overflow="fold")
    for header in right:
        made.add_column(header, justify="right", no_wrap=True)
    return made


def print_table(out: Console, source: ResultTable, most: int = SYSTEM_ROWS) -> None:
    header = [name.lower() for name in source.header]
    made = table(header[: source.text_columns], header[source.text_columns :])
    for row in source.rows[:most]:
        cells = list(map(visible, row))
        # A figure's interval goes below it, which keeps the table within 80 columns.
        figures = (cell.replace("% (", "%\n(") for cell in cells[source.text_columns :])
        made.add_row(*cells[: source.text_columns], *figures)
    if len(source.rows) > most:
        made.caption = f"and {len(source.rows) - most:,} more"
    out.print(made, "")


def print_result(result: RunResult) -> None:
    out = console()
    out.print(f"{visible(scope(result))}\n", soft_wrap=True)
    if len(result.evaluations) == 1 and result.best.has_speakers and not result.best.open_set:
        out.print(_speakers(result.evaluations[0]), "")
    for family, keys in {e.family: e.swept for e in result.evaluations if e.swept}.items():
        out.print(visible(f"In brackets after {family}: {', '.join(keys)}"))
    out.print(_systems(result.evaluations), "")
    brief = _briefly_named(result)
    extras = [tables.preselection_table(brief), tables.measure_table(brief)]
    if result.vocabulary_size >= LARGE_VOCABULARY:
        extras.insert(0, tables.rank_table(brief))
    if len(overview.contenders(result)) > 1:
        extras.append(overview.cost_table(brief))
    for extra in [*keywords.open_set_tables(brief), *extras]:
        if extra.rows:
            out.print(f"{extra.title}:", soft_wrap=True)
            print_table(out, extra)
    for sentence in (*keywords.open_set_notes(result), *keywords.learning_sentences(result)):
        out.print(visible(sentence), soft_wrap=True)
    if len(result.under(result.best.condition)) > 1:
        limit = "" if result.speakers_known else " (not for new speakers)"
        out.print(visible(f"Best: {result.best.system}, {percent(result.best.accuracy)}{limit}"))
    if not result.speakers_known:
        out.print(_WITHOUT_SPEAKERS, soft_wrap=True)
    if any(map(lacks_interval, result.evaluations)):
        out.print(TWO_SPEAKERS, soft_wrap=True)
    if result.suspects:
        out.print(f"{counted(len(result.suspects), 'clip')} may be mislabelled; see suspects.csv.")
    if result.skipped:
        out.print(f"Skipped {counted(len(result.skipped), 'clip')}; skipped.csv says why.")
    print_warnings(result.warnings)


def print_warnings(warnings: Sequence[str]) -> None:
    for warning in warnings:
        console(stderr=True).print(f"Warning: {visible(warning)}", soft_wrap=True)


def _briefly_named(result: RunResult) -> RunResult:
    return replace(result, evaluations=[replace(e, system=_name(e)) for e in result.evaluations])


def _name(evaluation: Evaluation) -> str:
    if not evaluation.swept:
        return evaluation.system
    return f"{evaluation.family} ({', '.join(map(setting, evaluation.swept.values()))})"


def _speakers(evaluation: Evaluation) -> Table:
    made = table(["speaker"], ["clips", "rejected", "accuracy", "95% interval"])
    worst_first = sorted(evaluation.per_speaker.items(), key=lambda pair: pair[1])
    tally, intervals = evaluation.tally, evaluation.speaker_intervals
    for name, accuracy in worst_first[:SPEAKER_ROWS]:
        counts = (
            number(evaluation.per_episode(own[name])) for own in (tally.clips, tally.rejected)
        )
        made.add_row(visible(name), *counts, percent(accuracy), span(intervals[name]))
    if len(worst_first) > SPEAKER_ROWS:
        made.caption = f"and {len(worst_first) - SPEAKER_ROWS:,} more in speakers.csv"
    return made


def _systems(evaluations: Sequence[Evaluation]) -> Table:
    by_speaker = ["mean", "worst", "spread"] if evaluations[0].has_speakers else []
    made = table(["system"], ["accuracy", "95% interval", *by_speaker, "rejected"])
    made.caption = "mean, worst and spread are over speakers" if by_speaker else "over all clips"
    above = None
    for e in evaluations[:SYSTEM_ROWS]:
        name = _name(e) if e.condition == evaluations[0].condition else f"{_name(e)}, {e.condition}"
        name, above = f"  {e.condition}" if e.system == above else name, e.system
        made.add_row(visible(name), *tables.accuracy_cells(e))
    if len(evaluations) > SYSTEM_ROWS:
        made.caption += f"; {len(evaluations) - SYSTEM_ROWS:,} more rows in tables.md"
    return made
