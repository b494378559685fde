"""From a protocol's folds to what is really trained: keywords only, and K examples of each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...stages.arrays import Array
from ...stages.errors import InputError
from ...stages.vocabulary import Vocabulary
from ...storage.store import digest
from ..common.messages import counted, listed
from ..config.experiment import Experiment
from ..config.systems import System
from .holdout import says
from .protocols import Fold
from .recordings import Recordings

FIRM_EPISODES = 5


def folds_by_shots(
    folds: Sequence[Fold], experiment: Experiment, vocabulary: Vocabulary, systems: Sequence[System]
) -> tuple[dict[int | None, list[Fold]], list[str]]:
    """The folds of every episode for each number of shots, or under None as they are; warnings."""
    if experiment.open_set:
        folds = [on_keywords(fold, vocabulary, systems) for fold in folds]
    if not experiment.shots:
        return {None: list(folds)}, []
    drawn: dict[int | None, list[Fold]] = {shots: [] for shots in experiment.shots}
    for episode in range(1, experiment.episode_count + 1):
        for fold in folds:
            turns = _turns(fold.train, digest(experiment.seed, fold.name, episode))
            for shots in experiment.shots:
                train = fold.train.pick(turns < shots)
                drawn[shots].append(replace(fold, train=train, episode=episode))
    return drawn, _warnings(folds, max(experiment.shots), experiment.episode_count)


def on_keywords(fold: Fold, vocabulary: Vocabulary, systems: Sequence[System]) -> Fold:
    """The fold with its other words moved out of training, to where they set the threshold."""
    learned = says(fold.train, vocabulary.index)
    if not learned.any():
        if any(r.needs_training and not r.needs_lexicon for s in systems for r in s.recognizers):
            raise InputError(
                f"No training clip of the fold {fold.name} says a word of --vocabulary: check that "
                "the list is spelled like the corpus's labels."
            )
        # Systems that know words from text learn their sounds from half of the other words.
        learned = fold.train.numbers("word") % 2 == 0
    keywords = fold.train.pick(learned)
    return replace(fold, train=keywords, keywords=keywords, others=fold.train.pick(~learned))


def _turns(train: Recordings, seed: str) -> Array:
    """Each clip's place in a random order of its word's clips. The first K make K shots."""
    words, draws = train.numbers("word"), np.empty(len(train))
    # Dealt in the order of the sounds, so that the names of files play no part.
    by_sound = np.argsort(train.column("sound"), kind="stable")
    draws[by_sound] = np.random.default_rng(int(seed, 16)).random(len(train))
    order, turns = np.lexsort((draws, words)), np.empty(len(train), int)
    turns[order] = np.arange(len(train)) - np.searchsorted(words[order], words[order])
    return turns


def _warnings(folds: Sequence[Fold], shots: int, episodes: int) -> list[str]:
    fewest: Counter[str] = Counter()
    for fold in folds:
        counts = np.bincount(fold.train.numbers("word")).tolist()
        for word, count in zip(fold.train.labels("word"), counts, strict=True):
            fewest[word] = min(count, fewest.get(word, count))
    warnings = []
    if short := [f"{word} ({n})" for word, n in sorted(fewest.items()) if n < shots]:
        warnings.append(
            f"A fold has fewer than {shots} training clips of {counted(len(short), 'word')}, and "
            f"then uses all that it has: {listed(short, 10)}."
        )
    if episodes == 1:
        warnings.append("With one episode, the intervals cannot show how much the draw matters.")
    elif episodes < FIRM_EPISODES:
        warnings.append(
            f"With fewer than {FIRM_EPISODES} episodes, the intervals may be too short."
        )
    return warnings
