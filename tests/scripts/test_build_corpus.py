"""Each corpus is built from a small made-up copy of its download's layout."""

import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

from support.speech import hiss
from wordbench.storage.corpora import read_corpus
from wordbench.storage.phone_times import PhoneTimeReader

SCRIPT = Path(__file__).parents[2] / "scripts/build_corpus.py"
COMMANDS = ("down", "go", "left", "no", "off", "on", "right", "stop", "up", "yes")


@pytest.fixture
def build(tmp_path):
    """Writes a download, whose files are a text or the seed of a sound, and builds a corpus."""

    def build(name, files):
        for path, content in files.items():
            file = tmp_path / "download" / path
            file.parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, str):
                file.write_text(content)
            else:
                soundfile.write(file, hiss(0.1, 0.1, seed=content), 8000)
        command = [sys.executable, SCRIPT, name, "download"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        if done.returncode:
            raise ValueError(done.stderr)
        return tmp_path / "corpora"

    return build


def labels(folder):
    clips = read_corpus(str(folder)).clips
    assert all(Path(clip.source).is_file() for clip in clips)
    return sorted((clip.speaker, clip.word) for clip in clips)


def test_fsdd(build):
    names = ("0_george_0", "0_theo_0", "7_george_0", "7_theo_0")
    corpora = build("fsdd", {f"recordings/{name}.wav": n for n, name in enumerate(names)})
    assert labels(corpora / "fsdd") == [(s, w) for s in ("george", "theo") for w in "07"]


def test_commands_lose_their_copies_and_gain_negatives(build):
    clips = [(speaker, word) for speaker in ("022cd682", "0c40e715") for word in COMMANDS]
    files = {f"{word}/{speaker}_nohash_0.wav": n for n, (speaker, word) in enumerate(clips)}
    files["down/022cd682_nohash_1.wav"] = files["down/022cd682_nohash_0.wav"]
    files |= {"_unknown_/bed_0c40e715_nohash_0.wav.wav": 50, "_silence_/1024.wav": 51}
    corpora = build("commands", files)
    assert labels(corpora / "commands") == clips
    negatives = [("0c40e715", "bed"), ("background", "_silence_")]
    assert labels(corpora / "commands-open") == sorted(clips + negatives)
    assert (corpora / "commands-open/keywords.txt").read_text().split() == list(COMMANDS)


def test_arabic_keeps_two_takes(build):
    clips = [(speaker, word) for speaker in (1, 30) for word in ("up", "zoom in")]
    files = {f"dataset/{w}/{s:08}_NO_{take:02}.wav": take for s, w in clips for take in (1, 2, 10)}
    corpora = build("arabic", files | {"background_noise/boiler.wav": 0})
    assert labels(corpora / "arabic") == sorted([(f"a{s:02}", word) for s, word in clips] * 2)


def test_arctic_has_plain_text_and_phone_times(build):
    files = {"cmu_us_slt_arctic/lab/arctic_a0001.lab": "#\n0.04 125 pau\n0.09 125 ih\n"}
    for voice in ("cmu_us_slt_arctic", "cmu_us_bdl_arctic"):
        files[f"{voice}/etc/txt.done.data"] = '( arctic_a0001 "It\'s a made-up line, Tom." )\n'
        files[f"{voice}/wav/arctic_a0001.wav"] = 0
    folder = build("arctic", files) / "arctic"
    assert labels(folder) == [(speaker, "it's a made up line tom") for speaker in ("bdl", "slt")]
    clip = next(clip for clip in read_corpus(str(folder)).clips if clip.speaker == "slt")
    times = PhoneTimeReader().read(clip, str(folder / "slt/arctic_a0001.lab"), 8000)
    assert [time.phone for time in times] == ["pau", "ih"]


def test_the_digits_are_keyed_by_their_numerals(build):
    text = "one W AH1 N\none's W AH1 N Z\nzero Z IH1 R OW0\nzero(2) Z IY1 R OW0\n"
    corpora = build("dictionaries", {"cmudict.dict": text})
    assert (corpora / "english.dict").read_text() == text
    assert (corpora / "digits.dict").read_text() == "0 Z IH1 R OW0\n0(2) Z IY1 R OW0\n1 W AH1 N\n"


def test_another_download_is_refused(build, tmp_path):
    with pytest.raises(ValueError, match=r"download holds no _unknown_/\*\.wav"):
        build("commands", {f"{word}/022cd682_nohash_0.wav": 0 for word in COMMANDS})
    assert not (tmp_path / "corpora").exists()
