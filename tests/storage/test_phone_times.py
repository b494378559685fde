import pytest

from wordbench.stages.errors import InputError
from wordbench.storage.corpora.corpus import Clip
from wordbench.storage.phone_times import PhoneTimeReader, find_label_files

GRID = """File type = "ooTextFile"
Object class = "TextGrid"
0 0.5 <exists> 2
"IntervalTier" "words" 0 0.5 1 0 0.5 "no"
"IntervalTier" "phones" 0 0.5 2 0 0.2 "n" 0.2 0.5 "ow"
"""
FORMS = {
    "a.lab": "0 2000000 n -31.5\n2000000 5000000 ow\n",
    "a.LAB": "0.0 0.2 n\n0.2 0.5 ow\n",
    "a.Lab": "separator ;\n#\n0.2 125 n\n0.5 125 ow\n",
    "a.PHN": "0 1600 n\n1600 4000 ow\n",
    "a.TextGrid": GRID,
}


def read(folder, name, text, **span):
    (folder / name).write_text(text)
    source = str(folder / "a.wav")
    [location] = find_label_files([source, str(folder / "b.wav")])[source]
    times = PhoneTimeReader().read(Clip("a.wav", source, "ann", "no", **span), location, 8000)
    return [(round(time.start_s, 6), round(time.end_s, 6), time.phone) for time in times]


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_seconds(tmp_path, name):
    assert read(tmp_path, name, FORMS[name]) == [(0, 0.2, "n"), (0.2, 0.5, "ow")]


def test_a_clip_of_a_long_recording_gets_its_own_part(tmp_path):
    assert read(tmp_path, "a.TextGrid", GRID, start_s=0.2, end_s=0.4) == [(0, 0.2, "ow")]


def test_a_transcript_is_no_phone_times(tmp_path):
    assert read(tmp_path, "a.lab", "no thank you\n") == []


def test_a_bad_line_is_named(tmp_path):
    with pytest.raises(InputError, match=r"a\.lab, line 2"):
        read(tmp_path, "a.lab", "0 100 n\n300 200 ow\n")
