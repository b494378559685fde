"""A consonant's discriminative frame (Konuma et al., Table 1), found from the sound."""

import numpy as np

from ...arrays import Array, Frames

# Frames past the phone's own, since its boundaries are only estimates.
_REACH = 2


def change_tracks(statics: Frames, loudness: Array) -> Array:
    """``(2, frames)``: the rise in loudness, and the change of spectrum, across each frame."""
    tracks = np.zeros((2, len(statics)), np.float32)
    tracks[0, 1:-1] = loudness[2:] - loudness[:-2]
    tracks[1, 1:-1] = np.square(statics[2:] - statics[:-2]).sum(axis=1)
    return tracks


def discriminative_frame(rule: str, start: int, stop: int, tracks: Array) -> int:
    """The frame for a consonant in ``start:stop``; ``rule`` is its ``Phone.konuma``."""
    rise, change = tracks
    if rule == "burst":
        # The voice sets in with a rise of its own, so the phone's last frame is left out.
        return _peak(rise, start - _REACH, max(stop - 1, start + 1))
    if rule == "voicing-end":
        return _peak(rise, start, stop + 1)
    if rule == "release":
        return _peak(change, max(start, stop - _REACH), stop + _REACH)
    return min(start if rule == "begin" else max(stop - 1, start), len(rise) - 1)


def _peak(track: Array, start: int, stop: int) -> int:
    start = min(max(start, 0), len(track) - 1)
    return start + int(track[start : max(stop, start + 1)].argmax())
