"""Whether one system is really better than another, from their answers on the same clips."""

import os
from collections.abc import Sequence
from dataclasses import replace

from ...stages.errors import InputError
from ...storage import locations
from ...storage.locations import Location
from ..common.messages import counted
from ..reports.comparison import Comparison, compare_evaluations
from ..reports.run_folder import load_run
from ..results.result import Evaluation, RunResult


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
    if any(result.synthetic for result in results):
        notes.append("These figures are for synthetic speech.")
    known = all(result.speakers_known for result in results)
    found = compare_evaluations(entries, baseline, alpha, known)
    return replace(found, notes=[*notes, *found.notes])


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
