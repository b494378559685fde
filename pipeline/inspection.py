"""What is in a corpus, for ``wordbench inspect``."""

import statistics
from collections import Counter

from .ingestion import Ingested
from .phrases import counted, listed
from .reports.terminal import console


def print_inspection(ingested: Ingested) -> None:
    out, recordings = console(), ingested.recordings
    out.print(f"{ingested.corpus.location}: {counted(len(recordings), 'readable clip')}")
    for noun in ("speaker", "word"):
        counts = Counter(getattr(recording.clip, noun) for recording in recordings)
        shown = listed([f"{name} ({count})" for name, count in sorted(counts.items())], 20)
        out.print(f"{counted(len(counts), noun)}: {shown}")
    if durations_s := [r.length / r.rate_hz for r in recordings if r.rate_hz]:
        median_s = statistics.median(durations_s)
        out.print(
            f"Seconds: {min(durations_s):.2f} to {max(durations_s):.2f}, median {median_s:.2f}"
        )
    for entry in ingested.skipped:
        out.print(f"Skipped {entry.path}: {entry.reason}")
    for warning in ingested.corpus.warnings:
        out.print(f"Warning: {warning}")
