"""The whole evaluation as jobs: systems by conditions by folds, sharing all that they can."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...stages.features.front_end import FrontEnd
from ...stages.recognizer import Recognizer
from ...stages.vocabulary import Vocabulary
from ...storage.store import digest
from ..config.systems import System
from ..data.protocols import Fold
from ..data.recordings import Recordings
from ..results.tally import TestClip
from ..runtime.jobs import Job, reduce_tree
from ..runtime.workspace import Workspace
from .batches import Batch, cut
from .context import store_vocabulary
from .features import FeatureJobs, NoiseCondition
from .matching import ShortList, match_job
from .noise_conditions import Condition, training_conditions
from .scoring import Outcome, decide_job, measure_job
from .training import Trained, TrainingPart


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


class Planner:
    def __init__(
        self,
        workspace: Workspace,
        vocabulary: Vocabulary,
        *,
        precomputed: bool,
        snrs_db: Sequence[float],
        seed: int,
        chunk_size: int,
    ) -> None:
        self._workspace = workspace
        self._vocabulary = vocabulary
        self._precomputed = precomputed
        self._snrs_db = tuple(snrs_db)
        self._seed = seed
        self._chunk_size = chunk_size
        self._features: dict[str, FeatureJobs] = {}
        self._vocabulary_keys: dict[bool, str] = {}
        self._noise_conditions: dict[str | None, list[NoiseCondition]] = {}
        self._trained: dict[tuple[TrainingPart, str], Trained] = {}

    def evaluation(
        self, systems: Sequence[System], conditions: Sequence[Condition], folds: Sequence[Fold]
    ) -> list[Planned]:
        parts = [self.training_part(fold.train) for fold in folds]
        batches = {
            adapt: [self._test_batches(fold.test, adapt) for fold in folds]
            for adapt in {system.adapt for system in systems}
        }
        planned = []
        # Systems that differ only in their decision share one matching, deep enough for all.
        methods = [digest(system.recognizer.identity()) for system in systems]
        deepest = dict(sorted(zip(methods, (s.decision.k for s in systems), strict=True)))
        for system, method in zip(systems, methods, strict=True):
            neighbours = deepest[method]
            for condition in conditions:
                plans, jobs = [], []
                for fold, part, tested in zip(folds, parts, batches[system.adapt], strict=True):
                    trained = self.train(part, system, system.recognizer)
                    streams = self._test_streams(system.recognizer, part, condition)
                    plans.append(FoldPlan(fold.name, trained, streams, tested))
                    jobs += self._test(system, condition, part, plans[-1], neighbours)
                job = reduce_tree("reduce", jobs, Outcome.merge)
                planned.append(Planned(system, condition, plans, job))
        return planned

    def training_part(self, recordings: Recordings) -> TrainingPart:
        return TrainingPart(recordings, self._feature_jobs)

    def train(self, part: TrainingPart, system: System, recognizer: Recognizer) -> Trained:
        """Plan the model of a system's recogniser, or of its preselector."""
        key = (part, digest(recognizer.identity(), system.adapt, system.train_noise))
        if key not in self._trained:
            noise = system.train_noise
            if noise not in self._noise_conditions:
                self._noise_conditions[noise] = training_conditions(
                    self._workspace, noise, self._snrs_db, self._seed
                )
            vocabulary = self._vocabulary_key(recognizer.needs_lexicon)
            self._trained[key] = part.train(
                recognizer, vocabulary, system.adapt, self._noise_conditions[noise], self._seed
            )
        return self._trained[key]

    def _test(
        self,
        system: System,
        condition: Condition,
        part: TrainingPart,
        fold: FoldPlan,
        neighbours: int,
    ) -> list[Job]:
        jobs = []
        for batch, kept in zip(
            fold.batches, self._preselect(system, condition, part, fold.batches), strict=True
        ):
            trained, streams = fold.trained, fold.streams
            costs = match_job("match", trained, batch, streams, neighbours, system.adapt, kept)
            jobs.append(decide_job(costs, batch, system.decision, trained.address.context, kept))
            if system.recognizer.has_measures:
                jobs.append(measure_job(trained, batch, streams, batch is fold.batches[0]))
        return jobs

    def _preselect(
        self, system: System, condition: Condition, part: TrainingPart, batches: Sequence[Batch]
    ) -> Sequence[tuple[ShortList, Job] | None]:
        if system.preselector is None:
            return [None] * len(batches)
        recognizer, decision = system.preselector.recognizer, system.preselector.decision
        trained = self.train(part, system, recognizer)
        streams = self._test_streams(recognizer, part, condition)
        keep = system.preselector.count(len(self._vocabulary))
        jobs = [
            match_job("preselect", trained, batch, streams, decision.k, system.adapt)
            for batch in batches
        ]
        return [(ShortList(job.key, decision, keep), job) for job in jobs]

    def _test_batches(self, recordings: Recordings, adapt: bool) -> list[Batch]:
        if not adapt:
            return cut(recordings, self._chunk_size)
        # A matcher that adapts gets a speaker's clips in an order that says nothing of words.
        order = np.lexsort((recordings.column("sound"), recordings.column("speaker")))
        return cut(recordings.pick(order), self._chunk_size, "speaker")

    def _test_streams(
        self, recognizer: Recognizer, part: TrainingPart, condition: Condition
    ) -> dict[str, FeatureJobs]:
        front_ends = recognizer.front_ends(part.rate_hz)
        return {
            name: self._feature_jobs(front_ends[name], condition.noise_condition)
            for name in recognizer.test_streams()
        }

    def _feature_jobs(self, front_end: FrontEnd, noise_condition: NoiseCondition) -> FeatureJobs:
        jobs = FeatureJobs(None if self._precomputed else front_end, noise_condition)
        return self._features.setdefault(jobs.identity, jobs)

    def _vocabulary_key(self, with_lexicon: bool) -> str:
        """Template systems get the bare words, so that their models outlive a lexicon."""
        if with_lexicon not in self._vocabulary_keys:
            vocabulary = self._vocabulary if with_lexicon else Vocabulary(self._vocabulary.words)
            self._vocabulary_keys[with_lexicon] = store_vocabulary(self._workspace, vocabulary)
        return self._vocabulary_keys[with_lexicon]
