"""The vocabulary in the store, and the address by which tasks find a step's context."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...stages.training import Context
from ...stages.vocabulary import Pronunciation, Vocabulary
from ...storage.store import Entry, digest
from ..runtime.workspace import Workspace


@dataclass(frozen=True)
class ContextAddress:
    vocabulary: str
    rate_hz: int
    speaker_count: int
    seed: int
    clip_count: int = 0
    """A step's clips are in its key already, so this is no part of the identity."""

    def identity(self) -> list[Any]:
        return [self.vocabulary, self.rate_hz, self.speaker_count, self.seed]

    def load(self, workspace: Workspace) -> Context:
        vocabulary = workspace.remember(
            f"{self.vocabulary}#parsed", lambda: vocabulary_of(workspace.read(self.vocabulary))
        )
        return Context(vocabulary, self.rate_hz, self.speaker_count, self.seed, self.clip_count)


def vocabulary_entry(vocabulary: Vocabulary) -> Entry:
    """The vocabulary as UTF-8 JSON in an array, because it can be too long for attributes."""
    lexicon = {
        word: [
            [variant.phones, variant.stress, variant.durations_ms, variant.word_starts]
            for variant in variants
        ]
        for word, variants in sorted(vocabulary.lexicon.items())
    }
    language = {"language": vocabulary.language} if vocabulary.language else {}
    text = json.dumps({"words": vocabulary.words, "lexicon": lexicon, **language})
    return Entry({"json": np.frombuffer(text.encode(), np.uint8)})


def vocabulary_of(entry: Entry) -> Vocabulary:
    found = json.loads(entry.arrays["json"].tobytes())
    lexicon = {
        word: tuple(Pronunciation(*map(tuple, variant)) for variant in variants)
        for word, variants in found["lexicon"].items()
    }
    return Vocabulary(tuple(found["words"]), lexicon, found.get("language", ""))


def store_vocabulary(workspace: Workspace, vocabulary: Vocabulary) -> str:
    """Write it from the client, so that graphs carry only its key."""
    entry = vocabulary_entry(vocabulary)
    key = f"vocabularies/{digest(entry.arrays['json'].tobytes())}"
    workspace.provide(key, entry)
    return key
