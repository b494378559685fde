"""Protocols: which clips train and which are tested, fold by fold."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...stages.errors import InputError
from ...storage.corpora.corpus import Clip
from ...storage.store import digest
from ..common.messages import closest, counted, listed
from .recordings import Recordings

DEFAULT_FOLDS = 5

Split: TypeAlias = tuple[str, Sequence[int], Sequence[int]]
"""A fold's name, and the positions of its training and test clips, rising."""


@dataclass(frozen=True)
class Fold:
    name: str
    train: Recordings
    test: Recordings
    episode: int = 0
    """Counted from 1 under ``--shots``."""
    keywords: Recordings | None = None
    """Under ``--open-set``, the training part's clips to learn from, before any are drawn."""
    others: Recordings | None = None
    """Under ``--open-set``, the rest of the training part, which only sets the threshold."""


@dataclass(frozen=True)
class Protocol:
    name: str
    number: int | None = None

    @classmethod
    def parse(cls, text: str) -> "Protocol":
        name, colon, number = text.partition(":")
        if name not in _SPLITTERS:
            raise InputError(f"There is no protocol {name!r}: {closest(name, _SPLITTERS)}")
        if not colon:
            return cls(name)
        if name not in _LEAST_NUMBER:
            raise InputError(f"The protocol {name} takes no number, but got {text!r}.")
        if not number.isdecimal() or int(number) < _LEAST_NUMBER[name]:
            raise InputError(
                f"The protocol {text!r} needs a whole number of at least {_LEAST_NUMBER[name]} "
                "after its colon."
            )
        return cls(name, int(number))

    def __str__(self) -> str:
        return self.name if self.number is None else f"{self.name}:{self.number}"

    def without_speakers(self) -> "Protocol":
        """The nearest protocol that a corpus without speaker labels can follow."""
        keeps_apart = self.name in ("speaker-folds", "leave-speaker-out")
        return Protocol("clip-folds", self.number) if keeps_apart else self

    @property
    def shares_speakers(self) -> bool:
        """Whether test speakers are heard in training by design."""
        return self.name in ("seen-speakers", "speaker-dependent", "clip-folds")

    def splits(self, clips: Sequence[Clip], seed: int) -> Iterator[Split]:
        return _SPLITTERS[self.name](clips, self.number, seed)

    def folds(self, recordings: Recordings, seed: int) -> list[Fold]:
        return [
            Fold(name, recordings.pick(train), recordings.pick(test))
            for name, train, test in self.splits(recordings.clips(), seed)
        ]


def leaks(folds: Sequence[Fold], shares_speakers: bool) -> list[str]:
    """Warnings about what the test clips have in common with their training clips."""
    speakers: set[str] = set()
    twins: list[tuple[str, str]] = []
    for fold in folds:
        tested = set(fold.test.column("sound").tolist())
        shared = np.fromiter(map(tested.__contains__, fold.train.column("sound").tolist()), bool)
        if heard := {r.sound: r.clip.path for r in fold.train.pick(shared)}:
            twins += [(r.clip.path, heard[r.sound]) for r in fold.test if r.sound in heard]
        speakers |= set(fold.train.labels("speaker")) & set(fold.test.labels("speaker"))
    speakers.discard("")
    warnings = []
    if speakers and not shares_speakers:
        warnings.append(
            f"Training and test share {counted(len(speakers), 'speaker')} "
            f"({listed(sorted(speakers))}), so this is not a figure for new speakers."
        )
    if twins:
        warnings.append(
            f"Training holds audio identical to {counted(len(twins), 'test clip')} (such as "
            f"{twins[0][0]} and {twins[0][1]}), which flatters the result."
        )
    return warnings


def _speakers(clips: Sequence[Clip], protocol: str) -> list[str]:
    speakers = sorted({clip.speaker for clip in clips})
    if len(speakers) < 2:
        raise InputError(
            f"The protocol {protocol} tests on speakers that training never heard, but the corpus "
            f"has only {speakers[0]!r}: add speakers, or use --protocol speaker-dependent."
        )
    return speakers


def _rotate(names: Sequence[str], fold_of: Sequence[int]) -> Iterator[Split]:
    for number, name in enumerate(names):
        test = [position for position, fold in enumerate(fold_of) if fold == number]
        if test:
            yield name, [position for position, fold in enumerate(fold_of) if fold != number], test


def _speaker_folds(clips: Sequence[Clip], count: int | None, seed: int) -> Iterator[Split]:
    speakers = _speakers(clips, "speaker-folds")
    if count is not None and count > len(speakers):
        raise InputError(
            f"speaker-folds:{count} needs {count} speakers, but the corpus has {len(speakers)}: "
            "ask for fewer folds."
        )
    count = count or min(DEFAULT_FOLDS, len(speakers))
    speakers.sort(key=lambda speaker: digest(seed, speaker))
    fold_of = {speaker: position % count for position, speaker in enumerate(speakers)}
    return _rotate([str(n + 1) for n in range(count)], [fold_of[clip.speaker] for clip in clips])


def _leave_speaker_out(clips: Sequence[Clip], _number: int | None, _seed: int) -> Iterator[Split]:
    speakers = _speakers(clips, "leave-speaker-out")
    fold_of = {speaker: position for position, speaker in enumerate(speakers)}
    return _rotate(speakers, [fold_of[clip.speaker] for clip in clips])


def _takes(clips: Sequence[Clip]) -> dict[tuple[str, str], list[int]]:
    """Each speaker's clips of each word, in the order of their paths with numbers as numbers."""

    def natural(position: int) -> list[str | int]:
        pieces = re.split(r"([0-9]+)", clips[position].path)
        return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]

    takes: dict[tuple[str, str], list[int]] = {}
    for position, clip in enumerate(clips):
        takes.setdefault((clip.word, clip.speaker), []).append(position)
    return {key: sorted(takes[key], key=natural) for key in sorted(takes)}


def _seen_speakers(clips: Sequence[Clip], _number: int | None, _seed: int) -> Iterator[Split]:
    if len(clips) < 2:
        raise InputError("The protocol seen-speakers needs at least two clips.")
    # A word's takes are dealt out in turn, and each word starts one fold further on, so that
    # every word and every speaker is spread over the folds.
    words = sorted({clip.word for clip in clips})
    turns = {word: number for number, word in enumerate(words)}
    fold_of = [0] * len(clips)
    for (word, _), positions in _takes(clips).items():
        for position in positions:
            fold_of[position] = turns[word] % DEFAULT_FOLDS
            turns[word] += 1
    return _rotate([str(number + 1) for number in range(DEFAULT_FOLDS)], fold_of)


def _clip_folds(clips: Sequence[Clip], count: int | None, seed: int) -> Iterator[Split]:
    if len(clips) < (count or 2):
        raise InputError(
            f"The corpus has {counted(len(clips), 'clip')}, too few for "
            f"{count or 2} folds of clips: add clips, or ask for fewer folds."
        )
    count = count or DEFAULT_FOLDS
    # The clips are dealt out word by word, so that every word is spread over the folds.
    keys = [(clip.word, digest(seed, clip.path)) for clip in clips]
    fold_of = [0] * len(clips)
    for turn, position in enumerate(sorted(range(len(clips)), key=keys.__getitem__)):
        fold_of[position] = turn % count
    return _rotate([str(number + 1) for number in range(count)], fold_of)


def _speaker_dependent(clips: Sequence[Clip], takes: int | None, _seed: int) -> Iterator[Split]:
    parts: dict[str, tuple[list[int], list[int]]] = {}
    for (_, speaker), positions in _takes(clips).items():
        count = takes or max(1, len(positions) // 2)
        train, test = parts.setdefault(speaker, ([], []))
        train += positions[:count]
        test += positions[count:]
    if not any(test for _, test in parts.values()):
        raise InputError(
            f"No speaker says a word more than {counted(takes or 1, 'time')}, so speaker-dependent "
            "has nothing left to test: record more takes, or choose another protocol."
        )
    return ((name or "1", sorted(a), sorted(b)) for name, (a, b) in sorted(parts.items()) if b)


def _fixed_split(clips: Sequence[Clip], _number: int | None, _seed: int) -> Iterator[Split]:
    train, test = (
        [position for position, clip in enumerate(clips) if clip.split == split]
        for split in ("train", "test")
    )
    if not train or not test:
        raise InputError(
            f"The protocol split needs clips marked train and test, but found {len(train)} and "
            f"{len(test)}: give the manifest a `split` column, or the corpus its testing_list.txt."
        )
    return iter([("test", train, test)])


_SPLITTERS: dict[str, Callable[[Sequence[Clip], int | None, int], Iterator[Split]]] = {
    "speaker-folds": _speaker_folds,
    "leave-speaker-out": _leave_speaker_out,
    "seen-speakers": _seen_speakers,
    "speaker-dependent": _speaker_dependent,
    "clip-folds": _clip_folds,
    "split": _fixed_split,
}
_LEAST_NUMBER = {"speaker-folds": 2, "speaker-dependent": 1, "clip-folds": 2}
