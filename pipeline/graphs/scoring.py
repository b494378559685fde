"""Jobs that decide, and then compare the decisions with the labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...stages.arrays import Array
from ...stages.decision import REJECTED, Decision, ranks, short_lists
from ...stages.recognizer import Measures
from ...storage.store import digest
from ..common.errors import blamed_on
from ..results.tally import Predictions, Tally, TestClip
from ..runtime.jobs import Job
from ..runtime.workspace import Workspace
from .batches import Batch, BatchFeatures, Places
from .context import ContextAddress
from .features import FeatureJobs
from .matching import Costs, ShortList, StoredScores, load_matcher
from .training import ModelAddress, Trained

_ALL = slice(None)


@dataclass(frozen=True)
class Outcome:
    """What a reducer merges: counts, and three numbers a clip in the order of the batches."""

    tally: Tally
    predicted: Array
    rank: Array
    margin: Array

    @staticmethod
    def merge(outcomes: Sequence["Outcome"]) -> "Outcome":
        return Outcome(
            Tally.sum([outcome.tally for outcome in outcomes]),
            np.concatenate([outcome.predicted for outcome in outcomes]),
            np.concatenate([outcome.rank for outcome in outcomes]),
            np.concatenate([outcome.margin for outcome in outcomes]),
        )

    def predictions(
        self, clips: Sequence[TestClip], words: Sequence[str], order: Array | slice = _ALL
    ) -> Predictions:
        """Join the numbers, taken in ``order``, to the clips."""
        answers = ["" if w == REJECTED else words[w] for w in self.predicted[order].tolist()]
        return Predictions(clips, answers, self.rank[order], self.margin[order])


def decide_job(costs: Costs, batch: Batch, context: ContextAddress) -> Job:
    short_list, needs = None, [costs.job, *batch.label_jobs]
    if costs.preselection is not None:
        short_list = costs.preselection[0]
        needs.append(costs.preselection[1])
    key = digest("decide", costs.scores.identity(), _labels(batch))
    arguments = (costs.job.key, batch.places, costs.decision, context, short_list)
    return Job("decide", key, _decide, arguments, needs)


def measure_job(
    trained: Trained,
    batch: Batch,
    streams: Mapping[str, FeatureJobs],
    with_model: bool,
    prefix: str,
) -> Job:
    """A method's own diagnostics on a batch, and once a fold those of its model."""
    source, needs = batch.source(streams)
    key = digest(
        "measure", trained.address.identity(), source.streams, _labels(batch), with_model, prefix
    )
    arguments = (trained.address, source, batch.speakers, with_model, prefix)
    return Job("measure", key, _measure, arguments, [*needs, *trained.jobs, *batch.label_jobs])


def rank_measure_job(costs: Costs, batch: Batch, address: ModelAddress, prefix: str) -> Job:
    """A method's own breakdown of the true words' ranks in a batch."""
    key = digest("rank measure", costs.scores.identity(), _labels(batch), prefix)
    arguments = (costs.scores, batch.places, address, prefix)
    return Job("measure", key, _measure_ranks, arguments, [costs.job, *batch.label_jobs])


def _labels(batch: Batch) -> list[Sequence[object]]:
    return [batch.places.audio, batch.places.chunks.tolist(), batch.places.rows.tolist()]


def _decide(
    workspace: Workspace,
    costs: str,
    places: Places,
    decision: Decision,
    context: ContextAddress,
    short_list: ShortList | None,
) -> Outcome:
    decisions = decision.decide(workspace.read(costs).arrays["costs"])

    vocabulary = context.load(workspace).vocabulary
    words, speakers = places.column(workspace, "words"), places.column(workspace, "speakers")
    truth = np.array([vocabulary.index.get(word, -1) for word in words])
    outcome = Outcome(
        Tally(),
        decisions.predicted.astype(np.int32),
        ranks(decisions.scores, truth).astype(np.int32),
        decisions.margin.round(6),
    )
    clips = [TestClip("", "", speaker, word) for speaker, word in zip(speakers, words, strict=True)]
    tally = Tally.of(outcome.predictions(clips, vocabulary.words))
    if short_list is not None:
        scores = short_list.scores(workspace)
        kept = short_lists(scores, short_list.keep)
        tally.preselection_ranks.update(ranks(scores, truth).tolist())
        tally.preselection.update(
            clips=len(truth),
            recalled=int((kept[np.arange(len(truth)), truth] & (truth >= 0)).sum()),
            kept=int(kept.sum()),
            candidates=kept.size,
        )
    return Outcome(tally, outcome.predicted, outcome.rank, outcome.margin)


def _measure(
    workspace: Workspace,
    address: ModelAddress,
    source: BatchFeatures,
    speakers: Array,
    with_model: bool,
    prefix: str,
) -> Outcome:
    matcher = load_matcher(workspace, address)
    examples = source.examples(workspace, speakers, address.context.seed)
    first = source.places.column(workspace, "paths")[0]
    with blamed_on(address.recognizer, f"the measures of the clips from {first} on"):
        measures: Measures = matcher.measures(examples)
        if with_model:
            measures = measures | matcher.model_measures()
    return _measured(measures, prefix)


def _measure_ranks(
    workspace: Workspace, scores: StoredScores, places: Places, address: ModelAddress, prefix: str
) -> Outcome:
    vocabulary = address.context.load(workspace).vocabulary
    truth = np.array([vocabulary.index.get(word, -1) for word in places.column(workspace, "words")])
    found, known = ranks(scores.scores(workspace), truth), truth >= 0
    with blamed_on(address.recognizer, "the measures of its ranks"):
        measures = address.recognizer.rank_measures(vocabulary, truth[known], found[known])
    return _measured(measures, prefix)


def _measured(measures: Measures, prefix: str) -> Outcome:
    tally = Tally()
    for name, (numerator, denominator) in measures.items():
        tally.numerators[prefix + name] = int(numerator)
        tally.denominators[prefix + name] = int(denominator)
    return Outcome(tally, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
