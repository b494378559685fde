"""The one object from which every table and report is drawn."""

import math
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...stages.arrays import Array
from ...stages.errors import InputError
from ...storage.corpora import Skipped
from ..common.messages import listed
from .intervals import Interval, accuracy_interval, wilson, with_draws
from .open_set import OpenSet
from .suspects import Suspect
from .tally import Predictions, Tally

LARGE_VOCABULARY = 100
"""From this many words on, summaries also say how far down the true word is ranked."""
TOP_PERCENTS = (5, 17)
SHOTS = "shots"
"""The key of ``Evaluation.swept`` that holds the number of training clips a word."""


@dataclass(frozen=True)
class AlignmentPicture:
    """A clip against a word's model: frame costs as a PNG, and the path in its pixels."""

    word: str
    png: str
    """In base 64. The clip runs to the right and the model upwards."""
    width: int
    height: int
    path: Sequence[Sequence[int]]


class Segment(NamedTuple):
    """A stretch that a method has labelled, between two shares of its picture's width."""

    start: float
    end: float
    label: str


@dataclass(frozen=True)
class ErrorExample:
    """An error to listen to and look at."""

    path: str
    wav: str = ""
    """In base 64; empty when recordings are left out."""
    alignments: Sequence[AlignmentPicture] = ()
    segments: Sequence[Segment] = ()
    expected: Sequence[tuple[str, Sequence[str]]] = ()
    """The winner and the true word, each with the labels that its segments should have."""
    spectrogram: str = ""
    """A PNG in base 64; empty when recordings are left out."""

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "ErrorExample":
        """From JSON data."""
        pictures = [
            AlignmentPicture(
                *(item["word"], item["png"], int(item["width"]), int(item["height"])),
                [(int(x), int(y)) for x, y in item["path"]],
            )
            for item in fields["alignments"]
        ]
        segments = [Segment(float(a), float(b), name) for a, b, name in fields.get("segments", ())]
        expected = [(word, list(labels)) for word, labels in fields.get("expected", ())]
        spectrogram = fields.get("spectrogram", "")
        return cls(fields["path"], fields["wav"], pictures, segments, expected, spectrogram)


class Cost(NamedTuple):
    """What a system takes, in time on one core. None is not known."""

    recognition_ms: float | None
    """From a clip's samples to its costs: features, any preselection, and matching."""
    training_s: float | None
    """For one fold, with the features of its training clips."""
    model_bytes: int | None
    """The trained arrays."""
    pretrained_bytes: int
    """The weights of its pretrained models, as they are downloaded."""


@dataclass(frozen=True, repr=False)
class Evaluation:
    """One system under one condition. Accuracies are shares, from 0 to 1."""

    system: str
    condition: str
    predictions: Predictions
    """In the order of their paths, episode after episode."""
    tally: Tally
    """Its counts are added over any episodes."""
    recipe: Mapping[str, Any] = field(default_factory=dict)
    family: str = ""
    """The system's name before a sweep added its values."""
    swept: Mapping[str, Any] = field(default_factory=dict)
    noise: str | None = None
    snr_db: float | None = None
    vocabulary_size: int = 0
    seed: int = 0
    """The seed of the bootstrap."""
    exhibits: Sequence[ErrorExample] = ()
    """The error examples that the report shows."""
    pretrained: Sequence[str] = ()
    """The pretrained models that the system uses."""
    open_set: OpenSet | None = None
    """The figures of keywords against other words, where those are to be turned away."""
    cost: Cost | None = field(default=None, compare=False)
    """None for predictions made elsewhere."""

    @property
    def episodes(self) -> int:
        """How often the training clips were drawn. Each episode tests the same clips."""
        return self.predictions.episodes

    @property
    def clips(self) -> int:
        return self.tally.clips.total() // self.episodes

    @property
    def correct(self) -> float:
        """The clips with the right answer; under ``shots``, their mean number in an episode."""
        return self.per_episode(self.tally.correct.total())

    @property
    def rejected(self) -> float:
        """Clips without a decision. They count as errors, unless their word is to be refused."""
        return self.per_episode(self.tally.rejected.total())

    def per_episode(self, count: int) -> float:
        """One of the tally's counts, as a mean over episodes."""
        return count / self.episodes if self.episodes > 1 else count

    @cached_property
    def episode_accuracies(self) -> Array:
        return np.asarray(self.predictions.correct.reshape(self.episodes, -1).mean(axis=1))

    @property
    def accuracy(self) -> float:
        """Correct clips among all test clips."""
        return self.tally.correct.total() / self.tally.clips.total()

    @property
    def has_speakers(self) -> bool:
        """Whether the test clips have speaker labels. If not, there are no figures by speaker."""
        return "" not in self.tally.clips

    @cached_property
    def interval(self) -> Interval:
        """The accuracy's 95% interval, over speakers (or else clips) and over any draws."""
        counts = np.array([(self.tally.correct[s], n) for s, n in sorted(self.tally.clips.items())])
        correct, clips = counts.T / self.episodes
        return with_draws(
            accuracy_interval(correct, clips, self.seed), self.accuracy, self.episode_accuracies
        )

    @property
    def speaker_intervals(self) -> dict[str, Interval]:
        """Each speaker's 95% Wilson interval."""
        clips = self.speaker_clips
        return {
            s: wilson(self.per_episode(self.tally.correct[s]), clips[s]) for s in self.per_speaker
        }

    @property
    def speaker_clips(self) -> dict[str, int]:
        return {speaker: count // self.episodes for speaker, count in self.tally.clips.items()}

    @property
    def per_speaker(self) -> dict[str, float]:
        return {s: self.tally.correct[s] / n for s, n in sorted(self.tally.clips.items()) if s}

    @property
    def word_clips(self) -> dict[str, int]:
        clips: Counter[str] = Counter()
        for (word, _), count in self.tally.confusions.items():
            clips[word] += count
        return {word: count // self.episodes for word, count in sorted(clips.items())}

    @property
    def per_word(self) -> dict[str, float]:
        correct = self.word_correct
        return {word: correct[word] / clips for word, clips in self.word_clips.items()}

    @property
    def word_correct(self) -> dict[str, float]:
        """For each word, the clips with the right answer, which for an unknown word is none."""
        unknown = {c.word for c in self.predictions.clips if not c.known} if self.open_set else ()
        pairs = self.tally.confusions
        return {w: self.per_episode(pairs[w, "" if w in unknown else w]) for w in self.word_clips}

    @property
    def speaker_mean(self) -> float | None:
        return statistics.fmean(self.per_speaker.values()) if self.has_speakers else None

    @property
    def speaker_spread(self) -> float | None:
        """The sample standard deviation of the speakers' accuracies; 0 for one speaker."""
        if not self.has_speakers:
            return None
        accuracies = list(self.per_speaker.values())
        return statistics.stdev(accuracies) if len(accuracies) > 1 else 0.0

    @property
    def worst_speaker(self) -> tuple[str, float] | None:
        return min(self.per_speaker.items(), key=lambda pair: pair[1], default=None)

    @property
    def confusions(self) -> list[tuple[str, str, int]]:
        """(word, predicted, clips) for every wrong answer, added over episodes, commonest first."""
        wrong = [(w, p, n) for (w, p), n in self.tally.confusions.items() if p and p != w]
        return sorted(wrong, key=lambda row: (-row[2], row[0], row[1]))

    @property
    def mean_rank(self) -> float | None:
        """The true word's mean rank, over the clips where it was ranked."""
        ranked = {rank: count for rank, count in self.tally.ranks.items() if rank}
        return sum(r * n for r, n in ranked.items()) / sum(ranked.values()) if ranked else None

    def top(self, depth: int) -> float:
        """The share of clips whose true word is among the best ``depth``."""
        ranks = self.tally.ranks
        return sum(n for rank, n in ranks.items() if 0 < rank <= depth) / max(ranks.total(), 1)

    def top_percent(self, percent: float) -> float:
        """The share of clips whose true word is in the best ``percent`` of the vocabulary."""
        return self.top(math.ceil(Fraction(str(percent)) * self.vocabulary_size / 100))

    @property
    def is_ranked(self) -> bool:
        """Whether any true word was ranked below first place, so that ranks add something."""
        return any(rank > 1 for rank in self.tally.ranks)

    @property
    def inclusion(self) -> dict[int, float]:
        """``top(depth)`` at depths 1 to 10, then 20, 50, 100 and so on to the whole vocabulary."""
        steps = [*range(1, 10), *(m * 10**power for power in range(1, 7) for m in (1, 2, 5))]
        depths = [*(d for d in steps if d < self.vocabulary_size), self.vocabulary_size]
        return {depth: self.top(depth) for depth in depths}

    @property
    def preselection_recall(self) -> float | None:
        """The share of clips whose true word was on the short list."""
        counts = self.tally.preselection
        return counts["recalled"] / counts["clips"] if counts["clips"] else None

    @property
    def work_saved(self) -> float | None:
        """The share of word matches that preselection spared the matcher."""
        counts = self.tally.preselection
        return 1 - counts["kept"] / counts["candidates"] if counts["clips"] else None

    @property
    def measures(self) -> dict[str, float]:
        """The method's own diagnostics. Those whose name ends in ``%`` are shares."""
        parts = self.tally.numerators
        return {
            name: parts[name] / whole for name, whole in self.tally.denominators.items() if whole
        }

    def __repr__(self) -> str:
        return f"<Evaluation {self.system}, {self.condition}: {self.accuracy:.1%} of {self.clips}>"


@dataclass(frozen=True)
class CorpusSummary:
    location: str
    layout: str
    fingerprint: str
    """A hash of the labels and the sound; empty when no sound was read."""
    clips: int
    speakers: int
    """0 when they are unknown."""
    words: int
    synthetic: bool
    precomputed: bool = False


@dataclass(frozen=True, repr=False)
class RunResult:
    """The figures of a run: every system under every condition.

    Users get it as ``reports.result.Result``, which can also draw its tables.
    """

    evaluations: Sequence[Evaluation]
    corpora: Sequence[CorpusSummary]
    """The corpus, and the test corpus if there was one."""
    protocol: str
    vocabulary_size: int
    experiment: str = ""
    """The text of the experiment file that reruns it."""
    skipped: Sequence[Skipped] = ()
    warnings: Sequence[str] = ()
    groups: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For each further manifest column, its value by the path of each test clip."""
    stage_seconds: Mapping[str, float] = field(default_factory=dict)
    """Task time by stage, added over threads. What the store already held took none."""
    wall_seconds: float = 0.0
    versions: Mapping[str, str] = field(default_factory=dict)
    """The versions of the packages used, and for each plug-in a hash of its code."""
    suspects: Sequence[Suspect] = field(default_factory=list)
    """Test clips whose label is probably wrong, surest first. They count in every figure."""

    @property
    def accuracy(self) -> float:
        """The first system's accuracy on clean speech."""
        return self.evaluations[0].accuracy

    @property
    def per_speaker(self) -> dict[str, float]:
        """The first system's accuracy for each speaker, on clean speech."""
        return self.evaluations[0].per_speaker

    @property
    def interval(self) -> Interval:
        """The 95% interval of the first system's accuracy on clean speech."""
        return self.evaluations[0].interval

    @cached_property
    def conditions(self) -> list[str]:
        return list(dict.fromkeys(e.condition for e in self.evaluations))

    @cached_property
    def best(self) -> Evaluation:
        """The most accurate system on clean speech; the earliest, if several tie."""
        return max(self.under(self.conditions[0]), key=lambda e: e.accuracy)

    def under(self, condition: str) -> list[Evaluation]:
        """Every system's evaluation under one condition, such as ``"clean"``."""
        return [e for e in self.evaluations if e.condition == condition]

    @property
    def synthetic(self) -> bool:
        return any(corpus.synthetic for corpus in self.corpora)

    @property
    def speakers_known(self) -> bool:
        """Whether every corpus has real speaker labels. If not, no figure is for new speakers."""
        return all(corpus.speakers for corpus in self.corpora)

    def select(self, system: str | None = None, condition: str | None = None) -> Evaluation:
        """The first evaluation with that system and condition; None matches any.

        Raises:
            InputError: The run has no such evaluation.
        """
        for evaluation in self.evaluations:
            if system in (None, evaluation.system) and condition in (None, evaluation.condition):
                return evaluation
        held = listed([f"{e.system} ({e.condition})" for e in self.evaluations], 20)
        raise InputError(
            f"The run has no {system or 'system'} ({condition or 'any'}), only {held}."
        )

    def __repr__(self) -> str:
        speech = " on synthetic speech" if self.synthetic else ""
        speech += "" if self.speakers_known else " with unknown speakers"
        return f"<Result{speech} {list(self.evaluations)}>"
