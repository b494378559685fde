import openpyxl
import pytest

from wordbench.stages.errors import InputError
from wordbench.storage.tables import parse_number, read_table

COLUMNS = {"path": ("file",), "speaker": ("speaker_id",), "word": ("text", "label")}
CELLS = {"path": ["a.wav", "b.wav"], "speaker": ["007", "NA"], "word": ["null", "no"]}
CLEAN = "path,speaker,word\na.wav,007,null\nb.wav,NA,no\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "table.csv").write_bytes(content.encode())
        return read_table(tmp_path / "table.csv", COLUMNS, required=list(COLUMNS))

    return read


TWINS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Recordings, spring term\n\n" + CLEAN.replace(",", ";"),
    "title with an open quote": 'The "spring recordings\n' + CLEAN,
    "synonyms in any case": CLEAN.replace("path,speaker,word", "FILE,Speaker ID,Label"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\u00a0\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "quoted": '"path", "speaker", "word"\n"a.wav", "007" ,"null"\n"b.wav","NA","no"',
    "pandas index": ",path,speaker,word\n0,a.wav,007,null\n1,b.wav,NA,no\n",
    "two files joined": CLEAN.replace("b.wav", "\ufeffpath,speaker,word\nb.wav"),
    "json lines": '{"path": "a.wav", "speaker": "007", "word": "null"}\n\n'
    '{"word": "no", "path": "b.wav", "speaker": "NA"}\n',
    "json array": '[\n {"path": "a.wav", "speaker": "007", "word": "null"},\n'
    ' {"path": "b.wav", "speaker": "NA", "word": "no"}\n]',
}


@pytest.mark.parametrize("name", TWINS)
def test_ordinary_variants_give_the_same_text_cells(read, name):
    assert read(TWINS[name]).columns == CELLS


def test_lines_are_those_of_the_file(read):
    table = read('Title\npath,speaker,word,note\n\na.wav,x,yes,"two\nlines"\nb.wav,x,no\n')
    assert table.lines == [4, 6]
    assert table.place(1).endswith("table.csv, line 6")
    assert table.columns["note"] == ["two\nlines", ""]


def test_the_best_synonym_wins_and_the_other_is_kept(read):
    table = read("label,path,speaker,word\n3,a.wav,x,three\n")
    assert (table.columns["word"], table.columns["label"]) == (["three"], ["3"])


def test_an_empty_cell_between_tabs_keeps_its_place(read):
    assert read("path\tspeaker\tword\na.wav\t\tyes\n").columns["word"] == ["yes"]


def test_unescaped_quotes_between_tabs_swallow_no_rows(read):
    table = read('path\tspeaker\tword\na.wav\tx\t"yes\nb.wav\tx\tno"\nc.wav\tx\tgo\n')
    assert table.columns["word"] == ['"yes', 'no"', "go"]


def test_json_numbers_keep_their_spelling(read):
    table = read('{"path": "a.wav", "speaker": 7, "word": 1.50, "note": null}')
    assert [cells[0] for cells in table.columns.values()] == ["a.wav", "7", "1.50", ""]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("path,who,word\na.wav,x,yes\n", "line 1: no column is headed 'speaker'.*'who'"),
        ("a.wav,x,yes\n", "line 1: no column is headed 'path'"),
        ("path,speaker,word\na.wav,x,yes, please\n", "line 2: 4 cells under 3 headers"),
        ('path,speaker,word\na.wav,x,"yes\nb.wav,x,no\n', "line 2: a quotation mark"),
        ('path,speaker,word\na.wav,x,"yes\nb.wav,x,no"\n', "line 2: the word runs over"),
        ("path,speaker,word,Word\na.wav,x,yes,no\n", "two columns are headed 'Word'"),
        ('{"path": "a", "speaker": "x", "word": "y"}\n{"path": \n', "line 2: not valid JSON"),
    ],
)
def test_doubtful_tables_are_refused_with_their_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_workbook_is_read_as_its_sheet_shows(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the recordings"])
    sheet = book.create_sheet()
    for row in (["Title"], [], ["File", "Speaker", "Word"], ["a.wav", 7, "null"], [None] * 3):
        sheet.append(row)
    sheet.append(["b.wav", "NA", " no "])
    sheet["B4"].number_format = "000"
    book.save(tmp_path / "table.xlsx")
    table = read_table(tmp_path / "table.xlsx", COLUMNS, required=list(COLUMNS))
    assert (table.columns, table.lines) == (CELLS, [4, 6])

    book.copy_worksheet(sheet)
    book.save(tmp_path / "table.xlsx")
    with pytest.raises(InputError, match="2 sheets"):
        read_table(tmp_path / "table.xlsx", COLUMNS, required=list(COLUMNS))


@pytest.mark.parametrize(
    ("data", "message"), [(b"PK\x03\x04cut", "not a readable"), (b"\xd0\xcf\x11\xe0", "old")]
)
def test_other_workbooks_are_named(tmp_path, data, message):
    (tmp_path / "table.xlsx").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "table.xlsx", COLUMNS)


def test_numbers():
    assert list(map(parse_number, ["1.5", "1,5", ",5", "2", "1e-3"])) == [1.5, 1.5, 0.5, 2, 0.001]
    assert set(map(parse_number, ["", "nan", "1e999", "1,234.5", "1_0", "1 s"])) == {None}
