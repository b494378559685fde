import unicodedata

import pytest

from wordbench.stages.errors import InputError
from wordbench.storage import locations
from wordbench.storage.corpora import Clip, Skipped, read_corpus

HEADER = "path,speaker,word"


@pytest.fixture
def read(make):
    return lambda *lines: read_corpus(make({"manifest.csv": "\n".join(lines)}))


def test_rows_become_clips_and_other_columns_groups(read, tmp_path):
    corpus = read(f"{HEADER},Gender,split", "b/1.wav,007,null,f,Training", "/a.wav,7,NA,,val")
    assert corpus.clips == (
        Clip(
            "b/1.wav", f"{tmp_path}/b/1.wav", "007", "null", split="train", groups={"Gender": "f"}
        ),
        Clip("/a.wav", "/a.wav", "7", "NA", split="dev"),
    )
    assert "'007' and '7'" in corpus.warnings[0]


def test_paths_are_relative_to_the_manifest_and_may_have_backslashes(make, tmp_path):
    make({"lists/a.csv": f"{HEADER}\n..\\audio\\a.wav,anna,yes"})
    (clip,) = read_corpus(tmp_path / "lists/a.csv").clips
    assert (clip.path, clip.source) == ("../audio/a.wav", f"{tmp_path}/audio/a.wav")


@pytest.mark.parametrize("on_disk", ["NFC", "NFD"])
@pytest.mark.parametrize("listed", ["NFC", "NFD"])
def test_accents_match_in_either_form(make, read, tmp_path, listed, on_disk):
    name = unicodedata.normalize(on_disk, "zoë/café.wav")
    make(name)
    (clip,) = read(HEADER, unicodedata.normalize(listed, "zoë/café.wav,zoë,café")).clips
    assert clip == Clip("zoë/café.wav", f"{tmp_path}/{name}", "zoë", "café")


def test_case_in_paths_is_forgiven_only_where_one_file_fits(make, read, tmp_path):
    make("Anna/YES.WAV", "no.wav", "NO.wav")
    corpus = read(HEADER, "anna/yes.wav,a,yes", "No.wav,a,no")
    assert [c.source for c in corpus.clips] == [f"{tmp_path}/Anna/YES.WAV", f"{tmp_path}/No.wav"]


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("start;end", "1.2;1.85"),
        ("Start (s);End (s)", "1,2;1,85"),
        ("start_ms;end_ms", "1200;1850"),
        ("onset;offset", "1.2;1.85"),
        ("offset;duration", "1.2;0.65"),
        ("begin;end", "0:01.2;00:00:01,85"),
    ],
)
def test_segments(read, columns, cells):
    (clip,) = read(f"path;speaker;word;{columns}", f"rec.wav;anna;yes;{cells}").clips
    assert (clip.path, clip.start_s, clip.end_s, clip.groups) == (
        "rec.wav#1.20-1.85",
        1.2,
        1.85,
        {},
    )


def test_a_duration_alone_cuts_nothing(read):
    (clip,) = read(f"{HEADER},duration", "a.wav,anna,yes,0.5").clips
    assert (clip.path, clip.end_s, clip.groups) == ("a.wav", None, {})


def test_two_channels_of_a_file_are_two_clips(read):
    clips = read(f"{HEADER},channel", "a.wav,anna,yes,left", "a.wav,ben,no,2").clips
    assert [(c.path, c.channel) for c in clips] == [("a.wav#channel1", 1), ("a.wav#channel2", 2)]


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("start,end", "2,1", "line 2: the segment ends at 1 s"),
        ("start,end", "1,soon", "line 2: the end 'soon' is not a time"),
        ("start,end", '"1,234.5",2000', "line 2: the start '1,234.5'"),
        ("start,end", "-1,2", "line 2: the start '-1'"),
        ("start,end", "1,", "line 2: .*Give both"),
        ("start,end", ",1", "line 2: .*Give both"),
        ("start,end", "1,2,1,85", "line 2: 7 cells under 5 headers"),
        ("start", "1", "no column headed 'end'"),
        ("channel", "0", "line 2: '0' is not a channel"),
        ("split", "tset", "line 2: 'tset' is not a split"),
        ("synthetic", "perhaps", "line 2: synthetic is 'perhaps'"),
    ],
)
def test_doubtful_cells_are_refused_with_their_line(read, columns, cells, message):
    with pytest.raises(InputError, match=message):
        read(f"{HEADER},{columns}", f"a.wav,anna,yes,{cells}")


def test_a_column_called_set_need_not_be_a_split(read):
    (clip,) = read(f"{HEADER},set", "a.wav,anna,yes,B").clips
    assert (clip.split, clip.groups) == ("", {"set": "B"})


def test_an_incomplete_row_is_listed(read, tmp_path):
    corpus = read(HEADER, "a.wav,anna,yes", "b.wav,anna,")
    assert corpus.skipped == (Skipped("b.wav", f"{tmp_path}/manifest.csv, line 3 gives no word"),)


def test_labels_that_differ_in_case_stay_apart_and_are_pointed_out(read):
    corpus = read(HEADER, "a.wav,anna,yes", "b.wav,Anna,Yes")
    assert [clip.word for clip in corpus.clips] == ["yes", "Yes"]
    assert "'Yes' and 'yes'" in corpus.warnings[0]
    assert "'Anna' and 'anna'" in corpus.warnings[1]


def test_a_repeated_row_counts_once(read):
    corpus = read(HEADER, "a.wav,anna,yes", "./a.wav,anna,yes")
    assert [clip.path for clip in corpus.clips] == ["a.wav"]
    assert "a.wav (lines 2, 3)" in corpus.warnings[0]


def test_rows_that_contradict_each_other_are_left_out(read):
    corpus = read(HEADER, "a.wav,anna,yes", "b.wav,anna,no", "a.wav,anna,no")
    assert [clip.path for clip in corpus.clips] == ["b.wav"]
    reason = "listed as 'yes' by 'anna' and as 'no' by 'anna' (lines 2, 4)"
    assert corpus.skipped == (Skipped("a.wav", reason),)
    assert reason in corpus.warnings[0]


def test_features_stand_in_for_audio(read, tmp_path):
    corpus = read("features,speaker,word", "a.npy,anna,yes")
    assert corpus.precomputed
    assert corpus.clips == (Clip("a.npy", f"{tmp_path}/a.npy", "anna", "yes"),)
    (clip,) = read(f"{HEADER},features", "a.wav,anna,yes,a.npy").clips
    assert (clip.path, clip.source) == ("a.wav", f"{tmp_path}/a.npy")


@pytest.mark.parametrize(("cell", "synthetic"), [("TRUE", True), ("1", True), ("no", False)])
def test_the_synthetic_marker_is_not_a_group(read, cell, synthetic):
    corpus = read(f"{HEADER},synthetic", f"a.wav,anna,yes,{cell}")
    assert (corpus.synthetic, corpus.clips[0].groups) == (synthetic, {})


def test_a_manifest_at_a_url(tmp_path):
    root = f"memory://{tmp_path.name}"
    locations.write_bytes(f"{root}/manifest.tsv", b"file\tspeaker\ttext\nx/a.wav\tanna\tyes\n")
    assert read_corpus(root).clips == (Clip("x/a.wav", f"{root}/x/a.wav", "anna", "yes"),)


def test_what_is_not_a_corpus(make, tmp_path):
    make("a.wav", {"header.csv": HEADER, "two/manifest.csv": "", "two/manifest.xlsx": ""})
    for name, message in [
        ("a.wav", "one audio file"),
        ("header.csv", "holds no clips"),
        ("absent", "does not exist"),
        ("two", "Name the one"),
    ]:
        with pytest.raises(InputError, match=message):
            read_corpus(tmp_path / name)
