"""Training jobs: for each step, a task a batch, a tree that merges them, and a stored model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ...stages.arrays import Array, Arrays
from ...stages.columns import Columns, ColumnStep
from ...stages.errors import InputError
from ...stages.features.front_end import FrontEnd
from ...stages.recognizer import Recognizer
from ...stages.training import Context, Statistics, Step, combine, split_steps
from ...storage.store import Entry, digest
from ..common.errors import blamed_on
from ..data.recordings import Recordings
from ..runtime.jobs import Job, reduce_tree
from ..runtime.workspace import Workspace
from .batches import Batch, BatchFeatures, cut
from .context import ContextAddress
from .features import FeatureJobs, NoiseCondition
from .spending import CLIPS, SECONDS, Stopwatch

# Not the chunk size: float sums depend on how they are grouped, and a model must not.
BATCH_CLIPS = 256
_SEEN, _SECONDS = "examples seen", "seconds spent"

FeaturePlanner: TypeAlias = Callable[[FrontEnd, NoiseCondition], FeatureJobs]


@dataclass(frozen=True)
class ModelAddress:
    """All that a task needs to build a matcher."""

    recognizer: Recognizer
    key: str | None
    """None for a recogniser that needs no training."""
    context: ContextAddress

    def identity(self) -> str:
        return self._identity

    @cached_property
    def _identity(self) -> str:
        return digest(self.recognizer.identity(), self.key, self.context.identity())


@dataclass(frozen=True)
class Trained:
    address: ModelAddress
    jobs: Sequence[Job]
    """The job that stores the model, if there is one."""


@dataclass(frozen=True)
class CommonClips:
    """The training clips that a fold has in common with some others."""

    part: "TrainingPart"
    fewest_clips: int
    """How many of them there are of the rarest word."""


@dataclass(frozen=True)
class _Request:
    """What decides a model, besides its steps and its clips."""

    front_ends: Mapping[str, FrontEnd]
    vocabulary: str
    noise_conditions: Sequence[NoiseCondition]
    seed: int

    def identity(self) -> list[Any]:
        front_ends = {name: front_end.identity() for name, front_end in self.front_ends.items()}
        noises = [noise_condition.identity() for noise_condition in self.noise_conditions]
        return [front_ends, self.vocabulary, noises, self.seed]


class TrainingPart:
    """Plans models on one fold's training clips, which come sorted by word."""

    def __init__(self, recordings: Recordings, features: FeaturePlanner) -> None:
        self.recordings = recordings
        self.common: CommonClips | None = None
        self._shared: dict[str, list[Job]] = {}
        self._features = features
        self._speaker_count = len(recordings.labels("speaker"))
        self._batches: dict[tuple[str, int | None], list[Batch]] = {("none", None): []}
        self._commonest = int(np.bincount(recordings.column("word")).max())
        self.rate_hz = int(recordings.column("rate_hz").min())
        self._identity = digest(
            recordings.digest("sound"),
            recordings.digest("annotation"),
            recordings.numbers("speaker").tobytes(),
            recordings.numbers("word").tobytes(),
            recordings.labels("word"),
            BATCH_CLIPS,
        )

    def train(
        self,
        recognizer: Recognizer,
        vocabulary: str,
        adapt: bool,
        noise_conditions: Sequence[NoiseCondition],
        seed: int,
    ) -> Trained:
        """Plan a model on one copy of the clips for each noise condition."""
        request = _Request(recognizer.front_ends(self.rate_hz), vocabulary, noise_conditions, seed)
        steps = recognizer.training_steps(adapt)
        model: list[Job] = []
        if self.common is not None:
            shared, steps = split_steps(steps, self.common.fewest_clips)
            model = self.common.part._shared_model(shared, request)
        model = self._continued(model, steps, request)
        key = model[0].key if model else None
        return Trained(ModelAddress(recognizer, key, self._context(request)), model)

    def _shared_model(self, steps: Sequence[Step], request: _Request) -> list[Job]:
        """Plan the steps once for all the folds that have these clips in common."""
        key = digest([step.identity() for step in steps], request.identity())
        if key not in self._shared:
            self._shared[key] = self._continued([], steps, request)
        return self._shared[key]

    def _continued(self, model: list[Job], steps: Sequence[Step], request: _Request) -> list[Job]:
        for step in steps:
            copies = [
                self._streams(request.front_ends, step, noise_condition)
                for noise_condition in request.noise_conditions
            ]
            model = [self._step(step, model, copies, self._context(request))]
        return model

    def _context(self, request: _Request) -> ContextAddress:
        return ContextAddress(request.vocabulary, self.rate_hz, self._speaker_count, request.seed)

    def _streams(
        self, front_ends: Mapping[str, FrontEnd], step: Step, noise_condition: NoiseCondition
    ) -> dict[str, FeatureJobs]:
        names = step.streams() if step.batching != "none" else ()
        return {name: self._features(front_ends[name], noise_condition) for name in names}

    def _step(
        self,
        step: Step,
        previous: list[Job],
        copies: Sequence[Mapping[str, FeatureJobs]],
        context: ContextAddress,
    ) -> Job:
        before = previous[0].key if previous else None
        streams = [{name: s.identity for name, s in copy.items()} for copy in copies]
        key = digest(self._identity, before, step.identity(), streams, context.identity())
        most = step.clips_per_word() if step.batching == "words" else None
        if most is not None and most < self._commonest:
            key = digest(key, most)
        else:
            most = None
        # A word's copies are clustered together; other steps take a copy at a time.
        groups = [copies] if step.batching == "words" else [[copy] for copy in copies]
        collects: list[Job] = []
        batches = self._batches_by(step.batching, most)
        context = replace(context, clip_count=len(copies) * sum(len(b.places) for b in batches))
        for batch in batches:
            for group in groups:
                sources, needs = [], [*previous, *batch.label_jobs]
                for copy in group:
                    source, jobs = batch.source(copy)
                    sources.append(source)
                    needs += jobs
                arguments = (step, before, sources, batch.speakers, context)
                collects.append(
                    Job(step.stage, f"{key}-{len(collects)}", _collect, arguments, needs)
                )
        if not collects:
            collects = [Job(step.stage, f"{key}-none", _nothing)]
        merged = reduce_tree(step.stage, collects, combine)
        arguments_of_update = (step, before, context)
        return Job(
            step.stage, f"models/{key}", _update, arguments_of_update, previous, [merged], True
        )

    def _batches_by(self, batching: str, clips_per_word: int | None) -> list[Batch]:
        if (batching, clips_per_word) not in self._batches:
            self._batches[batching, clips_per_word] = cut(
                self.recordings,
                BATCH_CLIPS,
                "word" if batching == "words" else None,
                clips_per_word,
            )
        return self._batches[batching, clips_per_word]


def load_model(workspace: Workspace, key: str | None) -> Arrays:
    return dict(workspace.read(key).arrays) if key else {}


def _nothing(_: Workspace) -> Statistics:
    return Statistics()


def _collect(
    workspace: Workspace,
    step: Step,
    model: str | None,
    sources: Sequence[BatchFeatures],
    speakers: Array,
    address: ContextAddress,
) -> Statistics:
    clips: Any
    if isinstance(step, ColumnStep) and type(step).collect is ColumnStep.collect:
        collect: Callable[[Arrays, Any, Context], Statistics] = step.collect_columns
        seed = address.seed if step.needs_annotations else None
        clips = Columns.joined([source.columns(workspace, speakers, seed) for source in sources])
    else:
        collect = step.collect
        clips = [
            e for source in sources for e in source.examples(workspace, speakers, address.seed)
        ]
    arrays, context = load_model(workspace, model), address.load(workspace)
    places = sources[0].places
    first = workspace.attributes(places.audio[places.chunks[0]])["paths"][places.rows[0]]
    watch = Stopwatch()
    with blamed_on(step, f"the training clips from {first} on"):
        statistics = collect(arrays, clips, context)
    own = {_SEEN: np.array(len(clips)), _SECONDS: np.array(watch.seconds())}
    return Statistics(statistics.sums | own, statistics.rows)


def _update(
    workspace: Workspace,
    merged: list[Statistics],
    step: Step,
    model: str | None,
    address: ContextAddress,
) -> Entry:
    sums = dict(merged[0].sums)
    seen, seconds = int(sums.pop(_SEEN, -1)), float(sums.pop(_SECONDS, 0))
    if seen == 0:
        raise InputError(
            "None of a fold's training clips holds speech: `wordbench inspect` shows what is in "
            "the corpus."
        )
    arrays, context = load_model(workspace, model), address.load(workspace)
    watch = Stopwatch()
    with blamed_on(step, "the training clips"):
        updated = step.update(arrays, Statistics(sums, merged[0].rows), context)
    before = workspace.attributes(model) if model else {SECONDS: 0.0, CLIPS: 0}
    about = {}
    if SECONDS in before:
        about = {
            SECONDS: before[SECONDS] + seconds + watch.seconds(),
            CLIPS: max(before[CLIPS], seen),
        }
    # In the layout that the store gives back, so that a model from memory rounds the same way.
    return Entry({name: np.asarray(array, order="C") for name, array in updated.items()}, about)
