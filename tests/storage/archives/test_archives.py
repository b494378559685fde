import io
import json
import tarfile
import zipfile

import numpy as np
import pytest
import soundfile

from wordbench.stages import limits
from wordbench.stages.errors import InputError
from wordbench.storage import locations
from wordbench.storage.archives import archive as archive_module
from wordbench.storage.archives import index, kept_in
from wordbench.storage.audio import Unreadable, read_clips
from wordbench.storage.corpora import read_corpus

LABELS = [(who, word) for who in ("ann", "ben") for word in ("yes", "stop!")]


def sound(seed):
    data = io.BytesIO()
    samples = np.random.default_rng(seed).uniform(-0.5, 0.5, 1000 + seed)
    soundfile.write(data, samples, 8000, format="WAV")
    return data.getvalue()


FILES = {f"{word}/{who}.wav": sound(n) for n, (who, word) in enumerate(LABELS)}
MANIFEST = "path,speaker,word\n" + "".join(f"{w}/{s}.wav,{s},{w}\n" for s, w in LABELS)
LISTED = FILES | {"manifest.csv": MANIFEST.encode()}


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(index, "BLOCK_BYTES", 3000)  # So that members straddle blocks.
    with kept_in(str(tmp_path / "store")):
        yield tmp_path / "store"


def pack(path, files):
    path.parent.mkdir(exist_ok=True, parents=True)
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in files.items():
                archive.writestr(name, data)
        return path
    with tarfile.open(path, "w:" + path.suffix[1:].replace("tar", "")) as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            if isinstance(data, str):
                entry.type, entry.linkname = tarfile.SYMTYPE, data
            else:
                entry.size = len(data)
            archive.addfile(entry, None if isinstance(data, str) else io.BytesIO(data))
    return path


def heard(corpus):
    """Each clip's labels, and the seed of its sound."""
    sounds = read_clips(corpus.clips)
    seeds = [s.reason if isinstance(s, Unreadable) else len(s.samples) - 1000 for s in sounds]
    return [(c.speaker, c.word, seed) for c, seed in zip(corpus.clips, seeds, strict=True)]


EXPECTED = [(*labels, seed) for seed, labels in enumerate(LABELS)]


@pytest.mark.parametrize("name", ["a.zip", "a.tar", "a 100%!.tar.gz", "a.tar.bz2", "a.tar.xz"])
@pytest.mark.parametrize("top", ["", "./", "release/words/"])
def test_an_archive_is_read_as_its_folder(tmp_path, name, top):
    files = {top + name: data for name, data in LISTED.items()} | {
        "__MACOSX/._x": b"",
        "README": b"x",
    }
    corpus = read_corpus(pack(tmp_path / name, files))
    assert heard(corpus) == EXPECTED and corpus.location == str(tmp_path / name)
    assert [clip.path for clip in corpus.clips] == list(FILES)


def test_patterns_and_remote_archives(tmp_path):
    url = f"memory://{tmp_path.name}/a.zip"
    locations.write_bytes(url, pack(tmp_path / "a.zip", FILES).read_bytes())
    assert sorted(heard(read_corpus(url, pattern="{word}/{speaker}.wav"))) == sorted(EXPECTED)


def test_a_compressed_archive_is_read_once_and_again_only_if_the_store_loses_it(
    tmp_path, store, monkeypatch
):
    passes, real = [], archive_module.tar_members
    monkeypatch.setattr(archive_module, "tar_members", lambda *a: passes.append(1) or real(*a))
    path = pack(tmp_path / "a.tar.gz", LISTED)
    for _ in range(2):
        archive_module._open.clear()  # As in another process.
        assert heard(read_corpus(path)) == EXPECTED
    assert len(passes) == 1
    for block in store.glob("audio/*/bytes/c/0"):
        block.write_bytes(bytes(len(block.read_bytes())))
    assert heard(read_corpus(path)) == EXPECTED and len(passes) == 2
    pack(path, LISTED | {"yes/ann.wav": sound(9)})
    assert heard(read_corpus(path))[0] == ("ann", "yes", 9)


def test_no_members_name_becomes_a_file(tmp_path):
    outside = {"../out.wav": sound(5), f"{tmp_path}/abs.wav": sound(6), "link.wav": "../../x.wav"}
    inside = {"yes/ben.wav": "../copy.bin", "copy.bin": FILES["yes/ben.wav"]}
    corpus = read_corpus(pack(tmp_path / "in/a.tar.gz", LISTED | outside | inside))
    assert heard(corpus) == EXPECTED and not list(tmp_path.rglob("*.wav"))
    assert {entry.path for entry in corpus.skipped} == {"../out.wav", "link.wav"}


@pytest.mark.parametrize("name", ["a.zip", "a.tar.gz"])
def test_an_archive_that_unpacks_to_too_much_is_refused(tmp_path, store, monkeypatch, name):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 10**6)
    with pytest.raises(InputError, match=r"unpacks to 3 MB or more, and the limit .* is 1 MB"):
        read_corpus(pack(tmp_path / name, {"a.wav": bytes(3 * 10**6)}))
    assert not list(store.glob("audio/*/bytes"))


@pytest.mark.parametrize(
    ("name", "end"), [("a.zip", -30), ("a.tar.gz", 3000), ("a.tar", 4000), ("a.tar", 2560)]
)
def test_a_download_that_was_cut_short_is_refused(tmp_path, name, end):
    path = pack(tmp_path / name, LISTED)
    path.write_bytes(path.read_bytes()[:end])
    with pytest.raises(InputError, match="damaged or incomplete"):
        read_corpus(path)


def test_a_damaged_member_costs_one_clip(tmp_path):
    path = pack(tmp_path / "a.zip", LISTED)
    data = bytearray(path.read_bytes())
    data[500] ^= 1
    path.write_bytes(data)
    first, *rest = heard(read_corpus(path))
    assert "damaged in its archive" in first[2] and rest == EXPECTED[1:]


@pytest.mark.parametrize(
    ("name", "head", "message"),
    [
        ("a.7z", b"7z\xbc\xaf\x27\x1c", "7-Zip archive.*Unpack"),
        ("a.zip", b"Rar!\x1a\x07", "RAR archive"),
        ("a.tar.zst", b"\x28\xb5\x2f\xfd", "zstd -d"),
        ("data.arrow", b"\xff" * 8, "Arrow file.*to_parquet"),
        ("a.parquet", b"version https://git-lfs", "git lfs pull"),
    ],
)
def test_other_forms_are_named(tmp_path, name, head, message):
    (tmp_path / name).write_bytes(head + bytes(99))
    with pytest.raises(InputError, match=message):
        read_corpus(tmp_path / name)


def test_webdataset_shards(tmp_path):
    for split, part in (("train", EXPECTED[:2]), ("test", EXPECTED[2:])):
        files = {}
        for key, (who, word, seed) in enumerate(part):
            about = json.dumps({"speaker_id": who, "label": key, "start": 61.5, "end": 62})
            labels = {"json": about.encode(), "txt": word.encode(), "wav": sound(seed)}
            files |= {f"{key}.{extension}": data for extension, data in labels.items()}
        pack(tmp_path / f"shards/{split}-00.tar", files | {"9.json": b"{}"})
    corpus = read_corpus(tmp_path / "shards")
    assert heard(corpus) == EXPECTED[2:] + EXPECTED[:2] and len(corpus.skipped) == 2
    assert [clip.split for clip in corpus.clips] == ["test", "test", "train", "train"]
    assert len({clip.path for clip in corpus.clips}) == 4 and "used whole" in corpus.warnings[0]
    for name in ("train-00.tar", "train-{00..00}.tar"):
        assert heard(read_corpus(tmp_path / "shards" / name)) == EXPECTED[:2]


def parquet(path, rows, names=("yes", "stop!"), audio=None):
    import pyarrow.parquet

    table = pyarrow.table(
        {
            "audio": audio or [{"bytes": sound(n), "path": f"{who}.wav"} for who, _, n in rows],
            "speaker_id": [who for who, _, _ in rows],
            "label": [{"yes": 0, "stop!": 1}.get(word, -1) for _, word, _ in rows],
        }
    )
    about = {"info": {"features": {"label": {"names": names, "_type": "ClassLabel"}}}}
    path.parent.mkdir(parents=True, exist_ok=True)
    table = table.replace_schema_metadata({"huggingface": json.dumps(about)})
    pyarrow.parquet.write_table(table, path, row_group_size=1)
    return path


def test_parquet_files_with_class_numbers_and_splits(tmp_path):
    parquet(tmp_path / "hub/data/test-00000-of-00001.parquet", [*EXPECTED[:2], ("ann", "", 7)])
    train = parquet(tmp_path / "hub/data/train-00000-of-00001.parquet", EXPECTED[2:])
    corpus = read_corpus(tmp_path / "hub")
    assert heard(corpus) == EXPECTED and "gives no word" in corpus.skipped[0].reason
    assert [clip.split for clip in corpus.clips] == ["test", "test", "train", "train"]
    zipped = pack(tmp_path / "hub.zip", {"train.parquet": train.read_bytes()})
    assert heard(read_corpus(train)) == heard(read_corpus(zipped)) == EXPECTED[2:]


def test_parquet_audio_as_samples_or_as_a_file_beside_it(tmp_path):
    (tmp_path / "a.wav").write_bytes(sound(0))
    for audio in (
        {"array": [0.1, -0.1] * 500, "sampling_rate": 8000},
        {"bytes": None, "path": "a.wav"},
    ):
        path = parquet(tmp_path / "a.parquet", EXPECTED[:1], audio=[audio])
        assert heard(read_corpus(path)) == EXPECTED[:1]


def test_parquet_files_that_cannot_be_read_as_one_corpus(tmp_path):
    with pytest.raises(InputError, match="row 2: label is class 1"):
        read_corpus(parquet(tmp_path / "hub/v1/a.parquet", EXPECTED, ["yes"]))
    path = parquet(tmp_path / "hub/v2/a.parquet", EXPECTED)
    with pytest.raises(InputError, match=r"several folders \(v1, v2\)"):
        read_corpus(tmp_path / "hub")
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(InputError, match="damaged or incomplete Parquet"):
        read_corpus(path)
