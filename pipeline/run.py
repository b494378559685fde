"""Running an experiment, from its options to its run folder."""

import platform
import time
from collections.abc import Sequence
from importlib import metadata
from typing import Any

from ..cluster.progress import Progress
from ..storage.runs import RunFolder
from .conditions import plan_conditions
from .dataset import (
    DEFAULT_PROTOCOL,
    Dataset,
    load_dataset,
    protocol_of,
    read_corpora,
    unknown_words,
)
from .execution import open_runner
from .experiment import Execution, Experiment
from .graphs.plan import Planned, Planner
from .graphs.scoring import Outcome
from .ingestion import Ingested
from .reports.run_folder import write_run
from .result import CorpusSummary, Evaluation, Result
from .systems import System, frozen, resolve_systems
from .vocabulary import build_vocabulary

_PACKAGES = ("wordbench", "dask", "numba", "numpy", "scipy", "soundfile", "soxr", "zarr")


def run_experiment(
    experiment: Experiment, execution: Execution, progress: Progress, client: Any = None
) -> Result:
    started = time.perf_counter()
    systems = resolve_systems(experiment)
    protocol = protocol_of(experiment)
    corpora = read_corpora(experiment, systems)
    if protocol is not None:
        protocol.splits(corpora[0].clips, experiment.seed)  # Raises if it cannot apply.
    recognizers = [recognizer for system in systems for recognizer in system.recognizers]
    vocabulary, warnings = build_vocabulary(
        experiment,
        {clip.word for clip in corpora[0].clips},
        {clip.word for clip in corpora[-1].clips},
        any(recognizer.needs_lexicon for recognizer in recognizers),
    )
    folder = RunFolder.claim(execution.out) if execution.out else None

    with open_runner(execution, progress, client) as runner:
        snrs_db, seed = experiment.snrs_db, experiment.seed
        conditions = plan_conditions(runner.workspace, experiment.test_noise, snrs_db, seed)
        dataset = load_dataset(experiment, corpora, runner, execution.chunk_size)
        planner = Planner(
            runner.workspace,
            vocabulary,
            precomputed=corpora[0].precomputed,
            snrs_db=snrs_db,
            seed=seed,
            chunk_size=execution.chunk_size,
        )
        planned = planner.evaluation(systems, conditions, dataset.folds)
        outcomes = runner.compute([plan.job for plan in planned])

    warnings += [*dataset.warnings, *unknown_words(dataset.folds, vocabulary, systems)]
    result = Result(
        evaluations=[
            _evaluation(plan, outcome, vocabulary.words)
            for plan, outcome in zip(planned, outcomes, strict=True)
        ],
        corpora=[_summary(corpus) for corpus in dataset.corpora],
        protocol="test" if protocol is None else experiment.protocol or DEFAULT_PROTOCOL,
        vocabulary_size=len(vocabulary),
        experiment=frozen(experiment).to_toml(),
        skipped=dataset.skipped,
        warnings=list(dict.fromkeys(warnings + _method_warnings(systems, dataset))),
        groups=_groups(dataset),
        stage_seconds=progress.seconds,
        wall_seconds=time.perf_counter() - started,
        versions={"python": platform.python_version()}
        | {name: metadata.version(name) for name in _PACKAGES},
    )
    if folder is not None:
        write_run(folder, result)
    return result


def _evaluation(plan: Planned, outcome: Outcome, words: Sequence[str]) -> Evaluation:
    system, condition = plan.system, plan.condition
    predictions = sorted(outcome.predictions(plan.clips(), words), key=lambda row: row.path)
    described = (system.recipe, system.family, system.swept, condition.noise, condition.snr_db)
    return Evaluation(system.name, condition.name, predictions, outcome.tally, *described)


def _summary(ingested: Ingested) -> CorpusSummary:
    clips = [recording.clip for recording in ingested.recordings]
    return CorpusSummary(
        location=ingested.corpus.location,
        layout=ingested.corpus.layout,
        fingerprint=ingested.fingerprint,
        clips=len(clips),
        speakers=len({clip.speaker for clip in clips}),
        words=len({clip.word for clip in clips}),
        synthetic=ingested.corpus.synthetic,
    )


def _method_warnings(systems: Sequence[System], dataset: Dataset) -> list[str]:
    rate_hz = min(r.rate_hz for corpus in dataset.corpora for r in corpus.recordings)
    return [
        warning
        for system in systems
        for recognizer in system.recognizers
        for warning in recognizer.warnings(rate_hz)
    ]


def _groups(dataset: Dataset) -> dict[str, dict[str, str]]:
    groups: dict[str, dict[str, str]] = {}
    for fold in dataset.folds:
        for recording in fold.test:
            for column, value in recording.clip.groups.items():
                groups.setdefault(column, {})[recording.clip.path] = value
    return groups
