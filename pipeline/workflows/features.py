"""Writing a corpus's features as one Zarr data set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...cluster.progress import Progress
from ...stages.errors import InputError
from ...stages.features.front_end import FrontEnd
from ...stages.training import FEATURES
from ...storage.corpora.speakers import false_labels
from ...storage.feature_sets import layout, writing
from ...storage.feature_sets.layout import MAIN, of_stream
from ...storage.feature_sets.writing import ArrayPlan
from ...storage.store import digest
from ..common.messages import counted
from ..common.versions import package_versions
from ..config.experiment import Execution, Experiment, parse_options
from ..config.overrides import resolve_systems
from ..config.systems import System
from ..data.dataset import ingest_checked, read_with
from ..data.ingestion import Ingested
from ..data.stored_frames import describe
from ..graphs.feature_columns import ClipTable, free_name
from ..graphs.feature_export import Survey, frames_plan, survey_job, write_jobs
from ..graphs.features import FeatureJobs, NoiseCondition
from ..runtime.execution import open_runner

_OPTIONS = frozenset(("corpus", "system", "set", "preselect", "recipes", "strict")) | {
    "pattern",
    "encoding",
    "channel",
    "speaker_labels",
    *Execution.model_fields,
}


@dataclass(frozen=True)
class FeatureSummary:
    """What ``features`` wrote."""

    location: str
    clips: int
    """The usable clips, including those without speech."""
    without_speech: int
    skipped: int
    shapes: Mapping[str, tuple[int, ...]]
    """The ``(frames, dims)`` of each array of frames, by its name."""
    files_written: int
    """The files of frames that this call wrote. An earlier one may have left the others."""
    warnings: Sequence[str]


def write_features(
    options: Mapping[str, Any], progress: Progress, client: Any = None
) -> FeatureSummary:
    """Compute every front end of the named systems, and write the frames to ``out``."""
    experiment, execution, out = _checked(options)
    systems = resolve_systems(experiment)
    writing.check_writable(out)
    corpus = read_with(experiment, experiment.corpus, execution.store)
    if corpus.precomputed:
        raise InputError(f"{corpus.location} holds features already: name a corpus of audio.")
    systems = [system.with_weights(progress.say) for system in systems]
    models = [model for system in systems for model in system.pretrained]
    with open_runner(execution, progress, client, models) as runner:
        ingested = ingest_checked(corpus, experiment, runner, execution.chunk_size)
        rate_hz, chunks = (
            int(ingested.recordings.column("rate_hz").min()),
            ingested.recordings.chunks(),
        )
        front_ends = _streams(systems, rate_hz)
        features = {
            name: _feature_jobs(own, front_ends).of(chunks) for name, own in front_ends.items()
        }
        surveys: list[Survey] = runner.compute(
            [
                survey_job(chunk.job, {name: jobs[at] for name, jobs in features.items()})
                for at, chunk in enumerate(chunks)
            ]
        )
        about = {name: _stream_attributes(own) for name, own in front_ends.items()}
        frames = [
            frames_plan(name, surveys, (of_stream(name, "frame"), of_stream(name, "dim")), own)
            for name, own in about.items()
        ]
        table = ClipTable(ingested, surveys)
        columns = list(table.columns(list(front_ends)))
        arrays = [*frames, *(array for array, _ in columns)]
        # The checksums are in the plan, so a file that is kept holds the very frames of this run.
        plan = digest(
            [[array.name, array.shape, array.dtype, array.file_rows] for array in arrays],
            *(survey.checksums.tobytes() for survey in surveys),
        )
        writing.begin(out, plan, arrays)
        written = runner.compute(
            [job for a in frames for job in write_jobs(out, plan, a, features[a.name], surveys)]
        )
    for array, values in columns:
        writing.write_column(out, array, values())
    attributes = {
        layout.FORMAT_KEY: layout.FORMAT,
        **about[MAIN],
        "system": systems[0].name,
        "recipe": systems[0].recipe,
        "rate_hz": rate_hz,
        "fingerprint": ingested.fingerprint,
        "synthetic": corpus.synthetic,
        "speakers_known": corpus.speakers_known,
        "speakers_trusted": corpus.speakers_known and bool(false_labels(corpus.clips)),
        "versions": package_versions(models),
    }
    writing.finish(out, plan, arrays, attributes)
    return FeatureSummary(
        location=out,
        clips=len(ingested.recordings),
        without_speech=int(np.count_nonzero(table.usable([s.lengths[MAIN] for s in surveys]) == 0)),
        skipped=len(ingested.skipped),
        shapes={array.name: array.shape for array in frames},
        files_written=sum(written),
        warnings=[*corpus.warnings, *ingested.warnings, *_warnings(systems, ingested, frames)],
    )


def _checked(options: Mapping[str, Any]) -> tuple[Experiment, Execution, str]:
    experiment, execution = parse_options(options, "In the options")
    if unused := [name for name, value in options.items() if value and name not in _OPTIONS]:
        raise InputError(f"features trains and tests nothing, so it takes no {unused[0]}.")
    if not execution.out:
        raise InputError("Name the data set to write, as in --out words.zarr.")
    return experiment, execution, execution.out


def _streams(systems: Sequence[System], rate_hz: int) -> dict[str, FrontEnd]:
    """Each distinct front end, by the name of its array. The first system's own comes first."""
    streams: dict[str, FrontEnd] = {}
    for recognizer in (recognizer for system in systems for recognizer in system.recognizers):
        named = recognizer.front_ends(rate_hz)
        for stream in sorted(named, key=lambda stream: stream != FEATURES):
            if describe(named[stream]) not in map(describe, streams.values()):
                wanted = type(named[stream]).__name__.lower() if stream == FEATURES else stream
                name = free_name(f"{MAIN}_{wanted}", streams) if streams else MAIN
                streams[name] = named[stream]
    return streams


def _feature_jobs(front_end: FrontEnd, front_ends: Mapping[str, FrontEnd]) -> FeatureJobs:
    shared = front_end.shared_pass()
    siblings = [own for own in front_ends.values() if shared and own.shared_pass() == shared]
    return FeatureJobs(front_end, NoiseCondition(), {digest(s.identity()): s for s in siblings})


def _stream_attributes(front_end: FrontEnd) -> dict[str, Any]:
    shift_ms = getattr(front_end, "frame_shift_ms", None)
    return {"front_end": describe(front_end), "frame_shift_ms": shift_ms}


def _warnings(
    systems: Sequence[System], ingested: Ingested, frames: Sequence[ArrayPlan]
) -> list[str]:
    warnings = [
        f"The array {array.name} has one dimension. If that is the waveform, as for a system that "
        "does its own analysis, the data set holds the voices themselves."
        for array in frames
        if array.shape[1] == 1
    ]
    rates_hz = np.unique(ingested.recordings.column("rate_hz")).tolist()
    if len({digest(list(map(describe, _streams(systems, hz).values()))) for hz in rates_hz}) > 1:
        warnings.append(
            f"The corpus has {counted(len(rates_hz), 'sampling rate')}, and all clips are analysed "
            f"as for the lowest, {rates_hz[0]:,} Hz. On the audio, a fold that trains on no clip "
            "of that rate uses a higher one, and gives other figures."
        )
    return warnings
