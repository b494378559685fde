"""A label's phone graph: its words' pronunciation variants, and optional pauses between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..phonetics.phones import SILENCE
from ..vocabulary import Pronunciation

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
