"""Matching fuzzy descriptions with words, at costs that are learned from the training clips."""

from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from ...arrays import Array, Arrays
from ...lazy import LazyModule
from ...packing import Packed
from ...ragged import owners
from ...settings import Settings
from ...vocabulary import Vocabulary
from .describer import Descriptions
from .front_end import DAO, DHA, DHL
from .references import LABELS
from .slots import KINDS, SlotCosts, SlotStatistics, slot_strings, with_prior

if TYPE_CHECKING:
    from . import automaton_kernels, slot_kernels
else:
    automaton_kernels = LazyModule(".automaton_kernels", __package__)
    slot_kernels = LazyModule(".slot_kernels", __package__)


class DescriptionMatching(Settings):
    """How a clip's description is compared with a word's."""

    form: Literal["deterministic", "fuzzy"] = "fuzzy"
    """Read only the most possible label of each position, or all of them."""
    costs: Literal["classes", "words"] = "words"
    """Substitutions, omissions and insertions have learned costs for each class ("classes"), or
    also for each position of each training word ("words")."""
    contours: bool = True
    """Also compare each segment's length, and the level and slope of the three tracks in it."""
    prior_count: float = Field(5.0, gt=0)
    """The weight, in clips, of the MAP prior that smooths a position of a word towards its
    class."""

    def observations(self, descriptions: Descriptions, clips: Packed) -> Array:
        """A row of statistics for each segment."""
        labels = descriptions.possibilities
        if self.form == "deterministic":
            labels = np.eye(len(LABELS))[labels.argmax(axis=1)]
        contours = _contours(descriptions, clips) if self.contours else labels[:, :0]
        return SlotStatistics.of_segments(labels, contours).table


def _contours(descriptions: Descriptions, clips: Packed) -> Array:
    """The log length, and in tens of decibels each track's mean and its rise from half to half."""
    frames = clips.frames
    tracks = np.array([frames[:, DAO], frames[:, DHA] - frames[:, DHL], frames[:, DHA]]) / 10
    totals = automaton_kernels.running_sums(tracks.astype(np.float64), clips.offsets).T
    start, stop = descriptions.spans.T + owners(descriptions.offsets)
    half = (stop - start + 1) // 2
    early = (totals[start + half] - totals[start]) / half[:, None]
    late = (totals[stop] - totals[stop - half]) / half[:, None]
    return np.column_stack([np.log(stop - start), (early + late) / 2, late - early])


class DescriptionDictionary:
    """Every candidate's references. A word without training clips has the costs of its classes.

    In the model, ``kinds`` holds the statistics of each kind of slot. ``taught`` lists the words
    with statistics of their own, and ``slots`` holds those, word after word.
    """

    def __init__(
        self, model: Arrays, vocabulary: Vocabulary, matching: DescriptionMatching
    ) -> None:
        taught, kinds = set(model["taught"].tolist()), list(range(KINDS))
        slots: list[int] = []
        offsets, self._firsts = [0], []
        for word, label in enumerate(vocabulary.words):
            self._firsts.append(len(offsets) - 1)
            for string in slot_strings(vocabulary.lexicon[label]):
                if word in taught:
                    slots += range(len(kinds), len(kinds) + len(string))
                    kinds += string
                else:
                    slots += string
                offsets.append(len(slots))
        own = with_prior(model["slots"], model["kinds"][kinds[KINDS:]], matching.prior_count)
        self._costs = SlotCosts.of(np.vstack([model["kinds"], own]), np.array(kinds))
        self._slots, self._offsets = np.array(slots), np.array(offsets)

    def costs(self, observations: Array) -> Array:
        """Each word's cost for a segment of the clip."""
        takes = self._costs.takes(observations)
        costs = slot_kernels.reference_costs(takes, self._costs.passes, self._slots, self._offsets)
        return np.asarray(np.minimum.reduceat(costs, self._firsts) / len(observations))
