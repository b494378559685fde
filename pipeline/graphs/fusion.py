"""Jobs that fit a fusion's weights and add up its members' stored costs."""

from collections.abc import Sequence

import numpy as np

from ...stages.arrays import Array
from ...stages.decision import short_lists
from ...stages.fusion import Fusion, fuse
from ...storage.store import Entry, digest
from ..runtime.jobs import Job
from ..runtime.workspace import Workspace
from .matching import Costs, ShortList, StoredScores
from .spending import record, spent_on


def given_weights_job(fusion: Fusion, weights: Sequence[float]) -> Job:
    key = f"models/{digest(fusion.identity(), weights)}"
    return Job("calibrate", key, _given, (fusion, weights), stored=True)


def fitted_weights_job(fusion: Fusion, members: Sequence[Sequence[Costs]], truth: Array) -> Job:
    """``members`` holds each member's costs of the held-out clips, a batch at a time."""
    scores = [[costs.scores for costs in own] for own in members]
    key = digest(fusion.identity(), [[s.identity() for s in own] for own in scores], truth.tolist())
    needs = [costs.job for own in members for costs in own]
    return Job("calibrate", f"models/{key}", _fit, (fusion, scores, truth), needs, stored=True)


def fuse_job(
    stage: str, weights: Job, members: Sequence[Costs], preselection: tuple[ShortList, Job] | None
) -> Job:
    """The job that stores the fused ``costs`` of one batch."""
    scores = [costs.scores for costs in members]
    short_list, needs = None, [weights, *(costs.job for costs in members)]
    if preselection is not None:
        short_list = preselection[0]
        needs.append(preselection[1])
    key = digest(weights.key, [s.identity() for s in scores], short_list and short_list.identity())
    return Job(stage, f"costs/{key}", _fuse, (weights.key, scores, short_list), needs, stored=True)


def _given(_: Workspace, fusion: Fusion, weights: Sequence[float]) -> Entry:
    return Entry(fusion.given(weights))


def _fit(
    workspace: Workspace, fusion: Fusion, members: Sequence[Sequence[StoredScores]], truth: Array
) -> Entry:
    scores = [np.concatenate([batch.scores(workspace) for batch in own]) for own in members]
    return Entry(fusion.fit(scores, truth))


def _fuse(
    workspace: Workspace,
    weights: str,
    members: Sequence[StoredScores],
    short_list: ShortList | None,
) -> Entry:
    costs = fuse(dict(workspace.read(weights).arrays), [own.scores(workspace) for own in members])
    if short_list is not None:  # A member with a preselector of its own has ranked other words.
        costs[~short_lists(short_list.scores(workspace), short_list.keep)] = np.inf
    return Entry({"costs": costs}, record(spent_on(workspace, [own.costs for own in members])))
