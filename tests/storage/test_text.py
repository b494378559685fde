import gzip
import unicodedata

import pytest

from wordbench.stages.errors import InputError
from wordbench.storage import text
from wordbench.storage.text import clean_label, read_lines, read_text

LINES = ["yes", "café", "", "naïve"]
TEXT = "\n".join(LINES) + "\n"


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "list.txt").write_bytes(data)
        return tmp_path / "list.txt"

    return save


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_recognized_with_or_without_a_mark(saved, codec, mark):
    assert read_text(saved((mark + TEXT).encode(codec))) == TEXT


@pytest.mark.parametrize("words", ["はい\nいいえ\n", "一\n二\n三\n", "да\nнет\n", "一\n一月\n开\n"])
@pytest.mark.parametrize("codec", ["utf-16-le", "utf-16-be"])
def test_unmarked_utf16_of_other_scripts(saved, codec, words):
    assert read_text(saved(words.encode(codec))) == words


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("last", [True, False])
def test_any_line_end(saved, end, last):
    assert read_lines(saved((end.join(LINES) + end * last).encode())) == LINES


def test_accents_are_composed(saved):
    assert read_text(saved(unicodedata.normalize("NFD", TEXT).encode())) == TEXT


def test_gzip_is_unpacked(saved):
    assert read_text(saved(gzip.compress(TEXT.encode()))) == TEXT


def test_a_code_page_is_never_guessed(saved):
    path = saved(TEXT.encode("cp1252"))
    with pytest.raises(InputError, match=r"list.txt, line 2: \"caf\\xe9\" .*--encoding"):
        read_text(path)
    assert read_text(path, "cp1252") == TEXT


@pytest.mark.parametrize(
    ("codec", "word"), [("cp1250", "żółć"), ("cp1256", "نعم"), ("shift_jis", "はい")]
)
def test_named_code_pages(saved, codec, word):
    assert read_text(saved(word.encode(codec)), codec) == word


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_unicode_file_is_not_garbled_by_the_code_page_of_another(saved, codec):
    assert read_text(saved(TEXT.encode(codec)), "cp1252") == TEXT


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-6], "damaged gzip"),
        (b"yes\nn\x01o\n", "line 2"),
        (b"yes\nno\0\ngo\nup", "line 2"),
        (b"yes\nno\0\ngo\nup\n", "line 2"),
        (TEXT.encode("utf-16")[:-1], "not valid UTF-16"),
    ],
)
def test_files_that_are_not_text_are_named(saved, data, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(data))


@pytest.mark.parametrize("encoding", ["klingon", "hex", "idna\0"])
def test_an_unknown_encoding(saved, encoding):
    with pytest.raises(InputError, match="not a known encoding"):
        read_text(saved(b"yes"), encoding)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "absent.txt")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_holds_after_unpacking_too(saved, monkeypatch, pack):
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(saved(pack(b"a\n" * 1000)))


def test_labels_lose_stray_spaces_and_keep_their_spelling():
    assert clean_label(" turn \u00a0 on\u200b\n") == "turn on"
    assert clean_label("می\u200cروم") == "می\u200cروم"
