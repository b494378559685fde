"""Small charts as inline SVG. All text is escaped here, and the page's style sheet colours them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from markupsafe import Markup, escape

from ..results.intervals import Interval

WIDTH, HEIGHT = 460, 270
LEFT, RIGHT, TOP, BOTTOM = 58, 22, 12, 44
COLOURS = 9
MARKED_POINTS = 25


@dataclass(frozen=True)
class Axis:
    title: str
    ticks: Sequence[tuple[float, str]]
    low: float
    high: float
    logarithmic: bool = False

    def share(self, value: float) -> float:
        """How far along the axis a value lies."""
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class Series:
    name: str
    points: Sequence[tuple[float, float]]
    joined: bool = True
    intervals: Sequence[Interval] = ()
    """For each point, drawn as a vertical bar."""


class Figure(NamedTuple):
    title: str
    chart: Markup
    note: str = ""


def linear_axis(title: str, values: Sequence[float], least_step: float = 0.0) -> Axis:
    """With round ticks that enclose the values."""
    rough = max((max(values) - min(values)) / 5, least_step) or 1.0
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * 0.999)
    last = math.ceil(max(values) / step - 1e-9)
    first = math.floor(min(values) / step + 1e-9)
    if first == last:
        first, last = (first - 1, last) if first > 0 else (first, last + 1)
    ticks = [(n * step, f"{n * step:,g}") for n in range(first, last + 1)]
    return Axis(title, ticks, first * step, last * step)


def share_axis(title: str, shares: Sequence[float]) -> Axis:
    axis = linear_axis(title, shares, 0.005)
    ticks = [(value, f"{100 * value:g}%") for value, _ in axis.ticks]
    return Axis(title, ticks, axis.low, axis.high)


def ratio_axis(title: str, highest: int) -> Axis:
    """From 1, on a logarithmic scale."""
    factors = (1, 2, 5) if highest <= 200 else (1,)
    values = [f * 10**power for power in range(7) for f in factors if f * 10**power <= highest]
    return Axis(title, [(value, f"{value:,}") for value in values], 1, max(highest, 2), True)


def named_axis(title: str, names: Sequence[str]) -> Axis:
    """With the names at 0, 1, 2 and so on."""
    every = math.ceil(len(names) / 12)
    room = 60 * every // len(names)
    shown = [name if len(name) <= room else f"…{name[1 - room :]}" for name in names]
    return Axis(title, list(enumerate(shown))[::every], -0.5, len(names) - 0.5)


def line_chart(series: Sequence[Series], x: Axis, y: Axis) -> Markup:
    """At most ``COLOURS`` series, with a legend if they are several."""
    marks = []
    for number, line in enumerate(series):
        places = [(_x(x, a), _y(y, b)) for a, b in line.points]
        marks.append(f'<g class="series c{number}"><title>{escape(line.name)}</title>')
        for (at, _), ends in zip(places, line.intervals, strict=False):
            marks.append(f'<path class="reach" d="M{at} {_y(y, ends.low)}V{_y(y, ends.high)}"/>')
        if line.joined:
            marks.append(f'<polyline points="{" ".join(f"{a},{b}" for a, b in places)}"/>')
        if len(places) <= MARKED_POINTS or not line.joined:
            marks += [f'<circle cx="{a}" cy="{b}" r="3.2"/>' for a, b in places]
        marks.append("</g>")
    keys = "".join(f'<li class="c{n}">{escape(line.name)}</li>' for n, line in enumerate(series))
    legend = f'<ul class="legend">{keys}</ul>' if len(series) > 1 else ""
    return Markup(_frame(x, y, marks) + legend)


def histogram(counts: Sequence[int], x: Axis, title: str) -> Markup:
    """Bars of equal width that fill the axis."""
    y, width = linear_axis(title, [0, *counts], 1), (WIDTH - LEFT - RIGHT) / len(counts)
    bars = [
        f'<rect class="bar" x="{LEFT + number * width + 1:.1f}" y="{_y(y, count)}" '
        f'width="{width - 2:.1f}" height="{_y(y, 0) - _y(y, count):.1f}">'
        f"<title>{count:,}</title></rect>"
        for number, count in enumerate(counts)
    ]
    return Markup(_frame(x, y, bars))


def whisker_axis(intervals: Iterable[Interval]) -> Axis:
    """The scale that a table's whiskers share: round figures that just hold them all."""
    return share_axis("", [end for interval in intervals for end in interval])


def whisker(share: float, interval: Interval, axis: Axis) -> Markup:
    """A share and its interval along the axis, for a table's cell."""
    low, at, high = (min(max(axis.share(x), 0), 1) for x in (interval.low, share, interval.high))
    return Markup(
        '<svg class="whisker" aria-hidden="true"><line class="scale" x2="100%" y1="7" y2="7"/>'
        f'<line x1="{low:.1%}" x2="{high:.1%}" y1="7" y2="7"/>'
        f'<circle cx="{at:.1%}" cy="7" r="3.6"/></svg>'
    )


def _x(axis: Axis, value: float) -> float:
    return round(LEFT + axis.share(value) * (WIDTH - LEFT - RIGHT), 1)


def _y(axis: Axis, value: float) -> float:
    return round(HEIGHT - BOTTOM - axis.share(value) * (HEIGHT - TOP - BOTTOM), 1)


def _frame(x: Axis, y: Axis, marks: Sequence[str]) -> str:
    floor = HEIGHT - BOTTOM
    parts = [
        f'<svg class="chart" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" '
        f'aria-label="{escape(y.title)} against {escape(x.title)}">'
    ]
    for value, text in y.ticks:
        at = _y(y, value)
        parts.append(
            f'<path class="grid" d="M{LEFT} {at}H{WIDTH - RIGHT}"/>'
            f'<text class="end" x="{LEFT - 7}" y="{at + 4:.1f}">{escape(text)}</text>'
        )
    for value, text in x.ticks:
        at = _x(x, value)
        parts.append(
            f'<path class="tick" d="M{at} {floor}v4"/>'
            f'<text x="{at}" y="{floor + 17}">{escape(text)}</text>'
        )
    parts.append(
        f'<path class="tick" d="M{LEFT} {floor}H{WIDTH - RIGHT}"/>'
        f'<text x="{(LEFT + WIDTH - RIGHT) / 2}" y="{HEIGHT - 6}">{escape(x.title)}</text>'
        f'<text transform="translate(11 {(TOP + floor) / 2}) rotate(-90)">{escape(y.title)}</text>'
    )
    return "".join([*parts, *marks, "</svg>"])
