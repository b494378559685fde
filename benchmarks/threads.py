"""What a second thread gains for every built-in system, and how long tasks hold Python's lock.

Every run starts from an empty store. Task time is measured twice: in a new process, whose first
tasks import libraries and load kernels and weights, and in one that has done so already.
For some of the systems only: ``python -m benchmarks.threads CORPORA SYSTEM...``.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from click.testing import CliRunner

from wordbench.pipeline.cli import wordbench
from wordbench.storage.runs import csv_text

from .commands import WORDBENCH, default_corpora, evaluated, warm_up

PY_SPY = Path(sys.executable).with_name("py-spy")
SAMPLES_A_SECOND = 1000
CASE_S = 40
"""Rounds of one and two threads take turns for this long, because a shared host is unsteady."""
ROOTS = ("<module> (", "_bootstrap (", "Thread._bootstrap (")
"""How a whole stack starts."""


class Case(NamedTuple):
    system: str
    takes: int | None
    """How many takes of each digit by each speaker of ``fsdd``; None is the whole corpus."""
    options: tuple[str, ...] = ()
    needs: str = "wordbench"
    corpus: str = "fsdd"


# The systems named *-paper run the same code as their namesakes. Each case takes a few seconds.
CASES = (
    Case("dtw", None, ("--protocol", "leave-speaker-out")),
    Case("dtw", None, corpus="commands"),
    Case("best", 10, ("--protocol", "speaker-folds:2", "--set", "network.updates=150")),
    Case("etp", 50),
    Case("phoneme-dp", 25),
    Case("coarse", 25),
    Case("fuzzy", 25),
    Case("syllable", 25),
    Case("pocketsphinx", 10, needs="pocketsphinx"),
    Case("neural-dtw", 8, needs="torch"),
    Case("whisper", 3, needs="torch"),
    Case("wav2vec2", 1, needs="torch"),
)


def main(corpora: Path, systems: tuple[str, ...] = ()) -> None:
    print(f"{'':29}{'wall s, by threads':>19}{'two threads gain':>34}{'lock held':>11}")
    print(f"{'':23}{'rounds':>6}{1:11}{2:8}{'end to end':>14}{'in tasks':>10}{'loaded':>10}")
    for case in CASES:
        if systems and case.system not in systems:
            continue
        if find_spec(case.needs) is None:
            print(f"{case.system:14}is left out, because {case.needs} is not installed")
            continue
        with tempfile.TemporaryDirectory() as folder:
            print(measure(case, corpora, Path(folder)), flush=True)


def measure(case: Case, corpora: Path, folder: Path) -> str:
    corpus, options = corpora / case.corpus, ("--system", case.system, *case.options)
    if case.corpus == "fsdd":
        options += ("--lexicon", str(corpora / "digits.dict"))
    if case.takes:
        files = [file for take in range(case.takes) for file in corpus.glob(f"*_{take}.wav")]
        rows = [(file.resolve(), file.name.split("_")[1], file.name[0]) for file in files]
        corpus = folder / "manifest.csv"
        corpus.write_text(csv_text(("path", "speaker", "word"), rows), encoding="utf-8")
        # At least a dozen chunks, as a corpus of a usual size has.
        options += ("--chunk-size", str(5 * case.takes))
    warm_up(
        corpora / "fsdd", case.system, corpora / "digits.dict", 1 if case.needs == "torch" else 4
    )
    run = partial(run_here, corpus, folder, options)
    run(2)  # This process now has all that the system loads.
    rounds, started = [], time.perf_counter()
    while not rounds or time.perf_counter() - started < CASE_S:
        order = (2, 1) if len(rounds) % 2 else (1, 2)
        new = {threads: run_command(corpus, folder, options, threads) for threads in order}
        loaded = {threads: run(threads) for threads in order}
        rounds.append([(*new[threads], loaded[threads]) for threads in (1, 2)])
    one, two = np.mean(rounds, axis=0)
    end_to_end, *in_tasks = one / two
    return (
        f"{case.system:14}{case.corpus:9}{len(rounds):6}{one[0]:11.1f}{two[0]:8.1f}"
        f"{end_to_end:14.2f}{2 * in_tasks[0]:10.2f}{2 * in_tasks[1]:10.2f}"
        f"{lock_share(corpus, folder / 'watched', options):>11}"
    )


def run_command(
    corpus: Path, parent: Path, options: tuple[str, ...], threads: int
) -> tuple[float, float]:
    """The seconds of a whole command, and those of its tasks added up."""
    with tempfile.TemporaryDirectory(dir=parent) as name:
        timing, _ = evaluated(corpus, Path(name), *options, "--threads", threads)
        return timing.wall_s, task_seconds(Path(name))


def run_here(corpus: Path, parent: Path, options: tuple[str, ...], threads: int) -> float:
    """The seconds of the tasks of a run in this process."""
    with tempfile.TemporaryDirectory(dir=parent) as name:
        places = ("--out", f"{name}/run", "--store", f"{name}/store", "--threads", str(threads))
        done = CliRunner().invoke(wordbench, ["evaluate", str(corpus), *places, *options])
        if done.exit_code:
            raise SystemExit(done.output)
        return task_seconds(Path(name))


def task_seconds(folder: Path) -> float:
    return sum(json.loads((folder / "run" / "results.json").read_text())["stage_seconds"].values())


def lock_share(corpus: Path, folder: Path, options: tuple[str, ...]) -> str:
    """The share of one thread's task time with the lock held, apart from imports and loading.

    py-spy counts a waiting process too, so the figure is right only when a core is free for each.
    """
    if not PY_SPY.exists():
        return "no py-spy"
    folder.mkdir()
    stacks = folder / "stacks.txt"
    watch = [PY_SPY, "record", "--gil", "--nonblocking", "--rate", SAMPLES_A_SECOND]
    places = ["--out", folder / "run", "--store", folder / "store", "--threads", 1]
    command = [*watch, "--format", "raw", "--output", stacks, "--", WORDBENCH, "evaluate", corpus]
    said = subprocess.run(list(map(str, [*command, *places, *options])), capture_output=True)
    errors = re.search(rb"Errors: (\d+)", said.stdout)
    if errors is None or not stacks.exists():
        return "not seen"
    samples = Counter({"unread": int(errors[1])})
    # A misread stack may hold any bytes, line breaks among them.
    text = stacks.read_bytes().decode(errors="replace")
    for stack, count in re.findall(r"(?m)^(.*) (\d+)$", text):
        samples[kind_of(stack)] += int(count)
    # A stack that changes while it is read is lost, and only the lock's holder can change one. So
    # such samples are shared out among the rest.
    each_s = samples.total() / (samples.total() - samples["unread"]) / SAMPLES_A_SECOND
    return f"{samples['task'] * each_s / (task_seconds(folder) - samples['start'] * each_s):.1%}"


def kind_of(stack: str) -> str:
    if "run_task (" not in stack:
        return "other" if stack.startswith(ROOTS) else "unread"
    # An import of what is already loaded is the task's own work, and does not get this far.
    return "start" if "_find_and_load_unlocked (" in stack or "(numba/" in stack else "task"


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else default_corpora(), tuple(sys.argv[2:]))
