"""A result as tables of text, and those as Markdown and LaTeX."""

import re
from collections.abc import Sequence

from ..results.result import LARGE_VOCABULARY, TOP_PERCENTS, Evaluation, RunResult
from .keywords import open_set_tables
from .result_table import ResultTable, titled
from .wording import interval_of, label, measures, number, percent, scope, span, visible

MOST_SPEAKERS = 40
MOST_COLUMNS = 6

_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$@:_]")
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "{}$&#_%"}
    | {character: f"{{{character}}}" for character in "[]*"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}
)


def result_tables(result: RunResult) -> list[ResultTable]:
    tables = [*open_set_tables(result), accuracy_table(result), speaker_table(result)]
    if result.vocabulary_size >= LARGE_VOCABULARY:
        tables.append(rank_table(result))
    tables += [preselection_table(result), measure_table(result)]
    return [table for table in tables if table.rows]


def accuracy_table(result: RunResult) -> ResultTable:
    by_speaker = ("Speaker mean", "Worst", "Spread") if result.best.has_speakers else ()
    header = ("System", "Accuracy", "95% interval", *by_speaker, "Rejected")
    rows = [(label(result, e), *accuracy_cells(e)) for e in result.evaluations]
    return ResultTable(f"Word accuracy. {scope(result)}", header, rows)


def accuracy_cells(evaluation: Evaluation) -> list[str]:
    worst = evaluation.worst_speaker
    shares = (evaluation.speaker_mean, worst[1], evaluation.speaker_spread) if worst else ()
    headline = (percent(evaluation.accuracy), interval_of(evaluation))
    return [*headline, *map(percent, shares), number(evaluation.rejected)]


def speaker_table(result: RunResult) -> ResultTable:
    """Worst first: with intervals for one system, and side by side for several."""
    best, rivals = result.best, result.under(result.best.condition)
    accuracies = best.per_speaker
    names = sorted(accuracies, key=accuracies.__getitem__)[:MOST_SPEAKERS]
    title = titled(result, "Accuracy by speaker")
    if len(names) < len(accuracies):
        title += f", the worst {len(names)} of {len(accuracies):,}"
    if len(rivals) == 1:
        header = ["Accuracy", "95% interval"]
        intervals = best.speaker_intervals
        columns = [[percent(accuracies[s]) for s in names], [span(intervals[s]) for s in names]]
    else:
        if len(rivals) > MOST_COLUMNS:
            title += f", for the best {MOST_COLUMNS} systems"
        rivals = sorted(rivals, key=lambda e: -e.accuracy)[:MOST_COLUMNS]
        header = [e.system for e in rivals]
        columns = [[percent(own[s]) for s in names] for own in (e.per_speaker for e in rivals)]
    clips = [f"{count:,}" for count in map(best.speaker_clips.get, names)]
    rows = list(zip(names, clips, *columns, strict=True))
    return ResultTable(title, ["Speaker", "Clips", *header], rows)


def rank_table(result: RunResult) -> ResultTable:
    header = ("System", "First", "Top 10", *(f"Top {p}%" for p in TOP_PERCENTS))
    rows = [
        (
            label(result, e),
            *map(percent, (e.top(1), e.top(10), *map(e.top_percent, TOP_PERCENTS))),
            f"{e.mean_rank:,.1f}",
            number(e.per_episode(e.tally.ranks[0])),
        )
        for e in result.evaluations
        if e.mean_rank is not None
    ]
    title = titled(result, f"Rank of the true word among {result.vocabulary_size:,}")
    return ResultTable(title, (*header, "Mean rank", "Unranked"), rows)


def preselection_table(result: RunResult) -> ResultTable:
    rows = [
        (label(result, e), percent(e.preselection_recall), percent(e.work_saved))
        for e in result.evaluations
        if e.preselection_recall is not None
    ]
    header = ("System", "True word kept", "Matching saved")
    return ResultTable(titled(result, "Preselection"), header, rows)


def measure_table(result: RunResult) -> ResultTable:
    rows = [(label(result, e), *pair) for e in result.evaluations for pair in measures(e).items()]
    return ResultTable(
        titled(result, "Measures of the method"), ("System", "Measure", "Value"), rows, 2
    )


def markdown(tables: Sequence[ResultTable]) -> str:
    def text(cell: str) -> str:
        return _MARKDOWN.sub(r"\\\g<0>", visible(cell))

    blocks = []
    for table in tables:
        rule = [":---" if at < table.text_columns else "---:" for at in range(len(table.header))]
        rows = [map(text, table.header), rule, *(map(text, row) for row in table.rows)]
        lines = "".join(f"| {' | '.join(row)} |\n" for row in rows)
        blocks.append(f"**{text(table.title)}**\n\n{lines}")
    return "\n".join(blocks)


def latex(tables: Sequence[ResultTable]) -> str:
    def text(cell: str) -> str:
        return re.sub("-(?=-)", "-{}", visible(cell).translate(_LATEX))

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(text, cells)) + r" \\"

    blocks = ["% Needs \\usepackage{booktabs}.\n"]
    for table in tables:
        columns = ("l" * table.text_columns).ljust(len(table.header), "r")
        lines = (
            *(r"\begin{table}", r"\centering", rf"\caption{{{text(table.title)}}}"),
            *(rf"\begin{{tabular}}{{{columns}}}", r"\toprule", line(table.header), r"\midrule"),
            *map(line, table.rows),
            *(r"\bottomrule", r"\end{tabular}", r"\end{table}"),
        )
        blocks.append("\n".join(lines) + "\n")
    return "\n".join(blocks)
