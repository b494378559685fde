"""Preselection and matching jobs. Nothing here reads a test clip's word."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ...stages.arrays import Array, evenly_spaced, offsets_of
from ...stages.decision import Decision, short_lists
from ...stages.recognizer import Matcher, Recognizer, Search
from ...stages.training import Streams
from ...storage.store import Entry, digest
from ..common.errors import blamed_on
from ..runtime.jobs import Job
from ..runtime.workspace import NOMINAL_BYTES, Workspace
from .batches import Batch, BatchFeatures
from .features import FeatureJobs
from .spending import (
    CLIPS,
    Spent,
    Stopwatch,
    is_cold,
    mean_record,
    record,
    seconds_of,
    spent_on,
    warmed,
)
from .training import ModelAddress, Trained, load_model


@dataclass(frozen=True)
class StoredScores:
    """How a task gets one score for each clip and word from a batch's stored costs."""

    costs: str
    decision: Decision

    def identity(self) -> list[Any]:
        return [self.costs, self.decision.identity()]

    def scores(self, workspace: Workspace) -> Array:
        return self.decision.decide(workspace.read(self.costs).arrays["costs"]).scores


@dataclass(frozen=True)
class ShortList(StoredScores):
    """A preselector's scores, and how many words it keeps."""

    keep: int

    def identity(self) -> list[Any]:
        return [*super().identity(), self.keep]


@dataclass(frozen=True)
class Costs:
    """The job that stores a system's costs of one batch, with all that is needed to read them."""

    job: Job
    decision: Decision
    preselection: tuple[ShortList, Job] | None

    @property
    def scores(self) -> StoredScores:
        return StoredScores(self.job.key, self.decision)


def match_job(
    stage: str,
    trained: Trained,
    batch: Batch,
    streams: Mapping[str, FeatureJobs],
    neighbours: int,
    adapt: bool,
    preselection: tuple[ShortList, Job] | None = None,
) -> Job:
    """The job that stores ``costs``, ``(clips, words, n)``, for a batch of test clips."""
    source, needs = batch.source(streams)
    needs += trained.jobs
    short_list, chosen_by = None, None
    if preselection is not None:
        short_list, job = preselection
        chosen_by = short_list.identity()
        needs.append(job)
    features = {name: planner.identity for name, planner in streams.items()}
    key = digest(trained.address.identity(), batch.sound(), features, neighbours, adapt, chosen_by)
    arguments = (trained.address, source, batch.speakers if adapt else None, neighbours, short_list)
    most, count = trained.address.recognizer.clips_per_task, len(batch.places)
    if adapt or not most or count <= most:
        return Job(stage, f"costs/{key}", _match, arguments, needs, stored=True)
    # The batch stays whole in the store, because a fusion's members must agree on their batches.
    starts = evenly_spaced(count, -(-count // most)).tolist()
    pieces = [
        Job(stage, f"{key} {start}", _match, (*arguments, slice(start, stop)), needs)
        for start, stop in pairwise([*starts, count])
    ]
    return Job(stage, f"costs/{key}", _join, inputs=pieces, stored=True)


def load_matcher(workspace: Workspace, address: ModelAddress) -> Matcher:
    """The model ready to score, built once in each process."""

    def build() -> tuple[Matcher, int]:
        model, context = load_model(workspace, address.key), address.context.load(workspace)
        size = sum(array.nbytes for array in model.values()) + 256 * len(context.vocabulary)
        with blamed_on(address.recognizer, "its trained model"):
            return address.recognizer.matcher(model, context), 2 * size + NOMINAL_BYTES

    return workspace.remember(f"matcher {address.identity()}", build, lambda pair: pair[1])[0]


def score_clips(
    recognizer: Recognizer,
    matcher: Matcher,
    clips: Sequence[Streams | None],
    names: Sequence[str],
    word_count: int,
    search: Search,
    speakers: Array | None = None,
) -> Array:
    """``(clips, words, neighbours)`` costs; infinite without speech or off the short list.

    With ``speakers``, the matcher is first adapted to each speaker's clips.
    """
    costs = np.full((len(clips), word_count, search.neighbours), np.inf, np.float32)
    spoken = np.array([clip is not None for clip in clips])
    groups = [spoken] if speakers is None else [spoken & (speakers == s) for s in set(speakers)]
    depth = 1
    for rows in (np.flatnonzero(group).tolist() for group in groups if group.any()):
        streams = [clip for row in rows if (clip := clips[row]) is not None]
        kept = None if search.short_lists is None else search.short_lists[rows]
        asked, own = Search(search.neighbours, kept), matcher
        if speakers is not None:
            with blamed_on(recognizer, f"the speaker of {names[rows[0]]}"):
                own = matcher.adapted(streams, asked)
        found = _costs(recognizer, own, streams, [names[row] for row in rows], asked)
        found = found.reshape(len(rows), word_count, -1)[:, :, : search.neighbours]
        costs[rows, :, : found.shape[2]] = found
        depth = max(depth, found.shape[2])
    if search.short_lists is not None:
        costs[~search.short_lists] = np.inf
    return np.ascontiguousarray(costs[:, :, :depth])


def _costs(
    recognizer: Recognizer,
    matcher: Matcher,
    clips: Sequence[Streams],
    names: Sequence[str],
    search: Search,
) -> Array:
    def checked(rows: slice) -> Array:
        kept = None if search.short_lists is None else search.short_lists[rows]
        costs = matcher.costs(clips[rows], Search(search.neighbours, kept))
        if not (costs > -np.inf).all():
            raise ValueError("a cost is NaN or minus infinity")
        return costs

    with blamed_on(recognizer, f"the clips from {names[0]} on"):
        try:
            return checked(slice(None))
        except Exception:
            # Going through the clips one by one finds the one to name.
            for row, name in enumerate(names):
                with blamed_on(recognizer, name):
                    checked(slice(row, row + 1))
            raise


def _match(
    workspace: Workspace,
    address: ModelAddress,
    source: BatchFeatures,
    speakers: Array | None,
    neighbours: int,
    short_list: ShortList | None,
    rows: slice = slice(None),
) -> Entry:
    kept = None
    if short_list is not None:
        kept = short_lists(short_list.scores(workspace), short_list.keep)[rows]
    recognizer, matcher = address.recognizer, load_matcher(workspace, address)
    clips, paths = source.load(workspace)[rows], source.places.column(workspace, "paths")[rows]
    words = len(address.context.load(workspace).vocabulary)
    if is_cold(recognizer):
        first = Search(neighbours, None if kept is None else kept[:1])
        score_clips(recognizer, matcher, clips[:1], paths[:1], words, first)
        warmed(recognizer)
    watch = Stopwatch()
    costs = score_clips(
        recognizer, matcher, clips, paths, words, Search(neighbours, kept), speakers
    )
    spent = {address.identity(): _spent(workspace, address.key, source, watch.seconds(len(clips)))}
    spent |= spent_on(workspace, [short_list.costs] if short_list else [])
    return Entry({"costs": costs}, record(spent))


def _join(_: Workspace, pieces: Sequence[Entry]) -> Entry:
    own = [piece.arrays["costs"] for piece in pieces]
    costs = np.full((sum(map(len, own)), *max(part.shape[1:] for part in own)), np.inf, np.float32)
    for part, start in zip(own, offsets_of(list(map(len, own))), strict=False):
        costs[start : start + len(part), :, : part.shape[2]] = part
    return Entry({"costs": costs}, mean_record([piece.attributes for piece in pieces]))


def _spent(
    workspace: Workspace, model: str | None, source: BatchFeatures, matching_s: float
) -> Spent:
    features_s = sum(seconds_of(workspace, keys) for keys in source.streams.values())
    if model is None:
        return Spent(features_s, matching_s, 0, 0, 0)
    size = sum(array.nbytes for array in load_model(workspace, model).values())
    clips = workspace.attributes(model).get(CLIPS, 0)
    return Spent(features_s, matching_s, seconds_of(workspace, [model]), clips, size)
