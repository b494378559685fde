"""Training clips by column, for steps that hand a whole batch to kernels.

Making an ``Example`` of each clip, and joining their frames again, holds Python's lock for longer
than a step such as CMVN takes.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from typing import ClassVar

import numpy as np

from .arrays import Array, Arrays, evenly_spaced
from .packing import Packed
from .training import Context, Example, Statistics, Step
from .vocabulary import PhoneTime, Vocabulary


@dataclass(frozen=True, eq=False)
class Annotations:
    """The further fields of ``Example``, for each clip."""

    seeds: Sequence[int]
    onsets_s: Mapping[str, Array]
    phone_times: Sequence[tuple[PhoneTime, ...]]

    @staticmethod
    def joined(parts: Sequence["Annotations"]) -> "Annotations":
        return Annotations(
            [seed for part in parts for seed in part.seeds],
            {n: np.concatenate([part.onsets_s[n] for part in parts]) for n in parts[0].onsets_s},
            [times for part in parts for times in part.phone_times],
        )

    def take(self, rows: Array) -> "Annotations":
        return Annotations(
            [self.seeds[row] for row in rows.tolist()],
            {name: onsets_s[rows] for name, onsets_s in self.onsets_s.items()},
            [self.phone_times[row] for row in rows.tolist()],
        )


@dataclass(frozen=True, eq=False)
class Columns:
    """Labelled clips that hold speech. Without clips there may be no streams either."""

    streams: Mapping[str, Packed]
    words: Sequence[str]
    speakers: Array
    annotations: "Annotations | None" = None
    """Sure to be there only for a step that ``needs_annotations``."""

    @property
    def annotated(self) -> "Annotations":
        if self.annotations is None:
            raise TypeError("Only a step with needs_annotations is given seeds and times.")
        return self.annotations

    @staticmethod
    def of(examples: Sequence[Example], names: Sequence[str]) -> "Columns":
        """The examples' labels, and their streams of those names."""
        return Columns(
            {n: Packed.of([e.streams[n] for e in examples]) for n in (names if examples else ())},
            [example.word for example in examples],
            np.array([example.speaker for example in examples], np.intp),
            Annotations(
                [example.seed for example in examples],
                {n: np.array([e.onsets_s.get(n, 0.0) for e in examples]) for n in names},
                [example.phone_times for example in examples],
            ),
        )

    @staticmethod
    def joined(parts: Sequence["Columns"]) -> "Columns":
        """The clips of one or more parts, in a row."""
        parts = [part for part in parts if len(part)] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        return Columns(
            {name: Packed.joined([p.streams[name] for p in parts]) for name in parts[0].streams},
            list(chain.from_iterable(part.words for part in parts)),
            np.concatenate([part.speakers for part in parts]),
            parts[0].annotations and Annotations.joined([part.annotated for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.words)

    def take(self, rows: Array) -> "Columns":
        """The clips in these ascending rows."""
        if len(rows) == len(self):
            return self
        streams = {name: clips.take(rows) for name, clips in self.streams.items()}
        words, annotations = [self.words[row] for row in rows.tolist()], self.annotations
        return Columns(streams, words, self.speakers[rows], annotations and annotations.take(rows))

    def sample(self, most: int) -> "Columns":
        """At most that many clips, evenly spaced."""
        return self.take(evenly_spaced(len(self), most))

    def by_word(self, vocabulary: Vocabulary) -> dict[int, "Columns"]:
        """Group the clips by word index, leaving out words that are no candidates."""
        rows: dict[int, list[Array]] = {}
        stop = 0
        for word, run in groupby(self.words):
            start, stop = stop, stop + len(list(run))
            if word in vocabulary.index:
                rows.setdefault(vocabulary.index[word], []).append(np.arange(start, stop))
        return {word: self.take(np.concatenate(runs)) for word, runs in rows.items()}


class ColumnStep(Step):
    """A step that takes its clips' streams, words and speakers by column."""

    needs_annotations: ClassVar[bool] = False
    """Whether it also reads their seeds, onsets or phone times."""

    def collect(self, model: Arrays, examples: Sequence[Example], context: Context) -> Statistics:
        return self.collect_columns(model, Columns.of(examples, self.streams()), context)

    @abstractmethod
    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        """Do the work of ``collect``. A run calls this instead, unless a subclass has its own."""
