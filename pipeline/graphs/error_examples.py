"""Jobs that prepare a few errors for the report: the sound, and alignments with two words."""

import base64
import io
import struct
import wave
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ...stages.arrays import Array, Audio
from ...stages.features.front_end import resample
from ...stages.recognizer import Alignment
from ...storage.store import Entry, digest
from ..common.errors import blamed_on
from ..data.audio_entries import stored_audio
from ..data.recordings import Recordings
from ..results.result import AlignmentPicture, Evaluation
from ..results.tally import Prediction
from ..runtime.jobs import Job
from ..runtime.workspace import Workspace
from .batches import Batch, BatchFeatures
from .features import NoiseCondition
from .matching import load_matcher
from .plan import Planned
from .training import ModelAddress

ERROR_EXAMPLES_VERSION = 1
PIXELS = 96
LONGEST_S = 3
HIGHEST_RATE_HZ = 16000
_SHADES = 32
_NEAR, _FAR = np.array([16, 58, 110]), np.array([244, 247, 251])


def sample_errors(evaluation: Evaluation, count: int) -> list[Prediction]:
    """One clip of each kind of error, the commonest kinds first, from varied speakers."""
    predictions = evaluation.predictions
    kinds: dict[tuple[str, str], list[int]] = {}
    for row in np.flatnonzero(~predictions.correct).tolist():
        kinds.setdefault((predictions.clips[row].word, predictions.predicted[row]), []).append(row)
    queues = sorted(kinds.values(), key=len, reverse=True)[:count]
    heard: Counter[str] = Counter()
    chosen: list[Prediction] = []
    while queues and len(chosen) < count:
        rows = queues.pop(0)
        row = min(rows, key=lambda row: heard[predictions.clips[row].speaker])
        rows.remove(row)
        chosen.append(predictions[row])
        heard[chosen[-1].speaker] += 1
        queues += [rows] if rows else []
    return chosen


def error_examples_job(plan: Planned, errors: Sequence[Prediction], with_audio: bool) -> Job:
    """A job whose value is, for each error's path, the fields of its ``ErrorExample``."""
    words = {row.path: [word for word in (row.predicted, row.word) if word] for row in errors}
    noise_condition = plan.condition.noise_condition if with_audio else None
    stored = []
    for fold in plan.folds:
        found = [
            recording
            for batch in fold.batches
            if any(clip.path in words for clip in batch.recordings.clips())
            for recording in batch.recordings
            if recording.clip.path in words
        ]
        if not found:
            continue
        chosen = Recordings.of(found)
        batch = Batch(chosen, chosen.numbers("speaker"))
        source, needs = batch.source(fold.streams)
        wanted = {recording.clip.path: words[recording.clip.path] for recording in found}
        key = digest(
            [
                ERROR_EXAMPLES_VERSION,
                fold.trained.address.identity(),
                batch.sound(),
                list(wanted.items()),
            ],
            {name: features.identity for name, features in fold.streams.items()},
            noise_condition and noise_condition.identity(),
        )
        needs += [*fold.trained.jobs, *batch.label_jobs]
        arguments = (fold.trained.address, source, wanted, noise_condition)
        stored.append(Job("exhibit", f"exhibits/{key}", _prepare, arguments, needs, stored=True))
    keys = [job.key for job in stored]
    return Job("reduce", digest("exhibits", keys), _gather, (keys,), stored)


def _gather(workspace: Workspace, keys: Sequence[str]) -> dict[str, Any]:
    return {path: item for key in keys for path, item in workspace.attributes(key).items()}


def _prepare(
    workspace: Workspace,
    address: ModelAddress,
    source: BatchFeatures,
    wanted: Mapping[str, Sequence[str]],
    noise_condition: NoiseCondition | None,
) -> Entry:
    matcher, places = load_matcher(workspace, address), source.places
    index = address.context.load(workspace).vocabulary.index
    exhibits = {}
    clips = zip(wanted.items(), source.load(workspace), places.chunks, places.rows, strict=True)
    for (path, words), streams, chunk, row in clips:
        pictures, sound = [], ""
        for word in words:
            if streams is not None and word in index:
                with blamed_on(address.recognizer, f"the alignment of {path}"):
                    alignment = matcher.alignment(streams, index[word])
                pictures += [asdict(_picture(word, alignment))] if alignment else []
        if noise_condition is not None:
            entry = workspace.read(places.audio[chunk])
            audio = stored_audio(entry, int(row))
            sound = _wav(noise_condition.apply(workspace, audio, entry.attributes["sounds"][row]))
        exhibits[path] = {"path": path, "wav": sound, "alignments": pictures}
    return Entry({}, exhibits)


def _picture(word: str, alignment: Alignment) -> AlignmentPicture:
    costs = alignment.frame_costs
    width, height = (min(size, PIXELS) for size in costs.shape)
    across = np.arange(width) * costs.shape[0] // width
    up = np.arange(height) * costs.shape[1] // height
    shown = costs[np.ix_(across, up)].T[::-1]
    # Shades follow the order of the costs, so that any method's scale gives a readable picture.
    shades = np.searchsorted(np.sort(shown, axis=None), shown) * _SHADES // shown.size
    steps = np.asarray(alignment.path) * (width, height) // costs.shape
    path = list(dict.fromkeys((int(x), height - 1 - int(y)) for x, y in steps))
    return AlignmentPicture(word, _png(shades), width, height, path)


def _png(shades: Array) -> str:
    def chunk(kind: bytes, data: bytes) -> bytes:
        checksum = zlib.crc32(kind + data)
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", checksum)

    palette = _NEAR + np.linspace(0, 1, _SHADES)[:, None] ** 0.6 * (_FAR - _NEAR)
    rows = np.pad(shades.astype(np.uint8), ((0, 0), (1, 0)))  # Each starts with its filter, 0.
    header = struct.pack(">IIBBBBB", shades.shape[1], shades.shape[0], 8, 3, 0, 0, 0)
    chunks = (
        chunk(b"IHDR", header),
        chunk(b"PLTE", palette.astype(np.uint8).tobytes()),
        chunk(b"IDAT", zlib.compress(rows.tobytes())),
        chunk(b"IEND", b""),
    )
    return base64.b64encode(b"\x89PNG\r\n\x1a\n" + b"".join(chunks)).decode()


def _wav(audio: Audio) -> str:
    """The loudest few seconds, at a level fit for listening."""
    audio = resample(audio, min(max(audio.rate_hz, 8000), HIGHEST_RATE_HZ))
    samples, length = audio.samples, LONGEST_S * audio.rate_hz
    if len(samples) > length:
        energy = np.cumsum(np.square(samples, dtype=np.float64))
        start = int(np.argmax(energy[length:] - energy[:-length]))
        samples = samples[start : start + length]
    gain = 0.7 * 32767 / max(float(np.abs(samples).max(initial=0)), 0.02)
    data = io.BytesIO()
    with wave.open(data, "wb") as file:
        file.setparams((1, 2, audio.rate_hz, len(samples), "NONE", ""))
        file.writeframes((gain * samples).astype(np.int16).tobytes())
    return base64.b64encode(data.getvalue()).decode()
