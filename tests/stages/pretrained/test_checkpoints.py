import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from wordbench.pipeline import InputError, evaluate
from wordbench.stages.pretrained import checkpoints
from wordbench.stages.pretrained.settings import Pretrained


@pytest.fixture
def folder(tiny, tmp_path):
    return Path(shutil.copytree(tiny("whisper"), tmp_path / "model"))


@pytest.fixture
def hub():
    return pytest.importorskip("huggingface_hub", reason="needs the neural extra")


def test_the_key_follows_the_weights_and_not_their_place(tiny, folder):
    one, copy, other = (
        Pretrained(model=model, device=device).pinned(print).identity()
        for model, device in (
            (tiny("whisper"), "auto"),
            (str(folder), "cpu"),
            (tiny("whisper", seed=1), "auto"),
        )
    )
    assert one == copy != other


def test_a_machine_without_the_pinned_weights_says_so(tiny, folder):
    pinned = Pretrained(model=str(folder)).pinned(print)
    assert not pinned.problem()
    shutil.copy(Path(tiny("whisper", seed=1), "model.safetensors"), folder)
    assert pinned.problem().startswith(f"has other weights for the model {folder}")
    shutil.rmtree(folder)
    with pytest.raises(InputError, match="lacks the model"):
        pinned.checkpoint()


def test_pickled_missing_and_damaged_weights_are_refused(folder, corpus):
    def refused(message):
        with pytest.raises(InputError, match=message):
            evaluate(corpus, system="neural-dtw", set={"encoder.model": str(folder)})

    weights = folder / "model.safetensors"
    weights.write_bytes(weights.read_bytes()[:5000])
    refused("are damaged")
    weights.rename(folder / "pytorch_model.bin")
    refused("pickled weights are never read")
    shutil.rmtree(folder)
    refused("There is no model at")


def test_without_the_extra_one_sentence_gives_the_remedy(corpus, monkeypatch):
    monkeypatch.setattr(checkpoints, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"needs torch and transformers: .*'\.\[neural\]'"):
        evaluate(corpus, system="whisper")


def test_without_a_network_one_sentence_gives_the_remedy(hub, monkeypatch):
    def unreachable(_):
        raise ConnectionError

    monkeypatch.setattr(hub, "list_repo_files", unreachable)
    with pytest.raises(InputError, match=r"made/up cannot be downloaded .* connect to the network"):
        checkpoints.fetch("made/up", print)


def test_a_download_says_its_size_and_takes_no_code_or_pickle(hub, folder, monkeypatch):
    fetched, said = [], []
    names = ["config.json", "model.safetensors", "pytorch_model.bin", "modeling.py"]
    mocks = {
        "list_repo_files": lambda _: names,
        "get_hf_file_metadata": lambda _: SimpleNamespace(size=290_400_000),
        "snapshot_download": lambda _, allow_patterns: fetched.extend(allow_patterns),
        "try_to_load_from_cache": lambda _, name: str(folder / name) if fetched else None,
    }
    for name, mock in mocks.items():
        monkeypatch.setattr(hub, name, mock)
    for _ in range(2):
        assert checkpoints.fetch("made/up", said.append).folder == folder
    assert [line.partition(" into")[0] for line in said] == ["Downloading made/up (290 MB)"]
    assert set(fetched) & set(names) == {"config.json", "model.safetensors"}


def test_weights_that_another_program_cached_get_their_tokenizer(
    hub, folder, tmp_path, monkeypatch
):
    aside = (folder / "tokenizer.json").rename(tmp_path / "aside")
    monkeypatch.setattr(hub, "try_to_load_from_cache", lambda _, name: str(folder / name))
    monkeypatch.setattr(
        hub, "snapshot_download", lambda *_, **__: aside.rename(folder / "tokenizer.json")
    )
    assert not checkpoints.fetch("made/up", print).lacks_tokenizer
