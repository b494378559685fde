"""Whether one system is really better than another, from their answers on the same clips."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from ...stages.errors import InputError
from ...storage import locations
from ...storage.locations import Location
from ..common.messages import closest, counted, listed
from ..reports.result_table import ResultTable
from ..reports.run_folder import load_run
from ..reports.wording import UNKNOWN_SPEAKERS, percent, points, rate_name
from ..results.breakdowns import paired_counts, paired_interval
from ..results.intervals import Interval
from ..results.open_set import USUAL_RATES
from ..results.result import Evaluation, RunResult
from ..results.significance import binomial_p, holm, wilcoxon_p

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


def compare(
    *runs: RunResult | Location, baseline: str | None = None, alpha: float = 0.05
) -> Comparison:
    """Test whether systems really differ, pair by pair and condition by condition.

    Args:
        *runs: Results or run folders that tested the same clips.
        baseline: The system to test each other one against. Without it, every pair is tested.
        alpha: The significance level, which holds for all the pairs together.

    Returns:
        The tests of each pair, and a conclusion in one sentence.

    Raises:
        InputError: The runs tested different clips, or there is no pair to compare.
    """
    if not 0 < alpha < 1:
        raise InputError(f"alpha cannot be {alpha!r}; it should lie between 0 and 1, such as 0.05.")
    if not runs:
        raise InputError("Give compare two runs, or one with several systems.")
    results = [run if isinstance(run, RunResult) else load_run(run) for run in runs]
    titles = _titles(runs)
    notes = [
        note
        for title, result in zip(titles[1:], results[1:], strict=True)
        for note in _check_same_clips(titles[0], results[0], title, result)
    ]
    entries = _named(titles, results)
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
    if any(result.synthetic for result in results):
        notes.append("These figures are for synthetic speech.")
    if entries[0].open_set:
        notes.append(
            "Accuracy counts turning an unknown word away as right, at each system's own threshold."
        )
        notes += [
            sentence for pair in rivals[:MOST_SENTENCES] for sentence in _at_equal_rates(*pair)
        ]
    known = all(result.speakers_known for result in results)
    pairs = [_pair(one, other, alpha, len(rivals), known) for one, other in rivals]
    if not known:
        notes.append(f"Only the clips are tested: {UNKNOWN_SPEAKERS}.")
    elif 2 * len(pairs) * 0.5 ** pairs[0].speakers >= alpha:
        notes.append(
            f"With {counted(pairs[0].speakers, 'speaker')} and {counted(len(pairs), 'pair')}, no "
            f"test on speakers can reach p < {alpha:g}, however large the difference."
        )
    corrected = zip(*map(holm, zip(*map(_p_values, pairs), strict=True)), strict=True)
    pairs = [
        replace(pair, **dict[str, Any](zip(_P_VALUES, values, strict=False)))
        for pair, values in zip(pairs, corrected, strict=True)
    ]
    return Comparison(pairs, notes)


def _at_equal_rates(first: Evaluation, second: Evaluation) -> list[str]:
    """How two open-set systems differ once their thresholds let in the same share of negatives."""
    assert first.open_set and second.open_set
    far = first.open_set.far or USUAL_RATES[-1]
    if (difference := first.open_set.keywords_over(second.open_set, far)) is None:
        return []
    low, high = map(points, difference.interval)
    return [
        f"At {rate_name(far)} false accepts on the test clips, {first.system} gets "
        f"{points(difference.value)} points of keywords over {second.system} (95% interval {low} "
        f"to {high}; {first.condition})."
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
    from scipy import stats

    # Means over episodes, rounded so that equal ones tie.
    gained, lost, clips = (counts.round(9) for counts in paired_counts(first, second))
    differences = ((gained - lost) / clips)[gained != lost]
    signed_ranks = np.sign(differences) * stats.rankdata(np.abs(differences))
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
    )


def _titles(runs: Sequence[RunResult | Location]) -> list[str]:
    """The shortest way to tell the runs apart."""
    numbered = [f"run {number}" for number in range(1, len(runs) + 1)]
    for name in (locations.name, os.fspath):
        titles = [
            n if isinstance(r, RunResult) else name(r) for n, r in zip(numbered, runs, strict=True)
        ]
        if len(set(titles)) == len(titles):
            return titles
    return numbered


def _named(titles: Sequence[str], results: Sequence[RunResult]) -> list[Evaluation]:
    """Every evaluation, with its run's title before a name that several runs use."""
    names = [name for result in results for name in {e.system for e in result.evaluations}]
    return [
        replace(e, system=f"{title}:{e.system}") if names.count(e.system) > 1 else e
        for title, result in zip(titles, results, strict=True)
        for e in result.evaluations
    ]


def _check_same_clips(
    title: str, result: RunResult, other_title: str, other: RunResult
) -> list[str]:
    """Refuse runs that cannot be paired, and note what else differs between them."""
    both = f"{title} and {other_title}"
    firsts = [run.evaluations[0] for run in (result, other)]
    clips, other_clips = (e.predictions.clips[: e.clips] for e in firsts)
    named = result.best.has_speakers and other.best.has_speakers
    labels, other_labels = (
        {clip.path: (clip.speaker if named else "", clip.word) for clip in c}
        for c in (clips, other_clips)
    )
    if apart := sorted(labels.keys() ^ other_labels.keys()):
        raise InputError(
            f"{both} tested different clips ({len(labels):,} and {len(other_labels):,}, of which "
            f"{len(labels.keys() & other_labels.keys()):,} are shared; {apart[0]} is only in "
            f"{title if apart[0] in labels else other_title}): evaluate both on one test set."
        )
    if changed := [path for path in labels if labels[path] != other_labels[path]]:
        said = [
            f"{word!r} by {who}" if who else repr(word)
            for who, word in (labels[changed[0]], other_labels[changed[0]])
        ]
        raise InputError(
            f"{both} label {counted(len(changed), 'clip')} differently ({changed[0]} is "
            f"{said[0]} in one and {said[1]} in the other): evaluate both on one test set."
        )
    if [clip.known for clip in clips] != [clip.known for clip in other_clips]:
        raise InputError(
            f"{both} turn different words away: evaluate both with one --vocabulary, and both "
            "with or without --open-set."
        )
    if len({e.episodes for e in firsts} - {1}) > 1:
        raise InputError(
            f"{both} have different numbers of episodes: give both the same --episodes."
        )
    one, two = result.corpora[-1], other.corpora[-1]
    alike = one.clips == two.clips and not (one.precomputed or two.precomputed)
    if alike and one.fingerprint and two.fingerprint and one.fingerprint != two.fingerprint:
        raise InputError(
            f"{both} name the same clips, but the sound differs (fingerprints "
            f"{one.fingerprint[:8]} and {two.fingerprint[:8]}): evaluate both on one copy."
        )
    notes = []
    if result.experiment and other.experiment:
        if [clip.fold for clip in clips] != [clip.fold for clip in other_clips]:
            notes.append(f"{both} have different folds, so their training clips differ too.")
        if result.vocabulary_size != other.vocabulary_size:
            sizes = f"{result.vocabulary_size:,} and {other.vocabulary_size:,}"
            notes.append(f"{both} choose among {sizes} words.")
    return notes


def _probability(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"
