"""Feature jobs: one for each chunk, front end and treatment of the sound."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...stages.arrays import Audio
from ...stages.features.front_end import NO_SPEECH, Features, FrontEnd, resample
from ...stages.features.noise import mix
from ...storage import ragged
from ...storage.store import Entry, digest
from ..common.errors import blamed_on
from ..data.ingestion import stored_audio
from ..data.recordings import Part
from ..runtime.jobs import Job
from ..runtime.workspace import Workspace

NOISE_VERSION = 1


@dataclass(frozen=True)
class Treatment:
    """What is done to a clip before its front end."""

    noise: str | None = None
    """The key of the noise's audio entry."""
    snrs_db: tuple[float, ...] = ()
    """Each clip draws one."""
    seed: int = 0

    def identity(self) -> list[Any]:
        return [NOISE_VERSION, self.noise, self.snrs_db, self.seed] if self.noise else []

    def apply(self, workspace: Workspace, audio: Audio, sound: str) -> Audio:
        if self.noise is None:
            return audio
        # Every ratio gets the same stretch of noise, so that only the level differs.
        seed = clip_seed(sound, self.seed, self.noise)
        noise = _noise_at(workspace, self.noise, audio.rate_hz)
        return mix(audio, noise, self.snrs_db[seed % len(self.snrs_db)], seed)


def clip_seed(sound: str, *salt: Any) -> int:
    """A seed that follows from a clip's content, not from the order of tasks."""
    return int(digest([sound, *salt])[:15], 16)


class FeatureJobs:
    """Plans the features of parts under one front end and treatment, each part once."""

    def __init__(self, front_end: FrontEnd | None, treatment: Treatment) -> None:
        """No front end stands for precomputed features, which ingestion has stored already."""
        self._arguments = (front_end, treatment)
        self.identity = digest(front_end and front_end.identity(), treatment.identity())
        self._jobs: dict[Part, Job] = {}

    def of(self, parts: Sequence[Part]) -> list[Job]:
        if self._arguments[0] is None:
            return [part.job for part in parts]
        for part in parts:
            if part not in self._jobs:
                key = f"features/{digest([self.identity, part.sound])}"
                arguments = (part.job.key, *self._arguments)
                self._jobs[part] = Job(
                    "features", key, _extract, arguments, [part.job], stored=True
                )
        return [self._jobs[part] for part in parts]


def _noise_at(workspace: Workspace, key: str, rate_hz: int) -> Audio:
    return workspace.remember(
        f"{key}@{rate_hz}",
        lambda: resample(stored_audio(workspace.read(key), 0), rate_hz),
        lambda noise: noise.samples.nbytes,
    )


def _extract(workspace: Workspace, key: str, front_end: FrontEnd, treatment: Treatment) -> Entry:
    entry = workspace.read(key)
    about = entry.attributes
    extracted: list[Features] = []
    for row, problem in enumerate(about["problems"]):
        if problem:
            extracted.append(NO_SPEECH)
            continue
        audio = treatment.apply(workspace, stored_audio(entry, row), about["sounds"][row])
        with blamed_on(front_end, about["paths"][row]):
            extracted.append(front_end.extract(audio))
    arrays = ragged.pack([np.asarray(features.frames, np.float32) for features in extracted])
    return Entry(arrays, {"onsets_s": [float(features.onset_s) for features in extracted]})
