"""Running an experiment, from its options to its run folder."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...cluster.progress import Progress
from ...cluster.records import Submission
from ...stages.arrays import Array
from ..common.errors import StageError
from ..common.versions import package_versions
from ..config.experiment import Execution, Experiment
from ..config.overrides import frozen, resolve_systems
from ..config.registry import plugin_versions
from ..config.systems import System
from ..data.candidates import build_vocabulary
from ..data.dataset import (
    Dataset,
    load_dataset,
    protocol_for,
    protocol_of,
    read_corpora,
    unknown_words,
    with_weights,
)
from ..data.ingestion import Ingested
from ..graphs.error_examples import error_examples_job, sample_errors
from ..graphs.noise_conditions import plan_conditions
from ..graphs.plan import Planned, plan_evaluation
from ..graphs.scoring import Outcome
from ..graphs.systems import SystemPlanner
from ..reports.result import Result
from ..reports.run_folder import write_run
from ..results.breakdowns import detailed
from ..results.result import CorpusSummary, ErrorExample, Evaluation
from ..runtime.execution import open_runner
from ..runtime.large_runs import ready_for_many_clips
from ..runtime.occupancy import occupied
from ..runtime.runner import Runner

MOST_ERROR_EXAMPLES = 24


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
    corpora = read_corpora(experiment, systems)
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
        with open_runner(execution, progress, client, models) as runner:
            snrs_db, seed = experiment.snrs_db, experiment.seed
            conditions = plan_conditions(runner.workspace, experiment.test_noise, snrs_db, seed)
            dataset = load_dataset(experiment, corpora, protocol, runner, execution.chunk_size)
            planner = SystemPlanner(
                runner.workspace,
                vocabulary,
                systems,
                precomputed=corpora[0].precomputed,
                snrs_db=snrs_db,
                seed=seed,
                chunk_size=execution.chunk_size,
            )
            planned = plan_evaluation(planner, systems, conditions, dataset.folds)
            evaluations = _evaluations(planned, runner, vocabulary.words, seed)
            warnings += [*dataset.warnings, *unknown_words(dataset.folds, vocabulary, systems)]
            result = Result(
                evaluations=evaluations,
                corpora=[_summary(corpus) for corpus in dataset.corpora],
                protocol="test" if protocol is None else str(protocol),
                vocabulary_size=len(vocabulary),
                experiment=frozen(experiment).to_toml(),
                skipped=dataset.skipped,
                warnings=list(dict.fromkeys(warnings + _method_warnings(systems, dataset))),
                groups=_groups(dataset),
            )
            if folder is not None:
                with_audio = execution.audio and not corpora[0].precomputed
                result = _with_error_examples(result, planned, runner, with_audio)

        result = replace(
            result,
            stage_seconds=dict(progress.seconds),
            wall_seconds=time.perf_counter() - started,
            versions=package_versions(models) | plugins,
        )
        if folder is not None:
            write_run(folder, result)
    return result


def _evaluations(
    planned: Sequence[Planned], runner: Runner, words: Sequence[str], seed: int
) -> list[Evaluation]:
    outcomes: list[Outcome] = runner.compute([plan.job for plan in planned])
    clips = sorted(planned[0].clips(), key=lambda clip: clip.path)
    orders: dict[bool, Array] = {}  # Adaptation is all that changes the order of the batches.
    evaluations = []
    for plan, outcome in zip(planned, outcomes, strict=True):
        system, condition = plan.system, plan.condition
        if system.adapt not in orders:
            batches = (batch for fold in plan.folds for batch in fold.batches)
            paths = (clip.path for batch in batches for clip in batch.recordings.clips())
            orders[system.adapt] = np.argsort(np.fromiter(paths, object), kind="stable")
        evaluations.append(
            Evaluation(
                system.name,
                condition.name,
                outcome.predictions(clips, words, orders[system.adapt]),
                outcome.tally,
                recipe=system.recipe,
                pretrained=tuple(dict.fromkeys(model.model for model in system.pretrained)),
                family=system.family,
                swept=system.swept,
                noise=condition.noise,
                snr_db=condition.snr_db,
                vocabulary_size=len(words),
                seed=seed,
            )
        )
    return evaluations


def _with_error_examples(
    result: Result, planned: Sequence[Planned], runner: Runner, with_audio: bool
) -> Result:
    """Add sample errors of the leading evaluations; a sweep's runners-up get none."""
    leaders: dict[tuple[str, str], Evaluation] = {}
    for evaluation in detailed(result):
        leaders.setdefault((evaluation.family, evaluation.condition), evaluation)
    shown = [e for e in leaders.values() if e.correct < e.clips][: MOST_ERROR_EXAMPLES // 4]
    if not shown:
        return result
    count = min(MOST_ERROR_EXAMPLES // 2, MOST_ERROR_EXAMPLES // len(shown))
    errors = {(e.system, e.condition): sample_errors(e, count) for e in shown}
    plans = {(plan.system.name, plan.condition.name): plan for plan in planned}
    try:
        values = runner.compute(
            [error_examples_job(plans[k], errors[k], with_audio) for k in errors]
        )
    except StageError as error:
        return replace(result, warnings=[*result.warnings, f"The report shows no errors: {error}"])
    exhibits = {
        key: tuple(ErrorExample.of(value[row.path]) for row in errors[key])
        for key, value in zip(errors, values, strict=True)
    }
    evaluations = [
        replace(e, exhibits=exhibits.get((e.system, e.condition), ())) for e in result.evaluations
    ]
    return replace(result, evaluations=evaluations)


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
