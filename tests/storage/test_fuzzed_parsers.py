"""Damaged input, seeded: a reader may accept it or refuse it, but only with our own error."""

import io
import json
import os
import random

import numpy as np
import openpyxl
import pytest
import soundfile

from wordbench.stages.arrays import Audio
from wordbench.stages.errors import InputError
from wordbench.storage.audio import Unreadable, read_clips, read_features
from wordbench.storage.corpora import Clip, read_corpus, read_word_list

ROUNDS = int(os.environ.get("WORDBENCH_FUZZ_ROUNDS", "150"))
PIECES = [
    *(bytes([byte]) for byte in b"\"'\\/,;\t|\n\r\0\xff {}[]:.-*~#0"),
    *(b"1e999", b"-1", b"nan", b"null", b"[]", b"{}", b"9" * 5000, b"\\ud800", b"\\u0000"),
    *(b"\xef\xbb\xbf", b"\xff\xfe", b"\xff\xff\xff\x7f", "²٣é".encode(), b"../", b"x" * 300),
]
RECORDING = {"id": "r", "sources": [{"type": "file", "channels": [0], "source": "a.wav"}]}
SPOKEN = {"id": "s", "recording_id": "r", "start": 0, "duration": 1, "text": "a", "speaker": "b"}
CORPORA = {
    "csv": {
        "manifest.csv": "path,speaker,word,start,end,channel,split\n"
        'a.wav,007,"yes",0.5,1,1,train\nb/é.wav,7,no,0:01,2,left,test\n'
    },
    "jsonl": {"manifest.jsonl": '{"path": "a.wav", "speaker": 7, "word": "no", "age": [1]}\n' * 2},
    "kaldi": {
        "wav.scp": "r sox -t wav a.wav -r 8k -t wav - remix 1 |\nq sph2pipe -c 1 b.sph |\n",
        "segments": "u r 0 1 0\nv q 1 -1\n",
        "text": "u yes\nv no\n",
        "utt2spk": "u anna\nv ben\n",
    },
    "lhotse": {"recordings.jsonl": json.dumps(RECORDING), "supervisions.jsonl": json.dumps(SPOKEN)},
    "cuts": {
        "cuts.jsonl": json.dumps({"start": 1, "recording": RECORDING, "supervisions": [SPOKEN]})
    },
    "common voice": {"clips": "", "test.tsv": "client_id\tpath\tsentence\nc\ta.mp3\tyes\n"},
    "textgrid": {
        "a.TextGrid": '"ooTextFile" "TextGrid" 0 2 <exists> 2\n"TextTier" "t" 0 2 1 1 "x"\n'
        '"IntervalTier" "words" 0 2 2\n0 1 "yes"\n1 2 "no"\n'
    },
    "audacity": {"a.txt": "0.5\t1.0\tyes\n\\\t1\t2\n1.5\t2\tno\n"},
}


def damaged(data, rng, reach=None):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(min(len(data), reach or len(data)) + 1)
        piece = rng.choice([b"", rng.randbytes(1), rng.choice(PIECES), rng.choice(PIECES)])
        data[at : at + rng.choice([0, 1, 4, len(piece)])] = piece
    return bytes(data if rng.random() < 0.9 else data[: rng.randrange(len(data) + 1)])


def outcomes(attempt):
    """Whether both an acceptance and a refusal were seen; any other exception fails the test."""
    rng, seen = random.Random(7), set()
    for _ in range(ROUNDS):
        try:
            seen.add(attempt(rng))
        except InputError as error:
            str(error).encode()
            seen.add(False)
    return seen == {True, False}


def is_sound(corpus):
    assert len({clip.path for clip in corpus.clips}) == len(corpus.clips)
    assert all(c.word and (c.path + c.word).encode() for c in corpus.clips)
    assert {bool(c.speaker) for c in corpus.clips} == {corpus.speakers_known}
    assert len(read_clips(corpus.clips)) == len(corpus.clips)
    return True


@pytest.mark.parametrize("layout", CORPORA)
def test_listings(tmp_path, layout):
    soundfile.write(tmp_path / "a.wav", np.zeros(16000), 8000)

    def attempt(rng):
        victim = rng.choice(list(CORPORA[layout]))
        for name, text in CORPORA[layout].items():
            data = text.encode()
            (tmp_path / name).write_bytes(damaged(data, rng) if name == victim else data)
        return is_sound(read_corpus(tmp_path))

    assert outcomes(attempt)


def test_workbooks(tmp_path):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["path", "speaker", "word"])
    book.active.append(["a.wav", 7, "yes"])
    book.save(file)

    def attempt(rng):
        data = bytearray(file.getvalue())
        data[rng.randrange(len(data))] = rng.randrange(256)
        (tmp_path / "manifest.xlsx").write_bytes(data)
        return is_sound(read_corpus(tmp_path))

    assert outcomes(attempt)


def test_word_lists(tmp_path):
    def attempt(rng):
        clean = rng.choice([b'yes\n"turn on"\nno\n', b"n,word\n1,yes\n", b'{"word": "yes"}\n'])
        (tmp_path / "a.csv").write_bytes(damaged(clean, rng))
        return all(read_word_list(tmp_path / "a.csv"))

    assert outcomes(attempt)


def test_patterns(tmp_path):
    (tmp_path / "anna").mkdir()
    (tmp_path / "anna/turn_on_1.wav").touch()

    def attempt(rng):
        pattern = os.fsdecode(damaged(b"**/{speaker}/{word}_{take}*.wav", rng))
        return is_sound(read_corpus(tmp_path, pattern=pattern))

    assert outcomes(attempt)


@pytest.mark.parametrize("kind", ["WAV", "RF64", "W64", "AIFF", "AU", "NIST", "FLAC", "OGG", "MP3"])
def test_audio_headers(tmp_path, monkeypatch, kind):
    monkeypatch.setenv("PATH", "")  # ffmpeg is slow to start, and is not ours to fuzz.
    file = io.BytesIO()
    soundfile.write(file, np.sin(np.arange(2000)) / 2, 8000, format=kind)

    def attempt(rng):
        reach = rng.choice([150, None])
        (tmp_path / "a.wav").write_bytes(damaged(file.getvalue(), rng, reach))
        (audio,) = read_clips([Clip("a", str(tmp_path / "a.wav"), "", "")])
        assert isinstance(audio, Unreadable) or np.isfinite(audio.samples).all()
        return isinstance(audio, Audio)

    assert outcomes(attempt)


def test_feature_files(tmp_path):
    file = io.BytesIO()
    np.save(file, np.ones((4, 3)))

    def attempt(rng):
        (tmp_path / "a.npy").write_bytes(damaged(file.getvalue(), rng))
        (frames,) = read_features([Clip("a", str(tmp_path / "a.npy"), "", "")])
        return not isinstance(frames, Unreadable)

    assert outcomes(attempt)
