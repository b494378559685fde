"""How figures and names are worded, the same in every kind of report."""

import json
import re
from typing import Any

from ..common.messages import counted
from ..results.intervals import Interval
from ..results.result import Evaluation, RunResult

UNKNOWN_SPEAKERS = "the speakers are unknown, so the figures do not hold for new speakers"
TWO_SPEAKERS = (
    "There is no useful interval: two test speakers cannot show how much speakers vary. It takes "
    "about six."
)

# Control characters, and the marks that turn the direction of the text after them.
_UNSEEN = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def visible(text: str) -> str:
    """Text that cannot steer a terminal or break a line."""
    return _UNSEEN.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def percent(share: float | None) -> str:
    """To one decimal, but never 100.0% for less than everything or 0.0% for something."""
    if share is None:
        return ""
    return f"{min(max(share, 0.001), 0.999) if 0 < share < 1 else share:.1%}"


def rate_name(share: float) -> str:
    """A rate that was chosen, not measured, such as 5% or 0.1%."""
    return f"{100 * share:g}%"


def number(count: float) -> str:
    """A count of clips. A mean over episodes may have a decimal."""
    return f"{count:,.1f}".removesuffix(".0")


def span(interval: Interval) -> str:
    return f"{100 * interval.low:.1f}-{100 * interval.high:.1f}"


def interval_of(evaluation: Evaluation) -> str:
    """Its interval as a table shows it, or in its place the reason why it tells nothing."""
    return "only 2 speakers" if lacks_interval(evaluation) else span(evaluation.interval)


def lacks_interval(evaluation: Evaluation) -> bool:
    """Whether it has two speakers, who differ so much that the interval tells nothing."""
    return (
        len(evaluation.tally.clips) == 2
        and evaluation.interval.high - evaluation.interval.low > 0.5
    )


def points(difference: float) -> str:
    return f"{100 * difference:+.1f}"


def setting(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)


def measures(evaluation: Evaluation) -> dict[str, str]:
    return {
        name.removesuffix("%").strip(): percent(value) if name.endswith("%") else f"{value:,.2f}"
        for name, value in evaluation.measures.items()
    }


def label(result: RunResult, evaluation: Evaluation) -> str:
    """Its system, and its condition where the run has several."""
    alone = len(result.conditions) == 1
    return evaluation.system if alone else f"{evaluation.system}, {evaluation.condition}"


def scope(result: RunResult) -> str:
    """What was tested, in a line."""
    first = result.evaluations[0]
    speakers = f"{counted(len(first.tally.clips), 'speaker')}, " if first.has_speakers else ""
    episodes = f"; the mean of {counted(first.episodes, 'episode')}" if first.episodes > 1 else ""
    return (
        f"{'Synthetic speech: ' if result.synthetic else ''}{counted(first.clips, 'test clip')}, "
        f"{speakers}{counted(result.vocabulary_size, 'keyword' if first.open_set else 'word')}; "
        f"protocol {result.protocol}{episodes}"
        f"{'' if result.speakers_known else f'; {UNKNOWN_SPEAKERS}'}{pretrained_note(result)}"
    )


def pretrained_note(result: RunResult) -> str:
    """A sentence that names the run's pretrained models, to follow one without its full stop."""
    users: dict[str, dict[str, None]] = {}
    for evaluation in result.evaluations:
        for model in evaluation.pretrained:
            users.setdefault(model, {})[evaluation.family or evaluation.system] = None
    named = "; ".join(f"{model} in {', '.join(systems)}" for model, systems in users.items())
    return named and f". Pretrained models may have heard public corpora in training: {named}"
