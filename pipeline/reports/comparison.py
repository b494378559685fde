"""Paired tests of systems on the same clips, and what they show in plain sentences."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from ...stages.errors import InputError
from ..common.messages import closest, counted, listed
from ..results.breakdowns import paired_counts, paired_interval
from ..results.intervals import Interval
from ..results.open_set import USUAL_RATES
from ..results.result import Evaluation
from ..results.significance import (
    binomial_p,
    fewest_speakers,
    holm,
    rank_by_size,
    speakers_needed,
    wilcoxon_p,
)
from .result_table import ResultTable
from .wording import UNKNOWN_SPEAKERS, percent, points, rate_name

MOST_PAIRS = 300
MOST_SENTENCES = 6
_P_VALUES = ("mcnemar_p", "wilcoxon_p", "sign_p")
_CLAIMS = (
    "better than {}",
    "better than {} on these clips, though that is not shown for new speakers",
    "not clearly better than {}",
)


@dataclass(frozen=True)
class Pair:
    """Two systems under one condition; ``first`` is at least as accurate as ``second``."""

    first: str
    second: str
    condition: str
    accuracies: tuple[float, float]
    interval: Interval
    """For the difference, over speakers, and widened for the number of pairs."""
    clips_won: tuple[int, int]
    """The clips that only the first got right, and those that only the second did."""
    speakers_won: tuple[int, int]
    speakers: int
    """0 when they are unknown. Only the clips are tested then."""
    mcnemar_p: float
    """Like the other two, two-sided and corrected by Holm's method."""
    wilcoxon_p: float | None
    sign_p: float | None
    speakers_agree: bool
    """Whether Wilcoxon's ranks lean the same way as the pooled clips."""
    alpha: float
    speakers_needed: int | None = None
    """About how many speakers like these would show this difference, four times out of five."""

    @property
    def difference(self) -> float:
        return self.accuracies[0] - self.accuracies[1]

    @property
    def significant(self) -> bool:
        """Whether the first is shown to be better for new speakers."""
        return self._speakers_differ and self.speakers_agree and self.interval.low > 0

    @property
    def _speakers_differ(self) -> bool:
        return self.wilcoxon_p is not None and self.wilcoxon_p < self.alpha

    @property
    def verdict(self) -> str:
        first, second = self.first, self.second
        figures = f"{percent(self.accuracies[0])} against {percent(self.accuracies[1])}"
        ahead = f"ahead for {self.speakers_won[0]:,} of {counted(self.speakers, 'speaker')}"
        if not any(self.clips_won) and not self.difference:
            return f"{first} and {second} are right on exactly the same clips."
        if self.significant:
            return f"{first} is better than {second}: {figures}, and {ahead}."
        if self._speakers_differ and not self.speakers_agree:
            return (
                f"The evidence is divided: {first} has {figures} over all clips, but {second} is "
                f"better for {self.speakers_won[1]:,} of {counted(self.speakers, 'speaker')}."
            )
        if self.mcnemar_p < self.alpha and not self.speakers:
            return (
                f"{first} is better than {second} on these clips ({figures}), but the speakers are "
                "unknown, so that does not hold for new speakers."
            )
        if self.mcnemar_p < self.alpha:
            return (
                f"{first} is better than {second} on these clips ({figures}, {ahead}), but that "
                "is not enough to show that it would be for new speakers."
            )
        return f"There is no clear difference between {first} and {second} ({figures})."


@dataclass(frozen=True, repr=False)
class Comparison:
    """The paired tests that ``compare`` made, with notes on what limits them."""

    pairs: Sequence[Pair]
    notes: Sequence[str]

    @property
    def speakers_known(self) -> bool:
        return self.pairs[0].speakers > 0

    @property
    def conclusion(self) -> str:
        """One plain sentence about the most accurate system under the first condition."""
        pairs = [pair for pair in self.pairs if pair.condition == self.pairs[0].condition]
        if len(pairs) == 1:
            return pairs[0].verdict
        best = max(pairs, key=lambda pair: pair.accuracies[0])
        own = [pair for pair in pairs if pair.first == best.first]
        rivals: dict[str, list[str]] = {claim: [] for claim in _CLAIMS}
        for pair in own:
            strength = 0 if pair.significant else 1 if pair.mcnemar_p < pair.alpha else 2
            rivals[_CLAIMS[strength]].append(pair.second)
        claims = [
            claim.format(" and ".join(names) if len(names) < 3 else counted(len(names), "system"))
            for claim, names in rivals.items()
            if names
        ]
        lead = f"{best.first} is the most accurate ({percent(best.accuracies[0])})"
        return f"{lead}: it is {'; it is '.join(claims)}."

    @property
    def outlook(self) -> str:
        """How many speakers would settle what the conclusion leaves open; empty if nothing is."""
        pairs = [pair for pair in self.pairs if pair.condition == self.pairs[0].condition]
        best = max(pairs, key=lambda pair: pair.accuracies[0]).first
        unsettled = [pair for pair in pairs if pair.first == best and not pair.significant]
        needs = [
            f"about {max(pair.speakers_needed, pair.speakers + 1):,} speakers against {pair.second}"
            for pair in unsettled
            if pair.speakers_needed
        ]
        lead = f"If the differences stay as they are, showing {best} better would take"
        return f"{lead} {listed(needs, 4)}." if needs else ""

    def table(self, short_names: Mapping[str, str] | None = None) -> ResultTable:
        def name(system: str) -> str:
            return short_names[system] if short_names else system

        several = len({pair.condition for pair in self.pairs}) > 1
        rows = [
            (
                f"{name(pair.first)} / {name(pair.second)}" + f", {pair.condition}" * several,
                points(pair.difference),
                " to ".join(map(points, pair.interval)),
                *map(_probability, _p_values(pair)),
            )
            for pair in self.pairs
        ]
        level = f"{100 * (1 - self.pairs[0].alpha):g}% interval"
        title = "Differences in accuracy, with p-values"
        title += f" corrected for {len(rows):,} pairs" if len(rows) > 1 else ""
        if not self.speakers_known:
            title += f"; {UNKNOWN_SPEAKERS}"
        tests = ("McNemar", "Wilcoxon", "Sign") if self.speakers_known else ("McNemar",)
        return ResultTable(title, ("Systems", "Points", level, *tests), rows)

    def __repr__(self) -> str:
        return f"<Comparison of {counted(len(self.pairs), 'pair')}: {self.conclusion}>"


def compare_evaluations(
    entries: Sequence[Evaluation], baseline: str | None, alpha: float, known: bool
) -> Comparison:
    """Test every pair, or each against ``baseline``. ``known`` says whether the speakers are."""
    notes = []
    rivals = [
        (one, other)
        for condition in dict.fromkeys(e.condition for e in entries)
        for one, other in _rivals([e for e in entries if e.condition == condition], baseline)
    ]
    names = list(dict.fromkeys(e.system for e in entries))
    if baseline is not None and baseline not in names:
        raise InputError(f"There is no system {baseline!r} to compare: {closest(baseline, names)}")
    if not rivals:
        raise InputError(f"There is only {names[0]} to compare: give a second run.")
    if len(rivals) > MOST_PAIRS:
        raise InputError(
            f"These runs make {len(rivals):,} pairs, and the limit is {MOST_PAIRS}: name one "
            "system with --baseline, or compare fewer."
        )
    if alone := {e.condition for e in entries} - {one.condition for one, _ in rivals}:
        notes.append(f"Left out, with no pair to compare: {listed(sorted(alone))}.")
    if entries[0].open_set:
        notes.append(
            "Accuracy counts turning an unknown word away as right, at each system's own threshold."
        )
        notes += [
            sentence for pair in rivals[:MOST_SENTENCES] for sentence in _at_equal_rates(*pair)
        ]
    pairs = [_pair(one, other, alpha, len(rivals), known) for one, other in rivals]
    if not known:
        notes.append(f"Only the clips are tested: {UNKNOWN_SPEAKERS}.")
    else:
        notes += _too_few_speakers(pairs[0].speakers, len(pairs), alpha, names, baseline)
    corrected = zip(*map(holm, zip(*map(_p_values, pairs), strict=True)), strict=True)
    pairs = [
        replace(pair, **dict[str, Any](zip(_P_VALUES, values, strict=False)))
        for pair, values in zip(pairs, corrected, strict=True)
    ]
    return Comparison(pairs, notes)


def _too_few_speakers(
    speakers: int, pairs: int, alpha: float, names: Sequence[str], baseline: str | None
) -> list[str]:
    if speakers >= fewest_speakers(alpha / pairs):
        return []
    note = (
        f"With {counted(speakers, 'speaker')} and {counted(pairs, 'pair')}, no test on speakers "
        f"can reach p < {alpha:g}, however large the difference: that takes "
        f"{fewest_speakers(alpha / pairs)}."
    )
    if baseline is None and len(names) > 2:
        planned = fewest_speakers(alpha / (pairs * 2 / len(names)))
        note += (
            " A planned comparison of each system with the first "
            f"(--baseline {shlex.quote(names[0])}) takes {planned}, and one of two systems alone "
            f"{fewest_speakers(alpha)}."
        )
    return [note]


def _at_equal_rates(first: Evaluation, second: Evaluation) -> list[str]:
    """How two open-set systems differ once their thresholds let in the same share of negatives."""
    assert first.open_set and second.open_set
    far = first.open_set.far or USUAL_RATES[-1]
    if (difference := first.open_set.keywords_over(second.open_set, far)) is None:
        return []
    low, high = map(points, difference.interval)
    noisy = f" in {first.condition}" if first.noise else ""
    return [
        f"At {rate_name(far)} false accepts on the test clips{noisy}, the keywords of "
        f"{first.system} less those of {second.system} come to {points(difference.value)} points "
        f"({low} to {high})."
    ]


def _p_values(pair: Pair) -> list[float]:
    return [p for name in _P_VALUES if (p := getattr(pair, name)) is not None]


def _rivals(
    entries: Sequence[Evaluation], baseline: str | None
) -> list[tuple[Evaluation, Evaluation]]:
    ranked = sorted(entries, key=lambda e: -e.correct)
    return [(a, b) for a, b in combinations(ranked, 2) if baseline in (None, a.system, b.system)]


def _pair(
    first: Evaluation, second: Evaluation, alpha: float, pair_count: int, known: bool
) -> Pair:
    # Means over episodes, rounded so that equal ones tie.
    gained, lost, clips = (counts.round(9) for counts in paired_counts(first, second))
    differences = ((gained - lost) / clips)[gained != lost]
    signed_ranks = rank_by_size(differences)
    clips_won = (round(gained.sum()), round(lost.sum()))
    speakers_won = (int((gained > lost).sum()), int((gained < lost).sum()))
    return Pair(
        first=first.system,
        second=second.system,
        condition=first.condition,
        accuracies=(first.accuracy, second.accuracy),
        interval=paired_interval(first, second, 1 - alpha / pair_count),
        clips_won=clips_won,
        speakers_won=speakers_won if known else (0, 0),
        speakers=len(clips) if known else 0,
        mcnemar_p=binomial_p(*clips_won),
        wilcoxon_p=wilcoxon_p(signed_ranks) if known else None,
        sign_p=binomial_p(*speakers_won) if known else None,
        speakers_agree=known and bool(signed_ranks.sum() > 0),
        alpha=alpha,
        speakers_needed=speakers_needed((gained - lost) / clips, alpha / pair_count)
        if known
        else None,
    )


def _probability(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"
