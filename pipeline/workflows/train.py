"""Training one system on a whole corpus, to keep."""

import tomllib
from collections.abc import Mapping
from typing import Any

from ...cluster.progress import Progress
from ...stages.errors import InputError
from ...storage import locations
from ...storage.models import check_replaceable
from ...storage.runs import RunFolder
from ..common.messages import counted, listed
from ..config.experiment import Execution, Experiment, merge_options, parse_options
from ..config.overrides import resolve_systems
from ..data.candidates import build_vocabulary
from ..data.dataset import ingest_checked, models_to_run, read_corpora, with_weights
from ..data.episodes import on_keywords
from ..data.protocols import Fold
from ..data.stored_frames import holds_frames_for
from ..graphs.systems import SystemPlanner
from ..graphs.thresholds import ThresholdPlanner, read_threshold, threshold_warnings
from ..graphs.training import load_model
from ..reports.run_folder import load_run
from ..runtime.execution import open_runner
from ..runtime.jobs import Job
from ..runtime.large_runs import ready_for_many_clips
from .recognize import Model, check_plugins

_ONLY_FOR_TESTS = ("test", "protocol", "test_noise", "sweep", "shots", "episodes")


def train_from_options(
    options: Mapping[str, Any], allow_plugins: bool, progress: Progress, client: Any = None
) -> Model:
    """Train on the ``corpus``, which may be a run folder: then its corpus and best system."""
    for name in _ONLY_FOR_TESTS:
        if options.get(name):
            raise InputError(f"train tests nothing, so it takes no {name}: use evaluate.")
    experiment, execution = parse_options(options, "In the options")
    if _is_run(experiment.corpus):
        saved = _winner(experiment, allow_plugins)
        given = {name: value for name, value in options.items() if name not in ("corpus", "system")}
        experiment, execution = parse_options(merge_options(saved, given), "In the run")
    return _train(experiment, execution, progress, client)


def _is_run(location: str) -> bool:
    folder = RunFolder(location)
    return folder.is_finished() and locations.exists(folder.path("predictions.csv"))


def _winner(given: Experiment, allow_plugins: bool) -> dict[str, Any]:
    """The options that train a run's best system, or the one that was named."""
    result = load_run(given.corpus)
    if not result.experiment:
        raise InputError(f"{given.corpus} holds predictions made elsewhere: name a corpus.")
    if len(given.system) > 1:
        raise InputError("A model holds one system: give --system once.")
    chosen = result.select(given.system[0]) if given.system else result.best
    check_plugins(chosen.recipe, f"The system {chosen.system}", allow_plugins)
    dropped = {"format", *_ONLY_FOR_TESTS, *(() if chosen.recipe.get("train_noise") else ["snr"])}
    saved = {k: v for k, v in tomllib.loads(result.experiment).items() if k not in dropped}
    return saved | {"system": [chosen.system], "recipes": {chosen.system: dict(chosen.recipe)}}


@ready_for_many_clips()
def _train(experiment: Experiment, execution: Execution, progress: Progress, client: Any) -> Model:
    system, *others = resolve_systems(experiment)
    if others:
        raise InputError("A model holds one system: give --system once.")
    if execution.out:
        check_replaceable(execution.out)
    (corpus,) = read_corpora(experiment, [system], execution.store)
    labels = {clip.word for clip in corpus.clips}
    (system,) = with_weights([system], corpus, progress.say)
    vocabulary, warnings = build_vocabulary(experiment, labels, labels, [system])

    with open_runner(execution, progress, client, models_to_run([system], corpus)) as runner:
        workspace = runner.workspace
        ingested = ingest_checked(corpus, experiment, runner, execution.chunk_size)
        recordings = ingested.recordings
        planner = SystemPlanner(
            workspace,
            vocabulary,
            [system],
            snrs_db=experiment.snrs_db,
            seed=experiment.seed,
            chunk_size=execution.chunk_size,
        )
        fold, far = Fold("all", recordings, recordings.pick(slice(0))), experiment.false_accept_rate
        if far is not None:
            fold = on_keywords(fold, vocabulary, [system])
        part = planner.training_part(fold.train)
        trained = [planner.train(part, inner) for inner in system.parts().values()]
        stored = [
            [planner.fusion_weights(part, inner)] if inner.members else own.jobs
            for inner, own in zip(system.parts().values(), trained, strict=True)
        ]
        # Read in tasks, where the runner repairs a damaged entry.
        keys = [jobs[0].key if jobs else None for jobs in stored]
        arrays = runner.compute(
            [
                Job("reduce", f"read {key}", load_model, (key,), jobs)
                for key, jobs in zip(keys, stored, strict=True)
            ]
        )
        threshold = None
        if far is not None:
            job = ThresholdPlanner(planner, far).job(system, fold)
            arguments = (job.key, fold.name, 0)
            (found,) = runner.compute(
                [Job("reduce", f"read {job.key}", read_threshold, arguments, [job])]
            )
            threshold = found.value
            warnings += threshold_warnings(far, [found])
        contexts = [own.address.context.load(workspace) for own in trained]
        first = next(iter(recordings))
        dims = workspace.attributes(first.chunk.job.key)["dims"][first.row]

    warnings += [*corpus.warnings, *ingested.warnings]
    warnings += [w for recognizer in system.recognizers for w in recognizer.warnings(part.rate_hz)]
    if skipped := [f"{entry.path}: {entry.reason}" for entry in ingested.skipped]:
        warnings.append(f"Skipped {counted(len(skipped), 'clip')} ({listed(skipped, 3)}).")
    if held_out := sum(recording.clip.split == "test" for recording in recordings):
        warnings.append(f"Training includes {counted(held_out, 'clip')} marked as test.")
    unheard = sorted(set(vocabulary.words) - {recording.clip.word for recording in recordings})
    if unheard and any(r.needs_training and not r.needs_lexicon for r in system.recognizers):
        warnings.append(f"No clip says {listed(unheard)}, so the model never will.")
    # A model that learnt from its front end's own frames can be given recordings.
    from_audio = holds_frames_for(corpus, system) and not ingested.altered
    about = {
        "clips": len(fold.train),
        "speakers": contexts[0].speaker_count if corpus.speakers_known else 0,
        "fingerprint": ingested.fingerprint,
        "synthetic": corpus.synthetic,
        "dims": dims if corpus.precomputed and not from_audio else 0,
    }
    model = Model(system, arrays, contexts, about, list(dict.fromkeys(warnings)), threshold, far)
    if execution.out:
        model.save(execution.out)
    return model
