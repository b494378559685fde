"""Training as a chain of map-reduce steps, declared without knowing what runs them."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal, TypeAlias

import numpy as np

from .arrays import Arrays, Frames
from .settings import Settings
from .vocabulary import PhoneTime, Vocabulary

Streams: TypeAlias = Mapping[str, Frames]
"""One clip's features, under the names that the recogniser gave its front ends."""

FEATURES = "features"
"""The stream of a recogniser that has only one."""


@dataclass(frozen=True)
class Example:
    """A labelled clip."""

    streams: Streams
    word: str
    speaker: int
    """Numbered from 0 among the speakers of the training part."""
    seed: int = 0
    """Made from the clip's sound and the run's seed, for random choices about this clip."""
    onsets_s: Mapping[str, float] = field(default_factory=dict)
    """For each stream, the time in the clip at which its first frame starts."""
    phone_times: tuple[PhoneTime, ...] = ()


@dataclass(frozen=True)
class Context:
    """What a step knows besides its examples."""

    vocabulary: Vocabulary
    rate_hz: int
    """The lowest sampling rate among the training clips."""
    speaker_count: int
    seed: int = 0
    clip_count: int = 0
    """How many clips the step is given, in all its batches together."""


@dataclass(frozen=True)
class Statistics:
    """What one batch contributes to a step: ``sums`` are added, ``rows`` are concatenated."""

    sums: Arrays = field(default_factory=dict)
    rows: Arrays = field(default_factory=dict)


def combine(parts: Sequence[Statistics]) -> Statistics:
    """Merge statistics in the order given. A part may lack names that others have."""
    sums: Arrays = {}
    for part in parts:
        for name, value in part.sums.items():
            sums[name] = sums[name] + value if name in sums else value
    names = dict.fromkeys(name for part in parts for name in part.rows)
    rows = {n: np.concatenate([part.rows[n] for part in parts if n in part.rows]) for n in names}
    return Statistics(sums, rows)


class Step(Settings):
    """One pass over the training part: ``collect`` on each batch, then ``update`` once.

    A step's fields must hold everything that decides its result, because they are its cache key.
    Batches and the order of merging depend only on the training clips, so a model is the same
    wherever it is trained. Clips without speech are left out of the batches, so a batch may be
    empty. Neither method may change the arrays that it is given.
    """

    stage: ClassVar[str] = "train"
    """Its name in progress bars, on the dashboard and in timings: lower-case letters only."""
    batching: ClassVar[Literal["clips", "words", "none"]] = "clips"
    """A few hundred clips of any words; all clips of one or more words; or no ``collect``."""

    def streams(self) -> tuple[str, ...]:
        """Name the streams that ``collect`` reads.

        Returns:
            Keys of the recogniser's ``front_ends``.
        """
        return (FEATURES,)

    def clips_per_word(self) -> int | None:
        """Limit how many clips of one word a batch holds, so that no task outgrows its worker.

        Returns:
            The most clips of a word that a step with ``batching = "words"`` is given, spread over
            the speakers. None, the default, gives it all of them.
        """
        return None

    def split_for_folds(self, fewest_clips: int) -> "tuple[Step, Step | None] | None":
        """Say what a run with many folds may estimate once, on the clips that some have in common.

        Args:
            fewest_clips: How many of the common clips there are of the rarest word.

        Returns:
            A step to run on the common clips, and the step, if any, that each fold then runs on
            all its own. None, the default, shares neither this step nor any after it.
        """
        return None

    def collect(self, model: Arrays, examples: Sequence[Example], context: Context) -> Statistics:
        """Reduce one batch of training clips to statistics.

        Args:
            model: The arrays that the previous step returned; empty for the first step.
            examples: The batch's clips that hold speech, with their labels.
            context: The vocabulary, the sampling rate, the number of speakers and the seed.

        Returns:
            The batch's sums and rows, which are merged with those of the other batches.
        """
        return Statistics()

    @abstractmethod
    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        """Estimate the next model from the statistics of all batches.

        Args:
            model: The arrays that the previous step returned; empty for the first step.
            statistics: What ``collect`` returned, with the sums added and the rows joined.
            context: The vocabulary, the sampling rate, the number of speakers and the seed.

        Returns:
            The whole next model, including the earlier arrays that are still needed.
        """


def split_steps(steps: Sequence[Step], fewest_clips: int) -> tuple[list[Step], list[Step]]:
    """The steps that folds can share, and those that each must then run for itself."""
    shared: list[Step] = []
    own: list[Step] = []
    for step in steps:
        if (parts := step.split_for_folds(fewest_clips)) is None:
            break
        shared.append(parts[0])
        own += filter(None, parts[1:])
    return shared, [*own, *steps[len(shared) :]]


def by_word(examples: Sequence[Example], vocabulary: Vocabulary) -> dict[int, list[Example]]:
    """Group examples by word index, leaving out words that are no candidates."""
    groups: dict[int, list[Example]] = {}
    for example in examples:
        if example.word in vocabulary.index:
            groups.setdefault(vocabulary.index[example.word], []).append(example)
    return groups
