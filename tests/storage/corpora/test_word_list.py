import openpyxl
import pytest

from wordbench.stages.errors import InputError
from wordbench.storage.corpora import read_word_list, word_list

WORDS = ("null", "007", "turn on", "café")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txt", "null\n007\nturn on\ncafé\n"),
        ("a.txt", "\ufeff null \r\n\r\n007\r\nturn  on\r\ncafe\u0301\r\nnull"),
        ("a.csv", 'Word\nnull\n"007"\n"turn on"\ncafé\n'),
        ("a.csv", "null;;\n007;;\n;;\nturn on;;\ncafé;;\n"),
        ("a.csv", "My words\nrank;word\n1;null\n2;007\n3;turn on\n4;café\n"),
        ("a.csv", "My words\n\nword\nnull\n007\nturn on\ncafé\n"),
        ("a.csv", 'sep=,\nVocabulary\n""\nword\nnull\n007\nturn on\ncafé\n'),
        ("a.jsonl", "\n".join(f'{{"word": "{word}"}}' for word in WORDS)),
    ],
)
def test_forms_of_one_list(make, name, content):
    assert read_word_list(make({name: content}) / name) == WORDS


@pytest.mark.parametrize("header", [[], ["Word"]])
def test_a_workbook(tmp_path, header):
    book = openpyxl.Workbook()
    for word in [*header, *WORDS]:
        book.active.append([word])
    book.save(tmp_path / "a.xlsx")
    assert read_word_list(tmp_path / "a.xlsx") == WORDS


def test_in_a_plain_list_word_is_a_word_and_a_phrase_may_hold_a_comma(make):
    path = make({"a.txt": "word\ntext\nyes, please\n"}) / "a.txt"
    assert read_word_list(path) == ("word", "text", "yes, please")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n \n", "holds no words"),
        ("yes\nno\t12\n", "line 2: .* several columns"),
        ('"yes\nno"', "line 1: a quotation"),
    ],
)
def test_doubtful_lists(make, content, message):
    with pytest.raises(InputError, match=message):
        read_word_list(make({"a.txt": content}) / "a.txt")


def test_the_vocabulary_limit(make, monkeypatch):
    monkeypatch.setattr(word_list, "MAX_VOCABULARY", 3)
    with pytest.raises(InputError, match="4 words, over the limit of 3"):
        read_word_list(make({"a.txt": "\n".join(WORDS)}) / "a.txt")
