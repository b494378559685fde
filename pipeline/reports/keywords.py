"""The tables, charts and sentences of open-set runs and of learning curves."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from ...stages.arrays import Array
from ..common.messages import counted, listed
from ..results.breakdowns import paired_interval
from ..results.open_set import FIRM_FALSE_ACCEPTS, USUAL_RATES, OpenSet, Rate
from ..results.result import SHOTS, Evaluation, RunResult
from . import svg
from .overview import contenders
from .result_table import ResultTable, titled
from .svg import COLOURS, Figure, Series
from .wording import label, percent, points, rate_name, setting, span

LEVEL_POINTS = 1.0
"""A learning curve has levelled off once more examples add less than this."""
MOST_INTRUDERS = 10
_DET_TICKS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8)


def open_set_tables(result: RunResult) -> list[ResultTable]:
    """The two readings, each under its name; none for a closed set."""
    rows = [(label(result, e), e.open_set) for e in result.evaluations if e.open_set]
    if not rows:
        return []
    far = rows[0][1].far
    as_papers = ResultTable(
        titled(
            result,
            "As papers do it: keywords right and accepted at a false-accept rate, with the "
            "threshold set on the test clips",
        ),
        ("System", *(f"At {rate_name(r)}" for r in USUAL_RATES), "EER", "AUC"),
        [
            (
                name,
                *(_cell(own.keywords_at(rate), "too few negatives") for rate in USUAL_RATES),
                _cell(own.equal_error_rate),
                _cell(own.area_under_curve),
            )
            for name, own in rows
        ],
    )
    title = "As given: the decisions in the predictions"
    if far is not None:
        title = (
            f"As deployed: threshold set for {rate_name(far)} false accepts on the training part"
        )
    deployed = ResultTable(
        titled(result, title),
        ("System", "Keywords right", "Other speech let in", "Noise let in"),
        [
            (name, *map(_cell, (own.keywords_accepted, own.false_accepts, own.noise_accepts)))
            for name, own in rows
        ],
    )
    return [deployed, as_papers]


def open_set_notes(result: RunResult) -> list[str]:
    """What the rates are counted on, and where there are too few clips for one."""
    if (own := result.best.open_set) is None:
        return []
    noise = f" (labelled {listed(own.noise_labels)})" if own.noise_clips else ""
    notes = [
        f"The test has {counted(own.keyword_clips, 'keyword clip')}, {own.other_clips:,} of other "
        f"speech and {own.noise_clips:,} of noise{noise}. Accuracy counts turning the last two "
        "away as right, so it depends on that mix."
    ]
    if own.noise_clips and not own.other_clips:
        notes.append("Without other speech, false accepts are counted on noise, which is easier.")
    for rate in USUAL_RATES:
        if (allowed := int(rate * own.negatives + 1e-9)) < FIRM_FALSE_ACCEPTS:
            verdict = (
                f"rests on {counted(allowed, 'false accept')}" if allowed else "cannot be measured"
            )
            notes.append(
                f"{own.negatives:,} negatives are too few for a firm figure at {rate_name(rate)}: "
                f"it {verdict}. It takes about {FIRM_FALSE_ACCEPTS / rate:,.0f}."
            )
    if any(threshold.held_out_keywords for threshold in own.thresholds):
        notes.append(
            "Training had too few other words, so keywords were held out in turn to stand for them."
        )
    return notes


def intruder_table(own: OpenSet) -> ResultTable:
    rows = [
        (word, taken_for, f"{clips:,}", percent(let_in / clips))
        for word, taken_for, let_in, clips in own.intruders[:MOST_INTRUDERS]
    ]
    return ResultTable("What gets in most often", ("Said", "Taken for", "Clips", "Let in"), rows, 2)


def speaker_rate_table(own: OpenSet) -> ResultTable:
    """The speakers who fare worst come first."""
    ordered = sorted(
        own.per_speaker.items(),
        key=lambda pair: (
            (pair[1].false_accepts or 0)
            + 1
            - (1 if pair[1].keywords_accepted is None else pair[1].keywords_accepted)
        ),
        reverse=True,
    )
    rows = [
        (
            name,
            f"{r.keyword_clips:,}",
            percent(r.keywords_accepted),
            f"{r.other_clips:,}",
            percent(r.false_accepts),
        )
        for name, r in ordered
    ]
    header = ("Speaker", "Keyword clips", "Right and accepted", "Other speech", "Let in")
    return ResultTable("As deployed, speaker by speaker", header, rows)


def det_figures(result: RunResult) -> list[Figure]:
    """A detection error trade-off plot on normal deviate scales, a line for each system."""
    # Several systems are drawn with their most examples, and one alone with every number of them.
    rivals = contenders(result)
    rivals = rivals if len(rivals) > 1 else result.under(result.best.condition)
    shown = [
        (e.system, e.open_set)
        for e in sorted(rivals, key=lambda e: -e.accuracy)[:COLOURS]
        if e.open_set and e.open_set.equal_error_rate
    ]
    if not shown or shown[0][1].negatives < 3:
        return []
    lowest = max(1 / shown[0][1].negatives, _DET_TICKS[0])
    rates = np.geomspace(lowest, 0.6, 60)
    deviate = NormalDist().inv_cdf
    curves = [own.det_curve(rates).clip(_DET_TICKS[0], _DET_TICKS[-1]) for _, own in shown]
    series = [
        Series(name, [(deviate(a), deviate(b)) for a, b in zip(rates, misses, strict=True)])
        for (name, _), misses in zip(shown, curves, strict=True)
    ]
    x, y = (
        _det_axis("False accepts", rates),
        _det_axis("Keywords turned away", np.concatenate(curves)),
    )
    note = "Lower is better. A keyword counts as let in even if it is taken for another."
    return [Figure("Detection error trade-off", svg.line_chart(series, x, y), note)]


def learning_curves(result: RunResult) -> dict[str, list[Evaluation]]:
    """Each system's evaluations on clean speech, from the fewest shots to the most."""
    curves: dict[str, list[Evaluation]] = {}
    for e in sorted(filter(_shots, result.under(result.best.condition)), key=_shots):
        held = (f"{key}={setting(value)}" for key, value in e.swept.items() if key != SHOTS)
        curves.setdefault(" ".join([e.family, *held]), []).append(e)
    return curves


def learning_figures(result: RunResult) -> list[Figure]:
    curves = {name: own for name, own in learning_curves(result).items() if len(own) > 1}
    if not curves:
        return []
    best = sorted(curves, key=lambda name: -curves[name][-1].accuracy)[:COLOURS]
    shots = [_shots(e) for e in curves[best[0]]]
    x = svg.Axis(
        "Examples a word", [(k, f"{k:,}") for k in shots], shots[0] / 1.15, shots[-1] * 1.15, True
    )
    series = []
    for name in best:
        rates = [_learned(e) for e in curves[name]]
        places = [(k, rate.value) for k, rate in zip(shots, rates, strict=True)]
        series.append(Series(name, places, intervals=[rate.interval for rate in rates]))
    ends = [end for line in series for interval in line.intervals for end in interval]
    title = "Keywords right and accepted" if result.best.open_set else "Accuracy"
    note = "The bars are 95% intervals over speakers and draws."
    return [Figure("Learning curve", svg.line_chart(series, x, svg.share_axis(title, ends)), note)]


def learning_sentences(result: RunResult) -> list[str]:
    """For each system, where its learning curve levels off."""
    return [_levelling(name, own) for name, own in learning_curves(result).items() if len(own) > 1]


def _levelling(name: str, curve: Sequence[Evaluation]) -> str:
    values = [100 * _learned(e).value for e in curve]
    first = next(at for at, value in enumerate(values) if max(values[at:]) - value < LEVEL_POINTS)
    start, last = curve[min(first, len(curve) - 2)], curve[-1]
    among = np.array([clip.known for clip in last.predictions.clips[: last.clips]])
    interval = paired_interval(last, start, among=among)
    low, high = map(points, interval)
    gain = points(_learned(last).value - _learned(start).value)
    step = f"going from {_shots(start):,} to {_shots(last):,} gives {gain} points ({low} to {high})"
    if first == len(curve) - 1:
        sure = "has not" if interval.low > 0 else "may not have"
        return f"{name} {sure} levelled off by {_shots(last):,} examples a word: {step}."
    return f"{name} levels off at {counted(_shots(start), 'example')} a word: {step}."


def _learned(evaluation: Evaluation) -> Rate:
    """What a learning curve shows: in an open set, the keywords that are right and accepted."""
    keywords = evaluation.open_set and evaluation.open_set.keywords_accepted
    return keywords or Rate(evaluation.accuracy, evaluation.interval)


def _shots(evaluation: Evaluation) -> int:
    return int(evaluation.swept.get(SHOTS, 0))


def _cell(rate: Rate | None, missing: str = "") -> str:
    return f"{percent(rate.value)} ({span(rate.interval)})" if rate else missing


def _det_axis(title: str, shares: Array) -> svg.Axis:
    low = max(tick for tick in _DET_TICKS[:-2] if tick <= max(shares.min(), _DET_TICKS[0]))
    high = min(tick for tick in _DET_TICKS if tick >= shares.max() - 1e-9 and tick > low)
    deviate = NormalDist().inv_cdf
    ticks = [(deviate(tick), rate_name(tick)) for tick in _DET_TICKS if low <= tick <= high]
    return svg.Axis(title, ticks, deviate(low), deviate(high))
