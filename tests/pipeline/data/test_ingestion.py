"""A fault that may pass is tried again or stops the run, and is never stored as a clip's defect."""

import errno
import io
import os
import shutil

import numpy as np
import pytest
import soundfile
from fsspec.implementations.memory import MemoryFileSystem

from support.speech import tone
from wordbench.cluster.progress import Progress
from wordbench.pipeline.config.experiment import Execution
from wordbench.pipeline.data import audio_entries, ingestion
from wordbench.pipeline.runtime.execution import open_runner
from wordbench.storage import faults, locations, store
from wordbench.storage.audio import Unreadable, ffmpeg, reading, sources
from wordbench.storage.corpora import Clip, Corpus
from wordbench.storage.faults import ReadFailure

M4A = b"\0\0\0\x20ftypM4A " + bytes(99)


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(faults, "PAUSES_S", (0, 0))


@pytest.fixture
def ingest(tmp_path):
    def ingest(source, progress=None):
        corpus = Corpus("", "manifest", (Clip("clip", str(source), "ann", "up"),))
        execution = Execution(store=tmp_path / "store", threads=1)
        with open_runner(execution, progress or Progress()) as runner:
            return ingestion.ingest(corpus, runner, 8)

    return ingest


def sound(kind="FLAC"):
    soundfile.write(file := io.BytesIO(), tone(440, 4), 8000, "PCM_24", format=kind)
    return file.getvalue()


def lengths(ingested):
    assert not ingested.skipped
    return [recording.length for recording in ingested.recordings]


class Failing(io.BytesIO):
    """Reads in the second half of the file fail, as long as ``errors`` holds any."""

    def __init__(self, data, errors):
        super().__init__(data)
        self.errors = errors

    def read(self, count=-1):
        if self.errors and self.tell() + count > len(self.getbuffer()) // 2:
            raise self.errors.pop()
        return super().read(count)


@pytest.mark.parametrize("kind", ["WAV", "FLAC"])
@pytest.mark.parametrize("error", [PermissionError("token expired"), KeyError("token expired")])
def test_a_fault_in_the_middle_of_a_remote_file(ingest, monkeypatch, tmp_path, kind, error):
    locations.write_bytes(url := f"memory://{tmp_path.name}/long", sound(kind))
    errors = [error] * 5
    monkeypatch.setattr(MemoryFileSystem, "_open", lambda *_, **__: Failing(sound(kind), errors))
    with pytest.raises(ReadFailure, match=r"long could not be read in 3 attempts: .*token expired"):
        ingest(url)
    assert errors, "the second run must meet the fault too, and outlast it"
    assert lengths(ingest(url)) == [32000]


def test_a_refused_request(ingest, monkeypatch, tmp_path):
    def forbidden(*_, **__):
        raise PermissionError("Forbidden")

    locations.write_bytes(url := f"memory://{tmp_path.name}/a.flac", sound())
    with monkeypatch.context() as patch, pytest.raises(ReadFailure, match="Forbidden"):
        patch.setattr(MemoryFileSystem, "_open", forbidden)
        ingest(url)
    assert lengths(ingest(url)) == [32000]


@pytest.mark.parametrize(
    "number", [errno.EIO, errno.ESTALE, errno.EMFILE, errno.EACCES, errno.ENOENT]
)
def test_a_local_file_that_fails_to_open(ingest, monkeypatch, tmp_path, number):
    def failing(*_, **__):
        raise OSError(number, os.strerror(number))

    (file := tmp_path / "a.flac").write_bytes(sound())
    with monkeypatch.context() as patch, pytest.raises(ReadFailure, match="could not be read"):
        patch.setattr(sources, "open", failing, raising=False)
        ingest(file)
    assert lengths(ingest(file)) == [32000]


def test_a_read_that_fails_inside_libsndfile_is_no_verdict(ingest, monkeypatch, tmp_path):
    (file := tmp_path / "a.flac").write_bytes(sound())
    (cut := tmp_path / "cut").write_bytes(sound()[:9000])
    # A descriptor that ends early is all that libsndfile makes of a failed read.
    monkeypatch.setattr(reading.os, "dup", lambda _: os.open(cut, os.O_RDONLY))
    assert lengths(ingest(file)) == [32000]


def test_a_label_file_that_fails_to_be_read(ingest, monkeypatch, tmp_path):
    def failing(location, read=locations.read_bytes):
        if str(location).endswith(".lab"):
            raise OSError(errno.EIO, "Input/output error")
        return read(location)

    (file := tmp_path / "a.flac").write_bytes(sound())
    (tmp_path / "a.lab").write_text("0 5000000 AH\n5000000 9000000 P\n")
    with monkeypatch.context() as patch, pytest.raises(ReadFailure, match=r"a\.lab .*Input/output"):
        patch.setattr(locations, "read_bytes", failing)
        ingest(file)
    assert [bool(recording.annotation) for recording in ingest(file).recordings] == [True]


def test_a_folder_that_fails_to_be_listed_does_not_hide_its_labels(ingest, monkeypatch, tmp_path):
    errors = [OSError(errno.ESTALE, "Stale file handle")]

    def failing(folder, real=os.listdir):
        if errors and folder == str(tmp_path):
            raise errors.pop()
        return real(folder)

    (file := tmp_path / "a.flac").write_bytes(sound())
    (tmp_path / "a.lab").write_text("0 5000000 AH\n5000000 9000000 P\n")
    monkeypatch.setattr(os, "listdir", failing)
    assert [bool(recording.annotation) for recording in ingest(file).recordings] == [True]
    assert not errors


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a shell")
@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("kill -KILL $$", "killed by signal 9"),
        ("exit 255", "exit status 255"),
        ("echo 'libavcodec.so: cannot open' >&2; exit 127", "could not start.*libavcodec"),
        ("echo 'Error writing: No space left on device' >&2; exit 1", "No space left"),
    ],
)
def test_an_ffmpeg_that_is_disturbed(ingest, monkeypatch, tmp_path, script, cause):
    (file := tmp_path / "a.m4a").write_bytes(M4A)
    (program := tmp_path / "ffmpeg").write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ReadFailure, match=cause):
        ingest(file)
    program.write_text("#!/bin/sh\necho 'moov atom not found' >&2; exit 183\n")
    assert "damaged M4A (MP4) audio (ffmpeg: moov" in ingest(file).skipped[0].reason


def test_lacking_ffmpeg_is_stored_only_under_a_key_that_says_so(ingest, monkeypatch, tmp_path):
    (file := tmp_path / "a.m4a").write_bytes(M4A)
    monkeypatch.setattr(ffmpeg.shutil, "which", lambda _: None)
    assert "needs ffmpeg" in ingest(file).skipped[0].reason
    monkeypatch.setattr(ingestion, "has_ffmpeg", lambda: True)
    with pytest.raises(ReadFailure, match="needs ffmpeg"):
        ingest(file)


def test_true_defects_are_stored_and_not_decoded_again(ingest, tmp_path):
    (file := tmp_path / "a.flac").write_bytes(sound()[:9000])
    for source, reason in ((file, "truncated"), (tmp_path / "absent.wav", "not found")):
        assert reason in ingest(source).skipped[0].reason
        assert reason in ingest(source, progress := Progress()).skipped[0].reason
        assert not progress.planned


def as_released(ingest, source, tmp_path, monkeypatch, verdict=None):
    """Fill a store as a release that knows only format 1 did, and return its entry's key."""
    with monkeypatch.context() as patch:
        patch.setattr(store, "STORE_FORMAT", 1)
        patch.setattr(ingestion, "_is_reusable", lambda *_: True)
        if verdict:
            patch.setattr(audio_entries, "read_raw_clips", lambda *_: [Unreadable(verdict)])
        assert bool(ingest(source).skipped) == bool(verdict)
    (marker,) = tmp_path.glob("store/audio/*/zarr.json")
    assert (marker.parent / "frames").exists()
    return f"audio/{marker.parent.name}"


def test_a_verdict_stored_by_an_earlier_release_heals(ingest, monkeypatch, tmp_path):
    (file := tmp_path / "a.flac").write_bytes(sound())
    as_released(ingest, file, tmp_path, monkeypatch, "truncated")
    assert lengths(ingest(file)) == [32000]
    assert lengths(ingest(file, progress := Progress())) == [32000]
    assert not progress.planned


def test_sound_entries_of_format_1_are_reused_and_the_store_stays_so(ingest, monkeypatch, tmp_path):
    soundfile.write(file := tmp_path / "a.wav", tone(440, 1), 8000, "PCM_16")
    key = as_released(ingest, file, tmp_path, monkeypatch)
    (older,) = ingest(file, progress := Progress()).recordings
    assert (older.chunk.job.key, progress.planned) == (key, {})
    assert store.Store.open(str(tmp_path / "store")).format() == 1
    shutil.rmtree(tmp_path / "store")
    (newer,) = ingest(file).recordings
    assert newer.chunk.job.key != key
    assert newer.chunk.sound == older.chunk.sound


def test_16_bit_sound_takes_16_bits_and_every_clip_comes_back_exactly(tmp_path):
    samples = np.pad(tone(440, 0.5, level=1.0) * 0.99 + 0.01, 9)
    samples[20:22] = -1, 1
    kinds = ["PCM_16", "PCM_24", "ULAW", "FLOAT", "PCM_U8"]
    for kind in kinds:
        soundfile.write(tmp_path / f"{kind}.wav", samples, 8000, kind)
    clips = [Clip(kind, str(tmp_path / f"{kind}.wav"), "", "") for kind in (*kinds, "absent")]
    decoding = audio_entries.Decoding(False, None, False)
    entry = audio_entries.decode(None, clips, decoding, {}, {clips[-1].source})
    assert (entry.arrays["pcm"].dtype, len(entry.arrays["pcm"])) == (np.int16, 3 * len(samples))
    assert len(entry.arrays["frames"]) == 2 * len(samples)
    for row, audio in enumerate(reading.read_clips(clips[:-1])):
        assert audio_entries.stored_audio(entry, row).samples.tobytes() == audio.samples.tobytes()
