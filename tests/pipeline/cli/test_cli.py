import re
import subprocess
import sys
import urllib.request

import pytest

from support.speech import COMMAND, read_rows, wordbench, write_rows
from wordbench.pipeline import load_run


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from wordbench.pipeline.cli import wordbench;"
        "wordbench(['--help'], standalone_mode=False);"
        "print({'numpy', 'dask', 'zarr', 'pydantic'} & set(sys.modules))"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "evaluate" in printed
    assert printed.endswith("set()\n")


def test_the_demo_is_a_task_worth_a_report_and_says_that_it_is_synthetic(tmp_path):
    done = wordbench("demo", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Synthetic speech" in done.stdout
    page = (tmp_path / "wordbench-demo/report.html").read_text()
    assert "synthetic speech" in page.lower()
    for part in (
        "Commonest confusions",
        "Speakers against systems",
        "Accuracy against time",
        "<audio",
    ):
        assert part in page
    result = load_run(tmp_path / "wordbench-demo")
    assert 0.6 < result.accuracy < 1 and result.best.speaker_spread > 0.02


def test_workers_serve_a_dashboard_and_predict_what_threads_do(corpus, tmp_path):
    def options(name):
        return ["evaluate", corpus, "--out", tmp_path / name, "--store", tmp_path / f"{name}-store"]

    assert wordbench(*options("threads"), "--threads", 1).returncode == 0
    command = [COMMAND, *options("workers"), "--workers", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        link = re.search(r"http://127\.0\.0\.1:\d+/status", process.stderr.readline()).group()
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert b"Dask" in opener.open(link, timeout=60).read()
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 0
    threads, workers = (tmp_path / name / "predictions.csv" for name in ("threads", "workers"))
    assert threads.read_bytes() == workers.read_bytes()


@pytest.mark.parametrize("case", ["empty", "missing", "one speaker", "setting"])
def test_bad_input_is_one_line_and_status_2(own_corpus, tmp_path, case):
    (tmp_path / "empty").mkdir()
    alone = write_rows(own_corpus / "one.csv", read_rows(own_corpus / "manifest.csv")[:12])
    arguments = {
        "empty": [tmp_path / "empty"],
        "missing": [tmp_path / "missing"],
        "one speaker": [alone],
        "setting": [own_corpus, "--set", "templates.cuont=8"],
    }[case]
    done = wordbench("evaluate", *arguments, "--out", tmp_path / "run")
    assert done.returncode == 2
    assert re.fullmatch(r"Error: [^\n]+\n", done.stderr)
    assert not (tmp_path / "run").exists()


def test_debug_shows_the_traceback(tmp_path):
    done = wordbench("evaluate", tmp_path / "missing", "--out", tmp_path / "run", "--debug")
    assert (done.returncode, "Traceback" in done.stderr) == (2, True)
