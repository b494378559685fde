import base64

import numpy as np
import pytest

from support.speech import read_rows, write_rows
from wordbench.pipeline import evaluate, load_run
from wordbench.pipeline.graphs.pictures import segments_in_view
from wordbench.stages.arrays import Audio
from wordbench.stages.vocabulary import PhoneTime

SYSTEMS = ["etp", "phoneme-dp", "coarse", "fuzzy"]


def test_segments_are_placed_in_the_stretch_that_is_shown():
    times = [PhoneTime(0.45, 0.6, "s"), PhoneTime(0.6, 1.2, "a")]
    segments, shown = segments_in_view(times, Audio(np.arange(8000, dtype=np.float32), 8000))
    assert (shown.samples[0], shown.duration_s) == (3200, 0.6)
    assert segments == [(0.083, 0.333, "s"), (0.333, 1, "a")]


@pytest.mark.parametrize("audio", [True, False])
def test_an_error_shows_the_segments_found_beside_those_expected(corpus, tmp_path, audio):
    clip = next(row for row in read_rows(corpus / "manifest.csv") if row["word"] == "yes")
    wrong = {"path": corpus / clip["path"], "speaker": "other", "word": "stop"}
    test = write_rows(tmp_path / "test.csv", [wrong])
    evaluate(corpus, test=test, system=SYSTEMS, out=tmp_path / "run", audio=audio)
    examples = {e.system: e.exhibits[0] for e in load_run(tmp_path / "run").evaluations}
    expected = {name: " ".join(dict(e.expected)["stop"]) for name, e in examples.items()}
    assert expected["fuzzy"] == "SS UC PL RS UC PL"
    assert expected["coarse"] == "fricative plosive back plosive"
    assert expected["phoneme-dp"] == "s sil t ɑ sil p"
    assert expected["etp"].startswith("B")
    for name, last in (("fuzzy", "SS"), ("coarse", "fricative"), ("phoneme-dp", "s")):
        assert examples[name].segments[-1].label == last
        assert examples[name].segments[-1].start > 0.5
    for example in examples.values():
        assert base64.b64decode(example.spectrogram).startswith(b"\x89PNG") == audio
    assert (tmp_path / "run/report.html").read_text().count('<svg class="segments"') == 4
