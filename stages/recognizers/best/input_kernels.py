"""The loops that vary and standardise a clip's log band energies."""

import numpy as np

from ...arrays import Array, Frames
from ...jit import helper, kernel

# Some of the silence is always cut from each end; this often all of it is, and some of the word.
_CROP_CHANCE = 0.25


@kernel
def retimed_rows(
    classes: Array, offsets: Array, chosen: Array, draws: Array, crop: float, speed: float
) -> tuple[Array, Array]:
    """The rows that give the chosen packed clips other ends and tempos, and their new offsets.

    A clip's first four ``draws``, between 0 and 1, choose its start, its end, its mean tempo and
    how the tempo changes along it.
    """
    total = 0
    for source in chosen:
        total += offsets[source + 1] - offsets[source]
    rows = np.empty(int(total * np.exp(speed)) + 2 * len(chosen) + 2, np.intp)
    bounds = np.zeros(len(chosen) + 1, np.int64)
    for clip in range(len(chosen)):
        first = offsets[chosen[clip]]
        own = classes[first : offsets[chosen[clip] + 1]]
        lead, trail = 0, 0
        for row in range(len(own)):
            if own[row] > 0:
                trail = len(own) - 1 - row
            if own[len(own) - 1 - row] > 0:
                lead = len(own) - 1 - row
        reach = crop * (len(own) - 1 - lead - trail)
        start = _cut(draws[clip, 0], lead, reach)
        span = len(own) - 1 - _cut(draws[clip, 1], trail, reach) - start
        steps = max(1, int(span * np.exp(speed * (2 * draws[clip, 2] - 1))))
        curve = speed * (2 * draws[clip, 3] - 1)
        for step in range(steps + 1):
            time = step / steps
            row = int(time * span * (1 + curve - curve * time) + start + 0.5)
            rows[bounds[clip] + step] = first + min(row, len(own) - 1)
        bounds[clip + 1] = bounds[clip] + steps + 1
    return rows[: bounds[-1]], bounds


@helper
def _cut(draw: float, silence: int, reach: float) -> float:
    """How many frames to cut from an end that has so many of silence."""
    if draw < _CROP_CHANCE:
        return silence + reach * draw / _CROP_CHANCE
    return silence * (1 - draw) / (1 - _CROP_CHANCE)


@kernel
def distorted_clips(
    frames: Frames, rows: Array, offsets: Array, sources: Array, gains: Array
) -> Frames:
    """``distorted`` for the ``rows`` of each clip, less that clip's largest value."""
    out = np.empty((len(rows), frames.shape[1]), np.float32)
    for clip in range(len(offsets) - 1):
        start, stop = offsets[clip], offsets[clip + 1]
        varied = distorted(frames, rows[start:stop], sources[clip], gains[clip]).ravel()
        peak, target = varied.max(), out[start:stop].ravel()
        for index in range(len(varied)):
            target[index] = varied[index] - peak
    return out


@kernel
def distorted(frames: Frames, rows: Array, sources: Array, gains: Array) -> Frames:
    """``frames[rows]``, each band read from the fractional band ``sources``, plus ``gains``.

    Both are ``(moments, bands)``: evenly spaced over the clip, and joined by straight lines.
    """
    bands = frames.shape[1]
    varied = np.empty((len(rows), bands), np.float32)
    for index, row in enumerate(rows):
        time = (len(sources) - 1) * index / max(len(rows) - 1, 1)
        before = min(int(time), len(sources) - 2)
        late = time - before
        for band in range(bands):
            source = (1 - late) * sources[before, band] + late * sources[before + 1, band]
            source = min(max(source, 0.0), bands - 1.0)
            low = int(source)
            slope = frames[row, min(low + 1, bands - 1)] - frames[row, low]
            gain = (1 - late) * gains[before, band] + late * gains[before + 1, band]
            varied[index, band] = frames[row, low] + (source - low) * slope + gain
    return varied


@kernel
def add_echo(powers: Frames, strength: float, decay: float) -> None:
    """Add to each frame what earlier ones leave, fading by ``exp(-decay)`` a frame."""
    tail, fading = np.zeros(powers.shape[1]), np.exp(-decay)
    for row in range(len(powers)):
        for band in range(powers.shape[1]):
            direct = powers[row, band]
            powers[row, band] += strength * decay * tail[band]
            tail[band] = fading * (tail[band] + direct)


@kernel
def add_echo_and_noise(
    powers: Frames,
    offsets: Array,
    strengths: Array,
    decays: Array,
    noisy: Array,
    noises: Array,
    flutter: Array,
) -> None:
    """Add each clip's echo, and to the ``noisy`` ones their spectrum in ``noises``.

    ``flutter`` has a row of draws between 0 and 1 for each frame of a noisy clip.
    """
    used = 0
    for clip in range(len(offsets) - 1):
        own = powers[offsets[clip] : offsets[clip + 1]]
        if strengths[clip] > 0:
            add_echo(own, strengths[clip], decays[clip])
        if noisy[clip]:
            for row in range(len(own)):
                for band in range(own.shape[1]):
                    own[row, band] += noises[clip, band] * (0.3 + 1.4 * flutter[used + row, band])
            used += len(own)


@kernel
def apply_masks(frames: Frames, offsets: Array, draws: Array, share: float) -> None:
    """A clip's ``draws`` choose the size and place of its time mask, then of its frequency mask."""
    for clip in range(len(offsets) - 1):
        own = frames[offsets[clip] : offsets[clip + 1]]
        first_row, last_row = _run(len(own), share * draws[clip, 0], draws[clip, 1])
        first_band, last_band = _run(own.shape[1], share * draws[clip, 2], draws[clip, 3])
        for row in range(len(own)):
            for band in range(own.shape[1]):
                if first_row <= row < last_row or first_band <= band < last_band:
                    own[row, band] = 0


@helper
def _run(size: int, share: float, place: float) -> tuple[int, int]:
    count = int(share * size + 0.5)
    start = int(place * (size - count + 1))
    return start, start + count


@kernel
def centred_clips(
    frames: Frames, offsets: Array, mean_removal: float, floor: float, loud: float
) -> Frames:
    """``centred`` for each of the packed clips."""
    out = np.empty_like(frames)
    for clip in range(len(offsets) - 1):
        start, stop = offsets[clip], offsets[clip + 1]
        source = centred(frames[start:stop], mean_removal, floor, loud).ravel()
        target = out[start:stop].ravel()
        for index in range(len(source)):
            target[index] = source[index]
    return out


@kernel
def centred(frames: Frames, mean_removal: float, floor: float, loud: float) -> Frames:
    """Frames cut off ``floor`` under their peak, less their mean spectrum or their level.

    ``mean_removal`` mixes the two. The level is the mean of the frames that come within about
    ``loud`` of the peak, so it is the same however much silence surrounds the word.
    """
    count, bands = frames.shape
    peak = frames.max()
    floored = np.maximum(frames, np.float32(peak - floor))
    mean, level, weights = np.zeros(bands), 0.0, 0.0
    for row in range(count):
        strongest, total = floored[row, 0], 0.0
        for band in range(bands):
            mean[band] += floored[row, band] / count
            total += floored[row, band]
            strongest = max(strongest, floored[row, band])
        weight = 1 / (1 + np.exp(peak - loud - strongest))
        level += weight * total / bands
        weights += weight
    for row in range(count):
        for band in range(bands):
            floored[row, band] -= mean_removal * mean[band] + (1 - mean_removal) * level / weights
    return floored
