"""Jobs that decide, and then compare the decisions with the labels."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field

import numpy as np

from ...stages.arrays import Array
from ...stages.confidence import doubts, judge
from ...stages.decision import ConfidenceKind, ranks, short_lists
from ...stages.recognizer import Measures
from ...storage.store import digest
from ..common.errors import blamed_on
from ..results.open_set import Threshold
from ..results.tally import Predictions, Tally, TestClip
from ..runtime.jobs import Job
from ..runtime.workspace import Workspace
from .batches import Batch, BatchFeatures, Places
from .context import ContextAddress
from .features import FeatureJobs
from .matching import Costs, ShortList, StoredScores, load_matcher
from .spending import Spent, spent_on
from .thresholds import read_threshold
from .training import ModelAddress, Trained

_ALL = slice(None)


# What a reducer keeps of each clip. Words are indices, or ``REJECTED``.
_ANSWER = np.dtype(
    [
        *(("predicted", np.int32), ("top_word", np.int32), ("rank", np.int32)),
        *(("margin", np.float64), ("confidence", np.float64), ("doubt", np.float32)),
    ]
)


@dataclass(frozen=True)
class Outcome:
    """What a reducer merges: counts, and each clip's answer in the order of the batches."""

    tally: Tally
    answers: Array = field(default_factory=lambda: np.zeros(0, _ANSWER))
    thresholds: frozenset[Threshold] = frozenset()
    spent: Sequence[Sequence[Spent]] = ()
    """For each batch, what each model behind its costs took."""

    @staticmethod
    def merge(outcomes: Sequence["Outcome"]) -> "Outcome":
        return Outcome(
            Tally.sum([outcome.tally for outcome in outcomes]),
            np.concatenate([outcome.answers for outcome in outcomes]),
            frozenset().union(*(outcome.thresholds for outcome in outcomes)),
            [batch for outcome in outcomes for batch in outcome.spent],
        )

    def predictions(
        self, clips: Sequence[TestClip], words: Sequence[str], order: Array | slice = _ALL
    ) -> Predictions:
        """Join the answers, taken in ``order``, to the clips."""
        own, names = self.answers[order], np.array([*words, ""], object)  # ``REJECTED`` is -1.
        predicted, top_words = (names[own[name]].tolist() for name in ("predicted", "top_word"))
        return Predictions(
            clips, predicted, own["rank"], own["margin"], top_words, own["confidence"]
        )


@dataclass(frozen=True)
class Acceptance:
    """How a fold's best words get their confidence, and under ``--open-set`` their threshold."""

    kind: ConfidenceKind
    threshold: str | None = None
    """The key of its entry."""
    fold: str = ""
    episode: int = 0


def decide_job(
    costs: Costs,
    batch: Batch,
    context: ContextAddress,
    acceptance: Acceptance,
    thresholds: Sequence[Job],
) -> Job:
    short_list, needs = None, [costs.job, *thresholds, *batch.label_jobs]
    if costs.preselection is not None:
        short_list = costs.preselection[0]
        needs.append(costs.preselection[1])
    key = digest("decide", costs.scores.identity(), _labels(batch), astuple(acceptance))
    arguments = (costs.scores, batch.places, context, short_list, acceptance)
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
    costs: StoredScores,
    places: Places,
    context: ContextAddress,
    short_list: ShortList | None,
    acceptance: Acceptance,
) -> Outcome:
    decisions = costs.decision.decide(workspace.read(costs.costs).arrays["costs"])
    thresholds = []
    if acceptance.threshold is not None:
        thresholds.append(
            read_threshold(workspace, acceptance.threshold, acceptance.fold, acceptance.episode)
        )
    answers = np.zeros(len(places), _ANSWER)
    verdict = judge(decisions, acceptance.kind, thresholds[0].value if thresholds else None)
    answers["predicted"], answers["top_word"], answers["confidence"] = verdict
    answers["margin"] = decisions.margin.round(6)

    # Only now are the labels read.
    vocabulary = context.load(workspace).vocabulary
    words, speakers = places.column(workspace, "words"), places.column(workspace, "speakers")
    truth = np.array([vocabulary.index.get(word, -1) for word in words])
    known = truth >= 0 if thresholds else np.ones(len(truth), bool)
    answers["rank"] = ranks(decisions.scores, truth)
    answers["doubt"] = doubts(decisions.scores, truth, acceptance.kind)
    labels = zip(speakers, words, known.tolist(), strict=True)
    clips = [TestClip("", "", speaker, word, known=is_known) for speaker, word, is_known in labels]
    tally = Tally.of(Outcome(Tally(), answers).predictions(clips, vocabulary.words))
    if short_list is not None:
        scores = short_list.scores(workspace)
        kept = short_lists(scores, short_list.keep)
        tally.preselection_ranks.update(ranks(scores, truth)[known].tolist())
        tally.preselection.update(
            clips=int(known.sum()),
            recalled=int((kept[np.arange(len(truth)), truth] & (truth >= 0)).sum()),
            kept=int(kept[known].sum()),
            candidates=kept[known].size,
        )
    spent = list(spent_on(workspace, [costs.costs]).values())
    return Outcome(tally, answers, frozenset(thresholds), [spent])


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
    return Outcome(tally)
