"""A training clip as units with their frames and discriminative frames."""

from dataclasses import dataclass

import numpy as np

from ...alignment import Aligner
from ...arrays import Array, Arrays
from ...features.mel import Mel
from ...phonetics.phones import SILENCE, phone
from ...settings import Settings
from ...training import FEATURES, Context, Example
from .landmarks import change_tracks, discriminative_frame
from .units import Unit, units_of

# Phone times are estimates, so a syllable may start this far from them.
_SLACK_FRAMES = 2


@dataclass(frozen=True)
class Labelled:
    """Starts and ends with a pause, which may have no frames."""

    units: list[Unit]
    cuts: list[int]
    """Unit ``i`` has the frames ``cuts[i]:cuts[i + 1]``."""
    anchors: dict[int, int]
    """The discriminative frame of each unit that has one."""

    def even_path(self, shapes: Array) -> Array:
        """Each frame's state along the units, without warping; ``shapes`` as in ``TiedStates``."""
        count = self.cuts[-1]
        path, first, taken = [0] * count, 0, 0
        for at, (warped, lead, trail, last) in enumerate(shapes.tolist()):
            start, stop = max(self.cuts[at], taken), self.cuts[at + 1]
            parts = [(start, stop, 1 if self.units[at].phone == SILENCE else warped)]
            if trail:
                begin, taken = self.anchors[at] - lead, self.anchors[at] + trail
                parts = [(start, begin, warped), (begin, taken, lead + trail), (taken, stop, last)]
            for begin, end, states in parts:
                for frame in range(max(begin, 0), min(end, count)):
                    share = (2 * (frame - begin) + 1) * states // (2 * (end - begin))
                    path[frame] = first + share - (states == 0)
                first += states
        return np.array(path)

    def bounds(self, shapes: Array, sizes: Array, syllables: bool) -> Array:
        """``(frames, 2)``: the first and last state that each frame may take.

        Discriminative frames are pinned, and with ``syllables`` the ends of syllables too.
        """
        firsts = [0, *np.cumsum(sizes).tolist()]
        bounds = np.tile([0, firsts[-1] - 1], (self.cuts[-1], 1))
        heads = [at for at, unit in enumerate(self.units) if syllables and unit.place == 0]
        for head in heads:
            # The frames of a window may reach back past the syllable's start.
            earlier = bounds[: max(self.cuts[head] - _SLACK_FRAMES - shapes[head, 1], 0), 1]
            np.minimum(earlier, firsts[head] - 1, out=earlier)
            bounds[self.cuts[head] + _SLACK_FRAMES :, 0] = firsts[head]
        for at, frame in self.anchors.items():
            if shapes[at, 2]:
                bounds[frame] = firsts[at] + shapes[at, 0] + shapes[at, 1]
        return bounds


class Labeller(Settings):
    """Turns phone times into units on the frames of the ``FEATURES`` stream."""

    aligner: Aligner
    features: Mel
    neighbours: bool

    def label(self, model: Arrays, example: Example, context: Context) -> Labelled | None:
        """None for a clip whose phone times are all silence."""
        frames = example.streams[FEATURES]
        shift_s = self.features.frame_shift_ms / 1000
        lead_s = (self.features.frame_length_ms / 1000 - shift_s) / 2
        origin_s = example.onsets_s.get(FEATURES, 0.0) + lead_s
        phones, cuts = [SILENCE], [0, 0]
        for time in self.aligner.phone_times(model, example, context):
            start, stop = (
                min(max(round((at_s - origin_s) / shift_s + 1e-6), cuts[-1]), len(frames))
                for at_s in (time.start_s, time.end_s)
            )
            if phones[-1] == SILENCE:
                cuts[-1] = stop if time.phone == SILENCE else start
            if time.phone != SILENCE or phones[-1] != SILENCE:
                phones.append(time.phone)
                cuts.append(stop)
        if len(phones) == 1:
            return None
        if phones[-1] != SILENCE:
            phones.append(SILENCE)
            cuts.append(0)
        cuts[-1] = len(frames)
        units = units_of(phones, self.neighbours)
        statics = frames[:, : frames.shape[1] // (self.features.deltas + 1)]
        loudness = statics[:, 0] if self.features.kind == "mfcc" else statics.sum(axis=1)
        tracks = change_tracks(statics, loudness)
        anchors = {
            at: discriminative_frame(phone(unit.phone).konuma, cuts[at], cuts[at + 1], tracks)
            for at, unit in enumerate(units)
            if unit.anchored
        }
        return Labelled(units, cuts, anchors)
