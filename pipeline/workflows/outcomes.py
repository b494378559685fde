"""From what an evaluation's jobs return to its evaluations, suspect labels and error examples."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from ...stages.arrays import Array
from ...stages.vocabulary import Vocabulary
from ..common.errors import StageError
from ..config.systems import System
from ..graphs.error_examples import error_examples_job, sample_errors, worst_false_accepts
from ..graphs.plan import Planned
from ..graphs.scoring import Outcome
from ..graphs.spending import Spent
from ..reports.result import Result
from ..results.breakdowns import detailed
from ..results.open_set import OpenSet
from ..results.result import SHOTS, Cost, ErrorExample, Evaluation
from ..results.suspects import Suspect, find_suspects
from ..results.tally import Prediction
from ..runtime.runner import Runner

MOST_ERROR_EXAMPLES = 24
MOST_FALSE_ACCEPTS = 6
MOST_SUSPECTS_HEARD = 12


def evaluations_of(
    planned: Sequence[Planned],
    runner: Runner,
    vocabulary: Vocabulary,
    seed: int,
    far: float | None,
    precomputed: bool,
) -> tuple[list[Evaluation], list[Suspect]]:
    """Run the plans. Each system's most accurate evaluation on clean speech judges the labels."""
    outcomes: list[Outcome] = runner.compute([plan.job for plan in planned])
    clips = planned[0].clips(None if far is None else vocabulary.index)
    clips.sort(key=attrgetter("path"))
    clips.sort(key=attrgetter("episode"))
    orders: dict[bool, Array] = {}  # Adaptation is all that changes the order of the batches.
    evaluations, judges = [], dict[str, tuple[Evaluation, Array]]()
    for plan, outcome in zip(planned, outcomes, strict=True):
        system, condition = plan.system, plan.condition
        if system.adapt not in orders:
            orders[system.adapt] = _order(plan)
        predictions = outcome.predictions(clips, vocabulary.words, orders[system.adapt])
        thresholds = sorted(outcome.thresholds, key=lambda own: (own.episode, own.fold))
        evaluation = Evaluation(
            plan.name,
            condition.name,
            predictions,
            outcome.tally,
            recipe=system.recipe,
            family=system.family,
            swept={**system.swept, SHOTS: plan.shots} if plan.shots else system.swept,
            noise=condition.noise,
            snr_db=condition.snr_db,
            vocabulary_size=len(vocabulary),
            seed=seed,
            pretrained=tuple(dict.fromkeys(model.model for model in system.pretrained)),
            open_set=None if far is None else OpenSet(predictions, seed, far, thresholds),
            cost=_cost(system, outcome.spent, precomputed),
        )
        evaluations.append(evaluation)
        leader = judges.get(system.family)
        if condition.noise is None and not (leader and leader[0].accuracy >= evaluation.accuracy):
            judges[system.family] = (evaluation, outcome.answers["doubt"][orders[system.adapt]])
    return evaluations, find_suspects([(e.predictions, doubts) for e, doubts in judges.values()])


def _cost(system: System, batches: Sequence[Sequence[Spent]], precomputed: bool) -> Cost:
    """The median batch's time for a clip, and the quickest fold's for training.

    The first fold of a process also compiles the kernels, which is no cost of the system.
    """
    rows = []
    for models in batches:
        features_s, matching_s, training_s, clips, size = np.transpose(models)
        features_s = np.zeros(len(models)) if precomputed else features_s
        rows.append(
            np.sum([features_s + matching_s, training_s + clips * features_s, size], axis=1)
        )
    clip_s, fold_s, size = (column[~np.isnan(column)] for column in np.transpose(rows))
    weights = {model.checksum: model for model in system.pretrained if not precomputed}
    files = (file for model in weights.values() for file in model.checkpoint().weight_files)
    return Cost(
        round(1000 * float(np.median(clip_s)), 4) if len(clip_s) else None,
        round(float(fold_s.min()), 4) if len(fold_s) else None,
        int(np.median(size)) if len(size) else None,
        sum(file.stat().st_size for file in files),
    )


def _order(plan: Planned) -> Array:
    """What sorts the answers of a plan's batches by episode and path."""
    batches = [(fold.episode, batch) for fold in plan.folds for batch in fold.batches]
    paths = (clip.path for _, batch in batches for clip in batch.recordings.clips())
    by_path = np.argsort(np.fromiter(paths, object), kind="stable")
    episodes = np.repeat([e for e, _ in batches], [len(batch.recordings) for _, batch in batches])
    return by_path[np.argsort(episodes[by_path], kind="stable")]


def with_error_examples(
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
    errors = {
        (e.system, e.condition): [
            *sample_errors(e, count),
            *worst_false_accepts(e, MOST_FALSE_ACCEPTS),
        ]
        for e in shown
    }
    plans = {(plan.name, plan.condition.name): plan for plan in planned}
    jobs = [error_examples_job(plans[key], rows, with_audio) for key, rows in errors.items()]
    heard = result.suspects[: MOST_SUSPECTS_HEARD * with_audio]
    # Without words, the job gives the sound alone.
    jobs.append(
        error_examples_job(planned[0], [Prediction("", s.path, "", "", "") for s in heard], True)
    )
    try:
        *values, sounds = runner.compute(jobs)
    except StageError as error:
        return replace(result, warnings=[*result.warnings, f"The report shows no errors: {error}"])
    exhibits = {
        key: tuple(ErrorExample.of(value[row.path]) for row in errors[key])
        for key, value in zip(errors, values, strict=True)
    }
    evaluations = [
        replace(e, exhibits=exhibits.get((e.system, e.condition), ())) for e in result.evaluations
    ]
    suspects = [s._replace(wav=sounds[s.path]["wav"]) for s in heard]
    return replace(
        result, evaluations=evaluations, suspects=[*suspects, *result.suspects[len(heard) :]]
    )
