"""The report's charts: which are worth drawing for a result, and from what."""

from collections.abc import Sequence
from typing import Any

from markupsafe import Markup

from ..results.breakdowns import rank_curve, rejection_curve
from ..results.result import SHOTS, Evaluation, RunResult
from . import svg
from .svg import COLOURS, Figure, Series
from .wording import percent, setting

BINS = 10


def sweep_figures(result: RunResult) -> list[Figure]:
    """For each swept setting, accuracy on clean speech with the other settings held."""
    clean, figures = result.under(result.best.condition), []
    for key in dict.fromkeys(key for e in clean for key in e.swept if key != SHOTS):
        swept = [e for e in clean if key in e.swept]
        values: list[Any] = list({setting(e.swept[key]): e.swept[key] for e in swept}.values())
        numeric = all(type(value) in (int, float) for value in values)
        names = list(map(setting, values))
        lines: dict[str, list[tuple[float, float]]] = {}
        for e in swept:
            held = (f"{other}={setting(value)}" for other, value in e.swept.items() if other != key)
            place = e.swept[key] if numeric else names.index(setting(e.swept[key]))
            lines.setdefault(" ".join([e.family, *held]), []).append((place, e.accuracy))
        series = [Series(name, sorted(points), numeric) for name, points in lines.items()]
        whole = all(type(value) is int for value in values)
        x = svg.linear_axis(key, values, whole) if numeric else svg.named_axis(key, names)
        figures.append(_accuracy_figure(f"Accuracy against {key}", series, x))
    return figures


def noise_figures(result: RunResult) -> list[Figure]:
    """One chart with a line a noise for one system, or else a chart a noise with a line each."""
    noisy = [e for e in result.evaluations if e.noise is not None]
    ratios = sorted({e.snr_db or 0.0 for e in noisy})
    x = svg.named_axis("Signal-to-noise ratio, dB", [*(f"{r:g}" for r in ratios), "clean"])
    clean = {e.system: e.accuracy for e in result.under(result.best.condition)}
    panels: dict[str, dict[str, list[tuple[float, float]]]] = {}
    for e in noisy:
        panel, line = (e.system, str(e.noise)) if len(clean) == 1 else (str(e.noise), e.system)
        points = panels.setdefault(panel, {}).setdefault(line, [(len(ratios), clean[e.system])])
        points.append((ratios.index(e.snr_db or 0.0), e.accuracy))
    return [
        _accuracy_figure(
            f"{panel} in {'noise' if len(lines) > 1 else min(lines)}"
            if len(clean) == 1
            else f"Systems in {panel}",
            [Series(name, sorted(points)) for name, points in lines.items()],
            x,
        )
        for panel, lines in list(panels.items())[:24]
    ]


def speaker_figure(evaluation: Evaluation) -> Figure:
    counts, tally = [0] * BINS, evaluation.tally
    for name, clips in tally.clips.items():
        counts[min(tally.correct[name] * BINS // clips, BINS - 1)] += 1
    chart = svg.histogram(counts, svg.share_axis("Accuracy", [0, 1]), "Speakers")
    return Figure(f"All {len(tally.clips):,} speakers", chart)


def curve_figures(evaluation: Evaluation) -> list[Figure]:
    figures, tally, words = [], evaluation.tally, evaluation.vocabulary_size
    if evaluation.is_ranked:
        note = f"Mean rank {evaluation.mean_rank:,.2f}; ties count against the true word."
        if tally.ranks[0]:
            note += (
                f" It was not ranked in {percent(tally.ranks[0] / tally.ranks.total())} of clips."
            )
        chart = _inclusion(rank_curve(tally.ranks, words), "Number of best words", words)
        figures.append(Figure("Rank of the true word", chart, note))
    if tally.preselection["clips"]:
        note = (
            f"With {tally.preselection['kept'] / tally.preselection['clips']:,.0f} of {words:,} "
            f"words, the list held the true one in {percent(evaluation.preselection_recall)} of "
            f"clips and saved {percent(evaluation.work_saved)} of the matching."
        )
        curve = rank_curve(tally.preselection_ranks, words)
        figures.append(Figure("Preselection", _inclusion(curve, "Short list", words), note))
    trade = [] if evaluation.open_set else rejection_curve(evaluation)
    if len(trade) > 1 and any(errors for _, errors, _ in trade):
        x = svg.share_axis("Clips rejected", [0, 1])
        y = svg.share_axis("Errors among the rest", [0, *(point[1] for point in trade)])
        rejected, errors, margin = next(
            (point for point in trade[1:] if point[0] >= trade[0][0] + 0.1), trade[-1]
        )
        note = (
            f"Rejecting margins under {margin:.3g} drops {percent(rejected)} of these clips, and "
            f"errors among the rest go from {percent(trade[0][1])} to {percent(errors)}."
        )
        chart = svg.line_chart([Series("errors", [point[:2] for point in trade])], x, y)
        figures.append(Figure("Rejection against error", chart, note))
    return figures


def _inclusion(curve: Sequence[tuple[float, float]], title: str, words: int) -> Markup:
    y = svg.share_axis("True word included", [curve[0][1], 1])
    return svg.line_chart([Series("included", curve)], svg.ratio_axis(title, words), y)


def _accuracy_figure(title: str, series: Sequence[Series], x: svg.Axis) -> Figure:
    note = ""
    if len(series) > COLOURS:
        note = f"The best {COLOURS} of {len(series):,} lines."
        series = sorted(series, key=lambda line: -sum(y for _, y in line.points))[:COLOURS]
    y = svg.share_axis("Accuracy", [share for line in series for _, share in line.points])
    return Figure(title, svg.line_chart(series, x, y), note)
