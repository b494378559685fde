"""From files as people have them to predictions, which must be those of the clean twin."""

import gzip
import json
import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
import soundfile
import soxr

from support.speech import COMMAND, WORDS, hiss, read_rows, write_rows
from wordbench.pipeline import evaluate

RATE = 16000


@pytest.fixture(scope="module")
def training(corpus, tmp_path_factory):
    rows = [row for row in read_rows(corpus / "manifest.csv") if row["speaker"] < "voice03"]
    rows = [row | {"path": corpus / row["path"]} for row in rows]
    return write_rows(tmp_path_factory.mktemp("training") / "manifest.csv", rows)


@pytest.fixture(scope="module")
def takes(corpus):
    """(speaker, word, samples): each word once by each of two new speakers."""
    return [
        (row["speaker"], row["word"], soundfile.read(corpus / row["path"])[0])
        for row in read_rows(corpus / "manifest.csv")
        if row["speaker"] >= "voice03" and row["path"].endswith("_0.wav")
    ]


@pytest.fixture(scope="module")
def run(training):
    return lambda test, **options: evaluate(
        training, test=test, threads=1, progress=False, **options
    )


@pytest.fixture(scope="module")
def clean(run, takes, tmp_path_factory):
    result = run(save(tmp_path_factory.mktemp("clean"), takes))
    assert result.accuracy >= 0.75
    return answers(result)


def answers(result):
    rows = sorted(result.evaluations[0].predictions, key=lambda row: (row.speaker, row.word))
    return [(r.speaker, r.word, r.predicted, r.rank) for r in rows], [r.margin for r in rows]


def save(folder, takes, change=lambda x: x, rate=RATE, name="{0}/{1}.wav", **coding):
    rows = []
    for speaker, word, samples in takes:
        path = folder / name.format(speaker, word)
        path.parent.mkdir(parents=True, exist_ok=True)
        samples = soxr.resample(samples, RATE, rate) if rate != RATE else samples
        soundfile.write(path, change(samples), rate, **{"format": "WAV"} | coding)
        rows.append({"path": name.format(speaker, word), "speaker": speaker, "word": word})
    write_rows(folder / "manifest.csv", rows)
    return folder


SAME_SOUND = {
    "24 bit": {"subtype": "PCM_24"},
    "32 bit": {"subtype": "PCM_32"},
    "float": {"subtype": "FLOAT"},
    "flac named .WAV": {"format": "FLAC", "name": "{0}/{1}.WAV"},
    "sphere": {"format": "NIST"},
    "dead channel": {"change": lambda x: np.column_stack([0 * x, x])},
    "inverted channel": {"change": lambda x: np.column_stack([x, -x])},
    "dc offset": {"change": lambda x: x + 0.125},
    "very quiet": {"change": lambda x: x / 1000, "subtype": "FLOAT"},
    "digital silence": {"change": lambda x: np.pad(x, (12345, 23456))},
}
CLOSE_SOUND = {
    "22 kHz": {"rate": 22050},
    "44.1 kHz": {"rate": 44100},
    "96 kHz": {"rate": 96000},
    "8 kHz": {"rate": 8000},
    "8 bit": {"subtype": "PCM_U8"},
    "mu-law": {"subtype": "ULAW"},
    "adpcm": {"subtype": "IMA_ADPCM"},
    "mp3": {"format": "MP3"},
    "vorbis": {"format": "OGG"},
    "quiet in 16 bits": {"change": lambda x: x / 100},
    "clipped": {"change": lambda x: np.clip(x * 1.5 / np.abs(x).max(), -1, 1)},
}


@pytest.mark.parametrize("variant", SAME_SOUND)
def test_the_same_sound_gets_the_same_scores(run, takes, clean, tmp_path, variant):
    decisions, margins = answers(run(save(tmp_path, takes, **SAME_SOUND[variant])))
    assert decisions == clean[0]
    assert margins == pytest.approx(clean[1], abs=1e-3)


@pytest.mark.parametrize("variant", CLOSE_SOUND)
def test_recoded_sound_gets_the_same_words(run, takes, clean, tmp_path, variant):
    assert answers(run(save(tmp_path, takes, **CLOSE_SOUND[variant])))[0] == clean[0]


def test_channel_picks_the_speech_beside_a_louder_noise(run, takes, clean, tmp_path):
    save(tmp_path, takes, lambda x: np.column_stack([hiss(len(x) / 8000, 0.25), x]))
    assert answers(run(tmp_path, channel=2)) == clean
    assert answers(run(tmp_path)) != clean


def spreadsheet_csv(folder, takes):
    (save(folder, takes) / "manifest.csv").unlink()
    rows = "".join(f"{w} ;{s};{s}\\{w}.wav\r\n;;\r\n" for s, w, _ in reversed(takes))
    (folder / "list.csv").write_text(f"Séance 1\r\nLabel;Speaker ID;File\r\n{rows}", "utf-16")
    return folder / "list.csv"


def workbook(folder, takes):
    (save(folder, takes) / "manifest.csv").unlink()
    book = openpyxl.Workbook()
    for row in [("file", "speaker", "word"), *((f"{s}/{w}.wav", s, w) for s, w, _ in takes)]:
        book.active.append(row)
    book.save(folder / "manifest.xlsx")
    return folder


def speech_commands(folder, takes):
    (save(folder, takes, name="{1}/{0}_nohash_0.wav") / "manifest.csv").unlink()
    return folder


def common_voice(folder, takes):
    (save(folder, takes, name="clips/{0}{1}.wav") / "manifest.csv").unlink()
    rows = "".join(f"{s}\t{s}{w}.wav\t{w}\n" for s, w, _ in takes)
    (folder / "validated.tsv").write_text(f"client_id\tpath\tsentence\n{rows}")
    return folder


def long_recordings(folder, takes):
    """One FLAC file a speaker, and (speaker, word, start, end) for each word in them."""
    spans = []
    for speaker in sorted({take[0] for take in takes}):
        sound = hiss(1, 0.01).astype(float)
        for _, word, samples in (take for take in takes if take[0] == speaker):
            spans.append((speaker, word, len(sound) / RATE, (len(sound) + len(samples)) / RATE))
            sound = np.concatenate([sound, samples, hiss(0.3, 0.01)])
        soundfile.write(folder / f"{speaker}.flac", sound, RATE)
    return spans


def start_and_end(folder, takes):
    rows = [
        f"{s}.flac;{s};{w};" + f"{start};{end}".replace(".", ",")
        for s, w, start, end in long_recordings(folder, takes)
    ]
    (folder / "manifest.csv").write_text("\n".join(["path;speaker;word;start;end", *rows]))
    return folder


def kaldi(folder, takes):
    spans = long_recordings(folder, takes)
    for name, line in {
        "wav.scp": "{0} flac -c -d -s {0}.flac |\n",
        "segments": "{0}-{1} {0} {2} {3}\n",
        "text": "{0}-{1} {1}\n",
        "utt2spk": "{0}-{1} {0}\n",
    }.items():
        (folder / name).write_text("".join(dict.fromkeys(line.format(*span) for span in spans)))
    return folder


def lhotse(folder, takes):
    spans = long_recordings(folder, takes)
    recordings = [
        {"id": s, "sources": [{"type": "file", "channels": [0], "source": f"{s}.flac"}]}
        for s in sorted({span[0] for span in spans})
    ]
    supervisions = [
        {"id": s + w, "recording_id": s, "start": a, "duration": b - a, "text": w, "speaker": s}
        for s, w, a, b in spans
    ]
    for name, records in (("recordings", recordings), ("supervisions", supervisions)):
        lines = "\n".join(map(json.dumps, records))
        (folder / f"{name}.jsonl.gz").write_bytes(gzip.compress(lines.encode()))
    return folder


def audacity(folder, takes):
    for speaker, word, start, end in long_recordings(folder, takes):
        with open(folder / f"{speaker}.txt", "a") as labels:
            labels.write(f"{start:.6f}\t{end:.6f}\t{word}\n")
    return folder


def textgrids(folder, takes):
    spans = long_recordings(folder, takes)
    for speaker in {span[0] for span in spans}:
        text = f'"ooTextFile" "TextGrid" 0 9 <exists> 1 "IntervalTier" "words" 0 9 {len(WORDS)}\n'
        text += "".join(f'{a} {b} "{w}"\n' for s, w, a, b in spans if s == speaker)
        (folder / f"{speaker}.TextGrid").write_text(text, "utf-16")
    return folder


@pytest.mark.parametrize(
    "layout",
    [
        *(spreadsheet_csv, workbook, speech_commands, common_voice),
        *(start_and_end, kaldi, lhotse, audacity, textgrids),
    ],
)
def test_every_layout_gives_the_very_same_predictions(run, takes, clean, tmp_path, layout):
    result = run(layout(tmp_path, takes))
    assert answers(result) == clean
    assert not result.skipped


def test_the_official_testing_list_is_a_protocol(corpus, tmp_path):
    names = []
    for number, row in enumerate(read_rows(corpus / "manifest.csv")):
        names.append(f"{row['word']}/{row['speaker']}_nohash_{number}.wav")
        (tmp_path / row["word"]).mkdir(exist_ok=True)
        shutil.copy(corpus / row["path"], tmp_path / names[-1])
    listed = sorted(name for name in names if "voice04" in name)
    (tmp_path / "testing_list.txt").write_text("\n".join(listed))
    result = evaluate(tmp_path, protocol="split", threads=1, progress=False)
    assert [row.path for row in result.evaluations[0].predictions] == listed


def test_no_speech_is_a_rejection_and_an_unseen_word_an_error(run, takes, tmp_path):
    odd = [("x", "left", np.zeros(RATE)), ("x", "right", hiss(2, 0.01)), ("x", "zoo", takes[0][2])]
    result = run(save(tmp_path, odd))
    assert [row[2] for row in answers(result)[0]] == ["", "", takes[0][1]]
    assert (result.accuracy, list(result.skipped)) == (0, [])
    assert any("zoo" in warning for warning in result.warnings)


@pytest.mark.parametrize("saved_at", [8000, RATE])
@pytest.mark.parametrize(("noun", "label"), [("speaker", "voice02"), ("word", "stop")])
def test_evaluate_warns_when_bandwidth_differs(own_corpus, noun, label, saved_at):
    for row in read_rows(own_corpus / "manifest.csv"):
        if row[noun] == label:
            narrow = soxr.resample(soundfile.read(own_corpus / row["path"])[0], RATE, 8000)
            samples = soxr.resample(narrow, 8000, saved_at)
            soundfile.write(own_corpus / row["path"], samples, saved_at)
    (warning,) = evaluate(own_corpus, threads=1, progress=False).warnings
    assert f"Bandwidth differs by {noun}" in warning
    assert f"({label} 4 kHz)" in warning


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on data size")
def test_files_that_claim_days_of_sound_are_refused_under_a_memory_cap(own_corpus):
    paths = [own_corpus / row["path"] for row in read_rows(own_corpus / "manifest.csv")]
    soundfile.write(paths[0], np.zeros(200 * 3600), 1, "PCM_U8")
    soundfile.write(paths[1], np.zeros(100), 8000, format="FLAC")
    flac = bytearray(paths[1].read_bytes())
    flac[22:26] = b"\xff\xff\xff\xff"  # The count of samples: 149 hours.
    paths[1].write_bytes(flac)
    capped = ["sh", "-c", 'ulimit -d 1000000 && exec "$@"', "sh", COMMAND]
    arguments = ["evaluate", own_corpus, "--threads", "1", "--out", own_corpus / "run"]
    done = subprocess.run([*capped, *arguments], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    reasons = [row["reason"] for row in read_rows(own_corpus / "run/skipped.csv")]
    assert len(reasons) == 2
    assert "rate of 1 Hz" in reasons[0]
    assert "limit of 120 s" in reasons[1]
