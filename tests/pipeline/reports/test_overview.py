import re

import pytest

from support.made_up import result_of, with_counts
from wordbench.pipeline import evaluate, load_run
from wordbench.pipeline.reports.page import render_page


def test_costs_are_kept_with_stored_results_and_add_up_in_a_fusion(corpus, tmp_path):
    systems = ["dtw", "support.plugins:Busy", "dtw+support.plugins:Busy"]
    options = {"system": systems, "store": tmp_path / "store", "threads": 1}
    dtw, busy, fused = costs = [e.cost for e in evaluate(corpus, **options).evaluations]
    assert busy.recognition_ms >= 5 and busy.model_bytes == 8000
    assert fused.recognition_ms > busy.recognition_ms and fused.training_s > dtw.training_s > 0
    assert fused.model_bytes == pytest.approx(dtw.model_bytes + 8000, abs=1)
    again = evaluate(corpus, out=tmp_path / "run", **options)
    assert "match" not in again.stage_seconds
    assert [e.cost for e in load_run(tmp_path / "run").evaluations] == costs


def test_close_systems_are_drawn_apart_with_a_verdict():
    counts = {"a": [979, 978] * 4, "b": [993, 994] * 4, "c": [985, 984] * 4}
    page = render_page(result_of({name: with_counts(own, 1000) for name, own in counts.items()}))
    systems = page.split('id="systems"')[1].split("</section>")[0]
    places = [float(x) for x in re.findall(r'circle cx="([\d.]+)%"', systems)]
    assert max(places) - min(places) > 40
    for phrase in ("b is the most accurate", "b is better than a", "Speakers against systems"):
        assert phrase in systems


def test_two_speakers_get_the_reason_in_place_of_an_interval():
    result = result_of({"a": with_counts([90, 60], 100)})
    assert "two test speakers cannot show" in render_page(result)
    assert "only 2 speakers" in result.to_markdown() and "0.0-100.0" not in result.to_markdown()
