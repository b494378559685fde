"""Decoding clips: one pass over each file, and one clean channel out of it."""

import io
import math
import os
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np
import soundfile
from numpy.typing import NDArray

from ...stages import limits
from ...stages.arrays import Audio
from ...stages.errors import InputError
from .. import locations
from ..corpora.corpus import Clip
from ..faults import read_patiently
from ..locations import Location
from . import containers, ffmpeg, mp3
from .containers import BadFileError
from .plain_wav import read_plain_wav
from .sources import Unreadable, WatchedFile, open_source

READER_VERSION = 2
"""Raised whenever the same file would give other samples, so that stored features are redone."""

_END_TOLERANCE_S = 0.1
"""How far a segment may overrun its recording: label times are often rounded up."""
_BLOCK_FRAMES = 1 << 16
_UNKNOWN_FRAMES = 1 << 62
_EXACT_SEEK = ("PCM", "FLOAT", "DOUBLE", "ULAW", "ALAW")


def read_clips(clips: Sequence[Clip], channel: int | None = None) -> list[Audio | Unreadable]:
    """Decode each clip to mono float32 at its file's rate, without DC offset.

    ``channel`` counts from 1 and serves clips whose corpus names none; without either, the loudest
    channel is taken. A clip's samples do not depend on which other clips are read with it.

    A clip that cannot be used gives an ``Unreadable``. A fault of the disk, the network or ffmpeg
    never does: the file is tried again, and ``ReadFailure`` is raised if the fault stays.
    """
    return [
        Audio(centred(sound.samples), sound.rate_hz) if isinstance(sound, Audio) else sound
        for sound in read_raw_clips(clips, channel)
    ]


def read_raw_clips(clips: Sequence[Clip], channel: int | None = None) -> list[Audio | Unreadable]:
    """Do as ``read_clips`` does, but leave the DC offset, so that 16-bit samples stay exact."""
    _check_channel(channel)
    by_source: dict[str, list[int]] = {}
    for index, clip in enumerate(clips):
        by_source.setdefault(clip.source, []).append(index)
    sounds: dict[int, Audio | Unreadable] = {}
    for source, indices in by_source.items():
        read = _read_source(source, [clips[i] for i in indices], channel, limits.MAX_CLIP_S)
        sounds.update(zip(indices, read, strict=True))
    return [sounds[index] for index in range(len(clips))]


def read_audio(source: Location, channel: int | None = None) -> Audio:
    """Decode one whole file as a clip is decoded. An unusable file is an ``InputError``."""
    _check_channel(channel)
    clip = Clip("", locations.absolute(source), "", "")
    (sound,) = _read_source(clip.source, [clip], channel, limits.MAX_NOISE_S)
    if isinstance(sound, Unreadable):
        raise InputError(f"{os.fspath(source)}: {sound.reason}.")
    return Audio(centred(sound.samples), sound.rate_hz)


class _Decoder(soundfile.SoundFile):  # type: ignore[misc]
    """Reads straight on. soundfile seeks after each read, which disturbs an MP3 or Opus decoder."""

    def seekable(self) -> bool:
        return False


def _check_channel(channel: int | None) -> None:
    if channel is not None and channel < 1:
        raise InputError(f"--channel {channel} is not a channel: they are counted from 1.")


def _read_source(
    source: str, clips: Sequence[Clip], channel: int | None, max_s: float
) -> list[Audio | Unreadable]:
    whole = len(clips) == 1 and clips[0].start_s is None and clips[0].end_s is None
    if whole and (plain := read_plain_wav(source, max_s)):
        return [Audio(np.frombuffer(plain[0], "<i2") * np.float32(2**-15), plain[1])]

    def attempt() -> list[Audio | Unreadable]:
        if not locations.is_url(source):
            sounds = _decode(source, clips, channel, max_s, directly=True)
            if not any(isinstance(sound, Unreadable) for sound in sounds):
                return sounds
        return _decode(source, clips, channel, max_s, directly=False)

    return read_patiently(source, attempt)


def _decode(
    source: str, clips: Sequence[Clip], channel: int | None, max_s: float, directly: bool
) -> list[Audio | Unreadable]:
    """Decode the clips of one file.

    With ``directly``, libsndfile or ffmpeg reads the file itself. That is faster, but both report
    a failed read as a damaged file. A verdict against a file therefore counts only when its bytes
    came through Python, where such a failure is an exception.
    """
    try:
        with open_source(source) as (file, head, size), ExitStack() as stack:
            containers.check_complete(file, head, size)
            content: object
            if foreign := containers.ffmpeg_format(head):
                limit_s = max(clip.end_s or (clip.start_s or 0) + max_s for clip in clips) + 1
                limit_s = min(limit_s, limits.MAX_RECORDING_S)
                path = source if directly else None
                content = stack.enter_context(ffmpeg.converted(file, path, *foreign, limit_s))
            elif (stated := mp3.with_stated_length(file, head)) is not None:
                content = io.BytesIO(stated)
            else:
                file.seek(0)
                # Given no name, libsndfile goes by content alone. It closes a descriptor when it
                # fails, whatever it is told, so it gets its own.
                watched = stack.enter_context(WatchedFile(file))
                content = os.dup(file.fileno()) if directly else watched
            try:
                decoder = stack.enter_context(_Decoder(content, "r"))
            except soundfile.LibsndfileError as error:
                cause = error.error_string.rstrip(".")
                raise BadFileError(containers.describe_unknown(head, source, cause)) from None
            return _cut(decoder, clips, channel, max_s)
    except BadFileError as error:
        return [Unreadable.of(error)] * len(clips)


def _cut(
    decoder: _Decoder, clips: Sequence[Clip], channel: int | None, max_s: float
) -> list[Audio | Unreadable]:
    rate_hz, frames = decoder.samplerate, decoder.frames
    if not limits.MIN_RATE_HZ <= rate_hz <= limits.MAX_RATE_HZ:
        raise BadFileError(
            f"its header gives a rate of {rate_hz:,} Hz, outside the limits of "
            f"{limits.MIN_RATE_HZ:,} to {limits.MAX_RATE_HZ:,} Hz"
        )
    if frames == 0:
        raise BadFileError("empty: a header with no sound")
    if frames >= _UNKNOWN_FRAMES:
        raise BadFileError("its header gives no length (truncated or streamed): encode it again")
    results: dict[int, Audio | Unreadable] = {}
    reader = _SpanReader(decoder)
    for index in sorted(range(len(clips)), key=lambda i: clips[i].start_s or 0):
        clip = clips[index]
        try:
            block = reader.read(*_span(clip, decoder, max_s))
            raw = _in_range(_one_channel(block, clip.channel or channel))
            results[index] = Audio(raw, rate_hz)
        except BadFileError as error:
            results[index] = Unreadable(str(error))
    return [results[index] for index in range(len(clips))]


def _span(clip: Clip, decoder: _Decoder, max_s: float) -> tuple[int, int]:
    """Find the clip's first frame and the one after its last, and check the limits."""
    rate_hz, frames = decoder.samplerate, decoder.frames
    length_s = frames / rate_hz
    start_s = clip.start_s or 0.0
    end_s = length_s if clip.end_s is None else clip.end_s
    if start_s >= length_s or end_s > length_s + _END_TOLERANCE_S:
        raise BadFileError(
            f"the segment from {start_s:g} to {end_s:g} s runs past the end of its recording, "
            f"at {length_s:g} s"
        )
    if end_s - start_s > max_s:
        raise BadFileError(
            f"longer than the limit of {max_s:g} s: cut it into words, for instance with start "
            "and end columns in a manifest"
        )
    if end_s > limits.MAX_RECORDING_S:
        raise BadFileError(f"beyond the limit of {limits.MAX_RECORDING_S / 3600:g} hours a file")
    start, end = round(start_s * rate_hz), min(round(end_s * rate_hz), frames)
    if not 0 <= start < end:
        raise BadFileError(f"the segment from {start_s:g} to {end_s:g} s holds no samples")
    if (end - start) * decoder.channels > limits.MAX_SAMPLES:
        raise BadFileError(
            f"{decoder.channels} channels of {end - start:,} samples, over the limit of "
            f"{limits.MAX_SAMPLES:,} in all"
        )
    return start, end


class _SpanReader:
    """Reads spans in order of their starts, decoding no frame twice and holding only one span."""

    def __init__(self, decoder: _Decoder) -> None:
        self._decoder = decoder
        self._position = 0
        self._held: NDArray[np.float32] = np.empty((0, decoder.channels), np.float32)
        self._failure = ""

    def read(self, start: int, end: int) -> NDArray[np.float32]:
        if self._failure:
            raise BadFileError(self._failure)
        try:
            if start > self._position and self._decoder.subtype.startswith(_EXACT_SEEK):
                self._position = self._decoder.seek(start)
            while self._position < start:
                if not len(self._next(min(start - self._position, _BLOCK_FRAMES))):
                    break
            held = self._held[len(self._held) - max(self._position - start, 0) :]
            if end > self._position:
                fresh = self._next(end - self._position)
                held = np.concatenate([held, fresh]) if len(held) else fresh
        except soundfile.LibsndfileError as error:
            self._failure = f"truncated or damaged ({error.error_string.rstrip('.')})"
            raise BadFileError(self._failure) from None
        self._held = held
        rate_hz = self._decoder.samplerate
        # MP3 encoders differ by a frame or two in the length that they state.
        slack = _END_TOLERANCE_S * rate_hz if self._decoder.format == "MP3" else 0
        if end - self._position > slack or not len(held):
            raise BadFileError(
                f"truncated: the sound stops at {self._position / rate_hz:g} s of the "
                f"{self._decoder.frames / rate_hz:g} s in its header"
            )
        return held[: end - start]

    def _next(self, frames: int) -> NDArray[np.float32]:
        block = np.empty((frames, self._decoder.channels), np.float32)
        count = self._decoder.buffer_read_into(block, "float32")
        self._position += count
        return block[:count]


def _one_channel(block: NDArray[np.float32], channel: int | None) -> NDArray[np.float32]:
    """Take the named or the loudest channel. A mean would cancel an inverted pair."""
    channels = block.shape[1]
    if channels == 1:
        # A corpus may mix mono files with the stereo ones that a channel was named for.
        return block[:, 0]
    if channel is None:
        with np.errstate(invalid="ignore"):
            channel = 1 + int(np.argmax(block.var(axis=0, dtype=np.float64)))
    if channel > channels:
        raise BadFileError(f"channel {channel} was asked for, and it has {channels}")
    return np.ascontiguousarray(block[:, channel - 1])


def _in_range(raw: NDArray[np.float32]) -> NDArray[np.float32]:
    """Refuse NaN and infinity, and rescale a float file that was written on an integer's scale."""
    peak = float(np.maximum.reduce(np.abs(raw)))
    if not math.isfinite(peak):
        bad = len(raw) - np.count_nonzero(np.isfinite(raw))
        raise BadFileError(f"{bad:,} of its {len(raw):,} samples are NaN or infinite")
    return raw / np.float32(max(peak, 2**15)) if peak > 8 else raw


def centred(raw: NDArray[np.float32]) -> NDArray[np.float32]:
    """Remove the DC offset. Digital silence at either end stays zero, and is not in the mean."""
    start, end = 0, len(raw)
    if raw[0] == 0 or raw[-1] == 0:
        sounding = raw != 0
        start, end = int(sounding.argmax()), end - int(sounding[::-1].argmax())
    samples = raw - np.float32(np.add.reduce(raw, dtype=np.float64) / (end - start))
    samples[:start] = samples[end:] = 0
    return samples
