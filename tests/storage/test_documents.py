import pytest

from wordbench.stages.errors import InputError
from wordbench.storage.documents import read_toml


def read(tmp_path, text, codec="utf-8", **options):
    (tmp_path / "a.toml").write_bytes(text.encode(codec))
    return read_toml(str(tmp_path / "a.toml"), 1, **options)


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_document_saved_on_windows(tmp_path, codec):
    text = 'corpus = \'données\\test.csv\' # "c:\\new"\r\nout = "runs\\\\new"\r\n'
    assert read(tmp_path, text, codec, encoding="cp1252") == {
        "corpus": "données\\test.csv",
        "out": "runs\\new",
    }


def test_odd_spaces_count_only_inside_text(tmp_path):
    assert read(tmp_path, '\u00a0corpus\u00a0=\u3000"a\u00a0b"') == {"corpus": "a\u00a0b"}


@pytest.mark.parametrize("path", ["data\\test.csv", "data\\manifest.csv"])
def test_a_backslash_in_double_quotes_is_not_misread(tmp_path, path):
    with pytest.raises(InputError, match=r"line 2.*single"):
        read(tmp_path, f'seed = 1\ncorpus = "{path}"\n')
