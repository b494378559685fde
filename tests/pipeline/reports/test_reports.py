"""The run folder, and all that is drawn from it."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
import soundfile
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from support.browser import browser, page  # noqa: F401
from support.made_up import at_random, result_of
from support.speech import hiss, predictions, read_rows, write_rows
from wordbench.pipeline import InputError, Prediction, evaluate, load_run
from wordbench.pipeline.cli import wordbench
from wordbench.pipeline.reports.run_folder import write_run
from wordbench.pipeline.reports.terminal import print_result
from wordbench.pipeline.results.breakdowns import rank_curve, rejection_curve
from wordbench.storage.runs import RunFolder, csv_bytes

AWKWARD = [
    *("<img src=x onerror=alert(1)>", "</title></svg><script>alert(1)</script>", '"a",b|c'),
    *("=1+1", "'=1", "+a", "-b", "@c", "'tis", "NA", "007", "[red]x[/red]", "\x1b[2J"),
    *(r"\input{x} & 5% $_#", "نعم"),
]


@pytest.fixture(scope="module")
def full(corpus, tmp_path_factory):
    """A run with a sweep, noise, a preselector, groups, an error and a skipped clip."""
    folder = tmp_path_factory.mktemp("full")
    rows = [
        row | {"path": corpus / row["path"], "room": "ab"[row["speaker"] > "voice02"]}
        for row in read_rows(corpus / "manifest.csv")
    ]
    rows[0]["word"] = "yes"
    (folder / "bad.wav").write_text("not audio")
    soundfile.write(folder / "hiss.wav", hiss(1, 0.1), 8000)
    result = evaluate(
        write_rows(folder / "clips.csv", [*rows, rows[1] | {"path": "bad.wav"}]),
        sweep={"decision.k": [1, 2], "matching.step": ["itakura", "symmetric1"]},
        preselect="template:3",
        test_noise=folder / "hiss.wav",
        snr=[20, 0],
        out=folder / "run",
    )
    return result, folder / "run"


@pytest.fixture
def awkward(tmp_path):
    rows = [
        Prediction("1", f"{word}/{turn}", word, word, AWKWARD[at - turn], turn + 1, at / 20)
        for at, word in enumerate(AWKWARD)
        for turn in range(2)
    ]
    groups = {AWKWARD[0]: {row.path: row.word for row in rows}}
    result = result_of(
        dict.fromkeys(AWKWARD[:4], rows), groups=groups, warnings=AWKWARD, skipped=[]
    )
    swept = [replace(e, family=e.system, swept={AWKWARD[1]: e.system}) for e in result.evaluations]
    result = replace(result, evaluations=swept)
    write_run(RunFolder.claim(tmp_path), result)
    return result


def test_a_run_loads_back_whole(full):
    result, folder = full
    loaded = load_run(folder)
    assert loaded == result
    assert [e.interval for e in loaded.evaluations] == [e.interval for e in result.evaluations]


def test_report_redraws_from_the_folder_alone(full, tmp_path):
    folder = shutil.copytree(full[1], tmp_path / "moved")
    (folder / "report.html").unlink()
    done = CliRunner().invoke(wordbench, ["report", str(folder)])
    assert (folder / "report.html").read_bytes() == (full[1] / "report.html").read_bytes()
    assert "dtw (2, symmetric1) " in done.stdout
    assert max(len(line) for line in done.stdout.splitlines()[:-1]) <= 80
    assert "…" not in done.stdout
    CliRunner().invoke(wordbench, ["report", str(folder), "--no-audio"])
    assert "audio/wav" not in (folder / "report.html").read_text(encoding="utf-8")


def test_a_later_run_leaves_nothing_stale_and_nothing_of_the_users(full, own_corpus, tmp_path):
    folder = shutil.copytree(full[1], tmp_path / "run")
    (folder / "notes.txt").write_text("mine")
    rows = read_rows(own_corpus / "manifest.csv")
    write_rows(own_corpus / "manifest.csv", [rows[0] | {"word": "yes"}, *rows[1:]])
    evaluate(own_corpus, out=folder, audio=False)
    assert not (folder / "groups.csv").exists()
    assert not any(b"UklGR" in file.read_bytes() for file in folder.iterdir())  # "RIFF" in base 64
    write_run(RunFolder.claim(folder), result_of({"a": at_random(2, 2, 2)}))
    listed = json.loads((folder / "results.json").read_text())["files"]
    assert {f.name for f in folder.glob("[!.]*")} == {*listed, "results.json", "notes.txt"}
    assert "exhibits.json" not in listed


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("predictions.csv", ",yes,left,", ",yes,yes,", "no longer agrees"),
        ("predictions.csv", "predicted", "answer", "damaged"),
        ("results.json", '"wordbench_run_format": ', '"wordbench_run_format": 9', "upgrade"),
        ("results.json", '"corpora"', '"corpus"', "damaged"),
    ],
)
def test_a_changed_folder_is_refused(full, tmp_path, name, old, new, message):
    folder = shutil.copytree(full[1], tmp_path / "run")
    (folder / name).write_text((folder / name).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_run(folder)


def test_the_page_shows_everything_offline(full, page):  # noqa: F811
    result, folder = full
    page.goto((folder / "report.html").as_uri())
    assert f"{result.best.accuracy:.1%}" in page.inner_text("h1")
    text = page.inner_text("body")
    for part in (
        *("Accuracy against decision.k", "Accuracy against matching.step", "Systems in hiss"),
        *("Groups", "Confusions", "Rank of the true word", "Short list", "Rejection against"),
        *("bad.wav", "preselect", "wordbench run experiment.toml"),
    ):
        assert part in page.text_content("body")
    assert "yes taken for left" in text
    shown = page.locator("article:visible")
    speakers = shown.locator(".speakers td:first-child").all_inner_texts()
    assert speakers[0] == result.best.worst_speaker[0]
    assert shown.locator(".card").first.locator("svg").count() == 2
    duration = "a => a.play().then(() => a.duration)"
    page.click("h1")
    assert 0.2 < shown.locator("audio").first.evaluate(duration) <= 3
    assert page.evaluate(
        """Promise.all([...document.querySelectorAll('image')].map(async picture => {
            const image = new Image(); image.src = picture.href.baseVal; await image.decode();
            return image.width == picture.width.baseVal.value})).then(all => all.every(Boolean))"""
    )
    page.select_option("#chosen", index=2)
    assert shown.locator(".whose").text_content() == f"{result.best.system}, hiss 0 dB"
    assert not page.problems
    assert [url[:5] for url in page.fetched if not url.startswith("data:")] == ["file:"]


def test_two_thousand_speakers_and_a_large_vocabulary_stay_readable(page, tmp_path, capsys):  # noqa: F811
    rows = at_random(2000, 3, 5168)
    result = result_of({f"system {number}": rows for number in range(13)})
    write_run(RunFolder.claim(tmp_path), result)
    assert (tmp_path / "report.html").stat().st_size < 3e6
    page.set_viewport_size({"width": 420, "height": 800})
    page.goto((tmp_path / "report.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 420
    assert page.evaluate("document.documentElement.scrollHeight") < 7000
    saved = json.loads((tmp_path / "results.json").read_text())["evaluations"][0]
    assert saved["top_percent"]["5"] == sum(row.rank <= 259 for row in rows) / 6000
    assert saved["inclusion"]["1"] == saved["first_choice"] == result.accuracy
    print_result(result)
    assert f"{saved['top_percent']['17']:.1%}" in capsys.readouterr().out.split("top 17%")[1]


def test_labels_stay_text_on_the_page(awkward, page, tmp_path):  # noqa: F811
    page.goto((tmp_path / "report.html").as_uri())
    names = page.locator("article:visible .speakers td:first-child").all_text_contents()
    assert sorted(names) == sorted(AWKWARD)
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)
    page.set_content(awkward._repr_html_())
    assert set(AWKWARD[:12]) <= set(page.locator("td").all_text_contents())
    assert not page.problems


def test_labels_stay_text_in_files_and_the_terminal(awkward, tmp_path, capsys):
    assert load_run(tmp_path) == awkward
    for file in tmp_path.glob("*.csv"):
        cells = [cell for row in read_rows(file) for cell in row.values()]
        assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    saved = json.loads((tmp_path / "results.json").read_text())["evaluations"][0]
    assert set(saved["per_word"]) == set(AWKWARD)
    assert r"\textbackslash{}input\{x\} \& 5\% \$\_\# & 2 &" in awkward.to_latex()
    assert "\n{[}red{]}x" in awkward.to_latex()
    assert r'| "a",b\|c | 2 |' in awkward.to_markdown()
    assert r"| \<img src=x onerror=alert(1)\> | 2 |" in awkward.to_markdown()
    marked = replace(awkward.evaluations[0], system="[red]x[/red]", swept={})
    print_result(replace(awkward, evaluations=[marked]))
    printed = capsys.readouterr()
    assert "[red]x[/red]" in printed.out
    assert "\x1b" not in printed.out + printed.err


@given(st.lists(st.text("'=+-@\t\r\n,\"; a"), min_size=2, max_size=2))
def test_any_text_comes_back_from_a_csv_file(tmp_path_factory, row):
    folder = tmp_path_factory.getbasetemp()
    (folder / "cells.csv").write_bytes(csv_bytes(("a", "b"), [row]))
    assert list(RunFolder(str(folder)).rows("cells.csv")) == [["a", "b"], row]


def test_curves_on_a_table_worked_out_on_paper():
    answers = [("", 0.0), ("no", 0.1), ("yes", 0.1), ("no", 0.2), ("yes", 0.3)]
    rows = [Prediction("1", str(n), "ann", "yes", a, 1, m) for n, (a, m) in enumerate(answers)]
    curve = rejection_curve(result_of({"a": rows}).evaluations[0])
    assert curve == [pytest.approx(p) for p in [(0.2, 0.5, 0.1), (0.6, 0.5, 0.2), (0.8, 0, 0.3)]]
    assert rank_curve({0: 1, 1: 2, 3: 1}, 3) == [(1, 0.5), (2, 0.5), (3, 0.75)]


def test_pandas_gets_exact_labels_and_swept_values(full, awkward):
    pytest.importorskip("pandas")
    assert set(awkward.to_pandas("predictions").word) == set(AWKWARD)
    result = full[0]
    assert list(result.to_pandas()["decision.k"]) == [1] * 6 + [2] * 6
    for table in ("speakers", "words", "groups"):
        frame = result.to_pandas(table)
        assert (frame.accuracy * frame.clips).sum() == pytest.approx(
            sum(row.word == row.predicted for rows in predictions(result) for row in rows)
        )


def test_a_cached_run_with_its_report_loads_nothing_slow(full, tmp_path):
    code = (
        "import sys; from wordbench.pipeline import run_file;"
        "print(sorted(run_file(sys.argv[1], out=sys.argv[2]).stage_seconds),"
        "{'numba', 'scipy.stats', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, full[1] / "experiment.toml", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout == "['decide', 'reduce'] set()\n", done.stderr
