"""What the front ends share that analyse the speech of many clips at once."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby

import numpy as np

from ..arrays import Array, Audio, Frames
from ..packing import Packed, PackedAudio
from ..ragged import owners, products_by_piece
from .endpoints import Endpoints
from .front_end import NO_SPEECH, Features

# Clips are analysed in groups whose spectra still fit the processor's cache.
_ANALYSED_SAMPLES = 1 << 18
_SEARCHED_SAMPLES = 1 << 20


def analyzed_speech(
    clips: Sequence[Audio],
    endpoints: Endpoints,
    analysis_rate_hz: Callable[[int], int],
    analyze: Callable[[Packed, int], Iterable[Frames]],
    group_samples: int = _ANALYSED_SAMPLES,
) -> list[Features]:
    """Each clip's features. ``analyze`` gets the spoken samples of some clips, and their rate."""
    extracted = []
    for rate_hz, group in _searched_together(clips, analysis_rate_hz):
        speech, onsets_s = endpoints.find_packed(group, rate_hz)
        lengths = speech.lengths.tolist()
        spoken = speech if all(lengths) else speech.take(np.flatnonzero(lengths))
        frames = chain(*[analyze(part, rate_hz) for part in spoken.groups(group_samples)])
        extracted += [
            Features(next(frames), onset_s) if length else NO_SPEECH
            for length, onset_s in zip(lengths, onsets_s, strict=True)
        ]
    return extracted


def log_band_energies(
    clips: Sequence[Array],
    frame_length: int,
    frame_shift: int,
    preemphasis: float,
    filters: Frames,
    floor_db: float,
) -> Packed:
    """Natural logarithms of each band's share of its clip's strongest, with a soft floor.

    The result does not depend on the recording level, and digital silence stays finite.
    """
    from .frame_kernels import squared_magnitudes
    from .spectra import complex_spectra

    values, offsets = complex_spectra(clips, frame_length, frame_shift, preemphasis)
    energies = products_by_piece(squared_magnitudes(values), offsets, filters)
    peaks = np.maximum.reduceat(energies.ravel(), offsets[:-1] * energies.shape[1])
    energies *= (1 / np.maximum(peaks, 1e-30, dtype=float)).astype(np.float32)[
        owners(offsets), None
    ]
    energies += np.float32(10 ** (-floor_db / 10))
    return Packed(np.log(energies, out=energies), offsets)


def _searched_together(
    clips: Sequence[Audio], analysis_rate_hz: Callable[[int], int]
) -> Iterator[tuple[int, Sequence[Audio]]]:
    """Runs of clips that are searched for speech together, each with its rate of analysis."""
    if isinstance(clips, PackedAudio):
        for samples in clips.samples.groups(_SEARCHED_SAMPLES):
            yield analysis_rate_hz(clips.rate_hz), PackedAudio(samples, clips.rate_hz)
        return
    for rate_hz, alike in groupby(clips, lambda audio: analysis_rate_hz(audio.rate_hz)):
        yield from ((rate_hz, group) for group in _in_groups(alike))


def _in_groups(clips: Iterable[Audio]) -> Iterator[list[Audio]]:
    group: list[Audio] = []
    samples = 0
    for audio in clips:
        group.append(audio)
        samples += len(audio.samples)
        if samples >= _SEARCHED_SAMPLES:
            yield group
            group, samples = [], 0
    if group:
        yield group
