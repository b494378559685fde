"""The phone times of a whole batch of clips, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Array, offsets_of
from ..phonetics.phones import SILENCE
from ..ragged import owners, tuples_of, unrolled
from ..vocabulary import PhoneTime


@dataclass(frozen=True)
class PhoneTimes:
    """Clip ``i`` has the rows ``offsets[i] : offsets[i + 1]``, in the order of time."""

    names: Sequence[str]
    """What ``phones`` indexes. Silence is first."""
    phones: Array
    starts_s: Array
    ends_s: Array
    offsets: Array

    @classmethod
    def of(cls, clips: Sequence[Sequence[PhoneTime]]) -> Self:
        times, numbers = [time for clip in clips for time in clip], {SILENCE: 0}
        phones = np.array([numbers.setdefault(t.phone, len(numbers)) for t in times], np.int64)
        starts_s, ends_s = np.array([t.start_s for t in times]), np.array([t.end_s for t in times])
        return cls(tuple(numbers), phones, starts_s, ends_s, offsets_of(map(len, clips)))

    def __getitem__(self, clip: int) -> tuple[PhoneTime, ...]:
        own = slice(self.offsets[clip], self.offsets[clip + 1])
        names = (self.names[number] for number in self.phones[own])
        return tuple(map(PhoneTime, self.starts_s[own].tolist(), self.ends_s[own].tolist(), names))

    @cached_property
    def clips(self) -> Array:
        """The clip of each row."""
        return owners(self.offsets)

    def strings(self) -> list[tuple[int, ...]]:
        """Each clip's phones. Many clips have the same, so callers work on each string once."""
        return tuples_of(self.phones, self.offsets)

    def at_frames(self, first_s: Array, shift_s: float, lengths: Array) -> tuple[Array, Array]:
        """For the frames of all the clips, the row that each lies in or -1, and its centre.

        ``first_s`` has the centre of each clip's first frame, and ``lengths`` its number of frames.
        """
        clips, places = unrolled(lengths)
        centres_s = first_s[clips] + shift_s * places
        # Complex numbers sort by their real part first, so one search serves every clip.
        at = (self.clips + 1j * self.starts_s).searchsorted(clips + 1j * centres_s, "right") - 1
        inside = (at >= self.offsets[clips]) & (centres_s < np.append(self.ends_s, 0)[at] + 1e-6)
        return np.where(inside, at, -1), centres_s
