import numpy as np
import pytest
import soundfile

from wordbench.stages.errors import InputError
from wordbench.storage.corpora import read_corpus


def read(make, header, *rows):
    lines = [f"path\tspeaker\tword\t{header}", *(f"a.wav\tann\tyes\t{row}" for row in rows)]
    return read_corpus(make({"t.tsv": "\n".join(lines)}) / "t.tsv")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("xmin\txmax", "0.5\t1.25"),
        ("startTime\tendTime", "0.5\t1.25"),
        ("t_start\tt_end", "0,5\t1,25"),
        ("t1\tt2", "0.5\t1.25"),
        ("From\tTo", "0.5\t1.25"),
        ("Onset (ms)\tOffset (ms)", "500\t1250"),
        ("begin_msec\tlength_msec", "500\t750"),
        ("Begin Time - hh:mm:ss.ms\tEnd Time - hh:mm:ss.ms", "00:00:00.500\t00:00:01.250"),
        ("Begin Time - msec\tBegin Time - ss.msec\tDuration - msec", "500\t0.5\t750"),
        ("Begin Time (s)\tEnd Time (s)\tDelta Time (s)", "0.5\t1.25\t0.75"),
        ("Begin Time (s)\tEnd Time (s)\tFile Offset (s)", "60.5\t61.25\t0.5"),
        ("start_sample\tend_sample", "4000\t10000"),
        ("sample_start\tsample_end", "4000\t10000"),
    ],
)
def test_usual_headers_cut_the_recording(make, tmp_path, header, row):
    soundfile.write(tmp_path / "a.wav", np.zeros(80), 8000)
    corpus = read(make, header, row)
    (clip,) = corpus.clips
    assert (clip.start_s, clip.end_s, dict(clip.groups), corpus.warnings) == (0.5, 1.25, {}, ())


def test_a_stated_rate_needs_no_file(make):
    assert read(make, "start_sample\tend_sample\tsr", "0\t8000\t16000").clips[0].end_s == 0.5


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("start_frame\tend_frame", ["1\t50"], "counts frames"),
        ("start\tstop", ["0\t8000", "8000\t16000"], "start_sample"),
        ("start_sample\tend_sample", ["0\t8000"], "add a column sample_rate"),
        ("xmin", ["0.5"], "no column headed 'end'"),
    ],
)
def test_times_that_cannot_be_read_are_refused(make, header, rows, message):
    with pytest.raises(InputError, match=message):
        read(make, header, *rows)


@pytest.mark.parametrize("header", ["Anfang\tEnde", "vowel_start\tvowel_end"])
def test_times_under_other_headers_are_pointed_out(make, header):
    assert "whole files are used" in read(make, header, "0.5\t1.25").warnings[0]


def test_other_columns_stay_groups(make):
    corpus = read(make, "from\tlength\tage\tduration", "Leeds\t3\t40\t0.9")
    assert (list(corpus.clips[0].groups), corpus.warnings) == (["from", "length", "age"], ())


def test_two_start_columns_that_disagree_draw_a_warning(make):
    assert "they differ" in read(make, "onset\tstart\tend", "0.7\t0.5\t1").warnings[0]
