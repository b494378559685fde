"""Decoding a corpus into the store, and the table of its clips that comes of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, compress
from operator import attrgetter
from typing import Any

import numpy as np

from ...stages.errors import InputError
from ...storage import locations
from ...storage.archives import kept_in
from ...storage.audio import OUT_OF_REACH, has_ffmpeg, source_stamps
from ...storage.corpora.corpus import Clip, Corpus, Skipped
from ...storage.phone_times import find_label_files
from ...storage.requests import map_requests
from ...storage.store import DamagedEntry, Entry, Store, digest
from ..common.messages import counted
from ..runtime.jobs import Job
from ..runtime.runner import Runner
from ..runtime.workspace import Workspace
from .audio_entries import Decoding, TravellingClips, decode
from .phone_times import label_warnings
from .recordings import Chunk, Recordings, chunk_columns
from .set_ingestion import FrameChunk, set_chunks, set_jobs

_FILES_AT_ONCE = 20_000


@dataclass(frozen=True)
class Ingested:
    corpus: Corpus
    recordings: Recordings
    """In the order of word, speaker and path, whatever the order in the manifest."""
    fingerprint: str
    """A hash of the labels and the sound of every readable clip."""
    skipped: Sequence[Skipped]
    warnings: Sequence[str] = ()
    altered: bool = False
    """Whether it is a data set whose frames are no longer those of its front end."""


def ingest(corpus: Corpus, runner: Runner, chunk_size: int, channel: int | None = None) -> Ingested:
    """Decode what the store lacks. Unreadable clips are listed, not raised."""
    found = corpus.feature_set
    if found is not None:
        chunks = set_chunks(found, corpus.clips, chunk_size)
        jobs = list(set_jobs(found, chunks))
    else:
        chunks = _chunks(corpus.clips, chunk_size)
        remote = runner.on_any_worker
        decoding = Decoding(
            corpus.precomputed, channel, has_ffmpeg() or bool(remote and remote(has_ffmpeg))
        )
        jobs = list(_ingest_jobs(chunks, decoding, runner.workspace.store))
    runner.compute(jobs)
    parts, skipped = [], list(corpus.skipped)
    widths: dict[int, str] = {}
    label_problems: list[str] = []
    altered = 0
    for clips, job, about in zip(chunks, jobs, _attributes(jobs, runner), strict=True):
        readable = [not problem for problem in about["problems"]]
        skipped += [Skipped(c.path, p) for c, p in zip(clips, about["problems"], strict=True) if p]
        widths |= dict(compress(zip(about["dims"], about["paths"], strict=True), readable))
        label_problems += filter(None, about.get("label_problems", ()))
        chunk = Chunk(job, digest(about["sounds"]))
        if corpus.precomputed:
            chunk = FrameChunk(job, chunk.sound, found.streams if found else {})
        columns = chunk_columns(clips, chunk, about)
        if "contents" in about:
            # A data set's frames may differ from those that its sound gives here.
            contents = zip(columns["annotation"].tolist(), about["contents"], strict=True)
            columns["annotation"] = np.array([digest(*pair) for pair in contents], bytes)
            altered += about["altered"]
        parts.append({name: column[readable] for name, column in columns.items()})
    if len(widths) > 1:
        sizes = " and ".join(f"{path} has {dims}" for dims, path in list(widths.items())[:2])
        raise InputError(f"All feature files need the same number of dimensions, but {sizes}.")
    skipped.sort(key=lambda entry: entry.path)
    warnings = label_warnings(label_problems)
    if altered:
        warnings.append(
            f"The frames of {counted(altered, 'clip')} in {corpus.location} were changed after it "
            "was written, so the figures are not those that the audio gives."
        )
    recordings = Recordings.in_label_order(parts)
    parts.clear()
    return Ingested(corpus, recordings, recordings.fingerprint(), skipped, warnings, altered > 0)


def _chunks(clips: Sequence[Clip], size: int) -> list[list[Clip]]:
    """Cut the clips into chunks by word, as training reads them.

    The clips of a long recording stay in one chunk, so that it is decoded once.
    """
    ordered = list(clips)
    # Three stable sorts take far less memory than one with a tuple for each clip.
    for name in ("path", "speaker", "word"):
        ordered.sort(key=attrgetter(name))
    if len({clip.source for clip in clips}) == len(clips):
        return [ordered[start : start + size] for start in range(0, len(ordered), size)]
    by_source: dict[str, list[Clip]] = {}
    for clip in ordered:
        by_source.setdefault(clip.source, []).append(clip)
    chunks: list[list[Clip]] = []
    for together in by_source.values():
        if not chunks or len(chunks[-1]) >= size:
            chunks.append([])
        chunks[-1] += together
    return chunks


def _ingest_jobs(chunks: Sequence[list[Clip]], decoding: Decoding, store: Store) -> Iterator[Job]:
    label_files = find_label_files([clip.source for clips in chunks for clip in clips])
    has_older_entries = store.format() == 1
    # The files of many chunks are looked up together, but not all, which would take much memory.
    step = max(1, _FILES_AT_ONCE // max(map(len, chunks), default=1))
    for start in range(0, len(chunks), step):
        block = chunks[start : start + step]
        labels = [
            {clip.source: label_files[clip.source] for clip in clips if clip.source in label_files}
            for clips in block
        ]
        files = [
            [*(clip.source for clip in clips), *chain(*own.values())]
            for clips, own in zip(block, labels, strict=True)
        ]
        stamps = iter(source_stamps(list(chain(*files))))
        choices = [
            _jobs_by_format(clips, decoding, own, names, [next(stamps) for _ in names])
            for clips, own, names in zip(block, labels, files, strict=True)
        ]
        keys = [older.key for older, _ in choices] if has_older_entries else []
        reusable = set(store.select(keys, partial(_is_reusable, store)))
        yield from (older if older.key in reusable else newer for older, newer in choices)


def _jobs_by_format(
    clips: Sequence[Clip],
    decoding: Decoding,
    label_files: Mapping[str, Sequence[str]],
    files: Sequence[str],
    stamps: Sequence[str],
) -> tuple[Job, Job]:
    """Make a chunk's job in formats 1 and 2 of the store.

    Their keys differ, so that a release which knows only format 1 can go on sharing its store.
    """
    rows = [(c.path, c.source, c.speaker, c.word, c.start_s, c.end_s, c.channel) for c in clips]
    absent = {file for file, stamp in zip(files, stamps, strict=True) if stamp in OUT_OF_REACH}
    present = [file for file in dict.fromkeys(files) if file not in absent]
    # Of URLs, which cost a request each, a worker need only show that it can read the first.
    remote = list(filter(locations.is_url, present))
    checked = (
        [*(file for file in present if not locations.is_url(file)), remote[0]]
        if remote
        else present
    )

    def job(key: str, decoding: Decoding) -> Job:
        arguments = (TravellingClips(clips), decoding, label_files, absent)
        return Job("ingest", f"audio/{key}", _decode, arguments, stored=True, files=checked)

    key = digest(*decoding.identity(), rows, stamps)
    return job(key, replace(decoding, compact=False)), job(digest(key, "format 2"), decoding)


def _decode(workspace: Workspace, *arguments: Any) -> Entry:
    """Decode a chunk. The clips of an archive are found by the index that the client stored."""
    with kept_in(workspace.store.location):
        return decode(workspace, *arguments)


def _is_reusable(store: Store, key: str) -> bool:
    """Whether an entry of format 1 exists and blames no clip. Its blame may be a passing fault."""
    try:
        about = store.read_attributes(key)
    except DamagedEntry:
        return False
    return not any(about["problems"]) and not any(about.get("label_problems", ()))


def _attributes(jobs: Sequence[Job], runner: Runner) -> Iterator[Mapping[str, Any]]:
    """Yield the attributes of each job's entry, repairing any that is damaged."""
    store = runner.workspace.store

    def attempt(job: Job) -> Mapping[str, Any] | None:
        try:
            return store.read_attributes(job.key)
        except DamagedEntry:
            return None

    for job, about in zip(jobs, map_requests(attempt, jobs), strict=True):
        if about is None and (about := attempt(job)) is None:
            runner.compute([Job("ingest", digest(job.key), _read_attributes, (job.key,), [job])])
        yield store.read_attributes(job.key) if about is None else about


def _read_attributes(workspace: Workspace, key: str) -> None:
    """Meet an entry's damage in a task, which makes the runner repair it."""
    workspace.store.read_attributes(key)
