"""The kernels of endpoint detection. Positions are in 10 ms blocks unless they say samples."""

import numpy as np

from ..arrays import Array
from ..jit import helper, kernel

HIGH_PASS_HZ = 120.0
# Below this swing between the loudest stretch and the background, a clip is steady noise.
LEAST_SWING_DB = 3.5
# In a tightly cut clip the "background" is speech, so the threshold never comes closer to the
# peak than this. A sound this near the peak also belongs to the word across any pause.
LOUD_DB = 10.0
# The peak is sought in energy averaged over this reach to either side, so a click cannot win.
PEAK_REACH = 5
SHORTEST_BURST = 3
SHORTEST_SYLLABLE = 8
FRICATIVE_CROSSINGS_PER_S = 3000.0
FRICATIVE_ABOVE_NOISE_DB = 5.0
FRICATIVE_RANGE_DB = 45.0


@kernel
def sounding_span(samples: Array) -> tuple[int, int]:
    """The samples left once runs of one value (digital silence) are cut from both ends."""
    first, last = 1, len(samples) - 1
    while first <= last and samples[first] == samples[0]:
        first += 1
    while last > first and samples[last - 1] == samples[-1]:
        last -= 1
    return (first if first > 1 else 0), (last if last < len(samples) - 1 else len(samples))


@kernel
def contours(samples: Array, block: int, rate_hz: int) -> tuple[Array, Array]:
    """Energy in decibels and zero crossings a second, per block, with hum and offset removed."""
    count = len(samples) // block
    energy_db, crossings = np.empty(count), np.empty(count)
    pole = np.exp(-2 * np.pi * HIGH_PASS_HZ / rate_hz)
    previous, filtered = float(samples[0]), 0.0
    for index in range(count):
        energy, crossed = 1e-30, 0
        for position in range(index * block, (index + 1) * block):
            sample = float(samples[position])
            following = pole * filtered + (sample - previous)
            crossed += (following < 0) != (filtered < 0)
            previous, filtered = sample, following
            energy += filtered * filtered
        energy_db[index] = 10 * np.log10(energy / block)
        crossings[index] = crossed * rate_hz / block
    return energy_db, crossings


@helper
def _smooth_db(power: Array, reach: int) -> Array:
    smooth = np.empty(len(power))
    for index in range(len(power)):
        low, high = max(0, index - reach), min(len(power), index + reach + 1)
        total = 0.0
        for other in range(low, high):
            total += power[other]
        smooth[index] = 10 * np.log10(total / (high - low))
    return smooth


@helper
def _edge(level_db: Array, anchor: int, step: int, threshold: float, loud: float, gap: int) -> int:
    """The last block of speech, going from the anchor in steps of 1 or -1."""
    edge, run, loud_run = anchor, 0, 0
    index = anchor + step
    while 0 <= index < len(level_db):
        run = run + 1 if level_db[index] >= threshold else 0
        loud_run = loud_run + 1 if level_db[index] >= loud else 0
        pause = abs(index - edge) - run
        joined = run > 0 and (pause <= 0 or (pause <= gap and run >= SHORTEST_BURST))
        if joined or loud_run >= SHORTEST_SYLLABLE:
            edge = index
        index += step
    return edge


@helper
def _past_fricative(
    level_db: Array, crossings: Array, edge: int, step: int, audible: float, reach: int
) -> int:
    """Move an edge outward over a hiss that lies within ``reach`` blocks of it."""
    run, moved = 0, edge
    for distance in range(1, reach + 1):
        index = edge + step * distance
        if not 0 <= index < len(level_db):
            break
        hiss = crossings[index] >= FRICATIVE_CROSSINGS_PER_S and level_db[index] >= audible
        run = run + 1 if hiss else 0
        if run >= SHORTEST_BURST:
            moved = index
    return moved


@helper
def speech_blocks(
    energy_db: Array,
    crossings: Array,
    range_db: float,
    above_noise_db: float,
    gap: int,
    fricative: int,
) -> tuple[int, int]:
    """The half-open range of blocks that holds the word; empty when there is none."""
    power = np.empty(len(energy_db))
    for index in range(len(power)):
        power[index] = 10 ** (energy_db[index] / 10)
    level_db, broad_db = _smooth_db(power, 1), _smooth_db(power, PEAK_REACH)
    anchor, noise = 0, np.inf
    for index in range(len(power)):
        if broad_db[index] > broad_db[anchor]:
            anchor = index
        noise = min(noise, level_db[index])
    centre = anchor
    for index in range(max(0, centre - PEAK_REACH), min(len(power), centre + PEAK_REACH + 1)):
        if level_db[index] > level_db[anchor]:
            anchor = index
    peak = level_db[anchor]
    if peak - noise < LEAST_SWING_DB:
        return 0, 0
    # A long clip has room for a steadier measure of its background than its quietest moment.
    if len(power) > 70:
        noise = np.inf
        for index in range(len(power)):
            noise = min(noise, broad_db[index])
    loud = peak - LOUD_DB
    threshold = max(peak - range_db, min(noise + above_noise_db, loud))
    audible = max(noise + FRICATIVE_ABOVE_NOISE_DB, peak - FRICATIVE_RANGE_DB)
    start = _edge(level_db, anchor, -1, threshold, loud, gap)
    end = _edge(level_db, anchor, 1, threshold, loud, gap)
    start = _past_fricative(level_db, crossings, start, -1, audible, fricative)
    end = _past_fricative(level_db, crossings, end, 1, audible, fricative)
    return start, end + 1


@kernel
def speech_ranges(
    samples: Array,
    offsets: Array,
    block: int,
    rate_hz: int,
    range_db: float,
    above_noise_db: float,
    gap: int,
    fricative: int,
    ranges: Array,
) -> None:
    """Write the ``speech_blocks`` of each of the packed clips into a row of zeroed ``ranges``."""
    for clip in range(len(ranges)):
        if offsets[clip + 1] - offsets[clip] >= block:
            energy_db, crossings = contours(
                samples[offsets[clip] : offsets[clip + 1]], block, rate_hz
            )
            ranges[clip, 0], ranges[clip, 1] = speech_blocks(
                energy_db, crossings, range_db, above_noise_db, gap, fricative
            )
