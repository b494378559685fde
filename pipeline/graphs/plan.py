"""The whole evaluation as jobs: systems by conditions by folds."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, product

from ..config.systems import System
from ..data.protocols import Fold
from ..results.result import SHOTS
from ..results.tally import TestClip
from ..runtime.jobs import Job, reduce_tree
from .batches import Batch
from .features import FeatureJobs
from .noise_conditions import Condition
from .scoring import Acceptance, Outcome, decide_job, measure_job, rank_measure_job
from .sharing import share_training
from .systems import SystemPlanner, Trial
from .thresholds import ThresholdPlanner
from .training import Trained


@dataclass(frozen=True)
class FoldPlan:
    """One system on one fold under one condition."""

    name: str
    trained: Trained
    streams: Mapping[str, FeatureJobs]
    batches: Sequence[Batch]
    episode: int


@dataclass(frozen=True)
class Planned:
    """One system under one condition. ``job`` gives an ``Outcome`` in the order of ``clips``."""

    system: System
    condition: Condition
    folds: Sequence[FoldPlan]
    job: Job
    shots: int | None

    @property
    def name(self) -> str:
        return self.system.name + (f" {SHOTS}={self.shots}" if self.shots else "")

    def clips(self, keywords: Container[str] | None) -> list[TestClip]:
        return [
            TestClip(
                fold.name,
                clip.path,
                clip.speaker,
                clip.word,
                fold.episode,
                keywords is None or clip.word in keywords,
            )
            for fold in self.folds
            for batch in fold.batches
            for clip in batch.recordings.clips()
        ]


def plan_evaluation(
    planner: SystemPlanner,
    systems: Sequence[System],
    conditions: Sequence[Condition],
    folds_by_shots: Mapping[int | None, Sequence[Fold]],
    far: float | None = None,
) -> list[Planned]:
    """With a false-accept rate ``far``, each fold also sets a threshold for it."""
    planned, thresholds = [], None if far is None else ThresholdPlanner(planner, far)
    for folds in folds_by_shots.values():
        share_training(planner, folds)
    for system, (shots, folds) in product(systems, folds_by_shots.items()):
        # Set on clean training speech, and then used in every noise.
        limits = [[thresholds.job(system, fold)] if thresholds else [] for fold in folds]
        for condition in conditions:
            pairs = zip(folds, limits, strict=True)
            plans, jobs = zip(
                *(_fold(planner, system, condition, *own) for own in pairs), strict=True
            )
            job = reduce_tree("reduce", list(chain(*jobs)), Outcome.merge)
            planned.append(Planned(system, condition, plans, job, shots))
    return planned


def _fold(
    planner: SystemPlanner,
    system: System,
    condition: Condition,
    fold: Fold,
    thresholds: Sequence[Job],
) -> tuple[FoldPlan, list[Job]]:
    part, batches = planner.training_part(fold.train), planner.test_batches(fold.test, system.adapt)
    trial = Trial(part, batches, condition.noise_condition)
    trained, streams = planner.train(part, system), planner.test_streams(system, trial)
    costs = planner.costs(system, trial)
    acceptance = Acceptance(system.confidence_kind)
    if thresholds:
        acceptance = replace(
            acceptance, threshold=thresholds[0].key, fold=fold.name, episode=fold.episode
        )
    jobs = [
        decide_job(own, batch, trained.address.context, acceptance, thresholds)
        for own, batch in zip(costs, batches, strict=True)
    ]
    jobs += _measures(planner, system, trial, "match")
    if system.preselector is not None:
        jobs += _measures(planner, system.preselector.system, trial, "preselect")
    return FoldPlan(fold.name, trained, streams, batches, fold.episode), jobs


def _measures(planner: SystemPlanner, system: System, trial: Trial, stage: str) -> list[Job]:
    """The jobs of a method's own measures, whether it decides or only preselects."""
    if system.members or not system.recognizer.has_measures:
        return []
    trained, streams = planner.train(trial.part, system), planner.test_streams(system, trial)
    prefix, jobs = "preselector: " if stage == "preselect" else "", []
    for batch, costs in zip(trial.batches, planner.costs(system, trial, stage), strict=True):
        jobs.append(measure_job(trained, batch, streams, batch is trial.batches[0], prefix))
        jobs.append(rank_measure_job(costs, batch, trained.address, prefix))
    return jobs
