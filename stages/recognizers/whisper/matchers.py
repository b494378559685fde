"""The two ways in which Whisper answers: by scoring spellings, and by transcribing freely."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...pretrained.runtime import one_thread
from ...pretrained.silence import faint_noise
from ...pretrained.speech import RATE_HZ, padded
from ...pretrained.spellings import SymbolTree, TranscriptLookup
from ...recognizer import Matcher, Search
from ...training import FEATURES, Streams
from ...vocabulary import Vocabulary
from .network import Decoding, WhisperNetwork
from .prior import token_priors
from .search import TokenSearch
from .settings import WhisperDecoding
from .tokens import Tokens

SILENCE_BEFORE_S, SILENCE_AFTER_S = 0.3, 0.2
# Free transcription can loop, so it stops this many tokens after the longest word would have.
SPARE_TOKENS = 12


class SpellingMatcher(Matcher):
    """A word's cost is the negative log probability of its spellings, less some of its prior."""

    def __init__(
        self,
        network: WhisperNetwork,
        tokens: Tokens,
        vocabulary: Vocabulary,
        settings: WhisperDecoding,
    ) -> None:
        self._network, self._context_s = network, settings.context_s
        self._tree = tree = SymbolTree.of(tokens.spellings(vocabulary.words))
        if tree.depths.max() + len(tokens.prompt) > len(network.positions):
            raise ValueError(
                f"a label is longer than the {len(network.positions)} tokens it can write"
            )
        self._search = TokenSearch(tree, tokens.prompt, tokens.endings, settings)
        self._bonus = np.zeros(len(tree.symbols))
        if settings.prior_weight:
            with one_thread():
                priors = token_priors(self._decoding(faint_noise(RATE_HZ)), tokens.prompt, tree)
            self._bonus = -settings.prior_weight * priors

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        costs = np.empty((len(clips), self._tree.word_count), np.float32)
        with one_thread():
            for row, clip in enumerate(clips):
                wanted = None if search.short_lists is None else search.short_lists[row]
                found = self._search.spellings(self._decoding(clip[FEATURES]), self._bonus, wanted)
                costs[row] = self._tree.word_costs(found)
        return costs

    def _decoding(self, samples: Array) -> Decoding:
        return Decoding(
            self._network, padded(samples, SILENCE_BEFORE_S, SILENCE_AFTER_S), self._context_s
        )


class FreeMatcher(Matcher):
    """Greedy decoding of 30 s. Only a word whose normalised text is the transcript's is ranked."""

    def __init__(self, network: WhisperNetwork, tokens: Tokens, vocabulary: Vocabulary) -> None:
        self._network, self._tokens, self._vocabulary = network, tokens, vocabulary
        self._lookup = TranscriptLookup(vocabulary)
        longest = max(len(s) for own in tokens.spellings(vocabulary.words) for s in own or [()])
        self._most_tokens = min(longest + SPARE_TOKENS, len(network.positions) - len(tokens.prompt))

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        costs = np.full((len(clips), len(self._vocabulary)), np.inf, np.float32)
        with one_thread():
            for row, clip in enumerate(clips):
                text, cost = self.transcribe(clip[FEATURES])
                costs[row, self._lookup.words(text)] = cost
        return costs

    def transcribe(self, samples: Array) -> tuple[str, float]:
        """The likeliest text token by token, and its negative log probability."""
        whole_s = self._network.encoder.most_samples / RATE_HZ
        decoding = Decoding(self._network, padded(samples, 0, 0, whole_s))
        state, end = decoding.read_prompt(self._tokens.prompt), self._tokens.end_of_text
        said: list[int] = []
        cost = 0.0
        while len(said) < self._most_tokens:
            # The tokens after the end of the text are languages, tasks and times.
            scores = decoding.all_log_probabilities(state)[: end + 1]
            token = int(scores.argmax())
            cost -= float(scores[token])
            if token == end:
                break
            said.append(token)
            state = decoding.read([token], [len(decoding) - 1])
        return self._tokens.text(said), cost
