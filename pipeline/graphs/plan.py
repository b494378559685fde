"""The whole evaluation as jobs: systems by conditions by folds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, product

from ..config.systems import System
from ..data.protocols import Fold
from ..results.tally import TestClip
from ..runtime.jobs import Job, reduce_tree
from .batches import Batch
from .features import FeatureJobs
from .noise_conditions import Condition
from .scoring import Outcome, decide_job, measure_job
from .systems import SystemPlanner, Trial
from .training import Trained


@dataclass(frozen=True)
class FoldPlan:
    """One system on one fold under one condition."""

    name: str
    trained: Trained
    streams: Mapping[str, FeatureJobs]
    batches: Sequence[Batch]


@dataclass(frozen=True)
class Planned:
    """One system under one condition. ``job`` gives an ``Outcome`` in the order of ``clips``."""

    system: System
    condition: Condition
    folds: Sequence[FoldPlan]
    job: Job

    def clips(self) -> list[TestClip]:
        return [
            TestClip(fold.name, clip.path, clip.speaker, clip.word)
            for fold in self.folds
            for batch in fold.batches
            for clip in batch.recordings.clips()
        ]


def plan_evaluation(
    planner: SystemPlanner,
    systems: Sequence[System],
    conditions: Sequence[Condition],
    folds: Sequence[Fold],
) -> list[Planned]:
    planned = []
    for system, condition in product(systems, conditions):
        plans, jobs = zip(*(_fold(planner, system, condition, fold) for fold in folds), strict=True)
        job = reduce_tree("reduce", list(chain(*jobs)), Outcome.merge)
        planned.append(Planned(system, condition, plans, job))
    return planned


def _fold(
    planner: SystemPlanner, system: System, condition: Condition, fold: Fold
) -> tuple[FoldPlan, list[Job]]:
    part, batches = planner.training_part(fold.train), planner.test_batches(fold.test, system.adapt)
    trial = Trial(part, batches, condition.noise_condition)
    trained, streams = planner.train(part, system), planner.test_streams(system, trial)
    jobs = []
    for batch, costs in zip(batches, planner.costs(system, trial), strict=True):
        jobs.append(decide_job(costs, batch, trained.address.context))
        if system.recognizer.has_measures and not system.members:
            jobs.append(measure_job(trained, batch, streams, batch is batches[0]))
    return FoldPlan(fold.name, trained, streams, batches), jobs
