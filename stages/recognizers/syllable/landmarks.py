"""A consonant's discriminative frame (Konuma et al., Table 1), found from the sound."""

import numpy as np

from ...arrays import Array, Frames
from ...ragged import first_peaks, unrolled

RULES = ("burst", "voicing-end", "release", "end", "begin")
"""The values of ``Phone.konuma``."""
_RELEASE = RULES.index("release")
# Frames past the phone's own, since its boundaries are only estimates.
_REACH = 2


def change_tracks(statics: Frames, loudness: Array, offsets: Array) -> Array:
    """``(2, frames)``: the rise in loudness, and the change of spectrum, across each frame."""
    tracks = np.zeros((2, len(statics)), np.float32)
    tracks[0, 1:-1] = loudness[2:] - loudness[:-2]
    tracks[1, 1:-1] = np.square(statics[2:] - statics[:-2]).sum(axis=1)
    tracks[:, offsets[:-1]] = tracks[:, offsets[1:] - 1] = 0
    return tracks


def discriminative_frames(
    rules: Array, starts: Array, stops: Array, tracks: Array, firsts: Array, lengths: Array
) -> Array:
    """The frame for each consonant, which is a peak of one of the ``change_tracks``.

    A consonant has a position in ``RULES``, and the frames ``start:stop`` of a clip whose
    ``length`` frames lie in the tracks from ``first`` on.
    """
    if not len(rules):
        return rules
    final = np.maximum(stops - 1, starts)
    # The voice sets in with a rise of its own, so a burst's last frame is left out.
    begins = (starts - _REACH, starts, np.maximum(starts, stops - _REACH), final, starts)
    ends = (np.maximum(final, starts + 1), stops + 1, stops + _REACH, final + 1, starts + 1)
    begin = rules.choose(begins).clip(0, lengths - 1)
    widths = rules.choose(ends).clip(begin + 1, lengths) - begin
    own, at = unrolled(widths)
    values = tracks[(rules == _RELEASE).astype(int)[own], (firsts + begin)[own] + at]
    return np.asarray(begin + first_peaks(values, widths))
