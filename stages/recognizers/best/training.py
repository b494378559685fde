"""The step that labels each frame with a state of its word, and trains the network on that."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np

from ...arrays import Array, Arrays, Frames, evenly_spaced, kernel_input, offsets_of
from ...features.lda import word_states
from ...features.projection import project_examples
from ...packing import Packed
from ...training import FEATURES, Context, Example, Statistics, Step, by_word
from .augmentation import Labelled, Perturbation
from .settings import Network

SPECTRUM = "spectrum"
PREFIX = "network_"
REHEARSED_CLIPS = 32


class TrainNetwork(Step):
    """Adds the network's weights, the words that it knows, and their mean number of clips."""

    version: ClassVar[int] = 2
    compatible_since: ClassVar[int | None] = 1
    batching: ClassVar[Literal["words"]] = "words"

    network: Network
    perturbation: Perturbation
    shift_s: float
    """The frame shift of both streams."""
    rehearsal: bool
    """Keep some clips of each word in the model, for self-training to mix in."""

    def streams(self) -> tuple[str, ...]:
        return (FEATURES, SPECTRUM)

    def clips_per_word(self) -> int | None:
        return 2 * self.network.sample

    def collect(self, model: Arrays, examples: Sequence[Example], context: Context) -> Statistics:
        spectra, states, words = [], [], []
        for word, group in by_word(examples, context.vocabulary).items():
            sample = [group[index] for index in evenly_spaced(len(group), self.network.sample)]
            cut = project_examples(model, sample, unit_length=True)
            aligned = np.split(word_states(cut, self.network.states), cut.offsets[1:-1])
            for example, own in zip(sample, aligned, strict=True):
                spectra.append(example.streams[SPECTRUM])
                states.append(self._with_silence(example, own))
                words.append(word)
        if not words:
            return Statistics()
        return Statistics(
            rows={
                "spectra": np.concatenate(spectra),
                "states": np.concatenate(states),
                "lengths": np.array([len(spectrum) for spectrum in spectra]),
                "words": np.array(words),
            }
        )

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        from .fitting import fit_weights
        from .tdnn import initial_weights

        rows, network = statistics.rows, self.network
        words, columns = np.unique(rows["words"], return_inverse=True)
        first = 1 + network.states * np.repeat(columns, rows["lengths"])
        classes = np.where(rows["states"] < 0, 0, first + rows["states"])
        clips = Packed(kernel_input(rows["spectra"]), offsets_of(rows["lengths"].tolist()))
        labelled = Labelled(clips, kernel_input(classes, np.int64))
        random = np.random.default_rng(context.seed)
        shape = (rows["spectra"].shape[1], network.width, network.layers)
        members = []
        for mean_removal in network.mean_removal:
            start = initial_weights(*shape, 1 + network.states * len(words), random)
            members.append(
                fit_weights(start, labelled, mean_removal, network, self.perturbation, random)
            )
        fitted = {PREFIX + name: np.stack([own[name] for own in members]) for name in members[0]}
        fitted |= {"known_words": words, "clips_a_word": np.array(len(clips) / len(words))}
        if self.rehearsal:
            pairs = _split(rows["spectra"], classes, rows["lengths"])
            kept = [pairs[i] for i in evenly_spaced(len(clips), REHEARSED_CLIPS * len(words))]
            fitted |= {
                "rehearsal_spectra": np.concatenate([spectrum for spectrum, _ in kept]),
                "rehearsal_classes": np.concatenate([own for _, own in kept]),
                "rehearsal_lengths": np.array([len(own) for _, own in kept]),
            }
        return model | fitted

    def _with_silence(self, example: Example, states: Array) -> Array:
        """The states of the tightly cut stream on the frames of the wider one, -1 beyond it."""
        lead = round((example.onsets_s[FEATURES] - example.onsets_s[SPECTRUM]) / self.shift_s)
        rows = np.arange(len(example.streams[SPECTRUM])) - lead
        return np.where((rows >= 0) & (rows < len(states)), states.take(rows, mode="clip"), -1)


def networks_of(model: Arrays) -> list[Arrays]:
    """The weights of each of a model's networks."""
    stacks = {name.removeprefix(PREFIX): model[name] for name in model if name.startswith(PREFIX)}
    return [dict(zip(stacks, arrays, strict=True)) for arrays in zip(*stacks.values(), strict=True)]


def rehearsal_of(model: Arrays) -> list[tuple[Frames, Array]]:
    """The training clips that a model kept, with the class of each frame."""
    names = ("rehearsal_spectra", "rehearsal_classes", "rehearsal_lengths")
    return _split(*(model[name] for name in names)) if names[0] in model else []


def _split(spectra: Frames, classes: Array, lengths: Array) -> list[tuple[Frames, Array]]:
    starts = np.cumsum(lengths)[:-1]
    return list(zip(np.split(spectra, starts), np.split(classes, starts), strict=True))
