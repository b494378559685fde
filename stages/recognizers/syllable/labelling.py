"""Training clips as units with their frames and discriminative frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...alignment import Aligner
from ...arrays import Array, Arrays
from ...columns import Columns
from ...features.mel import Mel
from ...packing import Packed
from ...phonetics.phones import phone
from ...ragged import owners, tuples_of
from ...settings import Settings
from ...training import FEATURES, Context
from .landmarks import RULES, change_tracks, discriminative_frames
from .units import Unit, units_of


@dataclass(frozen=True)
class Labelled:
    """Clip ``i`` has the rows ``offsets[i] : offsets[i + 1]``, one for each of its phones.

    A clip starts and ends with a pause, which may have no frames.
    """

    clips: Columns
    units: Sequence[Unit]
    """The different units, in the order in which they are met."""
    numbers: Array
    """Each row's position in ``units``."""
    starts: Array
    stops: Array
    """Frames are counted from the first of their clip."""
    anchors: Array
    """The discriminative frame, or -1."""
    offsets: Array


class Labeller(Settings):
    """Turns phone times into units on the frames of the ``FEATURES`` stream."""

    aligner: Aligner
    features: Mel
    neighbours: bool

    def label(self, model: Arrays, clips: Columns, context: Context) -> Labelled | None:
        """Clips whose phone times are all silence are left out. If all are, there is None."""
        from .label_kernels import between_pauses

        if not clips:
            return None
        times = self.aligner.batch_times(model, clips, context)
        packed = clips.streams[FEATURES]
        shift_s = self.features.frame_shift_ms / 1000
        lead_s = (self.features.frame_length_ms / 1000 - shift_s) / 2
        origins_s = clips.annotated.onsets_s[FEATURES][times.clips] + lead_s
        starts, stops = (
            np.rint((at_s - origins_s) / shift_s + 1e-6).astype(int)
            for at_s in (times.starts_s, times.ends_s)
        )
        phones, stops, offsets = between_pauses(
            times.phones, starts, stops, times.offsets, packed.lengths
        )
        if not len(phones):
            return None
        own, spoken = owners(offsets), np.flatnonzero(offsets[1:] > offsets[:-1])
        offsets = np.append(offsets[spoken], len(phones))
        starts = np.append(0, stops[:-1])
        starts[offsets[:-1]] = 0
        units, numbers = self._units(tuples_of(phones, offsets), times.names)
        rules = [RULES.index(phone(u.phone).konuma or "end") if u.anchored else -1 for u in units]
        anchors = np.array(rules)[numbers]
        at = np.flatnonzero(anchors >= 0)
        places = (packed.offsets[own[at]], packed.lengths[own[at]])
        anchors[at] = discriminative_frames(
            anchors[at], starts[at], stops[at], self._tracks(packed), *places
        )
        return Labelled(clips.take(spoken), units, numbers, starts, stops, anchors, offsets)

    def _units(
        self, strings: Sequence[tuple[int, ...]], names: Sequence[str]
    ) -> tuple[list[Unit], Array]:
        """The different units in these strings of phones, and the number of each phone's."""
        numbers: dict[Unit, int] = {}
        by_string = {}
        for string in dict.fromkeys(strings):
            units = _kept_units(tuple([names[number] for number in string]), self.neighbours)
            by_string[string] = [numbers.setdefault(unit, len(numbers)) for unit in units]
        return list(numbers), np.array([n for string in strings for n in by_string[string]])

    def _tracks(self, clips: Packed) -> Array:
        statics = clips.frames[:, : clips.frames.shape[1] // (self.features.deltas + 1)]
        loudness = statics[:, 0] if self.features.kind == "mfcc" else statics.sum(axis=1)
        return change_tracks(statics, loudness, clips.offsets)


# Every pass of every fold meets the same strings.
_kept_units = lru_cache(maxsize=1 << 13)(units_of)
