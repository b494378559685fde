"""Timing whole commands."""

import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

WORDBENCH = Path(sys.executable).with_name("wordbench")


def default_corpora() -> Path:
    """Where scripts/build_corpus.py builds them, or failing that where the tests look."""
    built, of_tests = Path("corpora"), Path("../shared/corpora")
    return of_tests if of_tests.is_dir() and not built.is_dir() else built


class Timed(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    output: str


def timed(*command: object, **environment: str) -> Timed:
    """Run a command to its end; it must succeed."""
    started = time.perf_counter()
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, text=True, env=os.environ | environment
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} ended with status {process.returncode}")
    # The peak is in bytes on macOS, and in kilobytes elsewhere.
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Timed(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak_mb, output)


def evaluated(
    corpus: Path, folder: Path, *options: object, **environment: str
) -> tuple[Timed, list[dict[str, Any]]]:
    """``wordbench evaluate`` with its store and run in ``folder``, and the run's evaluations."""
    places = ("--out", folder / "run", "--store", folder / "store")
    timing = timed(WORDBENCH, "evaluate", corpus, *places, *options, **environment)
    return timing, json.loads((folder / "run" / "results.json").read_text())["evaluations"]


def compile_bytecode() -> None:
    """Do what installing a wheel does. An editable install may compile its source on every run."""
    for folder in ("cluster", "pipeline", "stages", "storage"):
        compileall.compile_dir(Path(__file__).parents[1] / folder, quiet=1)


def warm_up(fsdd: Path, system: str = "dtw", lexicon: Path | None = None, takes: int = 4) -> None:
    """Run a system on a few clips, so that no timed run compiles a kernel or fetches a model."""
    compile_bytecode()
    options = ["--system", system, "--protocol", "speaker-folds:2"]
    options += ["--lexicon", lexicon] if lexicon else []
    options += ["--set", "network.updates=2"] if system == "best" else []
    with tempfile.TemporaryDirectory() as name:
        corpus = Path(name, "clips")
        corpus.mkdir()
        for file in fsdd.glob(f"*_[gj]*_[0-{takes - 1}].wav"):
            shutil.copy(file, corpus)
        evaluated(corpus, Path(name), *options)
