"""A label's phone graph: its words' pronunciation variants, and optional pauses between them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array, offsets_of
from ..phonetics.phones import SILENCE
from ..vocabulary import Pronunciation, Vocabulary

STATES = 3
"""Of each phone's HMM."""
START, NONE = -1, -2
MAX_VARIANTS = 32
# In nats. Without it every stop's closure at the start of a word would be taken for a pause.
PAUSE_COST = 25.0


@dataclass(frozen=True)
class PhoneGraph:
    """Nodes in the form that ``viterbi.best_path`` takes."""

    names: Sequence[str]
    words: Sequence[int]
    """Which of the label's words each node belongs to; -1 for a pause."""
    phones: Array
    entry_costs: Array
    sources: Array


def build_phone_graph(
    words: Sequence[Sequence[Pronunciation]], numbers: Mapping[str, int]
) -> PhoneGraph:
    names, owners, costs, sources = [SILENCE], [-1], [0.0], [[START]]
    ends = [START, 0]
    for position, variants in enumerate(words):
        tails = []
        for variant in variants[:MAX_VARIANTS]:
            first = len(names)
            names += variant.phones
            sources += [ends, *([node] for node in range(first, len(names) - 1))]
            tails.append(len(names) - 1)
        owners += [position] * (len(names) - len(owners)) + [-1]
        costs += [0.0] * (len(names) - len(costs)) + [PAUSE_COST * (position < len(words) - 1)]
        names.append(SILENCE)
        sources.append(tails)
        ends = [*tails, len(names) - 1]
    sources.append(ends)
    width = max(map(len, sources))
    padded = np.array([row + [NONE] * (width - len(row)) for row in sources], np.int64)
    phones = np.array([numbers[name] for name in names], np.int64)
    return PhoneGraph(names, owners, phones, np.array(costs), padded)


class PhoneGraphs(NamedTuple):
    """Graphs end to end, with the rows of each one's ``sources`` laid end to end too."""

    phones: Array
    entry_costs: Array
    sources: Array
    first_nodes: Array
    first_sources: Array


def phone_graphs(labels: Iterable[str], vocabulary: Vocabulary) -> PhoneGraphs:
    graphs = [_kept_graph(tuple(vocabulary.word_by_word(w)), vocabulary.phones) for w in labels]
    phones, costs, sources = zip(*graphs, strict=True)
    return PhoneGraphs(
        np.frombuffer(bytearray().join(phones), np.int64),
        np.frombuffer(bytearray().join(costs), np.float64),
        np.frombuffer(bytearray().join(sources), np.int64),
        offsets_of(map(len, phones)) // 8,
        offsets_of(map(len, sources)) // 8,
    )


@lru_cache(maxsize=8)
def phone_numbers(phones: tuple[str, ...]) -> Mapping[str, int]:
    """Silence is 0, and a vocabulary's phones follow in their order."""
    return {name: number for number, name in enumerate((SILENCE, *phones))}


@lru_cache(maxsize=1 << 14)
def _kept_graph(
    words: tuple[tuple[Pronunciation, ...], ...], phones: tuple[str, ...]
) -> tuple[bytes, bytes, bytes]:
    """Every pass of every fold aligns the same labels."""
    graph = build_phone_graph(words, phone_numbers(phones))
    return graph.phones.tobytes(), graph.entry_costs.tobytes(), graph.sources.tobytes()
