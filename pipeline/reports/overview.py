"""The part of the report that says which system to choose: its verdict, costs and speakers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..results.result import SHOTS, Evaluation, RunResult
from . import svg
from .comparison import Comparison, compare_evaluations
from .result_table import ResultTable
from .wording import percent

ALPHA = 0.05
MOST_COMPARED = 8
MOST_GRID_SPEAKERS = 24


@dataclass(frozen=True)
class Verdict:
    """What ``compare`` says of the systems on clean speech."""

    every_pair: Comparison
    first: str
    against_first: Comparison | None
    """The planned comparison of each with the first; None for two systems, where it is the same."""


@dataclass(frozen=True)
class SpeakerGrid:
    """Speakers against systems, the speakers who fare worst first."""

    systems: Sequence[str]
    rows: Sequence[tuple[str, int, Sequence[tuple[float, float]]]]
    """Each speaker's name and clips, and for each system the accuracy and a shade from 0 to 1."""
    speakers: int


def contenders(result: RunResult) -> list[Evaluation]:
    """The evaluations on clean speech. Of a learning curve, only that with the most examples."""
    clean = result.under(result.best.condition)
    most = max(e.swept.get(SHOTS, 0) for e in clean)
    return [e for e in clean if e.swept.get(SHOTS, 0) == most]


def verdict(result: RunResult) -> Verdict | None:
    first, *others = entries = contenders(result)
    # Testing only the best of many, and correcting only for those, would flatter them.
    if not 1 < len(entries) <= MOST_COMPARED:
        return None
    known = result.speakers_known
    planned = compare_evaluations(entries, first.system, ALPHA, known) if len(others) > 1 else None
    return Verdict(compare_evaluations(entries, None, ALPHA, known), first.system, planned)


def speaker_grid(result: RunResult) -> SpeakerGrid | None:
    shown = sorted(contenders(result), key=lambda e: -e.accuracy)[:MOST_COMPARED]
    if len(shown) < 2 or not shown[0].has_speakers:
        return None
    columns, clips = [e.per_speaker for e in shown], shown[0].speaker_clips
    names = sorted(clips, key=lambda name: (sum(own[name] for own in columns), name))
    names = names[:MOST_GRID_SPEAKERS]
    worst = max(1 - own[name] for own in columns for name in names) or 1
    rows = [
        (name, clips[name], [(own[name], (1 - own[name]) / worst) for own in columns])
        for name in names
    ]
    return SpeakerGrid([e.system for e in shown], rows, len(clips))


def cost_table(result: RunResult) -> ResultTable:
    rows = [
        (
            e.system,
            percent(e.accuracy),
            _rounded(e.cost.recognition_ms),
            _rounded(e.cost.training_s),
            _size(e.cost.model_bytes)
            + f" + {_size(e.cost.pretrained_bytes)}" * bool(e.cost.pretrained_bytes),
        )
        for e in contenders(result)
        if e.cost
    ]
    header = ("System", "Accuracy", "ms a clip", "Training, s", "Model")
    return ResultTable("Cost, in processor time on one core", header, rows)


def cost_figures(result: RunResult) -> list[svg.Figure]:
    """Accuracy against the time to recognise a clip, with a colour for each family of systems."""
    timed = [
        (e, e.cost.recognition_ms) for e in contenders(result) if e.cost and e.cost.recognition_ms
    ]
    if len(timed) < 2:
        return []
    families: dict[str, list[tuple[Evaluation, float]]] = {}
    for pair in sorted(timed, key=lambda pair: -pair[0].accuracy):
        families.setdefault(pair[0].family, []).append(pair)
    series = [
        svg.Series(name, [(ms, e.accuracy) for e, ms in own], False, [e.interval for e, _ in own])
        for name, own in list(families.items())[: svg.COLOURS]
    ]
    powers = [math.log10(ms) for _, ms in timed]
    decades = range(math.floor(min(powers) - 0.05), math.ceil(max(powers) + 0.05) + 1)
    ticks = [(10.0**power, f"{10.0**power:,g}") for power in decades]
    x = svg.Axis("Milliseconds a clip", ticks, ticks[0][0], ticks[-1][0], logarithmic=True)
    y = svg.share_axis(
        "Accuracy", [end for line in series for own in line.intervals for end in own]
    )
    note = "Up and to the left is better. The bars are 95% intervals."
    return [svg.Figure("Accuracy against time", svg.line_chart(series, x, y), note)]


def _rounded(value: float | None) -> str:
    """To two digits, since timings vary by more than the third."""
    return "" if value is None else f"{float(f'{value:.2g}'):,f}".rstrip("0").rstrip(".")


def _size(count: int | None) -> str:
    if not count:
        return "" if count is None else "0"
    return f"{_rounded(count / 1e3)} kB" if count < 1e6 else f"{_rounded(count / 1e6)} MB"
