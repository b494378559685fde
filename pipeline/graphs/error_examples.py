"""Jobs that prepare a few errors for the report: the sound, alignments and segments."""

import base64
import io
import wave
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...stages.arrays import Audio
from ...stages.features.front_end import resample
from ...stages.recognizer import Matcher
from ...storage.store import Entry, digest
from ..common.errors import blamed_on
from ..data.audio_entries import stored_audio
from ..data.recordings import Recordings
from ..data.set_ingestion import FrameChunk
from ..results.result import Evaluation
from ..results.tally import Prediction
from ..runtime.jobs import Job
from ..runtime.workspace import Workspace
from .batches import Batch, BatchFeatures
from .features import NoiseCondition
from .matching import load_matcher
from .pictures import alignment_picture, segments_in_view, spectrogram
from .plan import Planned
from .training import ModelAddress

ERROR_EXAMPLES_VERSION = 2
LONGEST_S = 3
HIGHEST_RATE_HZ = 16000


def sample_errors(evaluation: Evaluation, count: int) -> list[Prediction]:
    """One clip of each kind of error, the commonest kinds first, from varied speakers.

    Like all error examples, they come from the first episode.
    """
    predictions = evaluation.predictions
    kinds: dict[tuple[str, str], list[int]] = {}
    for row in np.flatnonzero(~predictions.correct[: evaluation.clips]).tolist():
        if not predictions.clips[row].known:
            continue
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


def worst_false_accepts(evaluation: Evaluation, count: int) -> list[Prediction]:
    """The clips of other words that were accepted with the most confidence."""
    predictions = evaluation.predictions
    wrong = np.flatnonzero(~predictions.correct[: evaluation.clips]).tolist()
    rows = [row for row in wrong if not predictions.clips[row].known]
    rows.sort(key=lambda row: -predictions.confidences[row])
    return [predictions[row] for row in rows[:count]]


def error_examples_job(plan: Planned, errors: Sequence[Prediction], with_audio: bool) -> Job:
    """A job whose value is, for each error's path, the fields of its ``ErrorExample``."""
    words = {
        row.path: [word for word in dict.fromkeys((row.top_word, row.word)) if word]
        for row in errors
    }
    noise_condition = plan.condition.noise_condition
    stored = []
    for fold in plan.folds:
        found = [
            recording
            for batch in fold.batches
            if any(clip.path in words for clip in batch.recordings.clips())
            for recording in batch.recordings
            if recording.clip.path in words
        ]
        if not found or fold.episode > 1:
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
            noise_condition.identity(),
            with_audio,
        )
        heard_in = None if isinstance(batch.chunks[0], FrameChunk) else noise_condition
        needs += [*fold.trained.jobs, *batch.label_jobs]
        arguments = (fold.trained.address, source, wanted, heard_in, with_audio)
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
    with_audio: bool,
) -> Entry:
    """Without a noise condition the clips are precomputed features, and have no sound."""
    matcher, places = load_matcher(workspace, address), source.places
    index = address.context.load(workspace).vocabulary.index
    segmenting = type(matcher).segments is not Matcher.segments
    exhibits: dict[str, dict[str, Any]] = {}
    clips = zip(wanted.items(), source.load(workspace), places.chunks, places.rows, strict=True)
    for (path, words), streams, chunk, row in clips:
        pictures = []
        for word in words:
            if streams is not None and word in index:
                with blamed_on(address.recognizer, f"the alignment of {path}"):
                    alignment = matcher.alignment(streams, index[word])
                pictures += [vars(alignment_picture(word, alignment))] if alignment else []
        exhibits[path] = {"path": path, "wav": "", "alignments": pictures}
        if noise_condition is not None and (with_audio or segmenting):
            entry = workspace.read(places.audio[chunk])
            audio = stored_audio(entry, int(row))
            audio = noise_condition.apply(workspace, audio, entry.attributes["sounds"][row])
            exhibits[path]["wav"] = _wav(audio) if with_audio else ""
            with blamed_on(address.recognizer, f"the segments of {path}"):
                if segments := matcher.segments(audio):
                    shown, heard = segments_in_view(segments, audio)
                    exhibits[path] |= {
                        "segments": shown,
                        "expected": [
                            (w, [*matcher.expected(index[w])]) for w in words if w in index
                        ],
                        "spectrogram": spectrogram(heard) if with_audio else "",
                    }
    return Entry({}, exhibits)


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
