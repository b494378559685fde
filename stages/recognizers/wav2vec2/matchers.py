"""The two ways in which a CTC model answers: by scoring letters, and by transcribing freely."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ...arrays import Array, kernel_input
from ...pretrained.runtime import one_thread
from ...pretrained.speech import padded
from ...pretrained.spellings import SymbolTree, TranscriptLookup
from ...pretrained.wav2vec2_encoder import Wav2Vec2Encoder
from ...recognizer import Matcher, Search
from ...training import FEATURES, Streams
from ...vocabulary import Vocabulary
from .alphabet import Alphabet
from .ctc import ctc_forward

SILENCE_S = 0.1


class LetterMatcher(Matcher):
    """Sums over all alignments of each word's letters."""

    def __init__(
        self, network: Wav2Vec2Encoder, alphabet: Alphabet, vocabulary: Vocabulary
    ) -> None:
        self._network, self._alphabet = network, alphabet
        spelled = (alphabet.spell(word, vocabulary.language) for word in vocabulary.words)
        self._tree = SymbolTree.of([[symbols] if symbols else [] for symbols in spelled])

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        tree, alphabet = self._tree, self._alphabet
        costs = np.empty((len(clips), tree.word_count), np.float32)
        for row, scores in enumerate(_letter_scores(self._network, clips)):
            letters = kernel_input(scores.T, np.float64)
            blank = letters[alphabet.blank]
            # The model may or may not write a space at either end of what is said.
            edge = blank if alphabet.space is None else np.logaddexp(blank, letters[alphabet.space])
            wanted = None if search.short_lists is None else search.short_lists[row]
            nodes = np.flatnonzero(tree.leading_to(wanted))
            found = ctc_forward(letters, np.stack([blank, edge]), tree.symbols, tree.parents, nodes)
            costs[row] = tree.word_costs(found[tree.ends])
        return costs


class FreeMatcher(Matcher):
    """Takes each frame's likeliest symbol. Only the word with that normalised text is ranked."""

    def __init__(
        self, network: Wav2Vec2Encoder, alphabet: Alphabet, vocabulary: Vocabulary
    ) -> None:
        self._network, self._alphabet, self._vocabulary = network, alphabet, vocabulary
        self._lookup = TranscriptLookup(vocabulary)

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        costs = np.full((len(clips), len(self._vocabulary)), np.inf, np.float32)
        for row, scores in enumerate(_letter_scores(self._network, clips)):
            text = self._alphabet.text([symbol for symbol, _ in groupby(scores.argmax(axis=1))])
            words = self._lookup.words(text)
            costs[row, words] = -scores.max(axis=1).sum()
        return costs


def _letter_scores(network: Wav2Vec2Encoder, clips: Sequence[Streams]) -> list[Array]:
    with one_thread():
        heard = (padded(clip[FEATURES], SILENCE_S, SILENCE_S) for clip in clips)
        return [network.letter_scores(samples).cpu().numpy() for samples in heard]
