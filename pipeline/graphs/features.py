"""Feature jobs: one for each chunk, front end and noise condition."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ...stages.arrays import Audio
from ...stages.errors import InputError
from ...stages.features.front_end import NO_SPEECH, Features, FrontEnd, resample
from ...stages.features.noise import mix
from ...storage import ragged
from ...storage.store import Entry, digest
from ..common.errors import blamed_on
from ..data.audio_entries import stored_audio, stored_clips
from ..data.recordings import Chunk
from ..data.set_ingestion import FrameChunk
from ..runtime.jobs import Job
from ..runtime.workspace import Workspace
from .spending import SECONDS, Stopwatch, is_cold, warmed

NOISE_VERSION = 1


@dataclass(frozen=True)
class NoiseCondition:
    """The noise, if any, that is mixed into a clip before its front end."""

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


def clip_seeds(sounds: Sequence[str], seed: int) -> list[int]:
    """Give ``clip_seed(sound, seed)`` for each sound, without the cost of a JSON encoder."""
    return [int(digest(b'["%b", %d]' % (sound.encode(), seed))[:15], 16) for sound in sounds]


class FeatureJobs:
    """Plans the features of chunks under one front end and noise condition, each chunk once.

    A chunk of precomputed features supplies the frames itself. ``siblings`` holds the run's front
    ends that share a pass with this one, by the hash of their identity.
    """

    def __init__(
        self,
        front_end: FrontEnd,
        noise_condition: NoiseCondition,
        siblings: Mapping[str, FrontEnd] | None = None,
    ) -> None:
        self._front_end, self._noise_condition = front_end, noise_condition
        self._siblings = siblings or {}
        self.identity = digest(front_end.identity(), noise_condition.identity())
        self._jobs: dict[Chunk, Job] = {}

    def of(self, chunks: Sequence[Chunk]) -> list[Job]:
        for chunk in chunks:
            if chunk not in self._jobs:
                self._jobs[chunk] = self._job(chunk, self._front_end)
        return [self._jobs[chunk] for chunk in chunks]

    def _job(self, chunk: Chunk, front_end: FrontEnd) -> Job:
        if isinstance(chunk, FrameChunk):
            return chunk.job_for(front_end)
        key, noise = f"features/{digest([self.identity, chunk.sound])}", self._noise_condition
        if len(self._siblings) < 2:
            arguments = (chunk.job.key, front_end, noise)
            return Job("features", key, _extract, arguments, [chunk.job], stored=True)
        # Every sibling names this same job, so it runs once, and only if one of them is missing.
        shared_key = digest(list(self._siblings), noise.identity(), chunk.sound)
        of_all = (chunk.job.key, list(self._siblings.values()), noise)
        shared = Job("features", shared_key, _extract_together, of_all, [chunk.job])
        place = list(self._siblings).index(digest(front_end.identity()))
        return Job("features", key, _pick, (place,), inputs=[shared], stored=True)


def _noise_at(workspace: Workspace, key: str, rate_hz: int) -> Audio:
    return workspace.remember(
        f"{key}@{rate_hz}",
        lambda: resample(stored_audio(workspace.read(key), 0), rate_hz),
        lambda noise: noise.samples.nbytes,
    )


def extract_clips(
    front_ends: Sequence[FrontEnd], clips: Sequence[Audio], names: Sequence[str]
) -> list[list[Features]]:
    """Each front end's features of a batch of clips, from one pass. A failure names its clip."""
    first = front_ends[0]
    with blamed_on(first, f"the clips from {names[0]} on" if names else "no clips"):
        try:
            extracted = first.extract_together(front_ends, clips)
        except InputError:
            raise
        except Exception:
            # Going through the clips one by one finds the one to name.
            for audio, name in zip(clips, names, strict=True):
                with blamed_on(first, name):
                    first.extract(audio)
            raise
        if wrong := {len(own) for own in extracted} - {len(clips)}:
            raise ValueError(f"extract_batch gave {min(wrong)} results for {len(clips)} clips")
        return extracted


def _extract(
    workspace: Workspace, key: str, front_end: FrontEnd, noise_condition: NoiseCondition
) -> Entry:
    return _extract_together(workspace, key, [front_end], noise_condition)[0]


def _pick(_: Workspace, inputs: list[list[Entry]], place: int) -> Entry:
    return inputs[0][place]


def _extract_together(
    workspace: Workspace, key: str, front_ends: Sequence[FrontEnd], noise_condition: NoiseCondition
) -> list[Entry]:
    entry = workspace.read(key)
    about = entry.attributes
    rows = [row for row, problem in enumerate(about["problems"]) if not problem]
    clips = stored_clips(entry, rows)
    if noise_condition.noise is not None:
        sounds = zip(clips, rows, strict=True)
        clips = [noise_condition.apply(workspace, own, about["sounds"][row]) for own, row in sounds]
    names = [about["paths"][row] for row in rows]
    untimed = int(is_cold(front_ends[0]) and len(clips) > 1)
    first = extract_clips(front_ends, clips[:1], names[:1]) if untimed else [[]] * len(front_ends)
    watch = Stopwatch()
    rest = extract_clips(front_ends, clips[1:] if untimed else clips, names[untimed:])
    seconds = watch.seconds(len(clips) - untimed)
    warmed(front_ends[0])
    entries = []
    for pieces in zip(first, rest, strict=True):
        found = dict(zip(rows, chain(*pieces), strict=True))
        every = [found.get(row, NO_SPEECH) for row in range(len(about["problems"]))]
        entries.append(_entry(every, seconds))
    return entries


def _entry(extracted: Sequence[Features], seconds: float) -> Entry:
    frames = [np.asarray(features.frames) for features in extracted]
    # A front end that gives half precision has its frames stored so, at half the size.
    arrays = ragged.pack(
        [f if f.dtype == np.float16 else f.astype(np.float32, copy=False) for f in frames]
    )
    return Entry(
        arrays, {"onsets_s": [float(features.onset_s) for features in extracted], SECONDS: seconds}
    )
