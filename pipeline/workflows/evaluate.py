"""Running an experiment, from its options to its run folder."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...cluster.progress import Progress
from ...cluster.records import Submission
from ..common.versions import package_versions
from ..config.experiment import Execution, Experiment
from ..config.overrides import frozen, resolve_systems
from ..config.registry import plugin_versions
from ..config.systems import System
from ..data.candidates import build_vocabulary
from ..data.dataset import (
    Dataset,
    load_dataset,
    models_to_run,
    protocol_for,
    protocol_of,
    read_corpora,
    unknown_words,
    with_weights,
)
from ..data.episodes import folds_by_shots
from ..data.ingestion import Ingested
from ..graphs.noise_conditions import plan_conditions
from ..graphs.plan import plan_evaluation
from ..graphs.systems import SystemPlanner
from ..graphs.thresholds import threshold_warnings
from ..reports.result import Result
from ..reports.run_folder import write_run
from ..results.result import CorpusSummary, Evaluation
from ..runtime.execution import open_runner
from ..runtime.large_runs import ready_for_many_clips
from ..runtime.occupancy import occupied
from .outcomes import evaluations_of, with_error_examples


@ready_for_many_clips()
def run_experiment(
    experiment: Experiment,
    execution: Execution,
    progress: Progress,
    client: Any = None,
    submitted: Submission | None = None,
) -> Result:
    started = time.perf_counter()
    systems = resolve_systems(experiment)
    protocol_of(experiment)  # Raises if it is mistyped.
    corpora = read_corpora(experiment, systems, execution.store)
    protocol = protocol_for(experiment, corpora[0], systems)
    if protocol is not None:
        protocol.splits(corpora[0].clips, experiment.seed)  # Raises if it cannot apply.
    systems = with_weights(systems, corpora[0], progress.say)
    models = [model for system in systems for model in system.pretrained]
    plugins = plugin_versions(r for system in systems for r in system.recognizers)
    vocabulary, warnings = build_vocabulary(
        experiment,
        {clip.word for clip in corpora[0].clips},
        {clip.word for clip in corpora[-1].clips},
        systems,
    )

    with occupied(execution.out, progress, submitted) as folder:
        with open_runner(execution, progress, client, models_to_run(systems, corpora[0])) as runner:
            snrs_db, seed = experiment.snrs_db, experiment.seed
            conditions = plan_conditions(runner.workspace, experiment.test_noise, snrs_db, seed)
            dataset = load_dataset(experiment, corpora, protocol, runner, execution.chunk_size)
            planner = SystemPlanner(
                runner.workspace,
                vocabulary,
                systems,
                snrs_db=snrs_db,
                seed=seed,
                chunk_size=execution.chunk_size,
            )
            warnings += dataset.warnings
            warnings += unknown_words(dataset.folds, vocabulary, systems, experiment.open_set)
            folds, about_shots = folds_by_shots(dataset.folds, experiment, vocabulary, systems)
            far = experiment.false_accept_rate
            planned = plan_evaluation(planner, systems, conditions, folds, far)
            evaluations, suspects = evaluations_of(
                planned, runner, vocabulary, seed, far, corpora[0].precomputed
            )
            warnings += about_shots + threshold_warnings(
                far, [t for e in evaluations if e.open_set for t in e.open_set.thresholds]
            )
            warnings += _open_set_warnings(evaluations)
            result = Result(
                evaluations=evaluations,
                corpora=[_summary(corpus) for corpus in dataset.corpora],
                protocol="test" if protocol is None else str(protocol),
                vocabulary_size=len(vocabulary),
                experiment=frozen(experiment).to_toml(),
                skipped=dataset.skipped,
                warnings=list(dict.fromkeys(warnings + _method_warnings(systems, dataset))),
                groups=_groups(dataset),
                suspects=suspects,
            )
            if folder is not None:
                with_audio = execution.audio and not corpora[0].precomputed
                result = with_error_examples(result, planned, runner, with_audio)

        result = replace(
            result,
            stage_seconds=dict(progress.seconds),
            wall_seconds=time.perf_counter() - started,
            versions=package_versions(models) | plugins,
        )
        if folder is not None:
            write_run(folder, result)
    return result


def _summary(ingested: Ingested) -> CorpusSummary:
    recordings = ingested.recordings
    return CorpusSummary(
        location=ingested.corpus.location,
        layout=ingested.corpus.layout,
        fingerprint=ingested.fingerprint,
        clips=len(recordings),
        speakers=len(recordings.labels("speaker")) if ingested.corpus.speakers_known else 0,
        words=len(recordings.labels("word")),
        synthetic=ingested.corpus.synthetic,
        precomputed=ingested.corpus.precomputed,
    )


def _open_set_warnings(evaluations: Sequence[Evaluation]) -> list[str]:
    """Those of each system at its best: loud noise or a single example may well make it fail."""
    best = {e.family: e.open_set for e in sorted(evaluations, key=lambda e: e.accuracy)}
    return [warning for name, own in best.items() if own for warning in own.warnings(name)]


def _method_warnings(systems: Sequence[System], dataset: Dataset) -> list[str]:
    rate_hz = min(int(corpus.recordings.column("rate_hz").min()) for corpus in dataset.corpora)
    warnings = [
        warning
        for system in systems
        for recognizer in system.recognizers
        for warning in recognizer.warnings(rate_hz)
    ]
    if any(system.adapt for system in systems) and not dataset.corpora[-1].corpus.speakers_known:
        warnings.append("Without speaker labels, adaptation takes all test clips for one person's.")
    return warnings


def _groups(dataset: Dataset) -> dict[str, dict[str, str]]:
    groups: dict[str, dict[str, str]] = {}
    for fold in dataset.folds:
        for clip in fold.test.clips():
            for column, value in clip.groups.items():
                groups.setdefault(column, {})[clip.path] = value
    return groups
