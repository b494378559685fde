import re

import pytest

from wordbench.stages.errors import InputError
from wordbench.storage.text import read_text
from wordbench.storage.textgrid import read_textgrid

LONG = """File type = "ooTextFile"
Object class = "TextGrid"

xmin = 0
xmax = 2
tiers? <exists>
size = 2
item []:
    item [1]:
        class = "TextTier"
        name = "bell"
        xmin = 0
        xmax = 2
        points: size = 1
        points [1]:
            number = 0.9
            mark = "ding"
    item [2]:
        class = "IntervalTier"
        name = "words"
        xmin = 0
        xmax = 2
        intervals: size = 2
        intervals [1]:
            xmin = 0
            xmax = 5e-1
            text = ""
        intervals [2]:
            xmin = 0.5
            xmax = 2
            text = "café ""[1]"" = 3!"
"""
SHORT = """"ooTextFile" "TextGrid" 0 2 <exists> 2 ! two tiers: 1 of "points"
"TextTier" "bell" 0 2 1 0.9 "ding"
"IntervalTier" "words" 0 2 2
0 0.5 ""
0.5 2 "café
""[1]"" = 3!"
"""


@pytest.mark.parametrize("codec", ["utf-8", "utf-16"])
@pytest.mark.parametrize("content", [LONG, SHORT], ids=["long", "short"])
def test_both_forms(tmp_path, content, codec):
    (tmp_path / "a.TextGrid").write_text(content, codec)
    assert read_textgrid(tmp_path / "a.TextGrid") == {
        "words": [(0, 0.5, ""), (0.5, 2, 'café "[1]" = 3!')]
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG[: LONG.index("intervals [2]")], "line 27: the file ends"),
        (LONG.replace("intervals: size = 2", "intervals: size = 1"), "line 29: there are more"),
        (LONG.replace("xmin = 0.5", "xmin = 2.5"), "from 2.5 to 2"),
        (LONG.replace("xmin = 0.5", "xmin = half"), "line 31: expected a number"),
        (LONG.replace('"TextGrid"', '"Pitch"'), "not a TextGrid"),
        ("ooBinaryFile\x08TextGrid", "binary"),
    ],
)
def test_damage_is_named_with_its_line(tmp_path, content, message):
    (tmp_path / "a.TextGrid").write_text(content, "utf-8")
    with pytest.raises(InputError, match=message):
        read_textgrid(tmp_path / "a.TextGrid")


def test_real_textgrids_keep_every_interval(shared):
    paths = sorted((shared / "formats/textgrid").glob("*.TextGrid"))
    assert len(paths) > 10
    for path in paths:
        tiers = read_textgrid(path)
        count = sum(map(len, tiers.values()))
        assert count > 0
        assert len(re.findall(r"intervals \[", read_text(path))) in (0, count)


def test_a_real_short_form_equals_its_long_form(shared):
    folder = shared / "formats/textgrid"
    short = read_textgrid(folder / "michaelandsickmichael_short_tg.TextGrid")
    assert list(short) == ["michael", "sickmichael"]
    assert short == read_textgrid(folder / "michaelandsickmichael.TextGrid")
