import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
import xarray

from support.speech import predictions, read_rows, write_rows
from wordbench.pipeline import InputError, Mel, evaluate, features, load_model, train
from wordbench.storage.audio import read_audio
from wordbench.storage.feature_sets import writing

QUIET = {"threads": 1, "progress": False}
ROOT = Path(__file__).parents[3]


@pytest.fixture(autouse=True)
def small_files(monkeypatch):
    """Chunks that cut through clips, in shards, as those of a large corpus are."""
    monkeypatch.setattr(writing, "CHUNK_BYTES", 16_000)
    monkeypatch.setattr(writing, "MOST_FILES", 4)


@pytest.fixture(scope="module")
def audio(corpus, tmp_path_factory):
    folder = Path(shutil.copytree(corpus, tmp_path_factory.mktemp("audio") / "corpus"))
    rows = [row | {"my/room": row["speaker"][-1]} for row in read_rows(folder / "manifest.csv")]
    soundfile.write(folder / rows[3]["path"], np.zeros(4000), 22050)
    (folder / rows[5]["path"]).write_bytes(b"")
    (folder / rows[0]["path"]).with_suffix(".lab").write_text("0.0 0.1 l\n0.1 0.2 eh\n0.2 0.3 f\n")
    write_rows(folder / "manifest.csv", rows)
    return folder


@pytest.fixture
def written(audio, tmp_path):
    features(audio, tmp_path / "words.zarr", chunk_size=7, **QUIET)
    return tmp_path / "words.zarr"


def documented(number):
    return re.findall(r"```python\n(.*?)```", (ROOT / "docs/features.md").read_text(), re.S)[number]


@pytest.mark.filterwarnings("error")
def test_xarray_gives_each_clips_frames_and_labels(written, audio, monkeypatch):
    monkeypatch.chdir(written.parent)
    names = {}
    exec(documented(0), names)
    data = names["data"].compute()
    assert np.allclose(names["mean"], data.frames.values.mean(axis=0), atol=1e-3)
    rows = {row["path"]: row for row in read_rows(audio / "manifest.csv")}
    assert sorted(data.path.values) == sorted(rows) and data.frame_shift_ms == 10
    front_end = Mel(**data.front_end["settings"])
    for clip in (data.isel(clip=at) for at in range(len(rows) - 1)):
        row, start = rows[clip.path.item()], int(clip.start)
        frames = front_end.extract(read_audio(audio / row["path"])).frames
        assert data.frames[start : start + int(clip.length)].values.tobytes() == frames.tobytes()
        assert (clip.word, clip.my_room) == (row["word"], row["my/room"])
    assert [json.loads(own)[1] for own in data.phone_times.values if own] == [[0.1, 0.2, "ɛ"]]
    assert "empty" in data.skipped.values[-1] and (data.length == 0).sum() == 2


@pytest.mark.parametrize("options", [{"adapt": True}, {"system": "coarse", "preselect": "etp:3"}])
def test_the_predictions_are_those_from_the_audio(audio, tmp_path, options):
    own = {name: value for name, value in options.items() if name != "adapt"}
    features(audio, tmp_path / "set", **own, **QUIET)
    same = {"protocol": "speaker-folds:2", "adapt": options.get("adapt"), **QUIET}
    expected = evaluate(audio, **own, **same)
    result = evaluate(tmp_path / "set", store=tmp_path / "store", out=tmp_path / "run", **same)
    assert predictions(result) == predictions(expected)
    assert result.corpora[0].fingerprint == expected.corpora[0].fingerprint
    assert (result.skipped, result.groups) == (expected.skipped, expected.groups)
    assert result.synthetic and result.warnings == expected.warnings


def test_its_model_recognises_recordings(written, audio):
    row = read_rows(audio / "manifest.csv")[0]
    models = (train(corpus, **QUIET) for corpus in (written, audio))
    ours, expected = (model.recognize(audio / row["path"]) for model in models)
    assert ours == expected and ours[0].word == row["word"]


def test_an_encoders_frames_serve_without_the_encoder(audio, tiny, tmp_path):
    model = shutil.copytree(tiny("whisper"), tmp_path / "model")
    options = {"system": "neural-dtw", "set": {"encoder.model": str(model)}, **QUIET}
    features(audio, tmp_path / "set", **options)
    expected = evaluate(audio, **options)
    model.rename(tmp_path / "away")
    result = evaluate(tmp_path / "set", store=tmp_path / "store", **QUIET)
    assert predictions(result) == predictions(expected) and result.versions == expected.versions
    data = xarray.open_zarr(tmp_path / "set")
    assert (data.frames.dtype, data.frame_shift_ms) == (np.float16, 20)
    train(tmp_path / "set", out=tmp_path / "m.model", **QUIET)
    (tmp_path / "away").rename(model)
    assert load_model(tmp_path / "m.model").recognize(audio / data.path.values[0])[0].word


def test_a_system_that_needs_other_frames_says_so(written, audio, tmp_path):
    with pytest.raises(InputError, match=r"needs other frames.*Profiles in place of .* Mel"):
        evaluate(written, system="etp", **QUIET)
    with pytest.raises(InputError, match="bands = 30 in place of 24"):
        evaluate(written, sweep={"features.bands": [24, 30]}, **QUIET)
    features(audio, tmp_path / "other", set={"features.coefficients": 3}, **QUIET)
    result = evaluate(tmp_path / "other", system="dtw", **QUIET)
    assert any("which are not its own" in warning for warning in result.warnings)
    assert predictions(result) != predictions(evaluate(audio, **QUIET))
    with pytest.raises(InputError, match="was not made like"):
        evaluate(written, test=tmp_path / "other", **QUIET)


@pytest.mark.filterwarnings("ignore")
def test_frames_that_were_changed_are_not_answered_from_the_store(written, tmp_path):
    before = evaluate(written, **QUIET)
    data = xarray.load_dataset(written, engine="zarr").drop_encoding()
    data.frames[:] = np.random.default_rng(0).normal(size=data.frames.shape)
    data.to_zarr(tmp_path / "changed")
    after = evaluate(tmp_path / "changed", **QUIET)
    assert before.accuracy > 0.8 > after.accuracy and "were changed" in after.warnings[-1]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("version", [2, 3])
def test_a_data_set_written_with_plain_xarray(tmp_path, monkeypatch, version):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    labels = [(who, word) for who in (7, 8, 9) for word in (0, 1, 1, 0)]
    names = {
        "clips": [
            random.normal(size=(9 + n, 4)) + 5 * np.eye(4)[w] for n, (_, w) in enumerate(labels)
        ],
        "paths": [f"{n}.wav" for n in range(12)],
        "speakers": [who for who, _ in labels],
        "words": [("yes", "nö")[word] for _, word in labels],
    }
    names["clips"][0][0, 0] = np.nan
    exec(documented(1).replace('zarr")', f'zarr", zarr_format={version})'), names)
    result = evaluate("mine.zarr", **QUIET)
    assert result.per_speaker == {"7": 1, "8": 1, "9": 1} and "NaN" in result.skipped[0].reason
    next(file for file in Path("mine.zarr/frames").rglob("0*") if file.is_file()).unlink()
    with pytest.raises(InputError, match=r"chunk frames/.* is missing"):
        evaluate("mine.zarr", **QUIET)


def flip(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)


@pytest.mark.parametrize(
    ("harm", "name"),
    [
        (flip, "frames/c/1/0"),
        (flip, "word/c/0"),
        (Path.unlink, "frames/c/2/0"),
        (Path.unlink, "speaker/c/0"),
        (Path.unlink, "zarr.json"),
        (shutil.rmtree, "speaker"),
        (lambda file: file.write_bytes(b""), "frames/c/0/0"),
    ],
)
def test_damage_is_refused_even_after_a_run(written, harm, name):
    evaluate(written, **QUIET)
    harm(written / name)
    with pytest.raises(InputError, match="damaged or unfinished"):
        evaluate(written, **QUIET)


def files_of(folder):
    return {f.relative_to(folder): f.read_bytes() for f in folder.rglob("*") if f.is_file()}


def test_a_killed_writer_resumes_and_damage_is_repaired(written, audio, tmp_path, monkeypatch):
    out, real, calls = tmp_path / "killed", writing.ArrayPlan.write, []

    def write(*arguments):
        if len(calls) == 2:
            raise KeyboardInterrupt
        calls.append(real(*arguments))

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(writing.ArrayPlan, "write", write)
        features(audio, out, chunk_size=7, **QUIET)
    with pytest.raises(InputError, match="is unfinished"):
        evaluate(out, **QUIET)
    with pytest.raises(FileNotFoundError):
        xarray.open_zarr(out)
    (out / "frames/c/.0123456789abcdef.partial").write_bytes(b"half")
    total = len(list(written.glob("frames/c/*")))
    assert features(audio, out, chunk_size=7, **QUIET).files_written == total - 2
    flip(out / "frames/c/1/0")
    assert features(audio, out, chunk_size=7, **QUIET).files_written == 1
    assert files_of(out) == files_of(written)


def test_only_its_own_data_set_is_replaced(written, audio, tmp_path):
    features(audio, written, system="etp", **QUIET)
    features(audio, tmp_path / "fresh", system="etp", **QUIET)
    assert files_of(written) == files_of(tmp_path / "fresh")
    (written / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"holds notes\.txt"):
        features(audio, written, **QUIET)


def test_a_data_set_at_a_url(written, audio):
    url = f"memory://{written.parent.name}/words.zarr"
    features(audio, url, system="etp", **QUIET)
    features(audio, url, **QUIET)
    assert predictions(evaluate(url, **QUIET)) == predictions(evaluate(written, **QUIET))


def test_a_million_clips_make_hundreds_of_files(monkeypatch):
    monkeypatch.undo()
    for dims, dtype in ((26, "float32"), (512, "float16")):
        plan = writing.ArrayPlan.of_frames("frames", (50_000_000, dims), dtype, ("f", "d"), {})
        assert 100 < plan.file_count <= 300 and plan.file_rows * dims * 2 <= 256 << 20


def test_the_kept_data_set_of_format_1():
    result = evaluate(ROOT / "tests/formats/features-1", **QUIET)
    assert (result.corpora[0].clips, len(result.skipped)) == (9, 1) and result.speakers_known
    assert result.per_speaker["high"] == 0.8 and list(result.groups) == ["pitch"]
    assert not any("not its own" in warning for warning in result.warnings)
