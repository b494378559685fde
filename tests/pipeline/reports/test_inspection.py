import shutil

import numpy as np
import pytest
import soundfile
import soxr
from click.testing import CliRunner

from support.speech import read_rows, write_rows
from wordbench.pipeline.cli import wordbench


def inspect(*arguments, verb="inspect", status=0):
    done = CliRunner().invoke(wordbench, [verb, *map(str, arguments), "--threads", "1"])
    assert done.exit_code == status, done.output
    return done.output


def section(output, heading):
    (block,) = [block for block in output.split("\n\n") if block.startswith(heading)]
    return [line.strip() for line in block.splitlines()[1:]]


def test_a_clean_corpus(corpus):
    output = inspect(corpus)
    assert "(manifest, synthetic speech)\n48 readable clips, 4 speakers, 4 words" in output
    assert "Rates: 16 kHz (48)" in output
    seconds = [soundfile.info(path).duration for path in corpus.glob("*/*.wav")]
    assert f"Clips: {min(seconds):.2f} to {max(seconds):.2f} s" in output
    assert section(output, "speaker")[1].split()[:3] == ["voice01", "12", "4"]
    assert output.endswith("No problems found.\n")


def test_every_kind_of_problem_is_shown(own_corpus):
    rows = read_rows(own_corpus / "manifest.csv")
    paths = [own_corpus / row["path"] for row in rows]
    sound = soundfile.read(paths[0])[0]
    soundfile.write(paths[0], np.clip(sound * 8, -1, 1), 16000)
    soundfile.write(paths[1], sound / 200, 16000)
    soundfile.write(paths[2], sound * 0, 16000)
    paths[3].write_bytes(paths[3].read_bytes()[:999])
    shutil.copy(paths[5], paths[4])
    for path in paths[36:]:
        soundfile.write(path, soxr.resample(soundfile.read(path)[0], 16000, 8000), 8000)
    rows = [row | {"split": "test" if row["speaker"] == "voice01" else "train"} for row in rows]
    rows[6]["word"] = "Stop"
    write_rows(own_corpus / "manifest.csv", [*rows, rows[7]])

    output = inspect(own_corpus)
    assert section(output, "Clipped") == [rows[0]["path"]]
    assert [line.split(":")[0] for line in section(output, "Very quiet")] == [rows[1]["path"]]
    assert section(output, "No speech") == [rows[2]["path"]]
    assert section(output, "Skipped")[0].startswith(f"{rows[3]['path']}: truncated")
    assert section(output, "Identical") == [f"{rows[4]['path']}, {rows[5]['path']}"]
    assert section(output, "Words of one speaker") == section(output, "Test words") == ["Stop"]
    for fact in (
        "Rates: 16 kHz (35), 8 kHz (12)",
        "Splits: train (36), test (11)",
        "(voice04 4 kHz)",
        "'Stop' and 'stop'",
        "(lines 9, 50)",
    ):
        assert fact in output


@pytest.mark.parametrize(("options", "lines"), [([], 6), (["--all"], 9)])
def test_a_corpus_with_nothing_readable_says_why_and_fails(tmp_path, options, lines):
    for take in range(9):
        (tmp_path / f"0_anna_{take}.wav").touch()
    skipped = section(inspect(tmp_path, *options, status=2), "Skipped (9)")
    assert skipped[0] == "0_anna_0.wav: empty file (0 bytes)"
    assert len([line for line in skipped if not line.startswith("Error")]) == lines
    assert "No clip" in inspect(tmp_path, verb="ingest", status=2)


def test_precomputed_features(tmp_path):
    np.save(tmp_path / "a.npy", np.ones((20, 3)))
    np.save(tmp_path / "b.npy", np.ones((0, 3)))
    (tmp_path / "manifest.csv").write_text("features,speaker,word\na.npy,x,[red]\nb.npy,x,no\n")
    output = inspect(tmp_path)
    assert "Precomputed features: 0 to 20 frames" in output
    assert "[red]" in output
    assert section(output, "No speech") == ["b.npy"]
