"""What is in a corpus, for ``wordbench inspect``."""

import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from rich.table import Table

from ...stages.features.quality import QUIET_DB
from ..common.messages import counted, listed
from ..data.bandwidth import bandwidth_warnings
from ..data.ingestion import Ingested
from ..data.recordings import Recording, Recordings
from ..data.set_ingestion import FrameChunk
from ..data.sound_checks import Finding
from .terminal import console, table

ROWS = 12
EXAMPLES = 5


def print_inspection(ingested: Ingested, findings: Sequence[Finding], everything: bool) -> None:
    """Long lists are cut short unless ``everything`` is asked for."""
    out, recordings = console(), ingested.recordings
    for line in _summary(ingested, findings):
        out.print(line, soft_wrap=True)
    shortened = False
    known = ingested.corpus.speakers_known
    tables = (("speaker", "word"), ("word", "speaker")) if known else (("word", ""),)
    for noun, other in tables if recordings else ():
        by_label = _by_label(recordings, noun)
        shortened |= len(by_label) > ROWS
        out.print()
        out.print(_labels(by_label, noun, other, None if everything else ROWS))
    problems = [problem for problem in _problems(ingested, findings) if problem[1]]
    for heading, items in problems:
        shortened |= len(items) > EXAMPLES
        out.print(f"\n{heading} ({len(items):,}):", soft_wrap=True)
        for item in items if everything else items[:EXAMPLES]:
            out.print(f"  {item}", soft_wrap=True)
        if not everything and len(items) > EXAMPLES:
            out.print(f"  and {len(items) - EXAMPLES:,} more")
    warnings = [*ingested.corpus.warnings, *ingested.warnings, *bandwidth_warnings([recordings])]
    if not known:
        warnings.append(
            "The speakers are unknown, so no figure on this corpus will hold for new speakers. "
            "Name them in a manifest or with --pattern."
        )
    for warning in warnings:
        out.print(f"\nWarning: {warning}", soft_wrap=True)
    if not problems and not warnings:
        out.print("\nNo problems found.")
    if shortened and not everything:
        out.print("\n--all prints the lists in full.")


def _summary(ingested: Ingested, findings: Sequence[Finding]) -> Iterator[str]:
    corpus, recordings = ingested.corpus, ingested.recordings
    clips = [recording.clip for recording in recordings]
    yield f"{corpus.location} ({corpus.layout}{', synthetic speech' if corpus.synthetic else ''})"
    speakers = counted(len({clip.speaker for clip in clips}), "speaker")
    yield (
        f"{counted(len(clips), 'readable clip')}, "
        f"{speakers if corpus.speakers_known else 'speakers unknown'}, "
        f"{counted(len({clip.word for clip in clips}), 'word')}"
    )
    if not recordings:
        return
    lengths = [_length(recording) for recording in recordings]
    if corpus.precomputed:
        yield f"Precomputed features: {_spread(lengths, 'frames', 0)}"
        if (found := corpus.feature_set) and found.rate_hz:
            held = [f"{name} ({own['name']})" for name, own in found.streams.items() if own]
            yield f"Written for {found.attributes.get('system')}: {', '.join(held)}"
    else:
        yield f"Clips: {_spread(lengths, 's', 2)}; {sum(lengths) / 60:,.1f} minutes in all"
        if speech_s := [finding.speech_s for finding in findings if finding.speech_s]:
            yield f"Speech in them: {_spread(speech_s, 's', 2)}"
        yield f"Rates: {_tallied(f'{recording.rate_hz / 1000:g} kHz' for recording in recordings)}"
    if any(clip.split for clip in clips):
        yield f"Splits: {_tallied(clip.split or 'none' for clip in clips)}"
    for group in dict.fromkeys(name for clip in clips for name in clip.groups):
        yield f"Group {group}: {_tallied(c.groups[group] for c in clips if group in c.groups)}"


def _length(recording: Recording) -> float:
    """In seconds, or in frames for precomputed features."""
    return recording.length / (recording.rate_hz if _is_audio(recording) else 1)


def _is_audio(recording: Recording) -> bool:
    return not isinstance(recording.chunk, FrameChunk)


def _spread(values: Sequence[float], unit: str, places: int) -> str:
    low, middle, high = (f"{pick(values):.{places}f}" for pick in (min, statistics.median, max))
    return f"{low} to {high} {unit}, median {middle}"


def _tallied(values: Iterable[str]) -> str:
    return listed([f"{value} ({count:,})" for value, count in Counter(values).most_common()], 8)


def _by_label(recordings: Recordings, noun: str) -> dict[str, list[Recording]]:
    by_label: dict[str, list[Recording]] = {}
    for recording in recordings:
        by_label.setdefault(getattr(recording.clip, noun), []).append(recording)
    return by_label


def _labels(by_label: dict[str, list[Recording]], noun: str, other: str, most: int | None) -> Table:
    """Those with fewest clips come first: a mistyped label is a rare one."""
    ordered = sorted(by_label.items(), key=lambda pair: (len(pair[1]), pair[0]))
    is_audio = _is_audio(ordered[0][1][0])
    measures = ["median s", "bandwidth kHz"] if is_audio else ["median frames"]
    made = table([noun], ["clips", *([f"{other}s"] if other else []), *measures])
    for label, own in ordered[:most]:
        others = [f"{len({getattr(r.clip, other) for r in own}):,}"] if other else []
        length = statistics.median(map(_length, own))
        width_khz = statistics.median_high(recording.bandwidth_hz for recording in own) / 1000
        cells = [f"{length:.2f}", f"{width_khz:.3g}"] if is_audio else [f"{length:.0f}"]
        made.add_row(label, f"{len(own):,}", *others, *cells)
    if most is not None and len(ordered) > most:
        made.caption = f"and {len(ordered) - most:,} more, none with fewer clips"
    return made


def _problems(ingested: Ingested, findings: Sequence[Finding]) -> Iterator[tuple[str, list[str]]]:
    """Each kind of problem, and the clips or words that have it."""
    recordings = ingested.recordings
    yield "Skipped", [f"{entry.path}: {entry.reason}" for entry in ingested.skipped]
    found = [(r.clip.path, finding) for r, finding in zip(recordings, findings, strict=False)]
    silent = [path for path, finding in found if not finding.speech_s]
    silent += [recording.clip.path for recording in recordings if not recording.length]
    yield "No speech found; each counts as a rejection", silent
    quiet = [(path, f.peak_db) for path, f in found if f.speech_s and f.peak_db < QUIET_DB]
    yield "Very quiet, but used", [f"{path}: peak {level:.0f} dBFS" for path, level in quiet]
    yield "Clipped, but used", [path for path, finding in found if finding.clipped]
    yield "Identical sound under several names", _twins(recordings, set(silent))
    by_word = _by_label(recordings, "word")
    if len({recording.clip.speaker for recording in recordings}) > 1:
        lone = [word for word, own in by_word.items() if len({r.clip.speaker for r in own}) == 1]
        yield "Words of one speaker only, errors for a template system on new speakers", lone
    splits = {word: {recording.clip.split for recording in own} for word, own in by_word.items()}
    if any("train" in own for own in splits.values()):
        unseen = [word for word, own in splits.items() if "test" in own and "train" not in own]
        yield "Test words that the train split lacks, errors for a template system", unseen


def _twins(recordings: Recordings, silent: set[str]) -> list[str]:
    by_sound: dict[str, list[str]] = {}
    for recording in recordings:
        if recording.clip.path not in silent:
            by_sound.setdefault(recording.sound, []).append(recording.clip.path)
    return [listed(paths) for paths in by_sound.values() if len(paths) > 1]
