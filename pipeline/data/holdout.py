"""Splits inside a training part, for whatever must be fitted on clips that a model never saw."""

from collections.abc import Collection

import numpy as np

from ...stages.arrays import Array, evenly_spaced
from ...storage.store import digest
from .recordings import Recordings

# The most of a training part that is held out, and the share that is where speakers cannot be.
LARGEST_SHARE = 1 / 3
ONE_CLIP_IN = 4


def says(recordings: Recordings, words: Collection[str]) -> Array:
    """Whether each clip's label is one of the words."""
    among = np.array([word in words for word in recordings.labels("word")], bool)
    return np.asarray(among[recordings.numbers("word")])


def sample(recordings: Recordings, most: int) -> Recordings:
    """At most that many of the clips, spread over their words and speakers."""
    return recordings.pick(evenly_spaced(len(recordings), most))


def hold_out(
    train: Recordings, words: Collection[str], clips: int, by_example: bool, seed: int
) -> tuple[Recordings, Recordings]:
    """The clips to train on, and up to ``clips`` others that say one of the words.

    Whole speakers are held out where there are several, and otherwise some clips of each word.
    For a system that learns ``by_example``, a held-out clip's word must remain in training.
    """
    wanted, speakers = says(train, words), train.numbers("speaker")
    names, sizes = train.labels("speaker"), np.bincount(speakers)
    useful = np.bincount(speakers[wanted], minlength=len(names))
    chosen: list[int] = []
    for speaker in sorted(np.flatnonzero(useful).tolist(), key=lambda s: digest(seed, names[s])):
        fits = sizes[[*chosen, speaker]].sum() <= LARGEST_SHARE * len(train)
        if fits and useful[chosen].sum() < 0.75 * clips:
            chosen.append(speaker)
    held = np.isin(speakers, chosen)
    if not chosen:
        numbers = train.numbers("word")
        held = (np.arange(len(train)) - np.searchsorted(numbers, numbers)) % ONE_CLIP_IN == 1
    rest = train.pick(~held)
    if by_example:
        wanted &= says(train, set(rest.labels("word")))
    return rest, sample(train.pick(held & wanted), clips)
