import gzip
import json

import pytest

from wordbench.stages.errors import InputError
from wordbench.storage.corpora import Clip, read_corpus
from wordbench.storage.corpora.shell_pipelines import converted_file

KALDI = {
    "data/train/wav.scp": "r1 audio/r 1.wav\nr2 sph2pipe -f wav -p -c 2 /corpus/r2.sph |\n",
    "data/train/segments": "u1 r1 0.5 1.25\nu2\tr2 2 -1\nu3 r9 0 1\nu4 r1 2 3\n",
    "data/train/text": "u1 turn  on\r\nu2 NA\r\nu3 no\r\nu5 no\r\n",
    "data/train/utt2spk": "u1 007\nu2 7a\nu3 7a\nu4 7a\n",
    "data/train/spk2gender": "007 f\n",
}


def test_kaldi_with_segments(make, tmp_path):
    corpus = read_corpus(make(KALDI, "audio/r 1.wav") / "data/train")
    assert corpus.clips == (
        Clip(
            "u1", f"{tmp_path}/audio/r 1.wav", "007", "turn on", 0.5, 1.25, groups={"gender": "f"}
        ),
        Clip("u2", "/corpus/r2.sph", "7a", "NA", 2, None, channel=2),
    )
    assert [(skipped.path, skipped.reason) for skipped in corpus.skipped] == [
        ("u3", "its recording r9 is not in wav.scp"),
        ("u4", "has no entry in text"),
        ("u5", "has no entry in segments"),
    ]


def test_kaldi_without_segments(make, tmp_path):
    make({"wav.scp": "u1 a.wav\n", "text": "u1 yes\nu1 yes\n", "spk2utt": "anna u1\n"})
    corpus = read_corpus(tmp_path / "wav.scp")
    assert corpus.clips == (Clip("u1", f"{tmp_path}/a.wav", "anna", "yes"),)
    assert "u1 (line 2)" in corpus.warnings[0]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("text", "u1 yes\nu1 no\n", "text, line 2: u1 is 'no' here and 'yes' on line 1"),
        ("segments", "u1 r1 0.5\n", "segments, line 1: expected an utterance"),
        ("segments", "u1 r1 2 1\n", "segments, line 1: the segment ends"),
        ("wav.scp", "r1 audio.ark:17\n", "wav.scp, line 1: .*wav-copy"),
    ],
)
def test_kaldi_faults_name_their_line(make, name, content, message):
    with pytest.raises(InputError, match=message):
        read_corpus(make(KALDI, {f"data/train/{name}": content}) / "data/train")


def test_a_pipeline_is_never_run(make, tmp_path):
    make({"wav.scp": f"u1 touch {tmp_path}/ran |\n", "text": "u1 yes", "utt2spk": "u1 anna"})
    with pytest.raises(InputError, match=r"wav.scp, line 1: 'touch .* never runs"):
        read_corpus(tmp_path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("command", "channel"),
    [
        ("flac -c -d -s 'a b.x' |", None),
        ("/usr/bin/sox 'a b.x' -r 16000 -b16 -c 1 -t wav - |", None),
        ('sox -t mp3 "a b.x" -t wav - remix 2 rate -v 16k|', 2),
        ("tools/sph2pipe -f wav -p -c 1 a\\ b.x |", 1),
        ("flac -cds 'a b.x' | sox -t wav - -r 8k -t wav - |", None),
        ("ffmpeg -v 8 -i 'a b.x' -ar 16000 -f wav - |", None),
        ("cat 'a b.x' |", None),
    ],
)
def test_commands_that_only_convert_give_their_file(command, channel):
    assert converted_file(command, "wav.scp") == ("a b.x", channel)


@pytest.mark.parametrize(
    "command",
    [
        "sox a.wav -t wav - speed 0.9 |",
        "sox a.wav -t wav - trim 1 2 |",
        "sox a.wav b.wav -t wav - |",
        "sox -m a.wav b.wav -t wav - |",
        "sox -v 0.5 a.wav -t wav - |",
        "sox -r 8000 a.wav -t wav - |",
        "flac -cds --skip=100 a.flac |",
        "flac -cds a.flac | wav-reverberate - - |",
        "sph2pipe -f wav -t 1:2 a.sph |",
        "ffmpeg -ss 1 -i a.mp3 -f wav - |",
        "cat $DATA/a.wav |",
        "cat a.wav; echo |",
        "cat 'a.wav |",
        "|",
    ],
)
def test_commands_that_do_more_are_refused(command):
    with pytest.raises(InputError, match="Run it yourself"):
        converted_file(command, "wav.scp")


def jsonl(*records):
    return gzip.compress("\n".join(map(json.dumps, records)).encode())


RECORDING = {"id": "r", "sources": [{"type": "file", "channels": [0, 1], "source": "r.wav"}]}
SPOKEN = {"id": "s", "recording_id": "r", "start": 1.1, "duration": 0.2, "channel": 1}
LABELLED = SPOKEN | {"text": "no", "speaker": "007", "gender": "f"}


@pytest.mark.parametrize("given", ["", "x_recordings_dev.jsonl.gz", "x_supervisions_dev.jsonl.gz"])
def test_lhotse_recordings_and_supervisions(make, tmp_path, given):
    supervisions = jsonl(
        LABELLED, SPOKEN | {"id": "t"}, LABELLED | {"id": "u", "recording_id": "q"}
    )
    make({"x_recordings_dev.jsonl.gz": jsonl(RECORDING)})
    corpus = read_corpus(make({"x_supervisions_dev.jsonl.gz": supervisions}) / given)
    assert corpus.clips == (
        Clip("s", f"{tmp_path}/r.wav", "007", "no", 1.1, 1.3, 2, "dev", {"gender": "f"}),
    )
    assert [skipped.path for skipped in corpus.skipped] == ["t", "u"]


def test_lhotse_cuts_count_from_their_own_start(make):
    cut = {"id": "c", "start": 10, "recording": RECORDING, "supervisions": [LABELLED]}
    (clip,) = read_corpus(make({"cuts.jsonl.gz": jsonl(cut)})).clips
    assert (clip.start_s, clip.end_s) == (11.1, 11.3)


def test_lhotse_audio_that_is_changed_on_loading_is_refused(make):
    faster = RECORDING | {"transforms": [{"name": "Speed", "kwargs": {"factor": 1.1}}]}
    folder = make({"recordings.jsonl.gz": jsonl(faster), "supervisions.jsonl.gz": jsonl(LABELLED)})
    with pytest.raises(InputError, match=r"recordings.jsonl.gz, line 1: .*'Speed'"):
        read_corpus(folder)


def test_a_plain_manifest_may_have_a_lhotse_name(make):
    folder = make({"recordings.jsonl": '{"path": "a.wav", "speaker": "x", "word": "yes"}'})
    assert read_corpus(folder / "recordings.jsonl").layout == "manifest"


@pytest.mark.parametrize("name", ["kaldi", "lhotse"])
def test_real_listings_that_synthesize_their_audio_are_refused(shared, name):
    with pytest.raises(InputError, match=r"line 1: 'sox .* synth .* never runs"):
        read_corpus(shared / "formats" / name)


def test_real_kaldi_and_lhotse_listings_agree(shared, make):
    real = shared / "formats"
    ids = [line.split()[0] for line in (real / "kaldi/wav.scp").read_text().splitlines()]
    sources = {i: [{"type": "file", "channels": [0], "source": f"/{i}.flac"}] for i in ids}
    copied = ["kaldi/text", "kaldi/segments", "kaldi/utt2spk", "kaldi/spk2gender"]
    folder = make(
        {name: (real / name).read_bytes() for name in [*copied, "lhotse/supervisions.jsonl.gz"]},
        {"kaldi/wav.scp": "".join(f"{i} flac -c -d -s /{i}.flac |\n" for i in ids)},
        {"lhotse/recordings.jsonl.gz": jsonl(*({"id": i, "sources": sources[i]} for i in ids))},
    )
    clips = read_corpus(folder / "kaldi").clips
    assert len(clips) == 38
    assert clips == read_corpus(folder / "lhotse").clips
