"""A chunk of plain WAV files is decoded in one go, to the entry that the general way gives."""

import os

import numpy as np
import pytest
import soundfile

from wordbench.pipeline.data import audio_entries
from wordbench.stages.packing import PackedAudio
from wordbench.storage.audio import read_clips, read_plain_clips
from wordbench.storage.corpora import Clip

DECODING = audio_entries.Decoding(False, None, False)


def written(folder, rate_hz=8000):
    sound = np.random.default_rng(0).integers(-32768, 32768, 5000).astype(np.int16)
    sounds = [sound, np.pad(sound // 4 + 99, (7, 0)), np.pad(sound, 3), 0 * sound, sound[:1]]
    for number, samples in enumerate(sounds):
        soundfile.write(folder / f"{number}.wav", samples, rate_hz, "PCM_16")
    return [Clip(str(n), str(folder / f"{n}.wav"), "ann", "up") for n in range(len(sounds))]


@pytest.mark.parametrize("rate_hz", [8000, 16000])
def test_both_ways_give_one_entry(tmp_path, monkeypatch, rate_hz):
    clips = written(tmp_path, rate_hz)
    assert read_plain_clips(clips)
    quick = audio_entries.decode(None, clips, DECODING, {}, ())
    monkeypatch.setattr(audio_entries, "read_plain_clips", lambda _: None)
    general = audio_entries.decode(None, clips, DECODING, {}, ())
    assert quick.attributes == general.attributes
    np.testing.assert_equal(quick.arrays, general.arrays)


@pytest.mark.parametrize("compact", [True, False])
def test_packed_clips_come_back_exactly_round_unreadable_ones(tmp_path, compact):
    clips, absent = written(tmp_path), Clip("x", str(tmp_path / "x.wav"), "ann", "up")
    listed = [absent, *clips[:2], absent, *clips[2:], absent]
    decoding = audio_entries.Decoding(False, None, False, compact)
    entry = audio_entries.decode(None, listed, decoding, {}, {absent.source})
    stored = audio_entries.stored_clips(entry, [1, 2, 4, 5, 6])
    assert isinstance(stored, PackedAudio)
    assert [a.samples.tobytes() for a in stored] == [a.samples.tobytes() for a in read_clips(clips)]


@pytest.mark.parametrize("fault", ["truncated", "other rate", "segment", "folder", "pipe"])
def test_one_other_file_sends_the_chunk_the_general_way(tmp_path, fault):
    clips, file = written(tmp_path), tmp_path / "odd.wav"
    if fault == "folder":
        file.mkdir()
    elif fault == "pipe":
        os.mkfifo(file)
    else:
        soundfile.write(file, np.ones(900) / 2, 11025 if fault == "other rate" else 8000, "PCM_16")
    if fault == "truncated":
        file.write_bytes(file.read_bytes()[:-2])
    odd = Clip("odd", str(file), "ann", "up", end_s=0.1 if fault == "segment" else None)
    assert read_plain_clips([*clips, odd]) is None
