"""The jobs that train a system and score clips with it. Systems share all that they can."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...stages.features.front_end import FrontEnd
from ...stages.recognizer import Recognizer
from ...stages.vocabulary import Vocabulary
from ...storage.store import digest
from ..config.systems import System
from ..data import holdout
from ..data.recordings import Recordings
from ..runtime.jobs import Job
from ..runtime.workspace import Workspace
from .batches import Batch, cut
from .context import store_vocabulary
from .features import FeatureJobs, NoiseCondition
from .fusion import fitted_weights_job, fuse_job, given_weights_job
from .matching import Costs, ShortList, match_job
from .noise_conditions import training_conditions
from .training import Trained, TrainingPart

Preselection = tuple[ShortList, Job] | None


@dataclass(frozen=True)
class Trial:
    """Clips to score, the noise that they are heard in, and the clips that train the model."""

    part: TrainingPart
    batches: Sequence[Batch]
    noise_condition: NoiseCondition = NoiseCondition()  # noqa: RUF009 (frozen)


class SystemPlanner:
    """Plans for the ``systems`` of one run."""

    def __init__(
        self,
        workspace: Workspace,
        vocabulary: Vocabulary,
        systems: Sequence[System],
        *,
        snrs_db: Sequence[float],
        seed: int,
        chunk_size: int,
    ) -> None:
        self._workspace = workspace
        self.vocabulary = vocabulary
        self._snrs_db = tuple(snrs_db)
        self.seed = seed
        self._chunk_size = chunk_size
        self._recognizers = [recognizer for system in systems for recognizer in system.recognizers]
        self._features: dict[str, FeatureJobs] = {}
        self._vocabulary_keys: dict[tuple[bool, bool], str] = {}
        self._noise_conditions: dict[str | None, list[NoiseCondition]] = {}
        self._parts: dict[Recordings, TrainingPart] = {}
        self._first_parts: dict[int, TrainingPart] = {}
        self._batches: dict[tuple[Recordings, bool], list[Batch]] = {}
        self._trained: dict[tuple[TrainingPart, str], Trained] = {}
        self._weights: dict[tuple[TrainingPart, int], Job] = {}
        self._passes: dict[str, dict[str, FrontEnd]] = {}
        # Systems that differ only in their decision share one matching, deep enough for all.
        self._deepest: dict[str, int] = {}
        for system in systems:
            for prefix, part in system.parts().items():
                if not part.members and "preselect." not in prefix:
                    method = digest(part.recognizer.identity())
                    self._deepest[method] = max(self._deepest.get(method, 1), part.decision.k)

    def training_part(self, recordings: Recordings) -> TrainingPart:
        if recordings not in self._parts:
            part = self._parts[recordings] = TrainingPart(recordings, self._feature_jobs)
            if self._first_parts.setdefault(part.rate_hz, part) is part:
                self._find_shared_passes(part.rate_hz)
        return self._parts[recordings]

    def test_batches(self, recordings: Recordings, adapt: bool) -> list[Batch]:
        if (recordings, adapt) not in self._batches:
            if adapt:
                # A matcher that adapts gets a speaker's clips in an order that hides their words.
                order = np.lexsort((recordings.column("sound"), recordings.column("speaker")))
                batches = cut(recordings.pick(order), self._chunk_size, "speaker")
            else:
                batches = cut(recordings, self._chunk_size)
            self._batches[recordings, adapt] = batches
        return self._batches[recordings, adapt]

    def train(self, part: TrainingPart, system: System) -> Trained:
        """Plan the model of a system's own recogniser."""
        recognizer, noise = system.recognizer, system.train_noise
        if not recognizer.training_steps(system.adapt):
            part = self._first_parts[part.rate_hz]  # So that all folds and episodes share costs.
        key = (part, digest(recognizer.identity(), system.adapt, noise))
        if key not in self._trained:
            if noise not in self._noise_conditions:
                self._noise_conditions[noise] = training_conditions(
                    self._workspace, noise, self._snrs_db, self.seed
                )
            vocabulary, copies = self._vocabulary_key(recognizer), self._noise_conditions[noise]
            self._trained[key] = part.train(recognizer, vocabulary, system.adapt, copies, self.seed)
        return self._trained[key]

    def fusion_weights(self, part: TrainingPart, system: System) -> Job:
        """Plan a fusion's weights: as given, or fitted on clips that its members train without."""
        assert system.fusion is not None
        if (fixed := system.fixed_weights) is not None:
            return given_weights_job(system.fusion, fixed)
        if (part, id(system)) not in self._weights:
            count, index = system.fusion.held_out_clips, self.vocabulary.index
            by_example = any(r.needs_training and not r.needs_lexicon for r in system.recognizers)
            rest, held = holdout.hold_out(part.recordings, index, count, by_example, self.seed)
            if not len(held):  # The training clips then give each member's scale, but no evidence.
                rest, index = part.recordings, {}
                held = holdout.sample(rest, count)
            trial = Trial(self.training_part(rest), self.test_batches(held, system.adapt))
            members = [self.costs(member, trial, stage="calibrate") for member in system.members]
            words = [clip.word for batch in trial.batches for clip in batch.recordings.clips()]
            truth = np.array([index.get(word, -1) for word in words])
            self._weights[part, id(system)] = fitted_weights_job(system.fusion, members, truth)
        return self._weights[part, id(system)]

    def costs(
        self,
        system: System,
        trial: Trial,
        stage: str = "match",
        outer: Sequence[Preselection] | None = None,
    ) -> list[Costs]:
        """Plan the system's costs of each batch. ``outer`` is the preselection of its fusion."""
        kept = self._preselect(system, trial, stage) or outer or [None] * len(trial.batches)
        if system.members:
            weights = self.fusion_weights(trial.part, system)
            members = [self.costs(member, trial, stage, kept) for member in system.members]
            rows = zip(zip(*members, strict=True), kept, strict=True)
            jobs = [fuse_job(stage, weights, own, chosen) for own, chosen in rows]
        else:
            trained, streams = self.train(trial.part, system), self.test_streams(system, trial)
            depth = system.decision.k
            if stage != "preselect":
                depth = max(depth, self._deepest.get(digest(system.recognizer.identity()), 1))
            jobs = [
                match_job(stage, trained, batch, streams, depth, system.adapt, chosen)
                for batch, chosen in zip(trial.batches, kept, strict=True)
            ]
        return [Costs(job, system.decision, chosen) for job, chosen in zip(jobs, kept, strict=True)]

    def test_streams(self, system: System, trial: Trial) -> dict[str, FeatureJobs]:
        front_ends = system.recognizer.front_ends(trial.part.rate_hz)
        return {
            name: self._feature_jobs(front_ends[name], trial.noise_condition)
            for name in system.recognizer.test_streams()
        }

    def _preselect(self, system: System, trial: Trial, stage: str) -> list[Preselection]:
        if (chooser := system.preselector) is None:
            return []
        keep = chooser.count(len(self.vocabulary))
        ranked = self.costs(chooser.system, trial, "preselect" if stage == "match" else stage)
        return [(ShortList(own.job.key, own.decision, keep), own.job) for own in ranked]

    def _find_shared_passes(self, rate_hz: int) -> None:
        for recognizer in self._recognizers:
            for front_end in recognizer.front_ends(rate_hz).values():
                if (shared := front_end.shared_pass()) is not None:
                    group = self._passes.setdefault(digest(shared), {})
                    group[digest(front_end.identity())] = front_end

    def _feature_jobs(self, front_end: FrontEnd, noise_condition: NoiseCondition) -> FeatureJobs:
        siblings = self._passes.get(digest(front_end.shared_pass()), {})
        jobs = FeatureJobs(front_end, noise_condition, siblings)
        return self._features.setdefault(jobs.identity, jobs)

    def _vocabulary_key(self, recognizer: Recognizer) -> str:
        """Each gets only what it needs, so that template models outlive a change of lexicon."""
        needs, whole = (recognizer.needs_lexicon, recognizer.needs_language), self.vocabulary
        if needs not in self._vocabulary_keys:
            own = Vocabulary(
                whole.words, whole.lexicon if needs[0] else {}, whole.language * needs[1]
            )
            self._vocabulary_keys[needs] = store_vocabulary(self._workspace, own)
        return self._vocabulary_keys[needs]
