"""What a look at every clip's sound finds: speech, level and clipping."""

from dataclasses import dataclass

from ...stages.features.endpoints import Endpoints
from ...stages.features.quality import is_clipped, peak_db
from ...storage.store import digest
from ..runtime.jobs import Job
from ..runtime.runner import Runner
from ..runtime.workspace import Workspace
from .audio_entries import stored_audio
from .ingestion import Ingested


@dataclass(frozen=True, slots=True)
class Finding:
    speech_s: float
    """How long the speech lasts under the default endpoint detector; 0 if there is none."""
    peak_db: float
    clipped: bool


def examine(ingested: Ingested, runner: Runner) -> list[Finding]:
    """A finding for each of the corpus's recordings, in their order; none for features."""
    if ingested.corpus.precomputed or not ingested.recordings:
        return []
    parts = ingested.recordings.chunks()
    jobs = [
        Job("inspect", digest("inspect", part.job.key), _examine, (part.job.key,), [part.job])
        for part in parts
    ]
    found = dict(zip(parts, runner.compute(jobs), strict=True))
    return [found[recording.chunk][recording.row] for recording in ingested.recordings]


def _examine(workspace: Workspace, key: str) -> dict[int, Finding]:
    entry, endpoints = workspace.read(key), Endpoints()
    findings = {}
    for row, problem in enumerate(entry.attributes["problems"]):
        if not problem:
            audio = stored_audio(entry, row)
            speech = endpoints.find(audio)
            speech_s = speech.audio.duration_s if speech else 0.0
            findings[row] = Finding(speech_s, peak_db(audio), is_clipped(audio))
    return findings
