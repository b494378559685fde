"""Timing whole commands."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

WORDBENCH = Path(sys.executable).with_name("wordbench")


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
