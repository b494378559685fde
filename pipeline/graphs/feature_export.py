"""The jobs that copy a corpus's features from the store into one data set."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...stages.arrays import Array, offsets_of
from ...stages.errors import InputError
from ...storage import ragged
from ...storage.feature_sets.layout import UNFINISHED
from ...storage.feature_sets.writing import ArrayPlan
from ...storage.store import digest
from ..data.set_ingestion import frames_checksum
from ..runtime.jobs import Job
from ..runtime.workspace import Workspace


@dataclass(frozen=True)
class Survey:
    """What the writer must know of one chunk before any frame has a place. Each row is a clip."""

    lengths: Mapping[str, Array]
    """By stream, as are ``onsets_s`` and ``kinds``."""
    onsets_s: Mapping[str, Array]
    kinds: Mapping[str, tuple[int, str] | None]
    """The number of dimensions and their type; None where no clip has frames."""
    checksums: Array
    phone_times: Sequence[str]
    """As JSON; no rows at all where the corpus has none."""


def survey_job(audio: Job, features: Mapping[str, Job]) -> Job:
    keys = {stream: job.key for stream, job in features.items()}
    needs = [audio, *features.values()]
    return Job("survey", digest("survey", audio.key, keys), _survey, (audio.key, keys), needs)


def frames_plan(
    stream: str, surveys: Sequence[Survey], dimensions: tuple[str, str], about: Mapping[str, Any]
) -> ArrayPlan:
    kinds = {kind for survey in surveys if (kind := survey.kinds[stream])}
    if not kinds:
        raise InputError("No clip holds speech: `wordbench inspect` shows what is in the corpus.")
    if len(widths := sorted({dims for dims, _ in kinds})) > 1:
        raise InputError(
            f"The front end {about['front_end']['name']} gave frames of both {widths[0]} and "
            f"{widths[1]} dimensions, which one array cannot hold."
        )
    shape = (sum(int(survey.lengths[stream].sum()) for survey in surveys), widths[0])
    return ArrayPlan.of_frames(stream, shape, max(dtype for _, dtype in kinds), dimensions, about)


def write_jobs(
    location: str, plan: str, array: ArrayPlan, features: Sequence[Job], surveys: Sequence[Survey]
) -> list[Job]:
    """One job for each file of an array. Each file has one writer, as Zarr requires."""
    ends = offsets_of(int(survey.lengths[array.name].sum()) for survey in surveys)
    jobs = []
    for number in range(array.file_count):
        rows = array.rows(number)
        first, last = np.searchsorted(ends, [rows.start, rows.stop - 1], "right") - 1
        needs = features[first : last + 1]
        arguments = (location, array, number, [job.key for job in needs], rows.start - ends[first])
        key, files = digest(plan, array.name, number), [f"{location}/{UNFINISHED}"]
        jobs.append(Job("write", key, _write, arguments, needs, files=files))
    return jobs


def _survey(workspace: Workspace, audio: str, keys: Mapping[str, str]) -> Survey:
    about = workspace.attributes(audio)
    lengths, onsets_s, kinds = {}, {}, {}
    checksums = np.zeros(len(about["paths"]), np.int64)
    for stream in sorted(keys):
        entry = workspace.read(keys[stream])
        frames = entry.arrays["frames"]
        lengths[stream] = np.diff(entry.arrays["offsets"]).astype(np.int32)
        onsets_s[stream] = np.array(entry.attributes["onsets_s"])
        kinds[stream] = (frames.shape[1], frames.dtype.name) if len(frames) else None
        for row, running in enumerate(checksums.tolist()):
            checksums[row] = frames_checksum(ragged.sequence(entry.arrays, row), running)
    times = [json.dumps(own) if own else "" for own in about.get("phone_times", ())]
    return Survey(lengths, onsets_s, kinds, checksums, times)


def _write(
    workspace: Workspace, location: str, array: ArrayPlan, number: int, keys: list[str], skip: int
) -> bool:
    """Fill one file from consecutive entries, after ``skip`` frames. Say if it needed writing."""
    if array.is_written(location, number):
        return False
    rows = array.rows(number)
    values = np.empty((rows.stop - rows.start, array.shape[1]), array.dtype)
    filled = 0
    for key in keys:
        frames = workspace.read(key).arrays["frames"][skip:][: len(values) - filled]
        if len(frames):
            values[filled : filled + len(frames)] = frames
        filled, skip = filled + len(frames), 0
    if filled < len(values):
        raise InputError(
            f"The store's features changed while {location} was written: give the command again."
        )
    array.write(location, number, values)
    return True
