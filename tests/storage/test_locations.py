import errno
import os
import subprocess
import sys

import fsspec
import pytest

from wordbench.stages.errors import InputError
from wordbench.storage import locations
from wordbench.storage.audio import source_stamps


@pytest.fixture(params=["local", "memory"])
def root(request, tmp_path):
    return str(tmp_path) if request.param == "local" else f"memory://{tmp_path.name}"


def test_files_are_written_read_and_listed(root):
    for name in ("b/two.wav", "one.wav", "b/._two.wav", ".DS_Store", "__MACOSX/b/two.wav"):
        locations.write_bytes(locations.join(root, name), name.encode())
    assert locations.list_files(root) == ["b/two.wav", "one.wav"]
    assert locations.read_bytes(locations.join(root, "b", "two.wav")) == b"b/two.wav"
    assert locations.is_folder(locations.join(root, "b"))
    assert not locations.is_folder(locations.join(root, "one.wav"))
    assert not locations.exists(locations.join(root, "three.wav"))
    assert locations.list_names(locations.join(root, "absent")) == []
    with pytest.raises(FileNotFoundError):
        locations.read_bytes(locations.join(root, "three.wav"))


def test_wildcards_in_names_are_plain_characters(root):
    locations.write_bytes(locations.join(root, "take[1]/a.wav"), b"bracket")
    locations.write_bytes(locations.join(root, "take1/b.wav"), b"plain")
    assert locations.list_files(locations.join(root, "take[1]")) == ["a.wav"]
    assert locations.read_bytes(locations.join(root, "take[1]/a.wav")) == b"bracket"
    assert not locations.exists(locations.join(root, "take*"))


def test_names_are_joined_and_made_absolute(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert locations.absolute("a/../b") == str(tmp_path / "b")
    assert locations.absolute("a\\b.csv") == str(tmp_path / "a/b.csv")
    assert locations.absolute(f"file://{tmp_path}/b") == str(tmp_path / "b")
    assert locations.absolute("memory://bucket/a/") == "memory://bucket/a"
    assert locations.join("memory://bucket/a", "../b/c.wav") == "memory://bucket/b/c.wav"
    assert locations.join("/data", "memory://bucket/c.wav") == "memory://bucket/c.wav"
    assert locations.parent("memory://bucket/a/b.csv") == "memory://bucket/a"
    assert not locations.is_url("C://data")


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing_behind(tmp_path, monkeypatch):
    locations.write_bytes(tmp_path / "a", b"old")

    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(OSError, match="No space"):
        locations.write_bytes(tmp_path / "a", b"new")
    assert [(p.name, p.read_bytes()) for p in tmp_path.iterdir()] == [("a", b"old")]


def test_links_are_followed_but_not_in_circles(tmp_path):
    locations.write_bytes(tmp_path / "elsewhere/a.wav", b"")
    (tmp_path / "corpus").mkdir()
    (tmp_path / "corpus/anna").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "corpus/again").symlink_to(tmp_path / "corpus")
    assert locations.list_files(tmp_path / "corpus") == ["anna/a.wav"]


def test_a_missing_s3fs_names_the_extra(monkeypatch):
    def missing(_):
        raise ImportError("Install s3fs to access S3")

    monkeypatch.setattr(fsspec.core, "url_to_fs", missing)
    with pytest.raises(InputError, match=r"wordbench\[s3\]"):
        locations.filesystem("s3://bucket/corpus")


def test_an_unknown_scheme_is_the_users_mistake():
    with pytest.raises(InputError, match="nosuch://a cannot be reached"):
        locations.exists("nosuch://a")


def test_listing_a_local_corpus_imports_nothing_heavy(tmp_path):
    (tmp_path / "manifest.csv").write_text("path,speaker,word\na.wav,anna,yes\n")
    script = (
        "import sys; from wordbench.storage.corpora import read_corpus; read_corpus(sys.argv[1]);"
        "print(sorted({'fsspec', 'numpy', 'openpyxl', 'soundfile'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path]).strip() == b"[]"


def test_only_the_first_creation_of_a_file_succeeds(root, monkeypatch):
    def no_links(*_):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    for name in ("linked", "renamed"):
        made = [locations.create_bytes(f"{root}/a/{name}", data) for data in (b"1", b"2")]
        assert made == [True, False]
        assert locations.read_bytes(f"{root}/a/{name}") == b"1"
        monkeypatch.setattr(os, "link", no_links)
    assert locations.list_names(f"{root}/a") == ["linked", "renamed"]


@pytest.mark.parametrize("number", [errno.EACCES, errno.ESTALE])
def test_a_replacement_that_is_refused_at_first_is_tried_again(tmp_path, monkeypatch, number):
    refusals = [OSError(number, "in use")] * 2

    def replace(source, target, real=os.replace):
        if refusals:
            raise refusals.pop()
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr("time.sleep", lambda _: None)
    locations.write_bytes(tmp_path / "a", b"new")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("a", b"new")]


@pytest.mark.parametrize("names", [["a.wav", "b.wav"], ["a/1.wav", "a/2.wav", "b/c/3.wav"]])
def test_a_tree_that_was_listed_is_not_asked_again(tmp_path, monkeypatch, names):
    root = f"memory://{tmp_path.name}"
    sources = [f"{root}/{name}" for name in names]
    for source in sources:
        locations.write_bytes(source, b"sound")
    expected = source_stamps(sources), locations.list_names(root)
    with locations.listing_once():
        assert locations.list_files(root) == names
        monkeypatch.setattr(locations.paths, "filesystem", lambda _: pytest.fail("listed again"))
        assert (source_stamps(sources), locations.list_names(root)) == expected
